"""The diesel multi-depot set of Pepin, Desaulniers, Hertz and Huisman (2009)."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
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

STEP_S = 60


@dataclass(frozen=True)
class PepinFile:
    capacity: list[int]
    cost: NDArray[np.float64]
    """Nodes by nodes, depots first; negative where there is no arc."""

    def cost_of(self, tasks: Sequence[Sequence[int]]) -> float:
        depots = len(self.capacity)
        require_cover(tasks, depots, range(depots, len(self.cost)))
        for depot, count in Counter(task[0] for task in tasks).items():
            if count > self.capacity[depot]:
                raise IllegalTasks(f"depot {depot} sends out {count} vehicles, but has {self.capacity[depot]}")
        arcs = [arc for task in tasks for arc in pairwise(task)]
        for arc in arcs:
            if self.cost[arc] < 0:
                raise IllegalTasks(f"there is no arc from {arc[0]} to {arc[1]}")
        return float(sum(self.cost[arc] for arc in arcs))


def read(path: Path) -> Problem:
    file = _parse(path)
    depots = len(file.capacity)
    exists = file.cost >= 0
    exists[:depots, :depots] = False
    try:
        start_s, end_s = _times(exists[depots:, depots:])
    except CycleError as error:
        raise BadFile(f"{path} has trips whose arcs form a cycle") from error

    at_depot = np.ones(exists.shape, dtype=bool)
    at_depot[depots:, depots:] = False
    # A task may not pass a depot, so a run there and back takes longer than the whole timetable.
    depot_run_s = int(end_s.max()) // 2 + 1
    leg_s = np.where(exists, np.where(at_depot, depot_run_s, 1), NO_RUN)
    half_vehicle = float(file.cost[at_depot & exists].min(initial=VEHICLE_COST / 2))
    leg_km = file.cost - half_vehicle * at_depot

    sites = [Location(str(node), depot=True, relief=True, crew_base=True) for node in range(depots)]
    bus = VehicleType("bus", cost_per_day=2 * half_vehicle, cost_per_km=1.0, available=dict(enumerate(file.capacity)))
    layout = lay_out(sites, start_s + depot_run_s, end_s + depot_run_s, np.zeros(len(start_s)), leg_s, leg_km)
    return Problem(Instance(*layout, (bus,)), file.cost_of)


def _parse(path: Path) -> PepinFile:
    numbers = read_numbers(path)
    depots, trips = read_counts(path, numbers, 2)
    nodes = depots + trips
    if len(numbers) != (needed := 2 + depots + nodes**2):
        raise BadFile(f"{path} holds {len(numbers)} numbers, but a pepin file of {nodes} nodes holds {needed}")
    return PepinFile([int(count) for count in numbers[2 : 2 + depots]], numbers[2 + depots :].reshape(nodes, nodes))


def _times(follows: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Times under which every arc runs forward: a trip starts the later the more trips can come before it.

    It lasts until its first successor is due, so that trips which cannot share a bus overlap as far as possible.
    """
    before = {trip: np.flatnonzero(column).tolist() for trip, column in enumerate(follows.T)}
    step = np.zeros(len(follows), dtype=np.int64)
    for trip in TopologicalSorter(before).static_order():
        step[trip] = max(len(before[trip]), step[before[trip]].max(initial=-1) + 1)
    next_step = np.where(follows, step, step.max() + 1).min(axis=1)
    return step * STEP_S, next_step * STEP_S - 1
