"""Move constraints onto saturated tables, so that they apply to derived rows too."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import replace

from cqa.conflicts.constraints import (
    Conjunction,
    Constraint,
    Grouping,
    Head,
    Obligation,
    Prohibition,
    Scan,
    column_names,
)
from cqa.conflicts.detection import Findings
from cqa.engine.adapter import Table
from cqa.engine.text import any_of
from cqa.model.statements import Statement
from cqa.rules.chase import Chase
from cqa.rules.invented import compared, invents, meeting, sort_conditions
from cqa.rules.saturated import Saturated
from cqa.rules.steps import with_companions


class Constraints:
    """`absent` has marks for the rows to leave out of each table."""

    def __init__(
        self, saturated: Saturated, chase: Chase, absent: dict[Table, str | None] | None = None
    ) -> None:
        self._saturated = saturated
        self._db = chase.db
        self._derived = chase.program.steps
        self._absent = absent or {}

    def moved(self, constraint: Constraint) -> list[Constraint]:
        if self._derived.keys().isdisjoint(constraint.tables):
            return [constraint]
        if isinstance(constraint, Grouping):
            splits = (
                constraint.values
                and not constraint.nulls_equal
                and self._saturated.invented(constraint.table)
            )
            return [
                self._grouping(part)
                for part in (constraint.by_value(self._db.dialect) if splits else [constraint])
            ]
        body, companions = self._body(constraint.body, constraint.statement)
        if isinstance(constraint, Prohibition):
            return [replace(constraint, body=body)]
        return list(self._obligations(constraint, body, companions))

    def require_comparable(self, findings: Findings) -> None:
        """Refuse a key or dependency that would equate an invented value with another."""
        for grouping in (c for c in findings.found if isinstance(c, Grouping)):
            own = column_names(grouping.table)[len(self._saturated.origin(grouping.table).columns) :]
            equated = [
                name
                for name in own
                if name in grouping.values or not (grouping.values or name in grouping.keys)
            ]
            if equated:
                members = findings.members(
                    grouping, [f"{any_of(f'{n} IS NOT NULL' for n in equated)} AS _invented"]
                )
                if self._db.any("invented values", f"SELECT 1 FROM ({members}) AS _members WHERE _invented"):
                    raise compared(grouping.statement)

    def _table(self, table: Table) -> Table:
        return self._saturated.table(table, self._absent.get(table))

    def _body(self, body: Conjunction, statement: Statement) -> tuple[Conjunction, dict[str, str]]:
        positions = {scan.table: self._saturated.invented(scan.table) for scan in body.scans}
        body, companions = with_companions(body, positions, self._db)
        body = replace(body, scans=tuple(scan._replace(table=self._table(scan.table)) for scan in body.scans))
        return self._checked(body, companions, statement, invents(body.others, companions)), companions

    def _checked(
        self, body: Conjunction, companions: dict[str, str], statement: Statement, hazards: list[str]
    ) -> Conjunction:
        conditions = sort_conditions(body.conditions, companions, self._db.dialect)
        safe = replace(body, conditions=conditions.safe)
        for hazard in meeting([*hazards, *conditions.hazards]):
            if self._db.any("invented values", safe.such_that(hazard).select(self._db.stored)):
                raise compared(statement)
        return safe.such_that(*conditions.risky)

    def _grouping(self, grouping: Grouping) -> Grouping:
        table, positions = self._table(grouping.table), self._saturated.invented(grouping.table)
        if not positions:
            return replace(grouping, table=table)
        names = column_names(table)
        companions = dict(
            zip((f"c{p}" for p in positions), names[len(grouping.table.columns) :], strict=True)
        )
        computed = invents(
            (sql for sql in (*grouping.keys, *grouping.values) if sql not in names), companions
        )
        rows = Conjunction((Scan(table, "_row", tuple(names)),), conditions=grouping.conditions)
        conditions = self._checked(rows, companions, grouping.statement, computed).conditions
        keys, values = (
            (*own, *filter(None, map(companions.get, own))) for own in (grouping.keys, grouping.values)
        )
        # The conditions still leave out the real NULLs.
        return Grouping(grouping.statement, table, keys, values, conditions, nulls_equal=True)

    def _obligations(
        self, obligation: Obligation, body: Conjunction, companions: dict[str, str]
    ) -> Iterator[Constraint]:
        """Make one for each choice of which of the values that it hands on are invented."""
        handed = list(dict.fromkeys(v for head in obligation.heads for _, v in head.fixed if v in companions))
        for choice in itertools.product((False, True), repeat=len(handed)):
            invented = {value: companions[value] for value in itertools.compress(handed, choice)}
            own = body.such_that(*(f"{companions[v]} IS {'NOT ' * (v in invented)}NULL" for v in handed))
            heads = tuple(filter(None, (self._head(head, invented) for head in obligation.heads)))
            yield (
                Obligation(obligation.statement, own, heads)
                if heads
                else Prohibition(obligation.statement, own)
            )

    def _head(self, head: Head, invented: dict[str, str]) -> Head | None:
        positions, fixed = self._saturated.invented(head.table), []
        for position, value in head.fixed:
            if value in invented:
                if position not in positions:
                    return None
                position, value = len(head.table.columns) + positions.index(position) + 1, invented[value]
            fixed.append((position, value))
        return Head(self._table(head.table), tuple(fixed))
