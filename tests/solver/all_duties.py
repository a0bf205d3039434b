"""Every duty of the reference form for given tasks, found by writing out each candidate and asking the plain checker.

A duty, or a part of a split one, has no stay before its first drive, and none after its last but the shortest closing
break that the break rules need. A stay on both sides of a travel is cut at every point where a rule changes.
"""

import math
from dataclasses import replace
from itertools import pairwise, product

from evcsp_solver.check.costs import duty_cost, length_s, net_break_s, spread_s
from evcsp_solver.check.duties import duty_breaches
from evcsp_solver.instance import NO_RUN
from evcsp_solver.plan import Duty, DutyEvent

BREAK_RULES = {"max_stretch", "break_total", "break_longest", "meal"}


def pieces_of(instance, tasks):
    """Each task's work from one chance of a relief to the next, as drives, in the order of the tasks and of time.

    Where a bus arrives and leaves at once, it stands for no time: enough for a relief unless `relief_s` asks more.
    """
    pieces = []
    for position, task in enumerate(tasks):
        moves = [event for event in task.events if event.kind in ("trip", "deadhead")]
        first = moves[0]
        for move, following in pairwise([*moves, None]):
            place = instance.locations[move.destination]
            if following is None or (place.relief and following.start_s - move.end_s >= place.relief_s):
                pieces.append(DutyEvent("drive", first.origin, move.destination, first.start_s, move.end_s, position))
                first = following
    return pieces


def all_duties(instance, pieces, known=None):
    """(positions of its pieces, duty) for every legal duty, the cheapest of each type, length and spread.

    `known` is a dict in which calls for one instance share their work.
    """
    known = {} if known is None else known
    for chosen, drives in _drive_lists(instance, pieces, (), ()):
        # Which bus a drive is on matters only in whether it is the bus of the drive before.
        key = tuple((*_ends(b), a.task == b.task) for a, b in pairwise((drives[0], *drives)))
        if key not in known:
            known[key] = _duties_for(instance, drives)
        for duty in known[key]:
            own = iter(drives)
            yield chosen, replace(duty, events=tuple(next(own) if e.kind == "drive" else e for e in duty.events))


def _ends(event):
    return event.origin, event.destination, event.start_s, event.end_s


def _drive_lists(instance, pieces, chosen, drives):
    crew = instance.crew
    if drives:
        if sum(drive.end_s - drive.start_s for drive in drives) > crew.max_length_s:
            return
        if drives[-1].end_s - drives[-1].start_s > crew.max_stretch_s:
            return
        yield chosen, drives
    for position, piece in enumerate(pieces):
        if not drives:
            yield from _drive_lists(instance, pieces, (position,), (piece,))
            continue
        last = drives[-1]
        if piece.start_s < last.end_s or any(pieces[c].task == piece.task and c >= position for c in chosen):
            continue
        same_bus = piece.task == last.task
        if same_bus and position == chosen[-1] + 1:
            stayed = replace(last, destination=piece.destination, end_s=piece.end_s)
            yield from _drive_lists(instance, pieces, (*chosen, position), (*drives[:-1], stayed))
        if _links(instance, last, piece) or any(_split_bases(instance, last, piece)):
            yield from _drive_lists(instance, pieces, (*chosen, position), (*drives, piece))


def _duties_for(instance, drives):
    crew, best = instance.crew, {}
    bases = [place for place, location in enumerate(instance.locations) if location.crew_base]
    days = [part for start, end in product(bases, bases) for part in _parts(instance, start, drives, end, True)]
    for cut in range(1, len(drives)):
        for (base,) in _split_bases(instance, drives[cut - 1], drives[cut]):
            mornings = [part for start in bases for part in _parts(instance, start, drives[:cut], base, False)]
            evenings = [part for end in bases for part in _parts(instance, base, drives[cut:], end, False)]
            for morning, evening in product(mornings, evenings):
                days.append((*morning, DutyEvent("split", base, base, morning[-1].end_s, evening[0].start_s), *evening))
    for events, (position, kind) in product(days, enumerate(crew.duty_types)):
        if kind.split == any(event.kind == "split" for event in events):
            duty = Duty(position, events, duty_cost(instance, Duty(position, events, 0.0)))
            key = (position, length_s(duty), spread_s(duty))
            if (key not in best or duty.cost < best[key].cost) and not any(duty_breaches(instance, "", duty, ())):
                best[key] = duty
    return list(best.values())


def _parts(instance, start, drives, end, whole_duty):
    """The ways from a sign-on at `start` through the drives to a sign-off at `end` that keep the break rules."""
    out_s, home_s = _travel_s(instance, start, drives[0].origin), _travel_s(instance, drives[-1].destination, end)
    leave_s = drives[0].start_s - out_s
    if drives[-1].end_s + home_s - leave_s > min(instance.crew.max_length_s, NO_RUN // 2):
        return
    opening = [DutyEvent("sign_on", start, start, leave_s - instance.locations[start].sign_on_s, leave_s)]
    opening += _travel(start, drives[0].origin, leave_s, out_s)
    for links in product(*(_links(instance, a, b) for a, b in pairwise(drives))):
        events = [*opening, drives[0]]
        for link, drive in zip(links, drives[1:], strict=True):
            events += [*link, drive]
        plain = _close(instance, events, end, home_s)
        if _rested(instance, plain, whole_duty):
            yield plain
            continue
        for place in dict.fromkeys((drives[-1].destination, end)):
            closed = (_close(instance, events, end, home_s, place, net_s) for net_s in _closing_s(instance, events))
            if rested := next((part for part in closed if _rested(instance, part, whole_duty)), None):
                yield rested


def _closing_s(instance, events):
    crew = instance.crew
    had_s = sum(net_break_s(instance, event) for event in events if event.kind == "break")
    wanted = [s for need in crew.break_needs for s in (need.longest_s, need.total_s - had_s)]
    return sorted({max(crew.break_s, s) for s in (0, *wanted, *(meal.length_s for meal in crew.meals))})


def _close(instance, events, base, travel_s, break_at=None, net_s=0):
    events, here = list(events), events[-1].destination
    steps = [("travel", here, base, travel_s)] if here != base else []
    if break_at is not None:
        pause = ("break", break_at, break_at, net_s + instance.locations[break_at].break_walk_s)
        steps.insert(0 if break_at == here else 1, pause)
    for kind, origin, destination, takes_s in [*steps, ("sign_off", base, base, instance.locations[base].sign_off_s)]:
        events.append(DutyEvent(kind, origin, destination, events[-1].end_s, events[-1].end_s + takes_s))
    return tuple(events)


def _rested(instance, part, whole_duty):
    rules = BREAK_RULES if whole_duty else BREAK_RULES - {"meal"}
    return not any(breach.rule in rules for breach in duty_breaches(instance, "", Duty(0, part, 0.0), ()))


def _split_bases(instance, before, after):
    """The crew bases, each in a tuple, at which there is time for a split between two drives."""
    if any(kind.split for kind in instance.crew.duty_types):
        for base, location in enumerate(instance.locations):
            way_s = _travel_s(instance, before.destination, base) + _travel_s(instance, base, after.origin)
            if location.crew_base and after.start_s - before.end_s - way_s >= instance.crew.split_s:
                yield (base,)


def _links(instance, before, after):
    """The ways to spend the time between two drives on duty."""
    here, there, crew = before.destination, after.origin, instance.crew
    travel_s = _travel_s(instance, here, there)
    spare_s = after.start_s - before.end_s - travel_s
    if spare_s < 0:
        return []
    if here == there:
        return [] if before.task == after.task and not spare_s else _stays(instance, here, before.end_s, spare_s)
    nets = {crew.break_s, crew.break_max_s, *(meal.length_s for meal in crew.meals)}
    nets |= {s for need in crew.break_needs for s in (need.longest_s, need.total_s)}
    cuts = {0, spare_s, crew.wait_max_s, spare_s - crew.wait_max_s}
    cuts |= {net_s + instance.locations[here].break_walk_s for net_s in nets}
    cuts |= {spare_s - net_s - instance.locations[there].break_walk_s for net_s in nets}
    cuts |= {s - before.end_s for meal in crew.meals for s in (meal.closes_s, meal.opens_s - travel_s)}
    return [
        [*first, *_travel(here, there, before.end_s + cut, travel_s), *second]
        for cut in sorted(cuts)
        if 0 <= cut <= spare_s
        for first in _stays(instance, here, before.end_s, cut)
        for second in _stays(instance, there, before.end_s + cut + travel_s, spare_s - cut)
    ]


def _stays(instance, place, start_s, takes_s):
    if not takes_s:
        return [[]]
    crew, net_s = instance.crew, takes_s - instance.locations[place].break_walk_s
    allowed = {"wait": takes_s <= crew.wait_max_s, "break": crew.break_s <= net_s <= crew.break_max_s}
    return [[DutyEvent(kind, place, place, start_s, start_s + takes_s)] for kind in allowed if allowed[kind]]


def _travel_s(instance, origin, destination):
    if origin == destination:
        return 0
    run_s = int(instance.deadhead_s[origin, destination])
    return math.ceil(run_s * instance.crew.travel_factor) if instance.crew.travel and run_s < NO_RUN else NO_RUN


def _travel(origin, destination, start_s, takes_s):
    return [] if origin == destination else [DutyEvent("travel", origin, destination, start_s, start_s + takes_s)]
