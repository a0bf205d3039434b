"""Makes a whole duty of its drives: the sign-ons, travels, waits, breaks and split that suit the rules best."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, pairwise, product
from typing import Literal

from evcsp_solver.check import best_duty
from evcsp_solver.check.costs import duty_cost, net_break_s
from evcsp_solver.check.duties import duty_breaches
from evcsp_solver.check.travel import travel_time_s
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, DutyEvent, Task

Events = tuple[DutyEvent, ...]
NEAREST_BASES, NEAREST_RIDES = 4, 3


class Filler:
    def __init__(self, instance: Instance, tasks: Sequence[Task]) -> None:
        self.instance, self.tasks, self.crew = instance, tasks, instance.crew
        self.bases = [position for position, place in enumerate(instance.locations) if place.crew_base]
        self._rides: dict[tuple[int, int], list[DutyEvent]] = {}

    def duty_events(self, drives: Sequence[DutyEvent], duty_type: int | None) -> Events:
        """Each gap takes its best filling given the others, in turn, until none can be bettered."""
        gaps = [list(self._links(before, after)) for before, after in pairwise(drives)]
        openings, closings = list(self._openings(drives[0])), list(self._closings(drives[-1], self._had_s(gaps)))
        choices = [openings, *gaps, closings]

        def events(chosen: Sequence[Events]) -> Events:
            return (*chosen[0], *(e for drive, link in zip(drives, chosen[1:], strict=True) for e in (drive, *link)))

        def rank_of(chosen: Sequence[Events]) -> tuple[int, float, float]:
            return self._rank(events(chosen), duty_type)

        def changed(chosen: list[Events]) -> Iterator[list[Events]]:
            for position, options in enumerate(choices):
                yield from ([*chosen[:position], option, *chosen[position + 1 :]] for option in options)
            # A rule about bases may need both ends to move at once.
            if self.crew.same_base or self.crew.tied_to_depot:
                pairs = product(openings, closings)
                yield from ([a, *chosen[1:-1], b] for a, b in pairs if a[0].origin == b[-1].destination)

        best = [options[0] for options in choices]
        rank = rank_of(best)
        while (step := min((rank_of(each), n, each) for n, each in enumerate(changed(best))))[0] < rank:
            rank, _, best = step
        return events(best)

    def _rank(self, events: Events, duty_type: int | None) -> tuple[int, float, float]:
        duty = best_duty(self.instance, events) if duty_type is None else Duty(duty_type, events, 0.0)
        duty = replace(duty, cost=duty_cost(self.instance, duty))
        breaches = list(duty_breaches(self.instance, "", duty, self.tasks))
        return len(breaches), sum(breach.by_s for breach in breaches), round(duty.cost, 6)

    def _links(self, before: DutyEvent, after: DutyEvent) -> Iterator[Events]:
        here, there, start_s, end_s = before.destination, after.origin, before.end_s, after.start_s
        if end_s < start_s:
            yield ()
            return
        ways = [*self._leaving(here, there, start_s), *self._arriving(here, there, end_s)]
        if here == there:
            yield from self._stays(here, start_s, end_s)
        elif not (ways := [way for way in ways if start_s <= way[0].start_s and way[0].end_s <= end_s]):
            yield (DutyEvent("travel", here, there, start_s, end_s),)
        else:
            for (way,) in dict.fromkeys(ways):
                stays = product(self._stays(here, start_s, way.start_s), self._stays(there, way.end_s, end_s))
                yield from ((*first, way, *second) for first, second in stays)
        if any(kind.split for kind in self.crew.duty_types):
            for morning, evening in product(self._closings(before), self._openings(after)):
                off, on = morning[-1], evening[0]
                if off.origin == on.origin and on.start_s - off.end_s > self.crew.split_s // 2:
                    yield (*morning, DutyEvent("split", on.origin, on.origin, off.end_s, on.start_s), *evening)

    def _openings(self, drive: DutyEvent) -> Iterator[Events]:
        for base, rest_s in product(self._bases_near(drive.origin, drive), self._outer_breaks_s(drive.origin)):
            for way in self._arriving(base, drive.origin, drive.start_s - rest_s):
                leaves_s, arrives_s = (way[0].start_s, way[0].end_s) if way else (drive.start_s - rest_s,) * 2
                sign_on = DutyEvent("sign_on", base, base, leaves_s - self.instance.locations[base].sign_on_s, leaves_s)
                yield from ((sign_on, *way, *stay) for stay in self._stays(drive.origin, arrives_s, drive.start_s))

    def _closings(self, drive: DutyEvent, had_s: Collection[int] = (0,)) -> Iterator[Events]:
        here = drive.destination
        for base, rest_s in product(self._bases_near(here, drive), self._outer_breaks_s(here, had_s)):
            for way in self._leaving(here, base, drive.end_s + rest_s):
                leaves_s, arrives_s = (way[0].start_s, way[0].end_s) if way else (drive.end_s + rest_s,) * 2
                off = DutyEvent("sign_off", base, base, arrives_s, arrives_s + self.instance.locations[base].sign_off_s)
                yield from ((*stay, *way, off) for stay in self._stays(here, drive.end_s, leaves_s))

    def _bases_near(self, place: int, drive: DutyEvent) -> list[int]:
        """The bus's own depot is always among them, if it is a base."""
        nearest = sorted(self.bases, key=lambda base: (base != place, self.instance.deadhead_s[base, place]))
        depot = self.tasks[drive.task or 0].depot
        return [base for rank, base in enumerate(nearest) if rank < NEAREST_BASES or base == depot]

    def _had_s(self, gaps: Sequence[Sequence[Events]]) -> set[int]:
        """The breaks that the duty's last part may have had already, in all."""
        nets_s = [sum(net_break_s(self.instance, e) for e in links[0] if e.kind == "break") for links in gaps]
        return set(accumulate(reversed(nets_s), initial=0))

    def _outer_breaks_s(self, place: int, had_s: Collection[int] = (0,)) -> list[int]:
        crew, location = self.crew, self.instance.locations[place]
        if not (crew.outer_breaks and location.relief and location.break_room):
            return [0]
        wanted = [meal.length_s for meal in crew.meals]
        wanted += [
            length_s for need in crew.break_needs for length_s in (need.longest_s, *(need.total_s - s for s in had_s))
        ]
        return [
            0,
            *sorted({max(length_s, crew.break_s) + location.break_walk_s for length_s in wanted if length_s > 0}),
        ]

    def _stays(self, place: int, start_s: int, end_s: int) -> list[Events]:
        """The kinds that its length allows, a break first. If neither does, the one that it misses by less."""
        if start_s == end_s:
            return [()]
        location, takes_s = self.instance.locations[place], end_s - start_s
        net_s = takes_s - location.break_walk_s
        misses_s: dict[Literal["break", "wait"], int] = {"wait": max(0, takes_s - self.crew.wait_max_s)}
        if location.relief and location.break_room:
            misses_s = {"break": max(0, self.crew.break_s - net_s, net_s - self.crew.break_max_s), **misses_s}
        least_s = min(misses_s.values())
        return [(DutyEvent(kind, place, place, start_s, end_s),) for kind in misses_s if misses_s[kind] == least_s]

    def _leaving(self, here: int, there: int, earliest_s: int) -> list[Events]:
        if here == there:
            return [()]
        rides = [ride for ride in self._rides_between(here, there) if ride.start_s >= earliest_s]
        alone = DutyEvent("travel", here, there, earliest_s, earliest_s + self._travel_s(here, there))
        return [(way,) for way in (alone, *sorted(rides, key=lambda ride: ride.end_s)[:NEAREST_RIDES])]

    def _arriving(self, here: int, there: int, latest_s: int) -> list[Events]:
        if here == there:
            return [()]
        rides = [ride for ride in self._rides_between(here, there) if ride.end_s <= latest_s]
        alone = DutyEvent("travel", here, there, latest_s - self._travel_s(here, there), latest_s)
        return [(way,) for way in (alone, *sorted(rides, key=lambda ride: -ride.start_s)[:NEAREST_RIDES])]

    def _travel_s(self, here: int, there: int) -> int:
        """Where there is no way it takes no time, and the checker says so."""
        return travel_time_s(self.instance, here, there) or 0

    def _rides_between(self, here: int, there: int) -> list[DutyEvent]:
        if self.crew.ride_along and (here, there) not in self._rides:
            rides = self._rides[here, there] = []
            for position, task in enumerate(self.tasks):
                boards_s = None
                for place, time_s, leaves in self._calls(task):
                    if place == there and not leaves and boards_s is not None:
                        rides.append(DutyEvent("travel", here, there, boards_s, time_s, position))
                        boards_s = None
                    boards_s = time_s if place == here and leaves else boards_s
        return self._rides.get((here, there), [])

    def _calls(self, task: Task) -> Iterator[tuple[int, int, bool]]:
        """Each place and time at which a bus arrives or leaves, and whether it leaves."""
        reliefs = self.instance.trips.reliefs
        for move in (event for event in task.events if event.kind in ("trip", "deadhead")):
            yield move.origin, move.start_s, True
            if reliefs is not None and move.trip is not None:
                for _, place, time_s in reliefs[reliefs[:, 0] == move.trip].tolist():
                    yield from ((place, time_s, False), (place, time_s, True))
            yield move.destination, move.end_s, False
