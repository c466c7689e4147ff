"""One psycopg connection, ours or the caller's, on which statements raise only cqa errors."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any, NamedTuple

import psycopg
from psycopg import generators
from psycopg.conninfo import conninfo_to_dict
from psycopg.pq import ExecStatus, PipelineStatus, TransactionStatus
from psycopg.pq.abc import PGresult
from psycopg.rows import tuple_row

from cqa.model.errors import InterfaceError, NotSupportedError, OperationalError
from cqa.model.results import Row
from cqa_postgres.addresses import for_libpq, spills_password
from cqa_postgres.errors import translated
from cqa_postgres.infinity import read_infinity
from cqa_sql import statement

_OLDEST_SERVER = 13
_PAGE_ROWS = 2000


class Field(NamedTuple):
    """A column as the server describes it."""

    name: str
    type_oid: int
    modifier: int


class Session:
    def __init__(self, connection: psycopg.Connection[Any], *, owned: bool) -> None:
        self.connection = connection
        self.owned = owned
        self.server_version = connection.info.server_version // 10_000

    @classmethod
    def open(cls, source: object) -> Session:
        if isinstance(source, psycopg.Connection):
            if source.closed:
                raise InterfaceError("the psycopg connection is closed")
            session = cls(source, owned=False)
        else:
            session = cls(_log_in(str(source)), owned=True)
        if session.server_version < _OLDEST_SERVER:
            session.close()
            raise NotSupportedError(
                f"the server is Postgres {session.server_version}, and cqa needs {_OLDEST_SERVER} or later"
            )
        return session

    @property
    def idle(self) -> bool:
        return self.connection.pgconn.transaction_status == TransactionStatus.IDLE

    def setting(self, name: str) -> str:
        """Read one of the settings that the server reports unasked."""
        with translated(self.connection):
            return self.connection.info.parameter_status(name) or ""

    def require_ready(self) -> None:
        connection = self.connection
        if connection.broken:
            raise OperationalError("the connection to Postgres was lost", hint="connect again")
        if connection.closed:
            raise InterfaceError("the psycopg connection is closed")
        status = connection.pgconn.transaction_status
        if status == TransactionStatus.INERROR:
            raise OperationalError("the transaction has failed earlier", hint="roll it back first")
        if status == TransactionStatus.ACTIVE or connection.pgconn.pipeline_status != PipelineStatus.OFF:
            raise InterfaceError("the psycopg connection is busy with another statement, or in a pipeline")

    @contextmanager
    def unmanaged(self) -> Iterator[None]:
        """Keep psycopg from opening a transaction of its own for the statements of the block."""
        if self.connection.autocommit or not self.idle:
            yield
            return
        self.connection.autocommit = True
        try:
            yield
        finally:
            if self.idle:
                self.connection.autocommit = False

    def cursor(self) -> psycopg.RawCursor[Row]:
        """Make a cursor that is free of the caller's factories, and to which % is no placeholder."""
        cursor = psycopg.RawCursor(self.connection, row_factory=tuple_row)
        read_infinity(cursor)
        return cursor

    def run(self, sql: str, parameters: Sequence[object] | None = None) -> list[Row]:
        """Run one or more statements, and return the rows of the last one that has any."""
        with translated(self.connection), self.cursor() as cursor:
            cursor.execute(sql, parameters, prepare=False)
            rows = cursor.fetchall() if cursor.description is not None else []
            while cursor.nextset():
                rows = cursor.fetchall() if cursor.description is not None else rows
            return rows

    def change(self, sql: str) -> int:
        """Run statements that return no rows. Tell the most rows that one of them wrote, or -1."""
        with translated(self.connection), self.cursor() as cursor:
            counts = [cursor.execute(sql, prepare=False).rowcount]
            while cursor.nextset():
                counts.append(cursor.rowcount)
            return max(counts)

    def ask(self, name: str, *parameters: object) -> list[Row]:
        """Run one of the catalog queries."""
        return self.run(statement(f"postgres/{name}"), parameters or None)

    def pages(self, sql: str) -> Iterator[list[Row]]:
        """Run a query, holding only a page of its rows at a time."""
        size = _PAGE_ROWS if psycopg.capabilities.has_stream_chunked() else 1
        with translated(self.connection), self.cursor() as cursor:
            stream: Any = cursor.stream(sql, size=size)
            with closing(stream):
                while page := list(islice(stream, _PAGE_ROWS)):
                    yield page

    def fields(self, sql: str, *, quote_sql: bool = False) -> list[Field]:
        """Have the server analyse a query without planning or running it."""
        with translated(self.connection, quoting=sql if quote_sql else None), self.connection.lock:
            self.connection.pgconn.send_prepare(b"", sql.encode(self.connection.info.encoding))
            self._reply()
            self.connection.pgconn.send_describe_prepared(b"")
            return self.fields_of(self._reply())

    def fields_of(self, result: PGresult) -> list[Field]:
        encoding = self.connection.info.encoding
        return [
            Field((result.fname(n) or b"").decode(encoding), result.ftype(n), result.fmod(n))
            for n in range(result.nfields)
        ]

    def _reply(self) -> PGresult:
        result: PGresult = self.connection.wait(generators.execute(self.connection.pgconn))[0]
        if result.status != ExecStatus.COMMAND_OK:
            raise psycopg.errors.error_from_result(result, self.connection.info.encoding)
        return result

    def interrupt(self) -> None:
        # A cancel request that finds the server idle could strike a later statement.
        if self.connection.pgconn.transaction_status == TransactionStatus.ACTIVE:
            self.connection.cancel_safe(timeout=5)

    def close(self) -> None:
        if self.owned:
            self.connection.close()


def _log_in(address: str) -> psycopg.Connection[Any]:
    """Connect. Errors are raised outside the handlers, since psycopg's own hold the password."""
    if spills_password(address) or not _is_well_formed(for_libpq(address)):
        raise OperationalError(
            "the address of the Postgres server is malformed",
            hint="write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with @ / ? % and spaces in the "
            "password as %40 %2F %3F %25 %20, or set PGPASSWORD",
        )
    try:
        return psycopg.connect(
            for_libpq(address),
            autocommit=True,
            prepare_threshold=None,
            client_encoding="utf8",
            fallback_application_name="cqa",
        )
    except (psycopg.Error, UnicodeError) as error:
        reason = " ".join(str(error).removeprefix("connection failed:").split())
    raise OperationalError(f"cannot connect to Postgres: {reason}")


def _is_well_formed(address: str) -> bool:
    try:
        conninfo_to_dict(address)
    except (psycopg.Error, UnicodeError):
        return False
    return True
