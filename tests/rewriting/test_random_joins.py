"""Joins of up to four dense tables, too large for the oracle, against the search over repairs."""

import os
from collections import Counter
from random import Random

import pytest

import cqa
from cqa.answers.rewriting import pruning

TABLES = ("r", "s", "t", "u")
COLUMNS = ("a", "b", "c")
POLICIES = (
    *["KEY {} (a)"] * 8,
    "",
    "",
    "KEY {} (a, b)",
    "KEY {} (a % 2)",
    "UNIQUE {} (a)",
    "UNIQUE {} (a) WHERE c > 1",
    "UNIQUE {} (a, b) NULLS NOT DISTINCT",
    "FD {} (a -> b)",
    "FD {} (a -> b) WHERE c < 3",
    "FD {} (a -> b, c) NULLS NOT DISTINCT",
    "KEY {0} (a); CHECK {0} (b <> c)",
    "CHECK {} (b < 3)",
    "KEY {0} (a); PRIORITY {0} BY c",
    "FD {0} (a -> b); PRIORITY {0} BY c",
)


def table_sql(rng, name, enforced):
    domain = (1, 2, 3) if rng.random() < 0.4 else (1, 2)
    null_share = rng.choice((0, 0, 0.15))

    def value():
        return "NULL" if rng.random() < null_share else rng.choice(domain)

    keys = domain if enforced else [*domain, *(value() for _ in range(rng.randint(1, 4)))]
    rows = ", ".join(f"({key}, {value()}, {value()})" for key in keys)
    columns = f"a INT{' PRIMARY KEY' * enforced}, b INT, c INT"
    return f"CREATE TABLE {name} ({columns}); INSERT INTO {name} VALUES {rows};"


def source_sql(rng, tables):
    conditions = []
    for number, table in enumerate(tables[1:], 1):
        for _ in range(rng.choice((1, 1, 1, 1, 2))):
            operator = rng.choice(["="] * 8 + ["<=", "<>"])
            earlier = f"{rng.choice(tables[:number])}.{rng.choice('abbc')}"
            conditions.append(f"{earlier} {operator} {table}.{rng.choice('aaaab')}")
    if rng.random() < 0.4:
        conditions.append(f"{column(rng, tables)} {rng.choice(('=', '<=', '<>'))} {rng.choice((1, 2))}")
    return f"FROM {', '.join(tables)} WHERE {' AND '.join(conditions) or 'TRUE'}"


def column(rng, tables):
    return f"{rng.choice(tables)}.{rng.choice(COLUMNS)}"


def random_query(rng):
    tables = rng.sample(TABLES, rng.choice((1, 2, 2, 3, 3, 4)))
    x, y, source = column(rng, tables), column(rng, tables), source_sql(rng, tables)
    if len(tables) < 3 and rng.random() < 0.4:
        call = rng.choice(
            ("count(*)", f"count({y})", f"sum({y} - 2)", f"min({y})", f"max({y})", f"3 - sum({y})")
        )
        having = rng.choice(("", "", " HAVING count(*) > 1", f" HAVING max({y}) < 3"))
        return rng.choice(
            (f"SELECT {call} {source}{having}", f"SELECT {x}, {call} {source} GROUP BY {x}{having}")
        )
    return f"SELECT {rng.choice(('1', '1', x, x, x, f'{x}, {y}', f'{x} + {y}', f'{x} > 1'))} {source}"


@pytest.mark.parametrize("seed", range(int(3 * float(os.environ.get("CQA_EXAMPLES", "1")))))
def test_rewriting_agrees_with_the_search(engine, seed):
    rng = Random(f"{os.environ.get('CQA_SEED')} {engine.name} {seed}")
    policies = [rng.choice(POLICIES).format(table) for table in TABLES]
    setup = " ".join(
        table_sql(rng, table, enforced=not policy and rng.random() < 0.5)
        for table, policy in zip(TABLES, policies, strict=True)
    )
    constraints, prefer = "; ".join(filter(None, policies)), rng.choice((None, None, None, "cardinality"))
    answered = 0
    with engine.database(setup) as database:
        con = database.connect(constraints, prefer=prefer, backend="enumerate")
        while answered < 12 * engine.example_share:
            query, semantics = random_query(rng), rng.choice(("certain", "certain", "marked"))
            try:
                statement = con.using(semantics=semantics).rewrite(query)
            except cqa.NotSupportedError:
                continue
            expected = con.using(semantics=semantics).execute(query).fetchall()
            assert Counter(database.rows(statement)) == Counter(expected), (setup, constraints, prefer, query)
            answered += 1


@pytest.mark.parametrize("seed", range(int(3 * float(os.environ.get("CQA_EXAMPLES", "1")))))
def test_chains_of_lookups_with_pruned_blocks(engine, seed, monkeypatch):
    monkeypatch.setattr(pruning, "LARGE_BLOCK", 0)
    rng = Random(f"{os.environ.get('CQA_SEED')} {engine.name} {seed}")
    with engine.database(" ".join(table_sql(rng, table, enforced=False) for table in "rst")) as database:
        constraints = f"KEY r (a); KEY s (a); {rng.choice(('KEY', 'UNIQUE'))} t (a)"
        for selected in ("t.b", "s.c, t.c", "r.c, t.a, t.b"):
            query = f"SELECT {selected} FROM r JOIN s ON r.b = s.a JOIN t ON {rng.choice('rs')}.c = t.a"
            expected = database.connect(constraints, backend="enumerate").execute(query).fetchall()
            cursor = database.connect(constraints).execute(query)
            assert Counter(cursor.fetchall()) == Counter(expected), (constraints, query)
            assert any("_restricted" in (step.sql or "") for step in cursor.report.steps)
