"""Keys and foreign keys that the database enforces, beside constraints that it does not."""

import pytest

from tests.oracle.random_queries import ASSORTED, JOINS, NEGATION, filtered_chain, rows_with_parents
from tests.oracle.random_scenarios import enforced_scenario
from tests.random.harness import random_answers, verify
from tests.random.probes import RepairCount, Repairs

SHAPES = (*JOINS, *ASSORTED, *NEGATION, filtered_chain, rows_with_parents)


@pytest.fixture(autouse=True)
def enforcing(engine):
    if engine.name == "spark":
        pytest.skip("Spark enforces no constraints")


def test_answers_and_repairs(engine, explore, keeping_index):
    def example(rng):
        scenario = enforced_scenario(rng)
        verify(engine, scenario, [*random_answers(rng, scenario, SHAPES, count=4), RepairCount(), Repairs()])

    explore(example, times=10)


@pytest.mark.parametrize(
    ("constraints", "query", "rows", "indexed"),
    [
        ("KEY r (a)", "SELECT b FROM s", [(5,), (6,)], []),
        ("KEY r (a)", "SELECT a, b FROM r WHERE a = 2", [(2, 3)], ["index of the blocks touched in r"]),
        ("KEY s (b)", "SELECT a FROM r WHERE b > 1", [(2,)], ["repairs of each component"]),
    ],
)
def test_a_foreign_key_ties_tables_only_if_a_repair_can_break_it(database, constraints, query, rows, indexed):
    database.run("CREATE TABLE s (a INT PRIMARY KEY, b INT); INSERT INTO s VALUES (1, 5), (2, 5), (3, 6)")
    database.run("CREATE TABLE r (a INT, b INT REFERENCES s (a))")
    database.run("INSERT INTO r VALUES " + ", ".join(f"({a}, 1)" for a in [1, 1, *range(10, 20)]))
    database.run("INSERT INTO r VALUES (1, 2), (2, 3)")
    cursor = database.connect(constraints).execute(query)
    assert sorted(cursor.fetchall()) == rows
    assert [s.stage for s in cursor.report.steps if s.stage.startswith(("index of", "repairs"))] == indexed
