"""Logging in, privileges, and the promise that a query changes nothing."""

import logging
import traceback
import uuid
from contextlib import closing

import psycopg
import pytest

import cqa
from tests.engines import with_parameters
from tests.postgres.conftest import POSTGRES_ENGINES
from tests.postgres.helpers import answers, names

pytestmark = pytest.mark.skipif(not POSTGRES_ENGINES, reason="CQA_TEST_ENGINES leaves out Postgres")


@pytest.fixture(scope="module")
def guarded(private_server):
    """The socket folder of a server on which the role `guest` needs the password `right`."""
    rules = private_server.data / "pg_hba.conf"
    rules.write_text("local all guest scram-sha-256\n" + rules.read_text())
    with psycopg.connect(private_server.url, autocommit=True) as owner:
        owner.execute("CREATE ROLE guest LOGIN PASSWORD 'right'; SELECT pg_reload_conf()")
        # The server reads its files before it lets the next client in.
        psycopg.connect(private_server.url).close()
    return str(private_server.socket_folder)


@pytest.fixture
def stranger(database):
    """A role with no privilege on any table, and the address that acts as it."""
    role, [(schema,)] = f"stranger_{uuid.uuid4().hex}", database.rows("SELECT current_schema()")
    database.run(f"CREATE ROLE {role}; GRANT USAGE ON SCHEMA {schema} TO {role}")
    yield role, with_parameters(database.writable_source, options=f"-csearch_path={schema} -crole={role}")
    database.run(f"DROP OWNED BY {role}; DROP ROLE {role}")


@pytest.mark.parametrize(
    "address",
    [
        "postgresql://guest:right@/postgres?host={}",
        "postgres://guest:right@/postgres?host={}",
        "postgresql+psycopg://guest:right@/postgres?host={}",
        "user=guest password=right dbname=postgres host={}",
    ],
)
def test_each_form_of_address_logs_in(guarded, address):
    with cqa.connect(address.format(guarded)) as connection:
        assert answers(connection, "SELECT current_user") == [("guest",)]


def test_a_bare_url_takes_libpqs_environment(guarded, monkeypatch):
    for name, value in {
        "HOST": guarded,
        "USER": "guest",
        "PASSWORD": "right",
        "DATABASE": "postgres",
    }.items():
        monkeypatch.setenv(f"PG{name}", value)
    with cqa.connect("postgresql://") as connection:
        assert answers(connection, "SELECT current_user") == [("guest",)]


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("postgresql://guest:s3cret@/postgres?host={}", 'password authentication failed for user "guest"'),
        ("postgresql://guest@/postgres?host={}&password=s3cret", "password authentication failed"),
        ("user=guest password=s3cret host={}", "password authentication failed"),
        ("postgresql://postgres:s3cret@/nowhere?host={}", 'database "nowhere" does not exist'),
        ("postgresql://guest:s3cret@/postgres?host={}/empty", "No such file or directory"),
        ("postgresql://guest:s3cret%zz@/postgres?host={}", "malformed"),
        ("postgresql://guest:a@s3cret@/postgres?host={}", "malformed"),
        ("postgresql://guest:a/s3cret@/postgres?host={}", "malformed"),
        ("user=guest password=a s3cret host={}", "malformed"),
    ],
)
def test_a_refused_login_names_its_cause_and_not_the_password(guarded, caplog, address, cause):
    with (
        caplog.at_level(logging.DEBUG, "psycopg"),
        pytest.raises(cqa.OperationalError, match=cause) as raised,
    ):
        cqa.connect(address.format(guarded))
    assert raised.value.__context__ is None
    assert "s3cret" not in "".join(traceback.format_exception(raised.value)) + caplog.text


def test_a_missing_privilege_is_named_only_where_it_is_needed(database, emp, stranger):
    role, address = stranger
    database.run(f"""
        CREATE TABLE hidden (n int); ALTER TABLE hidden ADD CHECK (n > 0) NOT VALID;
        GRANT SELECT ON emp TO {role}""")
    with cqa.connect(address, emp) as connection:
        with pytest.raises(cqa.ProgrammingError, match="permission denied for table hidden"):
            connection.execute("SELECT n FROM hidden")
        assert names(connection) == ["cy"]
        database.run("CREATE TABLE cqa_constraints (name text, definition text)")
        with pytest.raises(cqa.ProgrammingError, match="permission denied for table cqa_constraints"):
            names(connection)


def test_row_security_decides_the_facts_of_each_query(database, emp, stranger):
    role, address = stranger
    database.run(f"""
        ALTER TABLE emp ENABLE ROW LEVEL SECURITY;
        CREATE POLICY p ON emp USING (name <> current_setting('app.hidden'));
        CREATE VIEW as_owner AS SELECT * FROM emp;
        GRANT SELECT ON emp, as_owner TO {role}""")
    with closing(psycopg.connect(address, autocommit=True)) as caller:
        caller.execute("SET default_transaction_read_only = on; SET app.hidden = 'ann'")
        connection = cqa.connect(caller, emp)
        assert names(connection) == ["bob", "cy"]
        caller.execute("SET app.hidden = 'cy'")
        assert names(connection) == []
        with pytest.raises(cqa.NotSupportedError, match="row security of its owner"):
            connection.execute("SELECT name FROM as_owner")


@pytest.mark.parametrize("constraints", [None, "KEY emp (id)"])
@pytest.mark.parametrize(
    "sql",
    [
        "SELECT wipe()",
        "SELECT wipe() FROM emp",
        "SELECT nextval('numbers')",
        "SELECT name, nextval('numbers') FROM emp",
        "WITH gone AS (DELETE FROM emp RETURNING name) SELECT name FROM gone",
        "SELECT name INTO copy FROM emp",
        "EXPLAIN ANALYZE DELETE FROM emp",
    ],
)
def test_a_query_cannot_write_even_as_the_owner(database, emp, constraints, sql):
    database.run("""
        CREATE SEQUENCE numbers;
        CREATE FUNCTION wipe() RETURNS int LANGUAGE sql AS 'DELETE FROM emp RETURNING 1'""")
    refused = pytest.raises((cqa.ProgrammingError, cqa.NotSupportedError), match=r"read-only|WIPE|NEXTVAL")
    with cqa.connect(database.writable_source, constraints) as connection, refused:
        connection.execute(sql)
    state = "SELECT count(*), nextval('numbers'), to_regclass('copy') FROM emp"
    assert database.rows(state) == [(3, 1, None)]


def test_a_failed_or_closed_connection_is_refused(emp, caller):
    connection = cqa.connect(caller, emp)
    with pytest.raises(psycopg.DataError):
        caller.execute("SELECT 1 / 0")
    with pytest.raises(cqa.OperationalError, match="roll it back"):
        names(connection)
    caller.close()
    with pytest.raises(cqa.InterfaceError, match="closed"):
        names(connection)


def test_copy_to_the_client_is_refused_and_the_connection_lives(database, emp):
    connection = database.connect(emp, read_only=False)
    with pytest.raises(cqa.NotSupportedError, match="STDOUT"):
        connection.execute("COPY emp TO STDOUT")
    assert names(connection) == ["cy"]
