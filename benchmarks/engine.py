"""The engine alone: how it grows with the trips, and its master against a simplex."""

import math
from dataclasses import replace

import numpy as np

from benchmarks.bench import Bench, checked_solve, compile_solver, own_peak_gb
from benchmarks.figures import Figure, Outcome, percent
from evcsp_solver.instance import Instance, Trips
from evcsp_solver.options import Options

SHIFT_S = 3 * 60
MASTER_GAP = 0.01
SIMPLEX_PATIENCE = 15
"""The simplex master gets this many times as long as the product's master took."""


def multiplied(instance: Instance, times: int) -> Instance:
    """Copies of the timetable on the same streets, each a little later, so that they can all connect."""
    trips = instance.trips
    shift_s = np.repeat(np.arange(times) * SHIFT_S, len(trips))
    copies = Trips(
        tuple(f"{trip}/{copy}" for copy in range(times) for trip in trips.ids),
        np.tile(trips.origin, times),
        np.tile(trips.destination, times),
        np.tile(trips.start_s, times) + shift_s,
        np.tile(trips.end_s, times) + shift_s,
        np.tile(trips.km, times),
    )
    return replace(instance, trips=copies)


def growth(bench: Bench, case: str, times: int, limit_s: float) -> Outcome:
    from evcsp_solver.probes import network_size

    instance = multiplied(bench.day(case).instance, times)
    compile_solver()
    before_gb = own_peak_gb()
    plan = checked_solve(instance, Options("integrated", bench.limit(limit_s)))
    figures = [
        Figure("memory before the solve", before_gb, "GB"),
        Figure("peak memory", own_peak_gb(), "GB"),
        Figure("gap", percent(plan.gap), "%"),
        Figure("unserved trips", len(plan.unserved)),
    ]
    sizes = {"trips": len(instance.trips)} | network_size(instance)
    return Outcome([*(Figure(name.replace("_", " "), size) for name, size in sizes.items()), *figures])


def masters(bench: Bench, case: str, limit_s: float) -> Outcome:
    from evcsp_solver.probes import race_to_gap

    instance = bench.day(case).instance
    compile_solver()
    own_s, _ = race_to_gap(instance, "pdhg", MASTER_GAP, bench.limit(limit_s))
    if own_s is None:
        return Outcome([Figure("own master", None, "s")])
    patience_s = bench.limit(SIMPLEX_PATIENCE * own_s)
    simplex_s, simplex_gap = race_to_gap(instance, "simplex", MASTER_GAP, patience_s)
    return Outcome(
        [
            Figure("own master", own_s, "s"),
            Figure("simplex master", simplex_s, "s"),
            Figure("simplex's limit", patience_s, "s"),
            Figure("simplex's gap", percent(simplex_gap if math.isfinite(simplex_gap) else None), "%"),
            Figure("speed-up", (simplex_s or patience_s) / own_s, "×"),
        ]
    )
