"""Under each preset, and each further rule or place option, the solver is held against brute force."""

from dataclasses import replace

import numpy as np
import pytest

from evcsp_solver.bus.connections import through_moves
from evcsp_solver.events import tasks_and_duties
from evcsp_solver.handovers import depends_on_tasks
from evcsp_solver.instance import Location
from evcsp_solver.moves import unpack
from evcsp_solver.problem import Problem
from evcsp_solver.resume import schedule_of
from tests.solver.brute_force import best_duties, best_plan
from tests.solver.crew_features import FEATURES, PRESETS, day_under, tiny_under
from tests.solver.fleet_features import DIESEL
from tests.solver.searched import is_searched
from tests.solver.solved import CENT, assert_legal, solved
from tests.solver.test_solve_random import METHODS, with_blocks
from tests.solver.towns import HOUR, depot, town, with_crew, with_trips

CASES = [(feature, seed) for seed, feature in enumerate(FEATURES)]
SLOW_SEEDS = {14, 16, 25}
"""With every set of tasks to try, their days take brute force a minute or so."""


@pytest.mark.parametrize(("feature", "seed"), CASES)
def test_sequential_finds_the_best_duties_and_its_bound_holds(feature, seed):
    instance = tiny_under(feature, seed)
    plan = solved(instance, "sequential")
    if not plan.tasks:
        assert best_plan(instance, True, only=is_searched) is None
        return
    assert best_duties(instance, plan.tasks, plan.lower_bound - plan.vehicle_cost - CENT) is None
    assert best_duties(instance, plan.tasks, plan.crew_cost - CENT, only=is_searched) is None


@pytest.mark.parametrize(("feature", "seed"), CASES)
def test_integrated_reaches_the_optimum_and_its_bound_holds(feature, seed):
    instance = tiny_under(feature, seed - (seed in SLOW_SEEDS), trips=3)
    plan = solved(instance, "integrated")
    if plan.unserved:
        assert best_plan(instance, True, only=is_searched) is None
        return
    assert best_plan(instance, True, limit=plan.lower_bound - CENT) is None
    # Under a rule on pieces or changes, a part guesses which bus makes a new connection, and may miss the optimum.
    if plan.gap > 1e-6 and not depends_on_tasks(Problem(instance)):
        assert best_plan(instance, True, only=is_searched, limit=plan.total_cost - CENT) is None


@pytest.mark.parametrize(("seed", "preset"), list(enumerate([*PRESETS, *[None] * 6])))
def test_a_random_day_under_a_mix_of_rules_gets_a_legal_plan_that_can_be_resumed(seed, preset):
    method, instance = METHODS[1 + seed % 3], with_blocks(day_under(preset, seed), seed)
    plan = solved(instance, method, rounds=0)
    assert plan.tasks
    assert_resumes(instance, plan, method)


def test_a_ride_just_after_a_trip_of_no_time_is_resumed():
    places = [depot("depot"), Location("north", relief=True), Location("south", relief=True)]
    trips = [(1, "6:00", 2, "7:00", 9), (2, "7:00", 1, "7:00", 1), (2, "6:00", 1, "6:55", 9), (1, "9:00", 0, "9:30", 5)]
    instance = town(places, trips, [replace(DIESEL, cost_per_km=50.0)])
    instance = with_trips(instance, block=[0, 0, 1, 1])
    instance = with_crew(instance, ride_along=True, travel_factor=6.0, max_length_s=3 * HOUR)
    plan = solved(instance, "crew")
    assert any(event.kind == "travel" and event.task is not None for duty in plan.duties for event in duty.events)
    assert_resumes(instance, plan, "crew")


def test_an_attended_bus_is_offered_a_deadhead_between_two_relief_points():
    places = [depot("depot"), Location("north", relief=True), Location("south", relief=True)]
    instance = town(places, [(1, "6:00", 2, "7:00", 9), (1, "8:00", 2, "9:00", 9)], [DIESEL])
    problem, trips = Problem(with_crew(instance, attended=True)), np.arange(2)
    offered = np.column_stack(unpack(problem, through_moves(problem, trips, trips, 3)))
    assert offered.tolist() == [[0, 1, 1]]


def assert_resumes(instance, plan, method):
    tasks, duties = tasks_and_duties(schedule_of(Problem(instance), plan))
    again = replace(plan, tasks=tasks, duties=duties)
    assert_legal(instance, again, method)
    assert again.total_cost == pytest.approx(plan.total_cost)
