"""These tests run as the owner of the tables, and as a role that can only read them."""

from contextlib import closing
from functools import partial

import psycopg
import pytest

import cqa_postgres
from cqa.model.reading import ReadOptions
from tests.engines import ENGINES, selected_engines
from tests.postgres_server import NEWER, Server

POSTGRES_ENGINES = [name for name in selected_engines() if ENGINES[name].adapter == "postgres"]


@pytest.fixture(scope="session", params=POSTGRES_ENGINES)
def engine(request):
    return ENGINES[request.param]


@pytest.fixture(scope="session")
def private_server():
    """A server on which only the test writes, and which it may reconfigure."""
    server = Server(NEWER)
    with psycopg.connect(server.url, autocommit=True) as owner:
        owner.execute("ALTER SYSTEM SET autovacuum = off")
        owner.execute("SELECT pg_reload_conf()")
    yield server
    server.stop()


@pytest.fixture
def database(engine, database):
    """Many queries here can be rewritten into one statement, so the reader takes the way of the index."""
    if engine.name == "postgres-reader":
        database.connect = partial(database.connect, backend="enumerate")
    return database


@pytest.fixture
def adapter(database):
    with closing(cqa_postgres.connect(database.source, read_only=True, read=ReadOptions())) as opened:
        yield opened


@pytest.fixture
def caller(database):
    """A connection as an application holds it: not in autocommit."""
    with closing(psycopg.connect(database.source)) as connection:
        yield connection


@pytest.fixture
def emp(database):
    """Under KEY emp (id), only cy and the two departments are certain."""
    database.run("""
        CREATE TABLE emp (id int, name text, dept text);
        INSERT INTO emp VALUES (1, 'ann', 'ops'), (1, 'bob', 'ops'), (2, 'cy', 'hr')""")
    return "KEY emp (id)"
