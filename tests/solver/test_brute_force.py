"""Brute force is the judge of the solver, so it is itself held to results worked out apart from it."""

import pytest

from evcsp_solver.check import check_plan
from evcsp_solver.instance import Location
from evcsp_solver.rules import BreakNeed
from tests.solver.brute_force import best_plan
from tests.solver.fleet_features import CHARGE_STEP_S, DIESEL, EASY, FEATURES
from tests.solver.towns import HOUR, MIN, depot, town, with_crew


def test_the_best_plan_for_two_trips():
    plan = best_plan(EASY, with_crew=True)
    assert check_plan(EASY, plan, with_crew=True) == []
    assert plan.vehicle_cost == pytest.approx(200 + 0.3 * 90)
    assert plan.crew_cost == pytest.approx(100 + 220)


def test_a_second_driver_takes_over_where_no_break_fits():
    trips = [(1, "6:00", 1, "9:00", 50), (1, "9:05", 1, "12:00", 50)]
    instance = town([depot("depot"), Location("hub", relief=True)], trips, [DIESEL])
    tired = with_crew(instance, max_stretch_s=4 * HOUR, break_s=15 * MIN, break_needs=(BreakNeed(5 * HOUR, 15 * MIN),))
    assert len(best_plan(instance, with_crew=True).duties) == 1
    assert best_plan(tired, with_crew=True).crew_cost == pytest.approx(100 + 200 + 100 + 195)


@pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)
def test_each_fleet_feature_changes_the_best_plan(feature):
    plans = [best_plan(instance, False, CHARGE_STEP_S) for instance in (feature.without, feature.with_it)]
    assert [feature.look_at(plan) for plan in plans] == [feature.before, feature.after]
