"""cqa's Adapter protocol on a DuckDB connection."""

from __future__ import annotations

import itertools
import re
import secrets
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress

import duckdb

from cqa.engine.adapter import Adapter, Column, Counted, Declared, FunctionKind, Result, Table
from cqa.model.errors import Error
from cqa.model.results import Row
from cqa_duckdb.catalog import Catalog
from cqa_duckdb.copying import copy_table
from cqa_duckdb.dialect import DuckDialect
from cqa_duckdb.errors import translated
from cqa_duckdb.result import DuckResult


class DuckAdapter:
    has_scratch_space = True

    def __init__(
        self, connection: duckdb.DuckDBPyConnection, *, writable: bool, owned: bool, private: bool
    ) -> None:
        """`private` says that nobody else can change the data, so that an index may outlive a query."""
        self.dialect = DuckDialect()
        self.writable = writable
        self.connection = connection
        self.survives_errors = True
        self._owned = owned
        self._private = private
        self._version = 0
        # Known to be outside a transaction, which saves asking.
        self._is_idle = False
        self._catalog = Catalog(connection, self.dialect)
        self._prefix = f"_cqa_{secrets.token_hex(4)}_"
        self._numbers = itertools.count(1)
        self._kept: set[str] = set()
        self._held: dict[str, duckdb.DuckDBPyRelation] = {}
        self._numbered: dict[Table, str] = {}

    @property
    def is_scratch(self) -> bool:
        path = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
        return next(self.rows(path))[0] is None

    @contextmanager
    def atomic(self) -> Iterator[None]:
        own = self._begin()
        try:
            self._changed()
            yield
            if own:
                self._commit()
        except BaseException as error:
            # After Ctrl-C the statement runs on in DuckDB's threads, and the rollback would wait for it.
            if isinstance(error, KeyboardInterrupt):
                self.interrupt()
            self._abandon(rollback=own)
            raise

    @contextmanager
    def snapshot(self, *, verify: bool) -> Iterator[Hashable | None]:
        own = self.survives_errors = self._begin()
        try:
            if not self._private:
                self._catalog.forget()
            yield self._version if self._private else None
            while self._numbered:
                self.release(self._numbered.popitem()[1])
            if own:
                self._commit()
        except BaseException:
            self._abandon(rollback=own)
            raise

    def _begin(self) -> bool:
        """Start a transaction unless there is one. Tell whether it did."""
        if self._in_transaction():
            return False
        self._is_idle = False
        self._run("BEGIN")
        return True

    def _commit(self) -> None:
        self._run("COMMIT")
        self._is_idle = self._owned

    def _in_transaction(self) -> bool:
        if self._is_idle:
            return False
        first, second = (list(self.rows("SELECT current_transaction_id()")) for _ in range(2))
        return first == second

    def _abandon(self, *, rollback: bool) -> None:
        self._changed()
        self._numbered.clear()
        self._held.clear()
        if rollback:
            with suppress(Error):
                self._run("ROLLBACK")
        with suppress(Error):
            for relation in list(self._kept):
                self.release(relation)

    def _changed(self) -> None:
        self._version += 1
        self._catalog.forget()

    def _run(self, sql: str) -> None:
        with translated():
            self.connection.execute(sql).fetchall()

    def table(self, parts: Sequence[str], within: Table | None = None) -> Table | None:
        with translated():
            return self._catalog.table(parts, within)

    def table_names(self) -> list[str]:
        with translated():
            return [name for name in self._catalog.table_names() if not name.startswith("_cqa_")]

    def view_definition(self, view: Table) -> str | None:
        with translated():
            return self._catalog.view_definition(view)

    def declared(self) -> list[Declared]:
        with translated():
            return self._catalog.declared()

    def function_kinds(self, names: Sequence[str]) -> Mapping[str, FunctionKind]:
        with translated():
            return self._catalog.function_kinds(names)

    def identified(self, table: Table) -> tuple[str, str]:
        names = {column.name.lower() for column in table.columns}
        if not table.is_view and "rowid" not in names:
            return table.sql, "rowid"
        number = next(name for n in itertools.count() if (name := f"_row{n}") not in names)
        order = ", ".join(self.dialect.identity(self.dialect.quote(c.name), c.type) for c in table.columns)
        # Sorted, so that a row has the same number in every snapshot of the same data.
        query = f"SELECT *, row_number() OVER (ORDER BY {order}) AS {number} FROM {table.sql}"
        if table not in self._numbered:
            self._numbered[table] = self.keep(query, frozen=True)
        return self._numbered[table], number

    def describe(self, sql: str) -> list[Column]:
        with translated(quote_sql=True):
            relation = self.connection.sql(sql)
            names = relation.columns
            # A relation renames a repeated column, and DESCRIBE does not.
            if any(
                re.search(r"_\d+$", name) and name.rpartition("_")[0].lower() in map(str.lower, names)
                for name in names
            ):
                names = [row[0] for row in self.connection.execute(f"DESCRIBE {sql}").fetchall()]
            return [Column(name, str(type_)) for name, type_ in zip(names, relation.types, strict=True)]

    def rows(self, sql: str) -> Iterator[Row]:
        with translated():
            return iter(self.connection.execute(sql).fetchall())

    def keep(self, sql: str, *, frozen: bool) -> str:
        name = Counted(f"{self._prefix}{next(self._numbers)}")
        [(name.size,)] = self.rows(f"CREATE TEMP TABLE {name} AS {sql}")
        self._kept.add(name)
        return name

    def hold(self, sql: str) -> str:
        # Quicker to fill than a table. A CALL runs at once, while a SELECT would be bound twice.
        with translated():
            rows = self.connection.sql(f"CALL system.main.query({self.dialect.string(sql)})")
        name = Counted(f"({rows.sql_query()})")
        [(name.size,)] = self.rows(f"SELECT count(*) FROM {name}")
        self._held[name] = rows
        return name

    def ship(self, columns: Mapping[str, Sequence[int | None]]) -> str:
        # One string for each column is far quicker to hand over than a list of Python numbers.
        texts = {name: ",".join(map(str, values)) for name, values in columns.items()}
        listed = (
            f"TRY_CAST(unnest(string_split('{text}', ',')) AS BIGINT) AS {name}"
            for name, text in texts.items()
        )
        return self.keep(
            f"SELECT {', '.join(listed)}{'' if any(texts.values()) else ' LIMIT 0'}", frozen=True
        )

    def release(self, relation: str) -> None:
        if self._held.pop(relation, None) is None:
            self._run(f"DROP TABLE IF EXISTS temp.main.{relation}")
            self._kept.discard(relation)

    def result(self, sql: str, names: Sequence[str]) -> Result:
        with translated():
            return DuckResult(self.connection.sql(sql).materialize(), names)

    def write(self, sql: str) -> tuple[list[Column], Result | None, int]:
        self._changed()
        self._is_idle = False
        with translated(quote_sql=True):
            cursor = self.connection.execute(sql)
            columns = [Column(column[0], str(column[1])) for column in cursor.description or []]
            rows = cursor.fetchall()
        if [column.name for column in columns] in ([], ["Count"], ["Success"]):
            return [], None, rows[0][0] if rows and columns[0].name == "Count" else -1
        cells = (
            ", ".join(
                f"CAST({self.dialect.literal(v)} AS {c.type})" for v, c in zip(row, columns, strict=True)
            )
            for row in rows or [(None,) * len(columns)]
        )
        query = f"FROM (VALUES {', '.join(f'({row})' for row in cells)}) LIMIT {len(rows)}"
        return columns, self.result(query, [column.name for column in columns]), len(rows)

    def stored_name(self, name: str) -> str:
        return name

    def copy_table(self, source: Adapter, table: Table, target: str) -> int:
        return copy_table(source, table, self, target)

    def commit(self) -> None:
        if self._in_transaction():
            # The rows that the transaction added get their lasting ids only now.
            self._changed()
            self._commit()

    def rollback(self) -> None:
        self._changed()
        # DuckDB has no quiet way to ask, once a failure has aborted the transaction.
        with suppress(Error):
            self._run("ROLLBACK")

    def interrupt(self) -> None:
        self.connection.interrupt()

    def close(self) -> None:
        if self._owned:
            self.connection.close()
        else:
            self._abandon(rollback=False)
