"""Every duty of the reference form for given tasks, found by writing out each candidate and asking the plain checker.

A duty, or a part of a split one, has no stay before its first drive, and none after its last but the shortest closing
break that the break rules need; a ride brings the stay that its times ask. A stay on both sides of a travel is cut at
every point where a rule changes.
"""

from dataclasses import replace
from itertools import pairwise, product

from evcsp_solver.check.costs import duty_cost, length_s, moving_s, net_break_s, spread_s
from evcsp_solver.check.duties import day_breaches, type_breaches
from evcsp_solver.check.rest import rest_breaches
from evcsp_solver.check.travel import travel_time_s
from evcsp_solver.instance import NO_RUN
from evcsp_solver.plan import Duty, DutyEvent
from evcsp_solver.rules import NO_LIMIT
from tests.solver.all_pieces import rides_on

BREAK_RULES = {"max_stretch", "break_total", "break_longest", "meal"}


def all_duties(instance, tasks, pieces, known=None, only=None):
    """(positions of its pieces, duty) for every legal duty, the cheapest of each type, length and spread.

    `known` is a dict in which calls for one instance share their work.
    `only(instance, tasks, events)` picks among the duties.
    """
    known, days = {} if known is None or instance.crew.ride_along else known, _Days(instance, tasks, only)
    for chosen, drives in _drive_lists(days, pieces, (), (), True):
        # Which bus a drive is on matters only in whether it is the bus of the drive before.
        key = tuple((days.facts(b), a.task == b.task) for a, b in pairwise((drives[0], *drives)))
        if key not in known:
            known[key] = days.duties(drives)
        for duty in known[key]:
            own = iter(drives)
            yield chosen, replace(duty, events=tuple(next(own) if e.kind == "drive" else e for e in duty.events))


def _drive_lists(days, pieces, chosen, drives, last_moves):
    crew = days.crew
    if drives:
        if sum(drive.end_s - drive.start_s for drive in drives) > min(crew.max_length_s, crew.max_spread_s):
            return
        if drives[-1].end_s - drives[-1].start_s > min(crew.max_stretch_s, crew.max_piece_s):
            return
        if len(drives) > crew.max_pieces:
            return
        if last_moves:
            yield chosen, drives
    for position, (piece, moves) in enumerate(pieces):
        if not drives:
            yield from _drive_lists(days, pieces, (position,), (piece,), moves)
            continue
        last = drives[-1]
        if piece.start_s < last.end_s or any(pieces[c].drive.task == piece.task and c >= position for c in chosen):
            continue
        if piece.task == last.task and position == chosen[-1] + 1:
            stayed = replace(last, destination=piece.destination, end_s=piece.end_s)
            yield from _drive_lists(days, pieces, (*chosen, position), (*drives[:-1], stayed), last_moves or moves)
        if last_moves and (days.links(last, piece) or days.split_bases(last, piece)):
            yield from _drive_lists(days, pieces, (*chosen, position), (*drives, piece), moves)


class _Days:
    def __init__(self, instance, tasks, only):
        self.instance, self.crew, self.tasks, self.only = instance, instance.crew, tasks, only
        self.bases = [place for place, location in enumerate(instance.locations) if location.crew_base]
        self.rides, self._links = rides_on(instance, tasks), {}

    def facts(self, drive):
        crew, task = self.crew, self.tasks[drive.task]
        is_timed = min(crew.max_drive_s, crew.driving.max_drive_s) < NO_LIMIT
        driving_s = is_timed and moving_s(task, drive.start_s, drive.end_s)
        return drive.origin, drive.destination, drive.start_s, drive.end_s, crew.tied_to_depot and task.depot, driving_s

    def duties(self, drives):
        instance, bases, best = self.instance, self.bases, {}
        days = [part for start, end in product(bases, bases) for part in self._parts(start, drives, end, True)]
        for cut in range(1, len(drives)):
            for base in self.split_bases(drives[cut - 1], drives[cut]):
                mornings = [part for start in bases for part in self._parts(start, drives[:cut], base, False)]
                evenings = [part for end in bases for part in self._parts(base, drives[cut:], end, False)]
                for am, pm in product(mornings, evenings):
                    days.append((*am, DutyEvent("split", base, base, am[-1].end_s, pm[0].start_s), *pm))
        for events in days:
            if self.only and not self.only(instance, self.tasks, events):
                continue
            duties = [Duty(position, events, 0.0) for position in range(len(self.crew.duty_types))]
            duties = [duty for duty in duties if not any(type_breaches(instance, "", duty))]
            if duties and not any(day_breaches(instance, "", duties[0], self.tasks)):
                for duty in duties:
                    key, cost = (duty.duty_type, length_s(duty), spread_s(duty)), duty_cost(instance, duty)
                    if key not in best or cost < best[key].cost:
                        best[key] = replace(duty, cost=cost)
        return list(best.values())

    def _parts(self, start, drives, end, whole_duty):
        """The ways from a sign-on at `start` through the drives to a sign-off at `end`."""
        crew, last = self.crew, drives[-1]
        if last.end_s - drives[0].start_s > min(crew.max_length_s, crew.max_spread_s):
            return
        for opening, *links in product(self._openings(start, drives[0]), *map(self.links, drives, drives[1:])):
            events = [*opening, drives[0]]
            for link, drive in zip(links, drives[1:], strict=True):
                events += [*link, drive]
            for ride in self._rides(last.destination, end, last.end_s, NO_RUN):
                for stay in self._stays(ride.origin, last.end_s, ride.start_s - last.end_s):
                    yield self._close([*events, *stay, ride], end)
            if self._travel_s(last.destination, end) < NO_RUN:
                yield from self._closings(events, end, whole_duty)

    def _openings(self, base, first):
        out_s = self._travel_s(base, first.origin)
        ways = [_travel(base, first.origin, first.start_s - out_s, out_s)] if out_s < NO_RUN else []
        for ride in self._rides(base, first.origin, -NO_RUN, first.start_s):
            ways += [[ride, *stay] for stay in self._stays(first.origin, ride.end_s, first.start_s - ride.end_s)]
        for way in ways:
            leave_s = [*way, first][0].start_s
            yield [DutyEvent("sign_on", base, base, leave_s - self.instance.locations[base].sign_on_s, leave_s), *way]

    def _closings(self, events, base, whole_duty):
        plain = self._close(events, base)
        if not self.crew.outer_breaks or self._rested(plain, whole_duty):
            yield plain
            return
        if not whole_duty and any(need.by_work for need in self.crew.break_needs):
            yield plain  # It was judged by itself, but the split stands in for such a need.
        for place in dict.fromkeys((events[-1].destination, base)):
            closed = (self._close(events, base, place, net_s) for net_s in self._closing_s(events))
            if rested := next((part for part in closed if self._rested(part, whole_duty)), None):
                yield rested

    def _closing_s(self, events):
        crew = self.crew
        had_s = sum(net_break_s(self.instance, event) for event in events if event.kind == "break")
        wanted = [s for need in crew.break_needs for s in (need.longest_s, need.total_s - had_s)]
        return sorted({max(crew.break_s, s) for s in (0, *wanted, *(meal.length_s for meal in crew.meals))})

    def _close(self, events, base, break_at=None, net_s=0):
        events, here, places = list(events), events[-1].destination, self.instance.locations
        steps = [("travel", here, base, self._travel_s(here, base))] if here != base else []
        if break_at is not None:
            steps.insert(break_at != here, ("break", break_at, break_at, net_s + places[break_at].break_walk_s))
        for kind, origin, destination, takes_s in [*steps, ("sign_off", base, base, places[base].sign_off_s)]:
            events.append(DutyEvent(kind, origin, destination, events[-1].end_s, events[-1].end_s + takes_s))
        return tuple(events)

    def _rested(self, part, whole_duty):
        rules = BREAK_RULES if whole_duty else BREAK_RULES - {"meal"}
        return not any(
            breach.rule in rules for breach in rest_breaches(self.instance, "", Duty(0, part, 0), self.tasks)
        )

    def split_bases(self, before, after):
        """The crew bases at which there may be time for a split between two drives."""
        if not any(kind.split for kind in self.crew.duty_types):
            return []
        spare_s = after.start_s - before.end_s - self.crew.split_s
        ways_s = {b: self._travel_s(before.destination, b) + self._travel_s(b, after.origin) for b in self.bases}
        return [base for base in self.bases if (0 if self.rides else ways_s[base]) <= spare_s]

    def links(self, before, after):
        """The ways to spend the time between two drives on duty."""
        key = before.destination, before.end_s, after.origin, after.start_s
        if before.task == after.task and key[:2] == key[2:]:
            return []
        if key not in self._links:
            self._links[key] = self._ways(*key)
        return self._links[key]

    def _ways(self, here, start_s, there, end_s):
        if here == there:
            return self._stays(here, start_s, end_s - start_s)
        crew, places, travel_s = self.crew, self.instance.locations, self._travel_s(here, there)
        spare_s = end_s - start_s - travel_s
        nets = {crew.break_s, crew.break_max_s, crew.driving.pause_s, *(meal.length_s for meal in crew.meals)}
        nets |= {s for need in crew.break_needs for s in (need.longest_s, need.total_s)}
        nets |= {s for pattern in crew.driving.patterns_s for s in pattern}
        cuts = {0, spare_s, crew.wait_max_s, spare_s - crew.wait_max_s}
        cuts |= {net_s + places[here].break_walk_s for net_s in nets}
        cuts |= {spare_s - net_s - places[there].break_walk_s for net_s in nets}
        cuts |= {s - start_s for meal in crew.meals for s in (meal.closes_s, meal.opens_s - travel_s)}
        travels = [_travel(here, there, start_s + cut, travel_s)[0] for cut in sorted(cuts) if 0 <= cut <= spare_s]
        return [
            [*first, way, *second]
            for way in (*travels, *self._rides(here, there, start_s, end_s))
            for first in self._stays(here, start_s, way.start_s - start_s)
            for second in self._stays(there, way.end_s, end_s - way.end_s)
        ]

    def _rides(self, here, there, earliest_s, latest_s):
        between = (ride for ride in self.rides if (ride.origin, ride.destination) == (here, there))
        return [ride for ride in between if earliest_s <= ride.start_s and ride.end_s <= latest_s]

    def _stays(self, place, start_s, takes_s):
        if not takes_s:
            return [[]]
        crew, location = self.crew, self.instance.locations[place]
        is_break = location.break_room and crew.break_s <= takes_s - location.break_walk_s <= crew.break_max_s
        allowed = {"wait": takes_s <= crew.wait_max_s, "break": is_break}
        return [[DutyEvent(kind, place, place, start_s, start_s + takes_s)] for kind in allowed if allowed[kind]]

    def _travel_s(self, origin, destination):
        if origin == destination:
            return 0
        takes_s = travel_time_s(self.instance, origin, destination)
        return takes_s if self.crew.travel and takes_s is not None else NO_RUN


def _travel(origin, destination, start_s, takes_s):
    return [] if origin == destination else [DutyEvent("travel", origin, destination, start_s, start_s + takes_s)]
