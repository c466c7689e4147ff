"""What a row carries through a query to say in which repairs it holds. Each field is SQL.

`mask` has a bit for each of 64 real repairs. `lo` and `hi` bound the components that the row depends
on. If they are equal, the mask shows every case there is, and the mark is exact. `lineage` is the
whole truth as a JSON formula, and is computed only for the few answers that need it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from cqa.engine.dialect import Dialect
from cqa.engine.text import NULL_BIGINT

_ABOVE_ALL = 2**62  # components


class Mark(NamedTuple):
    mask: str
    lo: str
    hi: str
    lineage: str

    @property
    def exact(self) -> str:
        return f"(({self.lo}) IS NOT DISTINCT FROM ({self.hi}))"

    @property
    def sure(self) -> str:
        """The row is known to be in every repair."""
        # A planner takes two equalities to keep next to no rows, and then picks nested loops.
        return f"(CASE WHEN {self.mask} = -1 THEN {self.exact} ELSE FALSE END)"

    @property
    def maybe(self) -> str:
        """The row is not known to be in no repair."""
        return f"({self.mask} <> 0 OR NOT {self.exact})"


SURE = Mark("CAST(-1 AS BIGINT)", NULL_BIGINT, NULL_BIGINT, "'true'")
NEVER = Mark("CAST(0 AS BIGINT)", NULL_BIGINT, NULL_BIGINT, "'false'")


def both(marks: Sequence[Mark]) -> Mark:
    return _combined([mark for mark in marks if mark != SURE], "&", SURE)


def either(marks: Sequence[Mark]) -> Mark:
    return _combined([mark for mark in marks if mark != NEVER], "|", NEVER)


def _combined(marks: Sequence[Mark], operator: str, neutral: Mark) -> Mark:
    if len(marks) < 2:
        return marks[0] if marks else neutral
    masks, los, his, lineages = zip(*marks, strict=True)
    operands = " || ',' || ".join(lineages)
    return Mark(
        f"({f' {operator} '.join(masks)})",
        f"LEAST({', '.join(los)})",
        f"GREATEST({', '.join(his)})",
        f"""('["{operator}",' || {operands} || ']')""",
    )


def negated(mark: Mark) -> Mark:
    return Mark(f"(~({mark.mask}))", mark.lo, mark.hi, f"""('["!",' || {mark.lineage} || ']')""")


def chosen(condition: str, then: Mark, otherwise: Mark) -> Mark:
    pairs = zip(then, otherwise, strict=True)
    return Mark(*(a if a == b else f"(CASE WHEN {condition} THEN {a} ELSE {b} END)" for a, b in pairs))


def or_else(mark: Mark, missing: Mark) -> Mark:
    """Read a mark's columns after a left join."""
    return mark._replace(
        mask=f"COALESCE({mark.mask}, {missing.mask})", lineage=f"COALESCE({mark.lineage}, {missing.lineage})"
    )


def any_row(mark: Mark, dialect: Dialect, among: str | None = None) -> Mark:
    """Aggregate rows that are all `maybe` into the mark of "one of them is there"."""

    def only(sql: str) -> str:
        return f"CASE WHEN {among} THEN {sql} END" if among else sql

    # A row that depends on no component, and is not absent, is always there.
    top = f"max({only(f'COALESCE({mark.hi}, {_ABOVE_ALL})')})"
    no_sure_row = f"COALESCE({top}, 0) < {_ABOVE_ALL}"
    operands = dialect.joined(only(f"CASE WHEN {mark.lo} IS NOT NULL THEN {mark.lineage} END"))
    return Mark(
        f"COALESCE(bit_or({only(mark.mask)}), 0)",
        f"(CASE WHEN {no_sure_row} THEN min({only(mark.lo)}) END)",
        f"(CASE WHEN {no_sure_row} THEN {top} END)",
        f"""(CASE WHEN {no_sure_row} THEN COALESCE('["|",' || {operands} || ']', 'false') ELSE 'true' END)""",
    )


def any_row_is_inexact(mark: Mark) -> str:
    """Say in less SQL that `any_row` of one or more rows is not exact."""
    return f"max(COALESCE({mark.hi}, {_ABOVE_ALL})) NOT IN (min({mark.lo}), {_ABOVE_ALL})"
