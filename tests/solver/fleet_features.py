"""For each fleet feature, a tiny town without it and with it, and what it changes in the best plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from evcsp_solver.instance import Instance, Location, VehicleType
from tests.solver.towns import HOUR, MIN, PAY, at, depot, town, with_bus, with_place, with_run, with_trips

NEAR, FAR, HUB = range(3)
CHARGE_STEP_S = 10 * MIN
"""Every charge that is needed or pays here starts and stops at a multiple of this, so brute force is exact."""

ELECTRIC = VehicleType(
    "electric", battery_kwh=100.0, kwh_per_km=1.0, cost_per_day=200.0, cost_per_km=0.1, cost_per_kwh=0.2
)
DIESEL = VehicleType("diesel", cost_per_day=200.0, cost_per_km=0.35)
STAY_ABOARD = replace(PAY, travel=False)


def shuttle(km, buses=(ELECTRIC,), at_once=1, second="8:20", **hub):
    """Round trips from the hub at 6:00 and again later. To it and back is 10 km from one depot, 18 from the other."""
    trips = [(HUB, "6:00", HUB, "7:00", km), (HUB, second, HUB, "9:20", km)] * at_once
    instance = town([depot("near"), depot("far"), Location("hub", relief=True, **hub)], trips, buses, STAY_ABOARD)
    return with_run(with_run(instance, FAR, HUB, 20 * MIN, 9.0), HUB, FAR, 20 * MIN, 9.0)


def buses(plan):
    return len(plan.tasks)


def depots(plan):
    return sorted(task.depot for task in plan.tasks)


def types(plan):
    return sorted(task.vehicle_type for task in plan.tasks)


def rented(plan):
    return sum(task.rented for task in plan.tasks)


def _charges(plan):
    return [event for task in plan.tasks for event in task.events if event.kind == "charge"]


def kwh_charged(plan):
    return round(sum(event.kwh_end - event.kwh_start for event in _charges(plan)))


def charging_minutes(plan):
    """From and until, counted from 7:00."""
    return [(round(event.start_s / MIN) - 420, round(event.end_s / MIN) - 420) for event in _charges(plan)]


def kwh_by_7_30(plan):
    """The hub gives a kWh a minute."""
    return sum(max(0, min(until, 30) - since) for since, until in charging_minutes(plan))


class Feature(NamedTuple):
    without: Instance
    with_it: Instance
    look_at: Callable
    before: object
    after: object


EASY = shuttle(40)  # One bus does it on 90 of its 100 kWh.
MIXED = shuttle(40, (ELECTRIC, DIESEL))  # The diesel costs 4.50 more.
PAIR = shuttle(40, (ELECTRIC, DIESEL), at_once=2)
TOP_UP = shuttle(60, charger_kw=60.0)  # One bus does it with 30 minutes of charging in its stand of 80.
RUSH = shuttle(60, at_once=2, second="7:40", charger_kw=60.0)  # Two buses need 30 of the same 40 minutes.
QUEUE = with_place(shuttle(60, at_once=2, charger_kw=60.0), HUB, plugs=1)
ONE_OWNED = with_bus(PAIR, available={NEAR: 1})
DEAR_NIGHT = with_place(with_place(TOP_UP, NEAR, tariff=((0, 0.2),)), FAR, tariff=((0, 0.2),))


def priced(instance, *prices):
    return with_place(instance, HUB, tariff=tuple((at(clock), price) for clock, price in prices))


FEATURES = {
    "a nearer depot": Feature(with_place(EASY, NEAR, depot=False), EASY, depots, [FAR], [NEAR]),
    "a diesel beside electric buses": Feature(shuttle(60), shuttle(60, (ELECTRIC, DIESEL)), types, [0, 0], [1]),
    "few buses of a type": Feature(PAIR, ONE_OWNED, types, [0, 0], [0, 1]),
    "few buses at a depot": Feature(EASY, with_bus(EASY, available={FAR: 1}), depots, [NEAR], [FAR]),
    "cheap rent": Feature(with_bus(ONE_OWNED, rent_per_day=5.0), with_bus(ONE_OWNED, rent_per_day=4.0), rented, 0, 1),
    "a trip's depots": Feature(
        EASY, with_trips(EASY, allowed_depots=[[True, True, False], [False, True, False]]), depots, [NEAR], [FAR]
    ),
    # Loads reach the solver in the same way: as the types that are big enough.
    "a trip's types": Feature(MIXED, with_trips(MIXED, allowed_types=[[True, True], [False, True]]), types, [0], [1]),
    "one plug": Feature(RUSH, with_place(RUSH, HUB, plugs=1), buses, 2, 3),
    "a site's power": Feature(with_place(RUSH, HUB, grid_kw=120.0), with_place(RUSH, HUB, grid_kw=60.0), buses, 2, 3),
    "time to wait for a plug and leave it early": Feature(with_place(RUSH, HUB, plugs=1), QUEUE, buses, 3, 2),
    "a price on charging by day": Feature(
        DEAR_NIGHT, with_bus(DEAR_NIGHT, cost_per_kwh_charged=0.3), kwh_charged, 65, 30
    ),
    "a tariff by site": Feature(DEAR_NIGHT, priced(DEAR_NIGHT, ("0:00", 0.3)), kwh_charged, 65, 30),
    "a tariff by time of day": Feature(
        priced(TOP_UP, ("0:00", 0.1), ("7:30", 0.5)),
        priced(TOP_UP, ("0:00", 0.5), ("7:30", 0.1)),
        kwh_by_7_30,
        30,
        0,
    ),
    "a depot's night tariff": Feature(EASY, with_place(EASY, NEAR, tariff=((0, 1.5),)), depots, [NEAR], [FAR]),
    "charging losses": Feature(MIXED, with_bus(MIXED, charge_efficiency=0.75), types, [0], [1]),
    "battery wear": Feature(MIXED, with_bus(MIXED, battery_price_per_kwh=150.0), types, [0], [1]),
    "consumption by route": Feature(EASY, with_trips(EASY, consumption_factor=[1.0, 1.3]), buses, 1, 2),
    "consumption of deadheads": Feature(shuttle(47), with_bus(shuttle(47), deadhead_kwh_per_km=0.5), buses, 2, 1),
    "heating": Feature(EASY, with_bus(EASY, heating_kw=6.0), buses, 1, 2),
    "the battery's usable share": Feature(EASY, with_bus(EASY, soc_min=0.05, soc_max=0.9), buses, 1, 2),
    "a least layover": Feature(EASY, replace(EASY, min_layover_s=2 * HOUR), buses, 1, 2),
}
