"""Solving a file of a public set on the product's engine, and holding the result against the best known."""

import csv
import math
import time
from pathlib import Path
from typing import Any

from scipy.optimize import linear_sum_assignment

from benchmarks import pepin, wen
from benchmarks.bench import Bench, checked_solve, compile_solver
from benchmarks.figures import Figure, Outcome, percent
from benchmarks.peer import connections
from benchmarks.public import VEHICLE_COST, IllegalTasks, Problem
from evcsp_solver.options import Options

READERS = {"wen": wen.read, "pepin": pepin.read}


def solve_problem(problem: Problem, options: Options, enough: float = -math.inf) -> dict[str, Any]:
    """The contents of `plan.json`. The cost is worked out anew from the file's own numbers and rules."""
    plan = checked_solve(problem.instance, options, enough + problem.trip_cost)
    if plan.unserved:
        left = plan.unserved[0]
        raise IllegalTasks(f"no plan was found for trip {problem.instance.trips.ids[left.trip]}: {left.reason}")
    tasks = problem.node_lists(plan)
    cost = problem.cost_of(tasks)
    bound = plan.lower_bound and plan.lower_bound - problem.trip_cost
    return {"cost": cost, "lower_bound": bound, "tasks": tasks}


def against_best(bench: Bench, kind: str, name: str, limit_s: float) -> Outcome:
    folder = bench.shared / "benchmarks"
    known = next(row for row in _rows(folder / "best.csv") if row["instance"] == name)
    problem = READERS[kind](next((folder / kind).glob(f"{name}.*")))
    best = float(known["best_known"])
    best_buses = _least_buses(problem) if kind == "pepin" else best // VEHICLE_COST
    best_rest = best - VEHICLE_COST * best_buses
    enough = -math.inf if bench.target_gap is None else best + best_rest * bench.target_gap / 100
    compile_solver()
    began = time.monotonic()
    result = solve_problem(problem, Options("vehicles", bench.limit(limit_s)), enough)
    solve_s = time.monotonic() - began

    cost, bound, buses = result["cost"], result["lower_bound"], len(result["tasks"])
    rest = cost - VEHICLE_COST * buses
    return Outcome(
        [
            Figure("cost", round(cost, 3)),
            Figure("over best known", round(cost - best, 2)),
            Figure("buses", buses),
            Figure("extra buses", buses - best_buses),
            Figure("rest", rest),
            Figure("rest over best", percent(rest / best_rest - 1), "%"),
            Figure("bound", bound),
            Figure("bound over best known", round(max(0.0, (bound or 0.0) - best), 2)),
            Figure("solve", solve_s, "s"),
            Figure("published time", float(known["published_s"]), "s"),
            *([] if bench.target_gap is None else [Figure("told to end at", bench.target_gap, "%")]),
        ]
    )


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _least_buses(problem: Problem) -> int:
    """By matching. In pepin's set the rest of the cost is that of several buses, so the total hides the fleet."""
    follows = connections(problem.instance)
    return len(follows) - int(follows[linear_sum_assignment(follows, maximize=True)].sum())
