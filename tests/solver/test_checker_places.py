"""The checker on where drivers may change, rest, travel and sign on, and on the limits of a type."""

from dataclasses import replace

import numpy as np
import pytest

from evcsp_solver.check import check_plan
from evcsp_solver.check.costs import drive_s
from evcsp_solver.check.duties import duty_breaches
from evcsp_solver.plan import DutyEvent
from tests.solver.legal_day import DEPOT, HUB, LOOP, PARK, PLAN, TOWN, duty
from tests.solver.test_checker import rules, spliced, straight, with_task
from tests.solver.towns import MIN, at, with_crew, with_place, with_trips


def with_travel(takes_s):
    table = np.full((4, 4), -1)
    table[PARK, DEPOT] = takes_s
    return replace(with_crew(TOWN, travel_factor=1.0), travel_s=table)


LIMITS = [
    ("break_room", lambda x: with_place(TOWN, PARK, break_room=not x)),
    ("travel", lambda x: with_travel(10 * MIN + x)),
    ("attended", lambda x: with_crew(TOWN, attended=bool(x))),
    ("max_spread", lambda x: straight(max_spread_s=245 * MIN - x)),
    ("max_work", lambda x: straight(max_work_s=215 * MIN - x)),
    ("min_pieces", lambda x: straight(min_pieces=2 + x)),
    ("max_pieces", lambda x: straight(max_pieces=2 - x)),
    ("type_break", lambda x: straight(longest_break_s=28 * MIN + x)),
    ("min_share", lambda x: straight(min_share=0.5 + x / 100)),
    ("max_count", lambda x: straight(max_count=1 - x)),
]


@pytest.mark.parametrize(("rule", "limited"), LIMITS, ids=[rule for rule, _ in LIMITS])
def test_a_limit_may_be_met_but_not_passed(rule, limited):
    assert rules(limited(0)) == set()
    assert rules(limited(1)) == {rule}


def test_an_attended_bus_may_be_left_only_in_a_depot():
    breaches = check_plan(with_crew(with_place(TOWN, HUB, depot=True), attended=True), PLAN, with_crew=True)
    assert [(str(breach), breach.by_s) for breach in breaches] == [
        ("Task 1 stands without a driver at park from 09:30 for 30 min, outside a depot.", 30 * MIN)
    ]


def test_a_duty_may_have_to_end_where_it_began_or_keep_to_its_depot():
    two_bases = with_place(TOWN, PARK, crew_base=True, depot=True)
    ends_away = duty(0, 0, "5:40", ("sign_on", DEPOT, "5:50"), ("drive", PARK, "9:30", 0), ("sign_off", PARK, "9:30"))

    def broken(duty, plan=PLAN, **options):
        return {b.rule for b in duty_breaches(with_crew(two_bases, **options), "", duty, plan.tasks)} - {"cost"}

    assert broken(ends_away) == set()
    assert broken(ends_away, same_base=True) == {"same_base"}
    assert broken(ends_away, tied_to_depot=True) == {"tied_to_depot"}
    assert broken(PLAN.duties[1], same_base=True, tied_to_depot=True) == set()
    assert broken(PLAN.duties[1], with_task(2, depot=PARK), tied_to_depot=True) == {"tied_to_depot"}


def relieved_at(clock, place=PARK):
    """The first driver leaves the first trip, and a third drives it on."""
    first = duty(0, 0, "5:40", ("sign_on", DEPOT, "5:50"), ("drive", place, clock, 0))
    rest = DutyEvent("drive", place, HUB, at(clock), at("8:00"), 0), *PLAN.duties[0].events[2:]
    return replace(PLAN, duties=(first, PLAN.duties[1], replace(first, events=rest)))


@pytest.mark.parametrize(
    ("plan", "broken"),
    [(relieved_at("6:20"), set()), (relieved_at("6:21"), {"no_driver"}), (relieved_at("6:20", HUB), {"relief_place"})],
)
def test_drivers_change_in_mid_trip_only_at_its_reliefs(plan, broken):
    passing = with_place(with_trips(TOWN, reliefs=[(0, PARK, at("6:20"))]), PARK, relief_s=5 * MIN)
    assert rules(passing, plan) - {"sign_on", "sign_off", "cost"} == broken
    assert "no_driver" in rules(TOWN, plan)


def test_driving_counts_the_part_of_a_trip_that_is_driven():
    assert [drive_s(duty, PLAN.tasks) // MIN for duty in relieved_at("6:20").duties] == [30, 270, 150]


def riding(boards="10:00", alights="11:10", to=DEPOT, bus=0):
    ride = ("wait", PARK, PARK, "9:30", boards), ("travel", PARK, to, boards, alights, bus)
    return spliced(0, 4, *ride)


@pytest.mark.parametrize(
    ("plan", "is_legal"),
    [
        (riding(), True),
        (riding(alights="11:00", to=HUB), True),
        (riding(boards="9:50"), False),
        (riding(alights="11:05"), False),
        (riding(alights="7:00", to=LOOP), False),
        (riding(bus=1), False),
    ],
)
def test_a_ride_follows_its_bus(plan, is_legal):
    assert ("ride" not in rules(with_crew(TOWN, ride_along=True), plan)) == is_legal
    assert "ride" in rules(TOWN, plan)


def test_a_ride_is_no_driving_and_may_end_in_mid_trip():
    plan, passing = riding(alights="10:30", to=HUB), with_trips(TOWN, reliefs=[(3, HUB, at("10:30"))])
    assert drive_s(plan.duties[0], plan.tasks) == drive_s(PLAN.duties[0], PLAN.tasks)
    assert not {"ride", "two_drivers"} & rules(with_crew(passing, ride_along=True), plan)
    assert "ride" in rules(with_crew(TOWN, ride_along=True), plan)
