"""Driving a route: the earliest times that the timetable, the drivers and the battery allow."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from evcsp_solver.check.energy import full_kwh, kwh_after, reserve_kwh, seconds_to_charge, used_kwh
from evcsp_solver.plan import TaskEvent
from evcsp_solver.replan.buses import Bus, ending_at
from evcsp_solver.replan.legs import AFTER, Key, Move, Route, Step, own
from evcsp_solver.replan.plugs import FOR_EVER, Booking, free_spells, is_limited, peak_kw
from evcsp_solver.replan.situation import Situation

MARGIN_KWH = 0.01
OUTLOOK_MARGIN = 0.15
"""Under an outlook, a bus that has the time charges for this share more than it is expected to use."""


class Drive:
    """One pass along a route. It charges as was planned, and beyond that up to the levels that it is given.

    `wanted` is the level to reach at each step's stand if there is time, and `needed` the one to wait for.
    """

    def __init__(
        self,
        day: Situation,
        bus: Bus,
        ready: Mapping[Key, int],
        taken: Sequence[Booking],
        wanted: Sequence[float] = (),
        needed: Sequence[float] = (),
    ) -> None:
        self.day, self.bus, self.ready, self.taken, self.wanted, self.needed = day, bus, ready, taken, wanted, needed
        self.kind = day.types[bus.kind]
        self.electric = self.kind.battery_kwh is not None
        self.events, self.moves = list(bus.past), [bus.aboard] if bus.aboard else []
        self.place, self.now, self.kwh, self.measured = bus.place, bus.free_s, bus.kwh, bus.measured
        self.arrived_s, self.stood_s = bus.arrived_s, bus.stood_s
        self.lowest_kwh, self.used_kwh, self.held_s = bus.kwh, 0.0, 0
        self.used_by_stand: list[float] = []

    @property
    def short_kwh(self) -> float:
        return max(0.0, reserve_kwh(self.kind) - self.lowest_kwh - 1e-4) if self.electric else 0.0

    def along(self, route: Route) -> bool:
        """False if some place cannot be reached."""
        day, bus, last = self.day, self.bus, own(self.bus.number)
        if bus.rest_of_trip:
            self._finish_trip()
        for number, step in enumerate(() if bus.broken else route):
            home = step.trip < 0
            target = bus.depot if home else day.origin[step.trip]
            there, onward = day.ways.path(self.place, step.via), day.ways.path(step.via, target)
            if there is None or onward is None:
                # With no way home and nothing else to do, it stays where it is; the checker will say so.
                return len(route) == 1 and step.via == bus.depot
            leave_s = self.now if home else day.start_s[step.trip] - day.ways.run_s(step.via, target)
            if there and not self.events:
                planned = day.planned_charges.get(step)
                self.now = max(self.now, (planned[0].start_s if planned else leave_s) - sum(hop[1] for hop in there))
            for part, hop in enumerate(there):
                self._deadhead((last, AFTER + part), *hop)
            if self.stood_s is not None and not home:
                leave_s = max(leave_s, self.now + day.instance.min_layover_s - self.stood_s)
            leave_s = max(leave_s, self._earliest((step.trip, -1 if onward else 0)))
            self.used_by_stand.append(self.used_kwh)
            if self.electric and step.via in day.chargers and (onward or not home):
                self._charge(number, step, FOR_EVER if home else leave_s)
            if onward or not home:
                self._wait(leave_s)
            for part, hop in enumerate(onward):
                self._deadhead((step.trip, -1 - part), *hop)
            if not home:
                self._trip(step.trip)
                last = step.trip
        return True

    def _earliest(self, key: Key) -> int:
        if key in self.ready and key != (own(self.bus.number), 0):
            return max(self.now, self.ready[key], self.arrived_s + self.day.places[self.place].relief_s)
        return self.now

    def _add(self, kind: str, to: int, end_s: int, km: float = 0.0, trip: int | None = None) -> None:
        event = TaskEvent(kind, self.place, to, self.now, end_s, km, None, None, trip)  # type: ignore[arg-type]
        if self.electric:
            kwh = used_kwh(self.day.instance, self.kind, event)
            levels = self.kwh, self.kwh - kwh
            event = TaskEvent(event.kind, self.place, to, self.now, end_s, km, *levels, trip, self.measured)
            self.kwh, self.used_kwh, self.measured = levels[1], self.used_kwh + kwh, False
            self.lowest_kwh = min(self.lowest_kwh, self.kwh)
        self.events.append(event)
        self.place, self.now = to, end_s

    def _wait(self, until_s: int) -> None:
        if not self.events:
            self.now = max(self.now, until_s)
            return
        # A bus that was back for the night has stood since then.
        last = self.events[-1]
        until_s, self.now = max(self.now, until_s), last.end_s
        if until_s == self.now:
            return
        if self.stood_s is not None:
            self.stood_s += until_s - self.now
        self._add("wait", self.place, until_s)
        if last.kind == "wait" and not self.events[-1].measured:
            self.events[-2:] = [replace(last, end_s=until_s, kwh_end=self.events[-1].kwh_end)]

    def _deadhead(self, key: Key, to: int, seconds: int, km: float) -> None:
        self._wait(self._earliest(key))
        self.moves.append(Move(key, self.place, to, self.now, self.now + seconds))
        self._add("deadhead", to, self.now + seconds, km)
        self.arrived_s = self.now

    def _trip(self, trip: int) -> None:
        day = self.day
        self._wait(max(day.start_s[trip], self._earliest((trip, 0))))
        end_s = self.now + day.takes_s[trip]
        if trip in day.calls:
            late_s = end_s - int(day.instance.trips.end_s[trip])
            stops = [(self.place, self.now), *((at, time_s + late_s) for at, time_s in day.calls[trip])]
            stops.append((day.destination[trip], end_s))
            parts = pairwise(stops)
            end_s = self._on_the_way([Move((trip, n), a[0], b[0], a[1], b[1]) for n, (a, b) in enumerate(parts)])
        else:
            self.moves.append(Move((trip, 0), self.place, day.destination[trip], self.now, end_s))
        self._add("trip", day.destination[trip], end_s, day.km[trip], trip)
        self.arrived_s, self.stood_s = end_s, 0

    def _on_the_way(self, parts: Sequence[Move]) -> int:
        """At a relief point on the way, the bus and its driver wait for the next driver. Returns the trip's end."""
        late_s = 0
        for part in parts:
            late_s = max(late_s, self.ready.get(part.key, part.start_s) - part.start_s)
            if part.key[1] and self.moves:
                self.moves[-1] = self.moves[-1]._replace(end_s=part.start_s + late_s)
            self.moves.append(part._replace(start_s=part.start_s + late_s, end_s=part.end_s + late_s))
        self.held_s += late_s
        return self.moves[-1].end_s

    def _finish_trip(self) -> None:
        trip = self.events[-1]
        self.now = self.arrived_s = self._on_the_way(self.bus.rest_of_trip)
        self.events[-1] = ending_at(self.day.instance, self.bus, trip, self.now)
        self.lowest_kwh = self.kwh = self.kwh + (self.events[-1].kwh_end or 0.0) - (trip.kwh_end or 0.0)

    def _charge(self, number: int, step: Step, until_s: int) -> None:
        kind, place, planned = self.kind, self.day.places[step.via], self.day.planned_charges.get(step, ())
        wanted = max([*self.wanted[number : number + 1], *(each.kwh_end or 0.0 for each in planned)], default=0.0)
        wanted, needed = min(wanted, full_kwh(kind)), self.needed[number] if self.needed else -math.inf
        if wanted <= self.kwh + 1e-6:
            return
        taken = [booking for booking in self.taken if booking.site == step.via]
        kw = peak_kw(kind, place, self.kwh) if is_limited(place) else 0.0
        if len(planned) == 1 and self.now <= planned[0].start_s and planned[0].end_s <= until_s:
            start_s, end_s = planned[0].start_s, planned[0].end_s
            free = next(free_spells(place, taken, kw, start_s), (FOR_EVER, 0))
            enough = kwh_after(kind, place.charger_kw, self.kwh, end_s - start_s) >= wanted - 1e-6
            if enough and free[0] == start_s and free[1] >= end_s and end_s - start_s >= kind.min_charge_s:
                self._plug_in(start_s, end_s, wanted)
                return
        for start_s, free_s in free_spells(place, taken, kw, self.now):
            if self.kwh >= wanted - 1e-6:
                return
            end_s = until_s if self.kwh >= needed else max(until_s, start_s + self._seconds_to(needed))
            end_s = min(end_s, free_s, start_s + self._seconds_to(wanted))
            if end_s - start_s >= max(1, kind.min_charge_s):
                most = kwh_after(kind, place.charger_kw, self.kwh, end_s - start_s)
                if most > self.kwh:
                    self._plug_in(start_s, end_s, min(wanted, most))

    def _seconds_to(self, kwh: float) -> int:
        kind, charger_kw = self.kind, self.day.places[self.place].charger_kw
        reachable = min(kwh, kwh_after(kind, charger_kw, self.kwh, FOR_EVER) - 1e-9)
        return max(kind.min_charge_s, math.ceil(seconds_to_charge(kind, charger_kw, self.kwh, reachable)))

    def _plug_in(self, start_s: int, end_s: int, kwh: float) -> None:
        self._wait(start_s)
        here = self.place
        self.events.append(TaskEvent("charge", here, here, start_s, end_s, 0.0, self.kwh, kwh, None, self.measured))
        self.now, self.kwh, self.measured = end_s, kwh, False
        if self.stood_s is not None:
            self.stood_s += end_s - start_s


def drive(day: Situation, bus: Bus, route: Route, ready: Mapping[Key, int], taken: Sequence[Booking]) -> Drive | None:
    """Charges as planned; if that is too little, at every stand; if that still is, also at the cost of leaving late."""
    best = Drive(day, bus, ready, taken)
    if not best.along(route):
        return None
    stands = [number for number, step in enumerate(route) if step.via in day.chargers]
    margin = OUTLOOK_MARGIN if day.outlook else 0.0
    if not (best.short_kwh or (margin and best.electric)) or not stands or len(best.used_by_stand) < len(route):
        return best
    floor, used = reserve_kwh(best.kind) + MARGIN_KWH, [*best.used_by_stand, best.used_kwh]
    wanted = [floor + used[-1] - so_far + margin * used[-1] for so_far in used]
    needed = [-math.inf] * len(route)
    for number, then in zip(stands, [*stands[1:], len(route)], strict=True):
        level = floor + used[then] - used[number]
        needed[number] = level if level <= full_kwh(best.kind) else -math.inf
    for waits_for in ((), needed):
        again = Drive(day, bus, ready, taken, wanted, waits_for)
        again.along(route)
        if again.short_kwh < best.short_kwh - MARGIN_KWH or not again.short_kwh:
            best = again
        if not best.short_kwh:
            break
    return best
