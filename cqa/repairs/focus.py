"""An index of only the blocks around the rows that one query touches."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from itertools import islice
from typing import NamedTuple

from cqa.conflicts.constraints import Constraint, Grouping, Obligation, Prohibition, column_names, columns_in
from cqa.engine.adapter import Table
from cqa.engine.dialect import Dialect
from cqa.engine.text import aliased, all_of, any_of, commas, numbered, union_all
from cqa.model.statements import Unique
from cqa.repairs import blocks
from cqa.repairs.index import MARK_COLUMNS, Index

# Components are numbered from row ids, which leave room for this many tables.
_MOST_TABLES = 32


class Local(NamedTuple):
    """The constraints of a table that has one grouping, and that nothing ties to another table."""

    grouping: Grouping
    checks: list[Prohibition]
    reads: set[str]  # the columns that they and the table's priority read

    @property
    def constraints(self) -> list[Constraint]:
        return [self.grouping, *self.checks]

    @property
    def key_columns(self) -> set[str]:
        return columns_in(self.grouping.keys)

    def key_conditions(self, dialect: Dialect) -> list[str] | None:
        """List the conditions on which a row passes the checks, unless they read more than its key."""
        statement = self.grouping.statement
        if not self.checks:
            return []
        is_key = isinstance(statement, Unique) and not statement.where
        if is_key and all(check.statement is statement for check in self.checks):
            return list(map(dialect.not_null, self.grouping.keys))
        return None


def local_constraints(table: Table, index: Index) -> Local | None:
    declarations, options = index.declarations, index.options
    if options.repairs is not None or options.verify or table.overlaps:
        return None
    ranking = index.ranking(table)
    if ranking.trusted or ranking.weight:
        return None
    reached, constraints = declarations.bearing_on([table], verify=options.verify)
    if reached != {table} or any(isinstance(c, Obligation) for c in constraints):
        return None
    # With no insertions, what the database enforces stays satisfied.
    own = blocks.Blocks.of([c for c in constraints if not c.statement.enforced])
    if own is None or (grouping := own.grouping) is None:
        return None
    reads = columns_in([*grouping.keys, *grouping.values, *grouping.conditions, ranking.priority or ""])
    reads.update(column for check in own.checks for column in check.body.reads()[0].values())
    return Local(grouping, own.checks, reads)


class Touched(NamedTuple):
    """What a query sees of a table."""

    local: Local
    # Queries for the key columns of its rows, named c1, c2 … as in the table. With none, it sees all.
    keys: list[str]
    reads: set[str]
    is_sparse: bool = False  # known to be few rows


def focused(index: Index, touched: Mapping[Table, Touched], *, coarse: bool) -> Index:
    """Extend a copy of an index. Rows that agree on all that the query reads count as copies in it.

    A `coarse` one takes each row under a key for a choice of its own. That gives the same answers, and
    needs only the key's columns, but leaves the prover more to do where there are many copies.
    """
    coarse &= any(not own.local.grouping.values for own in touched.values())
    finer = partial(focused, index, touched, coarse=False) if coarse else None
    most = _MOST_TABLES * index.db.dialect.has_small_row_ids
    keyed = dict(islice(((table, own) for table, own in touched.items() if _is_keyed(own)), most))
    others = {table: own for table, own in touched.items() if table not in keyed}
    with index.db.narrowed({table: _stand_in(table, own, index) for table, own in others.items()}):
        index = index.extended(touched, [c for own in others.values() for c in own.local.constraints], finer)
    if keyed:
        index.marks |= _key_marks(keyed, index)
        index.keyed |= keyed.keys() & index.marks.keys()
    return index


def picked(index: Index, ids: Mapping[Table, Sequence[str]]) -> Index:
    """Return a copy of an index that marks, of some tables, only the rows whose ids these queries select."""
    pieces = (
        f"SELECT {place} AS _table, {commas(MARK_COLUMNS)} FROM {index.marks[table]} AS _marks "
        f"WHERE _id IN ({union_all(ids[table])})"
        for place, table in enumerate(ids)
    )
    marks = index.db.hold(f"marks of the matches in {commas(t.name for t in ids)}", union_all(pieces))
    return index.with_marks({table: _marks_of(place, marks) for place, table in enumerate(ids)})


def _marks_of(place: int, marks: str) -> str:
    return f"(SELECT * FROM {marks} AS _marks WHERE _table = {place})"


def _key_marks(touched: Mapping[Table, Touched], index: Index) -> dict[Table, str]:
    """Find and mark the blocks of all tables in one statement, whose parts the engine can run at once."""
    db, tables = index.db, dict(enumerate(touched, index.next_component))
    pieces = (
        f"SELECT {place} AS _table, _choices.* "
        f"FROM ({_choices(table, touched[table], f'_first * {len(tables)} + {place}', index)}) AS _choices"
        for place, table in tables.items()
    )
    stage = f"index of the blocks touched in {commas(table.name for table in touched)}"
    marks = db.keep(stage, blocks.marks(union_all(pieces), index.shuffles(), 0, ["_table"]))
    if not db.count(marks):
        return {}
    if len(tables) == 1:
        return dict.fromkeys(touched, marks)
    marked = db.rows("tables in doubt", f"SELECT DISTINCT _table FROM {marks} AS _marks")
    return {tables[place]: _marks_of(place, marks) for (place,) in marked}


def _is_keyed(touched: Touched) -> bool:
    """Tell whether one statement can find the touched blocks and mark them."""
    local = touched.local
    return bool(touched.keys) and not local.grouping.values and not any(c.body.others for c in local.checks)


def _choices(table: Table, touched: Touched, block: str, index: Index) -> str:
    """Select what `blocks.choices` does. `block` makes a component's number of its _first id."""
    dialect, (grouping, checks, reads) = index.db.dialect, touched.local
    scoring = blocks.score(grouping, index.ranking(table), str(index.options.prefer))
    assert scoring is not None
    compared = set() if index.finer else touched.reads | reads
    types = dict(zip(column_names(table), (column.type for column in table.columns), strict=True))
    identities = [dialect.identity(name, type_) for name, type_ in types.items() if name in compared]
    keys, copies = numbered("k", len(grouping.keys)), numbered("v", len(identities))
    columns = {name: name for name in types if name in compared | reads}
    columns |= {own: name for check in checks for own, name in check.body.reads()[0].items()}
    lost = f"({any_of(all_of(check.body.conditions) for check in checks)}) IS TRUE"
    is_scored = scoring[0] != blocks.UNSCORED
    carried = {"_score": scoring[0]} if is_scored else {}
    carried |= zip(copies, identities, strict=True)
    listed = aliased([lost, *grouping.keys, *carried.values()], ["_lost", *keys, *carried])
    near = _nearby(table, touched, aliased(columns.values(), columns), index)
    concerned = any_of([all_of(grouping.conditions), lost])
    rows = f"SELECT {commas(['_id'], listed)} FROM ({near}) AS _near WHERE {concerned}"
    placed = dialect.placed_rows(rows, [*keys, "_lost"], ["_lost", *carried], alone="_lost")
    rivals = f"({placed}) AS _crowded"
    if carried:
        members = f"SELECT {commas(['_id', '_lost'], carried)}, {block} AS _number FROM {rivals}"
        return blocks.choices(members, dialect, scored=is_scored, copies=copies)
    atom, size = (f"CASE WHEN NOT _lost THEN {name} END" for name in ("_place", "_members"))
    return f"SELECT _id, {atom} AS _atom, {size} AS _size, {block} AS _block FROM {rivals}"


def _stand_in(table: Table, touched: Touched, index: Index) -> str:
    """Return a relation to search for conflicts in place of a table."""
    read = touched.reads | touched.local.reads
    listed = [
        name if name in read else f"CAST(NULL AS {column.type}) AS {name}"
        for name, column in zip(column_names(table), table.columns, strict=True)
    ]
    sql = _nearby(table, touched, listed, index)
    return index.db.keep(f"blocks touched in {table.name}", sql, frozen=False) if touched.keys else f"({sql})"


def _nearby(table: Table, touched: Touched, columns: Sequence[str], index: Index) -> str:
    """Select _id and some columns of the rows in the touched blocks."""
    db, grouping = index.db, touched.local.grouping
    stored = db.stored(table, columns_in([*columns, *grouping.keys]))
    rows = f"SELECT {commas(['_id'], columns)} FROM {stored} AS _rows"
    if not touched.keys:
        return rows
    keys = numbered("_key", len(grouping.keys))
    seen = f"({union_all(touched.keys)}) AS _keys"
    wanted = f"SELECT {commas(aliased(grouping.keys, keys))} FROM {seen}"
    is_wanted = _exists(wanted, all_of(map(grouping.key_equality(db.dialect), grouping.keys, keys)))
    near = f"{stored} AS _rows"
    if keys and not grouping.nulls_equal and grouping.keys[0] in touched.local.key_columns:
        # Quicker to plan than EXISTS.
        by_first = f"({grouping.keys[0]}) IN (SELECT {grouping.keys[0]} FROM {seen})"
        if len(keys) == 1:
            is_wanted = by_first
        elif db.dialect.filters_by_one_key and touched.is_sparse:
            near = f"(SELECT * FROM {near} WHERE {by_first}) AS _rows"
    sql = f"SELECT {commas(['_id'], columns)} FROM {near} WHERE {is_wanted}"
    if touched.local.checks and not grouping.nulls_equal:
        # A row with a NULL key is in no block, but may break a check.
        has_null, any_has = (any_of(f"{key} IS NULL" for key in own) for own in (grouping.keys, keys))
        sql += f" UNION ALL {rows} WHERE ({has_null}) AND {_exists(wanted, any_has)}"
    return sql


def _exists(wanted: str, condition: str) -> str:
    return f"EXISTS (SELECT 1 FROM ({wanted}) AS _wanted WHERE {condition})"
