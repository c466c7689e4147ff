"""Spark's spellings."""

from __future__ import annotations

import datetime
import json
import uuid
from collections.abc import Sequence

from pyspark.sql.types import ArrayType, DataType, DecimalType, MapType, NullType, StructType, VariantType
from sqlglot import exp

from cqa.engine.adapter import Column
from cqa.engine.dialect import Dialect, TypeKind
from cqa_spark import datatypes
from cqa_spark.text import for_sqlglot, string

# monotonically_increasing_id() puts the partition above 33 bits, and a serial number has 48.
_MAX_PARTITIONS = 1 << 15


class SparkDialect(Dialect):
    name = "spark"
    text_type = "STRING"
    decorrelates = False
    has_small_row_ids = False
    has_transactions = False

    def __init__(self, *, case_sensitive: bool) -> None:
        self._case_sensitive = case_sensitive
        self._types: dict[str, DataType] = {}

    def columns(self, schema: StructType) -> list[Column]:
        """List a schema's columns, and remember the type behind each spelling."""
        return [Column(field.name, self._spelled(field.dataType)) for field in schema]

    def _spelled(self, type_: DataType) -> str:
        self._types[spelling := datatypes.spelled(type_)] = type_
        return spelling

    def _type(self, spelling: str) -> DataType:
        return self._types.get(spelling, NullType())

    def parse(self, text: str) -> list[exp.Expr | None]:
        return super().parse(for_sqlglot(text))

    def render(self, node: exp.Expr) -> str:
        if not isinstance(node, exp.Query):
            return super().render(node)
        # At the root, sqlglot would hoist each inner WITH to the top, where its names capture others.
        return super().render(exp.Paren(this=node.copy()))[1:-1]

    def fold(self, name: str) -> str:
        return name if self._case_sensitive else name.lower()

    def implicit_name(self, expression: exp.Expr) -> str | None:
        return super().implicit_name(expression.this if isinstance(expression, exp.Cast) else expression)

    def kind(self, type_: str) -> TypeKind:
        return "text" if type_.startswith("STRING") else super().kind(type_)

    def comparable(self, sql: str, type_: str) -> str:
        return datatypes.comparable(sql, self._type(type_))

    def restore(self, sql: str, type_: str) -> str:
        return datatypes.restored(sql, self._type(type_))

    def identity(self, sql: str, type_: str) -> str:
        return datatypes.identity(sql, self._type(type_))

    def seconds(self, sql: str) -> str:
        # Subtraction counts a date or a wall-clock time as in UTC, and a decimal keeps every microsecond.
        instant = f"CASE WHEN typeof({sql}) = 'timestamp' THEN unix_micros(CAST({sql} AS TIMESTAMP))"
        clock = f"timestampdiff(MICROSECOND, TIMESTAMP_NTZ '1970-01-01', CAST({sql} AS TIMESTAMP_NTZ))"
        return f"({instant} ELSE {clock} END * 0.000001)"

    def serial(self) -> str:
        refusal = f"raise_error('cqa can number the rows of {_MAX_PARTITIONS} partitions at most; use fewer')"
        return f"if(spark_partition_id() < {_MAX_PARTITIONS}, monotonically_increasing_id(), {refusal})"

    def joined(self, sql: str) -> str:
        return f"nullif(array_join(collect_list({sql}), ','), '')"

    def at_least(self, value: str, by: str, tie: str) -> str:
        # Partial aggregates merge in any order, so two calls could break a tie differently.
        return f"min_by({value}, CASE WHEN {by} IS NOT NULL THEN struct({by}, {tie}) END)"

    def ratio_type(self, type_: str) -> str:
        if not isinstance(own := self._type(type_), DecimalType):
            return type_
        # Ten more digits before the point, as Spark gives a sum, and some after it to round from.
        room = 38 - 10 - (own.precision - own.scale)
        return f"DECIMAL(38, {max(own.scale, min(room, own.scale + 10))})"

    def excess(self, total: str, count: str, ratio: str, type_: str) -> str:
        if not type_.startswith("DECIMAL"):
            return super().excess(total, count, ratio, type_)
        # Spark would round a product of wide decimals to six places.
        gap = f"CAST({total} AS {type_}) / NULLIF({count}, 0) - {ratio}"
        return f"(CASE WHEN {count} = 0 THEN 0D ELSE CAST({gap} AS DOUBLE) * {count} END)"

    def literal(self, value: object) -> str:
        match value:
            case datetime.datetime():
                return self.typed(value.isoformat(), "TIMESTAMP" if value.tzinfo else "TIMESTAMP_NTZ")
            case datetime.timedelta():
                return f"make_dt_interval({value.days}, 0, 0, {value.seconds}.{value.microseconds:06})"
            case uuid.UUID():
                return self.string(str(value))
        return super().literal(value)

    def cell(self, value: object, type_: str) -> str:
        return f"CAST({self._of_type(value, self._type(type_))} AS {type_})"

    def _of_type(self, value: object, type_: DataType) -> str:
        """Spell a value whose Python type does not tell a map from a struct or a variant."""

        def member(item: object, own: DataType) -> str:
            return self.cell(item, self._spelled(own))

        match value, type_:
            case dict() as fields, StructType() as struct:
                return f"struct({', '.join(member(fields.get(f.name), f.dataType) for f in struct)})"
            case dict() as entries, MapType(keyType=keys, valueType=values):
                return (
                    f"map({', '.join(f'{member(k, keys)}, {member(v, values)}' for k, v in entries.items())})"
                )
            case list() as items, ArrayType(elementType=element):
                return self.array([member(item, element) for item in items])
            case _, VariantType() if value is not None:
                return f"parse_json({self.string(json.dumps(value, default=float))})"
        return self.literal(value)

    def typed(self, text: str, type_: str) -> str:
        return super().typed(text, "DOUBLE" if type_ == "DOUBLE PRECISION" else type_)

    def string(self, text: str) -> str:
        return string(text)

    def array(self, items: Sequence[str]) -> str:
        return f"array({', '.join(items)})"

    def mapping(self, value: dict[object, object]) -> str:
        fields = (f"{self.string(str(name))}, {self.literal(item)}" for name, item in value.items())
        return f"named_struct({', '.join(fields)})"
