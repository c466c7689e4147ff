"""Answer a query without an index of whole tables, or with less work on one.

A table that is asked about for the first time is searched for conflicts only where the query looks:
around the matches of its joins if they are few, and otherwise around the rows that pass its filters.
So is a large table of which a later query reads next to nothing.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass

from sqlglot import exp

from cqa.answers.filters import looked_up, touched_by
from cqa.answers.key_reads import settle_key_reads
from cqa.answers.matches import Matches
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import Binder
from cqa.engine.resolving import expand_views, find_call
from cqa.engine.scopes import Unsupported
from cqa.repairs.focus import focused, local_constraints
from cqa.repairs.index import Index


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
    new = {table: own for table, own in local.items() if table in tables and table in unseen}
    again = {table: own for table, own in local.items() if table not in new and not index.is_at_hand(table)}
    touched = looked_up(bound, again, index)
    local = new | {table: own.local for table, own in touched.items()}
    index.cover(tables - local.keys())
    if not (local or has_settled or any(map(index.doubts, tables))):
        return None
    index.first_sight(local)
    # With an index at hand, setting matches aside pays only if it saves repeating a selective join.
    keeps_all = bool(local) or (len(list(bound.find_all(exp.Table))) > 1 and not is_unfiltered(query))
    matches = Matches.of(bound, index, local, bag=bag) if index.db.adapter.has_scratch_space else None
    if matches and (gathered := matches.gather(all_too=keeps_all)):
        return Narrowed(*gathered)
    touched |= touched_by(bound, new, index)
    return Narrowed(bound, focused(index, touched, coarse=True) if touched else index)


def is_unfiltered(query: exp.Expr) -> bool:
    """Tell whether all of a query's conditions equate two columns."""
    clauses = [*query.find_all(exp.Where), *(join.args.get("on") for join in query.find_all(exp.Join))]
    conditions = (condition for clause in clauses for condition in trees.conjuncts(clause))
    return all(map(trees.equates_columns, conditions))


def _is_eligible(query: exp.Expr, tables: Collection[Table], index: Index) -> bool:
    has_rules = index.options.repair == "rules" or index.declarations.meets_rules(tables)
    return index.may_doubt and not (
        has_rules
        or any(table.overlaps for table in tables)
        or any(find_call(query, kind) for kind in ("volatile", "opaque", "window"))
        or query.find(exp.Window)
    )
