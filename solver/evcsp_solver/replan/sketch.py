"""Passing delay along buses and drivers quickly, with no regard for batteries or layovers."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from evcsp_solver.replan.legs import Leg

if TYPE_CHECKING:
    from evcsp_solver.replan.board import Board

MOST_PASSES = 60
"""Buses and drivers that wait for one another in a ring never settle; this many passes over them show it."""


def sketch(board: "Board", touched: set[int], room: float) -> dict[int, list[Leg]] | None:
    """The legs of each bus whose times change, which are also put on the board. None if that costs over `room`."""
    drafts: dict[int, list[Leg]] = {}
    drivers = set(touched)
    for _ in range(MOST_PASSES):
        moved, drivers = board.await_drivers(drivers), set()
        if not moved:
            return drafts
        for bus, positions in moved.items():
            if bus not in drafts:
                drafts[bus] = list(board.runs[bus].legs)
            room -= _shift_legs(board, drafts[bus], positions, drivers)
        touched |= drivers
        if room < 0:
            return None
    return None


def _shift_legs(board: "Board", legs: list[Leg], moved: Mapping[int, int | None], drivers: set[int]) -> float:
    """`moved` has the time at which the driver came before, by position. Returns the rise in the price of lateness."""
    day, first, last, rise = board.day, min(moved), max(moved), 0.0
    was_free_s = free_s = legs[first - 1].end_s if first else day.buses[legs[0].bus].free_s
    for position in range(first, len(legs)):
        leg = legs[position]
        ready_s = board.ready.get(leg.key)
        came_s = moved.get(position, ready_s)
        waited = leg.start_s <= was_free_s or (came_s is not None and max(came_s, leg.relieved_s) >= leg.start_s)
        relieved_s = leg.relieved_s + free_s - was_free_s
        start_s = max(free_s, min(leg.due_s, leg.start_s) if waited else leg.start_s)
        if ready_s is not None:
            start_s = max(start_s, ready_s, relieved_s)
        was_free_s, free_s = leg.end_s, start_s + leg.end_s - leg.start_s
        if start_s != leg.start_s or (ready_s or 0) > leg.join_s:
            new = leg._replace(start_s=start_s, end_s=free_s, join_s=start_s, leave_s=free_s, relieved_s=relieved_s)
            legs[position] = board.legs[leg.key] = new
            drivers.add(board.owner[leg.key])
            rise += day.prices.lateness(day.late_s(new)) - day.prices.lateness(day.late_s(leg))
        elif position >= last:
            break
    return rise
