"""Have a query read saturated tables, carry invented values along, and leave them out of its answers."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from sqlglot import exp

from cqa.answers.arrangement import HIDDEN
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import Binder, item_columns, outputs
from cqa.engine.database import Database
from cqa.engine.predicates import Membership, membership
from cqa.engine.resolving import expand_views
from cqa.engine.scopes import Unsupported
from cqa.engine.text import NULL_BIGINT
from cqa.model.errors import NotSupportedError
from cqa.rules.invented import Conditions, Misuse
from cqa.rules.saturated import Saturated

_WAY_OUT = "read the table as K(SELECT …), whose rows hold no invented value"


def swap_tables(nodes: Iterable[exp.Table], saturated: Saturated, wanted: Callable[[Table], Table]) -> None:
    for node in nodes:
        table = trees.table_of(node)
        if table and (new := wanted(saturated.origin(table))) != table:
            if clauses := trees.other_args(node, "this", "alias", "joins", "pivots", "sample"):
                raise NotSupportedError(
                    f"{clauses[0].upper()} cannot be used on {table.name}, which rules add to"
                )
            node.meta["table"] = new
            node.set("this", exp.Var(this=saturated.sql(new)))


def saturate(query: exp.Expr, saturated: Saturated, wanted: Callable[[Table], Table], db: Database) -> None:
    """Change a resolved query in place. `wanted` gives the table to read in place of each."""
    if not any(map(saturated.invented, trees.tables_read(query))):
        swap_tables(list(query.find_all(exp.Table)), saturated, wanted)
        return
    expand_views(query, lambda table: True)
    hidden = sum(item.alias.startswith(HIDDEN) for item in query.expressions)
    carrier = _Carrier(db, saturated, wanted)
    try:
        bound = carrier.answers(Binder(db).query(query).query, hidden)
    except Unsupported as obstacle:
        message = f"{obstacle.message} cannot be used beside invented values"
        raise NotSupportedError(message, hint=_WAY_OUT) from None
    except Misuse as misuse:
        raise NotSupportedError(
            f"{carrier.origins[misuse.column]} holds invented values, which can only be tested for equality",
            hint=_WAY_OUT,
        ) from None
    _overwrite(query, bound)


def _overwrite(query: exp.Expr, new: exp.Expr) -> None:
    if isinstance(query, exp.Subquery):
        new = exp.Subquery(this=new)
    if type(new) is not type(query):
        raise NotSupportedError("this form of query cannot be used beside invented values", hint=_WAY_OUT)
    query.args.clear()
    for key, value in list(new.args.items()):
        query.set(key, value)


def _selects(query: exp.Expr) -> list[exp.Expr]:
    query = trees.bare(query)
    return (
        _selects(query.this) + _selects(query.expression) if isinstance(query, exp.SetOperation) else [query]
    )


class _Carrier(Conditions):
    """Works on a bound query, in which each column has a name of its own."""

    def __init__(self, db: Database, saturated: Saturated, wanted: Callable[[Table], Table]) -> None:
        super().__init__({}, db.dialect)
        self.origins: dict[str, str] = {}
        self._db = db
        self._saturated = saturated
        self._wanted = wanted

    def answers(self, query: exp.Expr, hidden: int) -> exp.Expr:
        for select in _selects(query):
            self._select(select)
            values = [item.this for item in select.expressions]
            shown = [trees.bare(value) for value in values[: len(values) - hidden]]
            for key in (trees.bare(value) for value in values[len(shown) :]):
                if self.companion(key) and key not in shown:
                    raise Misuse(key.name)
            if companions := list(filter(None, map(self.companion, shown))):
                self._leave_out(select, companions)
        return query

    def _leave_out(self, select: exp.Expr, companions: list[str]) -> None:
        group, distinct = select.args.get("group"), select.args.get("distinct")
        picks_rows = trees.other_args(
            select, "expressions", "from_", "joins", "where", "group", "having", "distinct"
        )
        if (
            picks_rows
            or any(map(trees.has_window, select.expressions))
            or (distinct and distinct.args.get("on"))
        ):
            # These must see the rows with invented values, so those go only afterwards.
            if group:
                raise Unsupported("GROUP BY with a window or a limit")
            inner, names = select.copy(), outputs(select)
            self._carry([inner])
            listed = [trees.named(trees.column(name), self._db.name(name)) for name in names]
            item = exp.Subquery(this=inner, alias=trees.alias_node(self._db.name("_t")))
            _overwrite(select, trees.select_from(item, listed))
            companions = list(filter(None, map(self.companions.get, names)))
        tests = [self.parsed(f"{companion} IS NULL") for companion in companions]
        select.set(
            "where", exp.Where(this=exp.and_(*trees.conjuncts(select.args.get("where")), *tests, copy=False))
        )

    def _inner(self, query: exp.Expr) -> None:
        for select in (selects := _selects(query)):
            self._select(select)
        self._carry(selects)

    def _carry(self, selects: list[exp.Expr]) -> None:
        """Add the companions to the select lists of one query, after its own columns."""
        for items in list(zip(*(select.expressions for select in selects), strict=True)):
            if source := next((trees.bare(item.this) for item in items if self.companion(item.this)), None):
                names = [self._db.name("_invented") for _ in selects]
                for select, item, name in zip(selects, items, names, strict=True):
                    companion = self.companion(item.this)
                    value = trees.column(companion) if companion else self.parsed(NULL_BIGINT)
                    select.append("expressions", trees.named(value, name))
                self.companions[items[0].alias] = names[0]
                self.origins[items[0].alias] = self.origins[source.name]

    def _select(self, select: exp.Expr) -> None:
        for item in trees.from_items(select):
            self._item(item)
        for join in select.args.get("joins") or []:
            if on := join.args.get("on"):
                join.set("on", self.rewritten(on, positive=True))
        for item in select.expressions:
            if not self.companion(item.this):
                item.set("this", self.rewritten(item.this))
        if group := select.args.get("group"):
            self._group(group)
        for clause in trees.other_args(select, "expressions", "from_", "joins", "group"):
            for part in value if isinstance(value := select.args[clause], list) else [value]:
                self._require_no_position(part, select)
                self.rewritten(part, positive=True)

    def _require_no_position(self, clause: exp.Expr, select: exp.Expr) -> None:
        on = clause.args.get("on") if isinstance(clause, exp.Distinct) else None
        keys = [key.this for key in clause.expressions] if isinstance(clause, exp.Order) else []
        keys += on.expressions if on else []
        items = [select.expressions[key.to_py() - 1] for key in keys if key.is_int]
        if any(isinstance(key, exp.Var) and key.name.upper() == "ALL" for key in keys):
            items = select.expressions
        for item in items:
            if self.companion(value := item.this):
                raise Misuse(trees.bare(value).name)

    def _group(self, group: exp.Expr) -> None:
        if not trees.is_plain_grouping(group):
            self.rewritten(group)
            return
        keys = [key if self.companion(key) else self.rewritten(key) for key in list(group.expressions)]
        group.set("expressions", [*keys, *map(trees.column, filter(None, map(self.companion, keys)))])

    def _item(self, item: exp.Expr) -> None:
        if table := trees.table_of(item):
            table, names = self._saturated.origin(table), item_columns(item)
            for position in self._saturated.invented(table):
                name = names[position - 1]
                self.companions[name] = self._db.name("_invented")
                self.origins[name] = f"{table.name}.{table.columns[position - 1].name}"
                item.args["alias"].append("columns", exp.to_identifier(self.companions[name]))
            swap_tables([item] if isinstance(item, exp.Table) else [], self._saturated, self._wanted)
        elif trees.is_query(item.this):
            self._inner(item.this)
        else:
            self.rewritten(item)

    def special(self, node: exp.Expr, positive: bool) -> exp.Expr | None:
        if isinstance(node, exp.Exists) and trees.is_query(node.this):
            self._inner(node.this)
            return node
        if (test := membership(node)) and test.operator is exp.EQ and self._meets_invented(test):
            return self._membership(test, positive)
        if trees.is_query(node):
            names = outputs(node)
            self._inner(node)
            for name in (name for name in names if name in self.companions):
                raise Misuse(name)
            return node
        if isinstance(node, exp.Count):
            return self._count(node)
        return super().special(node, positive)

    def _meets_invented(self, test: Membership) -> bool:
        return any(map(self.companion, test.left)) or any(
            map(self._saturated.invented, trees.tables_read(test.query))
        )

    def _membership(self, test: Membership, positive: bool) -> exp.Expr:
        """Restate IN by EXISTS, whose comparison can then take the companions in."""

        def some_row(*, unknown: bool) -> exp.Expr:
            query = test.query.copy()
            comparison = test.comparison([trees.column(name) for name in outputs(query)])
            if unknown:
                comparison = exp.Is(this=exp.paren(comparison), expression=exp.Null())
            item = exp.Subquery(this=query, alias=trees.alias_node(self._db.name("_t")))
            select = trees.select_from(item, [trees.named(exp.Literal.number(1), self._db.name("_one"))])
            select.set("where", exp.Where(this=comparison))
            self._select(select)
            return exp.Exists(this=select)

        found = some_row(unknown=False)
        if test.negated or not positive:
            undecided = exp.and_(some_row(unknown=True), self.parsed("CAST(NULL AS BOOLEAN)"), copy=False)
            found = exp.Paren(this=exp.or_(found, undecided, copy=False))
        return exp.Not(this=found) if test.negated else found

    def _count(self, node: exp.Count) -> exp.Expr | None:
        counted = node.this
        if counted is not None and self.companion(counted):
            node.set("this", self.presence(counted))
            return node
        if not isinstance(counted, exp.Distinct) or isinstance(node.parent, exp.Filter | exp.Window):
            return None
        if len(counted.expressions) > 1 or not (companion := self.companion(counted.expressions[0])):
            return None
        return self.parsed(
            f"count(DISTINCT {trees.bare(counted.expressions[0]).name}) + count(DISTINCT {companion})"
        )
