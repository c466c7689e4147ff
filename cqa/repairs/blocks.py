"""Marks for a table under one key or dependency, made wholly in SQL.

Each violated group is a component whose repairs keep exactly one of its best classes.
"""

from __future__ import annotations

import functools
import random
from collections.abc import Sequence
from typing import NamedTuple

from cqa.conflicts.constraints import Constraint, Grouping, Prohibition, Ranking
from cqa.conflicts.detection import Findings
from cqa.conflicts.graph import identities
from cqa.engine.dialect import Dialect
from cqa.engine.text import NULL_BIGINT, aliased, any_of, commas, numbered, union_all

_BITS = 6  # enough to number 64 repairs
_VARIANTS = 251
UNSCORED = "0"


@functools.cache
def patterns() -> dict[str, list[int | None]]:
    """Shuffle the numbers 0 … 63 in many ways. Pattern b of a shuffle shows which places have bit b set."""
    generator = random.Random(0)
    shuffles = [bytes(generator.sample(range(64), 64)) for _ in range(_VARIANTS)]
    columns: dict[str, list[int | None]] = {"_variant": list(range(_VARIANTS))}
    for bit in range(_BITS):
        digits = bytes(ord("01"[number >> bit & 1]) for number in range(256))
        columns[f"_p{bit}"] = [signed(int(shuffle.translate(digits), 2)) for shuffle in shuffles]
    return columns


def signed(mask: int) -> int:
    """Fit 64 bits into a BIGINT.

    >>> signed(2**64 - 1)
    -1
    """
    return mask - (mask >> 63 << 64)


class Blocks(NamedTuple):
    """The constraints of a table in which the fate of a row depends only on its own block."""

    grouping: Grouping | None
    checks: list[Prohibition]  # of rows that are wrong by themselves

    @staticmethod
    def of(constraints: Sequence[Constraint]) -> Blocks | None:
        groupings = [c for c in constraints if isinstance(c, Grouping)]
        checks = [c for c in constraints if isinstance(c, Prohibition) and len(c.body.scans) == 1]
        if len(groupings) > 1 or len(groupings) + len(checks) < len(constraints):
            return None
        return Blocks(groupings[0] if groupings else None, checks)


def score(grouping: Grouping, ranking: Ranking, prefer: str) -> tuple[str, str] | None:
    """Give a row's score and the aggregate that scores a class, or None if SQL cannot rank exactly."""
    if not grouping.values:
        by = ranking.weight if prefer == "weight" else ranking.priority if "priority" in prefer else None
        return by or UNSCORED, "max"
    if prefer == "subset" or prefer == "priority":
        return (ranking.priority if prefer == "priority" else None) or UNSCORED, "max"
    if prefer == "weight" and ranking.weight:
        return None if ranking.weight_is_float else (ranking.weight, "sum")
    return None if prefer == "priority-cardinality" and ranking.priority else ("1", "sum")


def block_marks(
    findings: Findings,
    grouping: Grouping,
    scoring: tuple[str, str],
    lost: Sequence[str],
    shuffles: str,
    offset: int,
    *,
    merging: bool,
) -> str:
    """Select the marks of the violated groups' rows. `lost` selects the rows that no repair holds."""
    copies = identities(grouping.table, findings.db) if merging and not grouping.values else []
    classes = numbered("v", len(grouping.values or copies))
    listed = [f"{scoring[0]} AS _score", f"_group + {offset} AS _number", "FALSE AS _lost"]
    members = findings.members(grouping, [*listed, *aliased(copies, classes[: len(copies)])])
    if lost:
        members = (
            f"SELECT * FROM ({members}) AS _all WHERE NOT EXISTS "
            f"(SELECT 1 FROM ({union_all(lost)}) AS _lost_rows WHERE _lost_rows._id = _all._id)"
        )
    dialect, scored = findings.db.dialect, scoring[0] != UNSCORED
    if not grouping.values:
        return marks(choices(members, dialect, copies=classes, scored=scored), shuffles, offset)
    listed = ["_number", "min(_id) AS _id", f"{scoring[1]}(_score) AS _score", "FALSE AS _lost", *classes]
    merged = f"SELECT {commas(listed)} FROM _members GROUP BY _number, {commas(classes)}"
    chosen = choices(merged, dialect, scored=scored, carried=["_number", *classes])
    same = dialect.all_same((f"_members.{v}", f"_choices.{v}") for v in classes)
    rows = (
        f"SELECT _members._id, _atom, _size, _block FROM _members JOIN ({chosen}) AS _choices "
        f"ON _members._number = _choices._number AND {same}"
    )
    return f"WITH _members AS ({members}) {marks(rows, shuffles, offset)}"


def choices(
    rows: str, dialect: Dialect, *, scored: bool, copies: Sequence[str] = (), carried: Sequence[str] = ()
) -> str:
    """Number the rows that a repair can pick from each block, and leave out those that it must.

    `rows` has _id, _lost, _score, and the _number of its block. Of the rows that agree
    on the columns `copies`, only the first is ever picked.
    """
    own = "PARTITION BY _number"
    losses = [f"rank() OVER ({own} ORDER BY _lost, _score DESC NULLS LAST) > 1"] * scored
    kept = list(dict.fromkeys(["_number", *carried]))
    if copies:
        shown = [*kept, "_lost", *["_score"] * scored]
        rows = dialect.placed_rows(rows, ["_number", "_lost", *copies], shown)
        losses.append("_place > 0")
    if losses:
        rows = (
            f"SELECT {commas(['_id'], kept)}, {any_of(['_lost', *losses])} AS _lost FROM ({rows}) AS _rivals"
        )
    window = f"{own} ORDER BY _lost, _id"
    whole = f"OVER ({window} ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING)"
    listed = [
        f"CASE WHEN NOT _lost THEN row_number() OVER ({window}) - 1 END AS _atom",
        f"CASE WHEN NOT _lost THEN count(CASE WHEN NOT _lost THEN 1 END) {whole} END AS _size",
        "_number AS _block",
    ]
    placed = f"SELECT {commas(['_id'], carried, listed)} FROM ({rows}) AS _rivals"
    return f"SELECT * FROM ({placed}) AS _placed WHERE _size IS NULL OR _size > 1"


def marks(chosen: str, shuffles: str, salt: int, carried: Sequence[str] = ()) -> str:
    """Select the marks of `choices`."""
    component = "CASE WHEN _size > 1 THEN _block END"
    # A different stride for each table keeps the shuffles of joined groups apart.
    variant = f"_block % {_VARIANTS} * {salt % (_VARIANTS - 1) + 1} % {_VARIANTS}"
    return (
        f"SELECT {commas(['_id'], carried)}, CAST({_mask()} AS BIGINT) AS _mask, "
        f"CAST(CASE WHEN _size > 64 THEN -1 ELSE {component} END AS BIGINT) AS _lo, "
        f"CAST({component} AS BIGINT) AS _hi, CAST(_atom AS BIGINT) AS _atom, CAST(_size AS BIGINT) AS _size "
        f"FROM ({chosen}) AS _chosen JOIN {shuffles} AS _shuffles ON _variant = {variant}"
    )


def lost_marks(lost: Sequence[str]) -> str:
    nulls = commas(f"{NULL_BIGINT} AS {name}" for name in ("_lo", "_hi", "_atom", "_size"))
    return f"SELECT _id, CAST(0 AS BIGINT) AS _mask, {nulls} FROM ({union_all(lost)}) AS _lost GROUP BY _id"


def _mask() -> str:
    """Share the 64 places among the atoms, by their low bits: as many as tell an atom from the others."""
    first, *others = (
        f"CASE WHEN (_atom & {1 << bit}) = 0 THEN ~_p{bit} ELSE _p{bit} END" for bit in range(_BITS)
    )
    needed = (
        f"CASE WHEN (_atom & {(1 << bit) - 1}) + {1 << bit} >= _size THEN -1 ELSE {pattern} END"
        for bit, pattern in enumerate(others, 1)
    )
    return f"CASE WHEN _size = 2 THEN {first} WHEN _atom < 64 THEN {' & '.join([first, *needed])} ELSE 0 END"
