"""The instance in the search's terms: trips in order of time, fleets, and who can be where."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from evcsp_solver.homes import homes_of, travel_times
from evcsp_solver.instance import DAY_S, NIGHT_S, NO_RUN, Instance, Location, VehicleType
from evcsp_solver.records import BUS, NEVER, PLACE, TRIP, Array, Day
from evcsp_solver.rules import Weights
from evcsp_solver.stages import stages_of

UNLIMITED = 10**9


class Problem:
    def __init__(self, instance: Instance, chosen: Array | None = None, keep_blocks: bool = False) -> None:
        """`chosen` names the instance's trips to plan."""
        given, self.instance, self.rules = instance.trips, instance, instance.crew
        chosen = np.arange(len(given)) if chosen is None else np.asarray(chosen, dtype=np.int64)
        self.source = chosen[np.lexsort((chosen, given.end_s[chosen], given.start_s[chosen]))]
        self.size = len(self.source)
        self.origin, self.destination, self.start, self.end = (
            np.array(column[self.source], dtype=np.int64)
            for column in (given.origin, given.destination, given.start_s, given.end_s)
        )
        self.run_s = np.minimum(instance.deadhead_s, NO_RUN).astype(np.int64, order="C")
        self.run_km = np.where(self.run_s < NO_RUN, instance.deadhead_km, 0.0).astype(float, order="C")
        self.bases = np.flatnonzero([place.crew_base for place in instance.locations])
        self.sign_on_s = np.array([place.sign_on_s for place in instance.locations], dtype=np.int64)
        self.sign_off_s = np.array([place.sign_off_s for place in instance.locations], dtype=np.int64)
        self.travel_s = travel_times(instance)
        self.homes = homes_of(instance, self.travel_s)
        self.stages = stages_of(given, self.source)
        self.places = self._places()
        self.parks = self.places["parks"]
        self.vias = max(len(self.places), int(np.diff(self.stages.first).max(initial=0))) + 1
        """More than there are places, or stages of a trip."""
        self.relief, self.depots = self.places["relief"], np.flatnonzero(self.places["depot"])
        self.free_relief = self.relief & (self.places["relief_s"] == 0)
        """Where drivers may change as the bus passes, with no stand at all."""
        self.trips = self._trips(keep_blocks)
        self.dear = self._dear()
        """More than serving any one trip can cost: the unit of every penalty."""
        self.fleets, curves = self._fleets()
        self.day = Day(
            self.trips,
            self.places,
            self.run_s,
            self.run_km,
            self.fleets,
            curves,
            self._allowed(),
            *_tariffs(instance.locations),
            int(instance.min_layover_s),
            np.zeros((self.size, 0)) if instance.late_cost is None else instance.late_cost[self.source].astype(float),
        )
        self._order_ties()

    @cached_property
    def hubs(self) -> Array:
        """The places that a bus may go out of its way for."""
        return np.flatnonzero(self.parks | self.places["depot"] | (self.places["power"] > 0))

    def hubs_for(self, wage: float) -> Array:
        """With no driver to pay, a relief point is only worth a detour to a bus that would idle elsewhere."""
        if wage or self.fleets["idle"].any():
            return self.hubs
        return np.flatnonzero(self.places["depot"] | (self.places["power"] > 0))

    @cached_property
    def longest_duty_s(self) -> int:
        rules = self.rules
        by_type = max((min(kind.max_length_s, kind.max_spread_s) for kind in rules.duty_types), default=0)
        longest = min(rules.max_length_s, rules.max_spread_s, by_type)
        return int(min(longest, self.end.max(initial=0) - self.start.min(initial=0) + DAY_S))

    @cached_property
    def longest_spell_s(self) -> int:
        """The longest duty that needs no break."""
        rules = self.rules
        needs = (need.over_s for need in rules.break_needs if need.total_s or need.longest_s)
        clocks = (rules.max_stretch_s, rules.max_work_s, rules.max_drive_s, rules.driving.max_drive_s)
        return int(min(self.longest_duty_s, *clocks, rules.max_piece_s, *needs, NEVER))

    @cached_property
    def cost_step(self) -> int:
        """If only buses and duties cost anything, every plan's cost is a multiple of this. Otherwise 0."""
        rules, fleets = self.rules, self.fleets
        running = (fleets[name].any() for name in ("per_km", "per_kwh", "per_charged", "wear"))
        if any(running) or self.day.tariff_price.any() or rules.weights != Weights():
            return 0
        fixed = [*fleets["per_day"], *fleets["rent"][fleets["rentable"]]]
        fixed += [rules.cost_per_duty + kind.extra_cost for kind in rules.duty_types]
        if rules.cost_per_hour or rules.cost_per_break_hour or any(cost % 1 for cost in fixed):
            return 0
        return math.gcd(*map(int, fixed))

    def _trips(self, keep_blocks: bool) -> Array:
        given, trips = self.instance.trips, np.zeros(self.size, TRIP)
        trips["origin"], trips["destination"] = self.origin, self.destination
        trips["start"], trips["end"] = self.start, self.end
        trips["km"] = trips["loaded_km"] = given.km[self.source]
        if given.consumption_factor is not None:
            trips["loaded_km"] *= given.consumption_factor[self.source]
        trips["then"], trips["relieved_by"] = -1, NEVER
        stages, places = self.stages, self.places
        trip = np.repeat(np.arange(self.size), np.diff(stages.first))
        relieves = places["staffed"][stages.origin] & (stages.start > self.start[trip])
        trip, place, moment = trip[relieves], stages.origin[relieves], stages.start[relieves]
        trips["relieved_by"][trip[::-1]] = (moment + places["trail_s"][place])[::-1]
        trips["taken_from"][trip] = moment - places["lead_s"][place]
        if keep_blocks and given.block is not None:
            block = given.block[self.source]
            order = np.argsort(block, kind="stable")
            same = (block[order[1:]] == block[order[:-1]]) & (block[order[1:]] >= 0)
            trips["then"][order[:-1][same]] = order[1:][same]
        return trips

    def _places(self) -> Array:
        types = self.instance.vehicle_types
        places = np.zeros(len(self.instance.locations), PLACE)
        for row, place in zip(places, self.instance.locations, strict=True):
            plugs = usable_plugs(place, types)
            row["depot"], row["relief"] = place.depot, place.relief
            row["parks"] = place.relief and (place.depot or not self.rules.attended)
            row["break_room"] = place.relief and place.break_room
            row["idles"] = not (place.depot or place.relief or place.charger_kw > 0)
            row["relief_s"], row["walk_s"] = place.relief_s, place.break_walk_s
            row["plugs"], row["power"] = plugs, place.charger_kw / 3600
            row["priced"] = plugs >= 0 or bool(place.tariff) or any(bus.cost_per_kwh_charged for bus in types)
        places["lead_s"], places["trail_s"] = self.homes.lead_s.min(axis=0), self.homes.trail_s.min(axis=0)
        places["staffed"] = places["relief"] & (np.maximum(places["lead_s"], places["trail_s"]) < NEVER)
        return places

    def _dear(self) -> float:
        rules, km = self.rules, self.trips["km"].max(initial=0.0) + 2 * self.run_km.max(initial=0.0)
        buses = (
            bus.cost_per_day + (bus.rent_per_day or 0) + km * (bus.cost_per_km + bus.cost_per_kwh * bus.kwh_per_km)
            for bus in self.instance.vehicle_types
        )
        duty = rules.cost_per_duty + max((kind.extra_cost for kind in rules.duty_types), default=0.0)
        weights = rules.weights
        duty += weights.per_short_duty + weights.per_hour_off_target * weights.target_s / 3600
        return 1.0 + max(buses, default=0.0) + duty + rules.cost_per_hour * min(self.longest_duty_s / 3600, 12)

    def _fleets(self) -> tuple[Array, Array]:
        types = self.instance.vehicle_types
        pairs = [(int(depot), kind) for kind in range(len(types)) for depot in self.depots]
        fleets = np.zeros(len(pairs), BUS)
        curves = np.zeros((len(pairs), max([1, *(len(bus.charge_curve) for bus in types)]), 2))
        for row, curve, (depot, kind) in zip(fleets, curves, pairs, strict=True):
            bus = types[kind]
            row["depot"], row["kind"], row["efficiency"] = depot, kind, bus.charge_efficiency
            row["per_day"], row["per_km"] = bus.cost_per_day, bus.cost_per_km
            row["available"] = UNLIMITED if bus.available is None else bus.available.get(depot, 0)
            # A bus that does not exist is rented at a price that only necessity pays, and counted as lacking.
            row["rent"] = 4 * self.dear if bus.rent_per_day is None else bus.rent_per_day
            row["rentable"] = bus.rent_per_day is not None
            row["battery"] = row["full"] = 1.0
            if bus.battery_kwh is not None:
                _electrify(row, curve, bus, self.instance.locations[depot])
        return fleets, curves

    def _allowed(self) -> Array:
        given, allowed = self.instance.trips, np.ones((self.size, len(self.fleets)), dtype=bool)
        if given.allowed_types is not None:
            allowed &= given.allowed_types[self.source][:, self.fleets["kind"]]
        if given.allowed_depots is not None:
            allowed &= given.allowed_depots[self.source][:, self.fleets["depot"]]
        return allowed

    def _order_ties(self) -> None:
        """Cuts each second into ticks, so that trips that take no time cannot close a cycle."""
        instant = np.flatnonzero(self.start == self.end)
        rank = np.arange(len(instant)) - np.searchsorted(self.start[instant], self.start[instant])
        self.ticks = 4 * int(rank.max(initial=-1)) + 8
        self.start_tick, self.end_tick = (self.start + 1) * self.ticks - 1, self.end * self.ticks
        self.start_tick[instant] = self.start[instant] * self.ticks + 4 * rank + 3
        self.end_tick[instant] = self.start_tick[instant] + 1


def with_flat_energy_price(problem: Problem) -> Problem:
    """A relaxation for bounds: plugs without limit, and every kWh at the lowest price that it can have."""
    instance = problem.instance
    selling = (place for place in instance.locations if place.depot or place.charger_kw > 0)
    lowest = min((min((price for _, price in place.tariff), default=0.0) for place in selling), default=0.0)
    places = tuple(replace(place, plugs=None, grid_kw=None, tariff=()) for place in instance.locations)
    types = tuple(
        replace(bus, cost_per_kwh=bus.cost_per_kwh + lowest, cost_per_kwh_charged=0.0) for bus in instance.vehicle_types
    )
    return Problem(replace(instance, locations=places, vehicle_types=types, late_cost=None), problem.source)


def _electrify(row: Array, curve: Array, bus: VehicleType, depot: Location) -> None:
    battery = bus.battery_kwh or 0.0
    row["electric"], row["battery"] = True, battery
    row["full"], row["reserve"] = bus.soc_max * battery, bus.soc_min * battery
    row["trip_kwh"] = bus.kwh_per_km
    row["run_kwh"] = bus.kwh_per_km if bus.deadhead_kwh_per_km is None else bus.deadhead_kwh_per_km
    row["heat"], row["idle"], row["min_charge_s"] = bus.heating_kw / 3600, bus.idle_kw / 3600, max(bus.min_charge_s, 1)
    row["per_kwh"], row["per_charged"] = bus.cost_per_kwh / bus.charge_efficiency, bus.cost_per_kwh_charged
    ends = [*(second for second, _ in depot.tariff[1:]), DAY_S]
    nightly = (
        price for (begin, price), end in zip(depot.tariff, ends, strict=False) if begin < NIGHT_S[1] or end > NIGHT_S[0]
    )
    row["per_night_kwh"] = min(nightly, default=0.0) / bus.charge_efficiency
    row["wear"] = bus.battery_price_per_kwh * battery / 4825.4
    for band, (share, kw) in enumerate(bus.charge_curve or ((1.0, math.inf),)):
        if kw <= 0:
            break
        curve[band] = min(share, bus.soc_max) * battery, kw / 3600


def usable_plugs(place: Location, types: tuple[VehicleType, ...]) -> int:
    """As many plugs as the grid can feed at full power, so that counting plugs keeps both limits."""
    plugs = -1 if place.plugs is None or place.charger_kw <= 0 else place.plugs
    draws = [
        min(place.charger_kw, max((kw for _, kw in bus.charge_curve), default=math.inf)) / bus.charge_efficiency
        for bus in types
        if bus.battery_kwh is not None
    ]
    if place.grid_kw is None or max(draws, default=0) <= 0:
        return plugs
    fed = math.floor(place.grid_kw / max(draws) + 1e-9)
    return fed if plugs < 0 else min(plugs, fed)


def _tariffs(places: tuple[Location, ...]) -> tuple[Array, Array]:
    periods = max([1, *(len(place.tariff) for place in places)])
    begins, prices = np.full((len(places), periods + 1), DAY_S, dtype=np.int64), np.zeros((len(places), periods))
    begins[:, 0] = 0
    for row, place in enumerate(places):
        for period, (second, price) in enumerate(place.tariff):
            begins[row, period], prices[row, period] = second, price
    return begins, prices
