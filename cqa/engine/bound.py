"""Read and build bound queries, in which every column has a name of its own."""

from __future__ import annotations

from typing import NamedTuple

from sqlglot import exp


class Bound(NamedTuple):
    query: exp.Expr
    names: list[str | None]  # what an enclosing query calls the columns


def outputs(query: exp.Expr) -> list[str]:
    """Name the columns of a bound query."""
    while not isinstance(query, exp.Select):
        query = query.this
    return [item.alias for item in query.expressions]


def item_columns(item: exp.Expr) -> list[str]:
    """Name the columns of a bound FROM item."""
    if alias := item.args.get("alias"):
        ordinality = item.args.get("offset")
        listed = [*alias.columns, *([ordinality] if isinstance(ordinality, exp.Identifier) else [])]
        if listed or isinstance(item, exp.Table):
            return [column.name for column in listed]
    return outputs(item)


def columns_read(root: exp.Expr) -> set[str]:
    return {column.name for column in root.find_all(exp.Column)}


def free_columns(root: exp.Expr) -> list[str]:
    """Name the columns that a bound tree uses and does not define."""
    defined = {node.alias for node in root.find_all(exp.Alias)}
    for alias in root.find_all(exp.TableAlias):
        defined.update(item_columns(alias.parent) if alias.columns and alias.parent else ())
    used = dict.fromkeys(node.name for node in root.find_all(exp.Column))
    return [name for name in used if name not in defined]


def balanced(kind: type[exp.Expr], parts: list[exp.Expr]) -> exp.Expr:
    """Join conditions with AND or OR in a shallow tree."""
    if len(parts) == 1:
        return parts[0]
    halves = (parts[: len(parts) // 2], parts[len(parts) // 2 :])
    left, right = (exp.Paren(this=balanced(kind, half)) for half in halves)
    return kind(this=left, expression=right)
