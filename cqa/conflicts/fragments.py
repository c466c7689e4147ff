"""Bind the table names and the SQL inside one statement."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import sqlglot
from sqlglot import exp
from sqlglot.errors import SqlglotError

from cqa.conflicts.constraints import Scan, column_names
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import Binder
from cqa.engine.database import Database
from cqa.engine.parsing import parse_statement
from cqa.engine.resolving import find_call, reads_clock, resolve_tables
from cqa.engine.scopes import Field, Scope, UnknownColumn, Unsupported
from cqa.model.errors import InvalidConstraint, ProgrammingError, nearest_hint
from cqa.model.logic import TableName
from cqa.model.options import Limits
from cqa.model.statements import Statement

# A name that no dialect folds, and that is no keyword with a value.
_PLAIN_NAME = re.compile(r"(?!(current|local|session|system)\w*|(true|false|null|user)$)[a-z_][a-z0-9_]*")


class Fragments:
    """Every error that it raises points at the statement."""

    def __init__(self, statement: Statement, db: Database) -> None:
        self.statement = statement
        self.db = db
        self.reads_clock = False

    @contextmanager
    def blamed(self) -> Iterator[None]:
        try:
            yield
        except InvalidConstraint:
            raise
        except UnknownColumn as error:
            hint = nearest_hint("column", error.name, error.known)
            raise self.statement.invalid(f'there is no column "{error.name}"', hint=hint) from None
        except Unsupported as error:
            raise self.statement.invalid(
                f"a constraint cannot hold {error.message}", hint=error.hint
            ) from None
        except ProgrammingError as error:
            raise self.statement.invalid(error.message.split("\n")[0], hint=error.hint) from None

    def parts(self, name: TableName) -> list[str]:
        if all(map(_PLAIN_NAME.fullmatch, name)):
            return [self.db.dialect.spelling(exp.Identifier(this=part, quoted=False)) for part in name]
        try:
            identifiers = [sqlglot.parse_one(p, self.db.dialect.name, into=exp.Identifier) for p in name]
        except SqlglotError:
            # A keyword, or quotes of another dialect.
            identifiers = [exp.to_identifier(p.strip('"`'), quoted=p[0] in '"`') for p in name]
        return [self.db.dialect.spelling(identifier) for identifier in identifiers]

    def table(self, name: TableName) -> Table:
        parts = self.parts(name)
        with self.blamed():
            if (table := self.db.find_table(parts)) is None:
                raise self.db.no_such_table(parts)
        return table

    def predicate(self, name: TableName) -> Table:
        return self.db.find_predicate(self.parts(name)) or self.table(name)

    def scan(self, table: Table) -> Scan:
        return Scan(table, self.db.name("_id"), tuple(self.db.name(column.name) for column in table.columns))

    def parsed(self, text: str) -> exp.Expr:
        tree = parse_statement(text, self.db.dialect, Limits())
        if missing := resolve_tables(tree, self.db):
            raise self.db.no_such_table(missing[0])
        for kind, why in (("volatile", "whose value changes"), ("opaque", "which may read tables")):
            if call := find_call(tree, kind):
                raise Unsupported(f"{self.db.dialect.render(call)}, {why}")
        self.reads_clock |= reads_clock(tree)
        return tree

    def expression(self, text: str, fields: Sequence[Field]) -> str:
        """Bind an expression on one row."""
        with self.blamed():
            tree = self.parsed(f"SELECT ({text}\n)").expressions[0].this
            if trees.tables_read(tree) or trees.aggregates(tree) or trees.has_window(tree):
                raise Unsupported("a subquery, aggregate or window here", hint="use DENY, FK or REQUIRE")
            bound = Binder(self.db).expression(tree, Scope(list(fields)))
            sql = self.db.dialect.render(bound)
            return sql if isinstance(bound, exp.Column) else f"({sql})"

    def on_table(self, text: str, table: Table, names: Sequence[str] | None = None) -> str:
        """Bind an expression on a table whose columns are called `names`, or c1, c2 …"""
        fold = self.db.dialect.fold
        source = fold(table.name.rpartition(".")[2])
        own = list(zip(table.columns, names or column_names(table), strict=True))
        # Most are just a column, and parsing each would cost a small query as much as running it.
        if _PLAIN_NAME.fullmatch(text) and len(named := [n for c, n in own if fold(c.name) == text]) == 1:
            return named[0]
        try:
            return self.expression(text, [Field(source, fold(c.name), trees.column(name)) for c, name in own])
        except InvalidConstraint:
            # A column may be called like a keyword, such as "order".
            if text.isidentifier() and fold(text.lower()) in (fold(column.name) for column in table.columns):
                return self.on_table(self.db.dialect.quote(text.lower()), table, names)
            raise

    def type_of(self, sql: str, table: Table) -> str:
        if sql in (names := column_names(table)):
            return table.columns[names.index(sql)].type
        with self.blamed():
            return self.db.describe(f"SELECT {sql} FROM {self.db.stored(table)} AS _rows")[0].type

    def position(self, column: str, table: Table) -> int:
        """Find a column's position from 1."""
        sql, names = self.on_table(column, table), column_names(table)
        if sql not in names:
            raise self.statement.invalid(f"{column} must be a column of {table.name}, not an expression")
        return names.index(sql) + 1
