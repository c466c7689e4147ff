"""Recognise from their keys the queries that return one row at most, or no row twice, in every repair."""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from cqa.conflicts.constraints import Grouping, column_names, named_columns
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import free_columns, item_columns
from cqa.model.statements import Unique
from cqa.repairs.index import Index


def is_key_lookup(query: exp.Expr, index: Index) -> bool:
    """Tell whether a bound query reads one table, and fixes each column of one of its keys."""
    items = trees.from_items(query) if isinstance(query, exp.Select) else []
    table = trees.table_of(items[0]) if len(items) == 1 else None
    if table is None:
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
    return any(set(key.keys) <= fixed for key in _keys(table, index))


def has_distinct_rows(query: exp.Expr, index: Index) -> bool:
    """Tell whether a bound query joins tables, and what it selects decides the row of each of them."""
    if not isinstance(query, exp.Select) or any(map(trees.may_return_sets, query.expressions)):
        return False
    items, joins = trees.from_items(query), query.args.get("joins") or []
    scans = [(table, item_columns(item)) for item in items if (table := trees.table_of(item))]
    if len(scans) < len(items) or not all(map(trees.is_inner, joins)):
        return False
    tables = [table for table, _ in scans]
    if index.options.repair == "rules" or index.declarations.meets_rules(tables):
        return False
    integers = {name for table, names in scans for name in _integers(table, names, index)}
    equal = [set(free_columns(c)) for c in trees.join_conditions(query) if trees.equates_columns(c)]
    decided = {item.this.name for item in query.expressions if isinstance(item.this, exp.Column)}
    while scans:
        # Of other types, one value may equal two: 1 equals both '1' and '01'.
        decided.update(*(sides for sides in equal if sides <= integers and sides & decided))
        if not (found := [scan for scan in scans if _covers_key(*scan, decided, integers, index)]):
            return False
        decided.update(*(names for _, names in found))
        scans = [scan for scan in scans if scan not in found]
    return True


def _covers_key(
    table: Table, names: Sequence[str], decided: set[str], integers: set[str], index: Index
) -> bool:
    """Tell whether the decided ones of a table's columns include a KEY, in which no repair has a NULL."""
    own = set(named_columns(table, names, decided).values())
    # The database may enforce a key without the collation by which answers are told apart.
    enforceable = set(named_columns(table, names, decided & integers).values())
    return not table.overlaps and any(
        set(key.keys) <= (enforceable if key.statement.enforced else own)
        for key in _keys(table, index)
        if isinstance(key.statement, Unique) and key.statement.primary
    )


def _keys(table: Table, index: Index) -> list[Grouping]:
    """List the keys that all repairs keep on all of a table's rows, but for those with a NULL in them."""
    constraints = index.declarations.reaching([table])[1] if index.options.repairs is None else []
    groupings = (c for c in constraints if isinstance(c, Grouping) and c.table == table)
    return [key for key in groupings if not key.values and not key.is_partial(index.db.dialect)]


def _integers(table: Table, names: Sequence[str], index: Index) -> list[str]:
    """Pick the integers among a table's columns, but for a type that is compared as a floating-point one."""
    kind, typed = index.db.dialect.kind, zip(names, table.columns, strict=True)
    return [name for name, column in typed if kind(column.type) == "integer" and column.type != "UHUGEINT"]
