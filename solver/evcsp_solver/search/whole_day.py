"""All tasks under one master, which is solved once and then dived from many times.

Each dive keeps some of the present tasks and finds the others anew. It starts from duals and columns that are near
their optimum already, so it can take on far more tasks than a part that has to learn them.
"""

import threading
from collections.abc import Callable

import numpy as np

from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.engine.columns import Columns
from evcsp_solver.engine.dive import Dive
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.sparse import dot
from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.parts import Change, apart
from evcsp_solver.search.task_parts import tasks_part

ROOT_ROUNDS, ROOT_WEIGHTS = 12, (0.2, 0.5)
SOLVED = 2e-3
"""As a share of the running cost: the most that a solved master's pricer still promises, or its value still moves."""
STEP_ROUNDS, STEP_WEIGHTS, STEP_SWEEPS = 4, (0.3, 1.5), 200
MOST_TRIPS = 5000
TIME_SHARE = 0.15


class WholeDay:
    def __init__(self) -> None:
        self._roots: dict[int, Master | None] = {}
        """By the number of buses. None where the master was not solved."""
        self._lock = threading.Lock()

    def is_solved(self, schedule: Schedule) -> bool:
        return self._roots.get(len(schedule.buses)) is not None and self.suits(schedule, 0.0)

    def suits(self, schedule: Schedule, left_s: float) -> bool:
        problem, buses = schedule.problem, len(schedule.buses)
        if len(schedule.unserved) or schedule.lacking.any() or (problem.trips["then"] >= 0).any():
            return False
        roots = [self._roots.get(count, "untried") for count in _fleets(schedule)]
        # A master takes the longer, the more trips a task has.
        in_time = problem.size <= MOST_TRIPS and 4e-4 * problem.size**2 / buses < TIME_SHARE * left_s
        return any(isinstance(root, Master) for root in roots) or (in_time and any(roots))

    def solve(
        self,
        schedule: Schedule,
        share: float,
        dice: np.random.Generator,
        seconds_left: Callable[[], float],
        margin: float,
    ) -> Change | None:
        """Lets go of that share of the tasks; of all, where fewer buses may do. `margin` is as for a part."""
        buses, roots = len(schedule.buses), []
        with self._lock:
            for count in _fleets(schedule):
                if count not in self._roots:
                    self._roots[count] = _solved(schedule, count, lambda: seconds_left() <= 0)
                if (root := self._roots[count]) and (share == 1 or count == buses):
                    roots.append((count, root))
                if roots and dice.random() < 0.7:
                    break
        if not roots:
            return None
        count, root = roots[-1]
        master, (pricer,) = root.copy(), root.pricers
        assert isinstance(pricer, TaskPricer)
        present = pricer.knowing(schedule.buses).known()
        gone, kept = apart(schedule.buses, np.arange(buses) if share == 1 else _let_go(root, present, share, dice))
        master.pricers, master.batches = [pricer := pricer.knowing(kept)], [*root.batches]
        pricer.most = 2 * len(gone) if share < 0.5 else len(gone)
        master.fix_again(pricer.known())
        if len(master.fixed) < len(kept):
            return None
        dive = Dive(master, dice, seconds_left)
        master.stride = pace = 4 ** dice.random() ** 2
        dive.step_rounds, dive.step_weights = STEP_ROUNDS, (pace * STEP_WEIGHTS[0], pace * STEP_WEIGHTS[1])
        whole = dive.onward(present.cost.sum() + margin + 1e-6 if count == buses else root.value + 0.2 * _scale(root))
        if whole is None:
            return None
        found = tuple(day() for _, day in whole.fixed[len(kept) :])
        return None if None in found else Change(gone, (), found, ())


def _fleets(schedule: Schedule) -> list[int]:
    """The numbers of buses to try: the flow's, one fewer than now, and as many."""
    buses = len(schedule.buses)
    fewest = min(len(schedule.guide.chains), buses) if schedule.guide else buses
    return sorted({fewest, max(buses - 1, fewest), buses})


def _scale(master: Master) -> float:
    return master.unit * float(master.covers.sum())


def _solved(schedule: Schedule, count: int, hurry: Callable[[], bool]) -> Master | None:
    """None if the master is too slow to dive from, or has too few buses."""
    part, flow = tasks_part(schedule, np.arange(len(schedule.buses)), keep_fleet=True), schedule.guide
    master, count_row = part.master, part.master.pricers[0].count_row
    master.rows["target"][count_row] = count
    if flow and count == len(flow.chains):
        # The flow knows what the peak's trips are worth, which the master would take hundreds of rounds to learn.
        master.rows["dual"][master.covers] = flow.duals[np.concatenate([bus.trips for bus in schedule.buses])]
        master.rows["dual"][count_row] = 0.0
    master.sweeps = 100
    master.generate(2 * ROOT_ROUNDS, ROOT_WEIGHTS, 0.0, hurry, fine=6)
    master.sweeps, weight = STEP_SWEEPS, ROOT_WEIGHTS[1]
    for _ in range(10):
        before, master.stride = master.value, 2 * weight
        master.generate(ROOT_ROUNDS, (weight, weight), 0.0, hurry, fine=6)
        promise, moved = master.promise / _scale(master), abs(master.value - before) / _scale(master)
        too_slow = promise > max(10 * SOLVED, moved) * weight / ROOT_WEIGHTS[1]
        if hurry() or too_slow or master.value > part.cost + SOLVED * _scale(master):
            break
        if max(promise, moved) < SOLVED:
            return master
        # With few buses to spare, some duals have far to go.
        weight = 2.5 * weight if moved > promise else max(weight / 2.5, ROOT_WEIGHTS[1])
    return None


def _let_go(root: Master, tasks: Columns, share: float, dice: np.random.Generator) -> Array:
    """Grows a set from a task that the duals find dear, by those with which the master would exchange trips."""
    count, owner = len(tasks.cost), np.full(len(root.rows), -1)
    owner[tasks.entries.row] = np.repeat(np.arange(count), np.diff(tasks.entries.first))
    column = np.repeat(np.arange(len(root.x)), np.diff(root.entries.first))
    is_trip = root.covers[root.entries.row]
    task, column = owner[root.entries.row[is_trip]], column[is_trip]
    step = np.flatnonzero(column[1:] == column[:-1])
    ties = np.zeros((count, count))
    np.add.at(ties, (task[step], task[step + 1]), root.x[column[step]] + 1e-3)
    ties += ties.T
    dear = np.maximum(tasks.cost - dot(tasks.entries, root.rows["dual"].copy()), 0) / root.unit + 0.01
    gone, pull = np.zeros(count, dtype=bool), 1e-6 * dear
    for _ in range(min(int(share * count) + 2, count)):
        chosen = np.argmax(np.where(gone, -1.0, pull * dice.exponential(size=count)))
        gone[chosen], pull = True, pull + ties[chosen]
    return np.flatnonzero(gone)
