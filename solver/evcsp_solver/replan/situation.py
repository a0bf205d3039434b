"""The day at the moment of re-planning, with all that has happened taken into account."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

from evcsp_solver.check.breach import Breach
from evcsp_solver.check.energy import full_kwh
from evcsp_solver.instance import Instance
from evcsp_solver.plan import DutyEvent
from evcsp_solver.replan import buses
from evcsp_solver.replan.buses import Bus
from evcsp_solver.replan.drivers import Driver, driver_at
from evcsp_solver.replan.expected import (
    expected_calls,
    stranding_places,
    timetabled_calls,
    usable_types,
    with_fetching,
)
from evcsp_solver.replan.legs import AFTER, LONG_AGO, Key, Leg, Move, is_departure, is_under_way
from evcsp_solver.replan.terms import Incident, Outlook, Prices, Running
from evcsp_solver.replan.ways import Ways

RULE_LATE_S = 45 * 60
"""A broken rule is priced like a spare bus, a spare driver and a departure this late together."""
LOST_TRIP_RULES = 10


class Situation:
    def __init__(
        self, instance: Instance, running: Running, at_s: int, prices: Prices, outlook: Outlook | None = None
    ) -> None:
        """`running.incidents` holds the new ones too, which are those of `at_s`."""
        self.instance, self.running, self.at_s, self.prices, self.outlook = instance, running, at_s, prices, outlook
        self.ways, self.places, self.crew = Ways(instance), instance.locations, instance.crew
        self.types, self.calls = usable_types(instance, running), timetabled_calls(instance)
        trips = instance.trips
        self.origin, self.destination, self.start_s, self.km = (
            column.tolist() for column in (trips.origin, trips.destination, trips.start_s, trips.km)
        )
        self.takes_s: list[int] = (trips.end_s - trips.start_s).tolist()
        self.drawn_s: list[list[int]] = outlook.extra_s.T.tolist() if outlook else []
        self.mean_drawn_s = [sum(drawn) // len(drawn) for drawn in self.drawn_s] or [0] * len(trips)
        self.has_splits, self.way_home = any(kind.split for kind in self.crew.duty_types), cache(self._way_home)
        self.cancelled: set[int] = set()
        self.dead: set[int] = set()
        self.rule_price = self._rule_price()
        self.lost_price = LOST_TRIP_RULES * self.rule_price

        plan, calls = running.plan, expected_calls(instance, running.plan)
        self.buses = [buses.bus_at(instance, number, task, at_s, calls) for number, task in enumerate(plan.tasks)]
        self.drivers = [driver_at(number, duty, at_s, prices.call_s) for number, duty in enumerate(plan.duties)]
        self.planned_bus = {step.trip: bus.number for bus in self.buses for step in bus.route}
        self.planned_step = {step.trip: step for bus in self.buses for step in bus.route}
        self.planned_before = {step.trip: last.trip for bus in self.buses for last, step in pairwise(bus.route)}
        self.planned_charges = {step: charges for bus in self.buses for step, charges in bus.charges.items()}
        self.planned_driver: dict[Key, int] = {}
        self.planned_joins: dict[Key, int] = {}
        self.planned_rests: dict[Key, int] = {}
        self.planned_legs = self._read_duties()
        self._take_in_incidents()
        stranded = {bus.aboard.destination for bus in self.buses if bus.aboard and (bus.broken or bus.opens)}
        self.lenient = with_fetching(instance, stranded | self._stranded_before())
        """The instance by which duties are judged."""
        self.chargers = {at for at, place in enumerate(self.places) if place.charger_kw > 0} - self.dead
        self.bases = [at for at, place in enumerate(self.places) if place.crew_base]
        self.fleets = [
            (depot, kind)
            for depot, place in enumerate(self.places)
            for kind, bus in enumerate(self.types)
            if place.depot and (bus.available is None or bus.available.get(depot) or bus.rent_per_day is not None)
        ]

    def add_spare_bus(self, depot: int, kind: int) -> Bus:
        # Without duties in the plan, it is the bus that waits for its driver to come.
        free_s = self.at_s + (0 if self.running.with_crew else self.prices.call_s)
        self.buses.append(Bus(len(self.buses), depot, kind, depot, free_s, full_kwh(self.types[kind])))
        return self.buses[-1]

    def add_spare_driver(self) -> Driver:
        self.drivers.append(Driver(len(self.drivers), self.at_s + self.prices.call_s))
        return self.drivers[-1]

    def breach_price(self, breach: Breach) -> float:
        """Under an outlook, minutes of a driver's rule weigh less than minutes of a late departure."""
        if self.outlook and breach.by_s:
            return min(self.rule_price, self.prices.per_change + self.prices.lateness(breach.by_s) / 5)
        return self.rule_price * (1 + breach.by_s / 3600 + breach.by_count / 4)

    def may_drive(self, bus: Bus, trip: int) -> bool:
        types, depots = self.instance.trips.allowed_types, self.instance.trips.allowed_depots
        return bool((types is None or types[trip, bus.kind]) and (depots is None or depots[trip, bus.depot]))

    def legs(self, bus: Bus, moves: Sequence[Move], ready: Mapping[Key, int]) -> list[Leg]:
        """`ready` has the time at which the driver comes, for each leg that begins a piece."""
        legs: list[Leg] = []
        arrived_s, due_s = bus.arrived_s, bus.rest_of_trip[0].start_s if bus.rest_of_trip else bus.free_s
        for position, move in enumerate(moves):
            key, origin, _, start_s, end_s = move
            if is_under_way(key):
                legs.append(Leg(*move, bus.number, start_s, end_s, 0, False, start_s, LONG_AGO, LONG_AGO))
                continue
            place, on_the_way, join_s = self.places[origin], 0 < key[1] < AFTER, start_s
            opens = place.relief or on_the_way or not position
            if position == 1 and bus.aboard and bus.opens is not None:
                opens = bus.opens
            if key[0] >= 0 and key[1] <= 0:
                due_s = max(due_s, self.start_s[key[0]] - (end_s - start_s if key[1] else 0))
            vacant_s = start_s if on_the_way or arrived_s == LONG_AGO else max(arrived_s, self.at_s)
            if self.crew.attended and not place.depot and legs:
                planned_s = self.planned_joins.get(key, start_s)
                vacant_s = join_s = min(start_s, max(vacant_s, planned_s, ready.get(key, vacant_s)))
                legs[-1] = legs[-1]._replace(leave_s=join_s)
            relieved_s = LONG_AGO if on_the_way else arrived_s + place.relief_s
            legs.append(Leg(*move, bus.number, join_s, end_s, position, opens, vacant_s, relieved_s, due_s))
            arrived_s, due_s = end_s, due_s + end_s - start_s
        return legs

    def _way_home(self, place: int) -> tuple[int, bool]:
        """The time to the end of a sign-off, and whether the rules allow that way."""
        ways = [(self.ways.travel(place, base), self.places[base].sign_off_s) for base in self.bases]
        barred, seconds = min((not allowed, seconds + more_s) for (seconds, allowed), more_s in ways)
        return seconds, not barred

    def _rule_price(self) -> float:
        prices, crew = self.prices, self.crew
        bus = max(kind.cost_per_day + (kind.rent_per_day or 0) + 100 * kind.cost_per_km for kind in self.types)
        driver = crew.cost_per_duty + 8 * crew.cost_per_hour + max(kind.extra_cost for kind in crew.duty_types)
        spares = prices.per_spare_bus + prices.per_spare_driver + 50 * prices.per_change
        return max(1.0, bus + driver + spares + prices.lateness(RULE_LATE_S))

    def _read_duties(self) -> list[list[Leg]]:
        drives: list[list[tuple[DutyEvent, Driver]]] = [[] for _ in self.buses]
        for driver in self.drivers:
            for event in driver.planned.events if driver.planned else ():
                if event.kind == "drive" and event.task is not None and event.end_s >= self.at_s:
                    drives[event.task].append((event, driver))
                    if event.start_s < self.at_s:
                        buses.board_driver(self.buses[event.task], event, self.at_s)
        planned = [self._planned_legs(bus, own) for bus, own in zip(self.buses, drives, strict=True)]
        for driver in self.drivers:
            driver.legs.sort(key=lambda leg: (leg.join_s, leg.leave_s, leg.due_s))
            for before, leg in zip([None, *driver.legs], driver.legs, strict=False):
                self._note_rest(driver, before, leg)
        return planned

    def _planned_legs(self, bus: Bus, drives: list[tuple[DutyEvent, Driver]]) -> list[Leg]:
        legs = self.legs(bus, [*filter(None, [bus.aboard]), *bus.rest_of_trip, *bus.moves], {})
        first = 0
        drives.sort(key=lambda pair: (pair[0].start_s, pair[0].end_s))
        for (drive, driver), then in zip(drives, [*drives[1:], None], strict=False):
            last = first
            while last < len(legs) and legs[last].end_s <= drive.end_s:
                last += 1
            # Of moves that take no time, those at a change of drivers may be the next driver's.
            while then and last - 1 > first and legs[last - 1].start_s == then[0].start_s:
                if legs[last - 1].destination == drive.destination and then[0].start_s < then[0].end_s:
                    break
                last -= 1
            if last == first:
                continue
            legs[first] = legs[first]._replace(join_s=drive.start_s)
            legs[last - 1] = legs[last - 1]._replace(leave_s=drive.end_s)
            if last < len(legs):
                legs[last] = legs[last]._replace(vacant_s=max(legs[last].vacant_s, drive.end_s), opens=True)
            self.planned_joins[legs[first].key] = drive.start_s
            self.planned_driver |= {leg.key: driver.number for leg in legs[first:last]}
            driver.legs += legs[first:last]
            first = last
        return legs

    def _note_rest(self, driver: Driver, before: Leg | None, leg: Leg) -> None:
        """A break for which an earlier re-plan held a bus is still owed."""
        if leg.start_s > leg.due_s and leg.start_s > leg.vacant_s and driver.planned:
            for event in driver.planned.events:
                if event.kind == "break" and event.end_s == leg.start_s and (before or driver.started):
                    self.planned_rests[leg.key] = event.end_s - event.start_s

    def _take_in_incidents(self) -> None:
        running, instance = self.running, self.instance
        trips = {name: trip for trip, name in enumerate(instance.trips.ids)}
        bus_named = dict(zip(running.task_ids, self.buses, strict=True))
        self.cancelled = {trips[name] for name in running.subjects("cancel")}
        self.dead = {at for at, place in enumerate(self.places) if place.id in running.subjects("charger_out")}
        delays = {trips[each.subject]: each for each in running.incidents if each.kind == "delay"}
        for trip, delay in delays.items():
            self.takes_s[trip] += round(60 * (delay.value or 0))
        for bus in self.buses:
            self._delay(bus, delays)
            if bus.place in self.dead:
                buses.unplug(instance, bus, self.at_s)
            future = bus.planned.events[len(bus.past) :] if bus.planned else ()
            bus.disturbed |= any(event.kind == "charge" and event.origin in self.dead for event in future)
        readings = {each.subject: each for each in running.incidents if each.kind == "soc"}
        for name in readings.keys() & bus_named.keys():
            bus, reading = bus_named[name], readings[name]
            # An earlier reading is in the plan, unless the bus has had no event since.
            if reading.at_s == self.at_s or (bus.planned and bus.planned.events[-1].start_s < reading.at_s):
                buses.read_battery(instance, bus, reading.value or 0.0, reading.at_s)
        for name in running.subjects("breakdown") & bus_named.keys():
            bus = bus_named[name]
            buses.unplug(instance, bus, self.at_s)
            bus.broken, bus.disturbed = True, bus.disturbed or bool(bus.moves)
        for name, driver in zip(running.duty_ids, self.drivers, strict=True):
            driver.absent = name in running.subjects("absent")
            if driver.absent and driver.under_way and driver.under_way.kind == "drive":
                self.buses[driver.under_way.task or 0].opens = True
                self.buses[driver.under_way.task or 0].disturbed |= len(driver.legs) > 1

    def _delay(self, bus: Bus, delays: Mapping[int, Incident]) -> None:
        for event in bus.planned.events[max(0, len(bus.past) - 1) :] if bus.planned else ():
            if event.trip is None or event.trip not in delays or delays[event.trip].at_s != self.at_s:
                continue
            end_s = event.start_s + self.takes_s[event.trip]
            if event.start_s >= self.at_s:
                bus.disturbed |= end_s != event.end_s
            elif event.end_s > self.at_s:
                buses.delay_trip_under_way(self.instance, bus, end_s, self.at_s)
                if bus.aboard:
                    ahead_s = bus.rest_of_trip[0].start_s if bus.rest_of_trip else bus.arrived_s
                    bus.aboard = bus.aboard._replace(end_s=ahead_s)

    def _stranded_before(self) -> set[int]:
        earlier = tuple(each for each in self.running.incidents if each.at_s <= (self.running.at_s or LONG_AGO))
        return stranding_places(replace(self.running, incidents=earlier))

    def late_s(self, leg: Leg | Move) -> int:
        return leg.start_s - self.start_s[leg.key[0]] if is_departure(leg.key) else 0
