"""The rows and the ground constraints that a program is written from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cqa.conflicts.constraints import Constraint
from cqa.conflicts.declarations import Declarations
from cqa.conflicts.graph import Graph, Node, gather
from cqa.engine.adapter import Table
from cqa.model.errors import NotSupportedError
from cqa.model.options import Options
from cqa.model.results import Fact
from cqa.repairs.index import Index, MarkRow

_COMPONENT = 1


class Instance(Index):
    """An index that settles nothing. Each row is an atom of its own, so lineage names the rows themselves."""

    def __init__(self, declarations: Declarations, options: Options) -> None:
        super().__init__(declarations, options)
        self.ground = Graph([])
        self.values: dict[Node, Fact] = {}
        # Each atom's node. A node itself may not fit a BIGINT.
        self.atoms: list[Node] = []
        self._size = 0

    def spend(self, statements: int) -> None:
        """Count facts or rules against the limit, before they are made."""
        self._size += statements
        if self._size > self.options.limits.program:
            what = f"the repair program would have {self._size:,} facts and rules or more"
            raise self.options.limits.exceeded("program", what, "run it on a part of the data")

    def cover(self, tables: Iterable[Table]) -> None:
        wanted = set(tables)
        if self.declarations.meets_rules(wanted):
            raise no_program("tables whose rows rules derive, or that constraints tie to such rows")
        super().cover(wanted)

    def _build(self, constraints: Sequence[Constraint]) -> None:
        named = {table for constraint in constraints for table in constraint.tables}
        tables = {table for c in constraints if not c.statement.enforced for table in c.tables}
        self.spend(sum(self.db.count(self.db.stored(table)) for table in tables))
        for table in named:
            self._check_weights(table)
        findings = self._doubts(constraints, {})
        others = {table for constraint in findings.found for table in constraint.tables} - tables
        self.spend(sum(self.db.count(self.db.stored(table)) for table in others))
        ids = {table: self._ids(findings.rows(table)) for table in tables | others}
        rankings = {table: self.ranking(table) for table in ids}
        self.ground = gather(findings, list(findings.found), rankings, self.options.limits, ids)
        self.values = self.ground.facts(self.ground.nodes, findings)
        for table, marks in self._marks().items():
            self.set_marks(table, marks, findings.added.get(table))

    def _ids(self, rows: str) -> list[int]:
        return [row[0] for row in self.db.rows("rows of the program", f"SELECT _id FROM {rows} AS _rows")]

    def _marks(self) -> dict[Table, list[MarkRow]]:
        """A mark's mask claims nothing."""
        graph = self.ground
        marks: dict[Table, list[MarkRow]] = {}
        for atom, node in enumerate(graph.nodes, len(self.atoms)):
            own = marks.setdefault(graph.locate(node)[0], [])
            own += [(graph.locate(row)[1], -1, -1, _COMPONENT, atom, 0) for row in graph.staying(node)]
            if node in graph.lone:
                own += [(graph.locate(row)[1], 0, None, None, None, None) for row in graph.copies[node]]
        self.atoms += graph.nodes
        return marks


def no_program(obstacle: str) -> NotSupportedError:
    return NotSupportedError(
        f"there is no repair program for {obstacle}", hint="`cqa query` and `cqa repairs` still handle it"
    )
