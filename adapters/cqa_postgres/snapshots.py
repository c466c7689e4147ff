"""The transaction, or the savepoint in the caller's, that the statements of one answer run in."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from cqa.engine.adapter import SnapshotChanged
from cqa.model.errors import Error, OperationalError
from cqa_postgres.dialect import string
from cqa_postgres.session import Session
from cqa_postgres.versions import Horizon
from cqa_sql import statement

_SETTINGS = {
    # The planner's estimates for cqa's joins are rough, and JIT compiles for seconds on the strength of them.
    "jit": "off",
    # Analyzing a temp table with the usual sample takes longer than the statements that read it.
    "default_statistics_target": "10",
    "standard_conforming_strings": "on",
    # Values must survive the way to text and back.
    "extra_float_digits": "3",
    "DateStyle": "ISO",
    "IntervalStyle": "postgres",
    "array_nulls": "on",
}
_DISTRUST = ("enable_indexscan", "enable_indexonlyscan", "enable_bitmapscan", "constraint_exclusion")
_WORKER_COST = "parallel_setup_cost"
_WORKER_COST_PER_100_KB = 1500
_SAVEPOINT = "_cqa"
# Leaving a savepoint is the one way back from read-only.
_GUARD_NAME = "_cqa_guard"
_GUARD = f"SAVEPOINT {_GUARD_NAME}; SET LOCAL transaction_read_only = on"
_UNGUARD = f"RELEASE {_GUARD_NAME}"


class State(NamedTuple):
    """The row of session.sql."""

    snapshot: str
    standby: bool
    has_written: bool
    repeatable: bool
    may_create: bool
    backend: int
    worker_cost: float
    settings: str

    @property
    def horizon(self) -> Horizon:
        return Horizon.parse(self.snapshot)

    @property
    def is_precise(self) -> bool:
        """A standby does not list running transactions, so its snapshot tells all only without any."""
        return not self.standby or self.horizon.oldest == self.horizon.next


class Snapshot:
    """Every statement in it is read-only, apart from those under `alter` and `writing`."""

    def __init__(self, session: Session, require_same_tables: Callable[[], None], *, verify: bool) -> None:
        self._session = session
        self._require_same_tables = require_same_tables
        self.verify = verify
        self.own = session.idle
        self._committing = False
        self._usual_worker_cost = self._worker_cost = 0.0
        self._settings = _SETTINGS | dict.fromkeys(_DISTRUST if verify else (), "off")
        self._callers_settings: dict[str, str] = {}
        # The id of our transaction, once it is committed and if it wrote.
        self.committed: int | None = None

    @contextmanager
    def held(self) -> Iterator[State]:
        with self._session.unmanaged():
            try:
                state = self._begin()
                with self._watched(state):
                    yield state
                self._end()
            except BaseException:
                self._abandon()
                raise

    def prepare_for(self, sql: str) -> None:
        """Tell the planner what it costs to send a statement's arrays to parallel workers."""
        cost = self._usual_worker_cost + len(sql) // 100_000 * _WORKER_COST_PER_100_KB
        if cost != self._worker_cost:
            self._session.run(_set_locally({_WORKER_COST: str(cost)}))
            self._worker_cost = cost

    def alter(self, sql: str) -> int:
        """Create or drop temp tables, and count their rows. They last only if the connection is ours."""
        self._committing = self._session.owned
        return self._session.change(f"{_UNGUARD}; {sql}\n; {_GUARD}")

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Let the block's statements write, and have what they write outlast the snapshot."""
        assert not self.own, "a write inside a snapshot needs Adapter.atomic"
        self._committing = True
        self._session.run(_UNGUARD)
        yield
        self._session.run(_GUARD)

    def _begin(self) -> State:
        if not self.own:
            [values] = self._session.run(
                f"SELECT {', '.join(f'current_setting({n!r})' for n in self._settings)}"
            )
            self._callers_settings = dict(zip(self._settings, values, strict=True))
        script = [
            "BEGIN ISOLATION LEVEL REPEATABLE READ" if self.own else f"SAVEPOINT {_SAVEPOINT}",
            _set_locally(self._settings),
            statement("postgres/session"),
            _GUARD,
        ]
        state = State(*self._session.run("; ".join(script))[0])
        self._usual_worker_cost = self._worker_cost = state.worker_cost
        return state

    @contextmanager
    def _watched(self, state: State) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            # Data that shifts between statements can cause any error, and is then the thing to report.
            if not isinstance(error, OperationalError | SnapshotChanged):
                with suppress(Error):
                    self._session.run(f"ROLLBACK TO {_GUARD_NAME if self.own else _SAVEPOINT}")
                    self._require_unchanged(state)
            raise
        self._require_unchanged(state)

    def _require_unchanged(self, state: State) -> None:
        self._require_same_tables()
        # Under READ COMMITTED each statement has a snapshot of its own, so all must turn out the same.
        if not state.repeatable:
            [(now,)] = self._session.run("SELECT pg_current_snapshot()::text")
            if now != state.snapshot or not state.is_precise:
                raise SnapshotChanged

    def _end(self) -> None:
        if not self._committing:
            self._undo()
        elif self.own:
            [(written,)] = self._session.run("SELECT pg_current_xact_id_if_assigned()::text; COMMIT")
            self.committed = int(written) if written else None
        else:
            self.prepare_for("")
            self._session.run(f"RELEASE {_SAVEPOINT}; {_set_locally(self._callers_settings)}")

    def _undo(self) -> None:
        self._session.run("ROLLBACK" if self.own else f"ROLLBACK TO {_SAVEPOINT}; RELEASE {_SAVEPOINT}")

    def _abandon(self) -> None:
        # A cancel request that was meant for the failed statement may strike the first try.
        for _ in range(2):
            with suppress(Error):
                if not self._session.idle:
                    self._undo()
                return


def _set_locally(settings: dict[str, str]) -> str:
    return "; ".join(f"SET LOCAL {name} = {string(value)}" for name, value in settings.items())
