"""Plans written out by hand, whose days can be worked out on paper."""

from dataclasses import replace

import numpy as np
import pytest

from evcsp_solver.instance import Location, VehicleType
from evcsp_solver.plan import Duty, DutyEvent, Plan, Task, TaskEvent
from evcsp_solver.simulation import Days, Replay
from tests.solver.towns import MIN, at, depot, town, with_crew, with_place

YARD, HUB, FAR = range(3)
PLACES = (depot("yard"), Location("hub", relief=True, charger_kw=120.0, plugs=1), Location("far", relief=True))
DIESEL = VehicleType("diesel")
ELECTRIC = VehicleType("e", battery_kwh=100.0, soc_min=0.2, kwh_per_km=1.0, charge_curve=((0.6, 300.0), (1.0, 60.0)))


def trip(instance, number, *kwh):
    trips = instance.trips
    ends = (int(column[number]) for column in (trips.origin, trips.destination, trips.start_s, trips.end_s))
    return TaskEvent("trip", *ends, trips.km[number], *(kwh or (None, None)), number)


def stand(kind, start, end, *kwh, place=HUB):
    return TaskEvent(kind, place, place, at(start), at(end), 0.0, *kwh)


def task(*events):
    return Task(YARD, 0, events, 0.0)


def duty(place, start, *steps):
    """Each step is (kind, to, until, task)."""
    events = []
    for kind, to, until, *bus in steps:
        events.append(DutyEvent(kind, place, to, at(start), at(until), *bus))
        place, start = to, until
    return Duty(0, tuple(events), 0.0)


def played(instance, plan, *extra_min, **options):
    return Replay(instance, plan, **options).play(Days(("day",), MIN * np.array([extra_min])))


def late_min(actual):
    return (actual.late_s[0] / MIN).tolist()


def causes(actual):
    return [(*row[:3], row[3] / MIN) for row in zip(*(column.tolist() for column in actual.passed), strict=True)]


def test_a_stand_absorbs_delay_a_deadhead_does_not_and_nothing_leaves_early():
    rows = [(YARD, "8:00", HUB, "9:00", 9), (FAR, "9:15", HUB, "10:00", 9), (HUB, "10:02", YARD, "11:00", 9)]
    instance = town(PLACES, rows, [DIESEL])
    empty = TaskEvent("deadhead", HUB, FAR, at("9:05"), at("9:15"), 5.0)
    first, second, third = (trip(instance, number) for number in range(3))
    plan = Plan((task(first, stand("wait", "9:00", "9:05"), empty, second, stand("wait", "10:00", "10:02"), third),))
    assert late_min(played(instance, plan, 5, 0, 99)) == [0, 0, 0]
    assert late_min(played(instance, plan, 12, 1, 0)) == [0, 7, 6]
    assert causes(played(instance, plan, 12, 1, 0)) == [(0, 1, False, 5), (1, 2, False, 2)]
    assert late_min(played(instance, plan, 12, -4, 0)) == [0, 7, 1]
    assert late_min(played(instance, plan, -9, 3, 0)) == [0, 0, 1]


def test_a_driver_carries_delay_to_another_bus_through_a_travel_and_a_break():
    instance = town(PLACES, [(YARD, "8:00", HUB, "9:00", 9), (FAR, "9:30", YARD, "10:00", 9)], [DIESEL])
    instance = with_crew(instance, break_s=15 * MIN)
    steps = ("drive", HUB, "9:00", 0), ("travel", FAR, "9:10"), ("break", FAR, "9:30"), ("drive", YARD, "10:00", 1)
    plan = Plan((task(trip(instance, 0)), task(trip(instance, 1))), (duty(YARD, "8:00", *steps),))
    assert not played(instance, plan, 5, 0).violated.any()
    actual = played(instance, plan, 6, 0)
    assert (late_min(actual), list(actual.breaches[0])) == ([0, 0], ["break_min"])
    actual = played(instance, plan, 23, 4)
    assert (late_min(actual), causes(actual), actual.overrun_s[0, 0]) == ([0, 3], [(0, 1, True, 20)], 7 * MIN)


def test_a_closing_break_is_taken_in_full():
    instance = with_crew(town(PLACES, [(YARD, "8:00", YARD, "9:00", 9)], [DIESEL]), break_s=15 * MIN)
    steps = ("drive", YARD, "9:00", 0), ("break", YARD, "9:15"), ("sign_off", YARD, "9:20")
    actual = played(instance, Plan((task(trip(instance, 0)),), (duty(YARD, "8:00", *steps),)), 10)
    assert (actual.breaches, actual.overrun_s[0, 0]) == ([{}], 10 * MIN)


@pytest.fixture
def relieved_on_the_way():
    """Trip 1 passes the hub halfway, where the driver of trip 0 takes it over."""
    rows = [(YARD, "8:00", HUB, "8:55", 9), (YARD, "8:30", FAR, "9:30", 9), (FAR, "9:30", YARD, "10:00", 9)]
    instance = town(PLACES, rows, [DIESEL])
    relief = duty(YARD, "8:00", ("drive", HUB, "8:55", 0), ("wait", HUB, "9:00"), ("drive", YARD, "10:00", 1))
    tasks = task(trip(instance, 0)), task(trip(instance, 1), trip(instance, 2))
    return instance, Plan(tasks, (relief, duty(YARD, "8:30", ("drive", HUB, "9:00", 1))))


def test_a_relief_on_the_way_gets_its_share_of_the_delay_and_can_hold_the_bus(relieved_on_the_way):
    instance, plan = relieved_on_the_way
    actual = played(instance, plan, 0, 10, 0)
    assert (late_min(actual), actual.overrun_s[0].tolist()) == ([0, 0, 10], [10 * MIN, 5 * MIN])
    assert late_min(played(instance, plan, 10, 10, 0)) == [0, 0, 10]
    assert late_min(played(instance, plan, 13, 10, 0)) == [0, 0, 13]


def test_a_relief_who_comes_late_leaves_the_bus_unattended(relieved_on_the_way):
    instance, plan = relieved_on_the_way
    attended = with_crew(instance, attended=True)
    assert played(attended, plan, 10, 10, 0).breaches == played(instance, plan, 11, 10, 0).breaches == [{}, {}]
    assert list(map(list, played(attended, plan, 11, 10, 0).breaches)) == [["attended"], []]


def test_a_rider_is_as_late_as_the_bus_which_does_not_wait():
    rows = [(YARD, "8:00", HUB, "9:00", 9), (HUB, "9:05", FAR, "9:25", 9), (FAR, "9:27", YARD, "10:00", 9)]
    instance = town(PLACES, rows, [DIESEL])
    steps = ("drive", HUB, "9:00", 0), ("wait", HUB, "9:05"), ("travel", FAR, "9:25", 1), ("wait", FAR, "9:27")
    rider = duty(YARD, "8:00", *steps, ("drive", YARD, "10:00", 2))
    plan = Plan(tuple(task(trip(instance, n)) for n in range(3)), (rider, duty(HUB, "9:05", ("drive", FAR, "9:25", 1))))
    actual = played(instance, plan, 5, 8, 0)
    assert (late_min(actual), causes(actual)) == ([0, 0, 6], [(1, 2, True, 2)])
    actual = played(instance, plan, 9, 8, 0)
    assert (late_min(actual), causes(actual)) == ([0, 0, 2], [(0, 2, True, 7)])


@pytest.fixture
def one_plug():
    """Two buses charge in turn from 40 to 70 kWh: 10 minutes at 120 kW, then 10 at 60 kW. Each then needs 45 kWh."""
    rows = [(YARD, "8:00", HUB, "9:00", 60), (HUB, "9:40", YARD, "10:30", 45)] * 2
    instance = town(PLACES, rows, [ELECTRIC])
    early = stand("charge", "9:00", "9:20", 40.0, 70.0), stand("wait", "9:20", "9:40", 70.0, 70.0)
    late = stand("wait", "9:00", "9:20", 40.0, 40.0), stand("charge", "9:20", "9:40", 40.0, 70.0)
    buses = (
        (trip(instance, n, 100.0, 40.0), *rest, trip(instance, n + 1, 70.0, 25.0))
        for n, rest in ((0, early), (2, late))
    )
    return instance, Plan(tuple(task(*events) for events in buses))


@pytest.mark.parametrize(
    ("first", "second", "lowest_kwh", "queued_min", "stranded"),
    [
        (0, 25, [25, 20], [0, 0], [False, False]),
        (0, 26, [25, 19], [0, 0], [False, True]),
        (0, 35, [25, 5], [0, 0], [False, True]),
        (0, 50, [25, -5], [0, 0], [False, True]),
        (4, 0, [25, 21], [0, 4], [False, False]),
        (21, 0, [-5, 25], [19, 0], [True, False]),
    ],
)
def test_a_late_bus_charges_on_in_its_stand_and_others_queue(one_plug, first, second, lowest_kwh, queued_min, stranded):
    actual = played(*one_plug, first, 0, second, 0)
    assert actual.lowest_kwh[0] == pytest.approx(lowest_kwh)
    assert (actual.queued_s[0] / MIN).tolist() == queued_min
    assert actual.stranded[0].tolist() == stranded
    assert late_min(actual) == [0, 0, 0, max(second - 40, 0)]


@pytest.mark.parametrize(("grid_kw", "queued_min"), [(None, 0), (240.0, 0), (239.0, 4)])
def test_the_grid_limits_the_plugs(one_plug, grid_kw, queued_min):
    instance, plan = one_plug
    assert (
        played(with_place(instance, HUB, plugs=2, grid_kw=grid_kw), plan, 4, 0, 0, 0).queued_s.sum() == queued_min * MIN
    )


def test_a_replanned_day_keeps_its_expected_times_and_its_reading():
    instance = town(PLACES, [(YARD, "8:00", HUB, "9:00", 10), (HUB, "9:00", YARD, "10:00", 10)], [ELECTRIC])
    slow = replace(trip(instance, 0, 100.0, 90.0), end_s=at("9:05"))
    held = replace(trip(instance, 1, 25.0, 15.0), start_s=at("9:05"), end_s=at("10:05"), measured=True)
    plan = Plan((task(slow, held),))
    assert (
        late_min(played(instance, plan, 0, 0)) == late_min(played(instance, plan, 2, 0, from_timetable=True)) == [0, 5]
    )
    assert (
        late_min(played(instance, plan, 2, 0)) == late_min(played(instance, plan, 7, 0, from_timetable=True)) == [0, 7]
    )
    assert played(instance, plan, 0, 0).lowest_kwh[0] == pytest.approx([15])


def test_drivers_who_swap_buses_on_trips_of_no_time_do_not_wait_for_ever():
    instance = town(PLACES, [(HUB, "9:00", HUB, "9:00", 0)] * 4, [DIESEL])
    tasks = task(trip(instance, 0), trip(instance, 1)), task(trip(instance, 2), trip(instance, 3))
    swaps = [duty(HUB, "9:00", ("drive", HUB, "9:00", bus), ("drive", HUB, "9:00", 1 - bus)) for bus in (0, 1)]
    assert late_min(played(instance, Plan(tasks, tuple(swaps)), 0, 0, 0, 0)) == [0] * 4
