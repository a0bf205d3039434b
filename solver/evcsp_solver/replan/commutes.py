"""A driver's time off the bus: getting to it, the stays between two pieces, and getting home."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

from evcsp_solver.plan import DutyEvent
from evcsp_solver.replan.drivers import Driver
from evcsp_solver.replan.legs import Leg
from evcsp_solver.replan.runs import Run
from evcsp_solver.replan.situation import Situation

RIDE_WAIT_S = 20 * 60
"""A bus is held for a driver who may only come by bus, but for no longer than this."""


class Spot(NamedTuple):
    """Where and from when a driver is free."""

    place: int
    time_s: int


class Commutes:
    def __init__(self, day: Situation, runs: Mapping[int, Run]) -> None:
        self.day, self.crew, self.runs = day, day.crew, runs

    def spot(self, driver: Driver) -> tuple[Spot, list[DutyEvent]]:
        """Of a driver who has come and is not driving, with the ride under way if there is one."""
        event = driver.under_way
        if event is None:
            return Spot(driver.past[-1].destination, driver.past[-1].end_s), []
        if event.task is None:
            return Spot(event.origin, event.start_s), []
        bus, legs = self.day.buses[event.task], self.runs[event.task].legs
        stops = [Spot(leg.destination, leg.end_s) for leg in legs if leg.end_s > event.start_s]
        there = [stop for stop in stops if stop.place == event.destination and stop.time_s >= event.end_s]
        others = [stop for stop in stops if self.day.places[stop.place].relief and stop.place != event.origin]
        spot = (there or others or [*stops, Spot(bus.place, bus.free_s)])[0]
        return spot, [replace(event, destination=spot.place, end_s=spot.time_s)]

    def arrival_s(self, spot: Spot, leg: Leg) -> int:
        """The earliest that a driver can be at the start of a leg."""
        seconds, allowed = self.day.ways.travel(spot.place, leg.origin)
        alone_s = spot.time_s + seconds
        if not self.crew.ride_along or (allowed and alone_s <= leg.join_s):
            return alone_s
        rides_s = min((ride.end_s for ride in self._rides(spot, leg.origin, leg)), default=None)
        if rides_s is None or rides_s > (alone_s if allowed else max(alone_s, leg.due_s) + RIDE_WAIT_S):
            return alone_s
        return rides_s

    def bases(self, driver: Driver, legs: Sequence[Leg]) -> Sequence[int]:
        """Where the duty may begin, if it has not, and end."""
        if self.crew.tied_to_depot and legs and (depot := self.day.buses[legs[0].bus].depot) in self.day.bases:
            return [depot]
        if self.crew.same_base and driver.started:
            return [driver.past[0].origin]
        if self.crew.same_base and legs:
            ends = legs[0].origin, legs[-1].destination
            return [min(self.day.bases, key=lambda base: self._in(base, ends[0]) + self._out(ends[1], base))]
        return self.day.bases

    def first_base(self, bases: Sequence[int], place: int) -> int:
        return min(bases, key=lambda base: self._in(base, place))

    def last_base(self, bases: Sequence[int], place: int) -> int:
        return min(bases, key=lambda base: self._out(place, base))

    def split_base(self, left: int, joined: int) -> int:
        return min(self.day.bases, key=lambda base: self._out(left, base) + self._in(base, joined))

    def signing_on(self, base: int, from_s: int, leg: Leg, break_s: int = 0) -> list[DutyEvent]:
        """From a sign-on no earlier than `from_s`, just in time for the leg or for a break before it."""
        takes_s = self.day.places[base].sign_on_s
        seconds, allowed = self.day.ways.travel(base, leg.origin)
        leave_s = max(from_s + takes_s, leg.join_s - seconds - break_s)
        if self.crew.ride_along and not (allowed and leave_s + seconds <= leg.join_s):
            rides = self._rides(Spot(base, from_s + takes_s), leg.origin, leg)
            leave_s = max((ride.start_s for ride in rides if ride.end_s + break_s <= leg.join_s), default=leave_s)
        leave_s = min(leave_s, leg.join_s)
        sign_on = DutyEvent("sign_on", base, base, leave_s - takes_s, leave_s)
        return [sign_on, *self.between(Spot(base, leave_s), leg.origin, leg.join_s, leg=leg)]

    def signing_off(self, spot: Spot, base: int, stay: DutyEvent | None, break_s: int = 0) -> list[DutyEvent]:
        """Straight home, but for the `stay` under way and a closing break."""
        day, events = self.day, []
        if stay:
            least_s = self.shortest_break_s(spot.place) if stay.kind == "break" else 0
            end_s = max(day.at_s, spot.time_s + max(least_s, break_s if stay.kind == "break" else 0))
            events, spot = [replace(stay, end_s=end_s)], Spot(spot.place, end_s)
        elif break_s and self.has_room(spot.place):
            end_s = spot.time_s + break_s + day.places[spot.place].break_walk_s
            events, spot = [DutyEvent("break", spot.place, spot.place, spot.time_s, end_s)], Spot(spot.place, end_s)
        seconds, allowed = day.ways.travel(spot.place, base)
        if spot.place != base:
            way = DutyEvent("travel", spot.place, base, spot.time_s, spot.time_s + seconds)
            if self.crew.ride_along and not allowed:
                way = min(self._rides(spot, base, None), key=lambda ride: ride.end_s, default=way)
            if events:
                events[-1] = replace(events[-1], end_s=way.start_s)
            events += [*([] if events else self._stay(spot.place, spot.time_s, way.start_s)), way]
        end_s = events[-1].end_s if events else spot.time_s
        if break_s and spot.place != base and all(event.kind != "break" for event in events):
            events.append(DutyEvent("break", base, base, end_s, end_s + break_s + day.places[base].break_walk_s))
            end_s = events[-1].end_s
        return [*events, DutyEvent("sign_off", base, base, end_s, end_s + day.places[base].sign_off_s)]

    def between(
        self, spot: Spot, place: int, until_s: int, stay: DutyEvent | None = None, leg: Leg | None = None
    ) -> list[DutyEvent]:
        """Stays and at most one travel. `stay` is under way, and keeps its kind."""
        here, from_s = spot
        kind = stay.kind if stay else None
        if here == place:
            return self._stay(here, from_s, until_s, kind)
        seconds, allowed = self.day.ways.travel(here, place)
        least_s, last_s = self.day.at_s if stay else from_s, until_s - seconds
        leaving = [*([stay.end_s] if stay else []), least_s, last_s, (from_s + last_s) // 2]
        leaving += [from_s + self.longest_stay_s(here), last_s - self.longest_stay_s(place)]
        ways = [DutyEvent("travel", here, place, at, at + seconds) for at in leaving if least_s <= at <= last_s]
        if self.crew.ride_along and not (allowed and ways):
            rides = [ride for ride in self._rides(Spot(here, least_s), place, leg) if ride.end_s <= until_s]
            ways = rides or ways
        ways = ways or [DutyEvent("travel", here, place, least_s, least_s + seconds)]

        def faults(way: DutyEvent) -> tuple[int, int]:
            sides = (here, way.start_s - from_s, kind), (place, until_s - way.end_s, None)
            missed_s = sum(self.misfit_s(*side) for side in sides)
            return missed_s, -sum(s for at, s, its in sides if its != "wait" and self._is_break(at, s))

        way = min(ways, key=faults)
        return [*self._stay(here, from_s, way.start_s, kind), way, *self._stay(place, way.end_s, until_s)]

    def has_room(self, place: int) -> bool:
        return self.day.places[place].relief and self.day.places[place].break_room

    def shortest_break_s(self, place: int) -> int:
        return max(1, self.crew.break_s + self.day.places[place].break_walk_s)

    def longest_stay_s(self, place: int, kind: str | None = None) -> int:
        if kind == "wait" or not self.has_room(place):
            return self.crew.wait_max_s
        longest_s = self.crew.break_max_s + self.day.places[place].break_walk_s
        return longest_s if kind == "break" else max(longest_s, self.crew.wait_max_s)

    def misfit_s(self, place: int, seconds: int, kind: str | None) -> int:
        """How far a stay is from a length that the rules allow."""
        if kind == "break":
            return max(0, self.shortest_break_s(place) - seconds, seconds - self.longest_stay_s(place, kind))
        if not self.day.places[place].relief:
            return seconds
        if kind == "wait" or not self._is_break(place, seconds):
            return max(0, seconds - self.crew.wait_max_s)
        return max(0, seconds - self.longest_stay_s(place))

    def _is_break(self, place: int, seconds: int) -> bool:
        if not self.has_room(place) or seconds < self.shortest_break_s(place):
            return False
        return seconds <= self.longest_stay_s(place, "break") or seconds > self.crew.wait_max_s

    def _stay(self, place: int, start_s: int, end_s: int, kind: str | None = None) -> list[DutyEvent]:
        if end_s <= start_s:
            return []
        is_break = kind == "break" if kind else self._is_break(place, end_s - start_s)
        name: Literal["break", "wait"] = "break" if is_break else "wait"
        return [DutyEvent(name, place, place, start_s, end_s)]

    def _in(self, base: int, place: int) -> float:
        seconds, allowed = self.day.ways.travel(base, place)
        return self.day.places[base].sign_on_s + seconds + (0 if allowed else 1e6)

    def _out(self, place: int, base: int) -> float:
        seconds, allowed = self.day.ways.travel(place, base)
        return self.day.places[base].sign_off_s + seconds + (0 if allowed else 1e6)

    def _rides(self, spot: Spot, place: int, then: Leg | None) -> Iterator[DutyEvent]:
        """Each bus's rides from a spot to a place, but none that would come after the leg that it leads to."""
        from_s = max(spot.time_s, self.day.at_s)
        for bus, run in self.runs.items():
            boards_s = None
            for leg in run.legs[: then.position] if then and then.bus == bus else run.legs:
                if leg.origin == spot.place and leg.start_s >= from_s:
                    boards_s = leg.start_s
                if leg.destination == place and boards_s is not None:
                    yield DutyEvent("travel", spot.place, place, boards_s, leg.end_s, bus)
                    boards_s = None
