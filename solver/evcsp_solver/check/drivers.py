"""A moving bus has exactly one driver, and drivers join and leave it only where and when they may."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from evcsp_solver.check.breach import Breach, clock, span, under
from evcsp_solver.check.tasks import MOVES
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan, Task


class _Spell(NamedTuple):
    """A driver's time with the bus."""

    start_s: float
    end_s: float
    origin: int
    destination: int
    duty: int


class _Stand(NamedTuple):
    place: int
    start_s: float
    end_s: float


def driver_breaches(instance: Instance, plan: Plan) -> Iterator[Breach]:
    spells = defaultdict(list)
    for number, duty in enumerate(plan.duties, 1):
        for e in duty.events:
            if e.kind == "drive":
                spells[e.task].append(_Spell(e.start_s, e.end_s, e.origin, e.destination, number))
    for position, task in enumerate(plan.tasks):
        name, stands = f"Task {position + 1}", _stands(task)
        if not spells[position]:
            yield Breach(name, "no_driver", "has no driver all day")
        elif stands:
            yield from _handovers(instance, name, stands, sorted(spells[position], key=lambda spell: spell[:2]))


def _stands(task: Task) -> list[_Stand]:
    """The stand before each move, of no time if need be, and the one after the last. The night's have no end."""
    moves = [event for event in task.events if event.kind in MOVES]
    if not moves:
        return []
    return [
        _Stand(moves[0].origin, -math.inf, moves[0].start_s),
        *(_Stand(before.destination, before.end_s, after.start_s) for before, after in pairwise(moves)),
        _Stand(moves[-1].destination, moves[-1].end_s, math.inf),
    ]


def _handovers(instance: Instance, name: str, stands: list[_Stand], spells: list[_Spell]) -> Iterator[Breach]:
    """From one driver's leaving to the next one's joining, the bus must be in one stand that allows a relief."""
    evening = _Spell(-math.inf, -math.inf, stands[0].place, stands[0].place, 0)
    morning = _Spell(math.inf, math.inf, stands[-1].place, stands[-1].place, 0)
    departures = [stand.end_s for stand in stands]
    previous = -1
    for left, joined in pairwise([evening, *spells, morning]):
        if joined.start_s < left.end_s:
            both = f"from {clock(joined.start_s)} for {span(min(left.end_s, joined.end_s) - joined.start_s)}"
            yield Breach(name, "two_drivers", f"has two drivers, duties {left.duty} and {joined.duty}, {both}")
            continue
        # Moves that take no time put several stands at one moment.
        index, during = bisect_left(departures, joined.start_s), []
        while index < len(stands) and stands[index].start_s <= left.end_s:
            during.append(index)
            index += 1
        there = [i for i in during if left.destination == stands[i].place == joined.origin]
        later = [i for i in there if i > previous]
        if not during:
            start_s, end_s = max(left.end_s, stands[0].end_s), min(joined.start_s, stands[-1].start_s)
            alone = f"between {clock(start_s)} and {clock(end_s)} ({span(end_s - start_s)})"
            yield Breach(name, "no_driver", f"moves or changes drivers on the move {alone}")
        elif not there:
            duty, place, at = (
                (left.duty, left.destination, left.end_s)
                if left.destination != stands[during[0]].place
                else (joined.duty, joined.origin, joined.start_s)
            )
            where = f"{instance.locations[stands[during[0]].place].id}, not {instance.locations[place].id}"
            yield Breach(name, "relief_place", f"is at {where}, when duty {duty} joins or leaves it at {clock(at)}")
        elif not later:
            yield Breach(f"Duty {left.duty}", "idle_drive", f"has a drive at {clock(left.start_s)} in a standing bus")
        else:
            previous = next((i for i in later if not _relief_fault(instance, name, stands[i])), later[0])
            if breach := _relief_fault(instance, name, stands[previous]):
                yield breach


def _relief_fault(instance: Instance, name: str, stand: _Stand) -> Breach | None:
    place, stands_s = instance.locations[stand.place], stand.end_s - stand.start_s
    if place.relief and stands_s >= place.relief_s:
        return None
    at = stand.start_s if math.isfinite(stand.start_s) else stand.end_s
    left = f"is left or joined by a driver at {place.id} at {clock(at)}"
    if not place.relief:
        return Breach(name, "relief_point", f"{left}, which is no relief point")
    return Breach(name, "relief_min", f"{left} in a stand of {under(stands_s, place.relief_s)}")
