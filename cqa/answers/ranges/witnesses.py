"""Find the repairs in which one group's aggregates are at their extremes.

A repair is given as the truth of each of the group's distinct lineages.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import compress
from math import lcm
from typing import NamedTuple

from cqa.answers.ranges.grouped import Kind
from cqa.model.shape import Formula
from cqa.repairs.proof import Prover

Truths = tuple[bool, ...]
MANY_ROWS = 20


class Operands(NamedTuple):
    """What one aggregate gets from a group. For sums a value is a number, and otherwise its rank."""

    kind: Kind
    values: list[
        tuple[int, Fraction]
    ]  # a lineage's number and a value that is not NULL, for each doubtful row
    sure_count: int  # of the values that are always there
    sure_sum: Fraction


class Witnesses:
    def __init__(self, prover: Prover, lineages: Sequence[Formula], *, always_returned: bool) -> None:
        self._prover = prover
        self._lineages = lineages
        self._returned: Formula = always_returned or ["|", *lineages]

    def extremes(self, aggregates: Sequence[Operands]) -> set[Truths]:
        found = {truths for operands in aggregates for truths in self._of(operands) if truths is not None}
        # Each of those returns the group.
        others = [] if found else [self._any(self._returned)]
        others += [] if self._returned is True else [self._any(["!", self._returned])]
        return found.union(truths for truths in others if truths is not None)

    def _of(self, operands: Operands) -> Iterator[Truths | None]:
        valued: Formula = bool(operands.sure_count) or self._one_of([n for n, _ in operands.values])
        if valued is not True:
            yield self._any(["&", self._returned, ["!", valued]])
        for maximise in (False, True) if operands.values else ():
            if operands.kind in ("min", "max"):
                yield self._by_threshold(operands, valued, maximise)
            elif operands.kind == "avg":
                yield self._by_ratio(operands, valued, maximise)
            elif operands.kind == "count distinct":
                yield self._by_distinct(operands, maximise)
            elif operands.kind == "count":
                yield self._best([(n, Fraction(1)) for n, _ in operands.values], self._returned, maximise)
            else:
                yield self._best(operands.values, valued, maximise)

    def _one_of(self, numbers: Sequence[int]) -> Formula:
        return ["|", *(self._lineages[number] for number in dict.fromkeys(numbers))] if numbers else False

    def _any(self, condition: Formula) -> Truths | None:
        return self._best([], condition, maximise=False)

    def _best(
        self,
        gains: Sequence[tuple[int, Fraction]],
        condition: Formula,
        maximise: bool,
        extra: Sequence[tuple[Formula, int]] = (),
    ) -> Truths | None:
        scale = lcm(*(gain.denominator for _, gain in gains))
        weights = [0] * len(self._lineages)
        for number, gain in gains:
            weights[number] += gain.numerator * (scale // gain.denominator)
        terms = [*zip(self._lineages, weights, strict=True), *extra]
        truths = None
        # Asking for one of many rows ties all parts together, and the best repair mostly has one anyway.
        if isinstance(condition, list) and condition[0] == "|" and len(condition) > MANY_ROWS:
            free, wanted = self._prover.extreme(terms, maximise=maximise), set(map(id, condition[1:]))
            truths = free if not wanted.isdisjoint(map(id, compress(self._lineages, free or ()))) else None
        truths = truths or self._prover.extreme(terms, maximise=maximise, require=condition)
        return None if truths is None else tuple(truths[: len(weights)])

    def _by_distinct(self, operands: Operands, maximise: bool) -> Truths | None:
        holders: dict[Fraction, list[int]] = defaultdict(list)
        for number, value in operands.values:
            holders[value].append(number)
        return self._best(
            [], self._returned, maximise, [(self._one_of(numbers), 1) for numbers in holders.values()]
        )

    def _by_threshold(self, operands: Operands, valued: Formula, maximise: bool) -> Truths | None:
        """Order the rows as the aggregate prefers, and bisect on how many of the first are needed or lost."""
        order = [
            number
            for number, _ in sorted(operands.values, key=lambda pair: pair[1], reverse=operands.kind == "max")
        ]
        places = range(len(order) + 1)

        def possible(condition: Formula) -> bool:
            return self._prover.sometimes([condition])[0]

        def lost(count: int) -> Formula:
            return ["&", valued, ["!", self._one_of(order[:count])]]

        if maximise == (operands.kind == "max"):
            return self._any(
                self._one_of(
                    order[: bisect_left(places, True, key=lambda n: possible(self._one_of(order[:n])))]
                )
            )
        return self._any(lost(max(bisect_left(places, True, key=lambda n: not possible(lost(n))) - 1, 0)))

    def _by_ratio(self, operands: Operands, valued: Formula, maximise: bool) -> Truths | None:
        """Dinkelbach's method: take the repair that pulls furthest from the last average, until it stays."""
        best: tuple[Fraction, Truths] | None = None
        while True:
            ratio = best[0] if best else Fraction(0)
            truths = self._best(
                [(number, value - ratio) for number, value in operands.values], valued, maximise
            )
            if truths is None:
                return None
            present = [value for number, value in operands.values if truths[number]]
            average = (operands.sure_sum + sum(present)) / (operands.sure_count + len(present))
            if best and average == best[0]:
                return truths
            best = average, truths
