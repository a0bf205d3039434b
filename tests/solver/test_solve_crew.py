"""The `crew` method keeps the agency's blocks, and cuts one only where it cannot be driven."""

import random

import pytest

from evcsp_solver.bus.blocks import fewest_parts
from evcsp_solver.instance import Location
from evcsp_solver.problem import Problem
from tests.solver.all_tasks import all_tasks, trips_of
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


def fewest_parts_by_brute_force(instance):
    """Of the one block, which holds every trip. The trips are in order of time."""
    drivable = {tuple(trips_of(task)) for task in all_tasks(instance)}
    fewest = [0]
    for stop in range(1, len(instance.trips) + 1):
        counts = (fewest[first] + 1 for first in range(stop) if tuple(range(first, stop)) in drivable)
        fewest.append(min(counts))
    return fewest[-1]


def one_long_block(seed, count):
    """Shuttles that drain the battery, with a charger that a few of the stands leave time to go to."""
    dice, trips, now = random.Random(seed), [], 5 * 60
    for number in range(count):
        start, now = now, now + 20 + dice.choice([2, 2, 2, 30, 45])
        times = [f"{minute // 60}:{minute % 60}" for minute in (start, start + 20)]
        trips.append((1 + number % 2, times[0], 2 - number % 2, times[1], dice.randint(15, 45)))
    places = [depot("depot", charger_kw=100.0), Location("north", relief=True), Location("south", relief=True)]
    return with_trips(town(places, trips, [ELECTRIC]), block=[0] * count)


@pytest.mark.parametrize("seed", range(6))
def test_the_parts_of_a_block_are_as_few_as_brute_force_finds(seed):
    instance = one_long_block(seed, 6)
    assert len(fewest_parts(Problem(instance, keep_blocks=True))) == fewest_parts_by_brute_force(instance) > 1


@pytest.mark.parametrize("seed", range(4))
def test_the_plan_cuts_a_long_block_no_more_often_than_it_must(seed):
    instance = one_long_block(seed, 30)
    ((_, parts),) = solved(instance, "crew", rounds=0).cut_blocks
    assert parts <= len(fewest_parts(Problem(instance, keep_blocks=True)))


def test_a_block_is_cut_where_no_driver_could_last_from_one_relief_to_the_next():
    trips = [(1, f"{hour}:00", 1, f"{hour}:58", 5) for hour in range(6, 15)]
    instance = town([depot("depot"), Location("hub")], trips, [DIESEL])
    plan = solved(with_trips(with_crew(instance, max_stretch_s=4 * HOUR), block=[0] * 9), "crew")
    assert (plan.cut_blocks, plan.unserved) == (((0, 3),), ())
