"""Spark's types in SQL, and forms that can be compared for those that have no equality."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from pyspark.sql.types import (
    ArrayType,
    DataType,
    DoubleType,
    FloatType,
    MapType,
    StringType,
    StructType,
    UserDefinedType,
    VariantType,
)

from cqa_spark.text import quoted, string

_Convert = Callable[[str, DataType], str]


def spelled(type_: DataType) -> str:
    match type_:
        case ArrayType():
            return f"ARRAY<{spelled(type_.elementType)}>"
        case MapType():
            return f"MAP<{spelled(type_.keyType)}, {spelled(type_.valueType)}>"
        case StructType():
            return f"STRUCT<{', '.join(f'{quoted(f.name)}: {spelled(f.dataType)}' for f in type_)}>"
        case UserDefinedType():
            return spelled(type_.sqlType())
    return str(type_.simpleString()).upper()


def comparable(sql: str, type_: DataType) -> str:
    """Turn each map into its sorted entries."""
    if not any(isinstance(part, MapType) for part in _parts(type_)):
        return sql
    if isinstance(type_, MapType):
        return f"array_sort({comparable(f'map_entries({sql})', _entries(type_))})"
    return _each_member(sql, type_, comparable)


def restored(sql: str, type_: DataType) -> str:
    if not any(isinstance(part, MapType) for part in _parts(type_)):
        return sql
    if isinstance(type_, MapType):
        return f"map_from_entries({restored(sql, _entries(type_))})"
    return _each_member(sql, type_, restored)


def identity(sql: str, type_: DataType) -> str:
    """Like `comparable`, and also see through collations, into variants, and the sign of a zero."""
    blurred = MapType | VariantType | FloatType | DoubleType
    if not any(isinstance(part, blurred) or _is_collated(part) for part in _parts(type_)):
        return sql
    match type_:
        case StringType():
            return f"CAST({sql} AS BINARY)"
        case FloatType() | DoubleType():
            return f"CAST({sql} AS STRING)"
        case VariantType():
            return f"array(to_json({sql}), schema_of_variant({sql}))"
        case MapType():
            return f"array_sort({identity(f'map_entries({sql})', _entries(type_))})"
    return _each_member(sql, type_, identity)


def _is_collated(type_: DataType) -> bool:
    return isinstance(type_, StringType) and not type_.isUTF8BinaryCollation()


def _entries(type_: MapType) -> ArrayType:
    return ArrayType(StructType().add("key", type_.keyType).add("value", type_.valueType))


def _parts(type_: DataType) -> Iterator[DataType]:
    yield type_
    match type_:
        case ArrayType():
            yield from _parts(type_.elementType)
        case MapType():
            yield from _parts(_entries(type_))
        case StructType():
            yield from (part for field in type_ for part in _parts(field.dataType))


def _each_member(sql: str, type_: DataType, convert: _Convert) -> str:
    if isinstance(type_, ArrayType):
        return f"transform({sql}, _item -> {convert('_item', type_.elementType)})"
    assert isinstance(type_, StructType)
    fields = (f"{string(f.name)}, {convert(f'({sql}).{quoted(f.name)}', f.dataType)}" for f in type_)
    return f"CASE WHEN {sql} IS NOT NULL THEN named_struct({', '.join(fields)}) END"
