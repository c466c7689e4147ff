"""Run a monotone query's own joins first, and set their matches aside for the later stages to read."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Mapping

from sqlglot import exp

from cqa.answers.flows import Flow, Flows
from cqa.answers.marks import any_row
from cqa.conflicts.constraints import column_names, columns_in, named_columns
from cqa.conflicts.sql_bodies import joins_of
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import columns_read, free_columns
from cqa.engine.scopes import Unsupported
from cqa.engine.text import aliased, all_of, any_of, commas, group_by, numbered, union_all, where
from cqa.repairs.focus import Local, Touched, focused, picked
from cqa.repairs.index import Index

# With more matches than this, going through the tables twice is cheaper than storing them.
MOST_MATCHES = 500_000
# Where answers have this many matches each, a few of them will most likely prove it.
MATCHES_PER_ANSWER = 20
_SAMPLE_MATCHES = 20_000
_SPARSE_MATCHES = 200_000
_TRIED_MATCHES = 16
LARGE_HASH_TABLE = 50_000
_JOIN_CLAUSES = ("from_", "joins", "where")


class Matches:
    @staticmethod
    def of(bound: exp.Expr, index: Index, local: Mapping[Table, Local], *, bag: bool) -> Matches | None:
        """Return None unless the FROM and WHERE of a bound query are one join."""
        if not isinstance(bound, exp.Select):
            return None
        for inner in (node for node in bound.find_all(exp.Select, exp.SetOperation) if node is not bound):
            is_derived = isinstance(inner.parent and inner.parent.parent, exp.From | exp.Join)
            if bag and (inner.args.get("distinct") or not is_derived or not isinstance(inner, exp.Select)):
                return None
            # Its columns are pasted where they are used, and an unknown function may return a set.
            if any(item.find(exp.Anonymous) for item in inner.expressions):
                return None
        try:
            return Matches(bound.copy(), index, local, bag)
        except Unsupported:
            return None

    def __init__(self, query: exp.Expr, index: Index, local: Mapping[Table, Local], bag: bool) -> None:
        self._query = query
        self._index = index
        self._db = db = index.db
        # Rows that lack their key are left out of the join, which spares the index a search for them.
        self._key_tests = {t: own.key_conditions(db.dialect) for t, own in local.items()}
        self._local = {t: own._replace(checks=[]) if self._key_tests[t] else own for t, own in local.items()}
        self._bag = bag
        clauses = {clause: query.args.get(clause) for clause in _JOIN_CLAUSES}
        for clause in _JOIN_CLAUSES:
            query.set(clause, None)
        self._names = free_columns(query)
        join = exp.Select(
            expressions=[trees.named(trees.column(n), db.name()) for n in self._names], **clauses
        )
        [(self._join, values), *others] = joins_of(join, db)
        tables = [scan.table for scan in self._join.scans]
        # A view that is left as it is has no row ids worth making.
        if others or trees.tables_read(query) or not tables or any(table.is_view for table in tables):
            raise Unsupported("more than one join")
        self._values = [db.dialect.render(value) for value in values]
        self._read = columns_read(join)

    def gather(self, *, all_too: bool) -> tuple[exp.Expr, Index] | None:
        """Return the query reading its matches, and an index for those; or None if there are too many.

        Unless `all_too`, it keeps them only where they are very few, or where a few will prove most answers.
        """
        # A scan that stops early is cheap, while a join must first build its hash tables.
        is_scan = len(self._join.scans) == 1 and not self._join.others
        sizes = [min(_SAMPLE_MATCHES, MOST_MATCHES)] * (is_scan and not self._bag)
        is_whole_table = is_scan and not self._join.conditions
        for most in [*sizes, *[MOST_MATCHES] * (all_too and not is_whole_table)]:
            matches = self._at_most(self._select(), most)
            if self._db.count(matches) <= most:
                return self._reading(*self._flow(matches, coarse=True))
            if not self._bag and self._has_few_answers(matches):
                return self._thinned(matches)
        return None

    def _reading(self, flow: Flow, index: Index) -> tuple[exp.Expr, Index]:
        item = trees.verbatim("_matches", trees.alias_node(self._db.name("_t"), self._names or ["_id1"]))
        item.meta["flow"] = flow
        self._query.set("from_", exp.From(this=item))
        return self._query, index

    def _select(self) -> str:
        keys = [
            f"{name} AS _scan{number}_{column}"
            for number, scan in enumerate(self._join.scans, 1)
            for name, column in zip(scan.columns, column_names(scan.table), strict=True)
            if scan.table in self._local and column in self._local[scan.table].key_columns
        ]
        ids = [
            f"{scan.id} AS _id{number}"
            for number, scan in enumerate(self._join.scans, 1)
            if number == 1 or scan.table in self._local or self._index.doubts(scan.table)
        ]
        return self._join.select_only(self._rows, [*ids, *aliased(self._values, self._names), *keys])

    def _rows(self, table: Table, needed: Collection[str]) -> str:
        if not (tests := self._key_tests.get(table)):
            return self._index.rows(table, needed)
        return (
            f"(SELECT * FROM {self._index.rows(table, {*needed, *columns_in(tests)})} AS _rows{where(tests)})"
        )

    def _at_most(self, sql: str, most: int) -> str:
        return self._db.hold("matches", f"{sql} LIMIT {most + 1}")

    def _flow(self, matches: str, *, coarse: bool) -> tuple[Flow, Index]:
        """Return the matches with their marks pending, and an index that has those."""
        touched: dict[Table, Touched] = {}
        is_sparse = bool(self._local) and self._db.count(matches) <= _SPARSE_MATCHES
        for number, scan in enumerate(self._join.scans, 1):
            if local := self._local.get(scan.table):
                own = touched.setdefault(scan.table, Touched(local, [], set(), is_sparse))
                pairs = list(zip(scan.columns, column_names(scan.table), strict=True))
                keys = [f"_scan{number}_{c} AS {c}" for _, c in pairs if c in local.key_columns]
                own.keys.append(f"SELECT {commas(keys) or '1 AS _one'} FROM {matches} AS _matches")
                own.reads.update(named_columns(scan.table, scan.columns, self._read).values())
        index = focused(self._index, touched, coarse=coarse) if touched else self._index
        ids = zip(numbered("_id", len(self._join.scans)), self._join.scans, strict=True)
        pending = tuple((row_id, scan.table) for row_id, scan in ids if index.doubts(scan.table))
        flow = Flow(f"{matches} AS {self._db.name('_s')}", tuple(self._names), pending=pending)
        return flow, self._lightened(index, matches, [own for own in pending if own[1] not in touched])

    def _lightened(self, index: Index, matches: str, pending: list[tuple[str, Table]]) -> Index:
        """Pick out the marks that the matches have, where either side would make a large hash table."""
        count, ids = self._db.count, defaultdict(list)
        if (size := count(matches)) >= LARGE_HASH_TABLE:
            for row_id, table in pending:
                if count(index.marks[table]) >= max(LARGE_HASH_TABLE, size // 2):
                    ids[table].append(f"SELECT {row_id} FROM {matches} AS _matches")
        return picked(index, ids) if ids else index

    def _answer(self, matches: str) -> list[str]:
        """List what matches agree on if they give one answer. An expression may tell equal values apart."""
        types = {c.name: c.type for c in self._db.describe(f"SELECT * FROM {matches} AS _matches")}
        is_bare = all(isinstance(item.this, exp.Column) for item in self._query.expressions)
        spelled = self._db.dialect.comparable if is_bare else self._db.dialect.identity
        return [spelled(name, types[name]) for name in self._names]

    def _has_few_answers(self, some: str) -> bool:
        sample = Flow(f"(SELECT * FROM {some} AS _matches LIMIT {_SAMPLE_MATCHES}) AS _sample")
        distinct = sample.select(aliased(self._answer(some), self._names), distinct=True)
        return self._db.count(f"({distinct})") * MATCHES_PER_ANSWER <= _SAMPLE_MATCHES

    def _thinned(self, some: str) -> tuple[exp.Expr, Index] | None:
        """Prove each answer by a few of its many matches, and fetch all matches only of the others."""
        db, answer = self._db, self._answer(some)
        spread = group_by([*answer, f"_id1 % {_TRIED_MATCHES}"])
        tried = f"_id1 IN (SELECT min(_id1) FROM {some} AS _matches{spread})"
        few = db.keep("matches to try", f"SELECT * FROM {some} AS _matches WHERE {tried}")
        # A coarse index needs all the copies of a row to show that one of them stays, and most are left out.
        flow, index = self._flow(few, coarse=False)
        unproved = self._unproved(flow, index, answer)
        rest = self._at_most(f"SELECT * FROM ({self._select()}) AS _matches WHERE {unproved}", MOST_MATCHES)
        if (count := db.count(rest)) > MOST_MATCHES:
            return None
        both = f"({union_all(f'SELECT * FROM {part} AS _matches' for part in (few, rest))})"
        return self._reading(*self._flow(both, coarse=False) if count else (flow, index))

    def _unproved(self, flow: Flow, index: Index, answer: list[str]) -> str:
        """Return the condition that an answer is not sure by these few matches."""
        db, proved = self._db, numbered("_proved", len(answer))
        flow, mark = Flows(index, lineage=False).closed(flow)
        merged = flow.select([*aliased(answer, proved), "count(*) AS _matches"]) + group_by(answer)
        sure = db.keep("answers proved", f"{merged} HAVING {any_row(mark, db.dialect).sure}")
        has_null = any_of(f"{name} IS NULL" for name in proved)
        pairs = zip(answer, proved, strict=True)
        if db.any("answers proved", f"SELECT 1 FROM {sure} AS _sure WHERE {has_null}"):
            same = db.dialect.all_same(pairs)
        else:
            # Every match is compared, and plain equality is several times quicker on some engines.
            same = all_of(f"{value} = {name}" for value, name in pairs)
        return f"NOT EXISTS (SELECT 1 FROM {sure} AS _sure WHERE {same})"
