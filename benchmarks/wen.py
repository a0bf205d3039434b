"""The electric multi-depot set of Wen, Linde, Ropke, Mirchandani and Larsen (2016)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from benchmarks.public import (
    VEHICLE_COST,
    BadFile,
    IllegalTasks,
    Problem,
    lay_out,
    read_counts,
    read_numbers,
    require_cover,
)
from evcsp_solver.instance import NO_RUN, Instance, Location, VehicleType

DAY_MIN = 1440
TICKS_PER_MIN = (60_000, 200_000, 600_000)
"""Times are real numbers, so a tick stands in for the solver's second. The finest keeps a day below `NO_RUN`."""
ROUNDING = 1e-6


@dataclass(frozen=True)
class WenFile:
    depots: int
    sites: int
    ready: NDArray[np.float64]
    due: NDArray[np.float64]
    energy: NDArray[np.float64]
    leg: NDArray[np.float64]
    """From the end of one node to the start of another: at once minutes, cost and energy."""
    battery: float
    min_per_unit: float

    def cost_of(self, tasks: Sequence[Sequence[int]]) -> float:
        require_cover(tasks, self.depots, range(self.sites, len(self.ready)))
        for task in tasks:
            self._follow(task)
        return float(sum(VEHICLE_COST + sum(self.leg[pair] for pair in pairwise(task)) for task in tasks))

    def _follow(self, task: Sequence[int]) -> None:
        used = 0.0
        fixed = [place for place, node in enumerate(task) if not self.depots <= node < self.sites]
        for a, b in pairwise(fixed):
            way, left, reached = task[a : b + 1], task[a], task[b]
            gap = (DAY_MIN if reached < self.depots else self.ready[reached]) - (self.due[left] if a else 0)
            spare = gap - sum(self.leg[pair] for pair in pairwise(way))
            if len(way) > 3 or spare < -ROUNDING:
                raise IllegalTasks(f"{list(way)} passes two stations, or takes more than its {gap:.3f} minutes")
            for before, node in pairwise(way):
                used += self.leg[before, node] + self.energy[node]
                if used > self.battery + ROUNDING:
                    raise IllegalTasks(f"task {list(task)} has used {used:.6f} of {self.battery} at node {node}")
                if node != reached:
                    used = max(0.0, used - spare / self.min_per_unit)


def read(path: Path) -> Problem:
    file = _parse(path)
    trips, depots = slice(file.sites, None), slice(file.depots)
    for ticks in TICKS_PER_MIN:
        # Rounding always against the bus gains it nothing; that it loses no connection is checked.
        start = np.floor(file.ready[trips] * ticks).astype(np.int64)
        end = np.ceil(file.due[trips] * ticks).astype(np.int64)
        leg = np.ceil(file.leg * ticks).astype(np.int64)
        if _connections(file, start, end, leg) == _connections(file, file.ready[trips], file.due[trips], file.leg):
            break
    leg[depots, depots] = leg[file.depots : file.sites, file.depots : file.sites] = NO_RUN
    leg[depots, trips][file.leg[depots, trips] > file.ready[trips]] = NO_RUN
    leg[trips, depots][file.due[trips, None] + file.leg[trips, depots] > DAY_MIN] = NO_RUN

    sites = [Location(str(node), depot=True, relief=True, crew_base=True) for node in range(file.depots)]
    charger_kw = 3600 / (file.min_per_unit * ticks)
    sites += [Location(str(node), charger_kw=charger_kw) for node in range(file.depots, file.sites)]
    bus = VehicleType("bus", battery_kwh=file.battery, kwh_per_km=1.0, cost_per_day=VEHICLE_COST, cost_per_km=1.0)
    instance = Instance(
        *lay_out(sites, start, end, file.energy[trips], leg, file.leg), (bus,), depot_hours_s=(0, DAY_MIN * ticks)
    )
    return Problem(instance, file.cost_of, float(file.energy[trips].sum()))


def _parse(path: Path) -> WenFile:
    numbers = read_numbers(path)
    depots, stations, trips = read_counts(path, numbers, 3)
    nodes = depots + stations + trips
    if len(numbers) != (needed := 5 + 4 * nodes + nodes**2 + 2):
        raise BadFile(f"{path} holds {len(numbers)} numbers, but a wen file of {nodes} nodes holds {needed}")
    if (numbers < 0).any() or not numbers[-2:].all():
        raise BadFile(f"{path} holds a negative number, or a battery or charging time of zero")
    ready, due, _, energy = numbers[5 : 5 + 4 * nodes].reshape(nodes, 4).T.copy()
    leg = numbers[5 + 4 * nodes : -2].reshape(nodes, nodes)
    return WenFile(depots, depots + stations, ready, due, energy, leg, float(numbers[-2]), float(numbers[-1]))


def _connections(file: WenFile, start: NDArray, end: NDArray, leg: NDArray) -> int:
    """How many ways there are from a trip to a trip in time, directly or through a station."""
    trips, gap = slice(file.sites, None), start - end[:, None]
    through = (leg[trips, station, None] + leg[station, trips] for station in range(file.depots, file.sites))
    return int((leg[trips, trips] <= gap).sum() + sum((way <= gap).sum() for way in through))
