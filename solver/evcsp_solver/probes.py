"""Measurements of the engine's parts, for the benchmark."""

import math
import time
from typing import Literal

from evcsp_solver.bus.blocks import Run
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.compile import compile_kernels
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.simplex import SimplexMaster
from evcsp_solver.flow import solve_flow
from evcsp_solver.instance import Instance
from evcsp_solver.options import Options
from evcsp_solver.problem import Problem, with_flat_energy_price
from evcsp_solver.search import bounds, crew_bounds
from evcsp_solver.search.clock import Clock
from evcsp_solver.search.start import first_tasks
from evcsp_solver.search.task_parts import COUNT_BOOST


def network_size(instance: Instance) -> dict[str, int]:
    """Of the networks that have every connection, from which the bounds come."""
    problem = Problem(instance)
    flow = solve_flow(problem, 0.0, lambda: True)
    buses, drivers = crew_bounds.linked_master(problem, flow, 0.0).pricers
    return {"bus_arcs": buses.arc_count, "driver_arcs": drivers.arc_count}


def race_to_gap(
    instance: Instance, master: Literal["pdhg", "simplex"], gap: float, limit_s: float
) -> tuple[float | None, float]:
    """The seconds until a master's duals prove the first tasks to be within `gap` of the best, and the gap proven.

    The clock stops while a bound is worked out, and that pricing adds no columns.
    """
    compile_kernels()
    engine, cost = _cold_master(with_flat_energy_price(Problem(instance)))
    if master == "simplex":
        engine = SimplexMaster(engine, limit_s)
    used_s, proved_at_s, bound = 0.0, 0.0, 0.0
    while used_s < limit_s:
        began = time.monotonic()
        engine.price(fine=False)
        engine.relax()
        used_s += time.monotonic() - began
        if used_s > 1.05 * proved_at_s + 0.05:
            shortfall = engine.pricers[0].price(engine.rows["dual"].copy(), engine.closed, fine=True)[1]
            bound, proved_at_s = max(bound, engine.bound([shortfall])), used_s
            if cost <= bound * (1 + gap):
                return used_s, cost / bound - 1
    return None, cost / bound - 1 if bound else math.inf


def _cold_master(problem: Problem) -> tuple[Master, float]:
    """A master over every connection that holds the first tasks, and their cost.

    The flow's duals would prove a small gap with no master at all, so the trips start with equal prices for an hour.
    """
    flow, clock = solve_flow(problem, 0.0, lambda: False), Clock(Options(rounds=0), None)
    first = first_tasks(problem, flow, [Run(chain) for chain in flow.chains], 0.0, False, 0, clock, 1.0, 1000)
    fewest = math.ceil(solve_flow(problem, 0.0, lambda: False, only_buses=True).bound - 1e-6)
    per_day, seconds = float(problem.fleets["per_day"].min()), problem.end - problem.start + 1.0
    master = bounds.tasks_master(
        problem, flow._replace(duals=(first.cost - fewest * per_day) * seconds / seconds.sum())
    )
    (pricer,) = master.pricers
    assert isinstance(pricer, TaskPricer)
    count = master.rows[pricer.count_row]
    count["target"], count["high"], count["dual"], count["boost"] = fewest, per_day, per_day, COUNT_BOOST
    master.add(pricer.knowing(first.buses).known(), x=1.0)
    master.sweeps, master.weight, master.pool, pricer.rooms = 100, 0.03 * master.unit, 4, (8, 160)
    return master, first.cost
