"""From a parsed query to the one statement that lists its answers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sqlglot import exp

from cqa.answers import modal
from cqa.answers.arrangement import Arrangement, detach, with_hidden
from cqa.answers.common_rows import on_common_rows
from cqa.answers.each_repair import by_each_repair
from cqa.answers.lineage import TooCoarse
from cqa.answers.masks import by_masks
from cqa.answers.narrowing import is_unfiltered, narrowed
from cqa.answers.ranges import by_ranges, has_only_selected_groups, of_bound_query, ranged_positions
from cqa.answers.result import Answers, answer_names, positional
from cqa.engine import trees
from cqa.engine.adapter import Column
from cqa.engine.binding import Binder
from cqa.engine.resolving import expand_views, find_call, read_views, resolve_tables
from cqa.engine.scopes import Unsupported
from cqa.engine.text import aliased, commas, numbered, partition_by, qualified
from cqa.model.errors import NotSupportedError, ProgrammingError
from cqa.repairs.index import Index

PLAIN = "plain query"


class Plan(NamedTuple):
    sql: str
    columns: list[Column]
    method: str
    ranges: list[int]  # where each pair of a low and a high bound starts
    withheld: str | None
    # `sql` in two parts, so that the columns can be given other names: the select list, and FROM onwards.
    values: Sequence[str] = ()
    source: str = ""

    @property
    def names(self) -> list[str]:
        """What `sql` calls the columns."""
        return numbered("_out", len(self.columns))


def plan(query: exp.Expr, text: str | None, index: Index) -> Plan:
    """Do all the work but the last statement. `text` is the query as written, if it is plain SQL."""
    is_modal = modal.unwrap_operators(query)
    columns = prepare(query, None if is_modal else text, index)
    pipeline = _Pipeline(index)
    if not is_modal:
        return pipeline.arranged(query, columns, index.options.semantics, with_ranges=True)
    _refuse_open_pivots(query)
    query, arrangement = detach(query, columns, index.db.dialect)
    return pipeline.modal(query, arrangement, columns)


def prepare(query: exp.Expr, text: str | None, index: Index) -> list[Column]:
    """Resolve a query in place and check it. Return the columns of the plain query."""
    db = index.db
    text = text or db.dialect.render(query)
    missing = resolve_tables(query, db)
    unknown = db.no_such_table(missing[0]) if missing else None
    # The database does not know derived relations, nor the predicates of a DLGP query, by those names.
    if "boolean" in query.meta or (db.virtual and not db.virtual.keys().isdisjoint(trees.tables_read(query))):
        text = db.dialect.render(query)
    try:
        columns = db.describe(text)
    except ProgrammingError as error:
        if unknown and missing[0][-1].lower() in error.message.split("\n")[0].lower():
            raise unknown from None
        raise
    if not columns:
        raise ProgrammingError("the query selects no column")
    if index.may_doubt:
        read_views(query, db, index.declarations.fact_views, index.options.limits)
    return columns


def index_tables(query: exp.Expr, index: Index, semantics: str = "certain") -> bool:
    """Index a prepared query's tables and expand its views. Tell whether repairs can differ on it."""
    render = index.db.dialect.render
    if index.may_doubt and (call := find_call(query, "opaque")):
        raise NotSupportedError(
            f"{render(call)} may read tables, and cqa cannot see which", hint="write its body into the query"
        )
    index.cover(trees.tables_read(query))
    index.derive(query, semantics)
    if not any(map(index.doubts, trees.tables_read(query))):
        return False
    if call := find_call(query, "volatile"):
        raise NotSupportedError(
            f"{render(call).strip()} changes from run to run, so the query has no certain answers",
            hint="apply it outside: SELECT … FROM K(SELECT …)",
        )
    expand_views(query, index.doubts)
    _refuse_row_addresses(query, index)
    _refuse_open_pivots(query)
    for node in query.find_all(exp.Table):
        table = trees.table_of(node)
        if table and index.doubts(table) and (node.args.get("when") or node.args.get("version")):
            raise NotSupportedError(f"{render(node)} is a past state of a table with conflicts")
    return True


def _refuse_open_pivots(query: exp.Expr) -> None:
    for pivot in query.find_all(exp.Pivot):
        # FROM t PIVOT (… FOR x IN …) hangs on its source, and PIVOT t ON x holds it.
        is_clause = pivot.arg_key == "pivots"
        keys = pivot.args.get("fields") or [] if is_clause else pivot.expressions
        is_open = any(not isinstance(key, exp.In) or key.find(exp.Query) for key in keys)
        if is_open and not pivot.args.get("unpivot"):
            raise NotSupportedError(
                "the columns of this PIVOT depend on the repair", hint="list them: ON x IN ('a', 'b')"
            )


def _refuse_row_addresses(query: exp.Expr, index: Index) -> None:
    hidden = set(index.db.dialect.row_address)
    if not (used := [column for column in query.find_all(exp.Column) if column.name.lower() in hidden]):
        return
    names = [column.name for table in trees.tables_read(query) for column in table.columns]
    names += [node.alias for node in query.find_all(exp.Alias)]
    names += [column.name for alias in query.find_all(exp.TableAlias) for column in alias.columns]
    if used[0].name.lower() not in map(str.lower, names):
        raise NotSupportedError(
            f"{used[0].name} tells where a row is stored, and a repair is not stored",
            hint="select a key instead",
        )


class _Pipeline:
    def __init__(self, index: Index) -> None:
        self._index = index
        self._db = index.db
        self._dialect = index.db.dialect
        self._methods: list[str] = []

    def modal(self, query: exp.Expr, arrangement: Arrangement, columns: list[Column]) -> Plan:
        def answer(body: exp.Expr, semantics: str) -> tuple[str, Sequence[Column]]:
            inner = self.arranged(body, self._describe(body), semantics, with_ranges=False)
            self._methods.append(inner.method)
            return inner.sql, inner.columns

        extended = with_hidden(query, arrangement.hidden, columns) if arrangement.hidden else query
        all_columns = self._describe(extended) if arrangement.hidden else columns
        self._index.derive(extended, None)
        plain = self._dialect.render(modal.replace_operators(extended, self._db, answer))
        names = answer_names(len(all_columns))
        sql = positional(plain, all_columns, self._dialect)
        method = " + ".join(dict.fromkeys(step for method in self._methods for step in method.split(" + ")))
        cells = [[name] for name in names]
        return self._finished(Answers(sql, method), cells, columns, arrangement, marked=False)

    def _describe(self, query: exp.Expr) -> list[Column]:
        return self._db.describe(self._dialect.render(query))

    def arranged(self, query: exp.Expr, columns: list[Column], semantics: str, *, with_ranges: bool) -> Plan:
        query, arrangement = detach(query, columns, self._dialect)
        with_ranges &= semantics not in ("iar", "icr")
        if not arrangement.hidden:
            answers, cells = self._settle(query, columns, semantics, with_ranges)
            return self._finished(answers, cells, columns, arrangement, marked=semantics == "marked")
        extended = with_hidden(query, arrangement.hidden, columns)
        all_columns = self._describe(extended)
        if semantics in ("possible", "iar", "icr") or (with_ranges and ranged_positions(query, len(columns))):
            answers, cells = self._settle(extended, all_columns, semantics, with_ranges)
        else:
            # An answer may be certain though its sort key is not.
            keyed, cells = self._settle(extended, all_columns, "possible", with_ranges)
            answers, _ = self._settle(query, columns, semantics, with_ranges)
            answers = self._with_keys(answers, keyed, cells, len(columns), semantics == "marked")
        return self._finished(answers, cells, columns, arrangement, marked=semantics == "marked")

    def _with_keys(
        self, answers: Answers, keyed: Answers, cells: list[list[str]], width: int, marked: bool
    ) -> Answers:
        names = answer_names(width)
        listed = commas(qualified("_keyed", [name for cell in cells for name in cell]), ["_certain"] * marked)
        on = self._dialect.all_same(
            zip(qualified("_keyed", names), qualified("_answers", names), strict=True)
        )
        return answers._replace(
            sql=f"SELECT {listed} FROM ({answers.sql}) AS _answers JOIN ({keyed.sql}) AS _keyed ON {on}"
        )

    def _settle(
        self, query: exp.Expr, columns: list[Column], semantics: str, with_ranges: bool
    ) -> tuple[Answers, list[list[str]]]:
        """Find the answers, and the one or two names that each column of the query has among them."""
        ranged = ranged_positions(query, len(columns)) if with_ranges else set()
        names = iter(answer_names(len(columns) + len(ranged)))
        cells = [[next(names) for _ in range(1 + (position in ranged))] for position in range(len(columns))]
        return self._answers(query, columns, semantics, ranged, cells), cells

    def _answers(
        self, query: exp.Expr, columns: list[Column], semantics: str, ranged: set[int], cells: list[list[str]]
    ) -> Answers:
        index = self._index
        if index.options.backend == "rewrite":
            from cqa.answers.rewriting import by_rewriting

            answers = by_rewriting(query, columns, ranged, semantics, index)
            return answers or self._plain(query, columns, cells, semantics, PLAIN)
        is_free = index.options.backend == "auto" and index.takes_shortcuts
        if is_free and (answers := self._shortcut(query, columns, semantics, ranged)):
            return answers
        if not index_tables(query, index, semantics):
            return self._plain(query, columns, cells, semantics, PLAIN)
        if semantics in ("iar", "icr"):
            return self._plain(on_common_rows(query, index), columns, cells, semantics, "common rows")
        if ranged or has_only_selected_groups(query):
            return by_ranges(query, columns, ranged, semantics, index)
        try:
            return by_masks(Binder(self._db).query(query).query, columns, semantics, index)
        except Unsupported as obstacle:
            return by_each_repair(query, columns, semantics, index, obstacle.message)

    def _shortcut(
        self, query: exp.Expr, columns: list[Column], semantics: str, ranged: set[int]
    ) -> Answers | None:
        """Try the methods that need no index of whole tables."""
        tables = trees.tables_read(query)
        unseen = self._index.unseen(tables)
        # Matches need room. And without a filter they touch most blocks, so they would save nothing.
        skips_matches = is_unfiltered(query) or not self._db.adapter.has_scratch_space
        may_pay = semantics == "certain" and len(tables) > 1 and skips_matches
        if may_pay and (unseen or any(map(self._index.is_crowded, tables))):
            from cqa.answers.rewriting import if_cheaper

            if answers := if_cheaper(query, columns, self._index):
                return answers
        is_grouped = bool(ranged or has_only_selected_groups(query))
        aggregates = query.args.get("having") or any(map(trees.aggregates, query.expressions))
        if semantics in ("iar", "icr") or (aggregates and not is_grouped):
            return None
        if not (narrow := narrowed(query, self._index, unseen, bag=is_grouped)):
            return None
        bound = narrow.query

        def answer(index: Index) -> Answers:
            try:
                if is_grouped:
                    return of_bound_query(bound, columns, ranged, semantics, index)
                return by_masks(bound, columns, semantics, index)
            except TooCoarse:
                assert index.finer is not None
                return answer(index.finer())

        try:
            return answer(narrow.index)
        except Unsupported:
            return None

    def _plain(
        self, query: exp.Expr, columns: list[Column], cells: list[list[str]], semantics: str, method: str
    ) -> Answers:
        own = answer_names(len(columns))
        listed = [f"_rows.{name} AS {copy}" for name, cell in zip(own, cells, strict=True) for copy in cell]
        rows = positional(self._dialect.render(query), columns, self._dialect)
        flag = ["TRUE AS _certain"] * (semantics == "marked")
        return Answers(f"SELECT {commas(listed, flag)} FROM ({rows}) AS _rows", method)

    def _finished(
        self,
        answers: Answers,
        cells: list[list[str]],
        columns: list[Column],
        arrangement: Arrangement,
        *,
        marked: bool,
    ) -> Plan:
        shown = [name for cell in cells[: len(columns)] for name in cell]
        keys = arrangement.sort_items(cells, self._dialect)
        sql = answers.sql
        if arrangement.hidden:
            sql = _earliest(sql, shown, [name for cell in cells for name in cell], keys, marked)
        final: list[Column] = []
        ranges: list[int] = []
        for column, cell in zip(columns, cells, strict=False):
            ranges += [len(final)] * (len(cell) - 1)
            suffixes = ["_low", "_high"] if len(cell) > 1 else [""]
            final += [Column(column.name + suffix, column.type) for suffix in suffixes]
        restored = [
            self._dialect.restore(name, column.type) for name, column in zip(shown, final, strict=True)
        ]
        values, source = restored + ["_certain"] * marked, f"FROM ({sql}) AS _answers"
        if arrangement:
            # Qualified, since a bare name would mean a selected column that happens to have it.
            own = arrangement.sort_items([qualified("_answers", cell) for cell in cells], self._dialect)
            order = commas(own, qualified("_answers", shown))
            source += f" ORDER BY {order}{arrangement.window(self._dialect)}"
        sql = f"SELECT {commas(aliased(values, numbered('_out', len(values))))} {source}"
        final += [Column("certain", "BOOLEAN")] * marked
        return Plan(sql, final, answers.method, ranges, answers.withheld, values, source)


def _earliest(sql: str, shown: list[str], names: list[str], keys: list[str], marked: bool) -> str:
    """Keep each answer once, with its first sort key."""
    same_answer = partition_by(shown)
    flag = [f"bool_or(_certain) OVER ({same_answer}) AS _certain"] * marked
    place = f"row_number() OVER ({same_answer} ORDER BY {commas(keys)}) AS _place"
    placed = f"SELECT {commas(names, flag, [place])} FROM ({sql}) AS _keyed"
    return f"SELECT * FROM ({placed}) AS _placed WHERE _place = 1"
