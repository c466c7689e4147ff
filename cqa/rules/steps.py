"""One rule with one head, as SQL.

A table's rows have the columns _id, c1, c2 …, and after its own come the companions of those that may hold
invented values. Derived rows have negative ids, in a range for each table.
"""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from cqa.conflicts.constraints import Conjunction
from cqa.conflicts.fragments import Fragments
from cqa.conflicts.logic_bodies import BoundBody
from cqa.engine.adapter import Table
from cqa.engine.database import Database
from cqa.engine.text import NULL_BIGINT, aliased, commas, numbered, where
from cqa.model.errors import DataError, Error
from cqa.model.logic import Atom, Constant, Expression, Term, Variable
from cqa.rules.invented import compared, invents, meeting, sort_conditions
from cqa.rules.normal_form import Normal
from cqa.rules.relations import Typing

IDS_PER_TABLE = 1 << 40
# An invented value's number ends in how deeply it is nested in others.
DEPTHS = 1 << 16
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def is_derived(row_id: int) -> bool:
    return row_id <= -IDS_PER_TABLE


def depth_of(companions: Sequence[str]) -> str:
    return f"GREATEST({commas(['0'], (f'{companion} % {DEPTHS}' for companion in companions))})"


class Pattern(NamedTuple):
    """A row of a table in terms of a body: its values, and the companions that the table has."""

    table: Table
    values: tuple[str, ...]
    companions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Step:
    rule: Normal
    body: Conjunction
    negated: tuple[Pattern, ...]
    head: Pattern
    # Joins that must have no match, and the error if one has.
    probes: tuple[tuple[Conjunction, Error], ...]

    @property
    def inputs(self) -> list[Table]:
        return [*(scan.table for scan in self.body.scans), *(atom.table for atom in self.negated)]


def select(body: Conjunction, relations: Sequence[str], outputs: Sequence[str]) -> str:
    """Select from a body, with a relation for each of its scans."""
    items = [
        f"(SELECT {commas(aliased(['_id', *numbered('c', len(scan.columns))], [scan.id, *scan.columns]))} "
        f"FROM {relation} AS _rows) AS {scan.id}_rows"
        for scan, relation in zip(body.scans, relations, strict=True)
    ]
    source = " CROSS JOIN ".join(items)
    return f"SELECT {commas(outputs) or '1 AS _one'}{source and ' FROM ' + source}{where(body.conditions)}"


def with_companions(
    body: Conjunction, positions: Mapping[Table, Sequence[int]], db: Database
) -> tuple[Conjunction, dict[str, str]]:
    """Have each scan read its companions too, and tell which column has which."""
    companions: dict[str, str] = {}
    scans = []
    for scan in body.scans:
        own = {scan.columns[position - 1]: db.name("_invented") for position in positions.get(scan.table, ())}
        scans.append(scan._replace(columns=(*scan.columns, *own.values())))
        companions |= own
    return replace(body, scans=tuple(scans)), companions


class StepBinder:
    def __init__(
        self, db: Database, typing: Typing, invented: Mapping[Table, Sequence[int]], functions: int
    ) -> None:
        self.db = db
        self.typing = typing
        self.invented = invented
        self.functions = functions
        self.reads_clock = False

    def bind(self, rule: Normal) -> Step:
        fragments = Fragments(rule.statement, self.db)
        step = _Binding(self, rule, fragments).step()
        self.reads_clock |= fragments.reads_clock
        return step


class _Binding:
    def __init__(self, binder: StepBinder, rule: Normal, fragments: Fragments) -> None:
        self._binder = binder
        self._rule = rule
        self._dialect = binder.db.dialect
        self._bound = BoundBody(replace(rule.body, negated=()), fragments)
        self._join, self._companions = with_companions(self._bound.join, binder.invented, binder.db)
        types = {
            name: column.type
            for scan in self._join.scans
            for name, column in zip(scan.columns, scan.table.columns, strict=False)
        }
        self._types = {variable: types[name] for variable, name in self._bound.columns.items()}

    def step(self) -> Step:
        rule, bound = self._rule, self._bound
        conditions = sort_conditions(self._join.conditions, self._companions, self._dialect)
        terms = [term for atom in (rule.head, *rule.body.negated) for term in atom.terms]
        computed = invents((bound.term(t) for t in terms if isinstance(t, Expression)), self._companions)
        safe = replace(self._join, conditions=conditions.safe)
        body = safe.such_that(*conditions.risky)
        probes: list[tuple[Conjunction, Error]] = [
            (join.such_that(hazard), compared(rule.statement))
            for join, hazards in ((safe, conditions.hazards), (body, computed))
            for hazard in meeting(hazards)
        ]
        head = self._head()
        for term, column in zip(rule.head.terms, head.table.columns, strict=True):
            if loss := self._loss(term, column.type):
                message = (
                    f"{rule.statement.name} derives a value that {head.table.name}.{column.name} cannot hold"
                )
                probes.append((body.such_that(loss), DataError(message, hint=f"CAST it to {column.type}")))
        negated = tuple(self._pattern(atom, list(map(bound.term, atom.terms))) for atom in rule.body.negated)
        return Step(rule, body, negated, head, tuple(probes))

    def _head(self) -> Pattern:
        atom, invented = self._rule.head, dict(self._rule.functions)
        values = []
        for term, column in zip(atom.terms, self._bound.table(atom).columns, strict=True):
            sql = "NULL" if term in invented else self._bound.term(term)
            fits = isinstance(term, Variable) and self._types.get(term) == column.type
            typed = sql if fits else f"CAST({sql} AS {column.type})"
            values.append(self._dialect.uncollated(typed, column.type))
        return self._pattern(atom, values)

    def _pattern(self, atom: Atom, values: Sequence[str]) -> Pattern:
        table = self._bound.table(atom)
        positions = self._binder.invented.get(table, ())
        companions = {position: self._companion(term) for position, term in enumerate(atom.terms, 1)}
        pattern = Pattern(table, tuple(values), tuple(companions[position] for position in positions))
        if atom is self._rule.head:
            return pattern
        # No row of a negated table holds an invented value where the table has no companion.
        extra = [
            sql for position, sql in companions.items() if position not in positions and sql != NULL_BIGINT
        ]
        return pattern._replace(companions=(*pattern.companions, *extra))

    def _companion(self, term: Term) -> str:
        if not isinstance(term, Variable):
            return NULL_BIGINT
        function = dict(self._rule.functions).get(term)
        if function is None:
            return self._companions.get(self._bound.columns[term], NULL_BIGINT)
        invention = f"((-{self._join.scans[0].id}) % {IDS_PER_TABLE})"
        depth = depth_of(list(self._companions.values()))
        return f"(({invention} * {self._binder.functions} + {function}) * {DEPTHS} + {depth} + 1)"

    def _loss(self, term: Term, target: str) -> str | None:
        """Return the condition that a column of the target type would change the term's value."""
        source = self._binder.typing.of_term(term, self._types, self._rule.statement)
        if isinstance(term, Constant) and isinstance(term.value, str):
            if whole := self._unrounded(term.value, target):
                return f"CAST({self._bound.term(term)} AS {target}) <> {whole}"
            if "(" in target:
                source = self._dialect.text_type if self._dialect.kind(target) == "text" else None
        if source in (None, target) or {self._dialect.kind(str(source)), self._dialect.kind(target)} == {
            "integer"
        }:
            return None
        sql = self._bound.term(term)
        return f"CAST(CAST({sql} AS {target}) AS {source}) <> {sql}"

    def _unrounded(self, text: str, target: str) -> str | None:
        """Spell a quoted constant in full, if it is a number or a date that the target type may round."""
        if target.upper() == "DATE":
            return f"CAST({self._dialect.string(text)} AS TIMESTAMP)"
        is_number = _NUMBER.fullmatch(text.strip()) and self._dialect.kind(target) in ("integer", "decimal")
        return f"({text.strip()})" if is_number else None
