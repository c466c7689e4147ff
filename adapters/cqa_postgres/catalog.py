"""Tables, views and functions, from the catalog of Postgres."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cqa.engine.adapter import FunctionKind, SnapshotChanged, Table
from cqa.model.errors import NotSupportedError
from cqa_postgres.datatypes import DataTypes
from cqa_postgres.dialect import quoted
from cqa_postgres.session import Field, Session

# Constraint text has no syntax for a table without its children, so it gives this as the database.
ONLY = "ONLY"
_TABLE_KINDS = ("r", "p", "m", "v", "f")
_GRAVEST_FIRST: tuple[FunctionKind, ...] = ("opaque", "volatile", "aggregate")


class _Source(NamedTuple):
    """A row of sources.sql."""

    oid: int
    kind: str
    has_row_security: bool
    as_other_role: bool
    volatility: str | None


class _Kin(NamedTuple):
    """A row of kin.sql."""

    oid: int
    schema: str
    name: str
    is_below: bool
    is_above: bool


@dataclass(frozen=True)
class Storage:
    """Where the rows of a table come from."""

    oid: int
    sources: tuple[_Source, ...]

    @property
    def heaps(self) -> list[int] | None:
        """List the tables that hold the rows, unless some rows have no place of their own."""
        if any(source.kind in ("v", "f") for source in self.sources):
            return None
        return sorted({source.oid for source in self.sources})

    @property
    def shifts(self) -> bool:
        """Two scans under one snapshot may give different rows."""
        return any(source.kind not in "rpmv" or source.volatility == "v" for source in self.sources)

    @property
    def drifts(self) -> bool:
        """The rows may change although no transaction wrote."""
        return self.shifts or any(s.has_row_security or s.volatility == "s" for s in self.sources)


class Catalog:
    """What it has read holds for one version of the data."""

    def __init__(self, session: Session, types: DataTypes) -> None:
        self._session = session
        self._types = types
        self._storage: dict[Table, Storage] = {}
        # Row security or a stable function may give a table other rows next time.
        self.drifts = False

    def forget(self) -> None:
        self._storage.clear()
        self._types.forget()
        self.drifts = False

    def table(self, parts: Sequence[str]) -> Table | None:
        if len(parts) == 3 and parts[0] == ONLY:
            whole = self.table(parts[1:])
            return whole and (whole.only or whole)
        if len(parts) > 3 or not all(parts) or (len(parts) == 3 and parts[0] != self._database()):
            return None
        found = self._session.ask("relation", quoted(*parts))
        for oid, kind, schema, name, is_visible, has_row_security, has_kin in found:
            if kind is None:
                raise SnapshotChanged
            if kind in _TABLE_KINDS:
                fields = [Field(*row) for row in self._session.ask("columns", oid)]
                shown = name if is_visible else f"{schema}.{name}"
                table = Table(
                    quoted(schema, name), shown, tuple(self._types.columns(fields)), kind == "v", (schema,)
                )
                return self._noted(table, _Source(oid, kind, has_row_security, False, None), has_kin=has_kin)
        return None

    def _database(self) -> str:
        return str(self._session.run("SELECT current_database()")[0][0])

    def _noted(self, table: Table, own: _Source, *, has_kin: bool) -> Table:
        oid = own.oid
        # Most tables are their own only source, and asking takes longer than many a query.
        sources = self._session.ask("sources", oid) if has_kin or table.is_view else [own]
        storage = Storage(oid, tuple(_Source(*row) for row in sources))
        self.drifts |= storage.drifts
        if has_kin:
            table = _with_kin(table, oid, [_Kin(*row) for row in self._session.ask("kin", oid)])
        if table.only:
            self._storage[table.only] = Storage(oid, tuple(s for s in storage.sources if s.oid == oid))
        self._storage[table] = storage
        return table

    def storage(self, table: Table) -> Storage:
        return self._storage[table]

    def require_unchanged(self) -> None:
        """TRUNCATE, VACUUM FULL and the like move or remove rows even for an older snapshot."""
        oids = {source.oid for storage in self._storage.values() for source in storage.sources}
        if oids and self._session.ask("rewritten", list(oids))[0][0]:
            raise SnapshotChanged

    def table_names(self) -> list[str]:
        return [name for (name,) in self._session.ask("table_names")]

    def view_definition(self, view: Table) -> str | None:
        storage = self._storage[view]
        if any(source.has_row_security and source.as_other_role for source in storage.sources):
            raise NotSupportedError(
                f"the view {view.name} reads a table under the row security of its owner, "
                "so its definition would give this role other rows",
                hint="query its tables, or name the view in a constraint to take its rows as facts",
            )
        definition: str | None = self._session.run("SELECT pg_get_viewdef($1::oid)", [storage.oid])[0][0]
        return definition

    def function_kinds(self, names: Sequence[str]) -> dict[str, FunctionKind]:
        found = set(self._session.ask("functions", list(names)))
        return {name: kind for name in names for kind in reversed(_GRAVEST_FIRST) if (name, kind) in found}


def _with_kin(table: Table, oid: int, kin: Sequence[_Kin]) -> Table:
    others = [relative for relative in kin if relative.oid != oid]
    below = [quoted(relative.schema, relative.name) for relative in kin if relative.is_below]
    overlaps = {quoted(relative.schema, relative.name) for relative in others} | {
        f"ONLY {sql}" for sql in below
    }
    table = replace(table, overlaps=frozenset(overlaps))
    if len(below) == 1:
        return table
    above = frozenset(quoted(relative.schema, relative.name) for relative in kin if relative.is_above)
    return replace(
        table, only=replace(table, sql=f"ONLY {table.sql}", name=f"ONLY {table.name}", overlaps=above)
    )
