"""Questions about, and small edits of, sqlglot trees."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sqlglot import exp

from cqa.engine.adapter import Table

_AROUND_AGGREGATE = (exp.Filter, exp.IgnoreNulls, exp.RespectNulls, exp.WithinGroup)
MODAL_OPERATORS = {"k": "certain", "possible": "possible"}


def table_of(node: exp.Expr) -> Table | None:
    """Return the table that `resolve_tables` found for a node."""
    table: Table | None = node.meta.get("table") if isinstance(node, exp.Table) else None
    return table


def tables_read(root: exp.Expr) -> set[Table]:
    """List the tables under a node, looking through views."""
    found: set[Table] = set()
    for node in root.find_all(exp.Table):
        if view := node.meta.get("view"):
            found |= tables_read(view)
        elif table := table_of(node):
            found.add(table)
    return found


def is_query(node: exp.Expr | None) -> bool:
    return isinstance(node, exp.Select | exp.SetOperation | exp.Subquery)


def bare(node: exp.Expr) -> exp.Expr:
    """Take off parentheses that do nothing."""
    while isinstance(node, exp.Paren | exp.Subquery) and not other_args(node, "this", "alias"):
        node = node.this
    return node


def other_args(node: exp.Expr, *known: str) -> list[str]:
    """Name the clauses that a node has beside the known ones."""
    return [key for key, value in node.args.items() if value and key not in known]


def operands(node: exp.Expr, kind: type[exp.Expr]) -> list[exp.Expr]:
    """Flatten a chain of AND or of OR."""
    found, stack = [], [node]
    while stack:
        part = stack.pop()
        part = part.unnest() if isinstance(part, exp.Paren) else part
        if isinstance(part, kind):
            stack += [part.expression, part.this]
        else:
            found.append(part)
    return found


def conjuncts(node: exp.Expr | None) -> list[exp.Expr]:
    """Split a condition, or a WHERE or HAVING clause, at its ANDs."""
    if node is None:
        return []
    return operands(node.this if isinstance(node, exp.Where | exp.Having) else node, exp.And)


def join_conditions(select: exp.Expr) -> list[exp.Expr]:
    """List the conjuncts of each ON and then of WHERE, all of which hold where the joins are inner ones."""
    clauses = [*(join.args.get("on") for join in select.args.get("joins") or []), select.args.get("where")]
    return [condition for clause in clauses for condition in conjuncts(clause)]


def equates_columns(condition: exp.Expr) -> bool:
    sides = condition.iter_expressions()
    return isinstance(condition, exp.EQ) and all(isinstance(side, exp.Column) for side in sides)


def own_nodes(root: exp.Expr) -> Iterator[exp.Expr]:
    """Walk an expression without entering its subqueries."""
    return root.walk(prune=is_query)


def is_untyped(node: exp.Expr) -> bool:
    return isinstance(node.unnest(), exp.Null) or node.unnest().is_string


def is_aggregate(node: exp.Expr) -> bool:
    return isinstance(node, exp.AggFunc) or node.meta.get("kind") == "aggregate"


def aggregates(root: exp.Expr) -> list[exp.Expr]:
    """List an expression's own aggregate calls, each with its FILTER and the like."""
    found = []
    for node in own_nodes(root):
        if is_aggregate(node):
            while isinstance(node.parent, _AROUND_AGGREGATE) and node.arg_key == "this":
                node = node.parent
            if not (isinstance(node.parent, exp.Window) and node.arg_key == "this"):
                found.append(node)
    return found


def has_window(root: exp.Expr) -> bool:
    return any(isinstance(node, exp.Window) or node.meta.get("kind") == "window" for node in own_nodes(root))


def returns_set(root: exp.Expr) -> bool:
    return any(isinstance(node, exp.Explode | exp.Unnest | exp.GenerateSeries) for node in own_nodes(root))


def may_return_sets(root: exp.Expr) -> bool:
    """Any function that sqlglot does not know may return a set too."""
    return returns_set(root) or any(isinstance(node, exp.Anonymous) for node in own_nodes(root))


def is_plain_grouping(group: exp.Expr) -> bool:
    """Tell whether a GROUP BY is one list of keys, with no ROLLUP, CUBE or sets."""
    sets = (exp.Tuple, exp.Rollup, exp.Cube, exp.GroupingSets)
    return not other_args(group, "expressions") and not any(
        isinstance(key, sets) for key in group.expressions
    )


def from_items(select: exp.Expr) -> list[exp.Expr]:
    start = select.args.get("from_")
    return [start.this, *(join.this for join in select.args.get("joins") or [])] if start else []


def is_inner(join: exp.Expr) -> bool:
    return (
        not join.args.get("side")
        and not join.args.get("method")
        and join.text("kind").upper() in ("", "INNER", "CROSS")
    )


def alias_node(name: str | exp.Expr, columns: Sequence[str | exp.Expr] = ()) -> exp.TableAlias:
    def identifier(given: str | exp.Expr) -> exp.Expr:
        return exp.Identifier(this=given, quoted=False) if isinstance(given, str) else given.copy()

    return exp.TableAlias(this=identifier(name), columns=[identifier(column) for column in columns])


def verbatim(relation: str, alias: exp.Expr | None) -> exp.Table:
    """Make a FROM item of finished SQL, which later passes take for a table that is not in doubt."""
    return exp.Table(this=exp.Var(this=relation), alias=alias)


def column(name: str) -> exp.Column:
    return exp.Column(this=exp.Identifier(this=name, quoted=False))


def named(expression: exp.Expr, name: str) -> exp.Alias:
    return exp.Alias(this=expression, alias=exp.Identifier(this=name, quoted=False))


def select_from(item: exp.Expr, outputs: Sequence[exp.Expr] = ()) -> exp.Select:
    return exp.Select(expressions=list(outputs) or [exp.Star()], from_=exp.From(this=item))


def select_all(query: exp.Expr, alias: str) -> exp.Select:
    return select_from(exp.Subquery(this=query, alias=alias_node(alias)))


def modal_semantics(node: exp.Expr) -> str | None:
    """Tell whether a node is K(query) or POSSIBLE(query), and which answers it asks for."""
    if isinstance(node, exp.Anonymous) and len(node.expressions) == 1 and is_query(node.expressions[0]):
        return MODAL_OPERATORS.get(node.name.lower())
    return None
