"""A small database, its constraints and the options that choose its repairs, as plain data."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from tests.oracle.constraints import Constraint, Priority
from tests.oracle.terms import literal

INT, TEXT, DECIMAL, DATE = "INT", "TEXT", "DECIMAL(6, 2)", "DATE"


class Fact(NamedTuple):
    table: str
    values: tuple


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    not_null: bool = False  # declared in CREATE TABLE, so cqa learns it from the catalog


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple
    rows: tuple

    def create_sql(self, constraints=()):
        columns = [f"{c.name} {c.type}{' NOT NULL' if c.not_null else ''}" for c in self.columns]
        return f"CREATE TABLE {self.name} ({', '.join([*columns, *constraints])});"

    def insert_sql(self, limit=None):
        rows = ", ".join(f"({', '.join(map(literal, row))})" for row in self.rows[:limit])
        return f"INSERT INTO {self.name} VALUES {rows};" if rows else ""


@dataclass(frozen=True)
class View:
    name: str
    columns: tuple
    sql: str


@dataclass(frozen=True)
class Scenario:
    tables: tuple
    statements: tuple
    views: tuple = ()
    prefer: str = None
    repair: str = None
    enforced: int = 0  # how many of the first statements stand in CREATE TABLE

    @cached_property
    def schema(self):
        return {table.name: tuple(column.name for column in table.columns) for table in self.tables}

    @cached_property
    def facts(self):
        return tuple(Fact(table.name, row) for table in self.tables for row in table.rows)

    @cached_property
    def constraints(self):
        """By the name that `constraints_text` gives them."""
        return {f"c{n}": each for n, each in enumerate(self.statements) if isinstance(each, Constraint)}

    @property
    def preference(self):
        return self.prefer or ("priority" if self.declared(Priority) else "subset")

    @property
    def may_insert(self):
        return (self.repair or ("facts" if self.preference == "subset" else "deletions")) == "facts"

    @property
    def options(self):
        """The arguments of `cqa.connect` that are not left to their defaults."""
        return {name: value for name in ("prefer", "repair") if (value := getattr(self, name))}

    def declared(self, kind, table=None):
        return [s for s in self.statements if isinstance(s, kind) and (table is None or s.table == table)]

    def row(self, fact):
        return dict(zip(self.schema[fact.table], fact.values, strict=True))

    def rows(self, facts):
        """The form in which constraints read a database."""
        rows = {table.name: [] for table in self.tables}
        for fact in facts:
            rows[fact.table].append(self.row(fact))
        return rows

    def setup_sql(self):
        lines = [f"{t.create_sql(self._clauses(t))} {t.insert_sql()}".strip() for t in self.tables]
        return "\n".join(lines + [f"CREATE VIEW {view.name} AS {view.sql};" for view in self.views])

    def _clauses(self, table):
        own = ((n, c) for n, c in enumerate(self.statements[: self.enforced]) if c.table == table.name)
        return [c.ddl_text(f"c{n}", self.schema).partition(" ADD ")[2] for n, c in own]

    def constraints_text(self):
        lines = []
        for number, statement in enumerate(self.statements[self.enforced :], self.enforced):
            if not isinstance(statement, Constraint):
                lines.append(statement.text(self.schema))
            elif statement.ddl:
                lines.append(statement.ddl_text(f"c{number}", self.schema))
            else:
                lines.append(f"c{number}: {statement.text(self.schema)}")
        return ";\n".join(lines)

    def smaller(self):
        """The scenarios that lack one statement or one row."""
        if self.enforced:
            return
        if len(self.statements) > 1:
            for statements in _without_one(self.statements):
                yield replace(self, statements=statements)
        for table in self.tables:
            for rows in _without_one(table.rows):
                tables = tuple(replace(t, rows=rows) if t is table else t for t in self.tables)
                yield replace(self, tables=tables)


def _without_one(items):
    return [items[:n] + items[n + 1 :] for n in range(len(items))]
