"""Sure rows are passed on unmerged only where keys show that no repair returns a row twice."""

import duckdb
import pytest

import cqa

TABLES = """
    CREATE TABLE r (a INT, b INT, t TEXT);
    INSERT INTO r VALUES (1, 5, 'x'), (2, 5, 'x'), (3, 5, 'x'), (3, 6, 'x'), (4, 7, 'y'), (4, 7, 'y'),
        (NULL, 5, 'z'), (NULL, 6, 'z');
    CREATE TABLE s (a INT, b INT, t TEXT);
    INSERT INTO s VALUES (5, 1, 'p'), (6, 1, 'p'), (7, 2, 'q'), (7, 3, 'r')"""
KEYS = "KEY r (a); KEY s (a)"


def answered(connection, query):
    """Return the sorted rows, and whether sure ones went unmerged."""
    cursor = connection.using(backend="enumerate").execute(query)
    return sorted(cursor.fetchall(), key=repr), any(s.stage == "marked rows" for s in cursor.report.steps)


@pytest.mark.parametrize(
    ("constraints", "query", "rows", "is_distinct"),
    [
        (KEYS, "SELECT a, b FROM r", [(1, 5), (2, 5), (4, 7)], True),
        (KEYS, "SELECT r.a, s.t FROM r JOIN s ON r.b = s.a", [(1, "p"), (2, "p"), (3, "p")], True),
        (KEYS, "SELECT a FROM r WHERE b NOT IN (SELECT a FROM s WHERE b > 1)", [(1,), (2,), (3,)], True),
        (KEYS, "SELECT t FROM r", [("x",), ("y",)], False),
        (KEYS, "SELECT a % 1 FROM r", [(0,)], False),
        (KEYS, "SELECT s.a FROM r JOIN s ON r.b = s.a", [(5,), (7,)], False),
        (KEYS, "SELECT r.a FROM r JOIN s ON r.a = s.b", [(1,)], False),
        (KEYS, "SELECT r.a FROM r JOIN s ON r.b <= s.a", [(1,), (2,), (3,), (4,)], False),
        (KEYS, "SELECT r.a FROM r JOIN s ON r.b = s.a OR s.b = 1", [(1,), (2,), (3,), (4,)], False),
        (KEYS, "SELECT r.a FROM r LEFT JOIN s ON r.a = s.b", [(1,), (2,), (3,), (4,)], False),
        ("UNIQUE r (a)", "SELECT a, t FROM r WHERE t > 'x'", [(4, "y"), (None, "z")], False),
        ("UNIQUE r (t) WHERE a > 3", "SELECT t FROM r WHERE a > 0", [("x",), ("y",)], False),
        ("FD r (a -> b)", "SELECT a, b FROM r WHERE a > 0", [(1, 5), (2, 5), (4, 7)], False),
    ],
)
def test_which_queries_have_distinct_rows(engine, database, constraints, query, rows, is_distinct):
    for statement in TABLES.split(";"):
        database.run(statement)
    has_room = engine.name in ("duckdb", "postgres")
    assert answered(database.connect(constraints), query) == (rows, is_distinct and has_room)


@pytest.mark.parametrize(
    ("own", "theirs", "value", "rivals"),
    [
        ("INT", "VARCHAR", "1", "('1'), ('01')"),
        ("VARCHAR COLLATE NOCASE", "VARCHAR", "'a'", "('a'), ('A')"),
        ("DOUBLE", "BIGINT", 2**60, f"({2**60}), ({2**60 + 1})"),
        ("UHUGEINT", "HUGEINT", 2**60, f"({2**60}), ({2**60 + 1})"),
    ],
)
def test_a_value_may_equal_two_keys_of_another_type(own, theirs, value, rivals):
    with duckdb.connect() as driver:
        driver.execute(f"CREATE TABLE r (a INT, b {own}); INSERT INTO r VALUES (1, {value}), (1, {value})")
        driver.execute(f"CREATE TABLE s (a {theirs}); INSERT INTO s VALUES {rivals}")
        with cqa.connect(driver, KEYS) as connection:
            assert answered(connection, "SELECT r.a FROM r JOIN s ON r.b = s.a") == ([(1,)], False)


def test_a_function_may_return_a_row_twice():
    with cqa.connect(constraints="KEY r (a)") as connection:
        connection.execute("CREATE TABLE r AS FROM (VALUES (1, [0, 0]), (2, [1]), (2, [2])) AS t(a, b)")
        assert answered(connection, "SELECT a, unnest(b) FROM r") == ([(1, 0)], False)


@pytest.mark.parametrize(
    ("key", "values", "count"),
    [("INT", "(1, 5), (2, 5)", 2), ("TEXT COLLATE NOCASE", "('a', 5), ('A', 5)", 1)],
)
def test_an_enforced_key_may_hold_values_that_compare_equal(key, values, count):
    with cqa.connect(constraints="KEY s (a)") as connection:
        connection.execute(f"CREATE TABLE r (a {key} PRIMARY KEY, b INT)")
        connection.execute(f"INSERT INTO r VALUES {values}")
        connection.execute("CREATE TABLE s AS FROM (VALUES (5, 1), (6, 1), (6, 2)) AS t(a, b)")
        rows, is_distinct = answered(connection, "SELECT r.a, s.b FROM r JOIN s ON r.b = s.a")
        assert (len(rows), is_distinct) == (count, key == "INT")


def test_rivals_are_still_merged_under_their_collation():
    with cqa.connect(constraints="KEY r (a)") as connection:
        connection.execute("CREATE TABLE r (a INT, t TEXT COLLATE NOCASE)")
        connection.execute("INSERT INTO r VALUES (1, 'x'), (1, 'X'), (2, 'y'), (2, 'z')")
        rows, is_distinct = answered(connection, "SELECT a, t FROM r")
        assert ([(a, t.lower()) for a, t in rows], is_distinct) == ([(1, "x")], True)
