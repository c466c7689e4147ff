"""What cqa needs from a database engine.

An adapter is a module in the entry-point group `cqa.adapters` with two functions:
`accepts(source) -> bool` and `connect(source, *, read_only, read) -> Adapter`.
Every method raises only cqa errors.
"""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol

from cqa.model.results import Row

if TYPE_CHECKING:
    from cqa.engine.dialect import Dialect

# A volatile function may return something else each time; an opaque one may read tables unseen.
FunctionKind = Literal["aggregate", "window", "volatile", "opaque"]


def is_connection_string(text: str) -> bool:
    """Tell libpq's `host=… dbname=…` from the name of a file, which an error message may quote."""
    return bool(re.search(r"(^|\s)(host|dbname|password|service)\s*=", text)) and not os.path.exists(text)


class Column(NamedTuple):
    name: str
    type: str  # as CAST spells it


@dataclass(frozen=True)
class Table:
    """A table or view. `sql` is its full, quoted name, and alone decides equality."""

    sql: str
    name: str = field(compare=False)  # as facts show it: bare where the search path finds it
    columns: tuple[Column, ...] = field(compare=False)
    is_view: bool = field(default=False, compare=False)
    schema: tuple[str, ...] = field(default=(), compare=False)
    # Tables that share rows with this one, as partitions do with their parent.
    overlaps: frozenset[str] = field(default=frozenset(), compare=False)
    # What ONLY makes of a table that has partitions or children.
    only: Table | None = field(default=None, compare=False)

    def __deepcopy__(self, memo: object) -> Table:
        return self


class Declared(NamedTuple):
    """A constraint of the catalog. Its DDL is written on demand, since that may wait for a lock."""

    tables: frozenset[str]  # the `sql` of each table that it names
    enforced: bool
    ddl: Callable[[], str]


class Counted(str):
    """A kept relation whose number of rows the engine has told."""

    size: int


class SnapshotChanged(Exception):
    """The statements of one answer did not see the same data, so the work must start again."""


class Result(Protocol):
    """The rows of an answer. It stays readable after its snapshot ends and its inputs are released."""

    def fetch(self, count: int | None) -> list[Row]:
        """Return the next `count` rows, or all that are left."""

    def arrow(self) -> Any:
        """Return the rows that are left as a pyarrow Table."""

    def df(self) -> Any:
        """Return the rows that are left as a pandas DataFrame."""

    def native(self) -> Any:
        """Return the engine's own handle on the rows."""

    def close(self) -> None: ...


class Adapter(Protocol):
    @property
    def dialect(self) -> Dialect: ...

    @property
    def writable(self) -> bool: ...

    @property
    def is_scratch(self) -> bool:
        """Whether the data is a copy of files or lives in memory, so that nothing written to it lasts."""

    @property
    def has_scratch_space(self) -> bool:
        """Whether keeping a few hundred thousand rows costs about as little as reading them."""

    @property
    def survives_errors(self) -> bool:
        """Whether a statement of the snapshot can fail without aborting a transaction around that."""

    def atomic(self) -> AbstractContextManager[None]:
        """Make the block's writes all or none. A write inside a snapshot needs this around the snapshot."""

    def snapshot(self, *, verify: bool) -> AbstractContextManager[Hashable | None]:
        """Have all statements of the block see the same data, or raise SnapshotChanged at its end.

        It yields a version. Two snapshots with the same version, other than None, see the same data
        and the same kept relations. Under `verify`, no statement may trust an index. If the block
        raises, all that was ever kept is released.
        """

    def table(self, parts: Sequence[str], within: Table | None = None) -> Table | None:
        """Look a name up, as a query would or as the definition of the view `within` does."""

    def table_names(self) -> list[str]: ...

    def view_definition(self, view: Table) -> str | None: ...

    def declared(self) -> list[Declared]:
        """List the constraints of the catalog."""

    def function_kinds(self, names: Sequence[str]) -> Mapping[str, FunctionKind]:
        """Classify lower-case function names, leaving out the ordinary ones."""

    def identified(self, table: Table) -> tuple[str, str]:
        """Return a FROM item with the table's columns, and a BIGINT from 0 up that tells its rows apart."""

    def describe(self, sql: str) -> list[Column]: ...

    def rows(self, sql: str) -> Iterator[Row]:
        """Run a query of cqa's own. No other statement runs until the rows are all read."""

    def keep(self, sql: str, *, frozen: bool) -> str:
        """Set a query's rows aside, and return a relation for FROM that still needs an alias.

        Unless `frozen`, an engine with nowhere to put them may run the query again at each use.
        A `Counted` relation saves a statement.
        """

    def hold(self, sql: str) -> str:
        """Like a frozen `keep`, for rows that are known to be few enough for memory."""

    def ship(self, columns: Mapping[str, Sequence[int | None]]) -> str:
        """Keep BIGINT columns of equal length, like `keep`."""

    def release(self, relation: str) -> None: ...

    def result(self, sql: str, names: Sequence[str]) -> Result:
        """Run the query that gives the answers. `names` may repeat, and replace its column names."""

    def write(self, sql: str) -> tuple[list[Column], Result | None, int]:
        """Pass a statement through. Return its columns and rows, if any, and the rows changed or -1."""

    def stored_name(self, name: str) -> str:
        """Spell the name of a file's table as `cqa load` stores it."""

    def copy_table(self, source: Adapter, table: Table, target: str) -> int:
        """Create the table `target`, given as SQL, from one in a DuckDB of files. Return its row count."""

    def commit(self) -> None: ...

    def rollback(self) -> None: ...

    def interrupt(self) -> None:
        """Stop the running statement, from another thread."""

    def close(self) -> None: ...
