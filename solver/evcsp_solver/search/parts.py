"""A part of a schedule as a problem for the engine, and the change that comes of solving it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from evcsp_solver.engine.columns import DUTY, LEAVE_OUT, TASK, Columns
from evcsp_solver.engine.dive import Dive
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.sparse import sparse
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, DriverDay, Schedule, leave_out_cost

NOTHING = np.zeros(0, np.int64)
_Day = TypeVar("_Day", BusDay, DriverDay)


@dataclass(frozen=True)
class Change:
    old_buses: tuple[BusDay, ...]
    old_drivers: tuple[DriverDay, ...]
    buses: tuple[BusDay, ...]
    drivers: tuple[DriverDay, ...]

    def applied_to(self, schedule: Schedule) -> Schedule | None:
        """None if the schedule has lost something that this change replaces, or has served one of its trips since."""
        gone = {*self.old_buses, *self.old_drivers}
        buses = tuple(bus for bus in schedule.buses if bus not in gone)
        drivers = tuple(driver for driver in schedule.drivers if driver not in gone)
        if len(buses) + len(drivers) + len(gone) != len(schedule.buses) + len(schedule.drivers):
            return None
        changed = replace(schedule, buses=buses + self.buses, drivers=drivers + self.drivers)
        once = sum(len(bus.trips) for bus in changed.buses) + len(changed.unserved) == schedule.problem.size
        return changed if once and changed.keeps_shared_limits() else None


@dataclass(frozen=True)
class Part:
    master: Master
    buses: tuple[BusDay, ...]
    drivers: tuple[DriverDay, ...]
    cost: float

    def solve(self, dice: np.random.Generator, seconds_left: Callable[[], float], margin: float = 0.0) -> Change | None:
        """Gives up on a change that would cost more than `margin` above the present."""
        whole = Dive(self.master, dice, seconds_left).run(self.cost + margin)
        if whole is None:
            return None
        buses, drivers = (tuple(day() for side, day in whole.fixed if side == wanted) for wanted in (TASK, DUTY))
        return None if None in buses else Change(self.buses, self.drivers, buses, drivers)


def apart(days: tuple[_Day, ...], chosen: Array) -> tuple[tuple[_Day, ...], tuple[_Day, ...]]:
    wanted = set(chosen.tolist())
    return tuple(days[n] for n in sorted(wanted)), tuple(day for n, day in enumerate(days) if n not in wanted)


def leaving_out(problem: Problem, cover: Array, *more: tuple[Array, Array]) -> Columns:
    """A column for each of the rows `cover`. `more` are further entries, as (column, row)."""
    count = len(cover)
    entries = sparse(count, *((column, row, 1.0) for column, row in ((np.arange(count), cover), *more)))
    return Columns(LEAVE_OUT, np.full(count, leave_out_cost(problem)), entries, int)


def cost_at_start(master: Master) -> float:
    """Of the columns at hand, with the rent for buses beyond those available."""
    rows = master.rows
    beyond = np.bincount(master.entries.row, master.entries.value, len(rows)) - rows["target"]
    return float(master.cost.sum() - rows["low"] @ np.maximum(beyond, 0))
