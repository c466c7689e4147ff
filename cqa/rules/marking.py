"""Pass marks through rules, as they pass through a query: a body is AND, and several derivations are OR.

A derived row's mark has -1 as its _size, and as its _atom the number of the definition that is its lineage.
Stored rows keep their own marks, since a repair has no reason to delete a row that it derives anyway.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from cqa.answers.flows import Flows
from cqa.answers.marks import SURE, Mark, any_row, both, chosen, negated
from cqa.engine.adapter import Table
from cqa.engine.text import NULL_BIGINT, aliased, any_of, commas, union_all, where
from cqa.model.results import Row
from cqa.model.statements import Statement
from cqa.repairs.index import MARK_COLUMNS
from cqa.rules.derivations import Derivations
from cqa.rules.program import Stratum
from cqa.rules.steps import Step

_OWN = Mark("_mask", "_lo", "_hi", "_lineage")
_FIELDS = _OWN[:3]


class Premises(NamedTuple):
    """What the marks of derived rows follow from."""

    stored: Callable[[Table], str | None]
    switch: Callable[[Statement], Mark]
    # The marks of the derived rows in a stratum that depends on itself through negation.
    guessed: Callable[[Stratum], str]


class Marking:
    def __init__(self, derivations: Derivations, flows: Flows, premises: Premises) -> None:
        self._derivations = derivations
        self._chase = derivations.chase
        self._db = flows.db
        self._flows = flows
        self._premises = premises
        self._derived: dict[Table, str | None] = {}

    def marks(self, table: Table) -> str | None:
        """Return the marks of a table's stored and derived rows, or None if all are in every repair."""
        with self._chase.lasting():
            for stratum in self._chase.program.strata_for([table]):
                if stratum.tables[0] not in self._derived:
                    self._mark(stratum)
            return self._known(table)

    def lineages(self, table: Table, ids: Collection[int]) -> list[Row]:
        """Fetch the id of each of some derived rows, and its lineage over its premises."""
        with self._db.scratch():
            wanted = self._derivations.among("_head", ids)
            ways = union_all(self._ways(step, [wanted], fields=4) for step in self._steps([table]))
            lineage = any_row(_OWN, self._db.dialect, _OWN.maybe).lineage
            return self._db.rows(
                "lineage of derived rows", f"SELECT _id, {lineage} FROM ({ways}) AS _ways GROUP BY _id"
            )

    def _known(self, table: Table) -> str | None:
        pieces = [piece for piece in (self._premises.stored(table), self._derived.get(table)) if piece]
        if len(pieces) < 2:
            return pieces[0] if pieces else None
        return f"({union_all(f'SELECT {commas(MARK_COLUMNS)} FROM {piece} AS _marks' for piece in pieces)})"

    def _steps(self, tables: Iterable[Table]) -> list[Step]:
        return [
            step
            for table in tables
            for step in self._chase.program.steps[table]
            if self._chase.can_fire(step)
        ]

    def _switch(self, step: Step) -> Mark:
        return self._premises.switch(step.rule.statement) if step.rule.switched else SURE

    def _mark(self, stratum: Stratum) -> None:
        self._derived |= dict.fromkeys(stratum.tables)
        tables = [table for table in stratum.tables if self._chase.sizes[table]]
        if not any(map(self._is_in_doubt, self._steps(tables))):
            return
        marks = (
            self._premises.guessed(stratum) if stratum.guesses else self._fixpoint(tables, stratum.recursive)
        )
        for table in tables:
            own = self._of_table(table, marks, [f"NOT {_OWN.sure}"])
            self._derived[table] = (
                own if self._db.any("marks of derived rows", f"SELECT 1 FROM {own} AS _own") else None
            )

    def _is_in_doubt(self, step: Step) -> bool:
        doubtful_body = any(self._known(scan.table) for scan in step.body.scans)
        return doubtful_body or self._switch(step) != SURE or bool(self._derivations.blockers(step))

    def _of_table(self, table: Table, marks: str, conditions: list[str]) -> str:
        listed = commas(["_id", *_FIELDS, "-_id AS _atom", "CAST(-1 AS BIGINT) AS _size"])
        condition = " AND ".join([self._chase.owns(table, "_id"), *conditions])
        return f"(SELECT {listed} FROM {marks} AS _marks WHERE {condition})"

    def _fixpoint(self, tables: list[Table], recursive: bool) -> str:
        """Start from no derived row at all. Each round tries the derivations whose body has changed."""
        db, steps = self._db, self._steps(tables)
        absent = commas(["_id"], aliased(["CAST(0 AS BIGINT)", NULL_BIGINT, NULL_BIGINT], _FIELDS))
        state = f"({union_all(f'SELECT {absent} FROM {self._chase.derived(t)} AS _rows' for t in tables)})"
        first = True
        while True:
            self._derived |= {table: self._of_table(table, state, []) for table in tables}
            changed = f"(SELECT _id FROM {state} AS _state WHERE _changed)"
            ways = [
                self._ways(step, [self._chase.owns(step.head.table, "_head"), *condition], fields=3)
                for step in steps
                for condition in ([[]] if first else _touching(step, tables, changed))
            ]
            if not ways:
                return state
            merged = db.keep(f"marks of {self._chase.label(tables[0])}", self._merged(state, ways))
            if not first:
                db.release(state)
            state, first = merged, False
            if not recursive or not db.any(
                "marks of derived rows", f"SELECT 1 FROM {state} AS _state WHERE _changed"
            ):
                return state

    def _merged(self, state: str, ways: list[str]) -> str:
        listed = commas(["_id", *_FIELDS])
        old = f"SELECT {listed}, TRUE AS _old FROM {state} AS _state"
        stacked = union_all([old, f"SELECT {listed}, FALSE FROM ({union_all(ways)}) AS _ways"])
        mask, lo, hi, _ = any_row(_OWN, self._db.dialect, _OWN.maybe)
        before = [f"max(CASE WHEN _old THEN {field} END) AS {field}_was" for field in _FIELDS]
        listed = commas(["_id"], aliased([mask, lo, hi], _FIELDS), before)
        grouped = f"SELECT {listed} FROM ({stacked}) AS _all GROUP BY _id"
        bounds = [f"CASE WHEN _lo = _hi AND _mask = -1 THEN NULL ELSE {end} END" for end in ("_lo", "_hi")]
        changed = any_of(
            f"{new} IS DISTINCT FROM {field}_was"
            for new, field in zip(["_mask", *bounds], _FIELDS, strict=True)
        )
        listed = commas(["_id"], aliased(["_mask", *bounds], _FIELDS), [f"{changed} AS _changed"])
        return f"SELECT {listed} FROM ({grouped}) AS _grouped"

    def _ways(self, step: Step, conditions: list[str], *, fields: int) -> str:
        """Select the _id of each derivation's head, and the mark of its body."""
        read: dict[str, Table] = {f"_id{n}": scan.table for n, scan in enumerate(step.body.scans, 1)}
        blockers = {f"_not{n}": atom.table for n, atom in enumerate(self._derivations.blockers(step), 1)}
        joins, marks = self._joined(read | blockers)
        body = [marks[row_id] for row_id in read]
        body += [chosen(f"{row_id} IS NULL", SURE, negated(marks[row_id])) for row_id in blockers]
        listed = commas(["_head AS _id"], aliased(both([self._switch(step), *body])[:fields], _OWN[:fields]))
        return f"SELECT {listed} FROM {self._derivations.of(step)} AS _derivations{joins}{where(conditions)}"

    def _joined(self, tables: Mapping[str, Table]) -> tuple[str, dict[str, Mark]]:
        joins, marks = "", dict.fromkeys(tables, SURE)
        for row_id, table in tables.items():
            if relation := self._known(table):
                join, marks[row_id] = self._flows.looked_up(row_id, relation)
                joins += f" {join}"
        return joins, marks


def _touching(step: Step, tables: Collection[Table], changed: str) -> list[list[str]]:
    return [[f"_id{n} IN {changed}"] for n, scan in enumerate(step.body.scans, 1) if scan.table in tables]
