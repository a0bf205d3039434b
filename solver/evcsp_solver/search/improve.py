"""Improvement by solving parts again, on every core."""

import itertools
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Literal

import numpy as np

from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.board import Board
from evcsp_solver.search.neighbours import related
from evcsp_solver.search.parts import Change, Part, duties_part, linked_part, tasks_part
from evcsp_solver.tune import T

Kind = Literal["tasks", "duties", "linked"]
SIZES = {"tasks": T.st, "duties": T.sd, "linked": T.sl}
"""In tasks or duties."""
PARTS_A_ROUND = 4


@dataclass
class _Shape:
    """A kind and size of part, and what it has gained of late."""

    kind: Kind
    size: int
    gain: float = 0.0
    spent: float = 0.0
    tries: int = 0
    total: float = 0.0
    seconds: float = 0.0
    wins: int = 0


class Improver:
    def __init__(self, board: Board, kinds: Sequence[Kind], seed: int, threads: int) -> None:
        self.board, self._seed, self._threads = board, seed, threads
        self._numbers, self._until, self._fruitless = itertools.count(), 1.0, 0
        self._shapes = [_Shape(kind, size) for kind in kinds for size in SIZES[kind]]

    @property
    def stalled(self) -> bool:
        return self._fruitless > 40

    def for_rounds(self, rounds: int) -> None:
        """All parts of a round start from one schedule, and are offered in order, so the threads do not matter."""
        board = self.board
        with ThreadPoolExecutor(self._threads) as pool:
            for _ in range(rounds):
                basis, jobs = board.schedule, []
                if basis is None or board.clock.past(1):
                    return
                for _ in range(PARTS_A_ROUND):
                    dice = np.random.default_rng([self._seed, next(self._numbers)])
                    shape = self._draw(basis, dice)
                    shape.tries += 1
                    jobs.append((shape, pool.submit(self._solve, basis, shape, self._choose(basis, shape, dice), dice, 1)))
                for shape, change in [(shape, job.result()) for shape, job in jobs]:
                    self._credit(shape, board.offer(change, basis) if change else 0.0, (shape.size / 10) ** 2.5)

    def until(self, share: float, done: Callable[[], bool] = lambda: False, first: Callable[[], None] | None = None) -> None:
        """One thread runs `first` before it joins the others."""
        self._until = share
        with ThreadPoolExecutor(self._threads + (first is not None and self._threads == 1)) as pool:
            jobs = [pool.submit(self._work, share, done, None) for _ in range(max(self._threads - (first is not None), 1))]
            if first:
                jobs.append(pool.submit(self._work, share if self._threads > 1 else 0.0, done, first))
            for job in jobs:
                job.result()
        if T.log >= 0:
            for s in self._shapes: print(f"   {s.kind} {s.size}: tries {s.tries} wins {s.wins} gain {s.total:.0f} s {s.seconds:.1f}") if s.tries and T.log else None

    def _work(self, share: float, done: Callable[[], bool], first: Callable[[], None] | None) -> None:
        board = self.board
        try:
            if first:
                first()
            while not board.clock.past(share) and not done():
                number, began = next(self._numbers), time.monotonic()
                dice = np.random.default_rng([self._seed, number])
                with board.lock:
                    basis = board.schedule
                    assert basis is not None
                    shape = self._draw(basis, dice)
                    shape.tries += 1
                    chosen = self._choose(basis, shape, dice)
                    days = basis.buses if shape.kind == "tasks" else basis.drivers
                    board.busy[number] = tuple(days[each] for each in chosen)
                    if shape.kind == "linked":
                        trips = np.concatenate([day.trips for day in board.busy[number]])
                        board.busy[number] += tuple(basis.buses[bus] for bus in np.unique(basis.bus_of[trips]))
                change = self._solve(basis, shape, chosen, dice, share)
                with board.lock:
                    del board.busy[number]
                    self._credit(shape, board.offer(change, basis) if change else 0.0, time.monotonic() - began)
        except BaseException:
            board.clock.ended = True
            raise

    def _draw(self, schedule: Schedule, dice: np.random.Generator) -> _Shape:
        """Shares the time among the shapes by what they gain. A larger one waits for the last, and for time enough."""
        open_shapes: list[_Shape] = []
        left_s = self.board.clock.limit_s * (self._until - self.board.clock.share)
        for shape in self._shapes:
            days = len(schedule.buses if shape.kind == "tasks" else schedule.drivers)
            smaller = [each for each in open_shapes if each.kind == shape.kind]
            if not smaller:
                open_shapes.append(shape)
            elif smaller[-1].size < days and smaller[-1].seconds and self._shapes[self._shapes.index(shape) - 1] is smaller[-1]:
                expected_s = smaller[-1].seconds / smaller[-1].tries * (min(shape.size, days) / smaller[-1].size) ** 2.2
                if (shape.seconds / shape.tries if shape.seconds else expected_s) < 0.4 * left_s:
                    open_shapes.append(shape)
        if untried := [shape for shape in open_shapes if not shape.tries]:
            return untried[0]
        rate = np.array([shape.gain / max(shape.spent, 1e-3) for shape in open_shapes])
        share = (rate / max(rate.max(), 1e-12)) ** 2 + 0.06
        chance = share / np.array([shape.seconds / shape.tries if shape.seconds else np.inf for shape in open_shapes])
        return open_shapes[dice.choice(len(chance), p=chance / chance.sum()) if chance.any() else 0]

    def _credit(self, shape: _Shape, gain: float, seconds: float) -> None:
        assert self.board.schedule is not None
        gain = min(gain, self.board.schedule.problem.dear / 5)
        self._fruitless = 0 if gain > 1e-6 else self._fruitless + 1
        shape.gain, shape.spent = 0.9 * shape.gain + gain, 0.9 * shape.spent + seconds
        shape.total, shape.seconds, shape.wins = shape.total + gain, shape.seconds + seconds, shape.wins + (gain > 1e-6)

    def _choose(self, schedule: Schedule, shape: _Shape, dice: np.random.Generator) -> Array:
        held = {day for days in self.board.busy.values() for day in days}
        days, owner = (schedule.buses, schedule.bus_of) if shape.kind == "tasks" else (schedule.drivers, schedule.driver_of)
        busy = np.array([day in held for day in days], dtype=bool)
        if shape.kind == "linked":
            held_buses = np.array([*(bus in held for bus in schedule.buses), False])
            busy[owner[held_buses[schedule.bus_of] & (owner >= 0)]] = True
        if (~busy).sum() < 1.5 * shape.size:
            busy[:] = False
        # A day that does little for its cost is the likeliest to gain.
        seconds = schedule.problem.end - schedule.problem.start
        worked = np.bincount(owner[owner >= 0], seconds[owner >= 0], len(days))
        drawn = dice.choice(np.flatnonzero(~busy & (worked > 0)) if (worked[~busy] > 0).any() else len(days), size=2)
        seed = max(drawn, key=lambda day: days[day].cost / (worked[day] + 1))
        seeds = days[seed].trips if len(days[seed].trips) else dice.choice(np.flatnonzero(owner >= 0), 1)
        return related(schedule.problem, owner, dice.permutation(seeds), shape.size, dice, busy)

    def _solve(self, basis: Schedule, shape: _Shape, chosen: Array, dice: np.random.Generator, share: float) -> Change | None:
        part: Part
        if shape.kind == "tasks":
            part = tasks_part(basis, chosen, (-np.inf, np.inf))
        else:
            part = (duties_part if shape.kind == "duties" else linked_part)(basis, chosen)
        return part.solve(dice, lambda: self.board.clock.past(share))


def serve_more(board: Board, with_crew: bool, seed: int, until: float) -> None:
    """Tries each trip that is left out a few times, with ever more of the schedule around it."""
    dice = np.random.default_rng(seed)
    assert board.schedule is not None
    problem, tries = board.schedule.problem, np.zeros(board.schedule.problem.size, np.int64)
    while len(waiting := board.schedule.unserved[tries[board.schedule.unserved] < 4]):
        basis, trip = board.schedule, waiting[np.argmin(tries[waiting])]
        # Alone, a trip is quickly tried, so that is done whatever the clock says.
        if tries[trip] and board.clock.past(until):
            return
        waiting = waiting[tries[waiting] == tries[trip]]
        apart_s = problem.run_s[problem.destination[trip], problem.origin[waiting]] * 8 + abs(problem.start[waiting] - problem.start[trip])
        unserved = np.union1d(waiting[np.argsort(apart_s)[: (40, 40, 8, 1)[tries[trip]]]], [trip])
        days, owner = (basis.drivers, basis.driver_of) if with_crew else (basis.buses, basis.bus_of)
        chosen = related(problem, owner, unserved, (3, 8, 12, 12)[tries[trip]], dice, np.zeros(len(days), dtype=bool))
        chosen = chosen[:0] if with_crew and (problem.trips["then"] >= 0).any() else chosen
        part = linked_part(basis, chosen, unserved) if with_crew else tasks_part(basis, chosen, (-np.inf, np.inf), unserved)
        if change := part.solve(dice, lambda: False):
            board.offer(change, basis)
        tries[unserved] += 1
