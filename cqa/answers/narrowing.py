"""Answer a query without an index of whole tables, or with less work on one.

A table that is asked about for the first time is searched for conflicts only where the query looks:
around the matches of its joins if they are few, and otherwise around the rows that pass its filters.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from sqlglot import exp

from cqa.answers.key_reads import settle_key_reads
from cqa.answers.matches import Matches
from cqa.conflicts.constraints import column_names
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import Binder, free_columns, item_columns
from cqa.engine.resolving import expand_views, find_call
from cqa.engine.scopes import Unsupported
from cqa.engine.text import aliased, all_of, commas, where
from cqa.repairs.focus import Local, Touched, focused, local_constraints
from cqa.repairs.index import Index

# A filter that lets more of a table through than this is not worth a copy of its blocks.
SELECTIVE_SHARE = 0.3
_SAMPLE_ROWS = 20_000


@dataclass(frozen=True)
class Narrowed:
    query: exp.Expr  # bound
    index: Index  # good for this query alone


def narrowed(query: exp.Expr, index: Index, unseen: Collection[Table], *, bag: bool) -> Narrowed | None:
    """Return None where the index of whole tables is the way to go."""
    tables = trees.tables_read(query)
    if not _is_eligible(query, tables, index):
        return None
    local = {table: own for table in tables if (own := local_constraints(table, index))}
    index.cover(tables - local.keys())
    local = {table: own for table, own in local.items() if not index.is_clean(table)}
    if not local and not any(map(index.doubts, tables)):
        return None
    bound = query.copy()
    expand_views(bound, lambda table: table in local or index.doubts(table))
    try:
        bound = Binder(index.db).query(bound).query
    except Unsupported:
        return None
    has_settled = not bag and settle_key_reads(bound, local, index.db)
    tables = trees.tables_read(bound)
    local = {table: own for table, own in local.items() if table in tables and table in unseen}
    index.cover(tables - local.keys())
    if not (local or has_settled or any(map(index.doubts, tables))):
        return None
    index.first_sight(local)
    # With an index at hand, setting matches aside pays only if it saves repeating a selective join.
    keeps_all = bool(local) or (len(tables) > 1 and not is_unfiltered_join(query))
    matches = Matches.of(bound, index, local, bag=bag) if index.db.adapter.has_scratch_space else None
    if matches and (gathered := matches.gather(all_too=keeps_all)):
        return Narrowed(*gathered)
    return Narrowed(bound, focused(index, _filtered(bound, local, index), coarse=True) if local else index)


def is_unfiltered_join(query: exp.Expr) -> bool:
    """Tell whether a query joins tables, and all its conditions equate two columns."""
    clauses = [*query.find_all(exp.Where), *(join.args.get("on") for join in query.find_all(exp.Join))]
    return len(trees.tables_read(query)) > 1 and all(
        isinstance(condition, exp.EQ)
        and all(isinstance(side, exp.Column) for side in condition.iter_expressions())
        for clause in clauses
        for condition in trees.conjuncts(clause)
    )


def _is_eligible(query: exp.Expr, tables: Collection[Table], index: Index) -> bool:
    has_rules = index.options.repair == "rules" or index.declarations.meets_rules(tables)
    return index.may_doubt and not (
        has_rules
        or any(table.overlaps for table in tables)
        or any(find_call(query, kind) for kind in ("volatile", "opaque", "window"))
        or query.find(exp.Window)
    )


def _filtered(bound: exp.Expr, local: Mapping[Table, Local], index: Index) -> dict[Table, Touched]:
    db = index.db
    read = {column.name for column in bound.find_all(exp.Column)}
    touched: dict[Table, Touched] = {}
    everywhere: set[Table] = set()
    for item in bound.find_all(exp.Table):
        if (table := trees.table_of(item)) is None or table not in local:
            continue
        own = touched.setdefault(table, Touched(local[table], [], set()))
        names = dict(zip(column_names(table), item_columns(item), strict=True))
        own.reads.update(column for column, name in names.items() if name in read)
        conditions = [db.dialect.render(condition) for condition in _own_conditions(item)]
        renamed = (
            f"(SELECT {commas(aliased(names, names.values()))} FROM {db.stored(table)} AS _rows) AS _rows"
        )
        if conditions and db.adapter.has_scratch_space and _is_selective(renamed, conditions, index):
            keys = [
                f"{name} AS {column}" for column, name in names.items() if column in own.local.key_columns
            ]
            own.keys.append(f"SELECT {commas(keys) or '1 AS _one'} FROM {renamed}{where(conditions)}")
        else:
            everywhere.add(table)
    return {table: own._replace(keys=[]) if table in everywhere else own for table, own in touched.items()}


def _own_conditions(item: exp.Table) -> list[exp.Expr]:
    """List what the WHERE of a bound query asks of one FROM item alone, unless a join may pad that item."""
    select, names = item.parent_select, set(item_columns(item))
    joins = (select and select.args.get("joins")) or []
    if not select or not all(trees.is_inner(j) or (j.side == "LEFT" and j.this is not item) for j in joins):
        return []
    conditions = trees.conjuncts(select.args.get("where"))
    return [c for c in conditions if not c.find(exp.Query) and names.issuperset(free_columns(c))]


def _is_selective(source: str, conditions: list[str], index: Index) -> bool:
    share = f"avg(CASE WHEN {all_of(conditions)} THEN 1.0 ELSE 0.0 END)"
    sample = f"(SELECT * FROM {source} LIMIT {_SAMPLE_ROWS}) AS _sample"
    return bool((index.db.value("share of rows", f"SELECT {share} FROM {sample}") or 0) <= SELECTIVE_SHARE)
