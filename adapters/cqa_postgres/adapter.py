"""cqa's Adapter protocol on a Postgres connection."""

from __future__ import annotations

import itertools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from typing import Any

from cqa.engine.adapter import Adapter, Column, Declared, FunctionKind, Result, Table
from cqa.model.results import Row
from cqa_postgres import constraints, inline, loading, row_ids
from cqa_postgres.catalog import Catalog
from cqa_postgres.datatypes import DataTypes
from cqa_postgres.dialect import PostgresDialect
from cqa_postgres.errors import translated
from cqa_postgres.result import SpooledResult
from cqa_postgres.session import Session
from cqa_postgres.snapshots import Snapshot, State
from cqa_postgres.temp_tables import TempTables
from cqa_postgres.versions import Versions
from cqa_postgres.writing import atomic, pass_through


class PostgresAdapter:
    is_scratch = False
    survives_errors = True

    def __init__(self, session: Session, *, writable: bool) -> None:
        self.writable = writable
        self._session = session
        self._types = DataTypes(session)
        self.dialect = PostgresDialect(self._types.unsortable)
        self._catalog = Catalog(session, self._types)
        self._temp_tables = TempTables()
        self._versions = Versions()
        self._version: int | None = None
        self._snapshot: Snapshot | None = None
        self._uses_temp_tables = False
        self._has_written = False
        self._numbered: dict[Table, str] = {}

    def atomic(self) -> AbstractContextManager[None]:
        return atomic(self._session)

    @contextmanager
    def snapshot(self, *, verify: bool) -> Iterator[Hashable | None]:
        self._session.require_ready()
        snapshot = self._snapshot = Snapshot(self._session, self._catalog.require_unchanged, verify=verify)
        try:
            with snapshot.held() as state:
                yield self._enter(snapshot, state)
                self._leave(snapshot)
        except BaseException:
            self._release_everything()
            raise
        finally:
            self._snapshot = None
        self._temp_tables.committed()
        if snapshot.committed:
            self._versions.overlook(snapshot.committed)

    def _enter(self, snapshot: Snapshot, state: State) -> int | None:
        # A pooler announces a made-up process id, and may give the next transaction another process.
        is_direct = state.backend == self._session.connection.info.backend_pid
        self._uses_temp_tables = snapshot.own and state.may_create and is_direct
        self._has_written = state.has_written
        # On the caller's connection, temp tables go with the transaction that made them.
        lasts = self._session.owned or not self._uses_temp_tables
        sure = lasts and state.is_precise and not state.has_written
        if self._catalog.drifts or not sure or self._version is None:
            self._versions.expire()
        version = self._versions.at(state.horizon, (state.settings, snapshot.verify))
        if version != self._version:
            self._catalog.forget()
            while self._numbered:
                self.release(self._numbered.popitem()[1])
        self._version = version if sure else None
        return self._version

    def _leave(self, snapshot: Snapshot) -> None:
        if not self._session.owned:
            self._temp_tables = TempTables()
        elif self._uses_temp_tables:
            self._temp_tables.drop_released(snapshot)

    def _release_everything(self) -> None:
        self._version = None
        if self._session.owned:
            self._temp_tables.drop_all(self._session)
        else:
            self._temp_tables = TempTables()

    def _reading(self, sql: str | None = None) -> AbstractContextManager[object]:
        if self._snapshot is None:
            return self.snapshot(verify=False)
        if sql is not None:
            self._snapshot.prepare_for(sql)
        return nullcontext()

    def table(self, parts: Sequence[str], within: Table | None = None) -> Table | None:
        # The server writes a view's definition for the present search path, so `within` changes nothing.
        with self._reading():
            return self._catalog.table(parts)

    def table_names(self) -> list[str]:
        with self._reading():
            return [name for name in self._catalog.table_names() if not name.startswith("_cqa_")]

    def view_definition(self, view: Table) -> str | None:
        return self._catalog.view_definition(view)

    def declared(self) -> list[Declared]:
        with self._reading():
            return constraints.declared(self._session, has_written=self._has_written)

    def function_kinds(self, names: Sequence[str]) -> Mapping[str, FunctionKind]:
        with self._reading():
            return self._catalog.function_kinds(names)

    def identified(self, table: Table) -> tuple[str, str]:
        storage = self._catalog.storage(table)
        heaps = storage.heaps
        if heaps:
            row_id = row_ids.by_place(table, heaps, self._session.server_version)
            if not (self._snapshot and self._snapshot.verify):
                return table.sql, row_id
        else:
            row_id = row_ids.by_order(table, self.dialect)
        taken = {column.name for column in table.columns}
        number = next(name for n in itertools.count() if (name := f"_row{n}") not in taken)
        # OFFSET 0 hides the table's keys and NOT NULLs from the planner, which would take them on trust.
        query = f"SELECT *, {row_id} AS {number} FROM {table.sql} OFFSET 0"
        if heaps:
            return f"({query}) AS _stored", number
        if table not in self._numbered:
            kept = self.keep(query, frozen=True) if storage.shifts else self._temp_table(query)
            self._numbered[table] = kept or f"({query})"
        return f"{self._numbered[table]} AS _stored", number

    def describe(self, sql: str) -> list[Column]:
        with self._reading():
            return self._types.columns(self._session.fields(sql, quote_sql=True))

    def rows(self, sql: str) -> Iterator[Row]:
        with self._reading(sql):
            return iter(self._session.run(sql))

    def keep(self, sql: str, *, frozen: bool) -> str:
        written_out = inline.of_query if frozen else inline.of_query_if_small
        with self._reading(sql):
            return self._temp_table(sql) or written_out(sql, self._session, self._types)

    @property
    def has_scratch_space(self) -> bool:
        return self._uses_temp_tables and self._temp_tables.has_room

    def _temp_table(self, sql: str) -> str | None:
        if self._snapshot and self.has_scratch_space:
            return self._temp_tables.create(self._snapshot, sql)
        return None

    def hold(self, sql: str) -> str:
        return self.keep(sql, frozen=True)

    def ship(self, columns: Mapping[str, Sequence[int | None]]) -> str:
        relation = inline.of_numbers(columns)
        return self._temp_table(relation) or relation

    def release(self, relation: str) -> None:
        self._temp_tables.release(relation)

    def result(self, sql: str, names: Sequence[str]) -> Result:
        with self._reading(sql):
            columns = [Column(name, own.type) for name, own in zip(names, self.describe(sql), strict=True)]
            pages: Any = self._session.pages(sql)
            with closing(pages):
                return SpooledResult(pages, columns)

    def write(self, sql: str) -> tuple[list[Column], Result | None, int]:
        self._session.require_ready()
        self._version = None
        with self._snapshot.writing() if self._snapshot else nullcontext():
            return pass_through(sql, self._session, self._types)

    def stored_name(self, name: str) -> str:
        return loading.stored_name(name)

    def copy_table(self, source: Adapter, table: Table, target: str) -> int:
        self._version = None
        return loading.copy_table(self._session, source, table, target)

    def commit(self) -> None:
        with translated(self._session.connection):
            self._session.connection.commit()

    def rollback(self) -> None:
        with translated(self._session.connection):
            self._session.connection.rollback()

    def interrupt(self) -> None:
        self._session.interrupt()

    def close(self) -> None:
        # The server would drop the temp tables too, but only some time after this returns.
        self._release_everything()
        self._session.close()
