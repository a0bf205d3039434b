"""The checker accepts a legal plan, also at each limit, and names the rule for each way of breaking it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from evcsp_solver.check import check_plan
from evcsp_solver.check.costs import task_cost
from evcsp_solver.plan import DutyEvent, Unserved
from evcsp_solver.rules import BreakNeed, Meal, Window
from tests.solver.legal_day import DEPOT, HUB, LOOP, PARK, PLAN, TOWN, duty, task
from tests.solver.towns import HOUR, MIN, at, changed_at, with_bus, with_crew, with_place, with_run, with_trips


def rules(instance=TOWN, plan=PLAN, crewed=True):
    return {breach.rule for breach in check_plan(instance, plan, crewed)}


def straight(**fields):
    return with_crew(TOWN, duty_types=changed_at(TOWN.crew.duty_types, 0, **fields))


def meal(opens_s=8 * HOUR, closes_s=8 * HOUR + 30 * MIN, length_s=28 * MIN, **applies):
    return with_crew(TOWN, meals=(Meal(Window(**applies), opens_s, closes_s, length_s),))


def needs(*need):
    return with_crew(TOWN, break_needs=(BreakNeed(*need),))


# Each gives the town with a limit that the plan just meets when x is 0, and just misses when x is 1.
LIMITS = [
    ("soc_min", lambda x: with_bus(TOWN, soc_min=(94.5 + x / 100) / 200)),
    ("charge_curve", lambda x: with_place(TOWN, HUB, charger_kw=120.0 - x)),
    ("charge_curve", lambda x: with_bus(TOWN, charge_curve=((0.7, 120.0), (1.0, 60.0 - x)))),
    ("min_charge", lambda x: with_bus(TOWN, min_charge_s=20 * MIN + x)),
    ("min_layover", lambda x: replace(TOWN, min_layover_s=10 * MIN + x)),
    ("plugs", lambda x: with_place(TOWN, HUB, plugs=2 - x)),
    ("grid_kw", lambda x: with_place(TOWN, HUB, grid_kw=180.0 - x)),
    ("available", lambda x: with_bus(TOWN, available={DEPOT: 2 - x})),
    ("available", lambda x: with_bus(TOWN, 1, available={} if x else {DEPOT: 1})),
    ("available", lambda x: with_bus(TOWN, available={DEPOT: 2 - x}, rent_per_day=50.0)),
    ("allowed_types", lambda x: with_trips(TOWN, allowed_types=[[True, not x]] * 7)),
    ("allowed_depots", lambda x: with_trips(TOWN, allowed_depots=[[not x, False, False, False]] * 7)),
    ("deadhead", lambda x: with_run(TOWN, DEPOT, HUB, 10 * MIN + x, 5.0)),
    ("deadhead", lambda x: with_run(TOWN, DEPOT, HUB, 10 * MIN - x, 5.0)),
    ("deadhead", lambda x: with_run(TOWN, DEPOT, HUB, 10 * MIN, 5.0 + x)),
    ("relief_min", lambda x: with_place(TOWN, PARK, relief_s=30 * MIN + x)),
    ("sign_on", lambda x: with_place(TOWN, DEPOT, sign_on_s=10 * MIN + x)),
    ("sign_off", lambda x: with_place(TOWN, DEPOT, sign_off_s=5 * MIN + x)),
    ("max_length", lambda x: with_crew(TOWN, max_length_s=370 * MIN - x)),
    ("max_length", lambda x: straight(max_length_s=245 * MIN - x)),
    ("max_stretch", lambda x: with_crew(TOWN, max_stretch_s=170 * MIN - x)),
    ("break_min", lambda x: with_crew(TOWN, break_s=28 * MIN + x)),
    ("break_max", lambda x: with_crew(TOWN, break_max_s=30 * MIN - x)),
    ("wait_max", lambda x: with_crew(TOWN, wait_max_s=10 * MIN - x)),
    ("split_min", lambda x: with_crew(TOWN, split_s=145 * MIN + x)),
    ("split_max", lambda x: with_crew(TOWN, split_max_s=145 * MIN - x)),
    ("break_total", lambda x: needs(4 * HOUR, 28 * MIN + x)),
    ("break_total", lambda x: needs(95 * MIN - x, MIN)),  # The split duty's second part has no break.
    ("break_longest", lambda x: needs(4 * HOUR, 0, 28 * MIN + x)),
    ("meal", lambda x: meal(length_s=28 * MIN + x)),
    ("meal", lambda x: meal(opens_s=at("8:00") + x)),
    ("meal", lambda x: meal(closes_s=at("8:30") - x)),
    ("meal", lambda x: meal(length_s=HOUR, start_by_s=at("5:40") - 1 + x)),
    ("duty_type", lambda x: straight(window=Window(start_from_s=at("5:40") + x))),
    ("duty_type", lambda x: straight(window=Window(start_by_s=at("5:40") - x))),
    ("duty_type", lambda x: straight(window=Window(end_from_s=at("9:45") + x))),
    ("duty_type", lambda x: straight(window=Window(end_by_s=at("9:45") - x))),
    ("duty_type", lambda x: straight(split=bool(x))),
    ("max_share", lambda x: straight(max_share=0.5 - x / 100)),
    ("max_mean_length", lambda x: with_crew(TOWN, max_mean_length_s=(245 + 370) * MIN // 2 - x)),
    ("max_mean_spread", lambda x: with_crew(TOWN, max_mean_spread_s=(245 + 515) * MIN // 2 - x)),
    ("max_long_share", lambda x: with_crew(TOWN, long_duty_s=245 * MIN - x, max_long_share=0.5)),
    ("travel", lambda x: with_crew(TOWN, travel=not x)),
    ("travel", lambda x: with_crew(TOWN, travel_factor=1 + x / 100)),
]


def with_task(position, **fields):
    return replace(PLAN, tasks=changed_at(PLAN.tasks, position, **fields))


def with_duty(position, **fields):
    return replace(PLAN, duties=changed_at(PLAN.duties, position, **fields))


def bus_event(position, seq, **fields):
    return with_task(position, events=changed_at(PLAN.tasks[position].events, seq, **fields))


def driver_event(position, seq, **fields):
    return with_duty(position, events=changed_at(PLAN.duties[position].events, seq, **fields))


def spliced(position, seq, *steps):
    """The plan with one event of a duty replaced by (kind, from, to, start, end) steps."""
    events = PLAN.duties[position].events
    new = [DutyEvent(kind, a, b, at(start), at(end), *bus) for kind, a, b, start, end, *bus in steps]
    return with_duty(position, events=(*events[:seq], *new, *events[seq + 1 :]))


def first_drive_cut(place, leaves, joins):
    stay = [("wait", place, place, leaves, joins)] if leaves != joins else []
    return spliced(0, 1, ("drive", DEPOT, place, "5:50", leaves, 0), *stay, ("drive", place, HUB, joins, "8:00", 0))


EMPTY_RUN = task(1, 160, "3:00", None, ("deadhead", HUB, "3:10", 5, None), ("deadhead", DEPOT, "3:20", 5, None))
NO_WORK = duty(0, 115, "3:00", ("sign_on", DEPOT, "3:10"), ("sign_off", DEPOT, "3:15"))

BROKEN_PLANS = [
    ("cover", replace(PLAN, tasks=(*PLAN.tasks, PLAN.tasks[2]))),
    ("cover", with_task(2, events=EMPTY_RUN.events)),
    ("unserved", replace(PLAN, unserved=(Unserved(6, "too far"),))),
    ("timetable", bus_event(0, 1, end_s=at("6:59"))),
    ("timetable", bus_event(0, 1, destination=PARK)),
    ("timetable", bus_event(0, 1, km=29.0)),
    ("chain", bus_event(0, 2, end_s=at("7:09"))),
    ("chain", bus_event(0, 2, end_s=at("7:11"))),
    ("chain", bus_event(0, 2, origin=PARK, destination=PARK)),
    ("chain", driver_event(1, 2, end_s=at("9:19"))),
    ("chain", driver_event(1, 3, kind="wait")),
    ("chain", driver_event(1, 7, destination=HUB)),
    ("whole_seconds", bus_event(0, 2, end_s=at("7:10") - 0.5)),
    ("standing_km", bus_event(0, 2, km=1.0)),
    ("depot", with_task(2, events=PLAN.tasks[2].events[:-1])),
    ("depot", with_task(2, events=PLAN.tasks[2].events[1:])),
    ("depot", with_task(2, events=PLAN.tasks[2].events[1:-1], depot=HUB)),
    ("pull_out_to_pull_in", with_task(2, events=(*PLAN.tasks[2].events, PLAN.tasks[0].events[2]))),
    ("no_trip", replace(PLAN, tasks=(*PLAN.tasks, EMPTY_RUN))),
    ("stored_kwh", bus_event(0, 0, kwh_start=200.0)),
    ("stored_kwh", bus_event(0, 2, kwh_end=145.0)),
    ("stored_kwh", bus_event(0, 8, kwh_end=math.nan)),
    ("soc_max", bus_event(1, 2, kwh_end=181.0)),
    ("charge_curve", bus_event(0, 4, kwh_end=159.6)),
    ("charge_curve", bus_event(1, 2, kwh_end=150.0)),
    ("no_charger", bus_event(0, 6, kind="charge")),
    ("no_battery", with_task(1, vehicle_type=1)),
    ("rent", with_task(0, rented=True)),
    ("cost", with_task(0, cost=PLAN.tasks[0].cost - 0.01)),
    ("cost", with_duty(0, cost=PLAN.duties[0].cost - 0.01)),
    ("lower_bound", replace(PLAN, lower_bound=PLAN.total_cost + 0.01)),
    ("no_driver", replace(PLAN, duties=PLAN.duties[:1])),
    ("no_driver", replace(PLAN, duties=PLAN.duties[1:])),
    ("no_driver", first_drive_cut(LOOP, "6:50", "7:10")),
    ("no_driver", first_drive_cut(LOOP, "6:30", "6:30")),
    ("two_drivers", replace(PLAN, duties=(*PLAN.duties, PLAN.duties[0]))),
    ("relief_point", first_drive_cut(LOOP, "7:00", "7:10")),
    ("relief_place", first_drive_cut(PARK, "7:00", "7:10")),
    ("one_drive", first_drive_cut(HUB, "6:00", "6:00")),
    ("idle_drive", spliced(1, 4, ("drive", PARK, PARK, "9:35", "9:40", 0), ("wait", PARK, PARK, "9:40", "10:00"))),
    ("one_stay", spliced(0, 2, ("wait", HUB, HUB, "8:00", "8:10"), ("break", HUB, HUB, "8:10", "8:30"))),
    ("one_travel", spliced(1, 2, ("travel", DEPOT, HUB, "9:10", "9:20"))),
    ("travel", driver_event(0, 4, destination=LOOP)),
    ("crew_base", spliced(0, 4, ("sign_off", PARK, PARK, "9:30", "9:30"))),
    ("crew_base", driver_event(0, 0, origin=HUB, destination=HUB)),
    ("sign_on", spliced(0, 0)),
    ("sign_on", spliced(1, 8)),
    ("sign_off", spliced(0, 5)),
    ("sign_off", spliced(1, 6)),
    ("duty_type", with_duty(1, duty_type=0)),
    ("no_drive", replace(PLAN, duties=(*PLAN.duties, NO_WORK))),
    ("reference", bus_event(0, 1, trip=7)),
    ("reference", bus_event(0, 2, kind="nap")),
    ("reference", driver_event(0, 1, task=None)),
    ("reference", with_task(0, vehicle_type=-1)),
    ("reference", with_duty(0, events=())),
]


def test_a_legal_plan_is_accepted():
    assert check_plan(TOWN, replace(PLAN, lower_bound=PLAN.total_cost), with_crew=True) == []


@pytest.mark.parametrize(("rule", "limited"), LIMITS, ids=[rule for rule, _ in LIMITS])
def test_a_limit_may_be_met_but_not_passed(rule, limited):
    assert rules(limited(0)) == set()
    assert rules(limited(1)) == {rule}


@pytest.mark.parametrize(("rule", "plan"), BROKEN_PLANS, ids=[rule for rule, _ in BROKEN_PLANS])
def test_a_broken_plan_is_rejected(rule, plan):
    assert rule in rules(plan=plan)


def test_a_deadhead_or_travel_must_exist():
    assert rules(with_run(TOWN, HUB, DEPOT)) == {"deadhead"}
    assert rules(with_run(TOWN, PARK, DEPOT)) == {"travel"}


def test_a_plan_for_buses_alone_has_no_duties():
    assert rules(plan=replace(PLAN, duties=()), crewed=False) == set()
    assert rules(crewed=False) == {"no_crew"}


def test_a_trip_may_be_left_out_only_with_a_reason():
    partial = replace(PLAN, tasks=PLAN.tasks[:2], duties=())
    assert rules(plan=partial, crewed=False) == {"cover"}
    assert rules(plan=replace(partial, unserved=(Unserved(6, " "),)), crewed=False) == {"unserved"}
    assert rules(plan=replace(partial, unserved=(Unserved(6, "too far"),)), crewed=False) == set()


def test_a_bus_beyond_the_fleet_pays_rent():
    short = with_bus(TOWN, available={DEPOT: 1}, rent_per_day=50.0)
    assert rules(short, with_task(0, rented=True)) == {"cost"}
    assert rules(short, with_task(0, rented=True, cost=PLAN.tasks[0].cost + 50)) == set()


def test_losses_count_against_the_grid():
    lossy = with_bus(TOWN, charge_efficiency=0.9)
    assert "grid_kw" not in rules(with_place(lossy, HUB, grid_kw=200.0))
    assert "grid_kw" in rules(with_place(lossy, HUB, grid_kw=199.0))


def test_a_breach_says_who_where_and_by_how_much():
    (breach,) = check_plan(with_place(TOWN, HUB, plugs=1), PLAN, with_crew=True)
    assert str(breach) == "Site hub has 2 buses charging at 08:05 (tasks 1, 2), 1 more than its 1 plugs."


def wear(a, b):
    return 100 * 200 * (math.exp(2.519 * (1 - a / 200)) - math.exp(2.519 * (1 - b / 200))) / 4825.4


@pytest.mark.parametrize(
    ("instance", "extra"),
    [
        (with_bus(TOWN, cost_per_kwh_charged=0.1), 0.1 * 40.5),
        (with_bus(TOWN, battery_price_per_kwh=100.0), wear(119, 159.5) + wear(94.5, 180)),
        (with_bus(TOWN, charge_efficiency=0.8), 0.2 * 126 * 0.25),
        (with_bus(TOWN, heating_kw=3.0), 0.2 * 3 * 250 / 60),
        (with_bus(TOWN, deadhead_kwh_per_km=0.5), -0.2 * 5),
        (with_trips(TOWN, consumption_factor=np.full(7, 1.2)), 0.2 * 23),
        (with_place(TOWN, HUB, tariff=((0, 0.5), (at("8:10"), 0.1))), 0.5 * 20 + 0.1 * 20.5),
        (with_place(TOWN, DEPOT, tariff=((0, 0.5), (at("23:00"), 0.1))), 0.1 * 85.5),
        (with_place(TOWN, DEPOT, tariff=((0, 0.5), (at("11:00"), 0.1), (at("15:00"), 0.4))), 0.4 * 85.5),
    ],
    ids=["charged", "wear", "losses", "heating", "deadheads", "routes", "day tariff", "night tariff", "noon"],
)
def test_each_further_setting_adds_its_term_to_a_task(instance, extra):
    assert task_cost(instance, PLAN.tasks[0]).total == pytest.approx(PLAN.tasks[0].cost + extra)
