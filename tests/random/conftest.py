"""CQA_EXAMPLES multiplies the number of random examples, and CQA_SEED chooses other ones."""

import math
import os
from random import Random

import pytest
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st

from cqa_duckdb import sources
from cqa_duckdb.adapter import DuckAdapter


@pytest.fixture(params=["auto", "enumerate", "clingo"])
def backend(request):
    return request.param


@pytest.fixture
def keeping_index(monkeypatch):
    """Have DuckDB keep its index on a borrowed connection, as on a file. The test must not write."""

    def adapter(connection, **options):
        return DuckAdapter(connection, **options | {"private": True})

    monkeypatch.setattr(sources, "DuckAdapter", adapter)


@pytest.fixture
def explore(request, engine):
    """`explore(example, times)` calls `example` with that many seeded `random.Random`s.

    Hypothesis supplies only the seeds. Left to draw each choice, it would spend these few examples on the
    smallest scenarios, and hundreds of engine calls on shrinking; `verify` shrinks a failure itself.
    """
    label = f"{os.environ.get('CQA_SEED', '0')} {request.node.name}"
    scale = float(os.environ.get("CQA_EXAMPLES", "1")) * engine.example_share

    def run(example, times):
        @seed(label)
        @settings(
            max_examples=math.ceil(times * scale),
            deadline=None,
            database=None,
            phases=[Phase.generate],
            report_multiple_bugs=False,
            suppress_health_check=list(HealthCheck),
        )
        @given(st.binary(min_size=16, max_size=16))
        def holds(entropy):
            example(Random(label.encode() + entropy))

        holds()

    return run
