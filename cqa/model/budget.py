"""Time-outs and cancellation, felt alike by Python loops, the database and the solver."""

from __future__ import annotations

import itertools
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TypeVar

from cqa.model.errors import Error, OperationalError, Timeout

T = TypeVar("T")
_REPEAT_SECONDS = 0.05


class Budget:
    """The time that one piece of work may take. It is spent only while `running`."""

    def __init__(self, seconds: float | None = None) -> None:
        self._allowed = seconds
        self._left = seconds
        self._reason: Error | None = None
        self._interrupts: list[Callable[[], None]] = []
        self._lock = threading.Lock()
        self._idle = threading.Event()
        self._idle.set()

    @contextmanager
    def running(self) -> Iterator[None]:
        """Make this the budget that `checkpoint` and `interruptible` look at."""
        started = time.monotonic()
        timer = None if self._left is None else threading.Timer(max(self._left, 0), self._time_out)
        token = _current.set(self)
        self._idle.clear()
        try:
            if timer:
                timer.daemon = True
                timer.start()
            yield
        except Error as error:
            # An interrupted engine reports an error of its own, which is not the cause.
            if self._reason is not None and error is not self._reason:
                raise self._reason from None
            raise
        finally:
            self._idle.set()
            _current.reset(token)
            if timer and self._left is not None:
                timer.cancel()
                self._left -= time.monotonic() - started

    def spent_on(self, items: Iterator[T]) -> Iterator[T]:
        """Iterate lazily, counting only the time that the items take to come."""
        size = 1
        while True:
            started = time.monotonic()
            with self.running():
                if self._left is not None and self._left <= 0:
                    self._reason = self._timeout()
                checkpoint()
                batch = list(itertools.islice(items, size))
            if not batch:
                return
            yield from batch
            # Starting a timer costs more than a quick item does, so those come in batches.
            size = min(size * 2, 1024) if time.monotonic() - started < _REPEAT_SECONDS else 1

    @property
    def is_stopped(self) -> bool:
        return self._reason is not None

    def cancel(self) -> None:
        """Stop the work, from any thread."""
        reason = OperationalError("the query was cancelled")
        threading.Thread(target=self._stop, args=(reason,), daemon=True).start()

    def _timeout(self) -> Timeout:
        hint = "allow more time with --timeout, or narrow the query"
        return Timeout(f"no exact answer within the time-out of {self._allowed:g} s", hint=hint)

    def _time_out(self) -> None:
        self._stop(self._timeout())

    def _stop(self, reason: Error) -> None:
        self._reason = self._reason or reason
        # An interrupt that lands just before a statement starts is lost, so keep sending it.
        while not self._idle.is_set():
            with self._lock:
                for interrupt in self._interrupts:
                    with suppress(Exception):
                        interrupt()
            self._idle.wait(_REPEAT_SECONDS)


_current: ContextVar[Budget | None] = ContextVar("cqa_budget", default=None)


def checkpoint() -> None:
    """Raise if the work was cancelled or its time is up. Long loops call this."""
    budget = _current.get()
    if budget is not None and budget._reason is not None:
        raise budget._reason


@contextmanager
def interruptible(interrupt: Callable[[], None]) -> Iterator[None]:
    """Have `interrupt` called from another thread if the work must stop during the block."""
    budget = _current.get() or Budget()
    checkpoint()
    with budget._lock:
        budget._interrupts.append(interrupt)
    try:
        yield
    finally:
        with budget._lock:
            budget._interrupts.remove(interrupt)
    checkpoint()
