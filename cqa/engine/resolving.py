"""Find what the table and function names of a query stand for."""

from __future__ import annotations

from collections.abc import Callable, Container, Sequence

from sqlglot import exp

from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.database import Database
from cqa.engine.parsing import parse_statement
from cqa.model.errors import NotSupportedError, ProgrammingError
from cqa.model.options import Limits

_RANDOM = (exp.Rand, exp.Randn, exp.Randstr, exp.Shuffle, exp.Uniform, exp.Uuid)
_VOLATILE = (*_RANDOM, exp.NextValueFor, exp.TableSample)
_CLOCKS = (exp.CurrentDate, exp.CurrentTime, exp.CurrentTimestamp, exp.Localtime, exp.Localtimestamp)
_CLOCK_NAMES = ("now", "today", "age", "transaction_timestamp", "statement_timestamp", "current_setting")


def resolve_tables(root: exp.Expr, db: Database, within: Table | None = None) -> list[list[str]]:
    """Note each table on its node and spell out its full name. Return the names that are no table."""
    missing = []
    _separate_namesakes(root, db, within)
    with_schema = [column for column in root.find_all(exp.Column) if column.db]
    for node in list(root.find_all(exp.Table)):
        if not isinstance(node.this, exp.Identifier) or common_table(node, db):
            continue
        parts = [db.dialect.spelling(part) for part in node.parts]
        table = db.find_predicate(parts) if "arity" in node.meta else db.find_table(parts, within)
        if table is None:
            missing.append(parts)
            continue
        if (arity := node.meta.get("arity", len(table.columns))) != len(table.columns):
            raise ProgrammingError(f"{table.name} has {len(table.columns)} columns, not {arity}")
        if node.args.get("only"):
            table = table.only or table
            node.set("only", None)
        if isinstance(summary := node.parent, exp.Summarize):
            # A table that it names can have no alias.
            summary.set("table", None)
            summary.set("this", exp.Select(expressions=[exp.Star()], from_=exp.From(this=node)))
        if not node.args.get("alias"):
            _shorten_qualifiers(with_schema, node)
            node.set("alias", trees.alias_node(node.this))
        node.meta["table"] = table
        node.set("this", exp.Var(this=table.sql))
        node.set("db", None)
        node.set("catalog", None)
    _note_function_kinds(root, db)
    return missing


def common_table(node: exp.Table, db: Database) -> exp.CTE | None:
    """Find the WITH query that a name refers to."""
    if node.args.get("db") or not isinstance(node.this, exp.Identifier):
        return None
    wanted = db.dialect.fold(db.dialect.spelling(node.this))
    for cte in visible_ctes(node):
        if db.dialect.fold(db.dialect.spelling(cte.args["alias"].this)) == wanted:
            return cte
    return None


def visible_ctes(node: exp.Expr) -> list[exp.CTE]:
    """List the WITH queries in scope at a node, the nearest first."""
    found: list[exp.CTE] = []
    while parent := node.parent:
        if isinstance(parent, exp.With):
            ctes = parent.expressions
            found += reversed(ctes if parent.args.get("recursive") else ctes[: node.index])
        elif (clause := parent.args.get("with_")) and clause is not node:
            found += reversed(clause.expressions)
        node = parent
    return found


def read_views(root: exp.Expr, db: Database, facts: Container[Table], limits: Limits) -> None:
    """Hang each view's definition on its node, unless the view is itself a table of `facts`."""
    for node in root.find_all(exp.Table):
        view = trees.table_of(node)
        if view is None or not view.is_view or view in facts:
            continue
        try:
            definition = parse_statement(db.adapter.view_definition(view) or "", db.dialect, limits)
        except ProgrammingError as error:
            raise NotSupportedError(
                f"the definition of the view {view.name} cannot be read: {error.message}",
                hint="query its tables instead",
            ) from error
        query = definition.expression if isinstance(definition, exp.Create) else definition
        if not isinstance(query, exp.Query | exp.Values):
            raise NotSupportedError(f"the definition of the view {view.name} cannot be read")
        query = query.copy()
        resolve_tables(query, db, view)
        read_views(query, db, facts, limits)
        node.meta["view"] = query


def substitute(root: exp.Expr, db: Database, relation_for: Callable[[Table], str | None]) -> exp.Expr:
    """Copy a query, with some tables replaced by relations that have the same columns in order."""
    root = root.copy()
    for node in list(root.find_all(exp.Table)):
        if (table := trees.table_of(node)) and (relation := relation_for(table)):
            node.set("alias", _full_alias(node, table))
            node.set("this", exp.Var(this=relation))
            del node.meta["table"]
    return root


def expand_views(root: exp.Expr, wanted: Callable[[Table], bool]) -> None:
    """Put definitions in place of the views that read a wanted table."""
    for node in list(root.find_all(exp.Table)):
        definition, view = node.meta.pop("view", None), trees.table_of(node)
        if definition and view and any(map(wanted, trees.tables_read(definition))):
            expand_views(definition, wanted)
            others = {key: node.args[key] for key in trees.other_args(node, "this", "alias", "only")}
            node.replace(exp.Subquery(this=definition, alias=_full_alias(node, view), **others))


def find_call(root: exp.Expr, kind: str) -> exp.Expr | None:
    """Find a call of a volatile or an opaque function, looking through views."""
    for node in root.walk():
        if node.meta.get("kind") == kind or (kind == "volatile" and isinstance(node, _VOLATILE)):
            return node
        if (view := node.meta.get("view")) and (call := find_call(view, kind)):
            return call
    return None


def reads_clock(root: exp.Expr) -> bool:
    return any(
        isinstance(node, _CLOCKS) or (isinstance(node, exp.Anonymous) and node.name.lower() in _CLOCK_NAMES)
        for node in root.walk()
    )


def _full_alias(node: exp.Table, table: Table) -> exp.TableAlias:
    alias = node.args["alias"]
    own = [exp.to_identifier(column.name, quoted=True) for column in table.columns]
    return trees.alias_node(alias.this, [*alias.columns, *own[len(alias.columns) :]])


def _separate_namesakes(root: exp.Expr, db: Database, within: Table | None) -> None:
    """Give aliases to tables that only their schemas tell apart."""

    def find(parts: Sequence[exp.Expr]) -> Table | None:
        return db.find_table([db.dialect.spelling(part) for part in parts], within)

    def has(table: Table, column: exp.Column) -> bool:
        if column.db:
            return find(column.parts[:-1]) == table
        return column.is_star or column.name.lower() in (own.name.lower() for own in table.columns)

    named = [n for n in root.find_all(exp.Table) if isinstance(n.this, exp.Identifier) and not n.alias]
    for name in {node.name.lower() for node in named if node.db}:
        nodes = [node for node in named if node.name.lower() == name and not common_table(node, db)]
        found = [(node, table) for node in nodes if (table := find(node.parts))]
        if len({table for _, table in found}) < 2:
            continue
        for node, _ in found:
            node.set("alias", trees.alias_node(db.name(name)))
        for column in [column for column in root.find_all(exp.Column) if column.table.lower() == name]:
            select = column.parent_select
            while select and (
                column.db or name not in (i.alias_or_name.lower() for i in trees.from_items(select))
            ):
                owner = next(
                    (n for n, table in found if n.parent_select is select and has(table, column)), None
                )
                if owner:
                    column.replace(exp.Column(this=column.this, table=owner.args["alias"].this.copy()))
                    break
                select = select.parent_select


def _shorten_qualifiers(columns: Sequence[exp.Column], node: exp.Table) -> None:
    """Turn schema.table.column into table.column, since the table is about to get an alias."""
    name, schema = node.name.lower(), node.db.lower()
    for column in columns:
        if column.db and column.table.lower() == name and schema in ("", column.db.lower()):
            column.set("db", None)
            column.set("catalog", None)


def _note_function_kinds(root: exp.Expr, db: Database) -> None:
    calls = [call for call in root.find_all(exp.Anonymous) if not trees.modal_semantics(call)]
    kinds = db.function_kinds({call.name.lower() for call in calls})
    for call in calls:
        if kind := kinds.get(call.name.lower()):
            in_from = isinstance(call.parent, exp.Table | exp.Lateral)
            call.meta["kind"] = "opaque" if in_from and kind == "aggregate" else kind
