"""The pieces of SQL that differ between engines. Adapters override what their engine spells otherwise."""

from __future__ import annotations

import datetime
import functools
import math
import re
import uuid
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Literal

import sqlglot
from sqlglot import exp
from sqlglot.errors import ErrorLevel, ParseError, SqlglotError

from cqa.engine.text import commas, partition_by
from cqa.model.errors import NotSupportedError, ProgrammingError

TypeKind = Literal["integer", "decimal", "float", "time", "boolean", "text", "other"]


class Dialect:
    name = ""  # sqlglot's name for it
    text_type = "TEXT"
    # The planner turns a lateral subquery with an aggregate into a join, rather than run it for each row.
    decorrelates = True
    # A semi-join on one column becomes a filter of the scan, which is quicker than one on several.
    filters_by_one_key = False
    # Row ids are below 2^56, unless a table overlaps others.
    has_small_row_ids = True
    # A clause that keeps the planner from moving later joins into a subquery, if it needs one.
    fence = ""
    # In SELECT *, the columns of USING come first.
    using_columns_first = True
    # A derived table sees the FROM items before it, even without LATERAL.
    implicit_lateral = False
    # In a select list, UNNEST also takes a struct.
    unnests_structs = False
    # NULL and a string take their type from the other side of a set operation, but are text in a subquery.
    has_untyped_literals = False
    # In ORDER BY x COLLATE c, a selected column x comes before one of the FROM clause.
    collates_outputs = False
    # Different strings that a column's collation may take to be equal.
    lookalikes: tuple[tuple[str, str], ...] = (("a", "A"),)
    # Several writes can be undone together.
    has_transactions = True
    # For a script of changes: its first statements, the hidden columns that tell exact copies apart,
    # and the words before rows that are inserted as they are.
    script_start: tuple[str, ...] = ("BEGIN",)
    row_address: tuple[str, ...] = ()
    given_values = "VALUES"
    # Foreign keys are checked against the rows as the transaction has left them so far.
    checks_current_rows = True

    def parse(self, text: str) -> list[exp.Expr | None]:
        return sqlglot.parse(text, self.name)

    def render(self, node: exp.Expr) -> str:
        if _is_bound_column(node):
            return node.name
        try:
            return node.sql(self.name, unsupported_level=ErrorLevel.RAISE, comments=False)
        except SqlglotError as error:
            raise NotSupportedError(f"cannot write this SQL for {self.name}: {error}") from error

    def quote(self, name: str) -> str:
        return _quoted(name, self.name)

    def spelling(self, identifier: exp.Expr) -> str:
        """Return the name that an identifier stands for."""
        return identifier.name

    def fold(self, name: str) -> str:
        """Return a key on which names are equal if the engine takes them to be."""
        return name.lower()

    def implicit_name(self, expression: exp.Expr) -> str | None:
        """Name a select-list item that has no alias, if the name is known."""
        return self.spelling(expression.this) if isinstance(expression, exp.Column) else None

    def kind(self, type_: str) -> TypeKind:
        return _kind(type_, self.name)

    def same(self, left: str, right: str) -> str:
        """Compare so that NULL equals NULL, in a way that the engine can hash."""
        return f"{left} IS NOT DISTINCT FROM {right}"

    def not_null(self, sql: str) -> str:
        """Say the opposite of IS NULL."""
        return f"{sql} IS NOT NULL"

    def is_counted(self, sql: str) -> str:
        """Say that COUNT does not pass over a value."""
        return self.not_null(sql)

    def all_same(self, pairs: Iterable[tuple[str, str]]) -> str:
        return " AND ".join(self.same(left, right) for left, right in pairs) or "TRUE"

    def comparable(self, sql: str, type_: str) -> str:
        """Convert a value of a type without equality, so that it can be grouped and sorted."""
        return sql

    def restore(self, sql: str, type_: str) -> str:
        """Undo `comparable`."""
        return sql

    def identity(self, sql: str, type_: str) -> str:
        """Convert a value so that only exact copies are equal."""
        return self.comparable(sql, type_)

    def uncollated(self, sql: str, type_: str) -> str:
        """Take away a collation that the type does not name, so that a value takes on that of others."""
        return sql

    def as_fetched(self, sql: str, type_: str) -> str:
        """Like `identity`, but blind to what is lost when a value is fetched and written back by `cell`."""
        return self.identity(sql, type_)

    def seconds(self, sql: str) -> str:
        """Count a date or timestamp in seconds since 1970."""
        return f"EXTRACT(EPOCH FROM {sql})"

    def try_cast(self, sql: str, type_: str) -> str:
        return f"TRY_CAST({sql} AS {type_})"

    def serial(self) -> str:
        """Give each row of a frozen relation a different BIGINT, from 0 or 1 to below 2^48."""
        return "row_number() OVER ()"

    def joined(self, sql: str) -> str:
        """Aggregate text with commas, leaving out NULLs."""
        return f"string_agg({sql}, ',')"

    def placed_rows(self, rows: str, keys: Sequence[str], shown: Sequence[str], alone: str = "TRUE") -> str:
        """Group a query's rows by `keys`. A group of one stays only if its keys meet the condition `alone`.

        Select _id, `shown`, the row's _place from 0 among the group's _members, and their _first id.
        """
        group = partition_by(keys)
        window, members = f"OVER ({group} ORDER BY _id)", f"count(*) OVER ({group}) AS _members"
        if alone != "TRUE":
            # Counting is cheaper than numbering, which few rows then need.
            counted = f"SELECT _rows.*, {members} FROM ({rows}) AS _rows"
            rows, members = f"SELECT * FROM ({counted}) AS _counted WHERE _members > 1 OR {alone}", "_members"
        places = [f"row_number() {window} - 1 AS _place", f"first_value(_id) {window} AS _first"]
        return f"SELECT {commas(['_id', *shown, members], places)} FROM ({rows}) AS _rows"

    def at_least(self, value: str, by: str, tie: str) -> str:
        """Aggregate to the `value` of the row with the least `by`. Calls with one `by` pick one row."""
        return f"min_by({value}, {by})"

    def ratio_type(self, type_: str) -> str:
        """Name the type in which to work out averages of this type. It must hold their sums too."""
        return type_

    def excess(self, total: str, count: str, ratio: str, type_: str) -> str:
        """Tell how far a total is above `count` times a ratio of that type."""
        return f"(CAST({total} AS {type_}) - {ratio} * {count})"

    def values(self, rows: Sequence[str], alias: str, columns: str) -> str:
        return f"(VALUES {', '.join(f'({row})' for row in rows)}) AS {alias}({columns})"

    def literal(self, value: object) -> str:
        """Spell a Python value so that it can stand wherever a parameter can."""
        match value:
            case None | bool():
                return "NULL" if value is None else str(value).upper()
            case int():
                return str(int(value)) if value >= 0 else f"({int(value)})"
            case Decimal() if value.is_finite():
                return f"{value:f}" if value >= 0 else f"({value:f})"
            case float() | Decimal():
                return self.typed(_float_text(float(value)), "DOUBLE PRECISION")
            case str():
                return self.string(value)
            case bytes() | bytearray() | memoryview():
                return self.binary(bytes(value))
            case datetime.datetime() | datetime.time():
                kind = "TIME" if isinstance(value, datetime.time) else "TIMESTAMP"
                return self.typed(value.isoformat(), kind + " WITH TIME ZONE" * (value.tzinfo is not None))
            case datetime.date():
                return self.typed(value.isoformat(), "DATE")
            case datetime.timedelta():
                span = f"{value.days} days {value.seconds} seconds {value.microseconds} microseconds"
                return self.typed(span, "INTERVAL")
            case uuid.UUID():
                return self.typed(str(value), "UUID")
            case list() | tuple():
                return self.array([self.literal(item) for item in value])
            case dict():
                return self.mapping(value)
        if hasattr(value, "item") and getattr(value, "shape", None) == ():
            return self.literal(value.item())
        raise ProgrammingError(f"a parameter cannot be of type {type(value).__name__}")

    def cell(self, value: object, type_: str) -> str:
        """Spell a value that was fetched from a column of this type."""
        return f"CAST({self.literal(value)} AS {type_})"

    def typed(self, text: str, type_: str) -> str:
        return f"CAST({self.string(text)} AS {type_})"

    def string(self, text: str) -> str:
        pieces = [exp.Literal.string(piece).sql(self.name) for piece in text.split("\0")]
        return pieces[0] if len(pieces) == 1 else f"({' || chr(0) || '.join(pieces)})"

    def binary(self, data: bytes) -> str:
        return f"unhex('{data.hex()}')"

    def array(self, items: Sequence[str]) -> str:
        return f"ARRAY[{', '.join(items)}]"

    def mapping(self, value: dict[object, object]) -> str:
        raise ProgrammingError("a parameter cannot be of type dict")


@functools.lru_cache(maxsize=4096)
def _quoted(name: str, dialect: str) -> str:
    return exp.to_identifier(name, quoted=True).sql(dialect)


@functools.lru_cache(maxsize=1024)
def _kind(type_: str, dialect: str) -> TypeKind:
    try:
        parsed = exp.DataType.build(type_, dialect=dialect, udt=True).this
    except (ParseError, ValueError):
        return "other"
    types = exp.DataType
    if parsed in types.INTEGER_TYPES:
        return "other" if parsed == types.Type.BIT else "integer"
    if parsed in types.FLOAT_TYPES:
        return "float"
    if parsed in types.TEMPORAL_TYPES:
        return "time"
    if parsed in types.TEXT_TYPES:
        return "text"
    if parsed == types.Type.DECIMAL:
        return "decimal"
    return "boolean" if parsed == types.Type.BOOLEAN else "other"


def _is_bound_column(node: exp.Expr) -> bool:
    """Most of what is rendered is a name from `Database.name`, which needs no generator."""
    is_bare = isinstance(node, exp.Column) and not any(
        value for key, value in node.args.items() if key != "this"
    )
    is_unquoted = is_bare and isinstance(node.this, exp.Identifier) and not node.this.quoted
    return is_unquoted and bool(re.fullmatch(r"[a-z_][a-z0-9_]*_\d+", node.name))


def _float_text(value: float) -> str:
    if math.isnan(value):
        return "NaN"
    return repr(value).replace("inf", "Infinity")
