"""Find the rows of each table that can matter to a bound query, from its filters and equalities."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TypeGuard

from sqlglot import exp

from cqa.answers.key_reads import is_settled
from cqa.conflicts.constraints import column_names, named_columns
from cqa.engine import trees
from cqa.engine.adapter import Table
from cqa.engine.binding import columns_read, free_columns, item_columns
from cqa.engine.text import aliased, all_of, commas, where
from cqa.repairs.focus import Local, Touched
from cqa.repairs.index import Index

# A filter that lets more of a table through than this is not worth a search for its blocks.
SELECTIVE_SHARE = 0.3
# One that lets no more than this through is not worth an index of the whole table.
LOOKUP_SHARE = 0.001
SAMPLE_ROWS = 20_000

# Says whether the rows that pass are few, given their number in a sample and the size of that.
_AreFew = Callable[[int, int], bool]


def touched_by(bound: exp.Expr, local: Mapping[Table, Local], index: Index) -> dict[Table, Touched]:
    return _touched(bound, local, index, lambda passing, sampled: passing <= SELECTIVE_SHARE * sampled)


def looked_up(bound: exp.Expr, local: Mapping[Table, Local], index: Index) -> dict[Table, Touched]:
    """Like `touched_by`, but keep only the large tables of which the query reads next to nothing."""

    def are_few(passing: int, sampled: int) -> bool:
        return sampled == SAMPLE_ROWS and passing <= LOOKUP_SHARE * sampled

    return {table: own for table, own in _touched(bound, local, index, are_few).items() if own.keys}


def _touched(
    bound: exp.Expr, local: Mapping[Table, Local], index: Index, are_few: _AreFew
) -> dict[Table, Touched]:
    if not local:
        return {}
    read = columns_read(bound)
    touched: dict[Table, Touched] = {}
    everywhere: set[Table] = set()
    for item in bound.find_all(exp.Table):
        if (table := trees.table_of(item)) is None or table not in local:
            continue
        own = touched.setdefault(table, Touched(local[table], [], set()))
        own.reads.update(named_columns(table, item_columns(item), read).values())
        names = zip(column_names(table), item_columns(item), strict=True)
        keys = {column: name for column, name in names if column in own.local.key_columns}
        if table not in everywhere and (rows := _few_rows(item, read.union(keys.values()), index, are_few)):
            own.keys.append(f"SELECT {commas(aliased(keys.values(), keys)) or '1 AS _one'} FROM {rows}")
        else:
            everywhere.add(table)
    return {table: own._replace(keys=[]) if table in everywhere else own for table, own in touched.items()}


def _few_rows(item: exp.Table, read: set[str], index: Index, are_few: _AreFew) -> str | None:
    """Return FROM and WHERE clauses for the rows that can matter, if a sample shows them to be few."""
    db = index.db
    # By itself a filter may fail, on rows that the query's joins would keep from it.
    if not (db.adapter.survives_errors and (conditions := _conditions(item, read, index))):
        return None
    source = _renamed(item, read, index)
    sample = f"(SELECT * FROM {source} LIMIT {SAMPLE_ROWS}) AS _sample"
    counts = (f"(SELECT count(*) FROM {sample}{where(tests)})" for tests in (conditions, []))
    [(passing, sampled)] = db.rows("share of rows", f"SELECT {commas(counts)}")
    return f"{source}{where(conditions)}" if are_few(passing, sampled) else None


def _renamed(item: exp.Table, read: set[str], index: Index) -> str:
    """Return all the rows that a repair may hold, under the item's names."""
    if (table := trees.table_of(item)) is None:
        return index.db.dialect.render(item)
    names = named_columns(table, item_columns(item), read)
    listed = commas(aliased(names.values(), names)) or "1 AS _one"
    return f"(SELECT {listed} FROM {index.rows(table, names.values())} AS _rows) AS {index.db.name('_s')}"


def _conditions(item: exp.Table, read: set[str], index: Index) -> list[str]:
    """List what a row must satisfy: its own filters, and having partners that pass theirs."""
    items, tests = _surroundings(item)
    render, visited = index.db.dialect.render, {id(item)}
    used = [(test, names) for test in tests if (names := free_columns(test))]

    def within(names: set[str]) -> list[exp.Expr]:
        return [test for test, own in used if names.issuperset(own)]

    def filters(one: exp.Table) -> list[str]:
        return list(map(render, within(set(item_columns(one)))))

    def partners(one: exp.Table) -> Iterator[str]:
        own = set(item_columns(one))
        for other in items:
            theirs = set(item_columns(other))
            apart = within(own) + within(theirs)
            links = [t for t in within(own | theirs) if trees.equates_columns(t) and t not in apart]
            if links and id(other) not in visited:
                visited.add(id(other))
                # A partner with no filter passes on those of its own partners.
                if further := filters(other) or list(partners(other)):
                    joined = all_of([*map(render, links), *further])
                    yield f"EXISTS (SELECT 1 FROM {_renamed(other, read, index)} WHERE {joined})"

    return [*filters(item), *partners(item)]


def _is_stored(item: exp.Expr) -> TypeGuard[exp.Table]:
    table = trees.table_of(item)
    is_plain = bool(table and not table.is_view and not trees.other_args(item, "this", "alias"))
    return is_plain or is_settled(item)


def _surroundings(item: exp.Table) -> tuple[list[exp.Table], list[exp.Expr]]:
    """List the tables that no join pads, of an item's query and those around it, and what they must pass."""
    items: list[exp.Table] = []
    clauses: list[exp.Expr | None] = []
    is_padded = isinstance(item.parent, exp.Join) and not trees.is_inner(item.parent)
    for select in _enclosing(item):
        joins = select.args.get("joins") or []
        if not all(trees.is_inner(join) or (join.side == "LEFT" and not join.method) for join in joins):
            break
        inner = [join for join in joins if trees.is_inner(join)]
        sources = [*trees.from_items(select)[:1], *(join.this for join in inner)]
        items += filter(_is_stored, sources)
        clauses += [select.args.get("where"), *(join.args.get("on") for join in inner)]
    tests = [test for clause in clauses for test in trees.conjuncts(clause)]
    if is_padded and clauses:
        # A row that fails the later tests still keeps its partner from being padded.
        own = set(item_columns(item))
        tests = [test for test in tests if own.isdisjoint(free_columns(test))]
        tests += trees.conjuncts(item.parent and item.parent.args.get("on"))
    return items, [test for test in tests if not test.find(exp.Query)]


def _enclosing(item: exp.Table) -> Iterator[exp.Select]:
    """Yield an item's SELECT, then each that has the last one in its WHERE."""
    select = item.parent and item.parent.parent
    if trees.other_args(item, "this", "alias") or not isinstance(item.parent, exp.From | exp.Join):
        return
    while isinstance(select, exp.Select):
        yield select
        clause = select.find_ancestor(exp.Where, exp.Select)
        select = clause.parent if isinstance(clause, exp.Where) else None
