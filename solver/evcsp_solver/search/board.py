"""What the threads of a solve share: the best schedule, the best bound, and what each thread is working on."""

import math
import threading

from evcsp_solver.schedule import BusDay, DriverDay, Schedule
from evcsp_solver.search.clock import Clock
from evcsp_solver.search.parts import Change


class Board:
    def __init__(self, clock: Clock, schedule: Schedule, gap: float = 0.0) -> None:
        self.clock, self._gap, self.lock = clock, gap, threading.RLock()
        self.schedule = schedule
        self.legal: Schedule | None = None
        """The best schedule that could be returned."""
        self.phase, self.bound, self.shown = "tasks", 0.0, False
        """Until `shown`, the schedule is still on its way to a plan."""
        self.busy: dict[int, tuple[BusDay | DriverDay, ...]] = {}

    def set(self, schedule: Schedule) -> None:
        with self.lock:
            self.schedule = schedule
            if self.shown:
                self.legal = schedule
                self._end_at_gap()

    def show(self) -> None:
        self.shown = True
        self.set(self.schedule)

    def offer(self, change: Change, basis: Schedule) -> float:
        """Takes a change that is no worse, on top of the present schedule or else of its basis. Returns the gain."""
        with self.lock:
            present = self.schedule
            changed = change.applied_to(present) or change.applied_to(basis)
            if changed is None or changed.objective > present.objective + 1e-7:
                return 0.0
            if changed.lacking.sum() > present.lacking.sum() or len(changed.unserved) > len(present.unserved):
                return 0.0
            if present.wage and not all(bus.workable for bus in change.buses):
                return 0.0
            self.set(changed)
            return present.objective - changed.objective

    def prove(self, bound: float) -> None:
        with self.lock:
            step = self.schedule.problem.cost_step
            self.bound = max(self.bound, step * math.ceil(bound / step - 1e-4) if step and bound > 0 else bound)
            self._end_at_gap()

    def _end_at_gap(self) -> None:
        if self.legal and self.bound and self.legal.cost <= self.bound * (1 + self._gap + 1e-7):
            self.clock.end()
