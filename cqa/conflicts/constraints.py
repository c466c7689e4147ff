"""Constraints bound to tables, in the three forms that detection works with.

SQL about one table calls its columns c1, c2 … and the row's id _id.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Container, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cqa.engine.adapter import Table
from cqa.engine.dialect import Dialect
from cqa.engine.text import aliased, commas, numbered, where
from cqa.model.statements import Statement

# Gives a table's rows as a relation with _id and the listed ones of the columns c1, c2 …
Rows = Callable[[Table, Collection[str]], str]


def column_names(table: Table) -> list[str]:
    return numbered("c", len(table.columns))


def named_columns(table: Table, names: Sequence[str], read: Container[str]) -> dict[str, str]:
    """Given other names for all of a table's columns, map those that are read to c1, c2 …"""
    return {name: own for name, own in zip(names, column_names(table), strict=True) if name in read}


def columns_in(sql: Iterable[str]) -> set[str]:
    """Find the columns that SQL about one table reads. A match inside a string costs only a column more."""
    return set(re.findall(r"\bc\d+\b", " ".join(sql)))


@dataclass(frozen=True)
class Grouping:
    """Rows with equal `keys` must have equal `values`. With no values, there may be only one of them."""

    statement: Statement
    table: Table
    keys: tuple[str, ...]
    values: tuple[str, ...]
    conditions: tuple[str, ...]
    nulls_equal: bool

    @property
    def tables(self) -> set[Table]:
        return {self.table}

    def key_equality(self, dialect: Dialect) -> Callable[[str, str], str]:
        """Return the way to say in SQL that two values of a key put rows in one group."""
        return dialect.same if self.nulls_equal else "{} = {}".format

    def is_partial(self, dialect: Dialect) -> bool:
        """Tell whether rows can be exempt for another reason than a NULL in a key."""
        return not set(self.conditions) <= set(map(dialect.not_null, self.keys))

    def by_value(self, dialect: Dialect) -> list[Grouping]:
        """Split into one grouping for each value, since a NULL agrees with every rival."""
        return [
            replace(self, values=(value,), conditions=(*self.conditions, dialect.not_null(f"({value})")))
            for value in self.values
        ]


class Scan(NamedTuple):
    table: Table
    id: str
    columns: tuple[str, ...]


@dataclass(frozen=True)
class Conjunction:
    """A join of tables, and of other FROM items that hold no facts."""

    scans: tuple[Scan, ...] = ()
    others: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()

    def __add__(self, other: Conjunction) -> Conjunction:
        return Conjunction(
            self.scans + other.scans, self.others + other.others, self.conditions + other.conditions
        )

    def such_that(self, *conditions: str) -> Conjunction:
        return self + Conjunction(conditions=conditions)

    def reads(self, outputs: Sequence[str] = ()) -> list[dict[str, str]]:
        """For each scan, map its names for the columns that the join or `outputs` read to c1, c2 …"""
        words = set(re.findall(r"\w+", " ".join([*self.conditions, *self.others, *outputs])))
        return [named_columns(scan.table, scan.columns, words) for scan in self.scans]

    def select(self, rows: Rows, outputs: Sequence[str] = ()) -> str:
        """Select the matches: the ids of their rows as _id1, _id2 …, then `outputs`."""
        ids = aliased([scan.id for scan in self.scans], numbered("_id", len(self.scans)))
        return self.select_only(rows, [*ids, *outputs])

    def select_only(self, rows: Rows, outputs: Sequence[str]) -> str:
        items = [
            f"(SELECT {commas(aliased(['_id', *read.values()], [scan.id, *read]))} "
            f"FROM {rows(scan.table, read.values())} AS _rows) AS {scan.id}_rows"
            for scan, read in zip(self.scans, self.reads(outputs), strict=True)
        ]
        source = " CROSS JOIN ".join([*items, *self.others])
        listed = commas(outputs) or "1 AS _one"
        return f"SELECT {listed}{source and ' FROM ' + source}{where(self.conditions)}"


@dataclass(frozen=True)
class Prohibition:
    """The body must have no match. If `pairwise`, it never matches a row with itself, but may with a copy."""

    statement: Statement
    body: Conjunction
    pairwise: bool = False

    @property
    def tables(self) -> set[Table]:
        return {scan.table for scan in self.body.scans}


class Head(NamedTuple):
    table: Table
    fixed: tuple[tuple[int, str], ...]  # a column's position from 1, and its value in terms of the body

    @property
    def columns(self) -> set[str]:
        return {f"c{position}" for position, _ in self.fixed}


@dataclass(frozen=True)
class Obligation:
    """Each match of the body needs a row that fits one of the heads."""

    statement: Statement
    body: Conjunction
    heads: tuple[Head, ...]

    @property
    def tables(self) -> set[Table]:
        return {scan.table for scan in self.body.scans} | {head.table for head in self.heads}


Constraint = Grouping | Prohibition | Obligation


@dataclass(frozen=True)
class Ranking:
    """How far each row of a table is trusted."""

    trusted: str | None = None
    priority: str | None = None
    weight: str | None = None
    # Sums of weights are exact in SQL unless they are floating-point numbers.
    weight_is_float: bool = False
