"""Sort a group's rows into cells, and its cells into parts.

A *cell* is the rows of one group that have one mark. A *part* is a group's cells in one component,
or those that are always there. Where a part's masks are exact and do not overlap, as under one key or
dependency, a repair picks one of its cells, or none if the masks leave a gap.
"""

from __future__ import annotations

from collections.abc import Sequence

from cqa.answers.flows import Flow
from cqa.answers.marks import Mark
from cqa.answers.ranges.grouped import Aggregate, Grouped
from cqa.engine.dialect import Dialect
from cqa.engine.text import NULL_BIGINT, aliased, commas, group_by

# The part of the rows that depend on several components, or on one with over 64 repairs.
INEXACT = -1
# Masks that do not overlap add up to their union. Each half is summed apart, so that no sum overflows.
_HALVES = ("(_mask & 4294967295)", "(_mask & 9223372032559808512) / 4294967296")
OVERLAP = (
    f"sum({_HALVES[0]}) <> (bit_or(_mask) & 4294967295) "
    f"OR sum({_HALVES[1]}) <> (bit_or(_mask) & 9223372032559808512) / 4294967296 "
    "OR count(CASE WHEN _mask < 0 THEN 1 END) > 1"
)


def part_of(mark: Mark) -> str:
    return f"CASE WHEN {mark.sure} THEN NULL WHEN {mark.exact} THEN {mark.hi} ELSE {INEXACT} END"


def states(aggregates: Sequence[Aggregate]) -> dict[str, str]:
    """Name the calls that sum up the rows of a cell."""
    return {f"{function}{value}": f"{function}({value})" for function, value in _functions(aggregates)}


def _functions(aggregates: Sequence[Aggregate]) -> list[tuple[str, str]]:
    pairs = ((f, a.value) for a in aggregates for f in ("count", a.function))
    return list(dict.fromkeys(pairs))


def merged_cells(grouped: Grouped, flow: Flow, mark: Mark) -> str:
    """Select the keys, _part, _mask and the `states` of each cell."""
    rows = flow.select([*flow.columns, f"{part_of(mark)} AS _part", f"{mark.mask} AS _mask"])
    keys, own = [*grouped.keys, "_part", "_mask"], states(grouped.aggregates)
    return f"SELECT {commas(keys, aliased(own.values(), own))} FROM ({rows}) AS _rows{group_by(keys)}"


def sure_cells(grouped: Grouped, sure: Flow) -> str:
    """Like `merged_cells`, for rows that are in every repair."""
    own = states(grouped.aggregates)
    fixed = [f"{NULL_BIGINT} AS _part", "CAST(-1 AS BIGINT) AS _mask"]
    cells = sure.select([*grouped.keys, *fixed, *aliased(own.values(), own)])
    return f"{cells}{group_by(grouped.keys)} HAVING count(*) > 0"


def row_cells(grouped: Grouped, flow: Flow, mark: Mark, dialect: Dialect) -> str:
    """Select the cells that depend on a component, where each is known to be a single row."""
    listed = [*grouped.keys, f"{mark.lo} AS _part", f"{mark.mask} AS _mask"]
    for function, value in _functions(grouped.aggregates):
        count = f"CASE WHEN {dialect.is_counted(value)} THEN 1 ELSE 0 END"
        state = count if function == "count" else value
        listed.append(f"{state} AS {function}{value}")
    return flow.such_that(f"{mark.hi} IS NOT NULL").select(listed)
