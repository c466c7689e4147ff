"""Extremes found in SQL, for the groups that fall into parts with a few options each."""

from __future__ import annotations

from cqa.answers.flows import Flow
from cqa.answers.marks import Mark
from cqa.answers.ranges import cells
from cqa.answers.ranges.averages import Averages, part_counts, starts
from cqa.answers.ranges.grouped import Grouped
from cqa.answers.ranges.parts import group_bounds, part_bounds
from cqa.engine.database import Database
from cqa.engine.text import aliased, any_of, commas, group_by, union_all

# In a group of fewer parts, the prover is quicker with all of them than with a round trip for some.
MANY_PARTS = 50


class SqlExtremes:
    def __init__(
        self, grouped: Grouped, flow: Flow, mark: Mark, types: dict[str, str], db: Database, sure: Flow | None
    ) -> None:
        """With `sure`, the rows that are always there, each of the others is known to be a cell by itself."""
        self._aggregates = grouped.aggregates
        self._keys = grouped.keys
        self._types = types
        self._db = db
        self._averages = {a: types[a.name] for a in grouped.aggregates if a.kind == "avg"}
        self._cells: str | None = None
        if sure:
            sources = [
                f"({cells.sure_cells(grouped, sure)})",
                f"({cells.row_cells(grouped, flow, mark, db.dialect)})",
            ]
        else:
            self._cells = self._shared("cells of each group", cells.merged_cells(grouped, flow, mark))
            sources = [self._cells]
        # Kept apart, so that single rows are not widened to the type of a sum.
        self._pieces = [self._shared("parts of each group", self._parts_of(source)) for source in sources]
        self.parts = f"({union_all(f'SELECT * FROM {piece} AS _piece' for piece in self._pieces)})"
        self._groups = self._groups_of(self.parts)

    def _shared(self, stage: str, sql: str) -> str:
        """Only averages read a stage more than once."""
        return self._db.keep(stage, sql, frozen=False) if self._averages else f"({sql})"

    def hard_groups(self, condition: str = "TRUE") -> str:
        """Select the keys of the groups that this method cannot settle.

        `condition` may ask for `_seen`, the mask of the repairs that have the group, and whether the group
        is `_divisible`, as it has many parts and their bounds add up.
        """
        listed = commas(self._keys, ["1 AS _one"])
        return f"SELECT {listed} FROM {self._groups} AS _groups WHERE _hard AND ({condition})"

    def settle(self, parts: str) -> None:
        """Take in new parts for some of the hard groups."""
        settled = self._groups_of(f"({parts})")
        same = self._db.dialect.all_same((f"_settled.{key}", f"_groups.{key}") for key in self._keys)
        is_new = f"EXISTS (SELECT 1 FROM {settled} AS _settled WHERE {same})"
        others = f"SELECT * FROM {self._groups} AS _groups WHERE NOT {is_new}"
        self._groups = f"({others} UNION ALL SELECT * FROM {settled} AS _settled)"

    def points(self) -> str:
        """Select four points for each other group: NULL where it can be, the lows, the highs, and no rows."""
        source = f"{self._groups} AS _groups"
        if self._averages:
            averages = Averages(self._averages, self._keys, self._cells, self._pieces, self._db)
            source = averages.joined_to(self._groups)
        values = [
            f"CAST(CASE WHEN _point = 0 AND {a.name}_null THEN NULL WHEN _point = 2 THEN {a.name}_high "
            f"ELSE {a.name}_low END AS {self._types[a.name]}) AS {a.name}"
            for a in self._aggregates
        ]
        listed = commas(self._keys, values, ["NOT (_point = 3 AND _can_vanish) AS _exists"])
        four = self._db.dialect.values(["0", "1", "2", "3"], "_points", "_point")
        # Most groups need only two of them.
        nulls = any_of(f"{a.name}_null" for a in self._aggregates)
        needed = f"CASE _point WHEN 0 THEN {nulls} WHEN 3 THEN _can_vanish ELSE TRUE END"
        return f"SELECT {listed} FROM {source} CROSS JOIN {four} WHERE NOT _hard AND {needed}"

    def _parts_of(self, source: str) -> str:
        dialect = self._db.dialect
        # Sums do not grow part by part once one of them is infinite or not a number.
        unbounded = any_of(
            f"NOT max(abs(sum{a.value})) < {dialect.literal(float('inf'))}"
            for a in self._aggregates
            if a.kind in ("sum", "avg") and dialect.kind(self._types[f"sum{a.value}"]) == "float"
        )
        hard = [f"_part = {cells.INEXACT}", unbounded, *[cells.OVERLAP] * bool(self._cells)]
        bounds = part_bounds(self._aggregates)
        listed = [
            f"(_part IS NOT NULL AND ({any_of(hard)})) IS TRUE AS _hard",
            f"({unbounded}) IS TRUE AS _unbounded",
            "bit_or(_mask) AS _seen",
            "bit_or(_mask) <> -1 AS _gap",
            *aliased(bounds.values(), bounds),
            *(part_counts(list(self._averages), may_vary=bool(self._cells)) if self._averages else []),
        ]
        keys = [*self._keys, "_part"]
        return f"SELECT {commas(keys, listed)} FROM {source} AS _cells{group_by(keys)}"

    def _groups_of(self, parts: str) -> str:
        is_grouped = bool(self._keys)
        divisible = "FALSE" if self._averages else f"count(*) >= {MANY_PARTS} AND NOT bool_or(_unbounded)"
        listed = [
            "COALESCE(bool_or(_hard), FALSE) AS _hard",
            f"{'bool_and(_gap)' if is_grouped else 'FALSE'} AS _can_vanish",
            f"{'bit_or(_seen)' if is_grouped else 'CAST(-1 AS BIGINT)'} AS _seen",
            f"({divisible}) AS _divisible",
        ]
        for aggregate in self._aggregates:
            listed += group_bounds(aggregate, grouped=is_grouped)
        for aggregate, type_ in self._averages.items():
            listed += starts(aggregate, self._db.dialect.ratio_type(type_), may_vary=bool(self._cells))
        sql = f"SELECT {commas(self._keys, listed)} FROM {parts} AS _parts{group_by(self._keys)}"
        return self._db.keep("bounds of each group", sql, frozen=False)
