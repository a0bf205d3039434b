"""A grid of settings to plan, and the table and chart of what came of them."""

import json
import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any

from evcsp_assets.errors import InputError
from evcsp_assets.reports.figures import FIGURES, number
from evcsp_assets.reports.pages import write_page
from evcsp_assets.scenario.keys import plain

MOST_RUNS = 1000
COLUMNS = {
    "vehicles": "Buses",
    "duties": "Duties",
    "total_cost": "Cost",
    "gap": "Gap",
    "peak_kw": "Peak kW",
}

Axes = dict[str, list[Any]]
"""The values to try, by dotted key."""


@dataclass(frozen=True)
class Point:
    """One combination of values."""

    name: str
    settings: dict[str, Any]
    labels: dict[str, str]
    """The same values as text, under keys as short as tells them apart."""

    @property
    def overrides(self) -> dict[str, Any]:
        return self.settings | {"name": self.name}


@dataclass(frozen=True)
class Outcome:
    point: Point
    version_id: str = ""
    kpis: Mapping[str, float | None] = field(default_factory=dict)
    refusal: str = ""
    """Why there is no plan."""

    @property
    def complete(self) -> bool:
        return not self.refusal and not self.kpis.get("unserved_trips")

    @property
    def status(self) -> str:
        if self.refusal:
            return "refused"
        return "complete" if self.complete else f"partial, {number(self.kpis['unserved_trips'])} unserved"


def read_axes(texts: Sequence[str], fixed: Sequence[str] = ()) -> Axes:
    """From `KEY=V1,V2`. `fixed` are the keys that flags already set."""
    axes: Axes = {}
    faults = []
    for text in texts:
        key, _, listed = (part.strip() for part in text.partition("="))
        try:
            if not key or not listed:
                raise ValueError("write it as KEY=V1,V2, such as vehicle_types.battery_kwh=300,400")
            if plain(key) == "name":
                raise ValueError("each run is named after its values; to change the start of the names, use --name")
            if plain(key) in map(plain, [*axes, *fixed]):
                raise ValueError(f"{key} is set twice")
            axes[key] = _values(listed)
        except ValueError as error:
            faults.append(f"--set {text}: {error}")
    if (runs := math.prod(map(len, axes.values()))) > MOST_RUNS:
        faults.append(f"the grid has {runs:,} runs, over the limit of {MOST_RUNS:,}")
    if faults:
        raise InputError(*faults)
    return axes


def read_settings(texts: Sequence[str]) -> dict[str, Any]:
    """From `KEY=V`."""
    axes = read_axes(texts)
    if several := [key for key, values in axes.items() if len(values) > 1]:
        raise InputError(*(f"--set {key}: give one value, with a point for decimals" for key in several))
    return {key: values[0] for key, values in axes.items()}


def _values(listed: str) -> list[Any]:
    """Plain values stay text for the scenario to read, so that route 1.10 keeps its spelling."""
    if listed[0] in "[{\"'":
        try:
            values = tomllib.loads(f"values = [{listed}]")["values"]
        except tomllib.TOMLDecodeError:
            raise ValueError("values that start with a bracket or a quote must be TOML, as in a scenario") from None
    else:
        values = [value.strip() for value in listed.split(",")]
        if "" in values:
            raise ValueError("one of its values is empty")
    if len(set(map(_text, values))) < len(values):
        raise ValueError("a value is given twice")
    return values


def _text(value: Any) -> str:
    return (
        value if isinstance(value, str) else json.dumps(value, separators=(",", ":"), ensure_ascii=False, default=str)
    )


def grid(name: str, axes: Axes) -> list[Point]:
    """Every combination; the last key changes fastest."""
    ends = [key.rpartition(".")[2] for key in axes]
    short = [end if ends.count(end) == 1 else key for key, end in zip(axes, ends, strict=True)]
    points = []
    for values in product(*axes.values()):
        labels = dict(zip(short, map(_text, values), strict=True))
        own_name = "+".join([name, *(f"{key}={value}" for key, value in labels.items())])
        points.append(Point(own_name, dict(zip(axes, values, strict=True)), labels))
    return points


def cheapest(outcomes: Sequence[Outcome]) -> Outcome | None:
    """Among complete plans: a partial one is cheap only for what it leaves out."""
    complete = [outcome for outcome in outcomes if outcome.complete]
    return min(complete, key=lambda outcome: outcome.kpis["total_cost"] or 0, default=None)


def outcome_table(outcomes: Sequence[Outcome]) -> tuple[list[str], list[list[str]]]:
    header = [*outcomes[0].point.labels, *COLUMNS.values(), "Status", "Version"]
    rows = [
        [
            *outcome.point.labels.values(),
            *(number(outcome.kpis.get(name), FIGURES[name].pattern) for name in COLUMNS),
            outcome.status,
            outcome.version_id,
        ]
        for outcome in outcomes
    ]
    return header, rows


def conclusion(outcomes: Sequence[Outcome]) -> str:
    best = cheapest(outcomes)
    if best is None:
        return "No run served every trip."
    cost = best.kpis["total_cost"] or 0
    words = f"The cheapest complete plan costs {number(cost)} a day, with {_label(best.point)}."
    others = [outcome for outcome in outcomes if outcome.complete and outcome is not best]
    if rivals := sum((outcome.kpis.get("lower_bound") or 0) < cost - 0.5 for outcome in others):
        words += f" With a longer solve, {rivals} of the others might yet cost less."
    return words


def _label(point: Point) -> str:
    return ", ".join(f"{key} {value}" for key, value in point.labels.items())


def write_sweep(name: str, outcomes: Sequence[Outcome], out: Path) -> Path:
    header, rows = outcome_table(outcomes)
    charted = ("vehicles", "vehicle_cost", "crew_cost", "total_cost")
    runs = [
        {"label": _label(outcome.point), "complete": outcome.complete, **{key: outcome.kpis[key] for key in charted}}
        for outcome in outcomes
        if not outcome.refusal
    ]
    values = {"header": header, "rows": rows, "best": cheapest(outcomes), "conclusion": conclusion(outcomes)}
    return write_page("sweep.html", out, name=name, outcomes=outcomes, data={"runs": runs}, **values)
