"""Give every column of a query a name of its own.

In a bound query no column is qualified, there is no star, USING or WITH (recursion aside), and each
FROM item and select list names all its columns. Pieces can then be moved without capturing a name.
"""

from __future__ import annotations

from sqlglot import exp

from cqa.engine import trees
from cqa.engine.bound import Bound, balanced, columns_read, free_columns, item_columns, outputs
from cqa.engine.from_clauses import FromBinder
from cqa.engine.scopes import Field, Scope, UnknownColumn, Unsupported, allow
from cqa.model.errors import ProgrammingError

__all__ = ["Binder", "columns_read", "free_columns", "item_columns", "outputs"]

_SELECT_CLAUSES = ("expressions", "from_", "joins", "with_", "where", "group", "distinct", "order")
_PLAIN_CLAUSES = ("having", "qualify", "windows", "limit", "offset")
_UNBOUND = (exp.Columns, exp.Comprehension, exp.PositionalColumn)
# These put the names of their arguments into their result.
_READ_NAMES = ("alias", "struct_insert", "struct_update", "union_value", "xmlattributes", "xmlforest")


class Binder(FromBinder):
    """Binds trees that `resolve_tables` has been over. It copies, and raises Unsupported where unsure."""

    def query(self, node: exp.Expr) -> Bound:
        bound = self._subquery(node, None)
        if bound.query.find(exp.Explode):
            self._require_lists(bound.query)
        return bound

    def _require_lists(self, query: exp.Expr) -> None:
        """Refuse to unnest a struct, which gives a column for each field."""
        if not self._dialect.unnests_structs:
            return
        probe = query.copy()
        for call in list(probe.find_all(exp.Explode)):
            allow(call, "this")
            call.set("this", exp.Anonymous(this="list_concat", expressions=[call.this]))
        try:
            self._db.describe(self._dialect.render(probe))
        except ProgrammingError:
            raise Unsupported("UNNEST of a struct") from None

    def _subquery(self, node: exp.Expr, outer: Scope | None) -> Bound:
        if clause := node.args.get("with_"):
            self._with_scopes[id(clause)] = outer
        if isinstance(node, exp.Select):
            return self._select(node, outer)
        if isinstance(node, exp.SetOperation):
            return self._set_operation(node, outer)
        if isinstance(node, exp.Values):
            item, fields = self._opaque_item(node, Scope(outer=outer))
            return self._select_all(item, fields)
        if isinstance(node, exp.Subquery):
            allow(node, "this", "alias", "with_", "order", "limit", "offset")
            return self._arranged(self._subquery(node.this, outer), node, outer)
        raise Unsupported(node.key.upper())

    def expression(self, node: exp.Expr, scope: Scope) -> exp.Expr:
        if trees.is_query(node):
            query = self._subquery(node, scope).query
            return exp.Subquery(this=query) if isinstance(node, exp.Subquery) else query
        if isinstance(node, exp.Column):
            return self._column(node, scope)
        if isinstance(node, _UNBOUND) or (
            isinstance(node, exp.Star) and not isinstance(node.parent, exp.Count)
        ):
            raise Unsupported(self._dialect.render(node))
        if isinstance(node, exp.And | exp.Or):
            return balanced(type(node), [self.expression(p, scope) for p in trees.operands(node, type(node))])
        if isinstance(node, exp.PropertyEQ | exp.Kwarg):
            # The key of a map is a value, and that of a struct a name.
            return type(node)(
                this=self.expression(node.this, scope), expression=self.expression(node.expression, scope)
            )
        if isinstance(node, exp.Dot) and isinstance(node.expression, exp.Func):
            return self._dotted_call(node, scope)
        if isinstance(node, exp.Lambda):
            self._check_parameters(node, scope)
        if isinstance(node, exp.Anonymous) and node.name.lower() in _READ_NAMES:
            self._require_named_arguments(node)
        bound = type(node)(**{key: self._argument(value, scope) for key, value in node.args.items()})
        bound.meta.update({key: value for key, value in node.meta.items() if key in ("kind", "name")})
        bound.type = node.type
        if scope.outer and trees.is_aggregate(bound) and (used := free_columns(bound)):
            own = {name for field in scope.fields for name in free_columns(field.value)}
            if own.isdisjoint(used):
                raise Unsupported("an aggregate in a subquery, of the outer query's columns")
        if isinstance(node, exp.Struct):
            for given, value in zip(node.expressions, list(bound.expressions), strict=True):
                if isinstance(given, exp.Column):
                    value.replace(exp.PropertyEQ(this=given.this.copy(), expression=value.copy()))
        return bound

    def _dotted_call(self, node: exp.Dot, scope: Scope) -> exp.Expr:
        """Bind x.f(…), where x is the first argument or else a schema."""
        call = self.expression(node.expression, scope)
        try:
            first = self.expression(node.this, scope)
        except UnknownColumn:
            if not isinstance(node.this, exp.Column):
                raise
            first = exp.Var(this=self._dialect.render(node.this))
        if isinstance(node.this, exp.Column) and not isinstance(first, exp.Var):
            first = exp.Paren(this=first)
        if trees.aggregates(call):
            raise Unsupported("an aggregate that is called with a dot")
        return exp.Dot(this=first, expression=call)

    def _check_parameters(self, function: exp.Lambda, scope: Scope) -> None:
        """sqlglot and the engine differ on which names in a lambda are its parameters."""
        parameters = {parameter.name.lower() for parameter in function.expressions}
        read = {column.parts[0].name.lower() for column in function.find_all(exp.Column)}
        dotted = {dot.this.name.lower() for dot in function.find_all(exp.Dot)}
        if parameters & (read | (dotted & scope.sources())):
            raise Unsupported("a lambda's parameter that is named like a table or a column")

    def _require_named_arguments(self, call: exp.Expr) -> None:
        arguments = call.expressions[call.name.lower().startswith("struct") :]
        if any(isinstance(argument, exp.Column) for argument in arguments):
            raise Unsupported(f"an argument of {call.name} that has no name")

    def _argument(self, value: object, scope: Scope) -> object:
        if isinstance(value, list):
            return [self._argument(item, scope) for item in value]
        return self.expression(value, scope) if isinstance(value, exp.Expr) else value

    def _column(self, node: exp.Column, scope: Scope) -> exp.Expr:
        parts = node.parts
        if node.is_star:
            raise Unsupported(self._dialect.render(node))
        keys = [self._key(part) for part in parts]
        value, rest = (scope.qualified(keys[0], keys[1]) if len(keys) > 1 else None), parts[2:]
        if value is None:
            value, rest = scope.unqualified(keys[0]), parts[1:]
        if value is None:
            raise UnknownColumn(".".join(part.name for part in parts), scope.names())
        value = value.copy()
        if rest or not isinstance(value, exp.Column):
            value = exp.Paren(this=value)
        for part in rest:
            value = exp.Dot(this=value, expression=part.copy())
        return value

    def _select(self, node: exp.Select, outer: Scope | None) -> Bound:
        allow(node, *_SELECT_CLAUSES, *_PLAIN_CLAUSES)
        scope, select = Scope(outer=outer), exp.Select()
        select.meta.update(node.meta)
        if start := node.args.get("from_"):
            item, joins, scope.fields = self._from(start.this, node.args.get("joins") or [], outer)
            select.set("from_", exp.From(this=item))
            select.set("joins", joins)
        listed = [pair for item in node.expressions for pair in self._select_item(item, scope)]
        select.set("expressions", [trees.named(value, self._db.name(name or "")) for name, value in listed])
        values = [value for _, value in listed]
        if group := node.args.get("group"):
            select.set("group", self._group(group, values, scope))
        for clause in ("where", *_PLAIN_CLAUSES):
            if part := node.args.get(clause):
                self._check_shadowing(part, scope, select)
                select.set(clause, self._argument(part, scope))
        if distinct := node.args.get("distinct"):
            on = distinct.args.get("on")
            keys = [self._sort_key(key, values, scope) for key in on.expressions] if on else []
            select.set("distinct", exp.Distinct(on=exp.Tuple(expressions=keys) if on else None))
        if order := node.args.get("order"):
            select.set("order", self._order(order, values, scope))
        return Bound(select, [name for name, _ in listed])

    def _check_shadowing(self, clause: object, scope: Scope, select: exp.Select) -> None:
        """Refuse a name in HAVING or QUALIFY that is both an alias and an ungrouped column."""
        if not isinstance(clause, exp.Having | exp.Qualify):
            return
        group = select.args.get("group")
        for node in clause.this.walk(prune=lambda n: trees.is_query(n) or isinstance(n, exp.AggFunc)):
            if isinstance(node, exp.Column) and not node.table and not node.find_ancestor(exp.Filter):
                alias, column = scope.aliases.get(self._key(node.this)), scope.local(self._key(node.this))
                if alias and column and alias != column and not (group and column in group.expressions):
                    raise Unsupported(f'"{node.name}", which is both an alias and a column')

    def _select_item(self, item: exp.Expr, scope: Scope) -> list[tuple[str | None, exp.Expr]]:
        if isinstance(item, exp.Star):
            return self._star(item, [field for field in scope.fields if not field.merged], scope)
        if isinstance(item, exp.Column) and item.is_star:
            source = self._key(item.args["table"])
            return self._star(item.this, [field for field in scope.fields if field.source == source], scope)
        value = self.expression(item.this if isinstance(item, exp.Alias) else item, scope)
        if isinstance(item, exp.Alias):
            scope.aliases[self._key(item.args["alias"])] = value
            return [(self._key(item.args["alias"]), value)]
        name = self._dialect.implicit_name(item.unnest() if isinstance(item, exp.Paren) else item)
        return [(name and self._dialect.fold(name), value)]

    def _star(self, star: exp.Expr, fields: list[Field], scope: Scope) -> list[tuple[str | None, exp.Expr]]:
        allow(star, "except_", "replace")
        if not fields:
            raise Unsupported("this use of *")
        for column in star.args.get("except_") or []:
            source = column.args.get("table")
            if source and any(f.merged and f.name == self._key(column.this) for f in scope.fields):
                raise Unsupported("EXCLUDE of one side's column of USING")
            fields = [
                field
                for field in fields
                if field.name != self._key(column.this) or (source and field.source != self._key(source))
            ]
        replaced: dict[str | None, exp.Expr] = {
            self._key(item.args["alias"]): self.expression(item.this, scope)
            for item in star.args.get("replace") or []
        }
        if sum(field.name in replaced for field in fields) > len(replaced):
            raise Unsupported("REPLACE of a name that several columns have")
        return [(field.name, replaced.get(field.name, field.value).copy()) for field in fields]

    def _group(self, group: exp.Group, values: list[exp.Expr], scope: Scope) -> exp.Expr:
        if group.args.get("all"):
            plain = [v for v in values if not trees.aggregates(v) and not trees.has_window(v)]
            keys = [value.copy() for value in plain if free_columns(value)]
            return exp.Group(expressions=keys or [exp.Tuple()])
        bound = self.expression(group, scope)
        for key in bound.expressions:
            if key.is_int:
                value = values[key.to_py() - 1].copy()
                # A bare number would be read as a position again.
                key.replace(
                    value if free_columns(value) else exp.Coalesce(this=value, expressions=[value.copy()])
                )
        return bound

    def _order(self, order: exp.Expr, values: list[exp.Expr], scope: Scope) -> exp.Expr:
        bound = order.copy()
        for item, original in zip(bound.expressions, order.expressions, strict=True):
            item.set("this", self._sort_key(original.this, values, scope))
        return bound

    def _sort_key(self, key: exp.Expr, values: list[exp.Expr], scope: Scope) -> exp.Expr:
        if isinstance(key, exp.Column) and not key.table and self._key(key.this) in scope.aliases:
            position = values.index(scope.aliases[self._key(key.this)])
            return exp.Literal.number(position + 1)
        return self.expression(key, scope)

    def _set_operation(self, node: exp.SetOperation, outer: Scope | None) -> Bound:
        allow(node, "this", "expression", "distinct", "with_", "order", "limit", "offset")
        left, right = self._subquery(node.this, outer), self._subquery(node.expression, outer)
        bound = type(node)(
            this=exp.Subquery(this=left.query),
            expression=exp.Subquery(this=right.query),
            distinct=node.args.get("distinct"),
        )
        if self._dialect.has_untyped_literals:
            self._type_literals(bound)
        return self._arranged(Bound(bound, left.names), node, outer)

    def _type_literals(self, operation: exp.SetOperation) -> None:
        sides = [side.this for side in (operation.this, operation.expression)]
        items = [(n, item.this) for side in sides for n, item in enumerate(side.expressions)]
        literals = [(n, value) for n, value in items if trees.is_untyped(value)]
        if literals and free_columns(operation):
            raise Unsupported("an untyped literal in a correlated set operation")
        columns = self._db.describe(self._dialect.render(operation)) if literals else []
        for n, value in literals:
            value.replace(exp.Var(this=f"CAST({self._dialect.render(value)} AS {columns[n].type})"))

    def _arranged(self, inner: Bound, node: exp.Expr, outer: Scope | None) -> Bound:
        """Move the ORDER BY and LIMIT of a set operation or of parentheses into a SELECT around it."""
        if not any(node.args.get(clause) for clause in ("order", "limit", "offset")):
            return inner
        if inner.query.args.get("order") and not node.args.get("order"):
            raise Unsupported("LIMIT outside the parentheses that hold its ORDER BY")
        item, fields = self._derived(inner, None)
        select, scope = self._select_all(item, fields), Scope(fields, outer)
        for clause in ("order", "limit", "offset"):
            select.query.set(clause, self._argument(node.args.get(clause), scope))
        return select
