"""Aggregates as tight ranges."""

from random import Random

import pytest

from cqa.answers.ranges import by_lineage, in_sql, witnesses
from tests.oracle.random_queries import RANGES, join_range
from tests.oracle.random_scenarios import WITH_AMOUNT, keyed_scenario, mixed_scenario
from tests.random.harness import random_answers, verify


def test_ranges_under_keys(engine, explore, backend):
    def example(rng):
        scenario = keyed_scenario(rng, WITH_AMOUNT)
        verify(engine, scenario, random_answers(rng, scenario, RANGES), backend=backend)

    explore(example, times=3)


def test_ranges_under_any_constraints(engine, explore, backend):
    def example(rng):
        scenario = mixed_scenario(rng, WITH_AMOUNT)
        verify(engine, scenario, random_answers(rng, scenario, RANGES), backend=backend)

    explore(example, times=9)


@pytest.mark.parametrize("few_outcomes", [0, 32])
def test_only_the_tangle_of_a_group_goes_to_the_prover(engine, explore, monkeypatch, few_outcomes):
    monkeypatch.setattr(in_sql, "MANY_PARTS", 0)
    monkeypatch.setattr(witnesses, "MANY_ROWS", 0)
    monkeypatch.setattr(by_lineage, "_FEW_OUTCOMES", few_outcomes)

    def example(rng):
        scenario = rng.choice((keyed_scenario, mixed_scenario))(rng, WITH_AMOUNT)
        verify(engine, scenario, random_answers(rng, scenario, (*RANGES, *[join_range] * 6), count=3))

    explore(example, times=5)


def test_large_groups_of_a_join(database):
    """Each order is a problem of its own, so the bounds are sums of those of the orders."""
    rng = Random(0)
    orders = {n: rng.sample("xyz", rng.choice((1, 1, 1, 2))) for n in range(200)}
    lines = {(n, m): rng.sample(range(-9, 30), rng.choice((1, 1, 2))) for n in orders for m in range(2)}
    values = ", ".join(f"({n}, '{region}')" for n, regions in orders.items() for region in regions)
    database.run(f"CREATE TABLE o (id INT, region VARCHAR(1)); INSERT INTO o VALUES {values}")
    values = ", ".join(f"({n}, {m}, {amount})" for (n, m), amounts in lines.items() for amount in amounts)
    database.run(f"CREATE TABLE l (id INT, line INT, amount INT); INSERT INTO l VALUES {values}")

    def bound(region, pick):
        totals = {n: pick(lines[n, 0]) + pick(lines[n, 1]) for n in orders}
        return sum(pick(totals[n] * (own == region) for own in regions) for n, regions in orders.items())

    query = "SELECT region, sum(amount) FROM o JOIN l USING (id) GROUP BY region"
    cursor = database.connect("KEY o (id); KEY l (id, line)").execute(query)
    assert sorted(cursor.fetchall()) == [(r, bound(r, min), bound(r, max)) for r in "xyz"]
    assert "parts of the hard groups" in [step.stage for step in cursor.report.steps]
