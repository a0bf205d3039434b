"""The main charts as still pictures in Markdown, for the Dagster assets, which can run no script."""

import base64
import io
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from evcsp_assets import late_imports
from evcsp_assets.reports.chart_data import site_loads
from evcsp_assets.reports.figures import BUS_COSTS, COSTS, cost_parts, number
from evcsp_assets.reports.view import PlanView, Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, INK, GREY = "#0072B2", "#E69F00", "#1c2733", "#b9c2cb"
BARS = {
    "trip": (BLUE, 0.8),
    "drive": (BLUE, 0.8),
    "deadhead": (INK, 0.35),
    "travel": (INK, 0.35),
    "charge": (ORANGE, 0.8),
    "break": (ORANGE, 0.8),
    "wait": (GREY, 0.35),
}
"""Each kind of event's colour, and its height as a share of the row."""
MOST_ROW_NAMES = 30


def chart_images(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """By `tasks`, `duties`, `charging`, `cost` and `course`. A chart with nothing to show is left out."""
    late_imports.wait()
    plan = PlanView(tables)
    loads, parts = site_loads(plan), cost_parts(plan.kpis)
    course = [moment for moment in plan.rows("solve_course", "seq") if moment.cost is not None]
    charts: dict[str, tuple[object, str, Callable[[Axes], None]]] = {
        "tasks": (plan.tasks, "Bus tasks", lambda axes: _gantt(axes, plan.task_events)),
        "duties": (plan.duties, "Duties", lambda axes: _gantt(axes, plan.duty_events)),
        "charging": (loads, "Charging power at all sites, kW", lambda axes: _power(axes, loads[0])),
        "cost": (parts, "Cost of the day, by part", lambda axes: _cost(axes, parts)),
        "course": (course, "The solver's course", lambda axes: _course(axes, course)),
    }
    return {name: _markdown(title, draw) for name, (content, title, draw) in charts.items() if content}


def _markdown(title: str, draw: Callable[["Axes"], None]) -> str:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 4), dpi=100)
    figure.subplots_adjust(left=0.1, right=0.97, top=0.9, bottom=0.12)
    axes = figure.subplots()
    axes.set_title(title, loc="left", fontweight="bold", y=1.0)  # Without `y`, all labels are laid out twice.
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    draw(axes)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=5, frameon=False, fontsize=8, borderaxespad=0)
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return f"![{title}](data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()})"


def _clock_axis(axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.xaxis.set_major_locator(MaxNLocator(13, integer=True, steps=[1, 2, 3, 6], min_n_ticks=1))
    axes.xaxis.set_major_formatter(lambda hour, _: f"{hour:z.0f}:00")


def _gantt(axes: "Axes", events_by_row: Mapping[str, list[Row]]) -> None:
    from matplotlib.collections import PolyCollection
    from matplotlib.path import Path

    boxes = defaultdict(list)
    for row, events in enumerate(events_by_row.values()):
        for event in events:
            if event.kind in BARS:
                start, end, half = event.start_s / 3600, event.end_s / 3600, BARS[event.kind][1] / 2
                boxes[event.kind].append(
                    [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]
                )
    for kind, (colour, _) in BARS.items():
        if kind in boxes:
            # As one outline, since each of a city's thousands of boxes would else be an object.
            outline = Path.make_compound_path_from_polys(np.array(boxes[kind]))
            bars = PolyCollection([], facecolors=colour, linewidths=0, label=kind)
            bars.set_verts_and_codes([outline.vertices], [outline.codes])  # type: ignore[list-item]
            axes.add_collection(bars)
    axes.autoscale_view()
    names, every = list(events_by_row), -(-len(events_by_row) // MOST_ROW_NAMES)
    axes.set_yticks(range(0, len(names), every), names[::every])
    axes.set_ylim(len(names) - 0.4, -0.6)
    _clock_axis(axes)


def _power(axes: "Axes", load: dict) -> None:
    for key, label, colour in (("kw", "by day", ORANGE), ("nightKw", "overnight", BLUE)):
        times, kw = load[key]
        axes.fill_between([time / 3600 for time in times], kw, step="post", color=colour, linewidth=0, label=label)
    axes.set_xlim(0, 24)
    axes.set_ylim(bottom=0)
    _clock_axis(axes)


def _cost(axes: "Axes", parts: dict[str, float]) -> None:
    colours = [BLUE if name in BUS_COSTS else ORANGE for name in parts]
    bars = axes.barh([COSTS[name] for name in parts], list(parts.values()), color=colours)
    axes.bar_label(bars, [number(value) for value in parts.values()], padding=3, fontsize=8)
    axes.margins(x=0.12)
    axes.invert_yaxis()
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_position((0.18, 0.12, 0.79, 0.78))


def _course(axes: "Axes", course: list[Row]) -> None:
    for column, label, colour, dash in (
        ("cost", "best plan", BLUE, "-"),
        ("lower_bound", "proven bound", ORANGE, "--"),
    ):
        if known := [(row.elapsed_ms / 1000, value) for row in course if (value := getattr(row, column)) is not None]:
            times, values = zip(*known, strict=True)
            axes.step(times, values, dash, where="post", color=colour, label=label, marker="o", markevery=[-1])
    axes.set_xlabel("seconds", fontsize=8)
    axes.yaxis.set_major_formatter("{x:,.0f}")
