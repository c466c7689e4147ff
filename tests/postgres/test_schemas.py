"""Names, kinds of relation and types, as real databases have them."""

import datetime
import uuid
from decimal import Decimal

import pytest

import cqa
from tests.postgres.helpers import answers, names
from tests.programs.solving import answers_of

# A type, and two values of it.
VALUES = [
    ("numeric", "1.50", "12345678901234567890.123"),
    ("float8", "0.1", "0.30000000000000004"),
    ("uuid", str(uuid.UUID(int=1)), str(uuid.UUID(int=2))),
    ("timestamptz", "2020-01-01 00:00+02", "2020-06-01 12:00:00.5-07"),
    ("interval", "1 day", "-3 hours"),
    ("mood", "sad", "fine"),
    ("int[]", "{}", "{1,NULL}"),
    ("text[]", '{"a,b"}', '{{a},{"\\\\"}}'),
    ("jsonb", '{"a": [1]}', '"text"'),
    ("json", '{"a":[1.50]}', "[ ]"),
    ("json[]", '{"{}"}', "{1}"),
    ("document", '{"a": 1}', "2"),
    ("point", "(1,2)", "(2,1)"),
    ("bytea", "\\x00", "\\x5c"),
    ("char(3)", "a", "b"),
    ("inet", "10.0.0.1", "10.0.0.0/8"),
    ("daterange", "[2020-01-01,)", "empty"),
]


@pytest.mark.parametrize(("type_", "first", "second"), VALUES, ids=[type_ for type_, *_ in VALUES])
def test_a_type_works_in_answers_keys_and_repairs(database, type_, first, second):
    database.run(f"""
        CREATE TYPE mood AS ENUM ('sad', 'fine'); CREATE DOMAIN document AS json;
        CREATE TABLE t (id int, v {type_});
        INSERT INTO t VALUES (1, '{first}'), (1, '{second}'), (2, '{second}'), (2, '{second}');
        CREATE TABLE wide AS
            SELECT id, v FROM generate_series(1, 9) AS id, (VALUES ('{first}'::{type_}), (NULL)) AS l(v)""")
    (one,), (two,) = (database.rows(f"SELECT '{value}'::{type_}")[0] for value in (first, second))
    connection = database.connect("KEY t (id); KEY wide (id)")
    marked = connection.using(semantics="marked")
    assert marked.execute("SELECT v FROM t").fetchall() in (
        [(one, False), (two, True)],
        [(two, True), (one, False)],
    )
    # With 512 repairs the masks cannot settle these, so the values are set aside and joined again.
    assert sorted(certain for _, certain in answers(marked, "SELECT v FROM wide")) == [False, False]
    by_value = database.connect("KEY t (v)")
    assert by_value.execute("SELECT id, v FROM t").fetchall() == [(1, one)]
    repairs = list(by_value.repairs())
    assert len(repairs) == 2
    assert {len(answers(by_value.using(repairs=[each]), "SELECT id, v FROM t")) for each in repairs} == {2}


def test_equal_values_that_differ_are_not_copies(database):
    database.run("CREATE TABLE t (id int, v numeric); INSERT INTO t VALUES (1, 1.0), (1, 1.00)")
    connection = database.connect("KEY t (id)")
    assert connection.count_repairs() == 2
    assert (answers(connection, "SELECT v FROM t"), answers(connection, "SELECT v::text FROM t")) == (
        [(1,)],
        [],
    )


def test_schemas_and_quoted_names(database):
    [(own,)] = database.rows("SELECT current_schema()")
    other = f'"{own} %s.""B"'
    database.run(f"""
        CREATE SCHEMA {other};
        CREATE TABLE emp (id int, name text); INSERT INTO emp VALUES (1, 'a'), (1, 'b');
        CREATE TABLE "Emp" ("Id" int, id int, "order by" text);
        INSERT INTO "Emp" VALUES (1, 1, 'c'), (2, 1, 'd');
        CREATE TABLE {other}.emp AS SELECT * FROM emp""")
    try:
        connection = database.connect(f'KEY {other}.EMP (ID); KEY "Emp" ("Id")')
        assert answers(connection, "SELECT Name FROM EMP") == [("a",), ("b",)]
        assert answers(connection, f"SELECT {other}.emp.name FROM {other}.emp") == []
        assert answers(connection, 'SELECT "order by" FROM "Emp"') == [("c",), ("d",)]
        assert {fact.table for fact in next(connection.conflicts()).facts} == {f'{own} %s."B.emp'}
        with pytest.raises(cqa.ProgrammingError, match='no table "EMP"'):
            connection.execute('SELECT 1 FROM "EMP"')
    finally:
        database.run(f"DROP SCHEMA {other} CASCADE")


def test_views_are_expanded_unless_a_constraint_names_them(database, emp):
    database.run("""
        CREATE VIEW staff AS
            SELECT name::varchar(9), dept FROM emp WHERE dept IN ('ops', 'hr') AND name LIKE '_%';
        CREATE VIEW outer_view (who) AS SELECT s.name FROM (staff s JOIN emp e USING (dept));
        CREATE MATERIALIZED VIEW frozen AS SELECT * FROM emp""")
    assert answers(database.connect(emp), "SELECT who FROM outer_view") == [("cy",)]
    assert answers(database.connect("KEY staff (dept)"), "SELECT who FROM outer_view") == [("cy",)]
    assert len(answers(database.connect(emp), "SELECT name FROM frozen")) == 3
    connection = database.connect("KEY frozen (id)")
    assert answers(connection, "SELECT name FROM frozen") == [("cy",)]
    database.run("DELETE FROM emp WHERE name = 'ann'; REFRESH MATERIALIZED VIEW frozen")
    assert answers(connection, "SELECT name FROM frozen") == [("bob",), ("cy",)]


def test_a_view_that_changes_by_itself_is_read_once(database):
    database.run("CREATE VIEW dice AS SELECT n / 2 AS id, random() AS v FROM generate_series(1, 41) AS n")
    assert [row_id for row_id, _ in answers(database.connect("KEY dice (id)"), "SELECT * FROM dice")] == [0]


def test_a_key_spans_partitions(database):
    database.run("""
        CREATE TABLE emp (id int, name text, dept text) PARTITION BY LIST (dept);
        CREATE TABLE ops PARTITION OF emp FOR VALUES IN ('ops');
        CREATE TABLE hr PARTITION OF emp FOR VALUES IN ('hr');
        INSERT INTO emp VALUES (1, 'ann', 'ops'), (2, 'bob', 'ops'), (2, 'cy', 'hr'), (3, 'di', 'hr')""")
    connection = database.connect("KEY emp (id)")
    assert names(connection) == ["ann", "di"]
    with pytest.raises(cqa.NotSupportedError, match="hr shares rows with emp"):
        connection.execute("SELECT name FROM hr")
    with pytest.raises(cqa.NotSupportedError, match="emp shares rows with hr"):
        names(database.connect("KEY hr (dept)"))
    assert answers(database.connect("KEY hr (dept)"), "SELECT name FROM ops") == [("ann",), ("bob",)]


def test_a_repair_program_takes_the_wide_row_ids_of_partitions(database):
    database.run("""
        CREATE TABLE emp (id int PRIMARY KEY, desk int) PARTITION BY LIST (id);
        CREATE TABLE one PARTITION OF emp FOR VALUES IN (1); CREATE TABLE rest PARTITION OF emp DEFAULT;
        CREATE TABLE pay (emp int REFERENCES emp);
        INSERT INTO emp VALUES (1, 7), (2, 7), (3, 8); INSERT INTO pay VALUES (1), (3)""")
    program = database.connect("UNIQUE emp (desk)", repair="deletions").program("SELECT emp FROM pay")
    assert answers_of(program, "certain") == [(3,)]


def test_a_key_spans_inheritance_children(database, emp):
    database.run(
        "CREATE TABLE temps (until date) INHERITS (emp); INSERT INTO temps VALUES (3, 'di'), (2, 'ed')"
    )
    connection = database.connect(emp)
    assert names(connection) == ["di"]
    with pytest.raises(cqa.NotSupportedError, match="ONLY emp shares rows"):
        connection.execute("SELECT name FROM ONLY emp")
    assert answers(database.connect("KEY temps (name)"), "SELECT id FROM ONLY temps") == [(2,), (3,)]


@pytest.mark.parametrize(
    "value",
    [
        "it's \\ % ? \n",
        b"\x00\\'",
        Decimal("-1.50"),
        1e300,
        [1, None],
        {"a": ["'", None]},
        uuid.UUID(int=5),
        datetime.datetime(2020, 1, 2, 3, 4, 5, 6, datetime.UTC),
        datetime.timedelta(days=-1, microseconds=5),
    ],
    ids=repr,
)
def test_a_parameter_comes_back_unchanged(database, emp, value):
    assert answers(database.connect(emp), "SELECT name, ? FROM emp", [value]) == [("cy", value)]


def test_infinite_dates_are_read_as_the_last_and_first(database):
    [row] = answers(database.connect(), "SELECT 'infinity'::date, '-infinity'::timestamp, DATE '2020-01-02'")
    assert row == (datetime.date.max, datetime.datetime.min, datetime.date(2020, 1, 2))


def test_a_large_result_outlives_later_queries_and_comes_in_order(database, emp):
    connection = database.connect(emp)
    cursor = connection.execute("SELECT n FROM emp, generate_series(1, 9000) AS n ORDER BY n")
    first = cursor.fetchmany(2500)
    assert names(connection) == ["cy"]
    assert [*first, cursor.fetchone(), *cursor.fetchall()] == [(n,) for n in range(1, 9001)]


def test_frames_keep_types_long_integers_and_repeated_names(database):
    sql = """
        SELECT n, n, '{"a": 1}'::json AS j, 1.5 AS d, int4range(1, 2) AS r, NULL::text AS nothing
        FROM (VALUES (9007199254740993), (NULL)) AS l(n) ORDER BY 1"""
    connection = database.connect()
    table, frame = connection.execute(sql).arrow(), connection.execute(sql).df()
    assert table.column_names == list(frame.columns) == ["n", "n", "j", "d", "r", "nothing"]
    assert [column[0].as_py() for column in table.columns[1:]] == [
        2**53 + 1,
        '{"a": 1}',
        Decimal("1.5"),
        "[1, 2)",
        None,
    ]
    assert list(frame.iloc[0, :4]) == [2**53 + 1, 2**53 + 1, {"a": 1}, 1.5]
    assert str(connection.execute(f"{sql} LIMIT 0").arrow().schema.types[0]) == "int64"
