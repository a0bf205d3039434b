"""Drafts of tasks for the annealer: where their buses stand, which plugs they book, and what they cost."""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.bus.battery import charge_time, charged, mean_price, run_kwh, trip_kwh
from evcsp_solver.chains import Chains, chance
from evcsp_solver.jit import helper
from evcsp_solver.records import NEVER, Array, Day, or_zero, record
from evcsp_solver.spells import late_cost, spell_through

STAND = record(via=np.int64, plug_from=np.int64, plug_to=np.int64)
TASK = record(fleet=np.int64, cost=float, fault=float)


class State(NamedTuple):
    chains: Chains
    tasks: Array
    stands: Array
    """The stand after each trip."""
    draft: Array
    """The stands of the two drafts."""
    sizes: Array
    plugged: Array
    """Places by minutes from `dawn`."""
    dawn: int
    successors: Array
    detours: Array
    """For each place, the hubs worth going to from it."""
    wage: float
    spell_s: int
    cut_cost: Array
    """One number: the price of cutting a block."""


@helper
def best_via(day: Day, state: State, fleet: int, before: int, after: int, kwh_worth: float, relief_worth: float) -> int:
    bus, left, right = day.fleets[fleet], day.trips[before], day.trips[after]
    best, least = -1, math.inf
    for option in range(-2, state.detours.shape[1]):
        via = left.destination if option == -2 else right.origin
        via = state.detours[left.destination, option] if option >= 0 else via
        runs_s = day.run_s[left.destination, via] + day.run_s[via, right.origin]
        stand_s, place = right.start - left.end - runs_s, day.places[via]
        if stand_s < day.layover_s or runs_s >= NEVER:
            continue
        km = day.run_km[left.destination, via] + day.run_km[via, right.origin]
        kwh = km * bus.run_kwh + runs_s * bus.heat + stand_s * bus.idle * place.idles
        relieves = place.staffed and place.parks and stand_s >= place.relief_s
        cost = km * bus.per_km + kwh * (bus.per_kwh + kwh_worth) - relief_worth * relieves
        cost += state.wage * (runs_s if relieves else runs_s + stand_s) + late_cost(day.late, before, stand_s)
        if bus.electric and stand_s >= bus.min_charge_s:
            cost -= (kwh_worth + 1e-6) * min(place.power * stand_s, (bus.full - bus.reserve) / 2)
        if cost < least:
            best, least = via, cost
    return best


@helper
def book(day: Day, state: State, stand: Array, change: int) -> None:
    if stand["plug_to"] > stand["plug_from"] and day.places[stand["via"]].plugs >= 0:
        for minute in range((stand["plug_from"] - state.dawn) // 60, (stand["plug_to"] - state.dawn + 59) // 60):
            state.plugged[stand["via"], minute] += change


@helper
def _free_plug(day: Day, state: State, via: int, arrival: int, departure: int, enough_s: int) -> tuple[int, int]:
    """The first time in a stand at which a plug is free for long enough, or else the longest."""
    best_from, best_to, since = arrival, arrival, arrival
    for minute in range((arrival - state.dawn) // 60, (departure - state.dawn + 59) // 60):
        until = min(state.dawn + 60 * (minute + 1), departure)
        if state.plugged[via, minute] >= day.places[via].plugs:
            since = until
        elif until - since > best_to - best_from:
            best_from, best_to = since, until
            if until - since >= enough_s:
                break
    return best_from, best_to


@helper
def judge(day: Day, state: State, side: int, fleet: int) -> tuple[float, float]:
    """A draft's cost and fault. It books its plugs."""
    count, trips, bus, curve = (
        state.chains.drafted[side],
        state.chains.draft[side],
        day.fleets[fleet],
        day.curves[fleet],
    )
    if not count:
        return 0.0, 0.0
    wanted, place = bus.reserve - bus.full, bus.depot
    for position in range(count if bus.electric and state.plugged.shape[1] else 0):
        trip, via = day.trips[trips[position]], state.draft[side, position].via if position + 1 < count else bus.depot
        wanted += run_kwh(day, bus, place, trip.origin) + trip_kwh(bus, trip) + run_kwh(day, bus, trip.destination, via)
        if position + 1 < count and day.places[via].idles:
            wanted += bus.idle * (day.trips[trips[position + 1]].start - trip.end)
        place = via
    cost, fault, km, used, short, over_s, driver_s = bus.per_day, 0.0, 0.0, 0.0, 0.0, 0, 0
    level, place, first = bus.full, bus.depot, day.trips[trips[0]]
    since = first.start - or_zero(day.run_s[place, first.origin]) - or_zero(day.places[place].lead_s)
    for position in range(count):
        trip, stand, last = day.trips[trips[position]], state.draft[side, position], position + 1 == count
        via = bus.depot if last else stand.via
        site, run_in, run_out = day.places[via], day.run_s[place, trip.origin], day.run_s[trip.destination, via]
        if run_in >= NEVER or run_out >= NEVER:
            fault, run_in, run_out = fault + 1, or_zero(run_in), or_zero(run_out)
        fault += 0.0 if day.allowed[trips[position], fleet] else 0.2
        if trip.then >= 0 and (last or trips[position + 1] != trip.then):
            cost += state.cut_cost[0]
        arrival = departure = trip.end + run_out
        if not last:
            departure = day.trips[trips[position + 1]].start - day.run_s[via, day.trips[trips[position + 1]].origin]
            cost += late_cost(day.late, trips[position], departure - arrival)
        km += day.run_km[place, trip.origin] + trip.km + day.run_km[trip.destination, via]
        kwh = run_kwh(day, bus, place, trip.origin) + trip_kwh(bus, trip) + run_kwh(day, bus, trip.destination, via)
        kwh += bus.idle * (departure - arrival) * site.idles
        used, short = used + kwh, short + max(bus.reserve - level + kwh, 0.0)
        level = max(level - kwh, bus.reserve)
        stand.plug_from = stand.plug_to = 0
        if bus.electric and site.power and departure - arrival >= bus.min_charge_s:
            begin, end = arrival, departure
            if site.plugs >= 0:
                enough_s = int(charge_time(curve, site.power, level, level + wanted)) + 1
                if wanted <= 0 or enough_s <= 1:
                    end = begin
                else:
                    enough_s = max(enough_s, bus.min_charge_s)
                    begin, end = _free_plug(day, state, via, arrival, departure, enough_s)
                    end = min(end, begin + enough_s)
            if end - begin >= bus.min_charge_s:
                stand.plug_from, stand.plug_to = begin, end
                book(day, state, stand, np.int64(1))
                gain = charged(curve, site.power, level, float(end - begin)) - level
                level, wanted = level + gain, wanted - gain
                if site.priced:
                    cost += gain * (bus.per_charged + mean_price(day, via, begin, end) - bus.per_night_kwh)
        if state.spell_s < NEVER:
            driver_s += run_in + trip.end - trip.start + run_out
            spell_s, since = spell_through(day, trip, since)
            over_s += max(spell_s - state.spell_s, 0)
            if last or (site.staffed and site.parks and departure - arrival >= site.relief_s):
                over_s += max(arrival + or_zero(site.trail_s) - since - state.spell_s, 0)
                since = departure - or_zero(site.lead_s)
            else:
                driver_s += departure - arrival
        place = via
    # Wear is taken at its rate for a battery that is two thirds full.
    cost += km * bus.per_km + used * (bus.per_kwh + bus.per_night_kwh + 5.8 * bus.wear / bus.battery)
    fault += (short if short > 1e-7 else 0.0) / (bus.full - bus.reserve + 1e-9) + over_s / state.spell_s
    return cost + state.wage * driver_s, fault + 0.02 * (fault > 0)


@helper
def connect(day: Day, state: State, side: int, fleet: int, changed: int) -> bool:
    """Gives a draft's new connections, and the one after trip `changed`, a place to stand."""
    chains, bus = state.chains, day.fleets[fleet]
    for position in range(chains.drafted[side] - 1):
        trip, onward = chains.draft[side, position], chains.draft[side, position + 1]
        via = state.stands[trip].via
        if chains.following[trip] != onward or trip == changed:
            worth = (bus.per_day + 1) * chance(chains) ** 3 * (chance(chains) < 0.6 or trip == changed)
            relief_worth = worth * (state.spell_s < NEVER and chance(chains) < 0.3)
            via = best_via(day, state, fleet, trip, onward, 4 * worth / bus.full * (not relief_worth), relief_worth)
            if via < 0:
                return False
        state.draft[side, position].via = via
    return True
