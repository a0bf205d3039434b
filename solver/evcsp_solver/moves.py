"""Moves: the units of driving that buses make and drivers cover.

A move is named by (trip before, place of the stand, trip after), packed into one integer:

    (t, -, t)  trip t                  (i, W, -)  out: from the end of trip i to W, at once
    (-, W, j)  in: just in time to j   (i, W, j)  through: out, the stand and in, all with one driver

A trip with reliefs on its way is driven in stages instead, of which the k-th is (t, k, t).
An out or in move is empty when W is the trip's own terminal.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evcsp_solver.lines import ranges
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array

NONE = -1
STAY, BREAK, WAIT, SPLIT = -3, -2, -1, 0
"""What precedes a move in a duty. On a `STAY` the driver keeps the bus. A split is `SPLIT` plus its crew base."""


class Moves(NamedTuple):
    key: Array
    before: Array
    via: Array
    after: Array
    origin: Array
    destination: Array
    start: Array
    end: Array
    start_tick: Array
    end_tick: Array
    km: Array
    """Of empty running."""
    run_s: Array
    trip: Array
    """Whether it is a trip, or a stage of one."""
    empty: Array
    opens: Array
    """Whether a driver may begin with it, without having driven the move before. For a trip: in mid-trip."""
    closes: Array


def pack(problem: Problem, before: Array | int, via: Array | int, after: Array | int) -> Array:
    pair = (np.asarray(before, dtype=np.int64) + 1) * (problem.size + 1) + after + 1
    return pair * problem.vias + via + 1


def unpack(problem: Problem, keys: Array) -> tuple[Array, Array, Array]:
    pair, via = np.divmod(keys, problem.vias)
    before, after = np.divmod(pair, problem.size + 1)
    return before - 1, via - 1, after - 1


def trip_of(problem: Problem, keys: Array) -> Array:
    """A trip of each move's bus."""
    before, _, after = unpack(problem, keys)
    return np.maximum(before, after)


def trip_moves(problem: Problem, trips: Array) -> tuple[Array, Array]:
    """The moves in which trips are driven, and for each the position of its trip."""
    first, stop = problem.stages.first[trips], problem.stages.first[trips + 1]
    stage, owner = ranges(first, stop)
    return pack(problem, trips[owner], stage - first[owner] - (stop - first == 1)[owner], trips[owner]), owner


def describe(problem: Problem, keys: Array) -> Moves:
    before, via, after = unpack(problem, keys)
    trip, leaves, reaches, stages = before == after, before >= 0, after >= 0, problem.stages
    stage, via = (stages.first[before] + np.maximum(via, 0)) * trip, np.where(trip, NONE, via)
    origin = np.where(trip, stages.origin[stage], np.where(leaves, problem.destination[before], via))
    destination = np.where(trip, stages.destination[stage], np.where(reaches, problem.origin[after], via))
    out_s, in_s = problem.run_s[origin, via], problem.run_s[via, destination]
    start = np.where(trip, stages.start[stage], np.where(leaves, problem.end[before], problem.start[after] - in_s))
    end = np.where(trip, stages.end[stage], np.where(reaches, problem.start[after], problem.end[before] + out_s))
    lasts, empty = end > start, (leaves != reaches) & (origin == destination)
    opens, closes = (problem.free_relief[place] & (out_s + in_s > 0) for place in (origin, destination))
    instant_start = np.where(leaves & ~trip, problem.end_tick[before], problem.start_tick[after])
    instant_end = np.where(reaches & ~trip, problem.start_tick[after], problem.end_tick[before])
    if problem.rules.attended:
        # The stand goes to the driver before it or to the one after it.
        relieves = problem.relief[via] & (end - start - out_s - in_s >= problem.places["relief_s"][via])
        opens, closes = (
            (problem.free_relief[place] | (relieves & (place == via))) & ~empty for place in (origin, destination)
        )
        instant_start, instant_end = instant_start - (~leaves & ~empty), instant_end + (~reaches & ~empty)
    return Moves(
        keys,
        before,
        via,
        after,
        origin,
        destination,
        start,
        end,
        start_tick=np.where(lasts, (start + 1) * problem.ticks - 1, instant_start),
        end_tick=np.where(lasts, end * problem.ticks, instant_end),
        km=np.where(trip, 0.0, problem.run_km[origin, via] + problem.run_km[via, destination]),
        run_s=np.where(trip, 0, out_s + in_s),
        trip=trip,
        empty=empty,
        opens=np.where(trip, stage > stages.first[before], ~leaves | opens),
        closes=np.where(trip, stage + 1 < stages.first[before + 1], ~reaches | closes),
    )


class Pieces(NamedTuple):
    """Runs of moves inside which no driver can leave the bus."""

    keys: Array
    first: Array
    """Piece p is `keys[first[p] : first[p + 1]]`."""
    origin: Array
    destination: Array
    start: Array
    end: Array
    start_tick: Array
    end_tick: Array

    def moves_of(self, piece: int) -> Array:
        return self.keys[self.first[piece] : self.first[piece + 1]]

    def ends(self, runs: Sequence[Array]) -> Array:
        """How many pieces there are up to the end of each of the runs of moves that they were cut from."""
        return self.first.searchsorted(np.cumsum([len(run) for run in runs]))


def cut_into_pieces(problem: Problem, keys: Array) -> Pieces:
    """`keys` are whole tasks or duties, one after another, without empty moves."""
    moves = describe(problem, keys)
    tied_back, tied_on = ~moves.trip & ~moves.opens, ~moves.trip & ~moves.closes
    first = np.flatnonzero(np.r_[True, ~(tied_back[1:] | tied_on[:-1]), True][: len(keys) + 1])
    return pieces_from(moves, first)


def pieces_from(moves: Moves, first: Array) -> Pieces:
    head, tail = first[:-1], first[1:] - 1
    return Pieces(
        moves.key,
        first,
        moves.origin[head],
        moves.destination[tail],
        moves.start[head],
        moves.end[tail],
        moves.start_tick[head],
        moves.end_tick[tail],
    )
