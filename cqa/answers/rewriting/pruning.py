"""Drop, before the join, the blocks whose rows disagree on a selected column.

A chain of lookups that reaches one gives no certain answer. This costs a pass over the table, and pays where
most blocks are large, since their sizes multiply along the chain.
"""

from __future__ import annotations

from collections.abc import Sequence

from sqlglot import exp

from cqa.answers.rewriting.lookups import ORDERED, Lookups
from cqa.answers.rewriting.sources import Sources
from cqa.engine.database import Database
from cqa.engine.text import aliased, all_of, commas, numbered

LARGE_BLOCK = 4
_SAMPLE_ROWS = 100


def prune(lookups: Lookups, outputs: Sequence[exp.Expr], sources: Sources, db: Database) -> None:
    selected = {output.name for output in outputs if isinstance(output, exp.Column)}
    for atom, pairs in lookups.steps.items() if len(lookups.steps) > 1 else ():
        if not (atom.table and atom.policy.grouping):
            continue
        keys, rows = [key for key, _ in pairs], sources.item(atom)
        columns = [
            name
            for name, column in zip(atom.columns, atom.table.columns, strict=True)
            if name in selected and name not in keys and db.dialect.kind(column.type) in ORDERED
        ]
        if columns and _has_large_blocks(rows, keys, db):
            agree = all_of(f"(min({name}) = max({name})) IS NOT FALSE" for name in columns)
            blocks = f"SELECT {_listed(keys)} FROM {rows} GROUP BY {commas(keys)} HAVING {agree}"
            sources.restrict(atom, _among(rows, keys, blocks))


def _has_large_blocks(rows: str, keys: list[str], db: Database) -> bool:
    sample = _among(rows, keys, f"SELECT {_listed(keys)} FROM {rows} LIMIT {_SAMPLE_ROWS}")
    sizes = f"SELECT count(*) AS _size FROM ({sample}) AS _sample GROUP BY {commas(keys)}"
    share = f"avg(CASE WHEN _size >= {LARGE_BLOCK} THEN 1.0 ELSE 0.0 END)"
    return bool((db.value("sizes of blocks", f"SELECT {share} FROM ({sizes}) AS _sizes") or 0) > 0.6)


def _listed(keys: list[str]) -> str:
    return commas(aliased(keys, numbered("_key", len(keys))))


def _among(rows: str, keys: list[str], blocks: str) -> str:
    same = all_of(f"{key} = _key{n}" for n, key in enumerate(keys, 1))
    return f"SELECT * FROM {rows} WHERE EXISTS (SELECT 1 FROM ({blocks}) AS _blocks WHERE {same})"
