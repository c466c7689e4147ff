"""A streaming replica, whose snapshots do not list the transactions that still run."""

import psycopg
import pytest

import cqa
from tests.postgres.conftest import POSTGRES_ENGINES
from tests.postgres.helpers import names
from tests.postgres_server import NEWER, Server

pytestmark = pytest.mark.skipif(not POSTGRES_ENGINES, reason="CQA_TEST_ENGINES leaves out Postgres")


@pytest.fixture
def replica(private_server):
    server = Server(NEWER, primary=private_server)
    yield server.url
    server.stop()


def catch_up(primary, standby):
    [(position,)] = primary.execute("SELECT pg_current_wal_flush_lsn()")
    while not standby.execute("SELECT pg_last_wal_replay_lsn() >= %s", [position]).fetchone()[0]:
        standby.execute("SELECT pg_sleep(0.01)")


def test_a_commit_that_leaves_the_replicas_snapshot_the_same_is_noticed(private_server, replica):
    with (
        psycopg.connect(private_server.url, autocommit=True) as primary,
        psycopg.connect(private_server.url) as older,
        psycopg.connect(private_server.url) as writer,
        psycopg.connect(replica, autocommit=True) as standby,
        cqa.connect(replica, "KEY emp (id)") as connection,
    ):
        primary.execute("CREATE TABLE emp (id int, name text)")
        older.execute("INSERT INTO emp VALUES (9, 'zoe')")
        writer.execute("INSERT INTO emp VALUES (2, 'di')")
        primary.execute("INSERT INTO emp VALUES (1, 'ann'), (1, 'bob'), (2, 'cy')")
        catch_up(primary, standby)
        before = standby.execute("SELECT pg_current_snapshot()").fetchone()
        assert names(connection) == ["cy"]
        writer.commit()
        catch_up(primary, standby)
        assert standby.execute("SELECT pg_current_snapshot()").fetchone() == before
        assert names(connection) == []
        older.rollback()
        primary.execute("DROP TABLE emp")
