"""Answer a query in one pass over 64 repairs, and prove the few answers that this leaves open."""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from cqa.answers.annotation import Annotator
from cqa.answers.flows import Flow
from cqa.answers.lineage import fetch_lineage, formulas, method_name, prover_for
from cqa.answers.marks import Mark, any_row
from cqa.answers.result import Answers, answer_names, comparable
from cqa.engine.adapter import Column
from cqa.engine.text import aliased, any_of, commas, group_by, numbered, union_all
from cqa.model.errors import NotSupportedError
from cqa.repairs.index import Index

_MERGED = Mark("_mask", "_lo", "_hi", "_lineage")


def by_masks(query: exp.Expr, columns: Sequence[Column], semantics: str, index: Index) -> Answers:
    db, names = index.db, answer_names(len(columns))
    flow, mark = marked_rows(query, columns, index, lineage=False)
    outputs = [*names, *aliased(any_row(mark, db.dialect)[:3], _MERGED[:3])]
    merged = db.keep("masks", flow.select(outputs) + group_by(names), frozen=False)
    extremes = {"certain": [-1], "possible": [0], "marked": [-1, 0]}[semantics]
    is_open = f"_lo <> _hi AND ({any_of(f'_mask = {mask}' for mask in extremes)})"
    listed = commas([f"{db.dialect.serial()} AS _n", "_mask"], names)
    undecided = db.keep("undecided answers", f"SELECT {listed} FROM {merged} AS _merged WHERE {is_open}")
    decided = _MERGED.sure if semantics == "certain" else f"_mask <> 0 AND ({is_open}) IS NOT TRUE"
    flag = ["_mask = -1 AS _certain"] * (semantics == "marked")
    pieces = [f"SELECT {commas(names, flag)} FROM {merged} AS _merged WHERE {decided}"]
    withheld = (
        f"SELECT 1 FROM {merged} AS _merged WHERE _mask NOT IN (0, -1)" if semantics == "certain" else None
    )
    if not db.count(undecided):
        return Answers(pieces[0], "masks", withheld)
    verdicts, method = _prove(query, columns, undecided, index)
    proved = f"{undecided} AS _undecided JOIN {verdicts} AS _verdicts ON _n = _number"
    flag = ["_verdict = 2 AS _certain"] * (semantics == "marked")
    pieces.append(
        f"SELECT {commas(names, flag)} FROM {proved} WHERE _verdict > {int(semantics == 'certain')}"
    )
    withheld = withheld and union_all([withheld, f"SELECT 1 FROM {proved} WHERE _verdict = 1"])
    return Answers(union_all(pieces), method, withheld)


def marked_rows(
    query: exp.Expr, columns: Sequence[Column], index: Index, *, lineage: bool
) -> tuple[Flow, Mark]:
    """Annotate a bound query. Its rows have the columns a1, a2 …, and are not merged yet."""
    annotator = Annotator(index, lineage=lineage)
    flow = annotator.query(query, bag=False)
    values = comparable(flow.columns, columns, index.db.dialect)
    return annotator.flows.closed(flow, dict(zip(answer_names(len(columns)), values, strict=True)))


def _lineage(query: exp.Expr, columns: Sequence[Column], undecided: str, index: Index) -> str:
    """Select the lineage of the undecided answers, picking their rows before the marks are joined."""
    annotator, dialect = Annotator(index, lineage=True), index.db.dialect
    flows, flow, keys = annotator.flows, annotator.query(query, bag=False), numbered("_u", len(columns))
    listed = commas(["_n", "_mask AS _seen"], aliased(answer_names(len(columns)), keys))
    on = dialect.all_same(zip(comparable(flow.columns, columns, dialect), keys, strict=True))
    flow = flow.extended(f"JOIN (SELECT {listed} FROM {undecided} AS _undecided) AS _wanted ON {on}")
    flow, mark = flows.resolved(flows.nested(flow, {"_n": "_n", "_seen": "_seen"}, fenced=True))
    # Each of these rows depends on some component, so `any_row` would find nothing to simplify.
    ways = f"""'["|",' || {dialect.joined(mark.lineage)} || ']' AS _lineage"""
    return flow.such_that(mark.maybe).select(["_n", "_seen", ways]) + " GROUP BY _n, _seen"


def _prove(query: exp.Expr, columns: Sequence[Column], undecided: str, index: Index) -> tuple[str, str]:
    """Judge each undecided answer: 2 if it is certain, 1 if only possible, else 0."""
    db = index.db
    rows = fetch_lineage(index, _lineage(query, columns, undecided, index))
    if len(rows) != db.count(undecided):
        raise NotSupportedError(
            "the query gave different rows when it was run twice on the same data",
            hint="make it deterministic, for example by rounding sums of floating-point numbers",
        )
    prover = prover_for(index)
    full, empty = ([row for row in rows if row[1] == mask] for mask in (-1, 0))
    with db.step("proof") as step:
        verdicts = [1 + holds for holds in prover.always(formulas(index, (row[2] for row in full)))]
        verdicts += map(int, prover.sometimes(formulas(index, (row[2] for row in empty))))
        step.rows = len(verdicts)
    shipped = db.ship({"_number": [row[0] for row in full + empty], "_verdict": verdicts})
    return shipped, method_name(["masks"], prover)
