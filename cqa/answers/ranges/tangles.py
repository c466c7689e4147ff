"""Leave to the prover only those parts of a group that SQL cannot settle.

A group's *tangle* is its hard parts, and the parts that share a component with them. It is independent of
all others, so once the prover has found its extremes, it counts as one more part with a few options.
"""

from __future__ import annotations

from cqa.answers.flows import Flow
from cqa.answers.lineage import fetch_lineage, formulas
from cqa.answers.marks import Mark
from cqa.answers.ranges import cells
from cqa.answers.ranges.by_lineage import ChosenRows, LineagePoints
from cqa.answers.ranges.grouped import Grouped, in_group
from cqa.answers.ranges.parts import part_bounds
from cqa.engine.text import aliased, commas, group_by, union_all
from cqa.repairs.formulas import components_of
from cqa.repairs.index import Index
from cqa.repairs.proof import Prover

_MARK = Mark("_mask", "_lo", "_hi", "_lineage")


def untangled(grouped: Grouped, rows: ChosenRows, parts: str, index: Index) -> tuple[str, Prover]:
    """Select the parts of some groups anew, with none of them hard."""
    db, (groups, flow, mark) = index.db, rows
    same = in_group(grouped.keys, db.dialect)
    sql = f"SELECT _parts.*, _group FROM {parts} AS _parts JOIN {groups} AS _groups ON {same}"
    parts = db.keep("parts of the hard groups", sql, frozen=False)
    listed = ["_group", *grouped.inputs, f"{cells.part_of(mark)} AS _part", *aliased(mark, _MARK)]
    doubtful = db.keep("doubtful rows of the hard groups", flow.such_that(f"NOT {mark.sure}").select(listed))
    tangled = union_all(
        [
            f"SELECT _group AS _owner, _part AS _member FROM {parts} AS _parts WHERE _hard",
            f"SELECT _owner, _member FROM {_mentioned(doubtful, index)} AS _mentioned",
        ]
    )
    is_tangled = f"EXISTS (SELECT 1 FROM ({tangled}) AS _tangled WHERE _owner = _group AND _member = _part)"
    tangles = ChosenRows(groups, Flow(f"{doubtful} AS _doubtful", conditions=(is_tangled,)), _MARK)
    points = LineagePoints(grouped, tangles, index, whole=False)
    points.choose(extremes_suffice=True)
    return _joined(grouped, points, f"{parts} AS _parts WHERE NOT {is_tangled}"), points.prover


def _mentioned(doubtful: str, index: Index) -> str:
    """Ship each group with the components that its inexact rows depend on."""
    sql = f"SELECT DISTINCT _group, _lineage FROM {doubtful} AS _doubtful WHERE _part = {cells.INEXACT}"
    rows = fetch_lineage(index, sql)
    pairs = {
        (group, component)
        for (group, _), formula in zip(rows, formulas(index, (text for _, text in rows)), strict=True)
        for component in components_of(formula, index.definitions)
    }
    return index.db.ship({"_owner": [pair[0] for pair in pairs], "_member": [pair[1] for pair in pairs]})


def _joined(grouped: Grouped, points: LineagePoints, others: str) -> str:
    bounds = part_bounds(grouped.aggregates)
    settled = ["FALSE AS _hard", "FALSE AS _unbounded", "CAST(-1 AS BIGINT) AS _seen"]
    # A point without rows has NULL for each state, which the bounds pass over.
    options = f"({points.points(cells.states(grouped.aggregates))}) AS _points"
    listed = commas(
        grouped.keys, settled, ["NOT bool_and(_exists) AS _gap"], aliased(bounds.values(), bounds)
    )
    tangles = f"SELECT {listed} FROM {options}{group_by([*grouped.keys, '_group'])} HAVING bool_or(_exists)"
    return union_all([f"SELECT {commas(grouped.keys, settled, ['_gap'], bounds)} FROM {others}", tangles])
