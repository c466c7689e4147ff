"""An adapter as the stages use it: with a record of what ran, and cleaning up after them."""

from __future__ import annotations

import itertools
import re
import time
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

from cqa.engine.adapter import Adapter, Column, Counted, FunctionKind, Table
from cqa.engine.text import numbered
from cqa.model.budget import interruptible
from cqa.model.errors import ProgrammingError, nearest_hint
from cqa.model.results import Row


@dataclass
class Step:
    """One piece of work behind an answer."""

    stage: str
    sql: str | None = None
    rows: int | None = None
    seconds: float = 0.0


class Database:
    """One version of the data. Whatever is cached here holds for as long as that version does."""

    def __init__(self, adapter: Adapter) -> None:
        self.adapter = adapter
        self.dialect = adapter.dialect
        self.steps: list[Step] = []
        # Counting rows costs statements, so it is done only for a reader.
        self.explaining = False
        self.progress: Callable[[str], None] | None = None
        # The relations that only rules fill, by folded name. As tables they are empty.
        self.derived: dict[str, Table] = {}
        # The tables that the database does not have, and how to read their rows as `stored` does.
        self.virtual: dict[Table, Callable[[], str]] = {}
        self._numbers = itertools.count(1)
        self._tables: dict[tuple[tuple[str, ...], Table | None], Table | None] = {}
        self._functions: dict[str, FunctionKind | None] = {}
        self._kept: list[list[str]] = [[]]
        self._narrowed: Mapping[Table, str] = {}

    def name(self, hint: str = "") -> str:
        """Make a name that nothing else has, and that needs no quotes."""
        stem = re.sub(r"[^a-z0-9_]|_\d+$", "", hint.lower())[:24]
        return f"{stem if stem[:1].isalpha() or stem[:1] == '_' else 'x' + stem}_{next(self._numbers)}"

    def find_table(self, parts: Sequence[str], within: Table | None = None) -> Table | None:
        key = (tuple(parts), within)
        if key not in self._tables:
            self._tables[key] = self.adapter.table(parts, within)
        derived = self.derived.get(self.dialect.fold(parts[0])) if len(parts) == 1 else None
        return self._tables[key] or derived

    def short_name(self, table: Table) -> str:
        """Spell a table's name as a user would, so that a statement also fits a copy of the database."""
        for parts in ([table.name], table.name.split(".", 1)):
            if table not in self.virtual and self.find_table(parts) == table:
                return ".".join(map(self.dialect.quote, parts))
        return table.sql

    def find_predicate(self, parts: Sequence[str]) -> Table | None:
        """Like `find_table`, but a predicate such as hasPart also finds the table that `cqa load` made."""
        found = self.find_table(parts)
        if found is None and len(parts) == 1 and parts[0].isidentifier():
            return self.find_table([self.adapter.stored_name(parts[0])])
        return found

    def no_such_table(self, parts: Sequence[str]) -> ProgrammingError:
        derived = (table.name for table in self.derived.values() if not table.name.startswith("_cqa_"))
        known = [*self.adapter.table_names(), *derived]
        hint = nearest_hint("table", parts[-1], known) or "the database has no tables; name one with --db"
        return ProgrammingError(f'there is no table "{".".join(parts)}"', hint=hint)

    def function_kinds(self, names: set[str]) -> dict[str, FunctionKind]:
        if unknown := sorted(names - self._functions.keys()):
            self._functions |= dict.fromkeys(unknown) | dict(self.adapter.function_kinds(unknown))
        return {name: kind for name in names if (kind := self._functions[name])}

    def stored(self, table: Table, needed: Collection[str] | None = None) -> str:
        """Return a table's rows as a relation with the columns _id, c1, c2 …

        It may lack those that are not `needed`. Planning for them can take longer than a small query.
        """
        if table in self._narrowed:
            return self._narrowed[table]
        if table in self.virtual:
            return self.virtual[table]()
        source, row_id = self.adapter.identified(table)
        quote = self.dialect.quote
        named = zip(table.columns, numbered("c", len(table.columns)), strict=True)
        columns = [f"{quote(c.name)} AS {name}" for c, name in named if needed is None or name in needed]
        return f"(SELECT {', '.join([f'{row_id} AS _id', *columns])} FROM {source})"

    @contextmanager
    def narrowed(self, relations: Mapping[Table, str]) -> Iterator[None]:
        """Have `stored` return these relations in place of their tables."""
        self._narrowed = relations
        try:
            yield
        finally:
            self._narrowed = {}

    @contextmanager
    def step(self, stage: str, sql: str | None = None) -> Iterator[Step]:
        """Time a piece of work, and let a time-out interrupt the database during it."""
        step = Step(stage, sql)
        self.steps.append(step)
        if self.progress:
            self.progress(stage)
        started = time.perf_counter()
        with interruptible(self.adapter.interrupt):
            yield step
        step.seconds = time.perf_counter() - started

    def describe(self, sql: str) -> list[Column]:
        with interruptible(self.adapter.interrupt):
            return self.adapter.describe(sql)

    def rows(self, stage: str, sql: str) -> list[Row]:
        with self.step(stage, sql) as step:
            rows = list(self.adapter.rows(sql))
            step.rows = len(rows)
        return rows

    def value(self, stage: str, sql: str) -> Any:
        """Return the first value of the first row, or None."""
        return next((row[0] for row in self.rows(stage, sql)), None)

    def any(self, stage: str, sql: str) -> bool:
        return bool(self.rows(stage, f"SELECT 1 FROM ({sql}) AS _any LIMIT 1"))

    def count(self, relation: str) -> int:
        if isinstance(relation, Counted):
            return relation.size
        with interruptible(self.adapter.interrupt):
            [(count,)] = self.adapter.rows(f"SELECT count(*) FROM {relation} AS _counted")
        return int(count)

    def keep(self, stage: str, sql: str, *, frozen: bool = True) -> str:
        return self._set_aside(stage, sql, partial(self.adapter.keep, frozen=frozen))

    def hold(self, stage: str, sql: str) -> str:
        """Like `keep`, for rows that are known to be few enough for memory."""
        return self._set_aside(stage, sql, self.adapter.hold)

    def _set_aside(self, stage: str, sql: str, store: Callable[[str], str]) -> str:
        with self.step(stage, sql) as step:
            relation = store(sql)
        self._kept[-1].append(relation)
        if self.explaining:
            step.rows = self.count(relation)
        return relation

    def ship(self, columns: Mapping[str, Sequence[int | None]]) -> str:
        with interruptible(self.adapter.interrupt):
            relation = self.adapter.ship(columns)
        self._kept[-1].append(relation)
        return relation

    @contextmanager
    def scratch(self) -> Iterator[None]:
        """Release what the block keeps when it ends. After an error the snapshot does that."""
        self._kept.append([])
        try:
            yield
        finally:
            kept = self._kept.pop()
        self._release(kept)

    @contextmanager
    def lasting(self, *, for_one_query: bool = False) -> Iterator[None]:
        """Hold what the block keeps until `forget`, or until the outermost `scratch` ends."""
        self._kept.append(self._kept[for_one_query])
        try:
            yield
        finally:
            self._kept.pop()

    def release(self, relation: str) -> None:
        """Release early something that the current block has kept."""
        self._kept[-1].remove(relation)
        self.adapter.release(relation)

    def forget(self) -> None:
        self._release(self._kept[0])

    def _release(self, relations: list[str]) -> None:
        while relations:
            self.adapter.release(relations.pop())
