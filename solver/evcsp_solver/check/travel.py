"""How a driver gets about without driving: alone, or as a passenger on a planned bus."""

import math
from collections.abc import Iterator, Sequence

from evcsp_solver.check.breach import Breach, clock, span
from evcsp_solver.check.tasks import MOVES
from evcsp_solver.instance import NO_RUN, Instance
from evcsp_solver.plan import DutyEvent, Task, TaskEvent


def travel_time_s(instance: Instance, origin: int, destination: int) -> int | None:
    """How long a driver takes without a bus, or None if there is no way."""
    if instance.travel_s is not None and instance.travel_s[origin, destination] >= 0:
        return int(instance.travel_s[origin, destination])
    run_s = int(instance.deadhead_s[origin, destination])
    return None if run_s >= NO_RUN else math.ceil(run_s * instance.crew.travel_factor - 1e-6)


def travel_breaches(instance: Instance, name: str, event: DutyEvent, tasks: Sequence[Task]) -> Iterator[Breach]:
    origin, destination = instance.locations[event.origin], instance.locations[event.destination]
    by_s = 0
    if event.task is None:
        rule, verb = "travel", "travels"
        fault, by_s = _travel_fault(instance, event)
    else:
        rule, verb, fault = "ride", "rides on a bus", _ride_fault(instance, event, tasks[event.task])
    if not (origin.relief and destination.relief):
        fault = "but drivers travel only between relief points"
    if fault:
        yield Breach(name, rule, f"{verb} from {origin.id} to {destination.id} at {clock(event.start_s)} {fault}", by_s)


def _travel_fault(instance: Instance, event: DutyEvent) -> tuple[str, int]:
    pair, takes_s = (event.origin, event.destination), event.end_s - event.start_s
    needs_s = travel_time_s(instance, *pair)
    if not instance.crew.travel:
        return "but drivers may not travel without a bus", 0
    if needs_s is None or event.origin == event.destination:
        return "but there is no such way", 0
    listed = instance.travel_s is not None and instance.travel_s[pair] >= 0
    # 600 * 1.1 is a hair above 660 in floating point, so rounding it up may give either.
    if takes_s == needs_s or (
        not listed and takes_s == math.ceil(instance.deadhead_s[pair] * instance.crew.travel_factor)
    ):
        return "", 0
    return f"in {span(takes_s)}, but that takes {span(needs_s)}", abs(needs_s - takes_s)


def _ride_fault(instance: Instance, ride: DutyEvent, task: Task) -> str:
    if not instance.crew.ride_along:
        return "but drivers may not ride along"
    moves = [event for event in task.events if event.kind in MOVES]
    boards, alights = (ride.origin, ride.start_s), (ride.destination, ride.end_s)
    leaves = [
        i for i, move in enumerate(moves) if (move.origin, move.start_s) == boards or _calls(instance, move, *boards)
    ]
    if not leaves:
        return "but that bus does not leave there then"
    later = moves[leaves[0] :]
    if not any((move.destination, move.end_s) == alights or _calls(instance, move, *alights) for move in later):
        return f"but that bus does not get there at {clock(ride.end_s)}"
    return ""


def _calls(instance: Instance, move: TaskEvent, place: int, at: int) -> bool:
    reliefs = instance.trips.reliefs
    if reliefs is None or move.trip is None or not move.start_s < at < move.end_s:
        return False
    return bool((reliefs == (move.trip, place, at)).all(axis=1).any())
