"""DuckDB's spellings."""

from __future__ import annotations

import re
from collections.abc import Sequence

from sqlglot import exp
from sqlglot.dialects import DuckDB

from cqa.engine import trees
from cqa.engine.dialect import Dialect
from cqa.engine.misread import parse_keeping
from cqa.engine.text import commas

_MISREAD_FUNCTIONS = (
    "approx_top_k",
    "date_add",
    "decode",
    "jaro_winkler_similarity",
    "reduce",
    "time_bucket",
)
# sqlglot takes a column that holds the unit for the unit itself.
_WITH_VARYING_UNIT = re.compile(r"\b(date_?(?:trunc|diff))\s*\(\s*[^'\s]")
_HAS_LOOKALIKES = re.compile(r"\b(FLOAT|DOUBLE|INTERVAL|VARCHAR|VARIANT)\b")


class DuckDialect(Dialect):
    name = "duckdb"
    filters_by_one_key = True
    fence = " OFFSET 0"
    using_columns_first = False
    implicit_lateral = True
    unnests_structs = True
    collates_outputs = True
    row_address = ("rowid",)
    checks_current_rows = False
    lookalikes = (("a", "A"), ("a", "\u00e1"), ("\u00e1", "a\u0301"))

    def parse(self, text: str) -> list[exp.Expr | None]:
        dialect = DuckDB()
        misread = {*_MISREAD_FUNCTIONS, *_WITH_VARYING_UNIT.findall(text.lower())}
        statements = parse_keeping(misread, dialect, dialect.tokenize(text), text)
        for dot in [dot for tree in statements if tree for dot in tree.find_all(exp.Dot)]:
            _note_first_argument(dot)
        return statements

    def render(self, node: exp.Expr) -> str:
        if any(map(_may_lose_limit, node.find_all(exp.Select))):
            node = node.copy()
            for select in list(filter(_may_lose_limit, node.find_all(exp.Select))):
                select.set("offset", exp.Offset(expression=exp.Literal.number(0)))
        return super().render(node)

    def identity(self, sql: str, type_: str) -> str:
        # -0.0 equals 0.0, a month equals 30 days, and a list or a struct may hold those or a collation.
        if type_ in ("FLOAT", "DOUBLE"):
            return f"struct_pack(number := {sql}, sign := signbit({sql}))"
        if type_ != "VARCHAR" and _HAS_LOOKALIKES.search(type_):
            return f"struct_pack(own := {sql}, text := encode(CAST({sql} AS VARCHAR)))"
        return self.as_fetched(sql, type_)

    def uncollated(self, sql: str, type_: str) -> str:
        return f"decode(encode({sql}))" if type_ == "VARCHAR" else sql

    def as_fetched(self, sql: str, type_: str) -> str:
        # A column's collation would make rows equal that are not copies.
        return f"encode({sql})" if type_ == "VARCHAR" else sql

    def placed_rows(self, rows: str, keys: Sequence[str], shown: Sequence[str], alone: str = "TRUE") -> str:
        # A window sorts all the rows, which takes twice as long as gathering them in lists.
        shared, carried = (
            [name for name in shown if name in keys],
            [name for name in shown if name not in keys],
        )
        item = f"struct_pack({commas(['_id'], carried)})" if carried else "_id"
        groups = (
            f"SELECT {commas(shared, [f'list_sort(list({item})) AS _list'])} FROM ({rows}) AS _rows "
            f"GROUP BY {commas(keys)} HAVING count(*) > 1 OR {alone}"
        )
        listed = [
            "unnest(_list, max_depth := 2)" if carried else "unnest(_list) AS _id",
            "len(_list) AS _members",
            "unnest(range(len(_list))) AS _place",
            f"_list[1]{'._id' * bool(carried)} AS _first",
        ]
        return f"SELECT {commas(listed, shared)} FROM ({groups}) AS _groups"

    def mapping(self, value: dict[object, object]) -> str:
        return "{" + ", ".join(f"{self.string(str(k))}: {self.literal(v)}" for k, v in value.items()) + "}"


def _note_first_argument(dot: exp.Dot) -> None:
    """In x.f(), sqlglot takes x for a schema. More often it is a column."""
    parts = list(dot.this.flatten()) if isinstance(dot.this, exp.Dot) else [dot.this]
    is_name = len(parts) <= 4 and all(isinstance(part, exp.Identifier) for part in parts)
    if (
        is_name
        and isinstance(dot.expression, exp.Func)
        and not isinstance(dot.parent, exp.Table | exp.Lateral)
    ):
        dot.set(
            "this", exp.Column(**dict(zip(("this", "table", "db", "catalog"), parts[::-1], strict=False)))
        )


def _may_lose_limit(select: exp.Select) -> bool:
    """DuckDB 2.0.1 drops the LIMIT, also the one behind EXISTS, over a left join whose right side it
    proves empty. With an OFFSET it does not."""
    parent = select.parent
    while isinstance(parent, exp.Subquery):
        parent = parent.parent
    if select.args.get("offset") or not (select.args.get("limit") or isinstance(parent, exp.Exists)):
        return False
    tables = (trees.table_of(node) for node in select.find_all(exp.Table))
    return any(join.side for join in select.find_all(exp.Join)) or any(t is None or t.is_view for t in tables)
