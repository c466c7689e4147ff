"""Rewrite a bound query so that each row carries its mark.

With `bag`, every repair gets each row as often as the query would return it, as aggregates need.
Otherwise only whether a row is there counts, and DISTINCT can wait for the end.
"""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from cqa.answers.correlation import unlinked
from cqa.answers.flows import Flow, Flows, lateral
from cqa.answers.marks import NEVER, SURE, Mark, any_row, both, chosen, either, negated
from cqa.answers.uniqueness import is_key_lookup
from cqa.conflicts.constraints import named_columns
from cqa.engine import trees
from cqa.engine.binding import columns_read, free_columns, item_columns, outputs
from cqa.engine.predicates import Membership, membership
from cqa.engine.scopes import Unsupported
from cqa.engine.text import all_of
from cqa.repairs.index import Index


class Annotator:
    def __init__(self, index: Index, *, lineage: bool) -> None:
        self.flows = Flows(index, lineage=lineage)
        self._index = index
        self._db = index.db
        self._render = index.db.dialect.render
        self._searched: exp.Expr | None = None
        self._read: set[str] = set()

    def in_doubt(self, node: exp.Expr) -> bool:
        gathered = any("flow" in item.meta for item in node.find_all(exp.Table))
        return gathered or any(map(self._index.doubts, trees.tables_read(node)))

    def query(self, node: exp.Expr, *, bag: bool) -> Flow:
        """Return a flow that is one FROM item, with the query's columns."""
        node = trees.bare(node)
        names = outputs(node)
        if not self.in_doubt(node):
            return Flow(self.flows.item(self._render(node)), tuple(names))
        if isinstance(node, exp.SetOperation):
            return self._set_operation(node, names, bag)
        _require_row_wise(node)
        grouped = node.args.get("group")
        merges = bag and bool(node.args.get("distinct") or grouped)
        values = [item.this for item in node.expressions]
        if (
            merges
            and grouped
            and not node.args.get("distinct")
            and any(k not in values for k in grouped.expressions)
        ):
            raise Unsupported("GROUP BY in a subquery, on columns that it does not select")
        flow = self.projected(self.rows(node, bag=bag and not merges), values, names)
        return self.flows.distinct(flow) if merges else flow

    def rows(self, select: exp.Expr, *, bag: bool) -> Flow:
        """Annotate the FROM and WHERE of a SELECT."""
        flow, conditions = Flow(), []
        if start := select.args.get("from_"):
            flow = self._item(start.this, bag)
        for join in select.args.get("joins") or []:
            if trees.is_inner(join):
                flow = flow.joined(self._item(join.this, bag))
                conditions += trees.conjuncts(join.args.get("on"))
            else:
                flow, conditions = self._outer_join(self._filtered(flow, conditions), join, bag), []
        return self._filtered(flow, [*conditions, *trees.conjuncts(select.args.get("where"))])

    def projected(self, flow: Flow, values: Sequence[exp.Expr], names: Sequence[str]) -> Flow:
        listed = {}
        for name, value in zip(names, values, strict=True):
            flow, plain = self._value(flow, value)
            listed[name] = self._render(plain)
        return self.flows.nested(flow, listed)

    def _subquery(self, node: exp.Expr, *, bag: bool) -> tuple[Flow, list[str], bool]:
        """Return its flow, the conditions still to apply to that, and whether it must be lateral."""
        if self._db.dialect.decorrelates:
            return self.query(node, bag=bag), [], True
        rest, links = unlinked(node, self.in_doubt)
        return self.query(rest, bag=bag), [self._render(link) for link in links], bool(free_columns(rest))

    def _item(self, item: exp.Expr, bag: bool) -> Flow:
        if matches := item.meta.get("flow"):
            assert isinstance(matches, Flow)
            return matches
        if not self.in_doubt(item):
            return Flow(self._render(item), tuple(item_columns(item)))
        if table := trees.table_of(item):
            return self.flows.scan(table, named_columns(table, item_columns(item), self._columns_read(item)))
        flow = self.query(item.this, bag=bag)
        return lateral(flow) if isinstance(item, exp.Lateral) else flow

    def _columns_read(self, node: exp.Expr) -> set[str]:
        """Search a tree once for all of its tables."""
        if (root := node.root()) is not self._searched:
            self._searched, self._read = root, columns_read(root)
        return self._read

    def _set_operation(self, node: exp.SetOperation, names: list[str], bag: bool) -> Flow:
        keeps_copies = not node.args.get("distinct")
        if keeps_copies and (isinstance(node, exp.Except) or (bag and isinstance(node, exp.Intersect))):
            raise Unsupported(f"{node.key.upper()} ALL")
        sides = [self.query(side, bag=bag and keeps_copies) for side in (node.this, node.expression)]
        if isinstance(node, exp.Union):
            flow = self.flows.stacked(names, [(side, side.columns) for side in sides])
            return self.flows.distinct(flow) if bag and not keeps_copies else flow
        is_left = self._db.name("_left")
        tagged = [(side, [*side.columns, tag]) for side, tag in zip(sides, ("TRUE", "FALSE"), strict=True)]
        flow = self.flows.stacked([*names, is_left], tagged)
        left, right = (any_row(flow.marks[0], self._db.dialect, side) for side in (is_left, f"NOT {is_left}"))
        return self.flows.grouped(
            flow, names, both([left, negated(right) if isinstance(node, exp.Except) else right])
        )

    def _outer_join(self, left: Flow, join: exp.Join, bag: bool) -> Flow:
        condition, is_lateral = join.args["on"], isinstance(join.this, exp.Lateral)
        if self.in_doubt(condition):
            raise Unsupported("a subquery in the ON of an outer join")
        right = (
            self.query(join.this.this, bag=bag)
            if is_lateral and trees.is_query(join.this.this)
            else self._item(join.this, bag)
        )
        on, uses = self._render(condition), free_columns(join)
        is_lateral = bool(free_columns(join.this))
        if join.kind in ("SEMI", "ANTI"):
            flow, matched = self.flows.exists(self.flows.nested(left), right.such_that(on), uses)
            return flow.marked(matched if join.kind == "SEMI" else negated(matched))
        if join.side == "LEFT":
            return self._left_join(left, right, on, uses, is_lateral)
        uses = free_columns(condition)
        if join.side == "RIGHT":
            return self._left_join(right, left, on, uses, False)
        matches = self._left_join(left, right, on, uses, False)
        alone, matched = self.flows.exists(self.flows.nested(right), left.such_that(on), uses)
        names = [*left.columns, *right.columns]
        padding = [*["NULL"] * len(left.columns), *right.columns]
        return self.flows.stacked(names, [(matches, names), (alone.marked(negated(matched)), padding)])

    def _left_join(self, left: Flow, right: Flow, on: str, uses: list[str], is_lateral: bool) -> Flow:
        flows = self.flows
        return flows.nested(flows.left_joined(flows.nested(left), right, on, uses, is_lateral=is_lateral))

    def _filtered(self, flow: Flow, conditions: Sequence[exp.Expr]) -> Flow:
        doubtful = [condition for condition in conditions if self.in_doubt(condition)]
        flow = flow.such_that(*(self._render(c) for c in conditions if not self.in_doubt(c)))
        if doubtful:
            flow = self.flows.nested(flow)
        for condition in doubtful:
            flow, mark = self._truth(flow, condition, wanted=True)
            flow = flow.marked(mark)
        return flow

    def _truth(self, flow: Flow, node: exp.Expr, *, wanted: bool) -> tuple[Flow, Mark]:
        """Mark the repairs in which a condition is `wanted`. Where it is NULL, it is neither."""
        if isinstance(node, exp.Paren | exp.Not):
            return self._truth(flow, node.this, wanted=wanted != isinstance(node, exp.Not))
        if self.in_doubt(node):
            if isinstance(node, exp.And | exp.Or):
                return self._connective(flow, node, wanted)
            if isinstance(node, exp.Exists):
                inner, links, _ = self._subquery(node.this, bag=False)
                flow, mark = self.flows.exists(flow, inner.such_that(*links), free_columns(node))
                return flow, mark if wanted else negated(mark)
            if test := membership(node):
                return self._membership(flow, test, wanted != test.negated)
        flow, plain = self._value(flow, node)
        return flow, chosen(self._holds(plain, wanted), SURE, NEVER)

    def _holds(self, plain: exp.Expr, wanted: bool) -> str:
        return f"{'' if wanted else 'NOT '}({self._render(plain)})"

    def _connective(self, flow: Flow, node: exp.Expr, wanted: bool) -> tuple[Flow, Mark]:
        needs_all = isinstance(node, exp.And) == wanted
        marks, plain = [], []
        for operand in trees.operands(node, type(node)):
            if self.in_doubt(operand):
                flow, mark = self._truth(flow, operand, wanted=wanted)
                marks.append(mark)
            else:
                plain.append(f"({self._holds(operand, wanted)})")
        if needs_all:
            return flow, chosen(" AND ".join(plain), both(marks), NEVER) if plain else both(marks)
        return flow, chosen(" OR ".join(plain), SURE, either(marks)) if plain else either(marks)

    def _membership(self, flow: Flow, test: Membership, wanted: bool) -> tuple[Flow, Mark]:
        left = []
        for operand in test.left:
            flow, plain = self._value(flow, operand)
            left.append(plain)
        inner, links, _ = self._subquery(test.query, bag=False)
        inner = inner.such_that(*links)
        selected = [trees.column(name) for name in inner.columns[: len(outputs(test.query))]]
        comparison = test._replace(left=left).comparison(selected)
        own = free_columns(test.query)
        uses, compared = [*own, *free_columns(comparison)], self._render(comparison)
        if not wanted and len(left) > 1:
            flow, unrefuted = self.flows.exists(flow, inner.such_that(f"({compared}) IS NOT FALSE"), uses)
            return flow, negated(unrefuted)
        flow, found = self.flows.exists(flow, inner.such_that(compared), uses)
        if wanted:
            return flow, found
        # Asked apart, so that the comparison stays one that the engine can hash.
        flow, has_null = self.flows.exists(flow, inner.such_that(f"{inner.columns[0]} IS NULL"), own)
        flow, has_row = self.flows.exists(flow, inner, own)
        return flow, negated(chosen(f"({self._render(left[0])}) IS NULL", has_row, either([found, has_null])))

    def _value(self, flow: Flow, node: exp.Expr) -> tuple[Flow, exp.Expr]:
        """Replace an expression's doubtful subqueries by columns, with a row for each value they can take."""
        if not self.in_doubt(node):
            return flow, node
        if trees.is_query(node):
            return self._looked_up(flow, trees.bare(node))
        if isinstance(node, exp.Exists) or membership(node):
            return self._split(flow, node)
        if isinstance(node, exp.Any | exp.All | exp.Array | exp.Lambda) or node.args.get("query"):
            raise Unsupported(f"a subquery in {node.key.upper()}")
        node = node.copy()
        for child in list(node.iter_expressions()):
            flow, plain = self._value(flow, child)
            child.replace(plain)
        return flow, node

    def _split(self, flow: Flow, predicate: exp.Expr) -> tuple[Flow, exp.Expr]:
        name = self._db.name("truth")
        flow, true = self._truth(flow, predicate, wanted=True)
        if isinstance(predicate, exp.Exists):
            values, mark = ["TRUE", "FALSE"], chosen(name, true, negated(true))
        else:
            flow, false = self._truth(flow, predicate, wanted=False)
            unknown = negated(either([true, false]))
            values, mark = (
                ["TRUE", "FALSE", "NULL"],
                chosen(name, true, chosen(f"NOT {name}", false, unknown)),
            )
        flow = flow.extended(
            f"CROSS JOIN {self._db.dialect.values(values, self._db.name('_s'), name)}", [name]
        )
        return flow.marked(mark).such_that(mark.maybe), trees.column(name)

    def _looked_up(self, flow: Flow, query: exp.Expr) -> tuple[Flow, exp.Expr]:
        """A subquery that no repair lets return two rows is an outer join."""
        if len(outputs(query)) > 1 or not is_key_lookup(query, self._index):
            raise Unsupported("a scalar subquery that is no look-up by key")
        inner, links, is_lateral = self._subquery(query, bag=True)
        joined = self.flows.left_joined(
            flow, inner, all_of(links), free_columns(query), is_lateral=is_lateral
        )
        return joined, trees.column(inner.columns[0])


def _require_row_wise(select: exp.Expr) -> None:
    """Refuse what makes one row of the result depend on how many others there are."""
    if any(trees.aggregates(item) for item in select.expressions):
        raise Unsupported("an aggregate in a subquery")
    if any(trees.has_window(item) for item in select.expressions):
        raise Unsupported("a window function")
    if clauses := trees.other_args(
        select, "expressions", "from_", "joins", "where", "group", "distinct", "order"
    ):
        raise Unsupported(f"{clauses[0].upper()} in a subquery")
    if (distinct := select.args.get("distinct")) and distinct.args.get("on"):
        raise Unsupported("DISTINCT ON")
    if (group := select.args.get("group")) and not trees.is_plain_grouping(group):
        raise Unsupported("grouping sets")
    if (order := select.args.get("order")) and trees.aggregates(order) and not select.args.get("group"):
        raise Unsupported("an aggregate in ORDER BY")
