"""A moving bus has exactly one driver, and drivers join and leave it only where and when they may."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from evcsp_solver.check.breach import Breach, Names, clock, span, too_short
from evcsp_solver.check.tasks import MOVES
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan, Task

UNDRIVEN = "has no driver all day"


class _Spell(NamedTuple):
    """A driver's time with the bus."""

    start_s: float
    end_s: float
    origin: int
    destination: int
    duty: str


class _Stand(NamedTuple):
    place: int
    start_s: float
    end_s: float
    on_the_way: bool = False
    """A relief point inside a trip. The instance lists only those where the bus stands for long enough."""


def driver_breaches(instance: Instance, plan: Plan, names: Names | None = None) -> Iterator[Breach]:
    names = names or Names.counted(plan)
    spells = defaultdict(list)
    reliefs: dict[int | None, list[_Stand]] = defaultdict(list)
    for trip, place, at in [] if instance.trips.reliefs is None else instance.trips.reliefs.tolist():
        reliefs[trip].append(_Stand(place, at, at, on_the_way=True))
    for duty_name, duty in zip(names.duties, plan.duties, strict=True):
        for e in duty.events:
            if e.kind == "drive":
                spells[e.task].append(_Spell(e.start_s, e.end_s, e.origin, e.destination, duty_name))
    for position, task in enumerate(plan.tasks):
        name, stands = f"Task {names.tasks[position]}", _stands(task, reliefs)
        if not spells[position]:
            yield Breach(name, "no_driver", UNDRIVEN)
        elif stands:
            yield from _handovers(instance, name, stands, sorted(spells[position], key=lambda spell: spell[:2]))


def _stands(task: Task, reliefs: Mapping[int | None, list[_Stand]]) -> list[_Stand]:
    """The stand before each move, of no time if need be, and the one after the last. The night's have no end."""
    moves = [event for event in task.events if event.kind in MOVES]
    if not moves:
        return []
    stands = [_Stand(moves[0].origin, -math.inf, moves[0].start_s)]
    for move, until_s in zip(moves, [*(move.start_s for move in moves[1:]), math.inf], strict=True):
        stands += sorted(reliefs.get(move.trip, ()), key=lambda stand: stand.start_s)
        stands.append(_Stand(move.destination, move.end_s, until_s))
    return stands


def _handovers(instance: Instance, name: str, stands: list[_Stand], spells: list[_Spell]) -> Iterator[Breach]:
    """From one driver's leaving to the next one's joining, the bus must be in one stand that allows a relief."""
    evening = _Spell(-math.inf, -math.inf, stands[0].place, stands[0].place, "")
    morning = _Spell(math.inf, math.inf, stands[-1].place, stands[-1].place, "")
    departures = [stand.end_s for stand in stands]
    previous = -1
    for left, joined in pairwise([evening, *spells, morning]):
        if joined.start_s < left.end_s:
            by_s = min(left.end_s, joined.end_s) - joined.start_s
            both = f"duties {left.duty} and {joined.duty}, from {clock(joined.start_s)} for {span(by_s)}"
            yield Breach(name, "two_drivers", f"has two drivers, {both}", by_s)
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
            alone = f"moves with no driver between {clock(start_s)} and {clock(end_s)} ({span(end_s - start_s)})"
            detail = alone if end_s > start_s else f"changes drivers on the move at {clock(start_s)}"
            yield Breach(name, "no_driver", detail, end_s - start_s)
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
            place_left, alone_s = instance.locations[stands[previous].place], joined.start_s - left.end_s
            if instance.crew.attended and not place_left.depot and 0 < alone_s < math.inf:
                alone = f"at {place_left.id} from {clock(left.end_s)} for {span(alone_s)}"
                yield Breach(name, "attended", f"stands without a driver {alone}, outside a depot", alone_s)


def _relief_fault(instance: Instance, name: str, stand: _Stand) -> Breach | None:
    place, stands_s = instance.locations[stand.place], stand.end_s - stand.start_s
    if place.relief and (stand.on_the_way or stands_s >= place.relief_s):
        return None
    at = stand.start_s if math.isfinite(stand.start_s) else stand.end_s
    left = f"is left or joined by a driver at {place.id} at {clock(at)}"
    if not place.relief:
        return Breach(name, "relief_point", f"{left}, which is no relief point")
    return too_short(name, "relief_min", f"{left} in a stand of", stands_s, place.relief_s)
