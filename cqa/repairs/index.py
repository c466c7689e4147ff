"""The conflict index: for each doubtful row, which of 64 repairs hold it, and its place in a component.

A table's marks are a relation with these columns. A stored row that has none is in every repair.

    _id          the row
    _mask        bit i says that repair i holds it
    _hi          its component, or NULL if all repairs agree on it
    _lo          the same, but -1 if some repair of the component is not among the 64
    _atom        its atom in the component
    _size        for a block, the number of its atoms; otherwise 0

A row that rules derive has -1 as its _size, and as its _atom the number of a definition.
"""

from __future__ import annotations

import copy
import functools
from collections import ChainMap, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, MutableMapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

from sqlglot import exp

from cqa.conflicts.components import components
from cqa.conflicts.constraints import Constraint, Grouping, Obligation, Ranking, column_names
from cqa.conflicts.declarations import Declarations
from cqa.conflicts.detection import Findings, doubts, violations
from cqa.conflicts.graph import Graph, gather
from cqa.conflicts.propagation import Contradiction, propagate
from cqa.engine.adapter import Table
from cqa.engine.text import commas, union_all
from cqa.model.errors import DataError, IntegrityError, NotSupportedError
from cqa.model.options import Options
from cqa.model.results import Fact, Row
from cqa.model.shape import Formula, Shape
from cqa.repairs import blocks
from cqa.repairs.sampling import sample

CROWDED_SHARE = 0.3
# With nowhere to keep them cheaply, marks are sent or shuffled again for each statement.
MOST_MARKS_WITHOUT_SCRATCH = 20_000
MARK_COLUMNS = ("_id", "_mask", "_lo", "_hi", "_atom", "_size")
MarkRow = tuple[int, int, int | None, int | None, int | None, int | None]


class Index:
    """Grows as queries reach more tables. It holds for one version of the data and one set of options."""

    def __init__(self, declarations: Declarations, options: Options) -> None:
        self.db = declarations.db
        self.declarations = declarations
        self.options = options
        self.marks: dict[Table, str] = {}
        # The marked tables in which each atom is one row, and a repair picks one atom of each component.
        self.keyed: frozenset[Table] = frozenset()
        # The lineage of derived rows, as far as `define` has been asked for it.
        self.definitions: dict[int, Formula] = {}
        # The components whose atoms are statements, and their names.
        self.statements: dict[int, tuple[str, ...]] = {}
        # A coarse index takes copies under a key for rivals. This makes the one that knows them.
        self.finer: Callable[[], Index] | None = None
        # Whether a query may be answered by the methods that need no index of whole tables.
        self.takes_shortcuts = True
        self._findings = Findings(self.db)
        self._shapes: MutableMapping[int, Shape] = {}
        self._covered: set[Table] = set()
        self._sighted: set[Table] = set()
        self._crowded: dict[Table, bool] = {}
        self._next_component = 1
        self._shuffles: str | None = None

    @property
    def may_doubt(self) -> bool:
        """Whether any row could be in doubt, for all that is known before looking at the data."""
        return self.declarations.any_unenforced or self.options.verify or bool(self.marks)

    def cover(self, tables: Iterable[Table]) -> None:
        """Index all that can bear on the tables."""
        if not self.may_doubt or not (missing := set(tables) - self._covered):
            return
        reached, constraints = self.declarations.bearing_on(missing, verify=self.options.verify)
        constraints = [c for c in constraints if not c.tables or not c.tables <= self._covered]
        with self.db.lasting():
            self._build(_without_duplicates(constraints))
        self.declarations.require_bound(reached if self.options.verify else self._findings.added)
        # Changes to a table do not spread to the constraints of another that holds the same rows.
        parents = {head.table for c in constraints if isinstance(c, Obligation) for head in c.heads}
        for table in reached:
            affected = table in parents or table in self.marks
            _require_apart(table, self.marks if affected else self._findings.added)
        self._covered |= reached

    def extended(
        self, tables: Collection[Table], constraints: Sequence[Constraint], finer: Callable[[], Index] | None
    ) -> Index:
        """Return a copy, for one query, in which the tables have only the marks of these constraints."""
        self.shuffles()
        index = copy.copy(self)
        index.marks = {table: marks for table, marks in self.marks.items() if table not in tables}
        index._shapes, index.finer = ChainMap({}, self._shapes), finer
        index._build(_without_duplicates(constraints))
        return index

    def with_marks(self, marks: Mapping[Table, str]) -> Index:
        """Return a copy that has these marks for some tables, for the length of one query."""
        index = copy.copy(self)
        index.marks = self.marks | dict(marks)
        return index

    @contextmanager
    def without_shortcuts(self) -> Iterator[None]:
        before, self.takes_shortcuts = self.takes_shortcuts, False
        try:
            yield
        finally:
            self.takes_shortcuts = before

    @property
    def next_component(self) -> int:
        """The lowest number that no component has, nor any above it."""
        return self._next_component

    def shuffles(self) -> str:
        """Return the relation of `blocks.patterns`."""
        if self._shuffles is None:
            with self.db.lasting():
                self._shuffles = self.db.ship(blocks.patterns())
        return self._shuffles

    def unseen(self, tables: Iterable[Table]) -> set[Table]:
        """Pick the tables that are neither indexed nor were asked about before."""
        return set(tables) - self._covered - self._sighted

    def is_clean(self, table: Table) -> bool:
        """Tell whether a table is indexed, and the same in every repair."""
        return table in self._covered and table not in self.marks

    def is_at_hand(self, table: Table) -> bool:
        """Tell whether a table is indexed, and its marks cost little to a query that needs few of them."""
        return table in self._covered and (self.db.adapter.has_scratch_space or not self.is_crowded(table))

    def is_crowded(self, table: Table) -> bool:
        """Tell whether a table has so many marks under a key that a rewriting is quicker.

        Without scratch space it takes few marks for that, so they are not sought only to find out.
        """
        if table not in self._covered:
            return not self.db.adapter.has_scratch_space
        if table in self.keyed and table not in self._crowded:
            marked, stored = map(self.db.count, (self.marks[table], self.db.stored(table)))
            self._crowded[table] = marked > CROWDED_SHARE * stored or (
                marked > MOST_MARKS_WITHOUT_SCRATCH and not self.db.adapter.has_scratch_space
            )
        return self._crowded.get(table, False)

    def first_sight(self, tables: Iterable[Table]) -> bool:
        """Tell whether one of the tables is neither indexed nor was asked about here before."""
        new = self.unseen(tables)
        self._sighted |= new
        return bool(new)

    def cover_all(self) -> None:
        constraints = self.declarations.everything(verify=self.options.verify)
        self.cover(table for constraint in constraints for table in constraint.tables)

    def derive(self, query: exp.Expr, semantics: str | None) -> None:
        """Have a resolved query see derived rows too; with no semantics, only outside its K(…)."""

    def define(self, numbers: Iterable[int]) -> None:
        """Make sure of some `definitions`, and of all that they refer to."""

    def violations(self, among: Iterable[Constraint] | None = None) -> Findings:
        """Find what the data violates as it is, of all constraints or of some."""
        constraints = self.declarations.everything(verify=self.options.verify) if among is None else among
        return violations(self.db, list(constraints), self.options.limits)

    def fact(self, table: Table, values: Row) -> Fact:
        return Fact(table.name, values)

    def graph(self, findings: Findings, part: Sequence[Constraint], *, ranked: bool) -> Graph:
        rankings = {table: self.ranking(table) for c in part for table in c.tables if ranked}
        return gather(findings, part, rankings, self.options.limits)

    def reach(self, constraint: Constraint) -> set[Table]:
        """List the tables that a repair may change for a constraint's sake."""
        return constraint.tables

    @property
    def changed(self) -> list[Table]:
        """The stored tables that some repair changes."""
        return [table for table in self.marks if table not in self.db.virtual]

    def doubts(self, table: Table) -> bool:
        _require_apart(table, self.marks)
        return table in self.marks

    def rows(self, table: Table, needed: Collection[str] | None = None) -> str:
        """Return a relation with _id, c1, c2 … of the stored rows and those that a repair may insert."""
        return self._findings.rows(table, needed)

    def shape(self, component: int, size: int = 0) -> Shape:
        """Return a component's shape. A block's is known from its size, and remembered."""
        if size:
            self._shapes[component] = _choice(size)
        return self._shapes[component]

    def facts(self, table: Table, outputs: Sequence[str]) -> list[Row]:
        """Fetch, for each marked row of a table, `outputs` of its marks followed by its values."""
        source = f"{self.rows(table)} AS _rows JOIN {self.marks[table]} AS _marks ON _marks._id = _rows._id"
        sql = f"SELECT {commas(outputs, column_names(table))} FROM {source} ORDER BY _rows._id"
        return self.db.rows(f"doubtful rows of {table.name}", sql)

    def rows_where(self, table: Table, condition: str) -> str:
        """Return a relation with a table's own columns: its unmarked rows, and those marked so."""
        return (
            f"(SELECT {commas(column_names(table))} FROM {self.rows(table)} AS _rows "
            f"LEFT JOIN {self.marks[table]} AS _marks ON _marks._id = _rows._id "
            f"WHERE _marks._id IS NULL OR (_hi IS NULL AND _mask <> 0) OR ({condition}))"
        )

    def _build(self, constraints: Sequence[Constraint]) -> None:
        findings = self._doubts(constraints, {})
        for table in {table for constraint in constraints for table in constraint.tables}:
            self._check_weights(table)
        for part in _connected(list(findings.found), self.reach):
            if not self._mark_in_sql(findings, part):
                self._mark_components(findings, part)

    def _doubts(self, constraints: Sequence[Constraint], shaky: Mapping[Table, str]) -> Findings:
        limits, inserting, verify = self.options.limits, self.options.repair == "facts", self.options.verify
        return doubts(self.db, constraints, limits, inserting=inserting, verify=verify, shaky=shaky)

    def ranking(self, table: Table) -> Ranking:
        ranking = self.declarations.rankings.get(table, Ranking())
        return ranking if self.options.prefer == "weight" else replace(ranking, weight=None)

    def _check_weights(self, table: Table) -> None:
        if weight := self.ranking(table).weight:
            fine = f"{weight} > 0 AND {weight} < {self.db.dialect.literal(float('inf'))}"
            sql = f"SELECT {weight} FROM {self.db.stored(table)} AS _rows WHERE ({fine}) IS NOT TRUE LIMIT 1"
            for (value,) in self.db.rows("weights", sql):
                raise DataError(
                    f"a row of {table.name} has the weight {'NULL' if value is None else value}",
                    hint="weights must be above 0; try WEIGHT … BY greatest(coalesce(…, 1), 0.001)",
                )

    def _mark_in_sql(self, findings: Findings, part: list[Constraint]) -> bool:
        """Mark a table with one grouping at most, and else only rows that are wrong by themselves."""
        if (own := blocks.Blocks.of(part)) is None:
            return False
        [table], grouping = part[0].tables, own.grouping
        ranking = self.ranking(table)
        scoring = grouping and blocks.score(grouping, ranking, str(self.options.prefer))
        if ranking.trusted or (grouping and not scoring):
            return False
        lost = [sql for check in own.checks for sql in findings.ids(check, table)]
        pieces = [blocks.lost_marks(lost)] if lost else []
        if grouping and scoring:
            offset, merging = self._next_component, self.finer is None
            sql = blocks.block_marks(
                findings, grouping, scoring, lost, self.shuffles(), offset, merging=merging
            )
            pieces.append(f"SELECT * FROM ({sql}) AS _blocks")
            last = self.db.value(
                "index", f"SELECT max(_group) FROM {findings.found[grouping].relation} AS _groups"
            )
            self._next_component += last + 1
            self.keyed |= set() if grouping.values else {table}
        # In the order of the table, marks are quicker to join. A cluster would pay a shuffle for that.
        order = " ORDER BY _id" * (self.finer is None and self.db.adapter.has_scratch_space)
        self.marks[table] = self.db.keep(f"index of {table.name}", union_all(pieces) + order)
        return True

    def _mark_components(self, findings: Findings, part: list[Constraint]) -> None:
        graph = self.graph(findings, part, ranked=True)
        try:
            with self.db.step("repairs of each component") as step:
                marks = self._graph_marks(graph)
                step.rows = len(marks)
        except Contradiction as clash:
            raise _no_repair(clash, graph, findings) from None
        except IntegrityError:
            names = ", ".join(dict.fromkeys(constraint.statement.name for constraint in part))
            raise IntegrityError(f"no repair satisfies these constraints together: {names}") from None
        by_table: dict[Table, list[MarkRow]] = defaultdict(list)
        for mark in marks:
            table, row_id = graph.locate(mark[0])
            by_table[table].append((row_id, *mark[1:]))
        for table, rows in by_table.items():
            self.set_marks(table, rows, findings.added.get(table))

    def _graph_marks(self, graph: Graph) -> list[MarkRow]:
        """Mark nodes, which stand in for ids."""
        residue = propagate(graph)
        settled = dict(residue.present)
        marks: list[MarkRow] = []
        for shape, atoms in components(graph, residue, str(self.options.prefer)):
            masks, complete = sample(shape, self._next_component)
            component = self.add_component(shape)
            for atom, (nodes, mask) in enumerate(zip(atoms, map(blocks.signed, masks), strict=True)):
                if complete and mask in (0, -1):
                    settled.update(dict.fromkeys(nodes, bool(mask)))
                else:
                    mark = (mask, component if complete else -1, component, atom, 0)
                    marks += [(row, *mark) for node in nodes for row in graph.staying(node)]
        for node, present in settled.items():
            if present == (node < 0):
                marks += [(row, -present, None, None, None, None) for row in graph.staying(node)]
        return marks + [(row, 0, None, None, None, None) for node in graph.lone for row in graph.copies[node]]

    def add_component(self, shape: Shape) -> int:
        self._shapes[self._next_component] = shape
        self._next_component += 1
        return self._next_component - 1

    def set_marks(self, table: Table, rows: Sequence[MarkRow], added: str | None) -> None:
        """Store a table's marks. Of the `added` rows, those without a mark are in no repair."""
        self.marks[table] = self.db.ship(dict(zip(MARK_COLUMNS, zip(*rows, strict=True), strict=True)))
        if added:
            marked = f"SELECT _id FROM {self.marks[table]} AS _marks"
            sql = f"SELECT * FROM {added} AS _added WHERE _id IN ({marked})"
            self._findings.added[table] = self.db.keep(f"rows to insert into {table.name}", sql)


_choice = functools.lru_cache(maxsize=1024)(Shape.choice)


def _require_apart(table: Table, changed: Iterable[Table]) -> None:
    if other := next((t for t in changed if t.sql in table.overlaps), None):
        raise NotSupportedError(
            f"{table.name} shares rows with {other.name}, whose constraints are violated",
            hint="name the same one of the two in the query and in all constraints",
        )


def _without_duplicates(constraints: Sequence[Constraint]) -> list[Constraint]:
    """Keep one of the groupings that say the same, so that a key declared twice is still a lone key."""
    distinct: dict[object, Constraint] = {}
    for c in sorted(constraints, key=lambda c: not c.statement.enforced):
        distinct.setdefault((c.table, c.keys, c.values, c.conditions) if isinstance(c, Grouping) else c, c)
    return list(distinct.values())


def _connected(
    constraints: list[Constraint], reach: Callable[[Constraint], set[Table]]
) -> list[list[Constraint]]:
    parts: dict[frozenset[Table], list[Constraint]] = defaultdict(list)
    for constraint in constraints:
        own = frozenset(reach(constraint))
        touched = [tables for tables in parts if not tables.isdisjoint(own)]
        merged = [c for tables in touched for c in parts.pop(tables)]
        parts[own.union(*touched)] += [*merged, constraint]
    return list(parts.values())


def _no_repair(clash: Contradiction, graph: Graph, findings: Findings) -> IntegrityError:
    facts = graph.facts(clash.nodes, findings)
    shown = "".join(f"\n  {facts[node].table} {facts[node].values!r}" for node in clash.nodes)
    name = clash.constraint.statement.name
    if graph.trusted.intersection(clash.nodes):
        return IntegrityError(
            f"there is no repair: trusted rows violate {name}{shown}",
            hint="correct these rows, or narrow the TRUST",
        )
    names = dict.fromkeys([name, *(c.statement.name for cs in graph.clauses.values() for c in cs)])
    return IntegrityError(f"no repair satisfies these constraints together: {', '.join(names)}{shown}")
