"""Legs: what there is for drivers to drive, or to ride on."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.crew.tally import LEG
from evcsp_solver.moves import Moves, Pieces, cut_into_pieces, describe, unpack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule

RIDE_PIECES = 3
RIDE_WAIT_S = 3600
"""A ride is at most so many pieces long. Away from a crew base, it lies within so long of a leg."""


class Legs(NamedTuple):
    """A leg with a joint follows, or leads into, another with no change of driver."""

    origin: Array
    destination: Array
    start_tick: Array
    end_tick: Array
    from_joint: Array
    to_joint: Array
    """Twice a trip for its start, and one more for its end; or -1."""
    facts: Array
    depot: Array
    """Of its bus, or -1 if that is open."""
    ridden: Array
    """For a ride, its first and last move."""


def legs_of_pieces(problem: Problem, pieces: Pieces, schedule: Schedule | None = None) -> Legs:
    """The pieces are of the schedule's tasks. Without one, all that ends and begins at one place may be one bus."""
    moves, head, tail = describe(problem, pieces.keys), pieces.first[:-1], pieces.first[1:] - 1
    by_move, none = _facts(problem, moves, schedule), np.full(len(head), -1)
    facts, depot = by_move[head], none
    for field in ("exit", "last_bus", "trip"):
        facts[field] = by_move[field][tail]
    for field in ("drive_s", "moves"):
        facts[field] = np.diff(np.append(0, np.cumsum(by_move[field]))[pieces.first])
    if schedule:
        depot = problem.fleets["depot"][np.array([bus.fleet for bus in schedule.buses], np.int64)[facts["bus"]]]
    ends = pieces.origin, pieces.destination, pieces.start_tick, pieces.end_tick
    return Legs(*ends, none, none, facts, depot, np.column_stack([none, none]))


def legs_of_moves(problem: Problem, moves: Moves, schedule: Schedule | None = None) -> tuple[Legs, Array]:
    """The legs, and which of the moves they are: where drivers change freely, an empty move is mostly left out.

    Which bus makes a move is a guess from the schedule's tasks."""
    from_joint = np.where(moves.opens, -1, np.where(moves.trip, 2 * moves.after, 2 * moves.before + 1))
    to_joint = np.where(moves.closes, -1, np.where(moves.trip, 2 * moves.before + 1, 2 * moves.after))
    tied = ~moves.trip & ~moves.empty
    needed = np.append(~problem.free_relief[np.column_stack([problem.origin, problem.destination]).ravel()], True)
    needed[from_joint[tied]] = needed[to_joint[tied]] = True
    kept = np.flatnonzero(needed[from_joint] & needed[to_joint] | moves.trip)
    from_joint, to_joint = (np.where(needed[joint], joint, -1)[kept] for joint in (from_joint, to_joint))
    ends = (moves.origin[kept], moves.destination[kept], moves.start_tick[kept], moves.end_tick[kept])
    facts, none = _facts(problem, moves, schedule)[kept], np.full(len(kept), -1)
    return Legs(*ends, from_joint, to_joint, facts, none, np.column_stack([none, none])), kept


def with_rides(legs: Legs, schedule: Schedule) -> Legs:
    """Adds, at the end, the rides on the schedule's buses that beat travelling and could serve these legs."""
    problem = schedule.problem
    if not problem.rules.ride_along or not schedule.buses:
        return legs
    tasks = [bus.moves(problem) for bus in schedule.buses]
    pieces = cut_into_pieces(problem, np.concatenate(tasks))
    number = np.arange(len(pieces.start))
    bus = np.append(pieces.ends(tasks).searchsorted(number, "right"), np.full(RIDE_PIECES, -1))
    first, last = np.tile(number, RIDE_PIECES), (number + np.arange(RIDE_PIECES)[:, None]).ravel()
    first, last = first[bus[first] == bus[last]], last[bus[first] == bus[last]]
    origin, destination, start, end = (
        pieces.origin[first],
        pieces.destination[last],
        pieces.start[first],
        pieces.end[last],
    )
    moves = describe(problem, pieces.keys)
    # A ride runs from a departure to an arrival, so it has no stand at either end.
    stands = ~moves.trip & (moves.before >= 0) & (moves.after >= 0)
    useful = ~(stands & (moves.via == moves.origin))[pieces.first[first]]
    useful &= ~(stands & (moves.via == moves.destination))[pieces.first[last + 1] - 1]
    useful &= end - start < problem.travel_s[origin, destination]
    useful &= _near(problem, origin, start, legs.destination, legs.end_tick // problem.ticks)
    useful &= _near(problem, destination, -end, legs.origin, -(legs.start_tick // problem.ticks))
    first, last, none = first[useful], last[useful], np.full(useful.sum(), -1)
    facts = np.zeros(len(first), LEG)
    facts["ride"] = True
    ridden = np.column_stack([pieces.keys[pieces.first[first]], pieces.keys[pieces.first[last + 1] - 1]])
    ends = origin[useful], destination[useful], pieces.start_tick[first], pieces.end_tick[last]
    return Legs(*map(np.concatenate, zip(legs, (*ends, none, none, facts, none, ridden), strict=True)))


def _near(problem: Problem, place: Array, moment: Array, leg_place: Array, leg_moment: Array) -> Array:
    """Whether each place is a crew base, or had a leg there shortly before the moment."""
    codes, code = np.sort((leg_place << 36) + leg_moment), (place << 36) + moment
    return np.isin(place, problem.bases) | (codes.searchsorted(code, "right") > codes.searchsorted(code - RIDE_WAIT_S))


def _facts(problem: Problem, moves: Moves, schedule: Schedule | None) -> Array:
    facts, before, after = np.zeros(len(moves.key), LEG), moves.before, moves.after
    facts["drive_s"], facts["trip"] = np.where(moves.trip, moves.end - moves.start, moves.run_s), before
    facts["moves"] = moves.trip | (moves.via != moves.origin) | (moves.via != moves.destination)
    if schedule is None:
        facts["entry"], facts["exit"] = moves.origin, moves.destination
        return facts
    facts["bus"] = schedule.bus_of[np.where(before >= 0, before, after)]
    facts["last_bus"] = schedule.bus_of[np.where(after >= 0, after, before)]
    # Each trip has four marks: the stand before it, its start, its end, and the stand after it. Marks with no move
    # between them are one.
    marks = np.arange(4 * problem.size).reshape(-1, 4)
    if schedule.buses:
        pairs = [(bus.trips[:-1], bus.trips[1:], bus.via, bus.attended) for bus in schedule.buses]
        left, right, via, attended = (np.concatenate(column) for column in zip(*pairs, strict=True))
        left, right, via = left[~attended], right[~attended], via[~attended]
        marks[right, 0] = marks[left, 3] = marks[left, 3] - (via == problem.destination[left])
        marks[right, 1] = np.where(via == problem.origin[right], marks[right, 0], marks[right, 1])
    in_mid = 4 * problem.size + problem.stages.first[before] + unpack(problem, moves.key)[1]
    entry = np.where(before >= 0, marks[before, 2], marks[after, 0])
    facts["entry"] = np.where(moves.trip, np.where(moves.opens, in_mid, marks[before, 1]), entry)
    way_out = np.where(after >= 0, marks[after, 1], marks[before, 3])
    facts["exit"] = np.where(moves.trip, np.where(moves.closes, in_mid + 1, marks[before, 2]), way_out)
    return facts
