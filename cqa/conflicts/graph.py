"""Bring the ids of doubtful rows out of the database, as groups and clauses."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from cqa.conflicts.constraints import Constraint, Grouping, Obligation, Prohibition, Ranking, column_names
from cqa.conflicts.detection import Findings
from cqa.conflicts.support import needed_by
from cqa.engine.adapter import Table
from cqa.engine.database import Database
from cqa.engine.text import commas, numbered, partition_by
from cqa.model.options import Limits
from cqa.model.results import Fact, Row

# A row of one of the graph's tables: its id times the number of tables, plus the table's number.
# Rows that may be inserted have negative ids, and so are negative nodes.
Node = int

Classes = list[list[Node]]
Implication = tuple[frozenset[Node], frozenset[Node]]


@dataclass
class Graph:
    """Exact copies share one node, that of the first."""

    tables: list[Table]
    groups: list[tuple[Classes, Constraint]] = field(default_factory=list)
    clauses: dict[Implication, list[Constraint]] = field(default_factory=dict)
    copies: dict[Node, list[Node]] = field(default_factory=dict)
    # Nodes whose copies conflict with each other, so that one at most stays.
    lone: dict[Node, list[Constraint]] = field(default_factory=dict)
    nodes: set[Node] = field(default_factory=set)
    trusted: set[Node] = field(default_factory=set)
    priorities: dict[Node, Any] = field(default_factory=dict)
    weights: dict[Node, Fraction] = field(default_factory=dict)

    def locate(self, node: Node) -> tuple[Table, int]:
        row_id, number = divmod(node, len(self.tables))
        return self.tables[number], row_id

    def staying(self, node: Node) -> list[Node]:
        """List the rows that are there if a node is."""
        return [node] if node in self.lone else [node, *self.copies.get(node, ())]

    def facts(self, nodes: Iterable[Node], findings: Findings) -> dict[Node, Fact]:
        by_table: dict[Table, dict[int, Node]] = defaultdict(dict)
        for node in nodes:
            table, row_id = self.locate(node)
            by_table[table][row_id] = node
        return {
            wanted[row[0]]: Fact(table.name, row[1:])
            for table, wanted in by_table.items()
            for row in _rows_by_id(findings, table, list(wanted), column_names(table))
        }


def gather(
    findings: Findings,
    constraints: Sequence[Constraint],
    rankings: Mapping[Table, Ranking],
    limits: Limits,
    beside: Mapping[Table, list[int]] | None = None,
) -> Graph:
    """`beside` has the ids of more rows that should be nodes."""
    named = {table for constraint in constraints for table in constraint.tables}
    tables = sorted(named.union(beside or ()), key=lambda t: t.sql)
    reader = Reader(findings, tables, limits)
    for table, ids in (beside or {}).items():
        reader.nodes(table, ids)
    groups = [(classes, c) for c in constraints if isinstance(c, Grouping) for classes in reader.groups(c)]
    clauses = [
        (clause, c) for c in constraints if not isinstance(c, Grouping) for clause in reader.clauses(c)
    ]
    graph = Graph(tables)
    first: dict[Node, Node] = {}
    for table in tables:
        reader.describe_rows(table, rankings.get(table, Ranking()), graph, first)
    for classes, grouping in groups:
        _add_group(graph, classes, grouping, first)
    if reader.stand_ins:
        demands = {c: [frozenset(first.get(n, n) for n in b) for b in bs] for c, bs in reader.demands.items()}
        for node, obligation in reader.stand_ins.items():
            clauses += [(([node], list(nodes)), obligation) for nodes in needed_by(node, demands)]
    for (body, heads), constraint in clauses:
        clause = (frozenset(first.get(n, n) for n in body), frozenset(first.get(n, n) for n in heads))
        if isinstance(constraint, Prohibition) and constraint.pairwise and len(clause[0]) == 1:
            graph.lone.setdefault(min(clause[0]), []).append(constraint)
        elif clause[0].isdisjoint(clause[1]):
            graph.clauses.setdefault(clause, []).append(constraint)
    return graph


def _add_group(graph: Graph, classes: Classes, grouping: Grouping, first: Mapping[Node, Node]) -> None:
    if first:
        for node in (first[n] for members in classes for n in members if n in first and not grouping.values):
            graph.lone.setdefault(node, []).append(grouping)
        classes = [kept for members in classes if (kept := [n for n in members if n not in first])]
    if len(classes) > 1:
        graph.groups.append((classes, grouping))


class Reader:
    def __init__(self, findings: Findings, tables: list[Table], limits: Limits) -> None:
        self._findings = findings
        self._db = findings.db
        self._limits = limits
        self._numbers = {table: number for number, table in enumerate(tables)}
        self._seen: dict[Table, set[int]] = {table: set() for table in tables}
        self._room = limits.conflicts
        # The bodies that ask for each candidate, and the candidates that also fit a head which asks for less.
        self.demands: dict[Node, list[Sequence[Node]]] = defaultdict(list)
        self.stand_ins: dict[Node, Obligation] = {}

    def _fetch(self, sql: str) -> list[Row]:
        rows = self._db.rows("conflict graph", f"{sql} LIMIT {self._room + 1}")
        self._room -= len(rows)
        if self._room < 0:
            what = "too many rows are in conflicts that SQL cannot settle alone"
            raise self._limits.exceeded("conflicts", what, "check the constraints with cqa check")
        return rows

    def nodes(self, table: Table, ids: list[int]) -> list[Node]:
        self._seen[table].update(ids)
        count, number = len(self._numbers), self._numbers[table]
        return ids if count == 1 else [row_id * count + number for row_id in ids]

    def groups(self, grouping: Grouping) -> list[Classes]:
        partition = partition_by(["_group", *numbered("v", len(grouping.values))])
        class_id = f"min(_id) OVER ({partition})" if grouping.values else "_id"
        rows = self._fetch(
            f"SELECT _group, {class_id}, _id FROM ({self._findings.members(grouping)}) AS _members "
            "ORDER BY _id"
        )
        groups: dict[int, dict[int, list[Node]]] = defaultdict(lambda: defaultdict(list))
        for (group, class_, _), node in zip(
            rows, self.nodes(grouping.table, [row[2] for row in rows]), strict=True
        ):
            groups[group][class_].append(node)
        return [list(classes.values()) for classes in groups.values()]

    def clauses(self, constraint: Prohibition | Obligation) -> list[tuple[Sequence[Node], Sequence[Node]]]:
        scans = constraint.body.scans
        key = "_match" if isinstance(constraint, Obligation) else "0"
        ids = numbered("_id", len(scans))
        rows = self._fetch(
            f"SELECT {commas([key], ids)} FROM {self._findings.found[constraint].relation} AS _matches"
        )
        columns = [self.nodes(scan.table, [row[n] for row in rows]) for n, scan in enumerate(scans, 1)]
        bodies = zip(*columns, strict=True) if columns else [()] * len(rows)
        by_match = [(row[0], body) for row, body in zip(rows, bodies, strict=True)]
        heads = self._heads(constraint, dict(by_match)) if isinstance(constraint, Obligation) else {}
        return [(body, heads.get(match, ())) for match, body in by_match]

    def _heads(self, obligation: Obligation, bodies: Mapping[int, Sequence[Node]]) -> dict[int, list[Node]]:
        heads: dict[int, list[Node]] = defaultdict(list)
        for number, head in enumerate(obligation.heads):
            rows = self._fetch(self._findings.witnesses(obligation, number))
            nodes = self.nodes(head.table, [row[1] for row in rows])
            for (match, _, padded), node in zip(rows, nodes, strict=True):
                heads[match].append(node)
                # The rows that rules derive have negative ids too.
                is_candidate = node < 0 and head.table in self._findings.added
                if is_candidate and padded:
                    self.demands[node].append(bodies[match])
                elif is_candidate:
                    self.stand_ins[node] = obligation
        return heads

    def describe_rows(self, table: Table, ranking: Ranking, graph: Graph, first: dict[Node, Node]) -> None:
        """Note the copies among the rows seen, and how far each stored row is trusted."""
        ids = sorted(self._seen[table])
        if not ids:
            return
        graph.nodes.update(self.nodes(table, ids))
        count, number = len(self._numbers), self._numbers[table]
        original = f"min(_id) OVER ({partition_by(identities(table, self._db))})"
        outputs = [original, *(sql or "NULL" for sql in (ranking.trusted, ranking.priority, ranking.weight))]
        for row_id, first_id, trusted, priority, weight in _rows_by_id(self._findings, table, ids, outputs):
            node = row_id * count + number
            if row_id != first_id:
                first[node] = first_id * count + number
                graph.copies.setdefault(first[node], []).append(node)
                graph.nodes.discard(node)
                continue
            if trusted:
                graph.trusted.add(node)
            if row_id >= 0:
                if ranking.priority:
                    graph.priorities[node] = (
                        -math.inf if priority is None else priority if priority == priority else math.inf
                    )
                if ranking.weight:
                    graph.weights[node] = Fraction(str(weight))


def identities(table: Table, db: Database) -> list[str]:
    """List the expressions on which only exact copies agree."""
    pairs = zip(column_names(table), table.columns, strict=True)
    return [db.dialect.identity(name, column.type) for name, column in pairs]


def _rows_by_id(findings: Findings, table: Table, ids: Sequence[int], outputs: Sequence[str]) -> list[Row]:
    db = findings.db
    with db.scratch():
        wanted = db.ship({"_wanted": ids})
        source = f"{findings.rows(table)} AS _rows JOIN {wanted} AS _ids ON _wanted = _id"
        return db.rows(f"doubtful rows of {table.name}", f"SELECT {commas(['_id'], outputs)} FROM {source}")
