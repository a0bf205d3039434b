"""Drives a fixed chain of trips with one bus, charging in its stands, however flat the battery runs."""

import math
from dataclasses import replace

from evcsp_assets.blocks.published import Chain
from evcsp_solver.check.energy import full_kwh, kwh_after, reserve_kwh, seconds_to_charge, used_kwh
from evcsp_solver.instance import NO_RUN, Instance, VehicleType
from evcsp_solver.plan import Task, TaskEvent

DEPOT_STAND_S = 3600
"""A bus that needs the charge goes home in a gap that leaves it this long there."""


def home_depots(instance: Instance, chain: Chain, kind: int | None = None) -> list[int]:
    """The depots with a run to and from the chain, nearest first. With a type, those that may send that bus."""
    trips = instance.trips
    first, last = trips.origin[chain[0]], trips.destination[chain[-1]]
    depots = [
        depot
        for depot, place in enumerate(instance.locations)
        if place.depot and max(instance.deadhead_s[depot, first], instance.deadhead_s[last, depot]) < NO_RUN
    ]
    if kind is not None:
        bus = instance.vehicle_types[kind]
        if trips.allowed_types is not None and not trips.allowed_types[chain, kind].all():
            return []
        if trips.allowed_depots is not None:
            depots = [depot for depot in depots if trips.allowed_depots[chain, depot].all()]
        if bus.available is not None and bus.rent_per_day is None:
            depots = [depot for depot in depots if bus.available.get(depot, 0)]
    return sorted(depots, key=lambda depot: instance.deadhead_km[depot, first] + instance.deadhead_km[last, depot])


def short_kwh(instance: Instance, task: Task) -> float:
    """How far the battery falls below its floor."""
    lowest = min((event.kwh_end for event in task.events if event.kwh_end is not None), default=math.inf)
    short = reserve_kwh(instance.vehicle_types[task.vehicle_type]) - lowest
    return short if short > 1e-6 else 0.0


def drive(instance: Instance, chain: Chain, kind: int, depot: int) -> Task:
    """The chain as a task, with no cost yet. The bus has a plug whenever it wants one."""
    task = _Day(instance, kind, depot).run(chain, goes_home=False)
    if short_kwh(instance, task):
        homing = _Day(instance, kind, depot).run(chain, goes_home=True)
        return min(task, homing, key=lambda candidate: short_kwh(instance, candidate))
    return task


class _Day:
    def __init__(self, instance: Instance, kind: int, depot: int) -> None:
        self.instance, self.kind, self.depot = instance, kind, depot
        self.bus: VehicleType = instance.vehicle_types[kind]

    def run(self, chain: Chain, goes_home: bool) -> Task:
        trips, seconds = self.instance.trips, self.instance.deadhead_s
        first = int(trips.origin[chain[0]])
        events = self._deadhead(self.depot, first, int(trips.start_s[chain[0]] - seconds[self.depot, first]))
        level = full_kwh(self.bus) - self._used(events)
        for position, trip in enumerate(chain):
            ends = int(trips.origin[trip]), int(trips.destination[trip])
            driven = TaskEvent(
                "trip", *ends, int(trips.start_s[trip]), int(trips.end_s[trip]), float(trips.km[trip]), trip=trip
            )
            link = self._link(events[-1], driven, level, goes_home) if position else []
            level = self._level_after([*link, driven], level)
            events += [*link, driven]
        events += self._deadhead(events[-1].destination, self.depot, events[-1].end_s)
        return Task(self.depot, self.kind, tuple(self._charged(events) if self.bus.battery_kwh else events), cost=0.0)

    def _deadhead(self, origin: int, destination: int, start_s: int) -> list[TaskEvent]:
        end_s = start_s + int(self.instance.deadhead_s[origin, destination])
        km = float(self.instance.deadhead_km[origin, destination])
        return [TaskEvent("deadhead", origin, destination, start_s, end_s, km)] if origin != destination else []

    def _link(self, before: TaskEvent, after: TaskEvent, level: float, goes_home: bool) -> list[TaskEvent]:
        """The bus stands at whichever end leaves it more charge, or at a depot if it must pass one."""
        here, there, seconds = before.destination, after.origin, self.instance.deadhead_s

        def stand_s(place: int) -> int:
            return int(after.start_s - before.end_s - seconds[here, place] - seconds[place, there])

        def via(place: int) -> list[TaskEvent]:
            arrives = before.end_s + int(seconds[here, place])
            leaves = arrives + stand_s(place)
            stand = [TaskEvent("wait", place, place, arrives, leaves)] if leaves > arrives else []
            return [*self._deadhead(here, place, before.end_s), *stand, *self._deadhead(place, there, leaves)]

        if stand_s(here) >= 0:
            places = {here, there} | ({self.depot} if goes_home and stand_s(self.depot) >= DEPOT_STAND_S else set())
        else:
            places = {i for i, place in enumerate(self.instance.locations) if place.depot and stand_s(i) >= 0}
        links = [via(place) for place in sorted(places)]
        if len(links) == 1:
            return links[0]
        return max(links, key=lambda link: (self._level_after(link, level), -sum(event.km for event in link)))

    def _used(self, events: list[TaskEvent]) -> float:
        return sum(used_kwh(self.instance, self.bus, event) for event in events)

    def _most_after(self, event: TaskEvent, level: float) -> float:
        place, duration = self.instance.locations[event.origin], event.end_s - event.start_s
        if event.kind == "wait" and place.charger_kw and place.plugs != 0 and duration >= self.bus.min_charge_s:
            return kwh_after(self.bus, place.charger_kw, level, duration)
        return level - used_kwh(self.instance, self.bus, event)

    def _level_after(self, events: list[TaskEvent], level: float) -> float:
        for event in events:
            level = self._most_after(event, level)
        return level

    def _charged(self, events: list[TaskEvent]) -> list[TaskEvent]:
        """Turns stands into charges until the battery holds enough for the rest of the day."""
        result, level, enough = [], full_kwh(self.bus), reserve_kwh(self.bus) + self._used(events)
        for event in events:
            used = used_kwh(self.instance, self.bus, event)
            target = min(self._most_after(event, level), enough)
            if target > level + 1e-7:
                needs_s = seconds_to_charge(self.bus, self.instance.locations[event.origin].charger_kw, level, target)
                until = min(event.end_s, event.start_s + max(self.bus.min_charge_s, math.ceil(needs_s)))
                result.append(replace(event, kind="charge", end_s=until, kwh_start=level, kwh_end=target))
                event, level = replace(event, start_s=until), target
            if event.kind != "wait" or event.end_s > event.start_s:
                result.append(replace(event, kwh_start=level, kwh_end=level - used))
            level, enough = level - used, enough - used
        return result
