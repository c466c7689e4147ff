"""cqa's temp tables on one connection."""

from __future__ import annotations

import itertools
import secrets
from contextlib import suppress

from cqa.engine.adapter import Counted
from cqa.model.errors import Error
from cqa_postgres.session import Session
from cqa_postgres.snapshots import Snapshot

# Each holds a few slots of the server's shared lock table until the transaction ends, even if dropped.
_MAX_PER_TRANSACTION = 200


class TempTables:
    def __init__(self) -> None:
        self._prefix = f"pg_temp._cqa_{secrets.token_hex(4)}_"
        self._numbers = itertools.count(1)
        self._in_use: set[str] = set()
        # Dropping waits for a transaction of ours, since the caller's may be read-only or rolled back.
        self._released: list[str] = []
        self._dropped: list[str] = []
        self._created = 0

    @property
    def has_room(self) -> bool:
        return self._created < _MAX_PER_TRANSACTION

    def create(self, snapshot: Snapshot, query: str) -> str:
        name = Counted(f"{self._prefix}{next(self._numbers)}")
        self._in_use.add(name)
        self._created += 1
        name.size = snapshot.alter(f"{self._drops()}CREATE TEMP TABLE {name} AS {query}\n; ANALYZE {name}")
        return name

    def release(self, relation: str) -> None:
        if relation.startswith(self._prefix) and relation in self._in_use:
            self._in_use.remove(relation)
            self._released.append(relation)

    def drop_released(self, snapshot: Snapshot) -> None:
        if self._released:
            snapshot.alter(self._drops())

    def drop_all(self, session: Session) -> None:
        """Outside a snapshot. A rollback may have brought dropped tables back, so those go again."""
        self._released += [*self._dropped, *self._in_use]
        self._in_use.clear()
        self.committed()
        if self._released and session.idle:
            with suppress(Error):
                session.run(self._drops())
                self.committed()

    def _drops(self) -> str:
        names, self._released = self._released, []
        self._dropped += names
        return f"DROP TABLE IF EXISTS {', '.join(names)}; " if names else ""

    def committed(self) -> None:
        self._dropped, self._created = [], 0
