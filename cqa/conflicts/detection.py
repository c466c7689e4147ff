"""Find, in SQL, the rows that some repair may delete or insert.

It starts from the violations and spreads: a row that may go leaves its children without a firm parent,
and a row that may be inserted can violate constraints of its own.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from cqa.conflicts.constraints import (
    Constraint,
    Grouping,
    Head,
    Obligation,
    Prohibition,
    Rows,
    column_names,
    columns_in,
)
from cqa.engine.adapter import Table
from cqa.engine.database import Database
from cqa.engine.text import aliased, all_of, any_of, commas, group_by, numbered, qualified, union_all, where
from cqa.model.options import Limits


class Found(NamedTuple):
    """A kept relation. For a grouping it holds _group and the keys k1, k2 … of each violated group;
    otherwise the ids _id1, _id2 … of each match, and for an obligation _match and the values it hands on."""

    relation: str
    size: int


@dataclass
class Findings:
    db: Database
    found: dict[Constraint, Found] = field(default_factory=dict)
    # The rows that may be inserted, with negative ids.
    added: dict[Table, str] = field(default_factory=dict)

    def rows(self, table: Table, needed: Collection[str] | None = None) -> str:
        if table not in self.added:
            return self.db.stored(table, needed)
        listed = commas(["_id"], column_names(table))
        sources = (self.db.stored(table), self.added[table])
        return f"({union_all(f'SELECT {listed} FROM {source} AS _rows' for source in sources)})"

    def members(self, grouping: Grouping, outputs: Sequence[str] = ()) -> str:
        """Select the rows of the violated groups: _id, _group, the values v1, v2 …, then `outputs`."""
        same = grouping.key_equality(self.db.dialect)
        keys = zip(grouping.keys, numbered("_groups.k", len(grouping.keys)), strict=True)
        values = aliased(grouping.values, numbered("v", len(grouping.values)))
        return (
            f"SELECT {commas(['_id', '_group'], values, outputs)} FROM {self.rows(grouping.table)} AS _rows "
            f"JOIN {self.found[grouping].relation} AS _groups ON {all_of(same(a, b) for a, b in keys)}"
            f"{where(grouping.conditions)}"
        )

    def witnesses(self, obligation: Obligation, number: int) -> str:
        """Select _match and _id for each row that fits a head, and whether it has no other values."""
        head = obligation.heads[number]
        padded = all_of(f"{name} IS NULL" for name in column_names(head.table) if name not in head.columns)
        return (
            f"SELECT _match, _id, {padded} AS _padded FROM {self.found[obligation].relation} AS _matches "
            f"JOIN {self.rows(head.table)} AS _rows ON {_fits(head, number)}"
        )

    def ids(self, constraint: Constraint, table: Table) -> Iterator[str]:
        """Select, in pieces, the _id of the rows of a table that a constraint may delete."""
        if isinstance(constraint, Grouping):
            if constraint.table == table:
                yield f"SELECT _id FROM ({self.members(constraint)}) AS _members"
            return
        for n, scan in enumerate(constraint.body.scans, 1):
            if scan.table == table:
                yield f"SELECT _id{n} AS _id FROM {self.found[constraint].relation} AS _matches"


def violations(db: Database, constraints: Sequence[Constraint], limits: Limits) -> Findings:
    """Find what the stored rows themselves violate."""
    detector = _Detector(db, constraints, limits, inserting=False, verify=True)
    for constraint in detector.constraints:
        detector.detect(constraint, spread=False)
    return detector.findings


def doubts(
    db: Database,
    constraints: Sequence[Constraint],
    limits: Limits,
    *,
    inserting: bool,
    verify: bool,
    shaky: Mapping[Table, str] | None = None,
) -> Findings:
    """`shaky` selects the _id of rows that a repair may lose through rules."""
    detector = _Detector(db, constraints, limits, inserting=inserting, verify=verify)
    detector.shaky = shaky or {}
    obligations = [c for c in detector.constraints if isinstance(c, Obligation)]
    others = [c for c in detector.constraints if not isinstance(c, Obligation)]
    while True:
        for constraint in others:
            detector.detect(constraint, spread=True)
        grown = [obligation for obligation in obligations if detector.detect(obligation, spread=True)]
        if not grown:
            return detector.findings
        for obligation in grown if inserting else []:
            detector.add_candidates(obligation)


class _Detector:
    def __init__(
        self,
        db: Database,
        constraints: Sequence[Constraint],
        limits: Limits,
        *,
        inserting: bool,
        verify: bool,
    ) -> None:
        self.findings = Findings(db)
        self.shaky: Mapping[Table, str] = {}
        self._db = db
        self._limits = limits
        self._verify = verify
        self._last_run: dict[Constraint, str] = {}
        self._lowest_id = 0
        targets = {h.table for c in constraints if inserting and isinstance(c, Obligation) for h in c.heads}
        self.constraints = [part for c in constraints for part in self._without_null_values(c, targets)]

    def _without_null_values(self, constraint: Constraint, targets: set[Table]) -> Sequence[Constraint]:
        if not isinstance(constraint, Grouping) or constraint.nulls_equal or not constraint.values:
            return [constraint]
        nulls = where([*constraint.conditions, any_of(f"{value} IS NULL" for value in constraint.values)])
        if (
            len(constraint.values) == 1
            or constraint.table in targets
            or self._db.any(
                "conflicts", f"SELECT _id FROM {self._db.stored(constraint.table)} AS _rows{nulls}"
            )
        ):
            return constraint.by_value(self._db.dialect)
        return [constraint]

    def detect(self, constraint: Constraint, *, spread: bool) -> bool:
        """Bring one constraint's findings up to date, and tell whether they grew."""
        if constraint.statement.enforced and not self._verify and not self._disturbed(constraint):
            return False
        if isinstance(constraint, Grouping):
            sql = _violated_groups(constraint, self.findings.rows, self._db)
        elif isinstance(constraint, Prohibition):
            sql = constraint.body.select(self.findings.rows)
        else:
            sql = self._open_matches(constraint, spread)
        if self._last_run.get(constraint) == sql:
            return False
        self._last_run[constraint] = sql
        found = self._keep(constraint, sql)
        if found.size <= self.findings.found.get(constraint, Found("", 0)).size:
            return False
        self.findings.found[constraint] = found
        return True

    def _keep(self, constraint: Constraint, sql: str) -> Found:
        name, limit = constraint.statement.name, self._limits.conflicts
        # A LIMIT makes some engines run on one thread, so only a join, which can explode, gets one.
        explosive = (
            not isinstance(constraint, Grouping)
            and len(constraint.body.scans) + len(constraint.body.others) > 1
        )
        relation = self._db.keep(f"conflicts of {name}", f"{sql} LIMIT {limit + 1}" if explosive else sql)
        size = self._db.count(relation)
        if explosive and size > limit:
            way_out = "state it as a KEY or FD if it is one, check that it is right"
            raise self._limits.exceeded("conflicts", f"{name} has too many violations", way_out)
        return Found(relation, size)

    def _disturbed(self, constraint: Constraint) -> bool:
        """Tell whether a repair could break a constraint that the stored rows satisfy."""
        if not isinstance(constraint, Obligation):
            return any(table in self.findings.added for table in constraint.tables)
        inserted = any(scan.table in self.findings.added for scan in constraint.body.scans)
        return inserted or any(self._unfirm(head) for head in constraint.heads)

    def _unfirm(self, head: Head) -> list[str]:
        """Select the stored rows that may go with no rival left to fit the head in their place."""
        return [
            sql
            for constraint in self.findings.found
            if not (isinstance(constraint, Grouping) and head.columns <= set(constraint.keys))
            for sql in self.findings.ids(constraint, head.table)
        ] + ([self.shaky[head.table]] if head.table in self.shaky else [])

    def _open_matches(self, obligation: Obligation, spread: bool) -> str:
        handed = [
            f"{value} AS h{number}_{position}"
            for number, head in enumerate(obligation.heads)
            for position, value in head.fixed
        ]
        conditions = []
        # Even a satisfied choice of heads offers rows, which may stand in where less is asked for.
        for number, head in enumerate(() if spread and self._may_stand_in(obligation) else obligation.heads):
            firm = self._db.stored(head.table)
            if spread and (unfirm := self._unfirm(head)):
                firm = (
                    f"(SELECT * FROM {firm} AS _rows WHERE NOT EXISTS "
                    f"(SELECT 1 FROM ({union_all(unfirm)}) AS _unfirm WHERE _unfirm._id = _rows._id))"
                )
            conditions.append(f"NOT EXISTS (SELECT 1 FROM {firm} AS _firm WHERE {_fits(head, number)})")
        matches = obligation.body.select(self.findings.rows, handed)
        still_open = f"SELECT * FROM ({matches}) AS _body{where(conditions)}"
        return f"SELECT {self._db.dialect.serial()} AS _match, _open.* FROM ({still_open}) AS _open"

    def _may_stand_in(self, obligation: Obligation) -> bool:
        asked = [head for c in self.findings.found if isinstance(c, Obligation) for head in c.heads]
        return len(obligation.heads) > 1 and any(
            own.table == other.table and not own.columns <= other.columns
            for own in obligation.heads
            for other in asked
        )

    def add_candidates(self, obligation: Obligation) -> None:
        for number, head in enumerate(obligation.heads):
            table, dialect = head.table, self._db.dialect
            names = column_names(table)
            fresh = self._candidates(obligation, number)
            values = [
                name if name in fresh.fixed else f"CAST(NULL AS {column.type}) AS {name}"
                for name, column in zip(names, table.columns, strict=True)
            ]
            row_id = f"CAST({self._lowest_id - 1} - {dialect.serial()} AS BIGINT) AS _id"
            pieces = [f"SELECT {commas([row_id], values)} FROM ({fresh.sql}) AS _fresh"]
            if table in self.findings.added:
                pieces.append(
                    f"SELECT {commas(['_id'], names)} FROM {self.findings.added[table]} AS _earlier"
                )
            added = self._db.keep(f"rows to insert into {table.name}", union_all(pieces))
            lowest = self._db.value("rows to insert", f"SELECT min(_id) FROM {added} AS _added") or 0
            if lowest < self._lowest_id:
                self._lowest_id, self.findings.added[table] = lowest, added

    def _candidates(self, obligation: Obligation, number: int) -> _Candidates:
        """Select the fixed columns of the NULL-padded rows that a head asks for and no row equals."""
        head = obligation.heads[number]
        fixed = [f"c{position}" for position, _ in head.fixed]
        casts = [
            self._db.dialect.try_cast(f"h{number}_{position}", head.table.columns[position - 1].type)
            for position, _ in head.fixed
        ]
        # A value that the column cannot hold exactly would not fit the head once inserted.
        exact = [
            f"{cast} = h{number}_{position}" for cast, (position, _) in zip(casts, head.fixed, strict=True)
        ]
        wanted = (
            f"SELECT DISTINCT {commas(aliased(casts, fixed)) or '1 AS _one'} "
            f"FROM {self.findings.found[obligation].relation} AS _matches{where(exact)}"
        )
        equal = [
            f"_rows.{c} = _wanted.{c}" if c in fixed else f"_rows.{c} IS NULL"
            for c in column_names(head.table)
        ]
        known = f"SELECT 1 FROM {self.findings.rows(head.table)} AS _rows{where(equal)}"
        return _Candidates(f"SELECT * FROM ({wanted}) AS _wanted WHERE NOT EXISTS ({known})", fixed)


class _Candidates(NamedTuple):
    sql: str
    fixed: list[str]


def _fits(head: Head, number: int) -> str:
    return all_of(f"c{position} = h{number}_{position}" for position, _ in head.fixed)


def _violated_groups(grouping: Grouping, rows: Rows, db: Database) -> str:
    keys = numbered("k", len(grouping.keys))
    listed = commas(
        aliased(grouping.keys, keys), aliased(grouping.values, numbered("v", len(grouping.values)))
    )
    distinct = "DISTINCT " if grouping.values else ""
    source = rows(grouping.table, columns_in([listed, *grouping.conditions]))
    classes = f"SELECT {distinct}{listed} FROM {source} AS _rows{where(grouping.conditions)}"
    sized = commas(keys, ["count(*) AS _size"])
    groups = f"SELECT {sized} FROM ({classes}) AS _classes{group_by(keys)} HAVING count(*) > 1"
    listed = commas([f"{db.dialect.serial()} AS _group"], qualified("_found", keys))
    return f"SELECT {listed} FROM ({groups}) AS _found"
