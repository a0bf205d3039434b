"""What duties can only be sure of once the tasks are known: when a driver keeps the bus, and which rides exist."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from evcsp_solver.moves import SPLIT, STAY, WAIT, describe
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.rules import NO_LIMIT, CrewRules


class Driven(Protocol):
    @property
    def moves(self) -> Array: ...
    @property
    def gaps(self) -> Array: ...
    @property
    def rides(self) -> Array: ...


class Handovers(NamedTuple):
    changes: Array
    late: Array
    """By duty: its changes of bus, and the price of the delay that they are expected to pass on."""
    legal: bool


def counts_pieces(rules: CrewRules) -> bool:
    by_type = any(kind.min_pieces > 1 or kind.max_pieces < NO_LIMIT for kind in rules.duty_types)
    limited = min(rules.max_pieces, rules.max_piece_s) < NO_LIMIT or rules.min_piece_s > 0
    return by_type or limited or rules.break_between_pieces or rules.attended


def counts_changes(problem: Problem) -> bool:
    return problem.rules.max_changes < NO_LIMIT or problem.rules.weights.per_change > 0 or problem.day.late.size > 0


def depends_on_tasks(problem: Problem) -> bool:
    return counts_pieces(problem.rules) or counts_changes(problem) or problem.rules.ride_along


def hand_over(problem: Problem, tasks: Sequence[Array], drivers: Sequence[Driven]) -> Handovers:
    """`tasks` are each bus's moves."""
    rules, late, keys = problem.rules, problem.day.late, np.concatenate(tasks)
    order, bus_at = np.argsort(keys), np.repeat(np.arange(len(tasks)), [len(task) for task in tasks])

    def position_of(wanted: Array) -> Array:
        return order[np.minimum(keys.searchsorted(wanted, sorter=order), len(keys) - 1)]

    moves = describe(problem, np.concatenate([driver.moves for driver in drivers]))
    duty = np.repeat(np.arange(len(drivers)), [len(driver.moves) for driver in drivers])
    gap, position = np.concatenate([driver.gaps for driver in drivers])[1:], position_of(moves.key)
    inner, duty, between_s = duty[1:] == duty[:-1], duty[1:], moves.start[1:] - moves.end[:-1]
    change = inner & (bus_at[position[1:]] != bus_at[position[:-1]])
    changes = np.bincount(duty, change, len(drivers))
    legal = changes.max() <= rules.max_changes
    if counts_pieces(rules):
        keeps = ~change & (np.diff(position) == 1) & (between_s < rules.driving.pause_s)
        legal &= ~(inner & np.where(keeps, gap == WAIT, gap == STAY)).any()
    ridden = np.concatenate([driver.rides[:, :2] for driver in drivers])
    legal &= (keys[position_of(ridden)] == ridden).all() and not np.diff(bus_at[position_of(ridden)]).any()

    slack = (between_s - problem.travel_s[moves.destination[:-1], moves.origin[1:]]) // 60
    tight = change & (gap < SPLIT) & (moves.before[:-1] >= 0) & (slack >= 0) & (slack < late.shape[1])
    price = np.bincount(duty[tight], late[moves.before[:-1][tight], slack[tight]], len(drivers))
    return Handovers(changes, price, bool(legal))
