"""Whatever the mix of features, every method gives a plan that the checker accepts."""

import numpy as np
import pytest

from evcsp_solver.options import Options
from evcsp_solver.solve import solve
from tests.solver.random_instances import small_instance, tiny_instance
from tests.solver.solved import CENT, assert_legal, solved
from tests.solver.towns import with_trips

METHODS = ["vehicles", "sequential", "integrated", "crew"]


def with_blocks(instance, seed):
    """Blocks drawn at random: many cannot be driven as they stand, and some trips have none."""
    count = len(instance.trips)
    return with_trips(instance, block=np.random.default_rng(seed).integers(-1, count // 3 + 1, count))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(12))
def test_a_random_day_gets_a_legal_plan(seed, method):
    plan = solved(with_blocks(small_instance(seed), seed), method, rounds=seed % 2)
    assert plan.tasks
    assert (plan.start_cost is not None) == (method == "integrated")


@pytest.mark.parametrize("seed", range(100, 130))
def test_a_tiny_random_day_gets_a_legal_plan_by_every_method(seed):
    instance = with_blocks(tiny_instance(seed, trips=1 + seed % 7), seed)
    for method in METHODS:
        assert_legal(instance, solve(instance, Options(method, rounds=0)), method)


@pytest.mark.parametrize("seed", range(4))
def test_integrated_is_no_worse_than_the_plan_that_it_began_with(seed):
    plan = solved(small_instance(seed, available=False, duty_mix=False), "integrated", rounds=1)
    assert plan.total_cost <= plan.start_cost + CENT
