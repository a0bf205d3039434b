"""Compiling the kernels, or loading them from the cache, before a solve's clock starts."""

import hashlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from evcsp_solver.bus.blocks import fewest_parts
from evcsp_solver.instance import Instance, Location, Trips, VehicleType
from evcsp_solver.jit import PACKAGE, cache_folder
from evcsp_solver.options import Options
from evcsp_solver.problem import Problem
from evcsp_solver.rules import CrewRules
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.board import Board
from evcsp_solver.search.clock import Clock
from evcsp_solver.search.methods import Search


def is_compiled() -> bool:
    """Whether `compile_kernels` will take a second rather than a minute."""
    marker = _marker()
    return compile_kernels.cache_info().currsize > 0 or (marker is not None and marker.exists())


@cache
def compile_kernels() -> None:
    """Plans two made-up trips, which calls every kernel."""
    depot = Location("depot", depot=True, relief=True, crew_base=True, charger_kw=50.0)
    ends = np.arange(2)
    trips = Trips(("out", "back"), ends, 1 - ends, 1200 * ends, 1200 * ends + 600, km=np.ones(2))
    bus = VehicleType("bus", battery_kwh=100.0, kwh_per_km=1.0, cost_per_day=100.0)
    runs = 1 - np.eye(2, dtype=np.int64)
    instance = Instance(
        (depot, Location("end")), trips, 600 * runs, 1 - np.eye(2), (bus,), CrewRules(cost_per_duty=1.0)
    )
    options = Options(rounds=1, threads=1)
    problem = Problem(instance)
    Search(problem, options, Board(Clock(options, None), Schedule(problem, ()), gap=-1.0)).run(None)
    fewest_parts(problem)
    if marker := _marker():
        with suppress(OSError):
            marker.touch()


def _marker() -> Path | None:
    """Numba compiles again when a file's place, time or size changes, so the marker's name follows those."""
    files = [(str(path), path.stat().st_mtime, path.stat().st_size) for path in sorted(PACKAGE.rglob("*.py"))]
    folder = cache_folder()
    return folder and folder / f"compiled-{hashlib.sha256(repr(files).encode()).hexdigest()[:16]}"
