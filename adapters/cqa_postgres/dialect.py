"""Postgres's spellings."""

from __future__ import annotations

import json
import re
from collections.abc import Container, Sequence
from contextlib import suppress
from string import ascii_lowercase, ascii_uppercase

import psycopg
from psycopg.sql import Literal
from sqlglot import exp

from cqa.engine.dialect import Dialect, TypeKind
from cqa.model.errors import DataError, ProgrammingError
from cqa_postgres.column_names import implicit_name
from cqa_postgres.parsing import parse

NAME_BYTES = 63
_ASCII_LOWER = str.maketrans(ascii_uppercase, ascii_lowercase)
# Values of these types are equal only if they are the same.
_EXACT = re.compile(r"smallint|integer|bigint|boolean|uuid|date|bytea|numeric\(\d+,\d+\)|timestamp[^\[]*")
_INTEGER_BITS = {"smallint": 16, "integer": 32, "bigint": 64}
_KINDS: dict[str, TypeKind] = {
    **dict.fromkeys(_INTEGER_BITS, "integer"),
    **dict.fromkeys(("real", "double precision"), "float"),
    **dict.fromkeys(("text", "character varying", "character", "bpchar", "name"), "text"),
    **dict.fromkeys(("date", "timestamp without time zone", "timestamp with time zone"), "time"),
    **dict.fromkeys(("time without time zone", "time with time zone"), "time"),
    "numeric": "decimal",
    "boolean": "boolean",
}


def quoted(*parts: str) -> str:
    return ".".join('"' + part.replace('"', '""') + '"' for part in parts)


def string(text: str) -> str:
    if "\0" in text:
        raise DataError("text in Postgres cannot hold the character NUL")
    return "'" + text.replace("'", "''") + "'"


class PostgresDialect(Dialect):
    name = "postgres"
    decorrelates = False
    has_untyped_literals = True
    script_start = ("BEGIN", "SET LOCAL standard_conforming_strings = on", "SET CONSTRAINTS ALL DEFERRED")
    row_address = ("tableoid", "ctid")
    given_values = "OVERRIDING SYSTEM VALUE VALUES"

    def __init__(self, unsortable: Container[str]) -> None:
        self._unsortable = unsortable

    def parse(self, text: str) -> list[exp.Expr | None]:
        return parse(text)

    def spelling(self, identifier: exp.Expr) -> str:
        name = identifier.name if identifier.args.get("quoted") else identifier.name.translate(_ASCII_LOWER)
        return name.encode(errors="replace")[:NAME_BYTES].decode(errors="ignore")

    def fold(self, name: str) -> str:
        return name

    def implicit_name(self, expression: exp.Expr) -> str | None:
        return implicit_name(expression, self)

    def kind(self, type_: str) -> TypeKind:
        return _KINDS.get(re.sub(r"\(.*?\)", "", type_)) or super().kind(type_)

    def same(self, left: str, right: str) -> str:
        # IS NOT DISTINCT FROM cannot be hashed, while array equality can and takes NULLs as equal.
        # It wants one element type: CASE finds it, and is folded away before joins are planned.
        first, second = (
            f"ARRAY[CASE WHEN {side} THEN {left} ELSE {right} END]" for side in ("TRUE", "FALSE")
        )
        # ARRAY[] of a NULL array is empty, like that of an empty one.
        return f"({first} = {second} AND num_nulls({left}, {right}) <> 1)"

    def not_null(self, sql: str) -> str:
        # A row value with some NULL fields is neither NULL nor NOT NULL.
        return f"NOT ({sql} IS NULL)"

    def is_counted(self, sql: str) -> str:
        # A row value whose fields are all NULL is NULL, and still counts.
        return f"{sql} IS DISTINCT FROM NULL"

    def comparable(self, sql: str, type_: str) -> str:
        return f"CAST({sql} AS TEXT)" if type_ in self._unsortable else sql

    def restore(self, sql: str, type_: str) -> str:
        return f"CAST({sql} AS {type_})" if type_ in self._unsortable else sql

    def identity(self, sql: str, type_: str) -> str:
        if _EXACT.fullmatch(type_):
            return sql
        # 1.0 equals 1.00, a day equals 24 hours, and a collation may ignore case.
        text = f"textin(bpcharout({sql}))" if type_ == "bpchar" else f"CAST({sql} AS TEXT)"
        return f'({text} COLLATE "C")'

    def uncollated(self, sql: str, type_: str) -> str:
        return f'({sql} COLLATE "default")' if type_.startswith(("text", "character", "bpchar")) else sql

    def as_fetched(self, sql: str, type_: str) -> str:
        if type_.removesuffix("[]") in ("json", "jsonb"):
            return f"CAST({sql} AS JSONB{'[]' * type_.endswith('[]')})"
        return sql if type_.startswith("interval") else self.identity(sql, type_)

    def try_cast(self, sql: str, type_: str) -> str:
        """Guard the casts that can fail between types that compare: those to a narrower number."""
        if bits := _INTEGER_BITS.get(type_):
            fits = f"{sql} > -{2 ** (bits - 1)}.5 AND {sql} < {2 ** (bits - 1) - 1}.5"
        elif digits := re.fullmatch(r"numeric\((\d+),(-?\d+)\)", type_):
            whole = int(digits[1]) - int(digits[2])
            fits = f"abs(round(CAST({sql} AS NUMERIC), {digits[2]})) < 1e{whole}"
        elif type_ == "real":
            size = f"abs(CAST({sql} AS DOUBLE PRECISION))"
            fits = f"{size} IN (0, 'Infinity', 'NaN') OR {size} BETWEEN 1.4e-45 AND 3.4028235e38"
        else:
            return f"CAST({sql} AS {type_})"
        return f"CAST(CASE WHEN {fits} THEN {sql} END AS {type_})"

    def at_least(self, value: str, by: str, tie: str) -> str:
        return f"(array_agg({value} ORDER BY {by}, {tie}) FILTER (WHERE {by} IS NOT NULL))[1]"

    def cell(self, value: object, type_: str) -> str:
        if value is not None and type_ in ("json", "jsonb"):
            return self.typed(json.dumps(value, ensure_ascii=False), type_)
        if isinstance(value, list) and type_ in ("json[]", "jsonb[]"):
            return f"CAST({self.array([self.cell(item, type_[:-2]) for item in value])} AS {type_})"
        try:
            return super().cell(value, type_)
        except ProgrammingError:
            # Ranges, network addresses and the like are objects that only the driver can spell.
            with suppress(psycopg.Error):
                return f"CAST({Literal(value).as_string()} AS {type_})"
            raise

    def string(self, text: str) -> str:
        return string(text)

    def binary(self, data: bytes) -> str:
        return self.typed(f"\\x{data.hex()}", "BYTEA")

    def array(self, items: Sequence[str]) -> str:
        return super().array(items) if items else "'{}'"

    def mapping(self, value: dict[object, object]) -> str:
        try:
            return self.typed(json.dumps(value, allow_nan=False), "JSONB")
        except (TypeError, ValueError) as error:
            raise ProgrammingError(f"a dict parameter must be JSON: {error}") from error
