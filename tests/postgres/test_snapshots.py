"""One snapshot behind each answer, an index that is never stale, and nothing left behind."""

import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from psycopg.pq import TransactionStatus
from psycopg.rows import dict_row

import cqa
from tests.engines import ENGINES
from tests.postgres.conftest import POSTGRES_ENGINES
from tests.postgres.helpers import answers, names, scans_for_conflicts

# Left to choose, cqa would answer these simple queries in one statement, with no index to go stale.
INDEXED = {"backend": "enumerate"}
SLOW_QUERY = "SELECT name FROM K(SELECT name FROM emp) AS k, pg_sleep(60)"
SESSION_STATE = """
    SELECT (SELECT array_agg(name || setting ORDER BY name) FROM pg_settings), pg_my_temp_schema(),
           (SELECT count(*) FROM pg_cursors), (SELECT count(*) FROM pg_prepared_statements),
           (SELECT count(*) FROM pg_locks WHERE relation = 'emp'::regclass),
           pg_current_xact_id_if_assigned()"""


@pytest.fixture(scope="module", params=POSTGRES_ENGINES)
def engine(request, private_server):
    """A write anywhere on a server counts as a change, so these tests need one to themselves."""
    quiet = type(ENGINES[request.param])()
    quiet.use_server(private_server.url)
    yield quiet
    quiet.stop()


def temp_tables(database):
    return database.rows("SELECT count(*) FROM pg_class WHERE relpersistence = 't'")[0][0]


def write_before_the_answers(connection, database, *scripts):
    """Have another session run the next script each time cqa has found the conflicts."""
    waiting = list(scripts)

    def progress(stage):
        if stage == "masks" and waiting:
            database.run(waiting.pop(0))

    connection._session.progress = progress
    return waiting


def when_asleep(database, action):
    """Call `action` from a thread, with the process id of the server's session once it sleeps."""

    def watch():
        while not (found := database.rows("SELECT pid FROM pg_stat_activity WHERE wait_event = 'PgSleep'")):
            database.run("SELECT 1")
        action(found[0][0])

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    return watcher


def test_the_index_is_kept_until_anyone_writes(database, emp):
    connection = database.connect(emp, **INDEXED)
    assert [scans_for_conflicts(connection, "SELECT name FROM emp") for _ in range(3)] == [True, False, False]
    for script, certain in [
        ("INSERT INTO emp VALUES (2, 'di', 'hr')", []),
        ("DELETE FROM emp WHERE name = 'ann'", ["bob"]),
        ("VACUUM FULL emp", ["bob"]),
        ("UPDATE emp SET id = 3 WHERE name = 'di'", ["bob", "cy", "di"]),
        ("ALTER TABLE emp ADD CHECK (name <> 'cy') NOT VALID", ["bob", "di"]),
        ("TRUNCATE emp", []),
    ]:
        database.run(script)
        assert names(connection) == certain, script


def test_a_transaction_that_began_before_the_index_and_commits_after(database, emp):
    connection = database.connect(emp, **INDEXED)
    with psycopg.connect(database.writable_source) as writer:
        writer.execute("INSERT INTO emp VALUES (2, 'di', 'hr')")
        assert names(connection) == names(connection) == ["cy"]
    assert names(connection) == []


def test_a_write_between_two_statements_is_not_seen(database, emp):
    connection = database.connect(emp, **INDEXED)
    waiting = write_before_the_answers(connection, database, "UPDATE emp SET name = upper(name)")
    assert names(connection) == ["cy"]
    assert not waiting
    assert names(connection) == ["CY"]


@pytest.mark.parametrize(
    "script",
    [
        "VACUUM FULL emp",
        "DROP TABLE emp; CREATE TABLE emp AS SELECT 2 AS id, 'cy' AS name, 'it' AS dept",
        "ALTER TABLE emp RENAME TO old; CREATE TABLE emp AS SELECT * FROM old",
    ],
)
def test_a_rewrite_after_the_snapshot_does_not_pass_for_the_indexed_table(database, emp, script):
    database.run("UPDATE emp SET dept = 'it'")
    connection = database.connect(emp, **INDEXED)
    assert names(connection) == ["cy"]
    adapter, waiting = connection._session.adapter, [script]
    describe = adapter.describe

    def rewrite_then_describe(sql):
        while waiting:
            database.run(waiting.pop())
        return describe(sql)

    adapter.describe = rewrite_then_describe
    assert names(connection) == ["cy"]
    assert not waiting


def test_read_committed_is_retried_and_then_refused(database, emp, caller):
    caller.execute("SELECT 1")
    connection = cqa.connect(caller, emp, **INDEXED)
    write_before_the_answers(connection, database, "UPDATE emp SET name = upper(name)")
    assert names(connection) == ["CY"]
    database.run("UPDATE emp SET name = lower(name)")
    write_before_the_answers(connection, database, *["UPDATE emp SET name = name"] * 3)
    with pytest.raises(cqa.OperationalError, match="REPEATABLE READ"):
        names(connection)
    assert names(connection) == ["cy"]


def test_repeatable_read_gives_the_callers_own_view(database, emp, caller):
    caller.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ; SELECT 1")
    database.run("DELETE FROM emp WHERE name = 'ann'")
    connection = cqa.connect(caller, emp, **INDEXED)
    assert names(connection) == ["cy"]
    caller.commit()
    assert names(connection) == ["bob", "cy"]


def test_the_callers_uncommitted_writes_count_until_rolled_back(database, emp):
    with closing(psycopg.connect(database.writable_source)) as caller:
        connection = cqa.connect(caller, emp, **INDEXED)
        caller.execute("INSERT INTO emp VALUES (3, 'di', 'hr')")
        assert names(connection) == ["cy", "di"]
        caller.execute("SAVEPOINT s; INSERT INTO emp VALUES (3, 'ed', 'hr')")
        assert names(connection) == ["cy"]
        caller.execute("ROLLBACK TO s")
        assert names(connection) == ["cy", "di"]
        assert database.rows("SELECT count(*) FROM emp") == [(3,)]


def test_a_new_search_path_gives_other_tables(database, emp, caller):
    [(schema,)] = database.rows("SELECT current_schema()")
    database.run(f"CREATE SCHEMA {schema}_b; CREATE TABLE {schema}_b.emp AS SELECT 1 AS id, 'zoe' AS name")
    caller.autocommit = True
    connection = cqa.connect(caller, emp, **INDEXED)
    assert names(connection) == ["cy"]
    caller.execute(f"SET search_path = {schema}_b")
    assert names(connection) == ["zoe"]
    database.run(f"DROP SCHEMA {schema}_b CASCADE")


def test_answers_beside_a_busy_writer_are_those_of_some_committed_state(database):
    """Each transaction moves the one undisputed key, so exactly one row is certain at any time."""
    database.run("""
        CREATE TABLE t AS SELECT id, v FROM generate_series(0, 49) AS id, generate_series(0, 1) AS v;
        DELETE FROM t WHERE (id, v) = (0, 1)""")
    connection, done = database.connect("KEY t (id)", **INDEXED), threading.Event()

    def move():
        clean = 0
        while not done.is_set():
            after = (clean + 1) % 50
            database.run(f"INSERT INTO t VALUES ({clean}, 1); DELETE FROM t WHERE (id, v) = ({after}, 1)")
            clean = after

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(move)
        try:
            seen = set()
            while len(seen) < 10 and not writer.done():
                [row] = answers(connection, "SELECT id, v FROM t")
                seen.add(row)
        finally:
            done.set()
        writer.result()
    assert {v for _, v in seen} == {0}


@pytest.mark.parametrize("mode", ["autocommit", "idle", "in a transaction"])
def test_the_callers_connection_is_left_as_found(database, emp, caller, mode):
    caller.execute("SET jit = on; SET DateStyle = German; SET standard_conforming_strings = off")
    caller.commit()
    caller.autocommit, caller.row_factory, caller.prepare_threshold = mode == "autocommit", dict_row, None
    before = caller.execute(SESSION_STATE).fetchall()
    if mode == "idle":
        caller.rollback()
    status = caller.info.transaction_status
    connection = cqa.connect(caller, emp, **INDEXED)
    assert answers(connection, "SELECT name, ? FROM emp", ["\\"]) == [("cy", "\\")]
    assert len(connection.using(verify=True).check()) == 1
    with pytest.raises(cqa.DataError, match="division by zero"):
        connection.execute("SELECT 1 / (id - 2) FROM emp")
    assert (caller.info.transaction_status, caller.autocommit) == (status, mode == "autocommit")
    assert caller.execute(SESSION_STATE).fetchall() == before
    connection.close()
    assert not caller.closed


def test_a_write_joins_the_callers_transaction(database, emp):
    with closing(psycopg.connect(database.writable_source)) as caller:
        connection = cqa.connect(caller, emp, read_only=False, **INDEXED)
        connection.execute("CREATE TABLE sure AS SELECT name FROM emp")
        assert caller.info.transaction_status == TransactionStatus.INTRANS
        assert caller.execute("SELECT name, current_setting('jit') FROM sure").fetchall() == [("cy", "on")]
        connection.rollback()
    assert database.rows("SELECT to_regclass('sure')") == [(None,)]


def test_temp_tables_are_used_where_allowed_and_do_not_pile_up(engine, database, emp):
    connection = database.connect(emp, **INDEXED)
    names(connection)
    held = temp_tables(database)
    assert bool(held) == (engine.name == "postgres")
    database.run("UPDATE emp SET id = id")
    names(connection)
    assert temp_tables(database) == held
    with pytest.raises(cqa.DataError):
        connection.execute("SELECT 1 / (id - 2) FROM emp")
    assert temp_tables(database) == 0
    assert names(connection) == ["cy"]
    connection.close()
    assert temp_tables(database) == 0


@pytest.mark.parametrize("stop", ["Ctrl-C", "cancel", "timeout"])
def test_stopping_a_query_stops_the_server_and_leaves_nothing(database, emp, stop):
    connection = database.connect(emp, **INDEXED)
    names(connection)
    if stop != "timeout":
        interrupt = {
            "Ctrl-C": lambda _: os.kill(os.getpid(), signal.SIGINT),
            "cancel": lambda _: connection.cancel(),
        }
        when_asleep(database, interrupt[stop])
    with pytest.raises(
        {"Ctrl-C": KeyboardInterrupt, "cancel": cqa.OperationalError, "timeout": cqa.Timeout}[stop]
    ):
        connection.using(timeout=0.3 if stop == "timeout" else None).execute(SLOW_QUERY)
    busy = "SELECT state FROM pg_stat_activity WHERE application_name = 'cqa' AND state <> 'idle'"
    assert (database.rows(busy), temp_tables(database)) == ([], 0)
    assert names(connection) == ["cy"]


def test_a_lost_connection_is_named(database, emp):
    connection = database.connect(emp, **INDEXED)
    watcher = when_asleep(database, lambda pid: database.run(f"SELECT pg_terminate_backend({pid}, 5000)"))
    with pytest.raises(cqa.OperationalError, match="was lost: terminating connection"):
        connection.execute(SLOW_QUERY)
    watcher.join()
    with pytest.raises(cqa.OperationalError, match="was lost"):
        names(connection)
