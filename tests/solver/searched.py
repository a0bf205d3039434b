"""Which legal duties the search can build. See "Limits of the search" in docs/solver.md."""

from itertools import pairwise

from evcsp_solver.check.costs import moving_s
from evcsp_solver.check.travel import travel_time_s
from evcsp_solver.crew.legs import RIDE_PIECES, RIDE_WAIT_S
from tests.solver.all_pieces import pieces_of


def is_searched(instance, tasks, events):
    last_drive = max(position for position, event in enumerate(events) if event.kind == "drive")
    for position, (before, event, after) in enumerate(zip(events, events[1:], events[2:], strict=False), 1):
        if event.kind == "travel" and event.task is not None and not _is_offered(instance, tasks, before, event, after):
            return False
        if event.kind == "drive" and _outstays_a_wait(instance, tasks[event.task], event):
            return False
        if event.kind == "wait" and _could_keep_the_bus(instance, tasks, before, after):
            return False
        if event.kind in ("wait", "break") and after.task is None:
            closes = event.kind == "break" and position == last_drive + 1
            has_no_room = after.kind == "travel" and not instance.locations[after.destination].break_room
            if not (closes or (event.kind == "break" and has_no_room and events[position + 2].kind == "drive")):
                return False
    return True


def _outstays_a_wait(instance, task, drive):
    """Whether the driver stays with a bus that could be left, for longer than a wait may last."""
    moves = [event for event in task.events if event.kind in ("trip", "deadhead")]
    return not instance.crew.attended and any(
        drive.start_s <= before.end_s
        and after.start_s <= drive.end_s
        and instance.locations[after.origin].relief
        and after.start_s - before.end_s > instance.crew.wait_max_s
        for before, after in pairwise(moves)
    )


def _could_keep_the_bus(instance, tasks, before, after):
    if not (before.kind == after.kind == "drive" and before.task == after.task):
        return False
    stands = not moving_s(tasks[before.task], before.end_s, after.start_s)
    return stands and after.start_s - before.end_s < instance.crew.driving.pause_s


def _is_offered(instance, tasks, before, ride, after):
    alone_s = travel_time_s(instance, ride.origin, ride.destination) if instance.crew.travel else None
    own = (piece.drive for piece in pieces_of(instance, [tasks[ride.task]]))
    pieces = [piece for piece in own if ride.start_s <= piece.start_s and piece.end_s <= ride.end_s]
    stays_s = [event.end_s - event.start_s for event in (before, after) if event.kind in ("wait", "break")]
    is_quicker = alone_s is None or ride.end_s - ride.start_s < alone_s
    return is_quicker and 0 < len(pieces) <= RIDE_PIECES and max(stays_s, default=0) <= RIDE_WAIT_S
