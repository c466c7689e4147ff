"""Ranges of COUNT, SUM, MIN and MAX where repairs differ on one table only.

A repair picks a class in each block independently, so a group's bounds combine block by block.
"""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from cqa.answers.ranges.grouped import Grouped
from cqa.answers.ranges.parts import group_bounds, part_bounds
from cqa.answers.result import Answers, answer_names, comparable
from cqa.answers.rewriting.joins import Join
from cqa.answers.rewriting.sources import Choice, Sources
from cqa.engine import trees
from cqa.engine.adapter import Column
from cqa.engine.database import Database
from cqa.engine.scopes import Unsupported
from cqa.engine.text import aliased, all_of, any_of, commas, group_by

# An aggregate's value in three repairs: where it is NULL if it can be, where it is least, where greatest.
_POINTS = ("first", "low", "high")


class RangeWriter:
    def __init__(self, query: exp.Expr, join: Join, db: Database) -> None:
        self._db = db
        self._dialect = db.dialect
        self._grouped = grouped = Grouped(query)
        join.add_rows(query)
        if len(join.doubtful) > 1:
            names = " and ".join(atom.table.name for atom in join.doubtful[:2] if atom.table)
            raise Unsupported(f"an aggregate over both {names}")
        for aggregate in grouped.aggregates:
            if aggregate.kind not in ("count", "sum", "min", "max"):
                raise Unsupported("an aggregate other than COUNT, SUM, MIN and MAX, or one with DISTINCT")
        for node in [*grouped.outputs, *grouped.having]:
            join.value(node)
        self._values = {name: join.value(value) for name, value in grouped.row_values.items()}
        self._choice = Choice.of(join.doubtful[0]) if join.doubtful else None
        self._sources = Sources(join, self._values.values(), db)

    def answers(self, columns: Sequence[Column], ranged: set[int], semantics: str, method: str) -> Answers:
        grouped = self._grouped
        if grouped.having and semantics != "certain":
            raise Unsupported(f"HAVING under the semantics {semantics}")
        groups = self._groups()
        holds = [all_of(self._at(point, condition) for condition in grouped.having) for point in _POINTS]
        certain = all_of(["NOT _can_vanish", *(holds if grouped.having else [])])
        bounds = [sql for n, column in enumerate(columns) for sql in self._cells(n, column, n in ranged)]
        names = answer_names(len(bounds))
        listed, statement = commas(aliased(bounds, names)), self._sources.statement
        if semantics == "certain":
            doubted = f"SELECT 1 FROM {groups} WHERE ({certain}) IS NOT TRUE AND ({any_of(holds)})"
            sql = f"SELECT DISTINCT {listed} FROM {groups} WHERE {certain}"
            return Answers(statement(sql), method, statement(doubted))
        flag = ["bool_or(_certain) AS _certain"] * (semantics == "marked")
        rows = f"SELECT {listed}, {certain} AS _certain FROM {groups}"
        return Answers(
            statement(f"SELECT {commas(names, flag)} FROM ({rows}) AS _rows{group_by(names)}"), method
        )

    def _groups(self) -> str:
        """Define a relation with each group's keys, its aggregates at each point, and _can_vanish."""
        grouped, keys, define = self._grouped, self._grouped.keys, self._sources.define
        values = aliased(map(self._dialect.render, self._values.values()), self._values)
        choice = aliased(self._choice or ("0", "1", "1"), ["_block", "_place", "_size"])
        rows = define("_matches", self._sources.matches([*values, *choice], choices=True))
        types = self._types(rows)
        states = {f"{f}{a.value}": f"{f}({a.value})" for a in grouped.aggregates for f in ("count", a.kind)}
        cell = [*keys, "_block", "_place", "_size"]
        listed = commas(cell, aliased(states.values(), states))
        cells = define("_classes", f"SELECT {listed} FROM {rows}{group_by(cell)}")
        extremes = part_bounds(grouped.aggregates)
        of_part = ["count(*) < max(_size) AS _gap", *aliased(extremes.values(), extremes)]
        of_group = [f"{'bool_and(_gap)' if keys else 'FALSE'} AS _can_vanish"]
        points = []
        for aggregate in grouped.aggregates:
            name, type_ = aggregate.name, types[aggregate.name]
            of_group += group_bounds(aggregate, grouped=bool(keys))
            ends = (f"CASE WHEN NOT {name}_null THEN {name}_low END", f"{name}_low", f"{name}_high")
            points += [f"CAST({end} AS {type_}) AS {name}_{p}" for end, p in zip(ends, _POINTS, strict=True)]
        parts = define("_blocks", f"SELECT {commas(keys, of_part)} FROM {cells}{group_by([*keys, '_block'])}")
        bounds = define("_bounds", f"SELECT {commas(keys, of_group)} FROM {parts}{group_by(keys)}")
        if not keys and not grouped.aggregates:
            raise Unsupported("HAVING with neither groups nor aggregates")
        return define("_groups", f"SELECT {commas(keys, ['_can_vanish'], points)} FROM {bounds}")

    def _types(self, rows: str) -> dict[str, str]:
        aggregates = self._grouped.aggregates
        calls = commas((self._dialect.render(aggregate.call) for aggregate in aggregates), ["count(*)"])
        described = self._db.describe(self._sources.statement(f"SELECT {calls} FROM {rows}"))
        types = {a.name: column.type for a, column in zip(aggregates, described, strict=False)}
        numeric = {n for n, t in types.items() if self._dialect.kind(t) in ("integer", "decimal", "float")}
        if any(a.kind == "sum" and a.name not in numeric for a in aggregates):
            raise Unsupported("a sum of something other than numbers")
        if not self._grouped.extremes_suffice(numeric):
            raise Unsupported("an expression that is not monotone in a single aggregate")
        return types

    def _at(self, point: str, node: exp.Expr) -> str:
        names = {aggregate.name for aggregate in self._grouped.aggregates}
        return self._dialect.render(
            node.transform(
                lambda n: (
                    trees.column(f"{n.name}_{point}") if isinstance(n, exp.Column) and n.name in names else n
                )
            )
        )

    def _cells(self, position: int, column: Column, is_ranged: bool) -> list[str]:
        output = self._grouped.outputs[position]
        values = comparable([self._at(point, output) for point in _POINTS], [column] * 3, self._dialect)
        if not is_ranged:
            return values[:1]
        if isinstance(output.unnest(), exp.Column):
            return [values[0], values[2]]
        defined = all_of(f"{value} IS NOT NULL" for value in values)
        return [f"CASE WHEN {defined} THEN LEAST({commas(values)}) END", f"GREATEST({commas(values)})"]
