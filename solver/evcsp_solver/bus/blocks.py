"""The agency's blocks, each cut into the fewest parts that a battery and the drivers' spells allow."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.bus.battery import TOLERANCE, charged, run_kwh, trip_kwh
from evcsp_solver.jit import helper, kernel
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array, Day, or_zero, record
from evcsp_solver.spells import spell_through

WAY = record(level=float, since=np.int64, via=np.int64, parent=np.int64)
"""A way to reach a trip: the charge on leaving the stand before it, and when the duty for the spell would begin."""
MOST_WAYS = 64


class Run(NamedTuple):
    """Trips that one bus drives in turn. If known, a fleet that can, and where it then stands between them."""

    trips: Array
    fleet: int = -1
    via: Array | None = None


def fewest_parts(problem: Problem) -> list[Run]:
    """A trip with no block is a part by itself. Plugs are taken to be free."""
    then, parts = problem.trips["then"], []
    for trip in np.setdiff1d(np.arange(problem.size), then).tolist():
        block = [trip]
        while then[block[-1]] >= 0:
            block.append(then[block[-1]])
        # What cannot be cut into parts that work alone may yet work between other trips.
        parts += _cut(problem, np.array(block)) or [Run(np.array(block))]
    return parts


def _cut(problem: Problem, block: Array) -> list[Run]:
    """Among cuts into equally few parts, that with the shortest depot runs."""
    fleets = problem.fleets
    best: dict[int, tuple[int, int, list[Run]]] = {0: (0, 0, [])}
    for first in range(len(block)):
        if first not in best or (len(block) in best and best[first][0] >= best[len(block)][0]):
            continue
        count, runs_s, parts = best[first]
        for fleet in np.flatnonzero((fleets["available"] > 0) | fleets["rentable"]).tolist():
            ways, depot = np.zeros((len(block) - first, MOST_WAYS), WAY), fleets["depot"][fleet]
            last_way = _drive(problem.day, fleet, block[first:], problem.hubs, problem.longest_spell_s, ways)
            for last in np.flatnonzero(last_way >= 0).tolist():
                stop = first + last + 1
                depot_s = problem.run_s[depot, problem.origin[block[first]]]
                depot_s += problem.run_s[problem.destination[block[stop - 1]], depot]
                if stop not in best or (count + 1, runs_s + depot_s) < best[stop][:2]:
                    part = Run(block[first:stop], fleet, _stands(ways, last, last_way[last]))
                    best[stop] = count + 1, runs_s + depot_s, [*parts, part]
    return best[len(block)][2] if len(block) in best else []


def _stands(ways: Array, last: int, way: int) -> Array:
    via = np.zeros(last, np.int64)
    for position in range(last, 0, -1):
        _, _, via[position - 1], way = ways.item(position, way)
    return via


@kernel
def _drive(day: Day, fleet: int, trips: Array, hubs: Array, spell_s: int, ways: Array) -> Array:
    """Fills in the ways to each trip. Returns, for each, one after which the bus can pull in; or -1."""
    bus, last_way, count = day.fleets[fleet], np.full(len(trips), -1), 1
    first, depot = day.trips[trips[0]], day.places[bus.depot]
    if day.run_s[bus.depot, first.origin] >= NEVER:
        return last_way
    ways[0, 0].level, ways[0, 0].via = bus.full, bus.depot
    ways[0, 0].since = first.start - day.run_s[bus.depot, first.origin] - or_zero(depot.lead_s)
    for position in range(len(trips)):
        trip, onward, reached = day.trips[trips[position]], day.trips[trips[min(position + 1, len(trips) - 1)]], 0
        for number in range(count * day.allowed[trips[position], fleet]):
            way = ways[position, number]
            level = way.level - run_kwh(day, bus, way.via, trip.origin) - trip_kwh(bus, trip)
            longest_s, since = spell_through(day, trip, way.since)
            if longest_s > spell_s:
                continue
            home_s = day.run_s[trip.destination, bus.depot]
            lasts = level - run_kwh(day, bus, trip.destination, bus.depot) >= bus.reserve - TOLERANCE
            if home_s < NEVER and lasts and trip.end + home_s + or_zero(depot.trail_s) - since <= spell_s:
                last_way[position] = number
            for option in range(-2, len(hubs) if position + 1 < len(trips) else -2):
                via = hubs[option] if option >= 0 else trip.destination if option == -2 else onward.origin
                site, arrival = day.places[via], trip.end + day.run_s[trip.destination, via]
                departure = onward.start - day.run_s[via, onward.origin]
                stand_s, next_since = departure - arrival, since
                left = level - run_kwh(day, bus, trip.destination, via) - bus.idle * stand_s * site.idles
                if stand_s < day.layover_s or left < bus.reserve - TOLERANCE:
                    continue
                if bus.electric and site.power and site.plugs and stand_s >= bus.min_charge_s:
                    left = charged(day.curves[fleet], site.power, left, float(stand_s))
                if site.staffed and site.parks and stand_s >= site.relief_s:
                    if arrival + site.trail_s - since > spell_s:
                        continue
                    next_since = departure - site.lead_s
                reached = _keep(day, fleet, ways[position + 1], reached, onward.origin, left, next_since, via, number)
        count = reached
    return last_way


@helper
def _keep(
    day: Day, fleet: int, ways: Array, count: int, origin: int, level: float, since: int, via: int, parent: int
) -> int:
    """Adds a way, unless another has as much charge at the trip's origin and as fresh a driver. Returns their count."""
    bus = day.fleets[fleet]
    there = level - run_kwh(day, bus, via, origin)
    for number in range(count - 1, -1, -1):
        other = ways[number].level - run_kwh(day, bus, ways[number].via, origin)
        if other >= there and ways[number].since >= since:
            return count
        if other <= there and ways[number].since <= since:
            count -= 1
            ways[number] = ways[count]
    if count == len(ways):
        return count
    ways[count].level, ways[count].since, ways[count].via, ways[count].parent = level, since, via, parent
    return count + 1
