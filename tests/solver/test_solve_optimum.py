"""On tiny instances the solver finds what brute force finds, and its bound holds."""

import pytest

from tests.solver.brute_force import best_duties, best_plan
from tests.solver.fleet_features import CHARGE_STEP_S, FEATURES
from tests.solver.random_instances import FLAT_OUT, tiny_instance
from tests.solver.solved import CENT, assert_as_good_as, solved

# Seeds are left out only where no plan serves every trip, or brute force takes too long.
VEHICLE_SEEDS = [0, 3, 5, 6, 7, 9, 10, 11, 12, 13, 16, 17, 18, 19, 20, 21, 22, 23, 25, 27, 28, 29, 31]
CREW_SEEDS = [0, 2, 3, 5, 6, 7, 9, 15, 18, 20, 22, 23, 24, 26, 27, 28, 29, 32, 37, 38, 39]
CHARGING_SEEDS = range(12)


@pytest.mark.parametrize("seed", VEHICLE_SEEDS)
def test_vehicles_reaches_the_optimum(seed):
    instance = tiny_instance(seed, trips=6, **FLAT_OUT)
    assert_as_good_as(solved(instance, "vehicles"), best_plan(instance, with_crew=False))


@pytest.mark.parametrize("seed", CREW_SEEDS)
def test_integrated_reaches_the_optimum(seed):
    instance = tiny_instance(seed, **FLAT_OUT)
    assert_as_good_as(solved(instance, "integrated"), best_plan(instance, with_crew=True))


def beyond_the_search(seed, needs):
    """See "Limits of the search" in docs/solver.md."""
    return pytest.param(seed, marks=pytest.mark.xfail(strict=True, reason=f"the best plan needs {needs}"))


@pytest.mark.parametrize("seed", [288, 564, beyond_the_search(480, "a stay on each side of a travel")])
def test_an_awkward_day_that_has_a_complete_plan_gets_one(seed):
    instance = tiny_instance(seed, trips=2)
    assert best_plan(instance, True, 2 * CHARGE_STEP_S) is not None
    assert solved(instance, "integrated").unserved == ()


@pytest.mark.parametrize("seed", [*CREW_SEEDS[:7], *CREW_SEEDS[8:12], beyond_the_search(15, "a break before a split")])
def test_sequential_finds_the_best_duties_for_its_tasks(seed):
    instance = tiny_instance(seed, **FLAT_OUT)
    plan = solved(instance, "sequential")
    assert plan.unserved == ()
    least = sum(duty.cost for duty in best_duties(instance, plan.tasks))
    assert plan.crew_cost <= least + CENT
    assert plan.lower_bound <= plan.vehicle_cost + least + CENT


@pytest.mark.parametrize("seed", CHARGING_SEEDS)
def test_the_bound_holds_under_prices_and_scarce_plugs(seed):
    instance = tiny_instance(seed, battery=True, chargers=True, tariffs=True, plugs=True)
    plan, best = solved(instance, "vehicles"), best_plan(instance, False, 2 * CHARGE_STEP_S)
    assert plan.unserved == ()
    assert plan.lower_bound <= best.total_cost + CENT


@pytest.mark.parametrize("method", ["vehicles", "integrated"])
@pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)
def test_a_fleet_feature_changes_the_optimum_as_brute_force_says(feature, method):
    for instance in (feature.without, feature.with_it):
        plan, best = solved(instance, method), best_plan(instance, method != "vehicles", CHARGE_STEP_S)
        assert_as_good_as(plan, best)
        assert feature.look_at(plan) == feature.look_at(best)


@pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)
def test_sequential_honours_a_fleet_feature(feature):
    assert feature.look_at(solved(feature.with_it, "sequential")) == feature.after
