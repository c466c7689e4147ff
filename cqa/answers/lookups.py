"""Recognise the scalar subqueries that return one row at most in every repair."""

from __future__ import annotations

from sqlglot import exp

from cqa.conflicts.constraints import Grouping, column_names
from cqa.engine import trees
from cqa.engine.binding import free_columns, item_columns
from cqa.repairs.index import Index


def is_key_lookup(query: exp.Expr, index: Index) -> bool:
    """Tell whether a bound query reads one table, and fixes each column of one of its keys."""
    items = trees.from_items(query) if isinstance(query, exp.Select) else []
    table = trees.table_of(items[0]) if len(items) == 1 else None
    if table is None or index.options.repairs is not None:
        return False
    own = dict(zip(item_columns(items[0]), column_names(table), strict=True))
    fixed = {
        own[column.name]
        for condition in trees.conjuncts(query.args.get("where"))
        if isinstance(condition, exp.EQ) and not trees.tables_read(condition)
        for column, value in ((condition.this, condition.expression), (condition.expression, condition.this))
        if isinstance(column, exp.Column)
        and column.name in own
        and own.keys().isdisjoint(free_columns(value))
        if not isinstance(value, exp.Any)
    }
    return any(
        isinstance(key, Grouping)
        and key.table == table
        and not key.values
        and set(key.keys) <= fixed
        and not key.is_partial(index.db.dialect)
        for key in index.declarations.reaching([table])[1]
    )
