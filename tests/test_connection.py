"""Writes, transactions and time-outs: a connection answers for the data as it is now."""

import time
from contextlib import closing

import duckdb
import pytest

import cqa
from cqa.model.reading import ReadOptions
from tests.files.test_loading import OPENFLIGHTS

ROWS = "(1, 'ops', 10), (1, 'dev', 30), (2, 'ops', 20)"
SETUP = ["CREATE TABLE emp (id INT, dept TEXT, pay INT)", f"INSERT INTO emp VALUES {ROWS}"]
KEY = "KEY emp (id)"
QUERY = "SELECT id, dept FROM emp ORDER BY id"


@pytest.fixture
def con(database):
    database.run(";".join(SETUP))
    return database.connect(KEY, read_only=False)


@pytest.fixture(params=["auto", "enumerate"])
def private(request):
    """A connection that keeps its index between queries, and has one."""
    with closing(cqa.connect(":memory:", constraints=KEY, backend=request.param)) as connection:
        for statement in SETUP:
            connection.execute(statement)
        assert rows(connection) == rows(connection) == [(2, "ops")]
        yield connection


def rows(connection, sql=QUERY):
    return connection.execute(sql).fetchall()


@pytest.mark.parametrize(
    ("statements", "expected"),
    [
        ("CREATE TABLE kept AS SELECT id, dept FROM emp", [(2, "ops")]),
        ("CREATE TABLE kept AS (SELECT id, dept FROM emp)", [(2, "ops")]),
        ("CREATE TABLE kept AS TABLE emp", [(2, "ops", 20)]),
        ("CREATE TABLE kept (a) AS WITH e AS (SELECT dept FROM emp) SELECT * FROM e", [("ops",)]),
        ("CREATE TABLE kept AS SELECT sum(pay) AS total FROM emp", [(30, 50)]),
        ("CREATE TABLE kept AS SELECT count(*) AS n FROM POSSIBLE(SELECT dept FROM emp) d", [(2,)]),
        ("CREATE TABLE kept AS K(SELECT pay FROM emp)", [(20,)]),
        ("CREATE TABLE kept (a INT, b INT); INSERT INTO kept (b) SELECT pay FROM emp", [(None, 20)]),
        (
            "CREATE TABLE kept (a INT); WITH e AS (SELECT pay FROM emp) INSERT INTO kept SELECT * FROM e",
            [(20,)],
        ),
        ("CREATE TABLE kept (a INT, b DATE); INSERT INTO kept SELECT pay, NULL FROM emp", [(20, None)]),
        ("CREATE TABLE kept (a INT, b INT); INSERT INTO kept SELECT pay, '7' FROM emp", [(20, 7)]),
        ("CREATE VIEW kept AS SELECT pay FROM emp", [(20,)]),
    ],
)
def test_a_stored_query_holds_its_answers(con, statements, expected):
    for statement in statements.split(";"):
        con.execute(statement)
    assert rows(con, "SELECT * FROM kept") == expected


@pytest.mark.parametrize(
    "statement",
    [
        "INSERT INTO emp VALUES (3, 'law', (SELECT max(pay) FROM emp))",
        "CREATE TABLE kept AS VALUES ((SELECT max(pay) FROM emp))",
        "SELECT pay INTO kept FROM emp",
        "CREATE VIEW kept AS SELECT * FROM K(SELECT pay FROM emp) k",
        "DELETE FROM emp WHERE id NOT IN (K(SELECT id FROM emp WHERE dept = 'ops'))",
    ],
)
def test_a_write_that_cannot_take_answers_is_refused(con, database, statement):
    with pytest.raises(cqa.NotSupportedError):
        con.execute(statement)
    assert database.rows("SELECT count(*) FROM emp") == [(3,)]


@pytest.mark.parametrize("source", ["(SELECT * FROM emp)", "(FROM emp)", "(TABLE emp)"])
def test_copy_exports_answers(private, tmp_path, source):
    private.execute(f"COPY {source} TO '{tmp_path / 'out.csv'}' (HEADER)")
    assert (tmp_path / "out.csv").read_text().split() == ["id,dept,pay", "2,ops,20"]


@pytest.mark.parametrize(
    ("statement", "expected"),
    [
        ("INSERT INTO emp VALUES (2, 'law', 1), (3, 'law', 1)", [(3, "law")]),
        ("INSERT INTO emp BY NAME SELECT dept, id + 1 AS id FROM emp", [(2, "ops"), (3, "ops")]),
        ("DELETE FROM emp WHERE pay = 10 RETURNING id", [(1, "dev"), (2, "ops")]),
        ("UPDATE emp SET dept = 'ops'", [(1, "ops"), (2, "ops")]),
        ("TRUNCATE emp", []),
        ("CREATE OR REPLACE TABLE emp AS SELECT 'law' AS dept, id FROM emp", [(1, "law"), (2, "law")]),
        ("ALTER TABLE emp ALTER dept TYPE INT USING 0", [(1, 0), (2, 0)]),
        ("CREATE TEMP TABLE emp AS SELECT 5 AS id, 'art' AS dept", [(5, "art")]),
    ],
)
def test_a_write_outdates_the_index(private, statement, expected):
    private.execute(statement)
    assert rows(private) == rows(private) == expected


@pytest.mark.parametrize("undo", [lambda con: con.rollback(), lambda con: con.execute("ROLLBACK")])
def test_a_rollback_outdates_the_index(private, undo):
    private.execute("BEGIN")
    assert rows(private) == [(2, "ops")]
    private.execute("DELETE FROM emp WHERE pay = 10")
    private.execute("INSERT INTO emp VALUES (2, 'law', 1), (3, 'art', 1)")
    assert rows(private) == rows(private) == [(1, "dev"), (3, "art")]
    undo(private)
    assert rows(private) == [(2, "ops")]


def test_a_commit_renumbers_rows(private):
    private.execute("BEGIN")
    private.execute("INSERT INTO emp VALUES (3, 'law', 1), (3, 'art', 1)")
    assert rows(private) == rows(private) == [(2, "ops")]
    private.commit()
    assert rows(private) == [(2, "ops")]


def test_the_users_open_transaction_is_seen_and_left_open():
    with duckdb.connect() as driver:
        driver.execute(";".join([*SETUP, "BEGIN", "DELETE FROM emp WHERE pay = 10"]))
        con = cqa.connect(driver, constraints=KEY)
        assert rows(con) == [(1, "dev"), (2, "ops")]
        with pytest.raises(cqa.ProgrammingError):
            con.execute("SELECT nothing FROM emp")
        assert rows(con, "SELECT unnest({'a': id}) FROM emp ORDER BY 1") == [(1,), (2,)]
        driver.execute("ROLLBACK")
        assert rows(con) == [(2, "ops")]


def test_a_file_imported_twice_changes_no_answer(private):
    private.execute(f"INSERT INTO emp VALUES {ROWS}")
    assert rows(private) == [(2, "ops")]
    assert rows(private, "SELECT count(*), sum(pay) FROM emp") == [(2, 2, 30, 50)]
    assert private.count_repairs() == 2


@pytest.mark.parametrize("backend", ["auto", "enumerate", "clingo"])
def test_a_row_that_no_repair_holds_cannot_fail_a_query(database, backend):
    database.run(";".join([*SETUP, "INSERT INTO emp VALUES (3, 'art', 0)"]))
    con = database.connect(f"{KEY}; CHECK emp (pay <> 0)", backend=backend)
    assert rows(con, "SELECT 70 % pay FROM emp") == [(10,)]
    assert rows(con, "SELECT sum(70 % pay) FROM emp") == [(10, 20)]
    assert rows(con, "SELECT rank() OVER (ORDER BY id) FROM emp WHERE 70 % pay > 0") == [(1,)]
    with pytest.raises(cqa.DataError, match="by zero"):
        con.execute("SELECT 70 % (pay - 20) FROM emp").fetchall()


def test_a_time_out_leaves_the_connection_usable(private):
    with pytest.raises(cqa.OperationalError, match="time"):
        private.using(timeout=0.1).execute("SELECT max(hash(id, range)) FROM emp, range(1000000000000)")
    assert rows(private) == [(2, "ops")]


@pytest.mark.filterwarnings("ignore:.*read as text")
def test_the_majority_names_the_hospitals(shared_data):
    files = [shared_data / "hospital" / name for name in ("hospital.csv", "hospital.cqa")]
    sql = "SELECT HospitalName, City FROM hospital"
    with closing(cqa.connect(files)) as con:
        assert rows(con, sql) == []
        assert len(rows(con.using(prefer="cardinality"), sql)) == 43


def test_routes_from_unknown_airports_are_only_possible(shared_data):
    tables = {table: ReadOptions(columns=OPENFLIGHTS[table].split()) for table in ("airports", "routes")}
    with closing(cqa.connect()) as con:
        con.load(
            [shared_data / "openflights" / f"{table}.dat" for table in tables],
            "FK routes (src_id) REFERENCES airports (id)",
            read=ReadOptions(nulls=["\\N"], tables=tables),
        )
        marked = rows(con.using(semantics="marked"), "SELECT * FROM routes")
    assert sum(not row[-1] for row in marked) == 263


@pytest.mark.parametrize(
    "query", ["SUMMARIZE r", "SUMMARIZE TABLE r", "SUMMARIZE v", "SELECT * FROM (SUMMARIZE r)"]
)
@pytest.mark.parametrize(
    ("semantics", "rows"),
    [("certain", [("a", "1", "2")]), ("iar", [("a", "2", "2"), ("b", "1", "1")])],
)
def test_summarize_takes_the_name_of_a_table(query, semantics, rows):
    with cqa.connect(constraints="KEY r (a)", semantics=semantics) as connection:
        connection.execute("CREATE TABLE r AS FROM (VALUES (1, 1), (1, 2), (2, 1)) AS t(a, b)")
        connection.execute("CREATE VIEW v AS FROM r")
        assert sorted((row[0], *row[2:4]) for row in connection.execute(query).fetchall()) == rows


def test_a_script_may_leave_its_transaction_open(tmp_path):
    script = tmp_path / "open.sql"
    script.write_text("BEGIN; CREATE TABLE r (a INT, b INT); INSERT INTO r VALUES (1, 1), (1, 2), (2, 3);")
    with cqa.connect(script, "KEY r (a)") as connection:
        assert connection.execute("SELECT * FROM r").fetchall() == [(2, 3)]


def test_cancelling_a_second_attempt_is_not_reported_as_the_first_failure():
    with cqa.connect(constraints="CHECK r (b <> 'x')") as connection:
        connection.execute("CREATE TABLE r AS FROM (VALUES ('1'), ('x')) AS t(b)")
        session = connection._session

        def cancel_while_copying(stage):
            if stage == "rows of some repair":
                session.cancel()
                while not session._budget.is_stopped:
                    time.sleep(0.001)

        session.progress = cancel_while_copying
        with pytest.raises(cqa.OperationalError, match="cancelled"):
            connection.execute("SELECT CAST(b AS INT) FROM r")
