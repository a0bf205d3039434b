"""The `crew` method keeps the agency's blocks, and cuts one only where it cannot be driven."""

import pytest

from evcsp_solver.instance import Location
from tests.solver.all_tasks import trips_of
from tests.solver.brute_force import best_duties
from tests.solver.fleet_features import DIESEL, ELECTRIC, FEATURES
from tests.solver.solved import CENT, solved
from tests.solver.towns import HOUR, depot, town, with_crew, with_trips


def day(blocks, bus=DIESEL, km=20):
    """Trips 0 and 1 overlap, and so do 2 and 3."""
    times = [("6:00", "7:30"), ("7:00", "8:30"), ("8:40", "10:00"), ("9:00", "10:30"), ("11:00", "12:00")]
    trips = [(1, start, 1, end, km) for start, end in times]
    instance = town([depot("depot"), Location("hub", relief=True)], trips, [bus])
    return with_trips(with_crew(instance, max_length_s=4 * HOUR), block=blocks)


def is_whole(plan, *block):
    """Whether one bus drives these trips with no other between them."""
    days = [trips_of(task) for task in plan.tasks]
    return any(tuple(trips[at : at + len(block)]) == block for trips in days for at in range(len(trips)))


@pytest.mark.parametrize("blocks", [[0, 1, 1, 0, 2], [0, 1, 0, 1, 2]])
def test_blocks_stay_whole_and_a_bus_may_run_several(blocks):
    instance = day(blocks)
    plan = solved(instance, "crew")
    assert all(is_whole(plan, *(trip for trip in range(5) if blocks[trip] == block)) for block in range(3))
    assert (len(plan.tasks), plan.cut_blocks) == (2, ())
    least = sum(duty.cost for duty in best_duties(instance, plan.tasks))
    assert plan.crew_cost <= least + CENT
    assert plan.lower_bound <= plan.vehicle_cost + least + CENT


def test_a_block_stays_whole_though_that_costs_a_bus():
    plan = solved(day([0, 1, 2, 3, 0]), "crew")
    assert is_whole(plan, 0, 4)
    assert (len(plan.tasks), plan.cut_blocks) == (3, ())


def test_a_block_whose_trips_overlap_is_cut():
    plan = solved(day([0, 0, 1, 2, 2]), "crew")
    assert is_whole(plan, 3, 4)
    assert (plan.cut_blocks, plan.unserved) == (((0, 2),), ())


def test_a_block_too_long_for_the_battery_is_cut_into_the_fewest_parts():
    plan = solved(day([0, 1, 0, 1, 1], ELECTRIC, km=40), "crew")
    assert is_whole(plan, 0, 2)
    assert (len(plan.tasks), plan.cut_blocks, plan.unserved) == (3, ((1, 2),), ())


def test_trips_without_a_block_are_planned_around_the_rest():
    plan = solved(day([0, -1, 0, -1, -1]), "crew")
    assert is_whole(plan, 0, 2)
    assert (len(plan.tasks), plan.unserved) == (2, ())


@pytest.mark.parametrize("feature", FEATURES.values(), ids=FEATURES)
def test_crew_honours_a_fleet_feature(feature):
    instance = with_trips(feature.with_it, block=[trip // 2 for trip in range(len(feature.with_it.trips))])
    assert feature.look_at(solved(instance, "crew")) == feature.after
