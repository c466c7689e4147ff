"""Bring lineage out of the database, and hand it to the prover."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence

from cqa.model.results import Row
from cqa.model.shape import Formula
from cqa.repairs.index import Index
from cqa.repairs.proof import Prover

_BLOCK_LEAF = re.compile(r"\[(\d+),\d+,([1-9]\d*)\]")
_DERIVED_LEAF = re.compile(r"\[\d+,(\d+),-1\]")
# Proving more lineage than this costs more than an index that knows copies.
MOST_COARSE_LINEAGE = 200_000


class TooCoarse(Exception):
    """The work should start again on `Index.finer`."""


def fetch_lineage(index: Index, sql: str) -> list[Row]:
    """Run a query that has a column _lineage, unless that would bring too much."""
    db, limits = index.db, index.options.limits
    kept = db.keep("lineage", sql, frozen=True)
    size = db.value("lineage", f"SELECT sum(length(_lineage)) FROM {kept} AS _kept") or 0
    if index.finer and size > min(MOST_COARSE_LINEAGE, limits.lineage):
        raise TooCoarse
    if size > limits.lineage:
        raise limits.exceeded(
            "lineage", f"the undecided answers have {size:,} characters of lineage", "narrow the query"
        )
    return db.rows("lineage", f"SELECT * FROM {kept} AS _kept")


def formulas(index: Index, texts: Iterable[str]) -> list[Formula]:
    """Parse lineage, and have the index know all the blocks and derived rows in it."""
    parsed, derived = parsed_lineage(index, texts)
    index.define(derived)
    return parsed


def leaves(index: Index, marks: Iterable[Sequence[int]]) -> list[Formula]:
    """Make the formulas of rows from the _hi, _atom and _size of their marks."""
    return formulas(index, (f"[{component},{atom},{size}]" for component, atom, size in marks))


def parsed_lineage(index: Index, texts: Iterable[str]) -> tuple[list[Formula], set[int]]:
    """Return the formulas, and the numbers of the definitions that they use."""
    joined = f"[{','.join(texts)}]"
    for component, size in set(_BLOCK_LEAF.findall(joined)):
        index.shape(int(component), int(size))
    if not index.declarations.derived:
        return json.loads(joined), set()
    return json.loads(_DERIVED_LEAF.sub(r'["=",\1]', joined)), set(map(int, _DERIVED_LEAF.findall(joined)))


def prover_for(index: Index) -> Prover:
    return Prover(index.shape, index.options, index.definitions)


def method_name(steps: Sequence[str], *provers: Prover) -> str:
    return " + ".join([*steps, *sorted({method for prover in provers for method in prover.used})])
