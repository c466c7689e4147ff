"""The extremes of AVG in SQL, by Dinkelbach's method.

An average does not split by part. But whether some repair has an average below a given one does: each
part picks the option that pulls furthest below it. The repair so made gives the next average to beat.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from cqa.answers.ranges.grouped import Aggregate, in_group, own_keys
from cqa.engine.database import Database
from cqa.engine.text import aliased, any_of, commas, group_by, union_all

_STAGE = "bounds of averages"
_PICK = ("sum", "count", "was", "helps")


class _Goal(NamedTuple):
    """One end of one average."""

    aggregate: Aggregate
    is_low: bool
    type: str

    @property
    def name(self) -> str:
        return f"{self.aggregate.name}_{'low' if self.is_low else 'high'}"


def part_counts(averages: Sequence[Aggregate], *, may_vary: bool) -> list[str]:
    """Over a part's cells: how many values they hold. If that varies, the part is `_uneven`."""
    counts = [f"NULLIF(count{aggregate.value}, 0)" for aggregate in averages]
    listed = [f"NULLIF(max(count{a.value}), 0) AS {a.name}_count" for a in averages]
    varies = any_of(f"min({count}) <> max({count})" for count in counts if may_vary)
    return [*listed, f"({varies}) IS TRUE AS _uneven"]


def starts(average: Aggregate, type_: str, *, may_vary: bool) -> list[str]:
    """Over a group's parts: a number that the lowest average is not above, and likewise for the highest."""
    name, state, listed = average.name, average.state, []
    for end, own, other, extreme in (("low", "min", "max", "GREATEST"), ("high", "max", "min", "LEAST")):
        # That of the repair which takes the extreme sum from each part is close.
        start = _ratio(f"sum({state}_{own})", f"sum({name}_count)", type_)
        if may_vary:
            # A cell's count lies between 1 and its part's highest, so its average lies between these.
            total = f"CAST({state}_{other} AS {type_})"
            beyond = f"{other}({extreme}({total}, {total} / {name}_count))"
            start = f"CASE WHEN bool_or(_uneven) THEN {beyond} ELSE {start} END"
        listed.append(f"{start} AS {name}_{end}_start")
    return listed


def _ratio(total: str, count: str, type_: str) -> str:
    return f"CAST(CAST({total} AS {type_}) / {count} AS {type_})"


class Averages:
    def __init__(
        self,
        types: dict[Aggregate, str],
        keys: Sequence[str],
        cells: str | None,
        parts: list[str],
        db: Database,
    ) -> None:
        """`parts` come in pieces. Without `cells` none is uneven, and with them there is one piece."""
        self._goals = [
            _Goal(aggregate, is_low, db.dialect.ratio_type(type_))
            for aggregate, type_ in types.items()
            for is_low in (True, False)
        ]
        self._keys = list(keys)
        self._parts = parts
        self._db = db
        uneven = f"SELECT _part FROM {parts[0]} AS _parts WHERE _uneven"
        sql = f"SELECT * FROM {cells} AS _cells WHERE _part IN ({uneven})"
        self._cells = db.keep(_STAGE, sql, frozen=False) if cells and db.any(_STAGE, uneven) else None
        # The goals that the last round has moved. The others are final.
        self._moving = self._goals

    def joined_to(self, groups: str) -> str:
        """Return a FROM clause of the groups that are not hard, with both ends of each average."""
        first = [f"{goal.name}_start AS {goal.name}" for goal in self._goals]
        ratios = f"(SELECT {commas(self._keys, first)} FROM {groups} AS _groups WHERE NOT _hard)"
        while self._moving:
            ratios = self._db.keep(_STAGE, self._improved(ratios))
            flags = commas(f"bool_or({goal.name}_moved)" for goal in self._moving)
            [moved] = self._db.rows(_STAGE, f"SELECT {flags} FROM {ratios} AS _ratios")
            self._moving = list(compress(self._moving, moved))
        return self._with_ratios(groups, ratios)

    @property
    def _final(self) -> list[str]:
        return [goal.name for goal in self._goals if goal not in self._moving]

    def _with_ratios(self, relation: str, ratios: str) -> str:
        listed = commas(aliased(self._keys, own_keys(self._keys)), (goal.name for goal in self._goals))
        on = in_group(self._keys, self._db.dialect)
        return f"{relation} AS _rows JOIN (SELECT {listed} FROM {ratios} AS _ratios) AS _ratios ON {on}"

    def _pull(self, goal: _Goal, total: str, count: str, ratio: str) -> str:
        return ("" if goal.is_low else "-") + self._db.dialect.excess(total, count, ratio, goal.type)

    def _improved(self, ratios: str) -> str:
        listed = [*self._keys, *_least(self._final)]
        for goal in self._moving:
            ratio = _ratio(f"sum({goal.name}_sum)", f"sum({goal.name}_count)", goal.type)
            was = f"min({goal.name}_was)"
            listed.append(f"{'LEAST' if goal.is_low else 'GREATEST'}({was}, {ratio}) AS {goal.name}")
            listed.append(f"{ratio} {'<' if goal.is_low else '>'} {was} AS {goal.name}_moved")
        picks = [
            *(self._even_picks(piece, ratios) for piece in self._parts),
            *([self._uneven_picks(self._cells, ratios)] if self._cells else []),
        ]
        totals = union_all(map(self._totals, picks))
        return f"SELECT {commas(listed)} FROM ({totals}) AS _totals{group_by(self._keys)}"

    def _totals(self, picks: str) -> str:
        """Add up the picks that help."""
        listed = [*self._keys, *_least(self._final)]
        for goal in self._moving:
            total, count, was, helps = (f"{goal.name}_{field}" for field in _PICK)
            listed += [
                *_least([was]),
                *(f"sum(CASE WHEN {helps} THEN {c} END) AS {c}" for c in (total, count)),
            ]
        return f"SELECT {commas(listed)} FROM ({picks}) AS _picks{group_by(self._keys)}"

    def _even_picks(self, parts: str, ratios: str) -> str:
        """Among options with equally many values, the extreme sum is best whatever the average."""
        listed = [*self._keys, *self._final]
        for goal in self._moving:
            state = goal.aggregate.state
            best, count = f"{state}_{'min' if goal.is_low else 'max'}", f"{goal.aggregate.name}_count"
            listed += self._pick(goal, best, count, goal.name, f"_gap OR {state}_blank")
        return f"SELECT {commas(listed)} FROM {self._with_ratios(parts, ratios)} WHERE NOT _uneven"

    def _uneven_picks(self, cells: str, ratios: str) -> str:
        listed = [*self._keys, *_least(self._final)]
        for goal in self._moving:
            total, count = goal.aggregate.state, f"NULLIF(count{goal.aggregate.value}, 0)"
            pull = self._pull(goal, total, count, goal.name)
            optional = f"bit_or(_mask) <> -1 OR count({count}) < count(*)"
            total, count = (self._db.dialect.at_least(value, pull, "_mask") for value in (total, count))
            listed += self._pick(goal, total, count, f"min({goal.name})", optional)
        # A component can be an uneven part of one group and an even part of another.
        counts = [f"NULLIF(count{goal.aggregate.value}, 0)" for goal in self._goals if goal.is_low]
        uneven = any_of(f"min({count}) <> max({count})" for count in counts)
        source = self._with_ratios(cells, ratios)
        return f"SELECT {commas(listed)} FROM {source}{group_by([*self._keys, '_part'])} HAVING {uneven}"

    def _pick(self, goal: _Goal, total: str, count: str, was: str, optional: str) -> list[str]:
        helps = f"NOT ({optional}) OR {self._pull(goal, f'({total})', f'({count})', was)} <= 0"
        values = (f"({value})" for value in (total, count, was, helps))
        return aliased(values, (f"{goal.name}_{field}" for field in _PICK))


def _least(names: Sequence[str]) -> list[str]:
    """Carry through a grouping the columns that are the same in a whole group."""
    return [f"min({name}) AS {name}" for name in names]
