"""A bus's whole day along a route, and its price."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from evcsp_solver.check.costs import task_cost
from evcsp_solver.check.energy import reserve_kwh
from evcsp_solver.plan import Task
from evcsp_solver.replan.buses import Bus
from evcsp_solver.replan.driving import drive
from evcsp_solver.replan.legs import AFTER, Key, Leg, Route, is_under_way
from evcsp_solver.replan.plugs import Booking, is_limited, peak_kw
from evcsp_solver.replan.situation import Situation

RULE_SHORT_SHARE = 0.1
"""Under an outlook, a bus that is short of this share of its battery is priced like a broken rule."""


@dataclass(frozen=True)
class Run:
    route: Route
    task: Task | None
    """None if the bus stays in its depot all day."""
    legs: Sequence[Leg]
    bookings: tuple[Booking, ...]
    lateness: float
    shortage: float
    """With `lateness`, the parts of `price` that a change might remove."""
    price: float


def planned_run(day: Situation, bus: Bus) -> Run:
    assert bus.planned is not None
    levels = [event.kwh_end for event in bus.planned.events if event.kwh_end is not None and event.end_s > day.at_s]
    short_kwh = max(0.0, reserve_kwh(day.types[bus.kind]) - min(levels) - 1e-4) if levels and bus.moves else 0.0
    return _priced(day, bus, bus.route, bus.planned, day.planned_legs[bus.number], short_kwh, 0)


def new_run(day: Situation, bus: Bus, route: Route, ready: Mapping[Key, int], taken: Sequence[Booking]) -> Run | None:
    """None if the bus cannot follow the route. `taken` are the other buses' bookings."""
    driven = drive(day, bus, route, ready, taken)
    if driven is None:
        return None
    if not driven.events:
        return Run(route, None, (), (), 0.0, 0.0, 0.0)
    task = Task(bus.depot, bus.kind, tuple(driven.events), 0.0)
    short_kwh = 0.0 if bus.broken else driven.short_kwh
    return _priced(day, bus, route, task, day.legs(bus, driven.moves, ready), short_kwh, driven.held_s)


def shortage_price(day: Situation, bus: Bus, short_kwh: float) -> float:
    """Trips are left out rather than run below the battery's reserve. Under an outlook it is only a forecast."""
    if short_kwh <= 0:
        return 0.0
    if day.outlook:
        return day.rule_price * (short_kwh / (RULE_SHORT_SHARE * (day.types[bus.kind].battery_kwh or 1.0))) ** 2
    return day.lost_price * (4 + short_kwh)


def _priced(
    day: Situation, bus: Bus, route: Route, task: Task, legs: Sequence[Leg], short_kwh: float, held_s: int
) -> Run:
    kind, prices = day.types[bus.kind], day.prices
    # Rent depends on the whole fleet, and is settled last.
    task = replace(task, cost=task_cost(day.instance, replace(task, rented=False)).total, rented=False)
    charges = [event for event in task.events if event.kind == "charge" and event.end_s > day.at_s]
    bookings = tuple(
        Booking(each.origin, each.start_s, each.end_s, peak_kw(kind, day.places[each.origin], each.kwh_start or 0.0))
        for each in charges
        if is_limited(day.places[each.origin])
    )
    changes = sum(day.planned_bus.get(step.trip) != bus.number for step in route[:-1])
    ahead = sum(each.start_s >= day.at_s for each in charges)
    changes += max(0, ahead - sum(len(day.planned_charges.get(step, ())) for step in route))
    lateness = prices.lateness(held_s) + (
        _mean_lateness(day, bus, legs) if day.outlook else sum(prices.lateness(day.late_s(leg)) for leg in legs)
    )
    shortage = shortage_price(day, bus, short_kwh)
    if task.events[-1].destination != bus.depot and not bus.broken:
        shortage += day.rule_price
    price = task.cost + prices.per_change * changes + (0 if bus.planned else prices.per_spare_bus) + lateness + shortage
    return Run(route, task, legs, bookings, lateness, shortage, price)


def drawn_delays(day: Situation, leg: Leg) -> Sequence[int]:
    """In each scenario of the outlook, how much longer the leg takes."""
    trip: int | None = leg.key[0]
    if is_under_way(leg.key):
        last = day.buses[leg.bus].past[-1:]
        trip = last[0].trip if last and last[0].end_s > day.at_s else None
    return day.drawn_s[trip] if trip is not None and trip >= 0 and leg.key[1] == 0 else ()


def _mean_lateness(day: Situation, bus: Bus, legs: Sequence[Leg]) -> float:
    assert day.outlook is not None
    price, behind, free_s = 0.0, [0] * len(day.outlook.extra_s), bus.free_s
    if not bus.aboard and bus.past and (trip := bus.past[-1].trip) is not None and bus.free_s > day.at_s:
        behind = day.drawn_s[trip]
    for leg in legs:
        if leg.due_s > day.outlook.until_s:
            price += day.prices.lateness(day.late_s(leg))
            continue
        departs = leg.key[0] >= 0 and leg.key[1] == 0
        slack_s = max(0, leg.start_s - free_s - (day.instance.min_layover_s if departs else 0))
        behind, free_s = [max(0, seconds - slack_s) for seconds in behind], leg.end_s
        if departs:
            price += sum(day.prices.lateness(day.late_s(leg) + seconds) for seconds in behind) / len(behind)
        if leg.key[1] < AFTER and (drawn := drawn_delays(day, leg)):
            behind = [seconds + more for seconds, more in zip(behind, drawn, strict=True)]
    return price
