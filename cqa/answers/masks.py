"""Answer a query in one pass over 64 repairs, and prove the few answers that this leaves open."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

from sqlglot import exp

from cqa.answers.annotation import Annotator
from cqa.answers.flows import Flow
from cqa.answers.lineage import fetch_lineage, formulas, method_name, prover_for
from cqa.answers.marks import Mark, any_row_is_inexact
from cqa.answers.result import Answers, answer_names, comparable
from cqa.answers.uniqueness import has_distinct_rows
from cqa.engine.adapter import Column
from cqa.engine.text import aliased, commas, group_by, numbered, union_all
from cqa.model.errors import NotSupportedError
from cqa.repairs.index import Index

# The verdicts on an answer. A mask that is not exact proves the middle one, and only suggests the others.
_ABSENT, _POSSIBLE, _CERTAIN = range(3)
_DOUBTED_MASKS = {"certain": "-1", "possible": "0", "marked": "-1, 0"}


def by_masks(query: exp.Expr, columns: Sequence[Column], semantics: str, index: Index) -> Answers:
    db, names = index.db, answer_names(len(columns))
    flow, mark = marked_rows(query, columns, index, lineage=False)
    sure = []
    if semantics == "certain" and db.adapter.has_scratch_space and has_distinct_rows(query, index):
        # No repair has a second row for the answer of a sure one, so only the others need merging.
        rows = db.keep("marked rows", flow.select([*names, mark.mask, mark.lo, mark.hi]), frozen=False)
        flow = Flow(f"{rows} AS _rows")
        sure, flow = [flow.such_that(mark.sure).select(names)], flow.such_that(f"NOT {mark.sure}")
    judged = f"{db.keep('masks', _judged(flow, mark, names, semantics), frozen=False)} AS _judged"
    listed = commas([f"{db.dialect.serial()} AS _n", "_verdict AS _guess"], names)
    undecided = db.keep("undecided answers", f"SELECT {listed} FROM {judged} WHERE _is_open")
    refuted, method = _refute(query, columns, undecided, index) if db.count(undecided) else ([], "masks")
    if refuted:
        verdict = f"CASE WHEN _number IS NULL THEN _guess ELSE {_POSSIBLE} END AS _verdict"
        shipped = db.ship({"_number": refuted})
        proved = f"{undecided} AS _undecided LEFT JOIN {shipped} AS _refuted ON _n = _number"
        pieces = [
            f"SELECT {commas(names)}, _verdict FROM {judged} WHERE NOT _is_open",
            f"SELECT {commas(names)}, {verdict} FROM {proved}",
        ]
        judged = f"({union_all(pieces)}) AS _judged"
    if semantics == "certain":
        sql = union_all([*sure, f"SELECT {commas(names)} FROM {judged} WHERE _verdict = {_CERTAIN}"])
        return Answers(sql, method, f"SELECT 1 FROM {judged} WHERE _verdict = {_POSSIBLE}")
    flag = [f"_verdict = {_CERTAIN} AS _certain"] * (semantics == "marked")
    return Answers(f"SELECT {commas(names, flag)} FROM {judged} WHERE _verdict > {_ABSENT}", method)


def marked_rows(
    query: exp.Expr, columns: Sequence[Column], index: Index, *, lineage: bool
) -> tuple[Flow, Mark]:
    """Annotate a bound query. Its rows have the columns a1, a2 …, and are not merged yet."""
    annotator = Annotator(index, lineage=lineage)
    flow = annotator.query(query, bag=False)
    values = comparable(flow.columns, columns, index.db.dialect)
    return annotator.flows.closed(flow, dict(zip(answer_names(len(columns)), values, strict=True)))


def _judged(flow: Flow, mark: Mark, names: Sequence[str], semantics: str) -> str:
    """Select each answer with the _verdict of its mask, which needs a proof if it _is_open."""
    mask = f"bit_or({mark.mask})"
    verdict = f"CASE {mask} WHEN -1 THEN {_CERTAIN} WHEN 0 THEN {_ABSENT} ELSE {_POSSIBLE} END"
    is_open = f"{mask} IN ({_DOUBTED_MASKS[semantics]}) AND {any_row_is_inexact(mark)}"
    listed = [f"CAST({verdict} AS SMALLINT) AS _verdict", f"{is_open} AS _is_open"]
    return flow.select([*names, *listed]) + group_by(names)


def _lineage(query: exp.Expr, columns: Sequence[Column], undecided: str, index: Index) -> str:
    """Select the lineage of the undecided answers, picking their rows before the marks are joined."""
    annotator, dialect = Annotator(index, lineage=True), index.db.dialect
    flows, flow, keys = annotator.flows, annotator.query(query, bag=False), numbered("_u", len(columns))
    listed = commas(["_n", "_guess"], aliased(answer_names(len(columns)), keys))
    on = dialect.all_same(zip(comparable(flow.columns, columns, dialect), keys, strict=True))
    flow = flow.extended(f"JOIN (SELECT {listed} FROM {undecided} AS _undecided) AS _wanted ON {on}")
    flow, mark = flows.resolved(flows.nested(flow, {"_n": "_n", "_guess": "_guess"}, fenced=True))
    # Each of these rows depends on some component, so `any_row` would find nothing to simplify.
    ways = f"""'["|",' || {dialect.joined(mark.lineage)} || ']' AS _lineage"""
    return flow.such_that(mark.maybe).select(["_n", "_guess", ways]) + " GROUP BY _n, _guess"


def _refute(
    query: exp.Expr, columns: Sequence[Column], undecided: str, index: Index
) -> tuple[list[int], str]:
    """List the undecided answers that, against their masks, hold in some repairs and not in others."""
    db = index.db
    rows = fetch_lineage(index, _lineage(query, columns, undecided, index))
    if len(rows) != db.count(undecided):
        raise NotSupportedError(
            "the query gave different rows when it was run twice on the same data",
            hint="make it deterministic, for example by rounding sums of floating-point numbers",
        )
    prover = prover_for(index)
    full, empty = ([row for row in rows if row[1] == guess] for guess in (_CERTAIN, _ABSENT))
    with db.step("proof") as step:
        varies = [not holds for holds in prover.always(formulas(index, (row[2] for row in full)))]
        varies += prover.sometimes(formulas(index, (row[2] for row in empty)))
        step.rows = len(varies)
    return [row[0] for row in compress(full + empty, varies)], method_name(["masks"], prover)
