"""Keep a query's expressions away from the rows that no repair holds.

The usual plans evaluate first and look at conflicts later, so `1 / n` fails on a row that `CHECK (n <> 0)`
rules out. Copying the other rows aside is slower, and is done only after such a failure.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from sqlglot import exp

from cqa.answers.modal import unwrap_operators
from cqa.answers.pipeline import prepare
from cqa.engine import trees
from cqa.model.errors import NotSupportedError
from cqa.repairs.index import Index


@contextmanager
def without_lost_rows(query: exp.Expr, index: Index) -> Iterator[None]:
    db, query = index.db, query.copy()
    if index.declarations.derived or index.options.repair == "rules":
        raise NotSupportedError("under rules, stored rows cannot be left out")
    unwrap_operators(query)
    prepare(query, None, index)
    tables = trees.tables_read(query)
    index.cover(tables)
    kept = {}
    for table in filter(index.doubts, tables):
        lost = f"SELECT 1 FROM {index.marks[table]} AS _marks WHERE _hi IS NULL AND _mask = 0"
        others = f"FROM {db.stored(table)} AS _rows WHERE NOT EXISTS ({lost} AND _marks._id = _rows._id)"
        kept[table] = db.keep("rows of some repair", f"SELECT * {others}")
    if not kept:
        raise NotSupportedError("every repair holds every row")
    # A search around the rows that a query touches would not see the rivals that were left out.
    with db.narrowed(kept), index.without_shortcuts():
        yield
