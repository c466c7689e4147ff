"""Bodies and heads in logic form, as joins."""

from __future__ import annotations

from cqa.conflicts.constraints import Conjunction, Head, Obligation, Prohibition
from cqa.conflicts.fragments import Fragments
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.scopes import Field
from cqa.model.logic import Atom, Body, Comparison, Constant, Expression, Term, Variable, variables_of
from cqa.model.statements import Requirement


class BoundBody:
    """A body's join, and the column that holds each variable."""

    def __init__(self, body: Body, fragments: Fragments) -> None:
        assert not body.negated, "the rules stage takes negation out"
        self._fragments = fragments
        self.columns: dict[Variable, str] = {}
        scans = [fragments.scan(self.table(atom)) for atom in body.atoms]
        places = [
            p
            for atom, scan in zip(body.atoms, scans, strict=True)
            for p in zip(atom.terms, scan.columns, strict=True)
        ]
        for term, column in places:
            if isinstance(term, Variable):
                self.columns.setdefault(term, column)
        equalities = [f"{column} = {sql}" for term, column in places if (sql := self.term(term)) != column]
        self.join = Conjunction(tuple(scans)).such_that(*equalities, *map(self.comparison, body.comparisons))

    def table(self, atom: Atom) -> Table:
        table = self._fragments.predicate(atom.predicate)
        if len(atom.terms) != len(table.columns):
            raise self._fragments.statement.invalid(
                f"{table.name} has {len(table.columns)} columns, not {len(atom.terms)}",
                hint=f"its columns are {', '.join(column.name for column in table.columns)}; _ is any value",
            )
        return table

    def term(self, term: Term) -> str:
        if isinstance(term, Variable):
            return self.columns[term]
        if isinstance(term, Constant):
            return self._fragments.db.dialect.literal(term.value)
        text = "".join(part if isinstance(part, str) else f" {self.columns[part]} " for part in term.parts)
        fields = [Field(None, name, trees.column(name)) for name in self.columns.values()]
        return self._fragments.expression(text, fields)

    def comparison(self, comparison: Comparison) -> str:
        return f"{self.term(comparison.left)} {comparison.operator} {self.term(comparison.right)}"


def bind_requirement(statement: Requirement, fragments: Fragments) -> Obligation | Prohibition:
    body = BoundBody(statement.body, fragments)
    atoms = [head for head in statement.heads if isinstance(head, Atom)]
    heads = tuple(_head(atom, body, fragments) for atom in atoms)
    join = body.join.such_that(
        *(f"NOT ({body.comparison(head)})" for head in statement.heads if isinstance(head, Comparison)),
        *(fragments.db.dialect.not_null(body.columns[v]) for v in variables_of(atoms) if v in body.columns),
    )
    return Obligation(statement, join, heads) if heads else Prohibition(statement, join)


def _head(atom: Atom, body: BoundBody, fragments: Fragments) -> Head:
    free = [term for term in atom.terms if isinstance(term, Variable) and term not in body.columns]
    if len(set(free)) < len(free):
        raise fragments.statement.invalid(
            "a variable that only the head has cannot be repeated, since no inserted row could satisfy it"
        )
    if any(isinstance(term, Expression) or term == Constant(None) for term in atom.terms):
        raise fragments.statement.invalid(
            "the head of a REQUIRE may hold only variables and constants other than NULL",
            hint="computed values could demand rows without end; a RULE can derive them",
        )
    fixed = tuple((n, body.term(term)) for n, term in enumerate(atom.terms, 1) if term not in free)
    return Head(body.table(atom), fixed)
