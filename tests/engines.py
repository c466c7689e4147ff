"""The database engines that the one test suite runs on.

An engine hands out fresh databases. A database is reached two ways: through the engine's own driver
(`run`, `rows`), which shows what is stored, and through cqa (`connect`).
"""

import os
import uuid
from contextlib import ExitStack, closing, contextmanager
from importlib.metadata import entry_points
from urllib.parse import quote, urlencode

import duckdb

import cqa
from tests.postgres_server import NEWER, OLDER, Server
from tests.spark_engine import SparkServer


class Database:
    """`source` is what a user would pass to `cqa.connect`; `driver` is a plain connection."""

    def __init__(self, source, driver, cleanup, writable_source=None):
        self.source = source
        self.writable_source = writable_source or source
        self.driver = driver
        self._cleanup = cleanup

    def run(self, script):
        self.driver.execute(script)

    def rows(self, sql, parameters=()):
        return self.execute(sql, parameters).fetchall()

    def execute(self, sql, parameters=()):
        return self.driver.execute(sql, list(parameters))

    def connect(self, constraints=None, **options):
        """Open a cqa connection, which is closed with the database."""
        if constraints:
            options["constraints"] = constraints
        source = self.source if options.get("read_only", True) else self.writable_source
        return self._cleanup.enter_context(closing(cqa.connect(source, **options)))


class PostgresDatabase(Database):
    def execute(self, sql, parameters=()):
        if not parameters:
            return self.driver.execute(sql)
        return self.driver.execute(sql.replace("%", "%%").replace("?", "%s"), list(parameters))


class Engine:
    name = adapter = None
    example_share = 1.0  # of the random examples
    average_places = 9  # to which an AVG is compared
    nulls_first_ascending = False  # where ORDER BY puts NULL unless told
    nulls_first_descending = False

    @contextmanager
    def database(self, setup=""):
        """A database that holds only what `setup` creates, and is gone after the block."""
        with ExitStack() as cleanup:
            database = self._create(cleanup)
            if setup:
                database.run(setup)
            yield database

    def _create(self, cleanup):
        raise NotImplementedError

    def speaks(self, database, query):
        """Whether a random query is in the engine's dialect of SQL."""
        return True

    def stop(self):
        """Release whatever outlives a single database."""


class DuckDB(Engine):
    name = adapter = "duckdb"

    def _create(self, cleanup):
        driver = cleanup.enter_context(duckdb.connect(":memory:"))
        return Database(driver, driver, cleanup)


class Postgres(Engine):
    name = adapter = "postgres"
    example_share = 0.3
    nulls_first_descending = True
    version = OLDER

    def __init__(self):
        self._url = os.environ.get("CQA_TEST_POSTGRES")
        self._server = None
        self._urls = None
        self._own_name = f"cqa_test_{uuid.uuid4().hex}"

    def server_url(self):
        """The server of this run, started on first use."""
        if not self._url:
            self._server = Server(self.version)
            self._url = self._server.url
        return self._url

    def use_server(self, url):
        self._url = url

    def _prepare(self, name):
        """Return the URLs of the role that sets tables up, and of the one that cqa queries them as.

        `check` sees the constraints of every schema, so each process needs a database to itself.
        """
        with _postgres_driver(self.server_url()) as server:
            server.execute(f"CREATE DATABASE {name}")
        return (with_parameters(self.server_url(), dbname=name),) * 2

    def _create(self, cleanup):
        self._urls = self._urls or self._prepare(self._own_name)
        schema = f"test_{uuid.uuid4().hex}"
        owner, user = (with_parameters(url, options=f"-csearch_path={schema}") for url in self._urls)
        driver = cleanup.enter_context(_postgres_driver(owner))
        # A lock that cqa left behind should fail the test, not hang the DROP.
        driver.execute(f"SET lock_timeout = '20s'; SET synchronous_commit = off; CREATE SCHEMA {schema}")
        cleanup.callback(driver.execute, f"DROP SCHEMA {schema} CASCADE")
        return PostgresDatabase(user, driver, cleanup, writable_source=owner)

    def stop(self):
        if self._server is not None:
            self._server.stop()
            self._server = self._url = None
        elif self._urls:
            with _postgres_driver(self._url) as server:
                server.execute(f"DROP DATABASE {self._own_name} WITH (FORCE)")
                server.execute(f"DROP ROLE IF EXISTS {self._own_name}")
        self._urls = None


class PostgresReader(Postgres):
    """As on a replica: the role has only SELECT, no TEMP, and read-only transactions."""

    name = "postgres-reader"
    example_share = 0.1
    version = NEWER

    def _prepare(self, name):
        owner, _ = super()._prepare(name)
        with _postgres_driver(owner) as driver:
            driver.execute(f"""
                CREATE ROLE {name} LOGIN PASSWORD '{name}';
                ALTER ROLE {name} SET default_transaction_read_only = on;
                REVOKE TEMP ON DATABASE {name} FROM PUBLIC;
                ALTER DEFAULT PRIVILEGES GRANT USAGE ON SCHEMAS TO {name};
                ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO {name}""")
        return owner, with_parameters(owner, user=name, password=name)


class Spark(Engine):
    name = adapter = "spark"
    example_share = 0.1
    average_places = 6  # Spark's AVG of a DECIMAL(6, 2) has no more
    nulls_first_ascending = True

    def __init__(self):
        self.server = SparkServer()

    def _create(self, cleanup):
        driver = self.server.driver(cleanup)
        return Database(driver.session, driver, cleanup)

    def speaks(self, database, query):
        return database.driver.can_run(query.sql, query.parameters)

    def stop(self):
        self.server.stop()


def with_parameters(url, **parameters):
    """Add parameters to a Postgres URL. They override what it says before them."""
    return f"{url}{'&' if '?' in url else '?'}{urlencode(parameters, quote_via=quote)}"


def _postgres_driver(url):
    import psycopg

    return psycopg.connect(url, autocommit=True, prepare_threshold=None)


ENGINES = {engine.name: engine for engine in (DuckDB(), Postgres(), PostgresReader(), Spark())}


def selected_engines():
    """The names in CQA_TEST_ENGINES whose adapter is installed. Spark needs Java, so it must be named."""
    names = os.environ.get("CQA_TEST_ENGINES", "duckdb,postgres,postgres-reader").replace(",", " ").split()
    if unknown := [name for name in names if name not in ENGINES]:
        raise ValueError(f"CQA_TEST_ENGINES names {', '.join(unknown)}; the engines are {', '.join(ENGINES)}")
    installed = entry_points(group="cqa.adapters").names
    return [name for name in names if ENGINES[name].adapter in installed]
