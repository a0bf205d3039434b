"""Made-up instances drawn as in section 4.5.3 of Huisman's thesis (type A, two depots), and the means over them."""

from itertools import combinations
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from benchmarks.bench import Bench, checked_solve
from benchmarks.figures import Figure, Outcome, percent
from evcsp_assets.scenario.crew import Crew, presets
from evcsp_assets.scenario.values import to_seconds
from evcsp_solver.instance import Instance, Location, Trips, VehicleType
from evcsp_solver.options import Method, Options

SIZES = {80: (4, 10), 100: (5, 10), 160: (4, 20), 200: (5, 20), 320: (4, 40), 400: (5, 40)}
"""Lines, and trips on each in each direction."""
HIS_BUSES = {80: 9.2, 100: 11.0, 160: 14.8, 200: 18.4, 320: 26.7, 400: 32.9}
HIS_TOTALS = {
    "sequential": {80: 33.0, 100: 40.0, 160: 50.7, 200: 62.9, 320: 87.5, 400: 107.8},
    "integrated": {80: 29.8, 100: 35.6, 160: 48.3, 200: 59.1, 320: 86.7, 400: 106.1},
}
LINES = ("AB", "AC", "AD", "BC", "CE")
INTERVALS = ((6 * 60, 80, 28), (9 * 60, 120, 32), (13 * 60, 80, 30), (19 * 60, 240, 35))
"""From this minute: the headway in minutes at ten trips a direction, and the speed in km/h."""
DEPOTS, SQUARE_KM, APART_KM, DEADHEAD_KMH, AWAY_FROM_DEPOT_S = 2, 50, 10, 50, 15 * 60
UNIT_COST = 1000.0
"""Of a bus and of a duty alike. Nothing else costs."""


def draw(trips: int, seed: int) -> Instance:
    lines, each_way = LINES[: SIZES[trips][0]], SIZES[trips][1]
    rng, terminals = np.random.default_rng([trips, seed]), sorted({*"".join(lines)})
    points = np.concatenate([_points(rng, DEPOTS), _points(rng, len(terminals))])
    km = np.linalg.norm(points[:, None] - points[None], axis=2)
    rows = []
    for line in lines:
        ends = [DEPOTS + terminals.index(end) for end in line]
        for origin, destination in (ends, ends[::-1]):
            leaves = INTERVALS[0][0] + int(rng.integers(INTERVALS[0][1] * 10 // each_way))
            for _ in range(each_way):
                _, headway, kmh = max(interval for interval in INTERVALS if interval[0] <= leaves)
                rows.append((origin, destination, 60 * leaves, 60 * leaves + _run_s(km[origin, destination], kmh)))
                leaves += headway * 10 // each_way
    origins, destinations, starts, ends_s = np.array(rows, dtype=np.int64).T.copy()
    ids = tuple(f"t{number}" for number in range(len(rows)))

    crew = Crew(**presets()["huisman"], cost_per_duty=UNIT_COST, cost_per_hour=0)
    sign_on_s, sign_off_s = to_seconds(crew.sign_on_min), to_seconds(crew.sign_off_min)
    depots = [Location(f"depot-{n + 1}", True, True, True, sign_on_s, sign_off_s) for n in range(DEPOTS)]
    deadhead_s, is_depot = _run_s(km, DEADHEAD_KMH), np.arange(len(points)) < DEPOTS
    return Instance(
        (*depots, *(Location(name, relief=True) for name in terminals)),
        Trips(ids, origins, destinations, starts, ends_s, km[origins, destinations]),
        deadhead_s,
        km,
        (VehicleType("diesel", cost_per_day=UNIT_COST),),
        crew.for_solver(),
        travel_s=np.where(is_depot[:, None] != is_depot[None], deadhead_s + AWAY_FROM_DEPOT_S, -1),
    )


def _points(rng: np.random.Generator, count: int) -> NDArray[np.int64]:
    while True:
        points = rng.integers(0, SQUARE_KM + 1, (count, 2))
        if all(np.linalg.norm(a - b) >= APART_KM for a, b in combinations(points, 2)):
            return points


def _run_s(km: NDArray[np.float64], kmh: float) -> NDArray[np.int64]:
    return 60 * np.ceil(km / kmh * 60 - 1e-9).astype(np.int64)


def means(bench: Bench, trips: int, method: Method, limit_s: float) -> Outcome:
    options = Options(method, bench.limit(limit_s), gap=(bench.target_gap or 0) / 100 * 0.999)
    plans = [checked_solve(draw(trips, seed), options) for seed in range(bench.instances)]
    bounds = [plan.lower_bound / UNIT_COST for plan in plans if plan.lower_bound]
    proven = len(bounds) == len(plans)
    figures = [
        Figure("instances", len(plans)),
        Figure("buses", fmean(len(plan.tasks) for plan in plans)),
        Figure("drivers", fmean(len(plan.duties) for plan in plans)),
        Figure("total", fmean(len(plan.tasks) + len(plan.duties) for plan in plans)),
        Figure("bound", fmean(bounds) if proven else None),
        Figure("gap", percent(fmean(plan.gap or 0 for plan in plans)) if proven else None, "%"),
        Figure("his buses", HIS_BUSES[trips]),
        Figure("his total", HIS_TOTALS[method][trips]),
        Figure("solve", max(plan.solve_s for plan in plans), "s"),
        Figure("unserved trips", sum(len(plan.unserved) for plan in plans)),
    ]
    return Outcome(figures + ([Figure("told to end at", bench.target_gap, "%")] if bench.target_gap else []))
