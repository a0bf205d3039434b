"""The plot of cost and bound against time."""

import math
from pathlib import Path

from benchmarks.results import Results
from benchmarks.rows import SIDE_BY_SIDE_S

COLOURS = {"integrated": "#0b5cad", "sequential": "#d9730d", "vehicles": "#2e7d32"}
PANELS = {
    **{case: {m: f"{case}.{m}.{s}" for m in ("sequential", "integrated")} for case, s in SIDE_BY_SIDE_S.items()},
    "mexico-city": {"vehicles": "mexico-city.vehicles.600"},
}
COLUMNS = 3


def draw(results: Results, path: Path) -> bool:
    """False, with nothing written, if no row has a course."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator

    courses = {name: r.outcome.course for name, r in results.items() if r.outcome and r.outcome.course}
    panels = {case: rows for case, rows in PANELS.items() if courses.keys() & rows.values()}
    if not panels:
        return False
    columns, lines = min(COLUMNS, len(panels)), math.ceil(len(panels) / COLUMNS)
    figure = Figure(figsize=(max(6, 4 * columns), 2.8 * lines + 0.5), layout="constrained")
    legend = {}
    for number, (case, rows) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(lines, columns, number, title=case, xlabel="seconds", ylabel="cost", xscale="log")
        final = []
        for method, name in rows.items():
            # The bound of `sequential` holds only for its own tasks, so it says nothing of the other curve.
            for column, label, style in [(1, method, "-"), (2, f"{method}: bound", "--")][
                : 1 + (method != "sequential")
            ]:
                points = [(max(m[0], 0.1), m[column]) for m in courses.get(name, ()) if m[column]]
                if points:
                    times, costs = zip(*points, strict=True)
                    (legend[label],) = axes.step(
                        times, costs, style, where="post", color=COLOURS[method], marker="o", markevery=[-1], ms=4
                    )
                    final.append(costs[-1])
        # The first plans and bounds are far off, and would flatten the part that matters.
        axes.set_ylim(0.95 * min(final), 1.1 * max(final))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.grid(alpha=0.3)
    figure.legend(legend.values(), legend.keys(), loc="outside upper center", ncols=len(legend), frameon=False)
    figure.savefig(path, dpi=90)
    return True
