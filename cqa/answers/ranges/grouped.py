"""Take an aggregate query apart: its keys, its aggregates, and what it does with them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from sqlglot import exp

from cqa.engine import trees
from cqa.engine.binding import free_columns, item_columns
from cqa.engine.dialect import Dialect
from cqa.engine.scopes import Unsupported
from cqa.model.errors import NotSupportedError

Kind = Literal["count", "sum", "min", "max", "avg", "count distinct", "other"]
_KINDS: dict[type[exp.Expr], Kind] = {
    exp.Count: "count",
    exp.Sum: "sum",
    exp.Min: "min",
    exp.Max: "max",
    exp.Avg: "avg",
}
_THRESHOLDS = (exp.LT, exp.LTE, exp.GT, exp.GTE)


def ranged_positions(query: exp.Expr, width: int) -> set[int]:
    """Find the columns of the outermost select list that hold an aggregate."""
    if not isinstance(query, exp.Select):
        return set()
    group = query.args.get("group")
    keys = {key.name.lower() for key in group.find_all(exp.Column)} if group else set()
    aliases: set[str] = set()
    holding = []
    for number, item in enumerate(query.expressions):
        used = {n.name.lower() for n in trees.own_nodes(item) if isinstance(n, exp.Column) and not n.table}
        calls = [call for call in trees.aggregates(item) if not isinstance(call, exp.Grouping)]
        if calls or used & (aliases - keys):
            holding.append(number)
            aliases.add(item.alias.lower())
    stars = [number for number, item in enumerate(query.expressions) if _is_star(item)]
    if not stars:
        return set(holding)
    extra, span = width - len(query.expressions), set(range(stars[0], stars[-1] + 1))
    outside = {n + extra * (n > stars[-1]) for n in holding if n not in span}
    if span.issubset(holding):
        return outside.union(range(stars[0], stars[-1] + 1 + extra))
    if not span.isdisjoint(holding):
        raise NotSupportedError("an aggregate between stars is not supported", hint="list the columns")
    return outside


def _is_star(item: exp.Expr) -> bool:
    return any(isinstance(n, exp.Columns) for n in trees.own_nodes(item)) or (
        isinstance(item, exp.Star | exp.Column) and item.is_star
    )


def has_only_selected_groups(query: exp.Expr) -> bool:
    """Tell whether a query with HAVING selects all its keys and no aggregate: an answer is then a group."""
    group = query.args.get("group")
    if not isinstance(query, exp.Select) or not query.args.get("having"):
        return False
    return not any(map(trees.aggregates, query.expressions)) and not (group and unselected_keys(query))


def unselected_keys(query: exp.Expr) -> list[exp.Expr]:
    """List what tells a query's groups apart, beside its select list."""
    group = query.args.get("group")
    if group is None or group.args.get("all"):
        return []
    listed = [item.unalias() for item in query.expressions]
    keys = [_meant(key, query) for key in _keys(group)]
    keys = [key for key in keys if not key.is_int]
    extra = [key for key in keys if key not in listed]
    if not trees.is_plain_grouping(group):
        extra += [exp.Grouping(expressions=[key.copy()]) for key in keys]
    return extra


def _meant(key: exp.Expr, query: exp.Expr) -> exp.Expr:
    """Return the select-list item that a key surely stands for, or else the key."""
    items: list[exp.Expr] = query.expressions
    if key.is_int:
        before = items[: key.to_py()]
        return key if any(map(_is_star, before)) else before[-1].unalias()
    if not isinstance(key, exp.Column) or key.table:
        return key
    # A column of the FROM clause would come before an alias.
    offered = {column.name.lower() for table in trees.tables_read(query) for column in table.columns}
    for clause in query.iter_expressions():
        if clause.arg_key in ("with_", "from_", "joins"):
            offered.update(name.name.lower() for name in clause.find_all(exp.Identifier))
    name = key.name.lower()
    return next((i.unalias() for i in items if i.alias.lower() == name and name not in offered), key)


def _keys(node: exp.Expr) -> list[exp.Expr]:
    if isinstance(node, exp.Group | exp.Rollup | exp.Cube | exp.GroupingSets | exp.Tuple | exp.Paren):
        return [key for child in node.iter_expressions() for key in _keys(child)]
    return [node]


def own_keys(keys: Sequence[str]) -> list[str]:
    """Name a group's keys in a relation that is joined to its rows."""
    return [f"_own{key}" for key in keys]


def in_group(keys: Sequence[str], dialect: Dialect) -> str:
    return dialect.all_same(zip(keys, own_keys(keys), strict=True))


@dataclass(frozen=True)
class Aggregate:
    name: str  # of its value at a point
    kind: Kind
    call: exp.Expr  # on the columns of the annotated rows
    value: str  # the column that holds its argument, or NULL where FILTER says so

    @property
    def function(self) -> str:
        """What sums up the rows of a cell. SUM and AVG of one value share it."""
        return "sum" if self.kind == "avg" else self.kind

    @property
    def state(self) -> str:
        """The column of a cell that holds the result of `function`."""
        return f"{self.function}{self.value}"


class Grouped:
    """A bound aggregate query. Its rows have the columns `keys` and `inputs`, computed by `row_values`."""

    def __init__(self, query: exp.Expr) -> None:
        _require_supported(query)
        self.query = query
        group = query.args.get("group")
        self._keys = [] if group is None or group.expressions == [exp.Tuple()] else list(group.expressions)
        self.keys = [f"_k{n}" for n in range(len(self._keys))]
        self.inputs: dict[str, exp.Expr] = {}
        self._calls: dict[exp.Expr, Aggregate] = {}
        self._own = {name for item in trees.from_items(query) for name in item_columns(item)}
        self.outputs = [self._on_points(item.this) for item in query.expressions]
        self.having = [self._on_points(condition) for condition in trees.conjuncts(query.args.get("having"))]
        self.aggregates = list(self._calls.values())

    @property
    def row_values(self) -> dict[str, exp.Expr]:
        return dict(zip(self.keys, self._keys, strict=True)) | self.inputs

    def _on_points(self, expression: exp.Expr) -> exp.Expr:
        """Rewrite an expression in terms of the keys and the aggregates' values."""
        expression = exp.Paren(this=expression.copy())
        for call in trees.aggregates(expression):
            if call not in self._calls:
                self._calls[call.copy()] = self._aggregate(call)
            call.replace(trees.column(self._calls[call].name))
        keys = {
            key.unnest() if isinstance(key, exp.Paren) else key: name
            for key, name in zip(self._keys, self.keys, strict=True)
        }
        expression = expression.transform(lambda node: trees.column(keys[node]) if node in keys else node)
        if self._own.intersection(free_columns(expression)):
            raise Unsupported("a column that is neither grouped nor aggregated")
        return expression

    def _aggregate(self, call: exp.Expr) -> Aggregate:
        name = f"_v{len(self._calls)}"
        function = call.this if isinstance(call, exp.Filter) else call
        kind, argument = _KINDS.get(type(function), "other"), function.args.get("this")
        if (
            isinstance(argument, exp.Distinct)
            and len(argument.expressions) == 1
            and kind in ("count", "min", "max")
        ):
            kind, argument = "count distinct" if kind == "count" else kind, argument.expressions[0]
        has_more = trees.other_args(function, "this", "big_int")
        if kind == "other" or isinstance(argument, exp.Distinct | exp.Order | exp.Tuple) or has_more:
            self.inputs |= {
                column: trees.column(column) for column in free_columns(call) if column in self._own
            }
            return Aggregate(name, "other", call.copy(), "")
        value = (
            exp.Literal.number(1) if argument is None or isinstance(argument, exp.Star) else argument.copy()
        )
        if isinstance(call, exp.Filter):
            value = exp.Case(ifs=[exp.If(this=call.expression.this.copy(), true=value)])
        column = next((c for c, known in self.inputs.items() if known == value), f"_x{len(self.inputs)}")
        self.inputs[column] = value
        over = (
            exp.Distinct(expressions=[trees.column(column)])
            if kind == "count distinct"
            else trees.column(column)
        )
        return Aggregate(name, kind, type(function)(this=over), column)

    def extremes_suffice(self, numeric: set[str]) -> bool:
        """Tell whether each column and each condition is at its extremes where one aggregate is."""
        return (
            all(aggregate.kind != "other" for aggregate in self.aggregates)
            and all(self._is_monotone(output, numeric) for output in self.outputs)
            and all(self._is_interval(condition, numeric) for condition in self.having)
        )

    @property
    def having_is_threshold(self) -> bool:
        """Whether a HAVING that fails at the extremes fails in between too."""
        varying = [condition.unnest() for condition in self.having if self._varies(condition)]
        return len(varying) <= 1 and all(isinstance(condition, _THRESHOLDS) for condition in varying)

    def _varies(self, node: exp.Expr) -> bool:
        return any(column.name.startswith("_v") for column in node.find_all(exp.Column))

    def _is_interval(self, condition: exp.Expr, numeric: set[str]) -> bool:
        condition = condition.unnest()
        varying = [child for child in condition.iter_expressions() if self._varies(child)]
        if not self._varies(condition):
            return True
        is_interval = isinstance(condition, (*_THRESHOLDS, exp.EQ, exp.Between))
        return is_interval and len(varying) == 1 and self._is_monotone(varying[0], numeric)

    def _is_monotone(self, node: exp.Expr, numeric: set[str]) -> bool:
        if not self._varies(node) or isinstance(node, exp.Column):
            return True
        operand, *others = (child for child in node.iter_expressions() if self._varies(child))
        if others or not self._is_monotone(operand, numeric):
            return False
        if isinstance(node, exp.Paren) or (isinstance(node, exp.Coalesce) and operand is node.this):
            return True
        if any(c.name.startswith("_v") and c.name not in numeric for c in operand.find_all(exp.Column)):
            return False
        if isinstance(node, exp.Cast):
            return not isinstance(node, exp.TryCast) and node.to.is_type(
                *exp.DataType.NUMERIC_TYPES - {exp.DataType.Type.BIT}
            )
        if isinstance(node, exp.Div | exp.IntDiv | exp.Round | exp.Floor | exp.Ceil):
            return operand is node.this
        return isinstance(node, exp.Neg | exp.Add | exp.Sub | exp.Mul)


def _require_supported(query: exp.Expr) -> None:
    if not isinstance(query, exp.Select):
        raise Unsupported(query.key.upper())
    if clauses := trees.other_args(
        query, "expressions", "from_", "joins", "where", "group", "having", "distinct"
    ):
        raise Unsupported("DISTINCT ON" if clauses == ["order"] else clauses[0].upper())
    if (distinct := query.args.get("distinct")) and distinct.args.get("on"):
        raise Unsupported("DISTINCT ON")
    if any(map(trees.has_window, query.expressions)):
        raise Unsupported("a window function")
    if any(
        isinstance(n, exp.Explode | exp.Unnest | exp.GenerateSeries | exp.Grouping)
        for item in query.expressions
        for n in trees.own_nodes(item)
    ):
        raise Unsupported("a set-returning function or GROUPING beside an aggregate")
    group = query.args.get("group")
    if group and not trees.is_plain_grouping(group) and group.expressions != [exp.Tuple()]:
        raise Unsupported("grouping sets")
