"""Improvement by solving parts again, on every core."""

import itertools
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.board import Board
from evcsp_solver.search.crew_parts import duties_part, linked_part
from evcsp_solver.search.neighbours import related
from evcsp_solver.search.parts import NOTHING, Change
from evcsp_solver.search.shapes import DAY_SIZES, SMALL_DAY, WHOLE_SHARE, Kind, Shape, draw, shapes_of
from evcsp_solver.search.task_parts import tasks_part
from evcsp_solver.search.whole_day import WholeDay

PARTS_A_ROUND = 4
CLOSE = 0.008
"""A whole day solved afresh is worth polishing if it is no dearer than the best by this share of its running cost."""
OTHER_TASKS = 0.75
"""Dives for all duties start from other tasks as often as they have failed, up to this share."""


class Improver:
    def __init__(self, board: Board, kinds: Sequence[Kind], seed: int, threads: int, largest: float = np.inf) -> None:
        self.board, self._kinds, self._seed, self._threads = board, kinds, seed, threads
        self._shapes, self._numbers = shapes_of(kinds, largest), itertools.count()
        self._day = WholeDay()
        self._day_shapes = [Shape("day", size) for size in DAY_SIZES if "tasks" in kinds and largest == np.inf]
        self.fruitless = 0
        """Parts in a row that gained nothing."""
        self.other_start: Callable[[int], Schedule] | None = None
        """Makes another first plan from a seed."""

    def for_rounds(self, rounds: int) -> None:
        """All parts of a round start from one schedule, and are offered in order, so the threads do not matter."""
        board = self.board
        with ThreadPoolExecutor(self._threads) as pool:
            for _ in range(rounds):
                basis, jobs = board.schedule, []
                if board.clock.past(1) or not basis.buses:
                    return
                shapes = self._offered(basis, np.inf)
                for _ in range(PARTS_A_ROUND):
                    dice = np.random.default_rng([self._seed, next(self._numbers)])
                    shape = draw(shapes, basis, np.inf, dice)
                    jobs.append(
                        (shape, pool.submit(self._solve, basis, shape, self._choose(basis, shape, dice), dice, 1))
                    )
                for shape, change in [(shape, job.result()) for shape, job in jobs]:
                    shape.credit(board.offer(change, basis) if change else 0.0, (shape.size / 10) ** 2.5)

    def until(
        self, share: float, done: Callable[[], bool] = lambda: False, first: Callable[[], None] | None = None
    ) -> None:
        """Works until that share of the time has passed. One thread runs `first` before it joins the others."""
        if first and self._threads == 1:
            first()
        with ThreadPoolExecutor(self._threads) as pool:
            tasks = [first if number == 1 else None for number in range(self._threads)]
            for job in [pool.submit(self._work, share, done, task) for task in tasks]:
                job.result()

    def _work(self, share: float, done: Callable[[], bool], first: Callable[[], None] | None) -> None:
        try:
            if first:
                first()
            while not self.board.clock.past(share) and not done():
                self._improve_once(share)
        except BaseException:
            self.board.clock.end()
            raise

    def _improve_once(self, share: float) -> None:
        board, number, began = self.board, next(self._numbers), time.monotonic()
        dice = np.random.default_rng([self._seed, number])
        with board.lock:
            basis, left_s = board.schedule, board.clock.left_s(share)
            shapes = self._offered(basis, left_s)
            shape = draw(shapes, basis, left_s, dice)
            chosen, afresh = (
                self._choose(basis, shape, dice),
                shape.size >= shape.days(basis) and shape.kind in (self._kinds[-1], "day"),
            )
            days = basis.buses if shape.kind == "tasks" else basis.drivers
            board.busy[number] = () if shape.size >= len(days) else tuple(days[each] for each in chosen)
            if shape.kind == "linked" and board.busy[number]:
                trips = np.concatenate([day.trips for day in board.busy[number]])
                board.busy[number] += tuple(basis.buses[bus] for bus in np.unique(basis.bus_of[trips]))
        afresh = afresh and shape is not next(each for each in shapes if each.kind == shape.kind)
        all_duties = shape.kind == "duties" and shape.size >= shape.days(basis) and not board.clock.past(0.85)
        if all_duties and self.other_start and dice.random() < min(shape.failed / max(shape.ended, 1), OTHER_TASKS):
            change = self._on_other_tasks(self.other_start(int(dice.integers(2**31))), basis, dice, share)
            change = change and self._polished(change, basis, number, share, time.monotonic() - began)
        else:
            change = self._solve(basis, shape, chosen, dice, share, afresh)
        if afresh:
            change = change and self._polished(change, basis, number, share, time.monotonic() - began)
            shape.close = 0.7 * shape.close + 0.3 * (change is not None)
            if shape.kind == "linked" and basis.problem.size <= SMALL_DAY:
                shape.close = WHOLE_SHARE
        with board.lock:
            del board.busy[number]
            gain = board.offer(change, basis) if change else 0.0
            shape.credit(gain, time.monotonic() - began)
            self.fruitless = 0 if gain > 1e-6 else self.fruitless + 1

    def _on_other_tasks(
        self, other: Schedule, basis: Schedule, dice: np.random.Generator, share: float
    ) -> Change | None:
        """Tasks of one cost differ in how well they cut into duties, in ways that no small linked part can see."""
        if not np.array_equal(other.unserved, basis.unserved) or other.lacking.any() or not other.drivers:
            return None
        if len(other.buses) > len(basis.buses):
            return None
        part, margin = duties_part(other, np.arange(len(other.drivers))), basis.objective - other.objective
        change = part.solve(dice, partial(self.board.clock.left_s, share), margin + _margin(basis))
        return change and Change(basis.buses, basis.drivers, other.buses, change.drivers)

    def _offered(self, schedule: Schedule, left_s: float) -> list[Shape]:
        suits = self._day_shapes and self._day.suits(schedule, left_s)
        return self._day_shapes + self._shapes if suits else self._shapes

    def _polished(self, change: Change, basis: Schedule, number: int, share: float, took_s: float) -> Change | None:
        """A fresh dive ends roughly, so it gets small parts of its own before it is held against the best."""
        fresh = change.applied_to(basis)
        if fresh is None or fresh.objective > self.board.schedule.objective + _margin(basis):
            return None
        if fresh.objective < self.board.schedule.objective:
            return change
        aside, deadline = Board(self.board.clock, fresh), time.monotonic() + 0.4 * took_s
        largest = 0.45 * len(fresh.drivers or fresh.buses)
        polisher = Improver(aside, self._kinds, self._seed + 1000 * (number + 1), 1, largest)
        if self._day.is_solved(fresh):
            polisher._day, polisher._shapes = self._day, []
            polisher._day_shapes = [Shape("day", size) for size in DAY_SIZES[1:-1]]
            deadline += 0.6 * took_s
        while time.monotonic() < deadline and not aside.clock.past(share):
            before = aside.schedule.objective
            polisher._improve_once(share)
            deadline += 0.3 * took_s * (aside.schedule.objective < before - _margin(basis) / 30)
        return Change(basis.buses, basis.drivers, aside.schedule.buses, aside.schedule.drivers)

    def _choose(self, schedule: Schedule, shape: Shape, dice: np.random.Generator) -> Array:
        if shape.kind == "day":
            return NOTHING
        held = {day for days in self.board.busy.values() for day in days}
        days, owner = (
            (schedule.buses, schedule.bus_of) if shape.kind == "tasks" else (schedule.drivers, schedule.driver_of)
        )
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

    def _solve(
        self,
        basis: Schedule,
        shape: Shape,
        chosen: Array,
        dice: np.random.Generator,
        share: float,
        afresh: bool = False,
    ) -> Change | None:
        left_s, margin = partial(self.board.clock.left_s, share), _margin(basis) * afresh
        if shape.kind == "day":
            return self._day.solve(basis, shape.size / 100, dice, left_s, margin)
        if shape.kind == "tasks":
            part = tasks_part(basis, chosen, keep_fleet=dice.random() < 0.8 and not basis.lacking.any())
        else:
            part = (duties_part if shape.kind == "duties" else linked_part)(basis, chosen)
            if basis.problem.cost_step > _margin(basis) and not basis.problem.day.late.size:
                # Where costs come in whole steps, a part that cannot gain one is given up before its dive.
                margin = -0.8 * basis.problem.cost_step
        return part.solve(dice, left_s, margin)


def _margin(schedule: Schedule) -> float:
    fixed = schedule.fleet_sizes @ schedule.problem.fleets["per_day"]
    return CLOSE * float(schedule.cost + schedule.wage * sum(bus.driver_s for bus in schedule.buses) - fixed)
