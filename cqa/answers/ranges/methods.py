"""Pick the methods for an aggregate query, and read the bounds off their points."""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from cqa.answers import each_repair
from cqa.answers.annotation import Annotator
from cqa.answers.arrangement import with_hidden
from cqa.answers.flows import Flow, Flows
from cqa.answers.lineage import method_name
from cqa.answers.ranges.by_lineage import ChosenRows, LineagePoints
from cqa.answers.ranges.grouped import Grouped, in_group, own_keys, unselected_keys
from cqa.answers.ranges.in_sql import SqlExtremes
from cqa.answers.ranges.tangles import untangled
from cqa.answers.result import Answers, answer_names, chosen_rows, comparable
from cqa.engine import trees
from cqa.engine.adapter import Column
from cqa.engine.binding import Binder
from cqa.engine.dialect import Dialect
from cqa.engine.scopes import Unsupported
from cqa.engine.text import aliased, all_of, commas, group_by, numbered, union_all
from cqa.repairs.index import Index
from cqa.repairs.proof import Prover

_NUMBERS = ("integer", "decimal", "float")
_ADDING = ("sum", "avg")


def by_ranges(
    query: exp.Expr, columns: Sequence[Column], ranged: set[int], semantics: str, index: Index
) -> Answers:
    try:
        return of_bound_query(Binder(index.db).query(query).query, columns, ranged, semantics, index)
    except Unsupported as obstacle:
        groups = _on_each_repair(query, columns, ranged, index, obstacle.message)
    return _collapsed(groups, len(columns) + len(ranged), semantics, each_repair.METHOD)


def of_bound_query(
    query: exp.Expr, columns: Sequence[Column], ranged: set[int], semantics: str, index: Index
) -> Answers:
    ranges = _Ranges(query, columns, ranged, semantics, index)
    answers = _collapsed(ranges.groups(), len(columns) + len(ranged), semantics, ranges.method)
    if answers.withheld and ranges.passed_over:
        return answers._replace(withheld=union_all([answers.withheld, ranges.passed_over]))
    return answers


def _collapsed(groups: str, width: int, semantics: str, method: str) -> Answers:
    """Make one answer of the groups that have equal rows."""
    names = answer_names(width)
    listed = commas(names, ["bool_or(_certain) AS _certain"])
    merged = f"(SELECT {listed} FROM ({groups}) AS _groups{group_by(names)})"
    return chosen_rows(merged, names, semantics, method)


def _bounds(columns: Sequence[Column], ranged: set[int], dialect: Dialect) -> list[str]:
    """Aggregate the columns _c1, _c2 … of a group's points that are `_returned` into a1, a2 …"""
    listed = []
    for position, name in enumerate(numbered("_c", len(columns))):
        value = f"CASE WHEN _returned THEN {name} END"
        least, most = (
            ("bool_and", "bool_or") if dialect.kind(columns[position].type) == "boolean" else ("min", "max")
        )
        if position in ranged:
            listed += [
                f"CASE WHEN NOT bool_or(_returned AND {name} IS NULL) THEN {least}({value}) END",
                f"{most}({value})",
            ]
        else:
            listed.append(name)
    return aliased(listed, answer_names(len(listed)))


def _fixed(columns: Sequence[Column], ranged: set[int]) -> list[str]:
    return [name for position, name in enumerate(numbered("_c", len(columns))) if position not in ranged]


def _on_each_repair(
    query: exp.Expr, columns: Sequence[Column], ranged: set[int], index: Index, cause: str
) -> str:
    db = index.db
    extended = with_hidden(query, unselected_keys(query), columns)
    all_columns = db.describe(db.dialect.render(extended))
    tallies, total = each_repair.tally(extended, all_columns, index, cause)
    own = aliased(answer_names(len(all_columns)), numbered("_c", len(all_columns)))
    points = f"SELECT {commas(own, ['_repairs', 'TRUE AS _returned'])} FROM {tallies} AS _tallies"
    listed = commas(_bounds(columns, ranged, db.dialect), [f"sum(_repairs) >= {total} AS _certain"])
    groups = group_by(_fixed(all_columns, ranged))
    return f"SELECT {listed} FROM ({points}) AS _points{groups} HAVING count(*) > 0"


class _Ranges:
    def __init__(
        self, query: exp.Expr, columns: Sequence[Column], ranged: set[int], semantics: str, index: Index
    ) -> None:
        self._columns = columns
        self._ranged = ranged
        self._semantics = semantics
        self._index = index
        self._db = index.db
        self._dialect = index.db.dialect
        self._grouped = Grouped(query)
        self._calls = {a.name: self._dialect.render(a.call) for a in self._grouped.aggregates}
        self._provers: list[Prover] = []
        # Has a row if a possible group was left out without its bounds being sought.
        self.passed_over: str | None = None

    @property
    def method(self) -> str:
        return method_name(["ranges"], *self._provers)

    def groups(self) -> str:
        """Select a row for each group that some repair returns, or at least for each that is wanted."""
        grouped = self._grouped
        flows, rows = self._rows(lineage=False)
        flow, mark = flows.closed(rows)
        types = self._types(flow, self._calls)
        numeric = {name for name, type_ in types.items() if self._dialect.kind(type_) in _NUMBERS}
        suffice = grouped.extremes_suffice(numeric)
        by_part = all(
            a.kind in ("min", "max") or (a.name in numeric and a.kind != "count distinct")
            for a in grouped.aggregates
        )
        if not (suffice and by_part):
            everything = flow.select(grouped.keys, distinct=True) if grouped.keys else "SELECT 1 AS _one"
            return self._by_lineage(self._chosen(everything), suffice)
        types |= {f"sum{a.value}": types[a.name] for a in grouped.aggregates if a.kind == "sum"}
        if sums := {f"sum{a.value}": f"sum({a.value})" for a in grouped.aggregates if a.kind == "avg"}:
            types |= self._types(flow, sums)
        sure = flows.unmarked(rows) if self._rows_are_cells(flow) else None
        settled, rest = self._in_sql(SqlExtremes(grouped, flow, mark, types, self._db, sure))
        if not self._db.any("groups left to the prover", rest):
            return settled
        return union_all([settled, self._by_lineage(self._chosen(rest), suffice)])

    def _types(self, flow: Flow, calls: dict[str, str]) -> dict[str, str]:
        described = self._db.describe(flow.select([*calls.values(), "count(*)"]))
        return {name: column.type for name, column in zip(calls, described, strict=False)}

    def _rows_are_cells(self, flow: Flow) -> bool:
        """Tell whether the query reads one table under a key, and a row's value can stand for its sum."""
        grouped = self._grouped
        items = trees.from_items(grouped.query)
        if len(items) != 1 or trees.table_of(items[0]) not in self._index.keyed:
            return False
        summed = [a.value for a in grouped.aggregates if a.kind in _ADDING]
        return not any(map(trees.may_return_sets, grouped.row_values.values())) and (
            all(inner is grouped.query for inner in grouped.query.find_all(exp.Query))
            and all(self._dialect.kind(c.type) in _NUMBERS for c in self._db.describe(flow.select(summed)))
        )

    def _in_sql(self, extremes: SqlExtremes) -> tuple[str, str]:
        """Select the groups that SQL settles, and the keys of the others that are wanted."""
        # A group that one of the 64 repairs lacks is not certain, whatever its bounds are.
        wanted = "_seen = -1" if self._semantics == "certain" else "TRUE"
        divisible = extremes.hard_groups(f"{wanted} AND _divisible")
        if self._db.any("groups with hard parts", divisible):
            parts, prover = untangled(self._grouped, self._chosen(divisible), extremes.parts, self._index)
            self._provers.append(prover)
            extremes.settle(parts)
        bounds, rest = self._summary(extremes.points()), extremes.hard_groups(wanted)
        if self._grouped.having:
            kept = self._db.keep("bounds under HAVING", bounds, frozen=False)
            bounds = f"SELECT * FROM {kept} AS _bounds"
            rest += (
                f" UNION ALL SELECT {commas(self._grouped.keys, ['1'])} FROM {kept} AS _bounds WHERE _open"
            )
        else:
            self.passed_over = f"SELECT 1 FROM ({extremes.hard_groups('_seen NOT IN (0, -1)')}) AS _refuted"
        return self._settled(bounds, "NOT _open"), rest

    def _by_lineage(self, rows: ChosenRows, extremes_suffice: bool) -> str:
        points = LineagePoints(self._grouped, rows, self._index)
        self._provers.append(points.prover)
        points.choose(extremes_suffice=extremes_suffice)
        bounds = self._summary(points.points(self._calls), ["_group"])
        if self._grouped.having and points.partial:
            still_open = self._db.rows("HAVING", f"SELECT _group FROM ({bounds}) AS _bounds WHERE _open")
            for group in {group for (group,) in still_open}.intersection(points.partial):
                points.exhaust(group)
            bounds = self._summary(points.points(self._calls), ["_group"])
        return self._settled(bounds, "TRUE")

    def _chosen(self, keys: str) -> ChosenRows:
        """Number some groups, and annotate their rows with lineage."""
        own = aliased(self._grouped.keys, own_keys(self._grouped.keys))
        listed = commas([f"{self._dialect.serial()} AS _group"], own)
        groups = self._db.keep("groups left to the prover", f"SELECT {listed} FROM ({keys}) AS _only")
        flows, rows = self._rows(lineage=True)
        # Before the marks are joined, which most rows are then spared.
        same = in_group(self._grouped.keys, self._dialect)
        return ChosenRows(
            groups, *flows.closed(rows.extended(f"JOIN {groups} AS _groups ON {same}", ["_group"]))
        )

    def _rows(self, *, lineage: bool) -> tuple[Flows, Flow]:
        grouped, annotator = self._grouped, Annotator(self._index, lineage=lineage)
        beside = [*grouped.outputs, *grouped.having, *(a.call for a in grouped.aggregates)]
        if any(map(annotator.in_doubt, beside)):
            raise Unsupported("a subquery beside an aggregate")
        values, rows = grouped.row_values, annotator.rows(grouped.query, bag=True)
        return annotator.flows, annotator.projected(rows, list(values.values()), list(values))

    def _summary(self, points: str, extra: Sequence[str] = ()) -> str:
        """Read off each group's bounds. It is `_open` if HAVING may hold only away from its extremes."""
        grouped, render = self._grouped, self._dialect.render
        keys = [*grouped.keys, *extra]
        returned = f"(_exists AND {all_of(map(render, grouped.having))}) IS TRUE"
        outputs = comparable([render(output) for output in grouped.outputs], self._columns, self._dialect)
        # An expression may fail on the values of a point that HAVING turns down.
        outputs = [
            f"CASE WHEN _returned THEN {sql} END" if p in self._ranged else sql
            for p, sql in enumerate(outputs)
        ]
        flagged = f"SELECT _points.*, {returned} AS _returned FROM ({points}) AS _points"
        listed = commas(keys, aliased(outputs, numbered("_c", len(outputs))), ["_returned", "_exists"])
        evaluated = f"SELECT {listed} FROM ({flagged}) AS _points"
        # One repair that turns a group down is enough to show that it is not certain.
        is_open = "FALSE"
        if self._semantics != "certain":
            is_open = (
                "bool_or(_exists AND NOT _returned)" + " AND bool_or(_returned)" * grouped.having_is_threshold
            )
        flags = ["bool_and(_returned) AS _certain", "bool_or(_returned) AS _possible", f"{is_open} AS _open"]
        listed = commas(keys, _bounds(self._columns, self._ranged, self._dialect), flags)
        groups = group_by([*keys, *_fixed(self._columns, self._ranged)])
        return f"SELECT {listed} FROM ({evaluated}) AS _evaluated{groups}"

    def _settled(self, summary: str, condition: str) -> str:
        names = answer_names(len(self._columns) + len(self._ranged))
        listed = commas(names, ["_certain"])
        return f"SELECT {listed} FROM ({summary}) AS _summary WHERE _possible AND {condition}"
