"""cqa's Adapter protocol on a Spark session."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from cqa.engine.adapter import Adapter, Column, Declared, FunctionKind, Result, Table
from cqa.engine.database import Database
from cqa.engine.parsing import parse_statement
from cqa.engine.resolving import resolve_tables
from cqa.model.errors import NotSupportedError, ProgrammingError, import_extra
from cqa.model.options import Limits
from cqa.model.results import Row
from cqa_spark.catalog import Catalog
from cqa_spark.cluster import Cluster
from cqa_spark.dialect import SparkDialect
from cqa_spark.functions import function_kind
from cqa_spark.pins import Pins
from cqa_spark.result import SparkResult


class SparkAdapter:
    has_scratch_space = False
    is_scratch = False
    survives_errors = True

    def __init__(self, cluster: Cluster, *, writable: bool) -> None:
        self.dialect = SparkDialect(
            case_sensitive=cluster.setting("spark.sql.caseSensitive").lower() == "true"
        )
        self.writable = writable
        self._cluster = cluster
        self._catalog = Catalog(cluster, self.dialect)
        self._pins = Pins(cluster, self._catalog, self._resolved)
        self._in_snapshot = False

    def atomic(self) -> AbstractContextManager[None]:
        # Without transactions the core puts one write in a block, and Spark commits a job whole.
        return nullcontext()

    @contextmanager
    def snapshot(self, *, verify: bool) -> Iterator[Hashable | None]:
        self._catalog.forget()
        self._in_snapshot = True
        try:
            yield None
            self._pins.require_unchanged()
        finally:
            self._in_snapshot = False
            self._pins.forget()
            self._catalog.forget()
            self._cluster.drop_all()

    def _pinned(self, sql: str, *, last: bool = False) -> str:
        return self._pins.applied(sql, last=last) if self._in_snapshot else sql

    def _resolved(self, view: Table) -> str | None:
        try:
            query = parse_statement(self.view_definition(view) or "", self.dialect, Limits())
            resolve_tables(query, Database(self), view)
            return self.dialect.render(query)
        except (NotSupportedError, ProgrammingError):
            return None

    def table(self, parts: Sequence[str], within: Table | None = None) -> Table | None:
        return self._catalog.table(parts, within)

    def table_names(self) -> list[str]:
        return self._catalog.table_names()

    def view_definition(self, view: Table) -> str | None:
        return self._catalog.view_definition(view)

    def declared(self) -> list[Declared]:
        # Spark's own catalog holds no constraints, and drops even NOT NULL from a table of files.
        return []

    def function_kinds(self, names: Sequence[str]) -> Mapping[str, FunctionKind]:
        return {name: kind for name in names if (kind := function_kind(self._cluster, name))}

    def identified(self, table: Table) -> tuple[str, str]:
        return self._pins.pin(table)

    def describe(self, sql: str) -> list[Column]:
        return self.dialect.columns(self._cluster.frame(sql).schema)

    def rows(self, sql: str) -> Iterator[Row]:
        return iter(self._cluster.rows(self._pinned(sql)))

    def keep(self, sql: str, *, frozen: bool) -> str:
        return self._cluster.kept(self._cluster.frame(self._pinned(sql)))

    def hold(self, sql: str) -> str:
        return self.keep(sql, frozen=True)

    def ship(self, columns: Mapping[str, Sequence[int | None]]) -> str:
        pyarrow = import_extra("pyarrow", "spark")
        table = pyarrow.table({name: pyarrow.array(values, "int64") for name, values in columns.items()})
        with self._cluster.working():
            frame = self._cluster.session.createDataFrame(table)
        return self._cluster.view(frame)

    def release(self, relation: str) -> None:
        self._cluster.drop(relation)

    def result(self, sql: str, names: Sequence[str]) -> Result:
        return SparkResult(self._cluster, self._cluster.frame(self._pinned(sql, last=True)), names)

    def write(self, sql: str) -> tuple[list[Column], Result | None, int]:
        statement = self._pinned(sql, last=True)
        # Afterwards it would be too late to start again, and the write itself may change the files.
        self._pins.require_unchanged()
        frame = self._cluster.frame(statement)
        columns = self.dialect.columns(frame.schema)
        return columns, SparkResult(self._cluster, frame, frame.columns) if columns else None, -1

    def stored_name(self, name: str) -> str:
        return name

    def copy_table(self, source: Adapter, table: Table, target: str) -> int:
        raise NotSupportedError("cqa does not copy files into Spark", hint="read them with spark.read")

    def commit(self) -> None:
        """Each statement has been committed already."""

    def rollback(self) -> None:
        """Each statement has been committed already."""

    def interrupt(self) -> None:
        self._cluster.interrupt()

    def close(self) -> None:
        self._cluster.close()
