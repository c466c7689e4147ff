"""Hold tables still between the statements of one answer, since Spark has no transactions.

A table is pinned when a statement of cqa's own first reads it, and later statements read the pin.
Plain Parquet is pinned as a list of files. Anything else may give other rows, or the same rows in
another order, each time it is read, and so is copied to the executors.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable
from typing import NamedTuple

from cqa.engine.adapter import SnapshotChanged, Table
from cqa.engine.text import commas, numbered
from cqa_spark import parquet
from cqa_spark.catalog import Catalog
from cqa_spark.cluster import Cluster
from cqa_spark.text import quoted, with_tables


class Pin(NamedTuple):
    view: str
    row_id: str  # its one column beside the table's


class Pins:
    def __init__(self, cluster: Cluster, catalog: Catalog, resolved: Callable[[Table], str | None]) -> None:
        """`resolved` gives a view's definition with the full name of each table in it, if it can."""
        self._cluster = cluster
        self._catalog = catalog
        self._resolved = resolved
        self._pins: dict[Table, Pin] = {}
        self._files: dict[Table, set[parquet.File]] = {}

    def pin(self, table: Table) -> Pin:
        if table not in self._pins:
            taken = {column.name.lower() for column in table.columns}
            row_id = next(name for n in itertools.count() if (name := f"_row{n}") not in taken)
            self._pins[table] = Pin(self._in_place(table, row_id) or self._copied(table, row_id), row_id)
        return self._pins[table]

    def applied(self, sql: str, *, last: bool = False) -> str:
        """Have a statement read pins. The `last` one of an answer needs none for what it reads once."""
        names: list[str] = []
        with_tables(sql, names.append)
        # Spark runs a WITH query anew for each use.
        may_repeat = bool(re.search(r"\bWITH\b", sql))

        def relation(name: str) -> str | None:
            if (table := self._catalog.by_sql.get(name)) is None:
                return None
            return self._relation(table, once=last and not may_repeat and names.count(name) == 1)

        return with_tables(sql, relation)

    def _relation(self, table: Table, *, once: bool) -> str | None:
        if table not in self._pins:
            if once and not self._pins:
                return None
            # A view must show the same rows as the pins of its tables.
            if table.is_view and (query := self._resolved(table)):
                pinned = self.applied(query, last=once)
                return None if pinned == query else _as_view(pinned, table)
            if once:
                return None
        pin = self.pin(table)
        return f"(SELECT * EXCEPT ({pin.row_id}) FROM {pin.view})"

    def require_unchanged(self) -> None:
        """Raise if the files behind a pin are not those that its rows were numbered by."""
        files, self._files = self._files, {}
        for table, before in files.items():
            now = set(self._listed(table.sql))
            # The pin of a folder has its own listing, and never sees a new file. A table's listing is shared.
            if not (before <= now if table in self._catalog.folders else before == now):
                raise SnapshotChanged

    def forget(self) -> None:
        self._pins.clear()
        self._files.clear()

    def _listed(self, relation: str) -> list[parquet.File]:
        return [parquet.File(*row) for row in self._cluster.rows(parquet.files_sql(relation))]

    def _in_place(self, table: Table, name: str) -> str | None:
        if not parquet.is_plain_parquet(self._cluster, table):
            return None
        listing = self._cluster.view(self._cluster.frame(f"SELECT *, _metadata FROM {table.sql}"))
        files = self._listed(listing)
        if (row_id := parquet.row_id(files)) is None:
            return None
        self._files[table] = set(files)
        # Unless a statement reads a field of _metadata, Spark counts all of them into the width of a row.
        # It then takes each column for a sliver of the files, and broadcasts large tables through the driver.
        with_ids = (
            f"SELECT * EXCEPT (_metadata), {row_id} AS {name} FROM {listing} WHERE _metadata.file_size > 0"
        )
        return self._cluster.view(self._cluster.frame(with_ids))

    def _copied(self, table: Table, name: str) -> str:
        with_ids = f"SELECT *, monotonically_increasing_id() AS {name} FROM {table.sql}"
        return self._cluster.kept(self._cluster.frame(with_ids))


def _as_view(query: str, view: Table) -> str:
    names = numbered("c", len(view.columns))
    listed = (f"CAST({n} AS {c.type}) AS {quoted(c.name)}" for n, c in zip(names, view.columns, strict=True))
    return f"(SELECT {commas(listed)} FROM ({query}) AS _view({commas(names)}))"
