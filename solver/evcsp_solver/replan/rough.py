"""Quick guesses at the price of a route or a duty. They only choose what is worth working out in full."""

from collections.abc import Sequence
from typing import NamedTuple

from evcsp_solver.check.energy import full_kwh, reserve_kwh
from evcsp_solver.replan.board import Board
from evcsp_solver.replan.buses import Bus
from evcsp_solver.replan.drivers import Driver
from evcsp_solver.replan.legs import Key, Route
from evcsp_solver.replan.runs import shortage_price
from evcsp_solver.replan.situation import Situation
from evcsp_solver.rules import NO_LIMIT


class Stretch(NamedTuple):
    """The legs between two chances to change the driver, at the times that they have if the driver is there."""

    keys: tuple[Key, ...]
    origin: int
    destination: int
    due_s: int
    end_s: int
    bus: int
    first: int
    last: int
    departs: bool
    fixed: bool
    planned_driver: int


def rough_route(day: Situation, bus: Bus, route: Route) -> float:
    kind, prices, run_s, km = day.types[bus.kind], day.prices, day.ways.run_s, day.ways.km
    if len(route) == 1 and not bus.past:
        return 0.0
    place, now, kwh, lowest, empty_km, price = bus.place, bus.free_s, bus.kwh, bus.kwh, 0.0, 0.0
    rate, full, layover_s = kind.kwh_per_km, full_kwh(kind), day.instance.min_layover_s
    for trip, via in route:
        target = bus.depot if trip < 0 else day.origin[trip]
        there_km, onward_km = km(place, via), km(via, target)
        now += run_s(place, via) + run_s(via, target)
        empty_km += there_km + onward_km
        kwh -= there_km * rate
        lowest = min(lowest, kwh)
        if via in day.chargers and (stand_s := 3600 if trip < 0 else day.start_s[trip] - now) >= kind.min_charge_s:
            kwh = min(full, kwh + day.places[via].charger_kw * stand_s / 3600)
        kwh -= onward_km * rate
        if trip >= 0:
            if now > day.start_s[trip]:
                price += prices.lateness(now - day.start_s[trip])
            now = max(now, day.start_s[trip]) + day.takes_s[trip] + layover_s + day.mean_drawn_s[trip]
            place, kwh = day.destination[trip], kwh - day.km[trip] * rate - kind.heating_kw * day.takes_s[trip] / 3600
            price += prices.per_change * (day.planned_bus.get(trip) != bus.number)
        lowest = min(lowest, kwh)
    if kind.battery_kwh:
        price += shortage_price(day, bus, reserve_kwh(kind) - lowest)
    # An empty kilometre takes a driver about two minutes.
    price += empty_km * (kind.cost_per_km + rate * kind.cost_per_kwh + day.crew.cost_per_hour / 30)
    return price + kind.cost_per_day + (0 if bus.planned else prices.per_spare_bus)


def rough_duty(board: Board, driver: Driver, stretches: Sequence[Stretch], tight_mix: bool) -> float:
    """`tight_mix`: the limits on long duties and on the types' shares are broken, so such duties are dear."""
    day, crew, prices, travel = board.day, board.day.crew, board.day.prices, board.day.ways.travel
    if not stretches and not driver.started:
        return 0.0
    if not stretches and driver.under_way and driver.under_way.kind == "split":
        return day.rule_price / 5 + crew.cost_per_hour * (driver.under_way.start_s - driver.past[0].start_s) / 3600
    price, faults, pieces = 0.0, 0.0, 0
    start_s, place, now, rested_s, breaks_s, split_s = _so_far(day, driver, stretches)
    longest_s, before = max(crew.break_max_s, crew.wait_max_s), None
    for each in stretches:
        if not each.fixed:
            seconds, allowed = travel(place, each.origin)
            faults += not (allowed or crew.ride_along)
            begin_s = max(each.due_s, now + seconds, driver.free_s)
            gap_s, stays_on = (
                begin_s - now - seconds,
                before and before.bus == each.bus and before.last + 1 == each.first,
            )
            pieces += not stays_on
            if begin_s > each.due_s:
                price += 1.5 * prices.lateness(begin_s - each.due_s)
            if gap_s >= crew.break_s and gap_s > 0:
                faults += _over(now + seconds - rested_s, crew.max_stretch_s)
                rested_s = begin_s
                if gap_s <= longest_s:
                    breaks_s += gap_s
                elif not split_s and day.has_splits and crew.split_s <= gap_s <= crew.split_max_s:
                    split_s = gap_s
                elif not stays_on:
                    faults += _over(gap_s, longest_s * (2 if seconds else 1))
            now = begin_s + each.end_s - each.due_s
            price += prices.per_change * len(each.keys) * (each.planned_driver != driver.number)
        else:
            now = each.end_s
        place, before = each.destination, each
    home_s, allowed = day.way_home(place)
    end_s = now + home_s
    length_s = end_s - start_s - split_s
    faults += _over(end_s - rested_s, crew.max_stretch_s) + _over(pieces * 3600, crew.max_pieces * 3600)
    faults += not (allowed or crew.ride_along)
    for need in crew.break_needs:
        if length_s > need.over_s and breaks_s < need.total_s and not split_s:
            # A closing break, or holding a bus, may mend it.
            price += prices.lateness(need.total_s - breaks_s) / 2
    most_s, limited = 0, True
    for kind in crew.duty_types:
        window = kind.window
        fits = window.start_from_s <= start_s <= window.start_by_s and window.end_from_s <= end_s <= window.end_by_s
        if fits and kind.split == bool(split_s):
            most_s = max(most_s, min(kind.max_length_s, kind.max_spread_s - split_s))
            limited &= kind.max_share < 1 or kind.max_count < NO_LIMIT
    faults += _over(length_s, min(most_s, crew.max_length_s)) if most_s else 1 + _over(length_s, crew.max_length_s)
    faults += _over(end_s - start_s, crew.max_spread_s) + _over(length_s - breaks_s, crew.max_work_s)
    price += (limited + (length_s > crew.long_duty_s)) * (day.rule_price / 2 if tight_mix else 5 * prices.per_change)
    price += (
        crew.cost_per_duty + crew.cost_per_hour * length_s / 3600 + (0 if driver.planned else prices.per_spare_driver)
    )
    price += prices.per_change * driver.extensions(start_s, end_s)
    return price + faults * day.rule_price / (20 if day.outlook else 1)


def _so_far(day: Situation, driver: Driver, stretches: Sequence[Stretch]) -> tuple[int, int, int, int, int, int]:
    """The duty's start; the driver's place and time; the end of the last break; the breaks and the split so far."""
    if not driver.started:
        first = stretches[0]
        lead_s = day.way_home(first.origin)[0]
        start_s = max(driver.free_s, first.due_s - lead_s)
        return start_s, first.origin if day.way_home(first.origin)[1] else day.bases[0], start_s + lead_s, start_s, 0, 0
    last = driver.past[-1]
    return driver.past[0].start_s, last.destination, last.end_s, *driver.rest_so_far


def _over(actual_s: float, limit_s: float) -> float:
    return 1 + (actual_s - limit_s) / 3600 if actual_s > limit_s else 0.0
