"""Points for any group: the prover picks repairs, and SQL computes the aggregates on their rows."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from cqa.answers.flows import Flow
from cqa.answers.lineage import fetch_lineage, formulas, prover_for
from cqa.answers.marks import Mark
from cqa.answers.ranges.grouped import Aggregate, Grouped, own_keys
from cqa.answers.ranges.witnesses import Operands, Truths, Witnesses
from cqa.engine.text import aliased, commas, group_by, union_all
from cqa.model.budget import checkpoint
from cqa.model.errors import NotSupportedError
from cqa.repairs.index import Index

# Up to here, going through all of a group's outcomes is quicker than searching for each extreme.
_FEW_OUTCOMES = 32


class ChosenRows(NamedTuple):
    """Some groups, and their rows. Both have the column _group."""

    groups: str  # with `own_keys`
    flow: Flow
    mark: Mark


class LineagePoints:
    def __init__(self, grouped: Grouped, rows: ChosenRows, index: Index, *, whole: bool = True) -> None:
        """Unless `whole`, the rows are only a part of each group."""
        self.prover = prover_for(index)
        self._grouped = grouped
        self._index = index
        self._db = db = index.db
        self._groups, flow, mark = rows
        self._is_total = whole and not grouped.keys
        outputs = ["_group", *grouped.inputs]
        self._sure = db.keep(
            "sure rows of the groups", flow.such_that(mark.sure).select(outputs), frozen=False
        )
        outputs += [f"{db.dialect.serial()} AS _row", f"{mark.lineage} AS _lineage"]
        self._doubtful = db.keep(
            "doubtful rows of the groups", flow.such_that(f"NOT {mark.sure}").select(outputs)
        )
        # For each group: its distinct lineages, and the rows that have each.
        self._rows: dict[int, dict[str, list[int]]] = {
            g: defaultdict(list)
            for (g,) in db.rows("groups", f"SELECT _group FROM {self._groups} AS _groups")
        }
        for group, row, lineage in fetch_lineage(
            index, f"SELECT _group, _row, _lineage FROM {self._doubtful} AS _doubtful"
        ):
            self._rows[group][lineage].append(row)
        self._has_sure = {
            group for (group,) in db.rows("groups", f"SELECT DISTINCT _group FROM {self._sure} AS _sure")
        }
        self._chosen: dict[int, Iterable[Truths]] = {}
        # The groups that have their extremes only.
        self.partial: list[int] = []

    def choose(self, *, extremes_suffice: bool) -> None:
        """Pick the repairs for every group."""
        with self._db.step("proof") as step:
            for group in self._rows:
                if not extremes_suffice:
                    self.exhaust(group)
                elif not self._list_outcomes(group, _FEW_OUTCOMES):
                    self.partial.append(group)
            step.rows = len(self._rows)
        operands = (
            [self._operands(aggregate) for aggregate in self._grouped.aggregates] if self.partial else []
        )
        with self._db.step("extremes") as step:
            for group in self.partial:
                returned = group in self._has_sure or self._is_total
                witnesses = Witnesses(
                    self.prover, formulas(self._index, self._rows[group]), always_returned=returned
                )
                self._chosen[group] = witnesses.extremes([by_group[group] for by_group in operands])
            step.rows = len(self.partial)

    def exhaust(self, group: int) -> None:
        limits = self._index.options.limits
        if not self._list_outcomes(group, limits.repairs):
            raise limits.exceeded(
                "repairs",
                "this aggregate expression or HAVING must be tried on each repair of a group, "
                "and one group has too many",
                "select COUNT, SUM, MIN, MAX or AVG by itself, group more finely, use --semantics iar",
            )

    def _list_outcomes(self, group: int, at_most: int) -> bool:
        checkpoint()
        outcomes = self.prover.outcomes(formulas(self._index, self._rows[group]), at_most)
        self._chosen[group] = outcomes or ()
        return outcomes is not None

    def _operands(self, aggregate: Aggregate) -> dict[int, Operands]:
        db, column, adds = self._db, aggregate.value, aggregate.kind in ("sum", "avg")
        wanted = f"_group IN (SELECT _wanted FROM {db.ship({'_wanted': self.partial})} AS _wanted_groups)"
        value = (
            column
            if adds
            else "1"
            if aggregate.kind == "count"
            else f"dense_rank() OVER (PARTITION BY _group ORDER BY {column})"
        )
        counted = db.dialect.is_counted(column)
        sql = f"SELECT _row, {value} FROM {self._doubtful} AS _doubtful WHERE {counted} AND {wanted}"
        if aggregate.kind == "count distinct":
            equal = f"_sure._group = _doubtful._group AND _sure.{column} = _doubtful.{column}"
            sql += f" AND NOT EXISTS (SELECT 1 FROM {self._sure} AS _sure WHERE {equal})"
        values = {row: _exactly(value) for row, value in db.rows("operands", sql)}
        listed = f"_group, count({column}), {f'sum({column})' if adds else 0}"
        sql = f"SELECT {listed} FROM {self._sure} AS _sure WHERE {wanted} GROUP BY _group"
        sure = {group: (count, _exactly(total or 0)) for group, count, total in db.rows("operands", sql)}
        return {
            group: Operands(
                aggregate.kind,
                [
                    (n, values[row])
                    for n, rows in enumerate(self._rows[group].values())
                    for row in rows
                    if row in values
                ],
                *sure.get(group, (0, Fraction(0))),
            )
            for group in self.partial
        }

    def points(self, calls: Mapping[str, str]) -> str:
        """Select some aggregates in each chosen repair of each group, with the group's number last."""
        grouped = self._grouped
        repairs, members = self._shipped()
        inputs = commas(["_point"], grouped.inputs)
        rows = union_all(
            [
                f"SELECT {inputs} FROM {self._sure} AS _sure JOIN {repairs} AS _repairs ON _group = _owner",
                f"SELECT {inputs} FROM {self._doubtful} AS _doubtful "
                f"JOIN {members} AS _members ON _row = _member",
            ]
        )
        valued = commas(["_point AS _valued"], aliased(calls.values(), calls))
        values = f"SELECT {valued} FROM ({rows}) AS _rows{group_by(['_point'])}"
        source = (
            f"{repairs} AS _repairs JOIN {self._groups} AS _groups ON _group = _owner "
            f"LEFT JOIN ({values}) AS _values ON _point = _valued"
        )
        if not self._is_total:
            keys = aliased(own_keys(grouped.keys), grouped.keys)
            return f"SELECT {commas(keys, calls, ['_valued IS NOT NULL AS _exists', '_group'])} FROM {source}"
        # With no GROUP BY, the aggregates have a value over no rows too.
        over_none = commas((f"{sql} AS _empty{name}" for name, sql in calls.items()), ["count(*) AS _none"])
        empty = f"SELECT {over_none} FROM {self._doubtful} AS _doubtful WHERE FALSE"
        listed = [f"CASE WHEN _valued IS NULL THEN _empty{name} ELSE {name} END AS {name}" for name in calls]
        listed += ["TRUE AS _exists", "_group"]
        return f"SELECT {commas(listed)} FROM {source} CROSS JOIN ({empty}) AS _empty"

    def _shipped(self) -> tuple[str, str]:
        """Ship each point with its group, and the doubtful rows of each point."""
        limits = self._index.options.limits
        owners: list[int] = []
        points: list[int] = []
        members: list[int] = []
        for group, repairs in self._chosen.items():
            for truths in repairs:
                rows = [
                    row
                    for held, own in zip(truths, self._rows[group].values(), strict=True)
                    if held
                    for row in own
                ]
                members += rows
                points += [len(owners)] * len(rows)
                owners.append(group)
            if len(members) > limits.conflicts:
                raise limits.exceeded(
                    "conflicts", "the groups' repairs hold too many doubtful rows", "narrow the query"
                )
        return self._db.ship({"_point": range(len(owners)), "_owner": owners}), self._db.ship(
            {"_point": points, "_member": members}
        )


def _exactly(value: Any) -> Fraction:
    if isinstance(value, float) and not math.isfinite(value):
        raise NotSupportedError(f"a sum that holds {value} has no range", hint="filter such values out")
    try:
        return Fraction(value)
    except (TypeError, ValueError, OverflowError):
        raise NotSupportedError(
            f"cannot bound a sum of values such as {value!r}", hint="convert them to numbers"
        ) from None
