"""The PEP 249 error tree, with cqa's own errors inside it."""

from __future__ import annotations

import difflib
import importlib
from collections.abc import Iterable
from types import ModuleType


class Warning(UserWarning):
    """Something the caller should know, which does not make an answer wrong."""


class Error(Exception):
    """The root of every error that cqa raises. `hint` names a way out."""

    def __init__(self, message: str, *, hint: str | None = None) -> None:
        super().__init__(message if hint is None else f"{message}\n  hint: {hint}")
        self.message = message
        self.hint = hint


class InterfaceError(Error):
    """The API was misused, such as by fetching from a closed cursor."""


class DatabaseError(Error):
    """Something went wrong with the data, the statement or the database."""


class DataError(DatabaseError):
    """A value or a file cannot be read or computed."""


class OperationalError(DatabaseError):
    """A source cannot be reached, or the work was stopped."""


class IntegrityError(DatabaseError):
    """A write broke a constraint, or the constraints leave no repair."""


class InternalError(DatabaseError):
    """The database or cqa is in a state it should never reach."""


class ProgrammingError(DatabaseError):
    """A statement or an option is wrong."""


class NotSupportedError(DatabaseError):
    """The request is valid, but cqa has no exact method for it."""


class InvalidConstraint(ProgrammingError):
    """A constraint is malformed, or names something the schema lacks."""


class LimitExceeded(OperationalError):
    """An exact answer needs more work than a stated limit allows."""


class Timeout(LimitExceeded):
    """Time ran out before the answer was exact."""


def nearest_hint(kind: str, name: str, known: Iterable[str]) -> str | None:
    """Suggest the known name that a misspelt one was meant to be.

    >>> nearest_hint("column", "idd", ["id", "name"])
    'the nearest column is "id"'
    """
    by_folded = {candidate.lower(): candidate for candidate in known}
    close = difflib.get_close_matches(name.lower(), by_folded, n=1, cutoff=0.5)
    if close:
        return f'the nearest {kind} is "{by_folded[close[0]]}"'
    names = sorted(by_folded.values())
    plural = kind + ("es" if kind.endswith("s") else "s")
    return f"known {plural}: {', '.join(names[:12])}{', …' * (len(names) > 12)}" if names else None


def point_at(text: str, line: int, column: int, *, source: str = "", width: int = 1) -> str:
    """Quote one line of `text` with a caret under a 1-based position.

    >>> print(point_at("KEY emp (idd)", 1, 10, source="rules.cqa", width=3))
      rules.cqa:1:10
      KEY emp (idd)
               ^^^
    """
    lines = text.split("\n")
    shown = lines[min(max(line, 1), len(lines)) - 1].rstrip("\r").replace("\t", " ")
    start = max(0, column - 70)
    place = f"{source}:{line}:{column}" if source else f"line {line}, column {column}"
    return f"  {place}\n  {shown[start : start + 110]}\n  {' ' * (column - 1 - start)}{'^' * max(width, 1)}"


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise NotSupportedError(
            f"this needs the package {module.split('.')[0]}, which is not installed",
            hint=f"install cqa-db with the extra [{extra}]",
        ) from error
