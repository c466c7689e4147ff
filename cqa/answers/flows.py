"""SELECTs under construction, whose rows carry marks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from cqa.answers.marks import NEVER, SURE, Mark, any_row, both, chosen, negated, or_else
from cqa.engine.adapter import Table
from cqa.engine.text import aliased, commas, group_by, union_all, where
from cqa.repairs.index import Index


@dataclass(frozen=True)
class Flow:
    """A FROM and a WHERE clause. A row holds where all its marks do."""

    source: str = ""
    columns: tuple[str, ...] = ()
    conditions: tuple[str, ...] = ()
    marks: tuple[Mark, ...] = ()
    # Row ids whose marks are not joined yet: that is cheapest after the query's own joins and filters.
    pending: tuple[tuple[str, Table], ...] = ()
    # A shorter FROM clause that has all combinations of some of the columns.
    origin: Flow | None = field(default=None, repr=False)

    @property
    def in_doubt(self) -> bool:
        return bool(self.marks or self.pending)

    def such_that(self, *conditions: str) -> Flow:
        return replace(self, conditions=self.conditions + conditions)

    def marked(self, mark: Mark) -> Flow:
        return replace(self, marks=(*self.marks, mark))

    def extended(self, join: str, columns: Sequence[str] = ()) -> Flow:
        source = f"{self.source or '(SELECT 1 AS _one) AS _nothing'} {join}"
        return replace(self, source=source, columns=(*self.columns, *columns))

    def joined(self, other: Flow) -> Flow:
        """Cross with a flow that is a single FROM item."""
        return Flow(
            f"{self.source} CROSS JOIN {other.source}" if self.source else other.source,
            self.columns + other.columns,
            self.conditions + other.conditions,
            self.marks + other.marks,
            self.pending + other.pending,
        )

    def select(self, outputs: Sequence[str], *, distinct: bool = False) -> str:
        listed = f"{'DISTINCT ' * distinct}{commas(outputs) or '1 AS _one'}"
        return f"SELECT {listed}{self.source and ' FROM ' + self.source}{where(self.conditions)}"


class Flows:
    """The operators of relational algebra on flows."""

    def __init__(self, index: Index, *, lineage: bool) -> None:
        self.index = index
        self.db = index.db
        self.dialect = index.db.dialect
        self._fields = 4 if lineage else 3

    def scan(self, table: Table, names: Mapping[str, str]) -> Flow:
        """`names` maps the flow's columns to c1, c2 …"""
        row_id = self.db.name("_id")
        listed = commas(aliased(["_id", *names.values()], [row_id, *names]))
        sql = f"SELECT {listed} FROM {self.index.rows(table, names.values())} AS _rows"
        return Flow(self.item(sql), tuple(names), pending=((row_id, table),))

    def item(self, sql: str) -> str:
        return f"({sql}) AS {self.db.name('_s')}"

    def new_mark(self) -> Mark:
        """Name the columns for a mark."""
        stem = self.db.name("_m")
        return Mark(f"{stem}_mask", f"{stem}_lo", f"{stem}_hi", f"{stem}_lineage")

    def outputs(self, mark: Mark, names: Mark) -> list[str]:
        return aliased(mark[: self._fields], names[: self._fields])

    def resolved(self, flow: Flow) -> tuple[Flow, Mark]:
        """Join the pending marks. Return the flow without its marks, and their conjunction."""
        marks = list(flow.marks)
        for row_id, table in flow.pending:
            join, mark = self.looked_up(row_id, self.index.marks[table], is_keyed=table in self.index.keyed)
            flow = flow.extended(join)
            marks.append(mark)
        return replace(flow, marks=(), pending=()), both(marks)

    def unmarked(self, flow: Flow) -> Flow:
        """Keep the rows that have no pending mark, and so are in every repair."""
        for row_id, table in flow.pending:
            key = self.db.name("_id")
            item = self.item(f"SELECT _id AS {key} FROM {self.index.marks[table]} AS _marks")
            flow = flow.extended(f"LEFT JOIN {item} ON {row_id} = {key}").such_that(f"{key} IS NULL")
        return replace(flow, pending=())

    def looked_up(self, row_id: str, marks: str, *, is_keyed: bool = False) -> tuple[str, Mark]:
        """Return a join with a table's marks, and the mark of a row after it."""
        stem, key = self.db.name("_m"), self.db.name("_id")
        mark, columns = self._leaf(stem), ["_mask", "_lo", "_hi"]
        if self._fields == len(mark):
            # Lineage is spelled after the join, since most marks find no row.
            columns += ["_atom", "_size"]
        elif is_keyed:
            # A column less to join. _lo is the same, or is -1 and so not exact with this either.
            mark = mark._replace(hi=f"abs({mark.lo})")
            columns.remove("_hi")
        listed = commas([f"_id AS {key}"], (f"{column} AS {stem}{column}" for column in columns))
        item = self.item(f"SELECT {listed} FROM {marks} AS _marks")
        mask = f"COALESCE({mark.mask}, {SURE.mask})"
        return f"LEFT JOIN {item} ON {row_id} = {key}", mark._replace(mask=mask)

    def _leaf(self, stem: str) -> Mark:
        """Read a row's mark from the columns of its table's marks, whose names start with `stem`."""
        atom = f"concat('[', {stem}_hi, ',', {stem}_atom, ',', {stem}_size, ']')"
        constant = f"WHEN {stem}_mask = 0 THEN 'false' ELSE 'true'"
        lineage = f"CASE WHEN {stem}_hi IS NOT NULL THEN {atom} {constant} END"
        return Mark(f"{stem}_mask", f"{stem}_lo", f"{stem}_hi", lineage)

    def nested(self, flow: Flow, values: Mapping[str, str] | None = None, *, fenced: bool = False) -> Flow:
        """Make a flow a single FROM item, whose columns are `values` or all that it has.

        If it is `fenced`, the planner does its joins before any that follow.
        """
        end = self.dialect.fence * fenced
        values = {name: name for name in flow.columns} if values is None else values
        outputs = [*aliased(values.values(), values), *(row_id for row_id, _ in flow.pending)]
        if not flow.marks:
            return Flow(self.item(flow.select(outputs) + end), tuple(values), pending=flow.pending)
        names = self.new_mark()
        item = self.item(flow.select([*outputs, *self.outputs(both(flow.marks), names)]) + end)
        return Flow(item, tuple(values), (names.maybe,), (names,), flow.pending)

    def closed(self, flow: Flow, values: Mapping[str, str] | None = None) -> tuple[Flow, Mark]:
        """Like `nested`, but leave one mark in plain columns, and only the rows that may be there."""
        flow, mark = self.resolved(flow)
        nested = self.nested(flow.marked(mark), values)
        return nested, nested.marks[0]

    def distinct(self, flow: Flow) -> Flow:
        if not flow.in_doubt:
            return Flow(self.item(flow.select(flow.columns, distinct=True)), flow.columns)
        flow, mark = self.closed(flow)
        return self.grouped(flow, flow.columns, any_row(mark, self.dialect))

    def grouped(self, flow: Flow, keys: Sequence[str], mark: Mark) -> Flow:
        names = self.new_mark()
        item = self.item(flow.select([*keys, *self.outputs(mark, names)]) + group_by(keys))
        return Flow(item, tuple(keys), (names.maybe,), (names,))

    def stacked(self, names: Sequence[str], parts: Sequence[tuple[Flow, Sequence[str]]]) -> Flow:
        """UNION ALL the given expressions of several flows."""
        mark, selects = self.new_mark(), []
        for part, values in parts:
            part, own = self.resolved(part)
            selects.append(part.select([*aliased(values, names), *self.outputs(own, mark)]))
        return Flow(self.item(union_all(selects)), tuple(names), (mark.maybe,), (mark,))

    def exists(self, flow: Flow, inner: Flow, uses: Sequence[str]) -> tuple[Flow, Mark]:
        """Add to each row the mark of "`inner` has a row". `uses` are the outer columns that it may name."""
        inner, mark = self.closed(inner, {})
        shared = [name for name in dict.fromkeys(uses) if name in flow.columns]
        names = self.new_mark()
        outputs = self.outputs(any_row(mark, self.dialect), names)
        if not shared:
            join = f"CROSS JOIN {self.item(inner.select(outputs))}"
        elif self.dialect.decorrelates:
            join = f"LEFT JOIN LATERAL {self.item(inner.select(outputs))} ON TRUE"
        else:
            # Ask once for each combination of the outer columns, in a join that the planner can flatten.
            origin = flow.origin if flow.origin and set(shared) <= set(flow.origin.columns) else flow
            domain = Flow(self.item(origin.select(shared, distinct=True)))
            keys = [self.db.name("_key") for _ in shared]
            sql = domain.joined(lateral(inner)).select([*aliased(shared, keys), *outputs]) + group_by(shared)
            join = f"LEFT JOIN {self.item(sql)} ON {self.dialect.all_same(zip(shared, keys, strict=True))}"
        return replace(flow.extended(join), origin=flow.origin or flow), or_else(names, NEVER)

    def left_joined(self, left: Flow, right: Flow, on: str, uses: Sequence[str], *, is_lateral: bool) -> Flow:
        """A row is padded with NULLs in the repairs that hold none of its partners."""
        if not right.in_doubt:
            return self._outer(left, self.nested(right), on, is_lateral)
        flow, matched = self.exists(left, right.such_that(on), uses)
        padded = self.db.name("_padded")
        # The padded twin of a row can be left out where a partner is always there.
        flow = flow.extended(
            f"CROSS JOIN {self.dialect.values(['FALSE', 'TRUE'], self.db.name('_s'), padded)}"
        )
        flow = flow.such_that(f"NOT ({padded} AND {matched.sure})")
        right, mark = self.closed(right)
        flow = self._outer(flow, right, f"({on}) AND NOT {padded}", is_lateral)
        flow = flow.such_that(f"{padded} OR {mark.mask} IS NOT NULL")
        return flow.marked(chosen(padded, negated(matched), mark))

    def _outer(self, left: Flow, right: Flow, on: str, is_lateral: bool) -> Flow:
        if is_lateral:
            item, on = f"LATERAL {self.item(right.such_that(on).select(['*']))}", "TRUE"
        else:
            item = self.item(right.select(["*"]))
        return replace(left.extended(f"LEFT JOIN {item} ON {on}", right.columns), origin=None)


def lateral(flow: Flow) -> Flow:
    """Let a flow that is a single subquery see the FROM items before it."""
    return replace(flow, source=f"LATERAL {flow.source}")
