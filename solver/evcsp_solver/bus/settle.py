"""From a bus's trips, stands and times on a plug to its day: how much each charge takes, and what it all costs."""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.bus.battery import charge_time, charged, mean_price, run_kwh, trip_kwh, worn
from evcsp_solver.jit import kernel
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array, Day, or_zero
from evcsp_solver.schedule import BusDay
from evcsp_solver.spells import late_cost, spell_through


class _Charging(NamedTuple):
    windows: Array
    """Rows of (stand, start, end)."""
    via: Array
    used: Array
    """Before each charge, and after the last."""
    most: Array
    taken: Array
    seconds: Array


def settle(
    problem: Problem, fleet: int, trips: Array, via: Array, windows: Array, attended: Array | None = None
) -> BusDay | None:
    """None if the battery does not last. Without `attended`, the driver stays only where there is no relief."""
    trips, via = np.array(trips, dtype=np.int64), np.array(via, dtype=np.int64)
    windows = np.array(windows, dtype=np.int64).reshape(-1, 3)
    stays = np.zeros(len(via), dtype=bool) if attended is None else np.array(attended, dtype=bool)
    charging = _Charging(windows, via, np.zeros(len(windows) + 1), *np.zeros((3, len(windows))))
    cost, late, driver_s, spell_s = _follow(problem.day, fleet, trips, stays, charging)
    cost += _share_out(problem.day, fleet, charging)
    if not math.isfinite(cost):
        return None
    needed_s = np.maximum(np.ceil(charging.seconds - 1e-6).astype(np.int64), problem.fleets["min_charge_s"][fleet])
    windows[:, 2] = np.minimum(windows[:, 2], windows[:, 1] + needed_s)
    kept = charging.taken > 1e-6
    workable = spell_s <= problem.longest_spell_s
    return BusDay(fleet, trips, via, stays, windows[kept], charging.taken[kept], cost, driver_s, workable, late)


@kernel
def mean_prices(day: Day, site: Array, start: Array, end: Array) -> Array:
    prices = np.empty(len(site))
    for spell in range(len(site)):
        prices[spell] = mean_price(day, site[spell], start[spell], end[spell])
    return prices


@kernel
def _follow(day: Day, fleet: int, trips: Array, attended: Array, charging: _Charging) -> tuple[float, float, int, int]:
    """Fills in the energy used and the attended stands. Returns the cost of running, the price of delay, the driver's
    time, and the longest duty that one spell between reliefs would make."""
    bus, charge, km, driver_s, longest = day.fleets[fleet], 0, 0.0, 0, 0
    place, late = bus.depot, 0.0
    since = day.trips[trips[0]].start - day.run_s[place, day.trips[trips[0]].origin] - or_zero(day.places[place].lead_s)
    for position in range(len(trips)):
        trip, last = day.trips[trips[position]], position == len(trips) - 1
        stand = bus.depot if last else charging.via[position]
        run_in, run_out = day.run_s[place, trip.origin], day.run_s[trip.destination, stand]
        km += day.run_km[place, trip.origin] + trip.km + day.run_km[trip.destination, stand]
        driver_s += run_in + trip.end - trip.start + run_out
        charging.used[charge] += run_kwh(day, bus, place, trip.origin) + trip_kwh(bus, trip)
        charging.used[charge] += run_kwh(day, bus, trip.destination, stand)
        spell_s, since = spell_through(day, trip, since)
        longest = max(longest, spell_s)
        site, arrival = day.places[stand], trip.end + run_out
        departure = arrival
        if not last:
            onward = day.trips[trips[position + 1]]
            departure = onward.start - day.run_s[stand, onward.origin]
            attended[position] |= not site.parks or departure - arrival < site.relief_s
            late += late_cost(day.late, trips[position], departure - arrival)
            charging.used[charge] += bus.idle * (departure - arrival) * site.idles
        if last or (site.staffed and not attended[position]):
            longest = max(longest, arrival + or_zero(site.trail_s) - since)
            since = departure - or_zero(site.lead_s)
        else:
            driver_s += departure - arrival
        while charge < len(charging.windows) and charging.windows[charge, 0] == position:
            charge += 1
        place = stand
    kwh = 0.0
    for used in charging.used:
        kwh += used
    return bus.per_day + bus.per_km * km + bus.per_kwh * kwh, late, driver_s, longest


@kernel
def _share_out(day: Day, fleet: int, charging: _Charging) -> float:
    """Cuts each charge, the dearest first, to what pays. Returns the cost of charging and wear."""
    count, windows = len(charging.windows), charging.windows
    price = np.empty(count)
    for charge in range(count):
        price[charge] = mean_price(day, charging.via[windows[charge, 0]], windows[charge, 1], windows[charge, 2])
        charging.most[charge] = math.inf
    cost = _charging_cost(day, fleet, charging)
    for _ in range(count if cost < math.inf else 0):
        charge = 0
        for other in range(count):
            if price[other] >= price[charge] - 1e-9:
                charge = other
        price[charge] = -math.inf
        # The cost is near convex in the amount, so halving finds the least that is no dearer than a little more.
        low, high, whole = 0.0, charging.taken[charge], charging.taken[charge]
        for step in range(36):
            middle = (low + high) / 2 if step else 0.0
            charging.most[charge] = middle + 1e-4
            above = _charging_cost(day, fleet, charging)
            charging.most[charge] = middle
            here = _charging_cost(day, fleet, charging)
            if here < math.inf and here <= above + 1e-11:
                high = middle
            else:
                low = middle
            if high - low < 1e-7:
                break
        charging.most[charge] = high
        if _charging_cost(day, fleet, charging) > cost + 1e-7:
            charging.most[charge] = whole
        cost = _charging_cost(day, fleet, charging)
    return cost


@kernel
def _charging_cost(day: Day, fleet: int, charging: _Charging) -> float:
    bus, curve = day.fleets[fleet], day.curves[fleet]
    level, cost = bus.full, 0.0
    for charge in range(len(charging.used)):
        level -= charging.used[charge]
        if level < bus.reserve - 1e-6:
            return math.inf
        if charge == len(charging.windows):
            break
        stand, start, end = charging.windows[charge]
        site = charging.via[stand]
        power = day.places[site].power
        target = min(charged(curve, power, level, float(end - start)), level + charging.most[charge])
        cost += bus.per_charged * (target - level) + worn(bus, level) - worn(bus, target)
        charging.taken[charge], now = target - level, float(start)
        for band in range(len(curve)):
            top = min(curve[band, 0], target)
            if top > level:
                seconds = charge_time(curve, power, level, top)
                cost += mean_price(day, site, now, now + seconds) * (top - level) / bus.efficiency
                level, now = top, now + seconds
        charging.seconds[charge] = now - start
    return cost + bus.per_night_kwh * (bus.full - level) + worn(bus, level) - worn(bus, bus.full)
