"""A monotone query, as a union of joins."""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from typing import NamedTuple

from sqlglot import exp

from cqa.conflicts.constraints import Conjunction, Scan
from cqa.conflicts.fragments import Fragments
from cqa.engine import trees
from cqa.engine.binding import Binder, item_columns
from cqa.engine.database import Database
from cqa.engine.predicates import membership
from cqa.engine.scopes import Unsupported

_MAX_BRANCHES = 1024
_USE_INCLUSION = "its query must be monotone; to demand that a row exists, use FK or REQUIRE"

_Values = dict[str, exp.Expr]


class _Branch(NamedTuple):
    """One way for a query to match, with what the columns of its derived tables stand for."""

    join: Conjunction
    values: _Values
    outputs: tuple[exp.Expr, ...] = ()


def bind_query(text: str, fragments: Fragments) -> list[Conjunction]:
    with fragments.blamed():
        query = Binder(fragments.db).query(fragments.parsed(text)).query
        fragments.db.describe(fragments.db.dialect.render(query))
        return [join for join, _ in joins_of(query, fragments.db)]


def joins_of(query: exp.Expr, db: Database) -> list[tuple[Conjunction, tuple[exp.Expr, ...]]]:
    """List the joins of a bound query, each with what it selects."""
    return [(b.join, b.outputs) for b in _Flattener(db).query(query, _Branch(Conjunction(), {}))]


class _Flattener:
    """Each method extends one branch into the branches that also satisfy a piece of the query."""

    def __init__(self, db: Database) -> None:
        self._db = db

    def query(self, node: exp.Expr, start: _Branch) -> list[_Branch]:
        node = trees.bare(node)
        if isinstance(node, exp.Union):
            return self.query(node.this, start) + self.query(node.expression, start)
        if isinstance(node, exp.Intersect):
            return _capped(
                self._equated(left, right)
                for left in self.query(node.this, start)
                for right in self.query(node.expression, left)
            )
        if not isinstance(node, exp.Select):
            raise Unsupported(node.key.upper(), hint=_USE_INCLUSION)
        return self._select(node, start)

    def _equated(self, left: _Branch, right: _Branch) -> _Branch:
        render = self._db.dialect.render
        pairs = (
            (f"({render(a)})", f"({render(b)})") for a, b in zip(left.outputs, right.outputs, strict=True)
        )
        return right._replace(join=right.join.such_that(self._db.dialect.all_same(pairs)))

    def _select(self, node: exp.Select, start: _Branch) -> list[_Branch]:
        _require_monotone(node)
        branches = [start]
        for item in trees.from_items(node):
            branches = _capped(new for branch in branches for new in self._item(item, branch))
        for condition in trees.join_conditions(node):
            branches = _capped(new for branch in branches for new in self._condition(condition, branch))
        return [
            b._replace(outputs=tuple(_filled(e.this, b.values) for e in node.expressions)) for b in branches
        ]

    def _item(self, item: exp.Expr, start: _Branch) -> list[_Branch]:
        names = item_columns(item)
        if table := trees.table_of(item):
            scan = Scan(table, self._db.name("_id"), tuple(names))
            return [start._replace(join=start.join + Conjunction((scan,)))]
        if not trees.tables_read(item):
            other = self._db.dialect.render(_filled(item, start.values))
            return [start._replace(join=start.join + Conjunction(others=(other,)))]
        branches = self.query(item.this, start)
        return [b._replace(values=b.values | dict(zip(names, b.outputs, strict=True))) for b in branches]

    def _condition(self, node: exp.Expr, start: _Branch) -> list[_Branch]:
        node = node.unnest() if isinstance(node, exp.Paren) else node
        if not trees.tables_read(node):
            return [
                start._replace(
                    join=start.join.such_that(self._db.dialect.render(_filled(node, start.values)))
                )
            ]
        if isinstance(node, exp.Or):
            return self._condition(node.this, start) + self._condition(node.expression, start)
        if isinstance(node, exp.And):
            return _capped(
                b for a in self._condition(node.this, start) for b in self._condition(node.expression, a)
            )
        if isinstance(node, exp.Exists):
            return self.query(node.this, start)
        test = membership(node)
        if test is None or test.negated or any(map(trees.tables_read, test.left)):
            kind = "NOT EXISTS, NOT IN or ALL" if test or isinstance(node, exp.Not) else "a scalar subquery"
            raise Unsupported(kind, hint=_USE_INCLUSION)
        return [
            new
            for b in self.query(test.query, start)
            for new in self._condition(test.comparison(b.outputs), b)
        ]


def _require_monotone(select: exp.Select) -> None:
    if clauses := trees.other_args(select, "expressions", "from_", "joins", "where", "distinct", "order"):
        raise Unsupported("HAVING" if "having" in clauses else clauses[0].upper(), hint=_USE_INCLUSION)
    if not all(map(trees.is_inner, select.args.get("joins") or [])):
        raise Unsupported("an outer join", hint=_USE_INCLUSION)
    if any(map(trees.returns_set, select.expressions)):
        raise Unsupported("a function that returns a set in a select list", hint="move it into FROM")
    distinct = select.args.get("distinct")
    if (distinct and distinct.args.get("on")) or any(
        trees.aggregates(item) or trees.has_window(item) or trees.tables_read(item)
        for item in select.expressions
    ):
        raise Unsupported("an aggregate, window or subquery in a select list", hint=_USE_INCLUSION)


def _filled(node: exp.Expr, values: _Values) -> exp.Expr:
    return node.transform(
        lambda n: (
            exp.Paren(this=values[n.name].copy()) if isinstance(n, exp.Column) and n.name in values else n
        )
    )


def _capped(branches: Iterable[_Branch]) -> list[_Branch]:
    listed = list(itertools.islice(branches, _MAX_BRANCHES + 1))
    if len(listed) > _MAX_BRANCHES:
        raise Unsupported(f"over {_MAX_BRANCHES} combinations of UNION and OR", hint="split it")
    return listed
