"""One legal plan with every kind of event. Its levels and costs are worked out apart from the checker."""

from evcsp_solver.instance import Location, VehicleType
from evcsp_solver.plan import Duty, DutyEvent, Plan, Task, TaskEvent
from evcsp_solver.rules import CrewRules, DutyType
from tests.solver.towns import MIN, at, depot, town

DEPOT, HUB, LOOP, PARK = range(4)

TOWN = town(
    [
        depot("depot", sign_on_s=10 * MIN, sign_off_s=5 * MIN),
        Location("hub", relief=True, break_walk_s=2 * MIN, charger_kw=150.0),
        Location("loop"),
        Location("park", relief=True),
    ],
    [
        (HUB, "6:00", LOOP, "7:00", 30),
        (LOOP, "7:10", HUB, "8:00", 25),
        (HUB, "8:30", PARK, "9:30", 30),
        (PARK, "10:00", HUB, "11:00", 30),
        (HUB, "7:00", HUB, "8:05", 20),
        (HUB, "8:25", HUB, "9:00", 10),
        (HUB, "14:00", HUB, "15:00", 20),
    ],
    [
        VehicleType(
            "electric",
            battery_kwh=200.0,
            soc_min=0.1,
            soc_max=0.9,
            kwh_per_km=1.0,
            idle_kw=6.0,
            charge_curve=((0.7, 120.0), (1.0, 60.0)),
            cost_per_day=200.0,
            cost_per_km=0.1,
            cost_per_kwh=0.2,
        ),
        VehicleType("diesel", cost_per_day=150.0, cost_per_km=1.0),
    ],
    CrewRules(
        duty_types=(DutyType("straight"), DutyType("broken", split=True, extra_cost=20.0)),
        travel=True,
        cost_per_duty=100.0,
        cost_per_hour=60.0,
        cost_per_break_hour=6.0,
    ),
)


def task(kind, cost, start, kwh, *steps):
    """Each step is (kind, to, until, km, kWh then), and a trip's has its number too."""
    events, place, start_s = [], DEPOT, at(start)
    for what, to, until, km, kwh_end, *trip in steps:
        events.append(TaskEvent(what, place, to, start_s, at(until), km, kwh, kwh_end, *trip))
        place, start_s, kwh = to, at(until), kwh_end
    return Task(DEPOT, kind, tuple(events), cost)


def duty(kind, cost, start, *steps):
    """Each step is (kind, to, until), and a drive's has its task too."""
    events, place, start_s = [], DEPOT, at(start)
    for what, to, until, *bus in steps:
        events.append(DutyEvent(what, place, to, start_s, at(until), *bus))
        place, start_s = to, at(until)
    return Duty(kind, tuple(events), cost)


PLAN = Plan(
    tasks=(
        task(
            0,
            200 + 0.1 * 125 + 0.2 * 126,
            "5:50",
            180,
            ("deadhead", HUB, "6:00", 5, 175),
            ("trip", LOOP, "7:00", 30, 145, 0),
            ("wait", LOOP, "7:10", 0, 144),
            ("trip", HUB, "8:00", 25, 119, 1),
            ("charge", HUB, "8:30", 0, 159.5),  # 10.5 minutes at 120 kW, then 19.5 at 60 kW.
            ("trip", PARK, "9:30", 30, 129.5, 2),
            ("wait", PARK, "10:00", 0, 129.5),
            ("trip", HUB, "11:00", 30, 99.5, 3),
            ("deadhead", DEPOT, "11:10", 5, 94.5),
        ),
        task(
            0,
            200 + 0.1 * 40 + 0.2 * 40,
            "6:50",
            180,
            ("deadhead", HUB, "7:00", 5, 175),
            ("trip", HUB, "8:05", 20, 155, 4),
            ("charge", HUB, "8:25", 0, 170),
            ("trip", HUB, "9:00", 10, 160, 5),
            ("deadhead", DEPOT, "9:10", 5, 155),
        ),
        task(
            1,
            150 + 30,
            "13:50",
            None,
            ("deadhead", HUB, "14:00", 5, None),
            ("trip", HUB, "15:00", 20, None, 6),
            ("deadhead", DEPOT, "15:10", 5, None),
        ),
    ),
    duties=(
        duty(
            0,
            100 + 245 + 2.8,
            "5:40",
            ("sign_on", DEPOT, "5:50"),
            ("drive", HUB, "8:00", 0),
            ("break", HUB, "8:30"),
            ("drive", PARK, "9:30", 0),
            ("travel", DEPOT, "9:40"),
            ("sign_off", DEPOT, "9:45"),
        ),
        duty(
            1,
            100 + 20 + 275 + 95 + 3.0,
            "6:40",
            ("sign_on", DEPOT, "6:50"),
            ("drive", DEPOT, "9:10", 1),
            ("wait", DEPOT, "9:20"),
            ("travel", PARK, "9:30"),
            ("break", PARK, "10:00"),
            ("drive", DEPOT, "11:10", 0),
            ("sign_off", DEPOT, "11:15"),
            ("split", DEPOT, "13:40"),
            ("sign_on", DEPOT, "13:50"),
            ("drive", DEPOT, "15:10", 2),
            ("sign_off", DEPOT, "15:15"),
        ),
    ),
)
