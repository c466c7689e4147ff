"""A query as stratified rules over the repaired tables: one for each way to derive each answer."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence

from sqlglot import exp

from cqa.answers import modal
from cqa.answers.arrangement import detach
from cqa.answers.lineage import fetch_lineage
from cqa.answers.marks import any_row
from cqa.answers.masks import marked_rows
from cqa.answers.pipeline import index_tables, prepare
from cqa.answers.program.exceptions import rule
from cqa.answers.program.instance import Instance, no_program
from cqa.answers.program.terms import Literal, arguments
from cqa.answers.ranges import ranged_positions
from cqa.answers.result import answer_names, positional
from cqa.conflicts.graph import Node
from cqa.engine.adapter import Column
from cqa.engine.binding import Binder
from cqa.engine.scopes import Unsupported
from cqa.engine.text import aliased, commas, group_by
from cqa.model.results import Row
from cqa.model.shape import Formula


def derivations(query: exp.Expr, text: str, instance: Instance) -> tuple[list[Column], list[Row]]:
    """Cover the query's tables. List its columns, and its candidate answers, each followed by its lineage."""
    db, semantics = instance.db, instance.options.semantics
    if modal.unwrap_operators(query):
        raise no_program("a statement with K(…)")
    if semantics in ("iar", "icr"):
        raise no_program(f"the semantics {semantics}")
    columns = prepare(query, text, instance)
    query, arrangement = detach(query, columns, db.dialect)
    if arrangement.limit or arrangement.offset or ranged_positions(query, len(columns)):
        raise no_program("LIMIT, OFFSET or the range of an aggregate")
    try:
        answers = _with_lineage(query, columns, instance)
    except Unsupported as obstacle:
        raise no_program(obstacle.message) from None
    names = answer_names(len(columns))
    restored = aliased((db.dialect.restore(n, c.type) for n, c in zip(names, columns, strict=True)), names)
    most = instance.options.limits.program + 1
    sql = f"SELECT {commas(restored, ['_lineage'])} FROM ({answers}) AS _answers LIMIT {most}"
    return columns, fetch_lineage(instance, sql)


def _with_lineage(query: exp.Expr, columns: Sequence[Column], instance: Instance) -> str:
    db, names = instance.db, answer_names(len(columns))
    if not index_tables(query, instance):
        rows = positional(db.dialect.render(query), columns, db.dialect)
        return f"SELECT {commas(names)}, 'true' AS _lineage FROM ({rows}) AS _rows"
    flow, mark = marked_rows(Binder(db).query(query).query, columns, instance, lineage=True)
    return flow.select([*names, f"{any_row(mark, db.dialect).lineage} AS _lineage"]) + group_by(names)


class QueryRules:
    def __init__(self, instance: Instance, literals: Mapping[Node, Literal]) -> None:
        self._instance = instance
        self._literals = literals
        self._helpers: dict[frozenset[tuple[str, ...]], str] = {}
        self._below: list[str] = []

    def lines(self, rows: Sequence[Row]) -> list[str]:
        lineages = {f"answer({arguments(row[:-1])})": row[-1] for row in rows}
        if len(lineages) < len(rows):
            raise no_program("answers that differ only in what is lost when they are fetched")
        answers = [
            line
            for head in sorted(lineages)
            for line in self._rules(head, self._bodies(json.loads(lineages[head])))
        ]
        return [*answers, *self._below]

    def _rules(self, head: str, bodies: list[tuple[str, ...]]) -> Iterator[str]:
        self._instance.spend(len(bodies))
        return (rule(head, list(body)) for body in bodies)

    def _bodies(self, formula: Formula) -> list[tuple[str, ...]]:
        """List the bodies of which one holds just if the formula does."""
        if isinstance(formula, bool):
            return [()] * formula
        operator, *operands = formula
        if operator == "|":
            bodies = sorted({body for operand in operands for body in self._bodies(operand)})
            return [()] if () in bodies else bodies
        if operator == "&":
            parts = list(map(self._bodies, operands))
            found = (
                literal for part in parts for literal in (part[0] if len(part) == 1 else [self._atom(part)])
            )
            return [tuple(dict.fromkeys(found))] if all(parts) else []
        if operator == "!":
            bodies = self._bodies(operands[0])
            return [()] * (not bodies) if bodies in ([], [()]) else [(f"not {self._atom(bodies)}",)]
        return [(self._literals[self._instance.atoms[operands[0]]].present,)]

    def _atom(self, bodies: list[tuple[str, ...]]) -> str:
        """Name an atom that holds just if one of the bodies does."""
        if len(bodies) == 1 and len(bodies[0]) == 1 and not bodies[0][0].startswith("not "):
            return bodies[0][0]
        key = frozenset(bodies)
        if key not in self._helpers:
            self._helpers[key] = f"holds({len(self._helpers) + 1})"
            self._below += self._rules(self._helpers[key], bodies)
        return self._helpers[key]
