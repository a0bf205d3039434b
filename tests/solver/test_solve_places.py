"""Drivers keep their bus where that costs nothing, and more places to change at do no harm."""

from itertools import pairwise

import pytest

from evcsp_solver.instance import Location
from evcsp_solver.rules import BreakNeed
from evcsp_solver.search import methods
from tests.solver.fleet_features import DIESEL, ELECTRIC
from tests.solver.solved import solved
from tests.solver.towns import HOUR, MIN, depot, town, with_crew, with_trips


def shuttles(bus, lines, plugs=None):
    """Each line leaves the hub every hour, 5 minutes after the one before, and is back in 40."""
    starts = [(hour * 60 + 5 * line) for hour in range(6, 20) for line in range(lines)]
    trips = [(1, f"0:{start}", 1, f"0:{start + 40}", 12) for start in starts]
    hub = Location("hub", relief=True, crew_base=True, charger_kw=150.0, plugs=plugs)
    instance = town([depot("depot"), hub, Location("on the way", relief=True)], trips, [bus])
    needs = (BreakNeed(4 * HOUR, 30 * MIN, 20 * MIN),)
    return with_crew(instance, break_s=15 * MIN, break_max_s=HOUR, wait_max_s=30 * MIN, break_needs=needs)


def changes_of_bus(plan):
    buses = ([event.task for event in duty.events if event.kind == "drive"] for duty in plan.duties)
    return sum(before != after for each in buses for before, after in pairwise(each))


@pytest.mark.parametrize(("bus", "plugs"), [(DIESEL, None), (ELECTRIC, None), (ELECTRIC, 2)])
def test_among_plans_of_equal_cost_drivers_keep_their_bus(bus, plugs, monkeypatch):
    instance = shuttles(bus, 4, plugs)
    tidy = solved(instance, "sequential", rounds=0)
    monkeypatch.setattr(methods, "fewer_changes_of_bus", lambda schedule, *_: schedule)
    rough = solved(instance, "sequential", rounds=0)
    assert tidy.total_cost <= rough.total_cost + 1e-4
    assert changes_of_bus(tidy) < changes_of_bus(rough)
    assert bus is not DIESEL or changes_of_bus(tidy) == 0


def test_no_driver_is_stranded_at_a_relief_in_mid_trip():
    instance = with_crew(shuttles(DIESEL, 6), travel=False)
    reliefs = [(trip, 2, start_s + 17 * MIN) for trip, start_s in enumerate(instance.trips.start_s.tolist())]
    plan = solved(with_trips(instance, reliefs=reliefs), "sequential", rounds=0)
    assert (len(plan.tasks), plan.unserved) == (len(solved(instance, "sequential", rounds=0).tasks), ())
