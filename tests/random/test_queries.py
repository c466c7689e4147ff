"""Joins, unions, derived tables, CTEs and views, and the queries that have to run on each repair."""

from tests.oracle.random_queries import ASSORTED, JOINS, PER_REPAIR, key_lookup, rows_with_parents, with_views
from tests.oracle.random_scenarios import denial_scenario, keyed_scenario, mixed_scenario
from tests.random.harness import random_answers, random_query, verify
from tests.random.probes import Answers


def test_joins_and_unions(engine, explore, backend):
    def example(rng):
        scenario = mixed_scenario(rng)
        verify(engine, scenario, random_answers(rng, scenario, JOINS), backend=backend)

    explore(example, times=8)


def test_queries_that_select_a_key(engine, explore, keeping_index):
    def example(rng):
        scenario = rng.choice([keyed_scenario, mixed_scenario])(rng)
        probes = [Answers(random_query(rng, scenario, [rows_with_parents]), "certain") for _ in range(4)]
        verify(engine, scenario, probes, backend=rng.choice(["auto", "enumerate"]))

    explore(example, times=10)


def test_views(engine, explore, backend):
    def example(rng):
        scenario = with_views(rng, mixed_scenario(rng))
        verify(engine, scenario, random_answers(rng, scenario, JOINS + ASSORTED), backend=backend)

    explore(example, times=3)


def test_windows_recursion_and_inner_limits_or_aggregates(engine, explore, backend):
    def example(rng):
        scenario = mixed_scenario(rng)
        verify(engine, scenario, random_answers(rng, scenario, PER_REPAIR), backend=backend)

    explore(example, times=4)


def test_scalar_subquery_that_is_single_valued_only_in_repairs(engine, explore, backend):
    def example(rng):
        scenario = keyed_scenario(rng, keys=[("a",)])
        verify(engine, scenario, random_answers(rng, scenario, [key_lookup], count=3), backend=backend)

    explore(example, times=2)


def test_incremental_enumerator(engine, explore):
    def example(rng):
        scenario = denial_scenario(rng)
        probes = random_answers(rng, scenario, ASSORTED)
        verify(engine, scenario, probes, backend="enumerate", algorithm="incremental")

    explore(example, times=4)
