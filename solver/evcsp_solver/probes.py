"""Measurements of the engine's parts, for the benchmark."""

import math
import time
from typing import Literal

import numpy as np

from evcsp_solver.bus.flow import solve_flow
from evcsp_solver.compile import compile_kernels
from evcsp_solver.engine.simplex import SimplexMaster
from evcsp_solver.instance import Instance
from evcsp_solver.problem import Problem, with_flat_energy_price
from evcsp_solver.search import bounds, crew_bounds


def network_size(instance: Instance) -> dict[str, int]:
    """Of the networks that have every connection, from which the bounds come."""
    problem = Problem(instance)
    flow = solve_flow(problem, 0.0, lambda: True)
    buses, drivers = crew_bounds.linked_master(problem, flow, 0.0).pricers
    return {"bus_arcs": buses.arc_count, "driver_arcs": drivers.arc_count}


def time_to_gap(instance: Instance, master: Literal["pdhg", "simplex"], gap: float, limit_s: float) -> float | None:
    """Seconds until the master's value for the buses alone is within `gap` of the flow's bound, or of its own."""
    compile_kernels()
    problem = with_flat_energy_price(Problem(instance))
    flow = solve_flow(problem, 0.0, lambda: False)
    engine = bounds.tasks_master(problem, flow)
    if master == "simplex":
        engine = SimplexMaster(engine, limit_s)
    began = time.monotonic()
    best = flow.bound
    for bound in bounds.climb(engine, lambda: time.monotonic() - began > limit_s):
        best = max(best, bound)
        met = np.abs(engine.lacking[engine.covers]).mean() <= gap
        if met and math.isfinite(engine.value) and abs(engine.value / best - 1) <= gap:
            return time.monotonic() - began
    return None
