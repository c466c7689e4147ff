"""Flatten a bound query into one list of FROM items and one list of conditions."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from sqlglot import exp

from cqa.answers.rewriting.policies import Policy, bare_text, parsed
from cqa.conflicts.constraints import column_names
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import free_columns, item_columns
from cqa.engine.dialect import Dialect
from cqa.engine.predicates import membership
from cqa.engine.scopes import Unsupported

_CLAUSES = ("expressions", "from_", "joins", "where", "distinct", "order", "group")


@dataclass(frozen=True, eq=False)
class Atom:
    """A table, or any other FROM item that is the same in every repair."""

    item: exp.Expr
    columns: tuple[str, ...]
    table: Table | None
    policy: Policy
    dialect: Dialect

    @property
    def alias(self) -> str:
        return self.item.alias

    def tree(self, sql: str) -> exp.Expr:
        """Put a piece of the policy in terms of this item's columns."""
        assert self.table is not None
        return parsed(sql, self.dialect, dict(zip(column_names(self.table), self.columns, strict=True)))

    def terms(self, pieces: Iterable[str]) -> list[str]:
        return [bare_text(self.tree(sql), self.dialect) for sql in pieces]


class Join:
    """With `bag`, it keeps how often each row occurs. It raises Unsupported for what is no inner join."""

    def __init__(self, policies: Mapping[Table, Policy], dialect: Dialect, *, bag: bool) -> None:
        self.atoms: list[Atom] = []
        self.conditions: list[exp.Expr] = []
        self._policies = policies
        self._dialect = dialect
        self._bag = bag
        self._values: dict[str, exp.Expr] = {}

    @property
    def doubtful(self) -> list[Atom]:
        """The atoms of which repairs keep different rows."""
        return [atom for atom in self.atoms if atom.policy.grouping]

    def atoms_of(self, node: exp.Expr) -> list[Atom]:
        used = set(free_columns(node))
        return [atom for atom in self.atoms if not used.isdisjoint(atom.columns)]

    def add_query(self, query: exp.Expr) -> list[exp.Expr]:
        """Add a select-project-join query, and return its select list."""
        query = trees.bare(query)
        self._require_plain(query)
        self.add_rows(query)
        return [self.value(item.this) for item in query.expressions]

    def add_rows(self, select: exp.Expr) -> None:
        """Add the FROM and WHERE of a query."""
        joins = select.args.get("joins") or []
        if not all(map(trees.is_inner, joins)):
            raise Unsupported("an outer, semi or anti join")
        for item in trees.from_items(select):
            self._add_item(item)
        for condition in trees.join_conditions(select):
            self._add_condition(condition)

    def value(self, node: exp.Expr) -> exp.Expr:
        """Put an expression in terms of the atoms' columns."""
        if self._in_doubt(node):
            raise Unsupported("a subquery over a table with constraints, other than a plain EXISTS or IN")
        return node.transform(
            lambda n: (
                self._values[n.name].copy() if isinstance(n, exp.Column) and n.name in self._values else n
            )
        )

    def _in_doubt(self, node: exp.Expr) -> bool:
        return any(self._policies[table].changes_rows for table in trees.tables_read(node))

    def _require_plain(self, query: exp.Expr) -> None:
        if not isinstance(query, exp.Select):
            raise Unsupported(query.key.upper())
        if clauses := trees.other_args(query, *_CLAUSES):
            raise Unsupported(f"{clauses[0].upper()} here")
        if any(map(trees.has_window, query.expressions)):
            raise Unsupported("a window function")
        group, distinct, order = (query.args.get(clause) for clause in ("group", "distinct", "order"))
        if any(map(trees.aggregates, [*query.expressions, *(order.expressions if order else [])])):
            raise Unsupported("an aggregate outside the outermost select list")
        if group and (
            not trees.is_plain_grouping(group) or any(map(trees.may_return_sets, group.expressions))
        ):
            raise Unsupported("this form of GROUP BY")
        if distinct and distinct.args.get("on"):
            raise Unsupported("DISTINCT ON")
        if self._bag and (group or distinct):
            raise Unsupported("an aggregate over DISTINCT or GROUP BY")

    def _add_item(self, item: exp.Expr) -> None:
        names, table = tuple(item_columns(item)), trees.table_of(item)
        if table is None and self._in_doubt(item):
            if not trees.is_query(item.this):
                raise Unsupported("a table function over a table with constraints")
            for name, value in zip(names, self._add_subquery(item.this), strict=True):
                self._values[name] = value if isinstance(value, exp.Column) else exp.Paren(this=value)
            return
        if free_columns(item):
            raise Unsupported("a lateral item in FROM")
        policy = self._policies[table] if table else Policy()
        if table and policy.grouping and any(atom.table == table for atom in self.atoms):
            raise Unsupported(f"a self-join of {table.name}")
        self.atoms.append(Atom(item, names, table, policy, self._dialect))

    def _add_subquery(self, query: exp.Expr) -> list[exp.Expr]:
        values = self.add_query(query)
        if any(map(trees.may_return_sets, values)):
            raise Unsupported("a subquery that selects a function which may return several rows")
        return values

    def _add_condition(self, condition: exp.Expr) -> None:
        test = membership(condition)
        if self._bag or not self._in_doubt(condition):
            self.conditions += trees.conjuncts(self.value(condition))
        elif isinstance(condition, exp.Exists):
            self._add_subquery(condition.this)
        elif test and not test.negated:
            self.conditions += trees.conjuncts(self.value(test.comparison(self._add_subquery(test.query))))
        else:
            raise Unsupported("a subquery over a table with constraints, other than a plain EXISTS or IN")
