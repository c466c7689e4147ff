"""The methods that do without an index of whole tables, at thresholds that small tables can cross."""

import duckdb
import pytest

import cqa
from cqa.answers import filters, lineage, matches
from cqa.repairs import index
from tests.oracle.random_queries import ASSORTED, JOINS, NEGATION, SUBQUERIES, filtered_chain, join_range
from tests.oracle.random_scenarios import block_scenario, keyed_scenario, mixed_scenario
from tests.random.harness import random_answers, verify

SHAPES = (*JOINS, *ASSORTED, *NEGATION, *SUBQUERIES, join_range)
THRESHOLDS = {
    "all matches are kept": (500_000, 20, 0.3, 10**9),
    "a few matches prove an answer": (3, 0, 0.3, 10**9),
    "filters pick the blocks": (0, 10**9, 1, 10**9),
    "a coarse index is refined": (500_000, 20, 1, 0),
}


@pytest.fixture(params=THRESHOLDS.values(), ids=THRESHOLDS)
def thresholds(request, monkeypatch):
    monkeypatch.setattr(matches, "MOST_MATCHES", request.param[0])
    monkeypatch.setattr(matches, "MATCHES_PER_ANSWER", request.param[1])
    monkeypatch.setattr(filters, "SELECTIVE_SHARE", request.param[2])
    monkeypatch.setattr(lineage, "MOST_COARSE_LINEAGE", request.param[3])


def test_first_and_later_queries(engine, explore, thresholds, keeping_index):
    def example(rng):
        scenario = keyed_scenario(rng)
        verify(engine, scenario, random_answers(rng, scenario, JOINS + ASSORTED, count=3))

    explore(example, times=5)


def test_first_queries_under_any_blocks(engine, explore, thresholds):
    def example(rng):
        scenario = block_scenario(rng)
        for probe in random_answers(rng, scenario, SHAPES, count=2):
            verify(engine, scenario, [probe])

    explore(example, times=4)


@pytest.mark.parametrize("large", [0, 50_000], ids=["marks are picked", "all marks are joined"])
def test_queries_with_an_index(engine, explore, monkeypatch, keeping_index, large):
    monkeypatch.setattr(matches, "LARGE_HASH_TABLE", large)

    def example(rng):
        scenario = rng.choice([keyed_scenario, block_scenario, mixed_scenario])(rng)
        verify(engine, scenario, random_answers(rng, scenario, (*JOINS, *JOINS, *SHAPES), count=5))

    explore(example, times=5)


def test_later_queries_as_lookups(engine, explore, monkeypatch, keeping_index):
    monkeypatch.setattr(filters, "SAMPLE_ROWS", 1)
    monkeypatch.setattr(filters, "LOOKUP_SHARE", 1)
    monkeypatch.setattr(index, "MOST_MARKS_WITHOUT_SCRATCH", 0)

    def example(rng):
        scenario = rng.choice([keyed_scenario, block_scenario])(rng)
        verify(engine, scenario, random_answers(rng, scenario, (*SHAPES, filtered_chain), count=6))

    explore(example, times=5)


def test_filters_at_the_end_of_a_chain(engine, explore, monkeypatch):
    monkeypatch.setattr(matches, "MOST_MATCHES", 0)
    monkeypatch.setattr(filters, "SELECTIVE_SHARE", 1)

    def example(rng):
        scenario = rng.choice([keyed_scenario, block_scenario])(rng)
        verify(engine, scenario, random_answers(rng, scenario, [filtered_chain], count=1))

    explore(example, times=10)


def stages(cursor):
    return [step.stage for step in cursor.report.steps]


def test_a_table_joined_twice_has_the_marks_of_both_sides(engine, database, monkeypatch, keeping_index):
    monkeypatch.setattr(matches, "LARGE_HASH_TABLE", 0)
    database.run("CREATE TABLE r (a INT, b INT)")
    database.run("INSERT INTO r VALUES (1, 5), (1, 0), (2, 6), (3, 7), (5, 10), (6, 10), (6, 0), (7, 10)")
    connection = database.connect("KEY r (a)")
    query = "SELECT x.a FROM r AS x JOIN r AS y ON x.b = y.a WHERE y.b > 9"
    *_, cursor = (connection.execute(query) for _ in range(2))
    assert cursor.fetchall() == [(3,)]
    # On Postgres, another test's commit ends the index.
    assert "marks of the matches in r" in stages(cursor) or engine.name != "duckdb"


@pytest.mark.parametrize(
    ("query", "rows", "is_spared"),
    [
        ("SELECT a FROM r", [(1,), (2,)], True),
        ("SELECT x FROM s WHERE x IN (SELECT a FROM r)", [(1,)], True),
        ("SELECT x FROM s WHERE NOT EXISTS (SELECT 1 FROM r WHERE a = x)", [(3,)], True),
        ("SELECT a FROM r WHERE b = 1", [(2,)], False),
        ("SELECT count(*) FROM r", [(2, 2)], False),
        ("SELECT x FROM s WHERE x + 1 = (SELECT count(a) FROM r)", [(1,)], False),
        ("SELECT a FROM (SELECT a FROM r ORDER BY a LIMIT 2) AS t", [(1,), (2,)], False),
        ("SELECT x FROM s WHERE x = (SELECT a FROM r WHERE a = 1)", [(1,)], False),
    ],
)
def test_reading_only_a_key_needs_no_conflicts(database, query, rows, is_spared):
    database.run("CREATE TABLE r (a INT, b INT); INSERT INTO r VALUES (1, 1), (1, 2), (2, 1), (NULL, 1)")
    database.run("CREATE TABLE s (x INT); INSERT INTO s VALUES (1), (3)")
    cursor = database.connect("KEY r (a)").execute(query)
    assert sorted(cursor.fetchall()) == rows
    assert is_spared != any(stage.startswith("index") for stage in stages(cursor))


def test_tables_loaded_twice_do_not_reach_the_prover(database, monkeypatch):
    monkeypatch.setattr(lineage, "MOST_COARSE_LINEAGE", 1000)
    rows = ", ".join(f"({n}, {n})" for n in [*range(50)] * 2)
    for table in "rs":
        database.run(f"CREATE TABLE {table} (a INT, b INT); INSERT INTO {table} VALUES {rows}")
    join = "FROM r JOIN s ON r.b = s.b WHERE r.a >= 10"
    expected = {f"SELECT s.a {join}": [(n,) for n in range(10, 50)], f"SELECT count(*) {join}": [(40, 40)]}
    for query, answers in expected.items():
        cursor = database.connect("KEY r (a); KEY s (a)").execute(query)
        assert sorted(cursor.fetchall()) == answers
        assert "proof" not in stages(cursor)


def test_an_answer_proved_by_one_of_two_copies_stays_certain(database, monkeypatch):
    monkeypatch.setattr(matches, "MOST_MATCHES", 3)
    monkeypatch.setattr(matches, "MATCHES_PER_ANSWER", 0)
    database.run("CREATE TABLE r (a INT, b INT); INSERT INTO r VALUES (2, 2), (0, 3), (1, 1), (0, 1), (1, 1)")
    assert sorted(database.connect("KEY r (a)").execute("SELECT b FROM r").fetchall()) == [(1,), (2,)]


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("SELECT a FROM r WHERE b = 0 AND NOT EXISTS (SELECT 1 FROM s WHERE s.b = r.a AND c > 0)", [(3,)]),
        ("SELECT r.a, c FROM r LEFT JOIN s ON s.b = r.a WHERE r.b = 0", [(2, 1), (3, None)]),
        ("SELECT r.a FROM r LEFT JOIN s ON s.b = r.a WHERE r.b = 0 AND c IS NULL", [(3,)]),
        ("SELECT x FROM k WHERE x < 4 AND NOT EXISTS (SELECT 1 FROM s WHERE b = x)", [(3,)]),
        ("SELECT x, c FROM r JOIN k ON x = r.a LEFT JOIN s ON s.b = x WHERE r.b = 0", [(2, 1), (3, None)]),
    ],
)
def test_a_filter_narrows_the_tables_linked_to_it(database, query, rows):
    others = ", ".join(f"({n}, {n}, 1)" for n in range(10, 30))
    database.run("CREATE TABLE r (a INT, b INT); INSERT INTO r VALUES (1, 0), (2, 0), (3, 0), (10, 1)")
    database.run("CREATE TABLE s (a INT, b INT, c INT)")
    database.run(f"INSERT INTO s VALUES (1, 1, 1), (1, 9, 1), (2, 2, 1), {others}")
    database.run("CREATE TABLE k (x INT); INSERT INTO k VALUES (1), (2), (3), (3), (11)")
    cursor = database.connect("KEY s (a); KEY k (x)").execute(query)
    assert sorted(cursor.fetchall()) == rows
    assert any(stage.endswith("blocks touched in s") for stage in stages(cursor))


@pytest.mark.parametrize(
    ("sample", "condition", "builds_index"), [(20, "a = 1", False), (20, "a < 4", True), (99, "a = 1", True)]
)
def test_looking_up_a_few_rows_of_many_builds_no_index(monkeypatch, sample, condition, builds_index):
    monkeypatch.setattr(filters, "SAMPLE_ROWS", sample)
    monkeypatch.setattr(filters, "LOOKUP_SHARE", 0.1)
    with cqa.connect(constraints="KEY r (a)") as connection:
        connection.execute("CREATE TABLE r AS SELECT n // 2 AS a, n // 3 AS b FROM range(2, 40) AS t(n)")
        connection.execute("SELECT b FROM r WHERE a = 2")
        cursor = connection.execute(f"SELECT a, b FROM r WHERE {condition}")
        assert sorted(cursor.fetchall()) == [(2, 1), (3, 2)] * (condition == "a < 4")
        assert ("index of r" in stages(cursor)) == builds_index


@pytest.mark.parametrize("in_transaction", [False, True])
def test_a_filter_that_fails_only_on_rows_that_the_join_leaves_out(in_transaction):
    with cqa.connect(constraints="KEY r (a)") as connection:
        if in_transaction:
            connection.execute("BEGIN")
        connection.execute("CREATE TABLE r AS SELECT n AS a, if(n = 50, 'x', '7') AS b FROM range(99) t(n)")
        connection.execute("CREATE TABLE s AS SELECT unnest([2, 4]) AS a")
        connection.execute("SELECT b FROM r WHERE a = 7")
        cursor = connection.execute("SELECT s.a, b FROM s JOIN r ON r.a = s.a WHERE CAST(b AS INT) > 1")
        assert sorted(cursor.fetchall()) == [(2, "7"), (4, "7")]


def test_lost_rows_stay_lost_in_a_lookup_that_fails_on_one(database, monkeypatch):
    monkeypatch.setattr(index, "MOST_MARKS_WITHOUT_SCRATCH", 0)
    monkeypatch.setattr(filters, "SAMPLE_ROWS", 1)
    monkeypatch.setattr(filters, "LOOKUP_SHARE", 1)
    database.run("CREATE TABLE r (a INT, b TEXT, c INT); CREATE TABLE s (a INT)")
    database.run("INSERT INTO r VALUES (0, 'x', 0), (1, '5', 0), (2, '5', 1), (2, '6', 1)")
    database.run("INSERT INTO s VALUES (0), (1), (2)")
    query = "SELECT a FROM s WHERE NOT EXISTS (SELECT 1 FROM r WHERE r.a = s.a AND CAST(b AS INT) > 0)"
    cursor = database.connect("KEY r (a); CHECK r (c > 0)").execute(query)
    assert sorted(cursor.fetchall()) == [(0,), (1,)]


def test_a_proved_value_does_not_stand_for_one_that_only_compares_equal(monkeypatch):
    monkeypatch.setattr(matches, "MOST_MATCHES", 3)
    monkeypatch.setattr(matches, "MATCHES_PER_ANSWER", 0)
    with duckdb.connect() as connection:
        connection.execute("CREATE TABLE r (a INT, c VARCHAR COLLATE NOCASE)")
        connection.execute("INSERT INTO r SELECT n, if(n < 9, 'x', 'X') FROM range(10) AS t(n)")
        connection.execute("INSERT INTO r VALUES (0, 'y')")
        with cqa.connect(connection, "KEY r (a)") as keyed:
            assert sorted(keyed.execute("SELECT ascii(c) FROM r").fetchall()) == [(88,), (120,)]


@pytest.mark.parametrize("most", [3, 4])
def test_a_rewriting_spares_an_engine_without_scratch_space_many_marks(engine, database, monkeypatch, most):
    monkeypatch.setattr(index, "MOST_MARKS_WITHOUT_SCRATCH", most)
    rows = ", ".join(f"({n}, {n})" for n in range(20))
    database.run(f"CREATE TABLE r (a INT, b INT); INSERT INTO r VALUES {rows}, (1, 99), (2, 3)")
    database.run(f"CREATE TABLE s (a INT, b INT); INSERT INTO s VALUES {rows}")
    connection = database.connect("KEY r (a); KEY s (a)")
    connection.using(backend="enumerate").execute("SELECT 1 FROM r, s WHERE FALSE")
    cursor = connection.execute("SELECT r.a FROM r JOIN s ON r.b = s.a WHERE s.b < 4")
    assert sorted(cursor.fetchall()) == [(0,), (2,), (3,)]
    # Another test's commit on the same server ends the index, and a first query is rewritten too.
    if engine.name in ("duckdb", "postgres") or most == 3:
        assert (cursor.report.method == "rewriting") == (engine.name not in ("duckdb", "postgres"))


@pytest.mark.parametrize(
    "value", ["NULL", "[b, NULL]", "{'b': b}", "CAST('x' AS ENUM('x', 'y'))", "b::HUGEINT"]
)
def test_matches_held_in_memory_keep_their_types(value):
    query = f"SELECT a, v FROM (SELECT a, b, {value} AS v FROM r) AS t WHERE b > 0"
    with cqa.connect(constraints="KEY r (a)") as connection:
        connection.execute(
            "CREATE TABLE r AS FROM (VALUES (1, 1), (1, 1), (2, 0), (2, 2), (NULL, 3)) AS t(a, b)"
        )
        cursor = connection.execute(query)
        plain = duckdb.sql(f"SELECT 1, {value} FROM (VALUES (1)) AS t(b)")
        assert "matches" in stages(cursor)
        assert cursor.fetchall() == plain.fetchall()


def test_held_matches_are_released_also_after_an_error():
    with cqa.connect(constraints="KEY r (a)") as connection:
        connection.execute("CREATE TABLE r AS FROM (VALUES (1, 'x'), (1, 'y'), (2, '2')) AS t(a, b)")
        with pytest.raises(cqa.DataError):
            connection.execute("SELECT CAST(b AS INT) FROM r WHERE a > 0")
        assert "matches" in stages(connection.execute("SELECT b FROM r WHERE a > 0"))
        assert not connection._session.adapter._held
