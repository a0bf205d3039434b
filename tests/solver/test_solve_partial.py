"""Trips that cannot be served are left out with the limit at fault, and all the others are planned."""

import re

import pytest

from evcsp_solver.instance import Location
from tests.solver.brute_force import best_plan
from tests.solver.fleet_features import DIESEL, ELECTRIC, NEAR, shuttle
from tests.solver.solved import CENT, solved
from tests.solver.towns import HOUR, depot, town, with_bus, with_crew, with_run, with_trips

METHODS = ["vehicles", "sequential", "integrated"]
PLACES = [depot("depot"), Location("hub", relief=True), Location("island")]
TRIPS = [(1, "6:00", 1, "7:00", 20), (1, "7:10", 1, "8:00", 20)]


def with_third(*trip):
    return town(PLACES, [*TRIPS, trip], [ELECTRIC])


def cut_off(instance):
    return with_run(with_run(instance, 0, 2), 1, 2)


LONG = with_third(1, "12:00", 1, "18:00", 40)
NO_BUS = {
    "batter|kWh": with_third(1, "12:00", 1, "13:00", 95),
    "deadhead|reach": cut_off(with_third(2, "12:00", 1, "13:00", 20)),
    "type": with_trips(LONG, allowed_types=[[True], [True], [False]]),
    "depot": with_trips(LONG, allowed_depots=[[True, False, False]] * 2 + [[False] * 3]),
}
NO_DRIVER = {
    "stretch": with_crew(LONG, max_stretch_s=4 * HOUR),
    "length": with_crew(LONG, max_length_s=5 * HOUR),
}
CASES = [(words, method) for words in NO_BUS for method in METHODS]
CASES += [(words, method) for words in NO_DRIVER for method in METHODS[1:]]


@pytest.mark.parametrize(("words", "method"), CASES)
def test_an_unservable_trip_gets_its_reason(words, method):
    instance = (NO_BUS | NO_DRIVER)[words]
    plan = solved(instance, method)
    assert [left.trip for left in plan.unserved] == [2]
    assert re.search(words, plan.unserved[0].reason)
    assert plan.buses_lacking == 0
    rest = best_plan(town(PLACES, TRIPS, [ELECTRIC], instance.crew), method != "vehicles")
    assert plan.total_cost == pytest.approx(rest.total_cost, abs=CENT)
    assert plan.lower_bound <= rest.total_cost + CENT


@pytest.mark.parametrize("method", METHODS)
def test_a_trip_that_only_another_trip_leads_to_is_served(method):
    instance = cut_off(town(PLACES, [(1, "6:00", 2, "7:00", 20), (2, "7:10", 1, "8:00", 20)], [ELECTRIC]))
    assert solved(instance, method).unserved == ()


@pytest.mark.parametrize("method", METHODS)
def test_a_day_with_no_servable_trip_gives_an_empty_plan(method):
    plan = solved(shuttle(200), method)
    assert (plan.tasks, plan.duties, len(plan.unserved)) == ((), (), 2)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("owned", [0, 1, 3, 4])
def test_a_fleet_too_small_does_what_it_can_and_says_how_many_buses_it_lacks(owned, method):
    plan = solved(with_bus(shuttle(40, (DIESEL,), at_once=4), available={NEAR: owned}), method)
    assert (len(plan.tasks), plan.buses_lacking, len(plan.unserved)) == (owned, 4 - owned, 2 * (4 - owned))
    assert all(re.search("available|fleet", left.reason) for left in plan.unserved)
