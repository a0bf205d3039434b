"""The moves of the tasks in a part, and which of them may change."""

import numpy as np

from evcsp_solver.engine.rows import Rows
from evcsp_solver.moves import Moves, describe, pack, unpack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, leave_out_cost
from evcsp_solver.search.parts import NOTHING


class Slots:
    """The trips of some tasks, end to end, with the move into and out of each."""

    def __init__(self, problem: Problem, buses: tuple[BusDay, ...]) -> None:
        self.problem, self.buses = problem, buses
        slots = [bus.slots(problem) for bus in buses]
        self.trips = np.concatenate([NOTHING, *(bus.trips for bus in buses)])
        self.into, self.out_of = (np.concatenate([NOTHING, *(each[side] for each in slots)]) for side in (0, 1))
        self.task = np.repeat(np.arange(len(buses)), [len(bus.trips) for bus in buses])
        self.first = np.diff(self.task, prepend=-1) > 0
        self.last = np.roll(self.first, -1)
        self.in_block = ~self.last & (problem.trips["then"][self.trips] == np.roll(self.trips, -1))

    def network(
        self,
        rows: Rows,
        offered: Array,
        open_out: Array,
        open_in: Array,
        unserved: Array,
        wage: float,
        bus_worth: float,
    ) -> tuple[Moves, Array, Array]:
        """The buses' moves, cover rows and glued trips. A run of trips that cannot change has one row."""
        problem, onward = self.problem, np.roll(self.trips, -1)
        _, via, after = unpack(problem, self.out_of)
        closed = ~open_out & ~np.roll(open_in, -1) & ~self.last
        glue = closed & (after < 0) & (~problem.places["priced"][via] | self.in_block)
        follows = np.roll(glue | (closed & (after >= 0)), 1)
        out_of = np.where(glue, pack(problem, self.trips, via, onward), self.out_of)
        moves = describe(problem, np.unique(np.concatenate([offered, out_of, self.into[~follows]])))
        seconds = (problem.end - problem.start)[self.trips] + 1.0
        task_cost = np.array([bus.cost + bus.late + wage * bus.driver_s - bus_worth for bus in self.buses])
        share = task_cost[self.task] * seconds / np.bincount(self.task, seconds)[self.task]
        dual = np.append(np.bincount(np.cumsum(~follows) - 1, share), np.full(len(unserved), problem.dear))
        cover, glued = np.full(problem.size, -1), np.zeros(problem.size, dtype=bool)
        cover[np.append(self.trips[~follows], unserved)] = rows.cover(len(dual), 3 * leave_out_cost(problem), dual)
        glued[self.trips[glue]] = True
        return moves, cover, glued
