"""Charging, energy use and wear."""

import math

from evcsp_solver.jit import helper
from evcsp_solver.records import Array, Day, Record

TOLERANCE = 1e-7
"""In kWh, so that rounding does not fail a bus that arrives just at its reserve."""


@helper
def charged(curve: Array, power: float, level: float, seconds: float) -> float:
    """The level after charging flat out."""
    for band in range(len(curve)):
        if level < curve[band, 0]:
            rate = min(curve[band, 1], power)
            if level + rate * seconds <= curve[band, 0]:
                return level + rate * seconds
            seconds -= (curve[band, 0] - level) / rate
            level = curve[band, 0]
    return level


@helper
def charge_time(curve: Array, power: float, level: float, target: float) -> float:
    seconds = 0.0
    for band in range(len(curve)):
        top = min(curve[band, 0], target)
        if level < top:
            seconds += (top - level) / min(curve[band, 1], power)
            level = top
    return seconds


@helper
def level_needed(curve: Array, power: float, target: float, seconds: float) -> float:
    """The least level from which so long a charge reaches the target."""
    for band in range(len(curve) - 1, -1, -1):
        bottom = curve[band - 1, 0] if band else -math.inf
        if bottom < target <= curve[band, 0] + TOLERANCE:
            rate = min(curve[band, 1], power)
            if target - rate * seconds >= bottom:
                return target - rate * seconds
            seconds -= (target - bottom) / rate
            target = bottom
    return target


@helper
def worn(bus: Record, level: float) -> float:
    """A charge's wear is the fall in this. All that is used is charged again, so use may be charged for instead."""
    return bus.wear * math.exp(2.519 * (1 - level / bus.battery)) if bus.wear else 0.0


@helper
def run_kwh(day: Day, bus: Record, origin: int, destination: int) -> float:
    return day.run_km[origin, destination] * bus.run_kwh + day.run_s[origin, destination] * bus.heat


@helper
def trip_kwh(bus: Record, trip: Record) -> float:
    return trip.loaded_km * bus.trip_kwh + (trip.end - trip.start) * bus.heat


@helper
def mean_price(day: Day, site: int, start: float, end: float) -> float:
    if end <= start or day.tariff_price.shape[1] == 1:
        return day.tariff_price[site, 0]
    return (_price_seconds(day, site, float(end)) - _price_seconds(day, site, float(start))) / (end - start)


@helper
def _price_seconds(day: Day, place: int, until: float) -> float:
    """The integral of a site's tariff from midnight to a moment."""
    days = math.floor(until / 86_400)
    rest, total = until - days * 86_400, 0.0
    for period in range(day.tariff_price.shape[1]):
        begin, end = day.tariff_from[place, period], day.tariff_from[place, period + 1]
        total += day.tariff_price[place, period] * (days * (end - begin) + min(max(rest - begin, 0.0), end - begin))
    return total
