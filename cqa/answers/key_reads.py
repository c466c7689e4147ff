"""Spare the search for conflicts in a table of which a query reads only the key.

Each repair keeps a row of every block, so the keys that a table holds are the same in all of them.
"""

from __future__ import annotations

from collections.abc import Mapping

from sqlglot import exp

from cqa.conflicts.constraints import column_names, named_columns
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import columns_read, item_columns
from cqa.engine.database import Database
from cqa.engine.text import commas, where
from cqa.repairs.focus import Local

_CONDITIONS = (exp.Where, exp.And, exp.Or, exp.Not, exp.Paren, exp.Exists)


def settle_key_reads(bound: exp.Expr, local: Mapping[Table, Local], db: Database) -> bool:
    """Put the keys that all repairs hold in place of such tables. Tell whether there was one."""
    read, found = columns_read(bound), False
    for item in list(bound.find_all(exp.Table)):
        table = trees.table_of(item)
        if table is None or table not in local or trees.other_args(item, "this", "alias"):
            continue
        used = set(named_columns(table, item_columns(item), read).values())
        conditions = local[table].key_conditions(db.dialect)
        if conditions is not None and _are_exact_keys(used, local[table], db) and _counts_no_rows(item):
            rows = (
                f"(SELECT {commas(column_names(table))} FROM {db.stored(table)} AS _rows{where(conditions)})"
            )
            item.replace(trees.verbatim(rows, item.args["alias"])).meta["is_settled"] = True
            found = True
    return found


def is_settled(item: exp.Expr) -> bool:
    """Tell whether a FROM item is the keys of a table."""
    return "is_settled" in item.meta


def _are_exact_keys(names: set[str], local: Local, db: Database) -> bool:
    """Tell whether rivals are alike in these columns, as 'a' and 'A' under a collation are not."""
    table = local.grouping.table
    types = (c.type for name, c in zip(column_names(table), table.columns, strict=True) if name in names)
    return names <= set(local.grouping.keys) and all(db.dialect.kind(type_) == "integer" for type_ in types)


def _counts_no_rows(node: exp.Expr) -> bool:
    """Tell whether the query's answers stay the same however often each row of a node occurs."""
    while parent := node.parent:
        if isinstance(parent, exp.Select):
            is_blind = node.arg_key in ("from_", "joins", "where") and _is_row_wise(parent)
        elif isinstance(parent, exp.Join):
            is_blind = not parent.args.get("method")
        elif isinstance(parent, exp.Subquery):
            is_source = isinstance(parent.parent, exp.From | exp.Join) and parent.arg_key == "this"
            is_list = isinstance(parent.parent, exp.In) and parent.arg_key == "query"
            is_blind = (is_source or is_list) and not trees.other_args(parent, "this", "alias")
        else:
            is_blind = isinstance(parent, (exp.From, exp.In, *_CONDITIONS))
        if not is_blind:
            return False
        node = parent
    return True


def _is_row_wise(select: exp.Select) -> bool:
    distinct = select.args.get("distinct")
    return not (
        trees.other_args(select, "expressions", "from_", "joins", "where", "distinct")
        or (distinct and distinct.args.get("on"))
        or any(join.args.get("method") for join in select.args.get("joins") or [])
        or any(trees.aggregates(item) or trees.has_window(item) for item in select.expressions)
    )
