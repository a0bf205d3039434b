"""Seeded random instances. A seed decides which features are on, and keywords force them on or off."""

import math
import random
from dataclasses import dataclass, fields

import numpy as np

from evcsp_solver.instance import NO_RUN, Instance, Location, Trips, VehicleType
from evcsp_solver.rules import BreakNeed, CrewRules, DutyType, Meal, Window

MIN, HOUR = 60, 3600


@dataclass(frozen=True)
class Features:
    """Each default is the chance that the feature is on."""

    travel: float = 0.6
    relief_min: float = 0.4
    break_walk: float = 0.4
    sign_times: float = 0.6
    second_base: float = 0.4
    splits: float = 0.5
    meals: float = 0.3
    duty_mix: float = 0.3
    break_pay: float = 0.2
    battery: float = 0.85
    chargers: float = 0.75
    curve: float = 0.6
    idle: float = 0.4
    wear: float = 0.4
    winter: float = 0.3
    layover: float = 0.3
    missing_deadheads: float = 0.3
    zero_length: float = 0.2
    odd_seconds: float = 0.4
    depots: float = 0.35
    types: float = 0.35
    restrictions: float = 0.3
    available: float = 0.3
    rent: float = 0.5
    losses: float = 0.3
    charge_price: float = 0.15
    tariffs: float = 0.2
    plugs: float = 0.25
    grid: float = 0.15


FLAT_OUT = {"charge_price": False, "tariffs": False, "plugs": False, "grid": False}
"""With these off, no way to charge beats charging as much as each stand allows."""


def tiny_instance(seed, trips=4, **forced):
    """Few enough trips for brute force, with a battery and drivers' rules small enough to matter."""
    return _Draw(seed, forced, terminals=3, scale=0.5).instance(trips, hours=1.6 * trips)


def dense_instance(seed, trips=4, **forced):
    """As tiny, with the trips close enough together for one driver to tire."""
    return _Draw(seed, forced, terminals=2, scale=0.5).instance(trips, hours=0.8 * trips)


def small_instance(seed, trips=30, **forced):
    """A whole day, past midnight, under rules of about the usual size."""
    return _Draw(seed, forced, terminals=5, scale=1.0).instance(trips, hours=20)


class _Draw:
    def __init__(self, seed, forced, terminals, scale):
        self.random = random.Random(seed)
        self.on = Features(**{field.name: self.random.random() < field.default for field in fields(Features)} | forced)
        self.depots, self.scale = 2 if self.on.depots else 1, scale
        self.terminals = range(self.depots, self.depots + terminals)
        # The last location is no terminal: a charger there is a detour.
        self.places = self.terminals.stop + 1

    def seconds(self, least_min, most_min):
        whole = self.random.randint(round(least_min), round(most_min)) * MIN
        return whole + (self.random.randrange(MIN) if self.on.odd_seconds else 0)

    def maybe(self, chance):
        return self.random.random() < chance

    def instance(self, count, hours):
        locations = tuple(self.location(place) for place in range(self.places))
        buses = self.buses(count)
        first_s = self.random.choice([0, 5, 6]) * HOUR
        trips = self.trips(count, first_s, hours, len(buses))
        layover_s = self.seconds(2, 8) if self.on.layover else 0
        return Instance(locations, trips, *self.deadheads(), buses, self.crew(first_s, hours), layover_s)

    def location(self, place):
        on, depot = self.on, place < self.depots
        base = depot or (on.second_base and place == self.terminals[0])
        relief = base or self.maybe(0.55)
        charger = on.chargers and (place == self.places - 1 or self.maybe(0.7 if depot else 0.3))
        kw = self.random.choice([50.0, 100.0, 200.0]) if charger else 0.0
        changes = [0, *sorted(self.random.sample(range(HOUR, 24 * HOUR, HOUR // 2), 6))]
        tariff = tuple((at, self.random.choice([0.05, 0.2, 0.6])) for at in changes)
        return Location(
            id=f"depot-{place}" if depot else f"stop-{place}",
            depot=depot,
            relief=relief,
            crew_base=base,
            sign_on_s=self.seconds(0, 10) if base and on.sign_times else 0,
            sign_off_s=self.seconds(0, 6) if base and on.sign_times else 0,
            relief_s=self.seconds(0, 12) if relief and on.relief_min else 0,
            break_walk_s=self.seconds(0, 6) if relief and on.break_walk else 0,
            charger_kw=kw,
            plugs=self.random.choice([1, 1, 2]) if charger and on.plugs else None,
            grid_kw=kw * self.random.choice([1.2, 1.7, 2.4]) if charger and on.grid else None,
            tariff=tariff if on.tariffs and (charger or depot) else (),
        )

    def deadheads(self):
        """Neither symmetric nor free of short cuts, like a planner's own table."""
        points = [(self.random.uniform(0, 9), self.random.uniform(0, 9)) for _ in range(self.places)]
        duration_s, km = np.zeros((self.places,) * 2, dtype=np.int64), np.zeros((self.places,) * 2)
        for a, b in np.ndindex(km.shape):
            if a != b:
                km[a, b] = round(0.5 + math.dist(points[a], points[b]) * self.random.uniform(1, 1.5), 2)
                duration_s[a, b] = self.seconds(1.5 * km[a, b], 2 * km[a, b])
                if self.on.missing_deadheads and self.maybe(0.05 if min(a, b) < self.depots else 0.4):
                    duration_s[a, b], km[a, b] = NO_RUN, 0.0
        return duration_s, km

    def trips(self, count, first_s, hours, types):
        rows = []
        for _ in range(count):
            origin, destination = self.random.choice(self.terminals), self.random.choice(self.terminals)
            start_s = first_s + self.seconds(0, hours * 60)
            if rows and self.maybe(0.5):
                _, origin, _, arrival_s, _ = self.random.choice(rows)
                start_s = arrival_s + (0 if self.maybe(0.25) else self.seconds(1, 45))
            takes_s = 0 if self.on.zero_length and self.maybe(0.3) else self.seconds(20, 70)
            rows.append((origin, destination, start_s, start_s + takes_s, takes_s / HOUR * self.random.uniform(18, 30)))
        self.random.shuffle(rows)
        restricted = self.on.restrictions
        return Trips(
            tuple(f"t{trip}" for trip in range(count)),
            *(np.array(column) for column in zip(*rows, strict=True)),
            consumption_factor=np.array([self.random.uniform(0.8, 1.3) for _ in rows]) if self.on.winter else None,
            allowed_types=self.allowed(count, types, types) if restricted else None,
            allowed_depots=self.allowed(count, self.places, self.depots) if restricted else None,
        )

    def allowed(self, count, columns, choices):
        allowed = np.ones((count, columns), dtype=bool)
        for row in allowed:
            if choices > 1 and self.maybe(0.4):
                row[self.random.randrange(choices)] = False
        return allowed

    def buses(self, trips):
        batteries = [self.on.battery, *([self.maybe(0.4)] if self.on.types else [])]
        buses = []
        for number, battery in enumerate(batteries):
            most = max(2, trips // 6)
            available = {depot: self.random.randint(1, most) for depot in range(self.depots) if self.maybe(0.9)}
            buses.append(
                VehicleType(
                    name=f"type-{number}",
                    cost_per_day=self.random.choice([60.0, 170.0, 200.0]),
                    cost_per_km=self.random.choice([0.05, 0.3] if battery else [0.7, 1.1]),
                    available=available if self.on.available else None,
                    rent_per_day=90.0 if self.on.available and self.on.rent else None,
                    **(self.battery() if battery else {}),
                )
            )
        return tuple(buses)

    def battery(self):
        on = self.on
        return {
            "battery_kwh": round(self.random.uniform(170, 280) * self.scale),
            "soc_min": self.random.choice([0.0, 0.15]),
            "soc_max": self.random.choice([0.9, 1.0]),
            "kwh_per_km": 1.2,
            "deadhead_kwh_per_km": 0.9 if on.winter else None,
            "heating_kw": 5.0 if on.winter else 0.0,
            "idle_kw": 8.0 if on.idle else 0.0,
            "charge_curve": ((0.6, 150.0), (0.8, 80.0), (1.0, 30.0)) if on.curve else (),
            "min_charge_s": self.seconds(3, 12) if self.maybe(0.7) else 0,
            "charge_efficiency": 0.9 if on.losses else 1.0,
            "cost_per_kwh": 0.3,
            "cost_per_kwh_charged": 0.15 if on.charge_price else 0.0,
            "battery_price_per_kwh": 150.0 if on.wear else 0.0,
        }

    def crew(self, first_s, hours):
        on, noon_s = self.on, first_s + round(hours / 2) * HOUR
        hour = round(HOUR * self.scale)
        kinds = [
            DutyType("early", Window(end_by_s=noon_s + 2 * hour)),
            DutyType("late", Window(start_from_s=noon_s - 2 * hour), max_length_s=8 * hour, extra_cost=5.0),
            DutyType("other", max_share=0.5 if on.duty_mix else 1.0, extra_cost=15.0),
        ]
        if on.splits:
            kinds.append(DutyType("split", split=True, max_share=0.5 if on.duty_mix else 1.0, extra_cost=20.0))
        lunch = Meal(
            Window(start_by_s=noon_s - hour, end_from_s=noon_s + 2 * hour), noon_s - hour, noon_s + 3 * hour, 1200
        )
        mix = {
            "max_mean_length_s": 7 * hour,
            "max_mean_spread_s": 9 * hour,
            "long_duty_s": 8 * hour,
            "max_long_share": 0.34,
        }
        return CrewRules(
            max_length_s=self.random.choice([9, 11]) * hour,
            max_stretch_s=self.random.choice([4, 5, 6]) * hour,
            break_s=self.random.choice([10, 15]) * MIN,
            break_max_s=self.random.choice([45, 60]) * MIN,
            wait_max_s=self.random.choice([10, 30]) * MIN,
            split_s=3 * hour // 2,
            split_max_s=6 * hour,
            break_needs=(BreakNeed(9 * hour // 2, 15 * MIN, 15 * MIN), BreakNeed(13 * hour // 2, 35 * MIN, 20 * MIN)),
            meals=(lunch,) if on.meals else (),
            duty_types=tuple(kinds),
            travel=bool(on.travel),
            travel_factor=self.random.choice([1.0, 1.5]),
            cost_per_duty=self.random.choice([30.0, 100.0]),
            cost_per_hour=self.random.choice([30.0, 65.0]),
            cost_per_break_hour=12.0 if on.break_pay else 0.0,
            **(mix if on.duty_mix else {}),
        )
