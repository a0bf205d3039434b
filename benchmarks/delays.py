"""The speed of `evcsp simulate`, and fixed buffers against a price on expected delay."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, run_measured
from benchmarks.comparisons import values
from benchmarks.figures import Figure, Outcome, percent
from benchmarks.results import Results
from benchmarks.rows import BUFFERS_MIN, DELAY_PRICES, ROBUST_S

DAYS = 1000
WAYS = {"buffer": ("fixed buffer", "#d9730d", "{} min"), "price": ("price on expected delay", "#0b5cad", "{}")}


def speed(bench: Bench, case: str, limit_s: float) -> Outcome:
    from evcsp_pipeline import plan, simulate

    warehouse = bench.work / "warehouse"
    simulate(plan(bench.scenario(case), warehouse=warehouse, time_limit_s=bench.limit(limit_s)), days=1)  # Compiles.
    command = [sys.executable, "-m", "evcsp_pipeline", "simulate", "--days", str(DAYS), "--warehouse", str(warehouse)]
    usage = run_measured(command, bench.work / "simulate.log")
    return Outcome([Figure("whole command", usage.wall_s, "s"), Figure("peak memory", usage.peak_gb, "GB")])


def planned_and_played(bench: Bench, case: str, limit_s: float, settings: Mapping[str, Any]) -> Outcome:
    from evcsp_pipeline import plan, simulate

    warehouse = bench.work / "warehouse"
    version = plan(bench.scenario(case), warehouse=warehouse, time_limit_s=bench.limit(limit_s), overrides=settings)
    kpis, means = version.kpis, simulate(version, days=DAYS).means
    figures = [
        Figure("cost", round(kpis["total_cost"] or 0)),
        Figure("buses", kpis["vehicles"]),
        Figure("duties", kpis["duties"]),
        Figure("delay cost", round(means["delay_cost"])),
        Figure("trips late", percent(means["late_trip_share"]), "%"),
        Figure("duties violated", percent(means["violated_duty_share"]), "%"),
        Figure("buses stranded", percent(means["stranded_bus_share"]), "%"),
        Figure("unserved trips", kpis["unserved_trips"]),
    ]
    return Outcome(figures)


def _points(results: Results, case: str, way: str) -> dict[float, tuple[float, float]]:
    """The cost and the delay cost of each measured plan that serves every trip, by its buffer or price."""
    points = {}
    for amount in BUFFERS_MIN if way == "buffer" else DELAY_PRICES:
        found = values(results, f"delays.{case}.{way}{amount:g}")
        if (cost := found.get("cost")) and (delay := found.get("delay cost")) and not found.get("unserved trips"):
            points[amount] = cost, delay
    return points


def against_buffers(results: Results) -> list[Figure]:
    """For each buffer, the change in delay cost to the best priced plan that costs no more."""
    figures = []
    for case in ROBUST_S:
        priced = _points(results, case, "price").values()
        for minutes, (cost, delay) in _points(results, case, "buffer").items():
            if minutes and priced:
                best = min((its_delay for its_cost, its_delay in priced if its_cost <= cost), default=None)
                change = None if best is None else percent(best / delay - 1)
                figures.append(Figure(f"{case}, against {minutes:g} min", change, "%", below=0))
    return figures


def draw(results: Results, path: Path) -> bool:
    """False, with nothing written, if no row is measured."""
    from matplotlib.figure import Figure as Picture

    cases = [case for case in ROBUST_S if any(_points(results, case, way) for way in WAYS)]
    if not cases:
        return False
    picture = Picture(figsize=(5 * len(cases), 3.8), layout="constrained")
    for number, case in enumerate(cases, 1):
        axes = picture.add_subplot(1, len(cases), number, title=case, xlabel="plan cost", ylabel="delay cost")
        for way, (label, colour, mark) in WAYS.items():
            points = _points(results, case, way)
            costs, delays = ([point[axis] for point in points.values()] for axis in range(2))
            axes.plot(costs, delays, "o-", color=colour, label=label)
            for amount, point in points.items():
                axes.annotate(mark.format(amount), point, (5, 4), textcoords="offset points", color=colour)
        axes.margins(0.15)
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="x", nbins=5)
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
    picture.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False)
    picture.savefig(path, dpi=90)
    return True
