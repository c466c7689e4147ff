"""A query goes through sqlglot and back, and must still mean what it did."""

import pytest

ROWS = """
    CREATE TYPE mood AS ENUM ('sad', 'fine');
    CREATE TABLE t (id int, i int, f float8, n numeric, s text, ts timestamptz, j jsonb, a int[], m mood);
    INSERT INTO t VALUES
        (1, 7, 2.5, 2.567, 'Ab c,d_e', '2020-03-04 05:06:07.891Z',
         '{"a": {"b": [1, 2]}, "1": 5}', '{1,2,3}', 'sad');
    INSERT INTO t (id, i) VALUES (2, 1), (2, 2)"""
EXPRESSIONS = {
    "numbers": """i / 2, -i ^ 2, i # 3, n / 3, round(f), round(n, 1), log(n), log10(f), to_hex(i),
        B'101', X'1F', f::int""",
    "text": r"""substr(s, 2), substring(s FROM '[a-z]'), s ~* 'B', regexp_like(s, 'a', 'i'), s LIKE '%\_e',
        s NOT LIKE ALL (ARRAY['A%', '%x']), regexp_replace(s, '(b)', '\1\1'), E'a\n\'', $$a'\$$, s::char,
        concat(s, NULL), s COLLATE "C" < 'a'""",
    "time": """to_char(ts, 'IYYY-IW FMMonth "at" HH12'), date_trunc('week', ts), date_part('dow', ts) / 2,
        ts - interval '1' month, ts AT TIME ZONE 'UTC', date_bin('1 hour', ts, '2020-01-01')""",
    "json": """j -> 'a' -> 'b' ->> -1, j ->> '1', j -> 1, j #>> '{a,b,0}', j ? 'a', j ?| ARRAY['a'],
        j - 'a', j['a']""",
    "arrays": "a[1], a[i - 5], a[:2], a || 4, i <> ALL (a), i = ANY ('{7}'), array_length(a, 2), unnest(a)",
    "logic": """m < 'fine', (i > 1) IS UNKNOWN, ROW(i, NULL) IS NOT NULL, i BETWEEN SYMMETRIC 9 AND 1,
        (i, 1) < (8, 0)""",
}


@pytest.mark.parametrize("listed", EXPRESSIONS.values(), ids=EXPRESSIONS)
def test_expressions_have_the_names_and_values_of_the_plain_query(database, listed):
    query = f"SELECT {listed} FROM t WHERE id = 1"
    database.run(ROWS)
    plain = database.execute(query)
    rows, names = sorted(map(repr, plain.fetchall())), [column.name for column in plain.description]
    database.run(f"CREATE VIEW v ({', '.join(f'c{n}' for n in range(len(names)))}) AS {query}")
    connection = database.connect("KEY t (id)")
    cursor = connection.execute(query)
    assert [column[0] for column in cursor.description] == names
    assert sorted(map(repr, cursor.fetchall())) == rows
    assert sorted(map(repr, connection.execute("SELECT * FROM v").fetchall())) == rows


@pytest.mark.parametrize("backend", ["auto", "enumerate"])
def test_a_composite_key_is_null_only_if_all_its_fields_are(database, backend):
    database.run("""
        CREATE TYPE pair AS (x int, y int);
        CREATE TABLE t (id pair, n int);
        INSERT INTO t VALUES ('(1,)', 1), ('(,)', 2), (NULL, 3), ('(1,1)', 4), ('(1,1)', 5), ('(2,2)', 6)""")
    cursor = database.connect("KEY t (id)", backend=backend).execute("SELECT n FROM t WHERE n > 0")
    assert sorted(cursor.fetchall()) == [(1,), (6,)]


@pytest.mark.parametrize("backend", ["auto", "enumerate", "rewrite"])
@pytest.mark.parametrize("constraint", ["KEY t (id)", "UNIQUE t (id)", "FD t (id -> n)", "FD t (k -> v)"])
def test_composite_values_with_a_null_field_can_conflict(database, constraint, backend):
    database.run("""
        CREATE TYPE pair AS (x int, y int);
        CREATE TABLE t (id pair, n int, k int, v pair);
        INSERT INTO t VALUES ('(1,)', 1, 1, '(1,)'), ('(1,)', 2, 1, '(2,)'), ('(2,)', 3, 2, '(3,)')""")
    connection = database.connect(constraint, backend=backend)
    for _ in range(2):
        assert connection.execute("SELECT n FROM t WHERE n > 0").fetchall() == [(3,)]


def test_a_composite_value_with_a_null_field_needs_its_parent(database):
    database.run("""
        CREATE TYPE pair AS (x int, y int);
        CREATE TABLE parent (id pair);
        CREATE TABLE t (id pair, n int);
        INSERT INTO parent VALUES ('(1,)');
        INSERT INTO t VALUES ('(1,)', 1), ('(2,)', 2), (NULL, 3)""")
    for constraint in ("FK t (id) REFERENCES parent (id)", "REQUIRE t(X, _) -> parent(X)"):
        assert sorted(database.connect(constraint).execute("SELECT n FROM t").fetchall()) == [(1,), (3,)]


def test_composite_values_with_null_fields_are_counted(database):
    rows = ", ".join(f"({k}, '({k},)'), ({k}, '(,)'), ({k}, NULL)" for k in range(8))
    database.run(
        f"CREATE TYPE pair AS (x int, y int); CREATE TABLE t (k int, v pair); INSERT INTO t VALUES {rows}"
    )
    connection = database.connect("KEY t (k)")
    assert connection.execute("SELECT count(v), count(DISTINCT v) FROM t").fetchall() == [(0, 8, 0, 8)]
