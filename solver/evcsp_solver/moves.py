"""Moves: the units of driving that buses make and drivers cover.

A move is named by (trip before, place of the stand, trip after), packed into one integer:

    (t, -, t)  trip t                  (i, W, -)  out: from the end of trip i to W, at once
    (-, W, j)  in: just in time to j   (i, W, j)  through: out, the stand and in, all with one driver

An out or in move is empty when W is the trip's own terminal.
"""

from typing import NamedTuple

import numpy as np

from evcsp_solver.problem import Problem
from evcsp_solver.records import Array

NONE = -1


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
    """Whether it is a trip."""
    empty: Array
    opens: Array
    """Whether a driver may begin with it, without having driven the trip before."""
    closes: Array


def pack(problem: Problem, before: Array | int, via: Array | int, after: Array | int) -> Array:
    pair = (np.asarray(before, dtype=np.int64) + 1) * (problem.size + 1) + after + 1
    return pair * (len(problem.places) + 1) + via + 1


def unpack(problem: Problem, keys: Array) -> tuple[Array, Array, Array]:
    pair, via = np.divmod(keys, len(problem.places) + 1)
    before, after = np.divmod(pair, problem.size + 1)
    return before - 1, via - 1, after - 1


def describe(problem: Problem, keys: Array) -> Moves:
    before, via, after = unpack(problem, keys)
    trip, leaves, reaches = via < 0, before >= 0, after >= 0
    origin = np.where(trip, problem.origin[before], np.where(leaves, problem.destination[before], via))
    destination = np.where(trip, problem.destination[after], np.where(reaches, problem.origin[after], via))
    out_s, in_s = problem.run_s[origin, via], problem.run_s[via, destination]
    start = np.where(trip, problem.start[before], np.where(leaves, problem.end[before], problem.start[after] - in_s))
    end = np.where(trip, problem.end[after], np.where(reaches, problem.start[after], problem.end[before] + out_s))
    lasts, moves_bus = end > start, out_s + in_s > 0
    instant_start = np.where(leaves & ~trip, problem.end_tick[before], problem.start_tick[after])
    instant_end = np.where(reaches & ~trip, problem.start_tick[after], problem.end_tick[before])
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
        empty=(leaves != reaches) & (origin == destination),
        opens=~trip & (~leaves | (problem.free_relief[origin] & moves_bus)),
        closes=~trip & (~reaches | (problem.free_relief[destination] & moves_bus)),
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


def cut_into_pieces(problem: Problem, keys: Array) -> Pieces:
    """`keys` are whole tasks or duties, one after another, without empty moves."""
    moves = describe(problem, keys)
    tied_back, tied_on = ~moves.trip & ~moves.opens, ~moves.trip & ~moves.closes
    first = np.flatnonzero(np.r_[True, ~(tied_back[1:] | tied_on[:-1]), True][: len(keys) + 1])
    head, tail = first[:-1], first[1:] - 1
    return Pieces(
        keys,
        first,
        moves.origin[head],
        moves.destination[tail],
        moves.start[head],
        moves.end[tail],
        moves.start_tick[head],
        moves.end_tick[tail],
    )
