"""The lineage of one answer in terms of rows, those that are in no conflict too."""

from __future__ import annotations

import copy
import json
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass

from sqlglot import exp

from cqa.answers.each_repair import on_each_repair
from cqa.answers.flows import Flows
from cqa.answers.lineage import fetch_lineage, formulas
from cqa.answers.masks import marked_rows
from cqa.answers.result import positional
from cqa.answers.why.question import Question
from cqa.conflicts.constraints import column_names
from cqa.conflicts.graph import identities
from cqa.engine import trees
from cqa.engine.adapter import Column, Table
from cqa.engine.binding import Binder
from cqa.engine.resolving import expand_views
from cqa.engine.text import aliased, commas
from cqa.model.results import Fact
from cqa.model.shape import Formula
from cqa.repairs.index import Index

# A row of a table, by its id. Those that a repair may insert have negative ids.
RowKey = tuple[Table, int]


@dataclass(frozen=True)
class Trace:
    """`formula` has leaves [number of a table, id of a row], and holds where the answer is returned."""

    formula: Formula
    tables: list[Table]
    # Ways to get the answer were left out, so the formula may be false where the answer is returned.
    is_cut: bool = False

    def key(self, leaf: Formula) -> RowKey:
        return self.tables[leaf[0]], leaf[1]

    def keys(self) -> list[RowKey]:
        return list(dict.fromkeys(map(self.key, _leaves(self.formula))))


def trace(
    question: Question, index: Index, *, clean_tables: bool, at_most: int | None, only_doubtful: bool = False
) -> Trace:
    """Annotate the query as if each row were a component of its own. Raises Unsupported as masks do."""
    db, query = index.db, question.query.copy()
    if clean_tables:
        expand_views(query, lambda table: True)
    # A scan of all rows cannot stand in for a table with a sample, a version or the like.
    partial = {trees.table_of(node) for node in query.find_all(exp.Table) if _is_partial(node)}
    wanted = [t for t in trees.tables_read(query) if index.doubts(t) or (clean_tables and t not in partial)]
    tables = sorted(wanted, key=lambda table: table.sql)
    traced = copy.copy(index)
    traced.marks = {table: _own_components(table, number, index) for number, table in enumerate(tables)}
    flow, mark = marked_rows(Binder(db).query(query).query, _selected(question), traced, lineage=True)
    if only_doubtful:
        flow = flow.such_that(f"{mark.mask} NOT IN (0, -1)")
    sql = flow.such_that(question.matches(db)).select([f"{mark.lineage} AS _lineage"])
    if at_most is not None:
        sql += f" ORDER BY {mark.mask} = -1 DESC, {mark.lineage} LIMIT {at_most}"
    texts = [text for (text,) in fetch_lineage(index, sql)]
    ways = json.loads(f"[{','.join(sorted(set(texts), key=lambda text: (len(text), text)))}]")
    return Trace(["|", *ways], tables, is_cut=len(texts) == at_most)


def trace_each_repair(question: Question, index: Index, cause: str) -> Trace:
    """Run the query on each repair that it can tell apart, and describe those that return the row."""
    db, tables, ways = index.db, sorted(trees.tables_read(question.query), key=lambda table: table.sql), []
    for sql, presence in on_each_repair(question.query, index, cause):
        rows = positional(sql, _selected(question), db.dialect)
        if db.any("each repair", f"SELECT 1 FROM ({rows}) AS _rows WHERE {question.matches(db)}"):
            leaves = (([tables.index(table), row_id], there) for (table, row_id), there in presence.items())
            ways.append(["&", *(leaf if there else ["!", leaf] for leaf, there in leaves)])
    return Trace(["|", *ways], tables)


def row_formulas(keys: Iterable[RowKey], index: Index) -> dict[RowKey, Formula]:
    """Say of each row in which repairs it is, as a formula over components."""
    found: dict[RowKey, Formula] = {}
    for table, ids in _by_table(keys).items():
        if not index.doubts(table):
            found |= {(table, row_id): True for row_id in ids}
            continue
        flows = Flows(index, lineage=True)
        scan = flows.scan(table, {})
        [(row_id, _)] = scan.pending
        flow, mark = flows.resolved(scan.such_that(among(row_id, ids, index)))
        rows = index.db.rows("rows behind the answer", flow.select([row_id, mark.lineage]))
        parsed = formulas(index, (text for _, text in rows))
        found |= {(table, row[0]): formula for row, formula in zip(rows, parsed, strict=True)}
    return found


def facts_of(keys: Iterable[RowKey], index: Index) -> dict[RowKey, Fact]:
    found = {}
    for table, ids in _by_table(keys).items():
        listed = commas(["_id"], column_names(table))
        sql = f"SELECT {listed} FROM {index.rows(table)} AS _rows WHERE {among('_id', ids, index)}"
        for row in index.db.rows("rows behind the answer", sql):
            found[table, row[0]] = index.fact(table, tuple(row[1:]))
    return found


def lost_copies(keys: Iterable[RowKey], index: Index) -> dict[RowKey, list[RowKey]]:
    """Find the exact copies of stored rows that no repair holds. A row is gone only once those are too."""
    db, found = index.db, defaultdict(list)
    for table, ids in _by_table(key for key in keys if key[1] >= 0).items():
        names = column_names(table)
        listed = commas(["_id"], aliased(identities(table, db), names))
        rows = f"(SELECT {listed} FROM {db.stored(table)} AS _rows)"
        lost = f"SELECT _id FROM {index.marks[table]} AS _marks WHERE _hi IS NULL AND _mask = 0"
        sql = (
            f"SELECT _own._id, _copy._id FROM {rows} AS _own JOIN {rows} AS _copy "
            f"ON {db.dialect.all_same((f'_own.{name}', f'_copy.{name}') for name in names)} "
            f"WHERE {among('_own._id', ids, index)} AND _copy._id > _own._id AND _copy._id IN ({lost})"
        )
        for own, other in db.rows("copies", sql):
            found[table, own].append((table, other))
    return found


def among(column: str, ids: Collection[int], index: Index) -> str:
    """Return the condition that a column holds one of some ids."""
    if len(ids) <= 100:
        return f"{column} IN ({commas(map(str, ids))})" if ids else "FALSE"
    return f"{column} IN (SELECT _listed FROM {index.db.ship({'_listed': list(ids)})} AS _list)"


def _by_table(keys: Iterable[RowKey]) -> dict[Table, set[int]]:
    ids: dict[Table, set[int]] = defaultdict(set)
    for table, row_id in keys:
        ids[table].add(row_id)
    return ids


def _is_partial(node: exp.Table) -> bool:
    return bool(trees.other_args(node, "this", "alias"))


def _selected(question: Question) -> list[Column]:
    return list(question.columns) or [Column("_one", "INTEGER")]


def _own_components(table: Table, number: int, index: Index) -> str:
    """Mark each row as inexact, so that nothing is simplified away. Its real mask only sorts the ways."""
    source, mask = f"{index.rows(table)} AS _rows", "-1"
    if index.doubts(table):
        source += f" LEFT JOIN {index.marks[table]} AS _marks ON _marks._id = _rows._id"
        mask = "COALESCE(_mask, -1)"
    marks = {"_mask": mask, "_lo": -1, "_hi": number, "_atom": "_rows._id", "_size": 0}
    listed = (f"CAST({value} AS BIGINT) AS {name}" for name, value in marks.items())
    return f"(SELECT {commas(['_rows._id'], listed)} FROM {source})"


def _leaves(formula: Formula) -> Iterator[Formula]:
    stack = [formula]
    while stack:
        part = stack.pop()
        if isinstance(part, bool):
            continue
        if isinstance(part[0], str):
            stack += reversed(part[1:])
        else:
            yield part
