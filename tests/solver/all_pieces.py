"""What there is for drivers to drive or ride on, in given tasks."""

from itertools import combinations, pairwise
from typing import NamedTuple

from evcsp_solver.plan import DutyEvent


class Piece(NamedTuple):
    drive: DutyEvent
    moves: bool = True
    """False for a stand that must be attended."""


def pieces_of(instance, tasks):
    """Each task's work from one chance of a relief to the next, in the order of the tasks and of time.

    Where a bus arrives and leaves at once, it stands for no time: enough for a relief unless `relief_s` asks more.
    An attended bus changes drivers only in a depot, or at the start, the end or a relief point of a trip.
    """
    pieces = []
    for position, task in enumerate(tasks):
        moves = [event for event in task.events if event.kind in ("trip", "deadhead")]
        place, since_s = moves[0].origin, moves[0].start_s
        for move, following in pairwise([*moves, None]):
            cuts = [(stop, at, at, True) for stop, at in reliefs_in(instance, move)]
            for stop, leaves_s, joins_s, moved in [*cuts, *_cuts_after(instance, move, following)]:
                pieces.append(Piece(DutyEvent("drive", place, stop, since_s, leaves_s, position), moved))
                place, since_s = stop, joins_s
    return pieces


def _cuts_after(instance, move, following):
    """(place, when one driver leaves, when the next joins, whether the bus has moved since the last cut)."""
    here, place = move.destination, instance.locations[move.destination]
    if following is None:
        return [(here, move.end_s, None, True)]
    if not place.relief or following.start_s - move.end_s < place.relief_s:
        return []
    if place.depot or not instance.crew.attended:
        return [(here, move.end_s, following.start_s, True)]
    moments = sorted({at for event, at in ((move, move.end_s), (following, following.start_s)) if event.kind == "trip"})
    return [(here, at, at, at == moments[0]) for at in moments]


def reliefs_in(instance, move):
    rows = [] if instance.trips.reliefs is None else instance.trips.reliefs.tolist()
    return sorted(((place, at) for trip, place, at in rows if trip == move.trip), key=lambda relief: relief[1])


def rides_on(instance, tasks):
    """Every ride from one relief point to another."""
    rides = []
    for position, task in enumerate(tasks if instance.crew.ride_along else ()):
        calls = []
        for move in (event for event in task.events if event.kind in ("trip", "deadhead")):
            on_the_way = [(*relief, leaves) for relief in reliefs_in(instance, move) for leaves in (False, True)]
            calls += [(move.origin, move.start_s, True), *on_the_way, (move.destination, move.end_s, False)]
        calls = [call for call in calls if instance.locations[call[0]].relief]
        for (here, start_s, boards), (there, end_s, goes_on) in combinations(calls, 2):
            if boards and not goes_on and here != there:
                rides.append(DutyEvent("travel", here, there, start_s, end_s, position))
    return rides
