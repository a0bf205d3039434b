"""Versions side by side: the inputs that differ, the key figures, and where the money moved."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from evcsp_assets.errors import InputError
from evcsp_assets.reports import figures
from evcsp_assets.reports.figures import COSTS, FIGURES, MISSING, Figure, Kpis
from evcsp_assets.reports.headline import count
from evcsp_assets.reports.pages import write_page
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.warehouse import Version
from evcsp_assets.warehouse.files import content_hash


@dataclass(frozen=True)
class Side:
    letter: str
    title: str
    about: str
    kpis: Kpis


@dataclass(frozen=True)
class Line:
    label: str
    values: list[str]
    """One for each side."""
    changes: list[str]
    """From the first side to each of the others."""


@dataclass(frozen=True)
class Comparison:
    sides: list[Side]
    inputs: list[Line]
    remarks: list[str]
    total: str = "total_cost"
    """The cost that all sides have."""

    @property
    def figures(self) -> list[Line]:
        return [self._line(name, figure) for name, figure in FIGURES.items() if self._matters(name)]

    @property
    def money(self) -> list[Line]:
        parts = [self._line(name, Figure(COSTS[name])) for name in self._parts]
        return [*parts, self._line(self.total, FIGURES[self.total])]

    @property
    def verdicts(self) -> list[str]:
        return [self._verdict(side) for side in self.sides[1:]]

    @property
    def _parts(self) -> list[str]:
        return [name for name in COSTS if any(name in figures.cost_parts(side.kpis) for side in self.sides)]

    def _matters(self, name: str) -> bool:
        return any(side.kpis.get(name) for side in self.sides)

    def _line(self, name: str, figure: Figure) -> Line:
        values = [side.kpis.get(name) for side in self.sides]
        changes = [figures.change(values[0], value, figure.pattern) for value in values[1:]]
        return Line(figure.label, [figures.number(value, figure.pattern) for value in values], changes)

    def _verdict(self, side: Side) -> str:
        base = self.sides[0].kpis
        more = round(side.kpis[self.total]) - round(base[self.total])
        share = f" ({abs(more) / base[self.total]:.1%})" if base[self.total] else ""
        cost = f"{abs(more):,.0f}{share} {'more' if more > 0 else 'less'} a day than" if more else "the same as"
        means = []
        for name, one, many in (("vehicles", "bus", "buses"), ("duties", "duty", "duties")):
            if base.get(name) and side.kpis.get(name):
                extra = side.kpis[name] - base[name]
                way = "more" if extra > 0 else "fewer"
                means.append(count(abs(extra), f"{way} {one}", f"{way} {many}") if extra else f"as many {many}")
        return f"{side.letter} costs {cost} A{', with ' if means else ''}{' and '.join(means)}."

    def write_html(self, out: Path) -> Path:
        data = {
            "sides": [{"letter": side.letter, "title": side.title} for side in self.sides],
            "parts": [
                {"label": COSTS[name], "values": [side.kpis.get(name, 0) for side in self.sides]}
                for name in self._parts
            ],
        }
        return write_page("comparison.html", out, comparison=self, data=data)


def compare_versions(versions: Sequence[Version]) -> Comparison:
    if len(versions) > len(ascii_uppercase):
        raise InputError(f"at most {len(ascii_uppercase)} versions can be set side by side")
    sides = [_side(letter, version) for letter, version in zip(ascii_uppercase, versions, strict=False)]
    inputs = [_inputs(version) for version in versions]
    differing = [
        Line(key, [each[key].shown if key in each else MISSING for each in inputs], [])
        for key in dict.fromkeys(key for each in inputs for key in each)
        if len({each[key].identity if key in each else None for each in inputs}) > 1
    ]
    return Comparison(sides, differing, list(_remarks(sides, versions)))


def compare_with_agency(version: Version) -> Comparison:
    """The agency's blocks as A and the plan as B. A feed has no duties, so only the buses are compared."""
    plan = _side("B", version)
    agency = figures.agency_kpis(plan.kpis)
    if not agency:
        raise InputError(f"version {version.version_id}: its timetable has no blocks of the agency's to compare with")
    ours = {"flat_vehicles": 0.0} | {name: plan.kpis[name] for name in agency if name in plan.kpis}
    sides = [Side("A", "The agency's blocks", "as published", agency), Side("B", plan.title, plan.about, ours)]
    remarks = figures.agency_remarks(plan.kpis)
    remarks.append("Drivers are left out. To compare them too, plan the blocks with `--method crew`.")
    return Comparison(sides, [], remarks, total="vehicle_cost")


def _side(letter: str, version: Version) -> Side:
    record = version.record
    about = ", ".join(str(part) for part in (record["service_date"], record["method"], version.version_id) if part)
    kpis = {name: value for name, value in version.kpis.items() if value is not None}
    return Side(letter, record["scenario"], about, kpis)


def _remarks(sides: Sequence[Side], versions: Sequence[Version]) -> Iterator[str]:
    """Reasons why a difference in cost may not be what it seems."""
    for side, version in zip(sides, versions, strict=True):
        if unserved := side.kpis.get("unserved_trips"):
            yield f"{side.letter} is partial: its cost leaves out {count(unserved, 'trip', 'trips')} not served."
        if times := sorted(version.table("replans")["at_s"]):
            yield f"{side.letter} was re-planned at {clock_text(times[-1])}, so its cost has that of the day's events."
        if version.record["method"] == "vehicles" and any(other.kpis["duties"] for other in sides):
            yield f"{side.letter} has no duties, so its cost leaves out the drivers."
        if side.kpis["trips"] != sides[0].kpis["trips"]:
            yield f"{side.letter} has {side.kpis['trips']:,.0f} trips to run, and A has {sides[0].kpis['trips']:,.0f}."
        cheaper, dearer = sorted((sides[0], side), key=lambda each: each.kpis["total_cost"])
        if dearer.kpis.get("lower_bound", math.inf) < cheaper.kpis["total_cost"] < dearer.kpis["total_cost"] - 0.5:
            yield f"{dearer.letter} is dearer than {cheaper.letter} by less than its gap: a longer solve may close it."


@dataclass(frozen=True)
class _Input:
    identity: str
    shown: str


def _inputs(version: Version) -> dict[str, _Input]:
    """Every setting by its dotted key. A file counts by its content, wherever it lay."""
    settings = json.loads(version.record["settings"]) | {"date": version.record["service_date"], "name": None}
    texts = dict(_flattened(settings))
    inputs = {key: _Input(text, text) for key, text in texts.items()}
    hashes = {key: content_hash(version.layout.files / path) for key, path in version.manifest["files"].items()}
    for key, digest in (hashes | {"feed": version.record["feed_hash"]}).items():
        if digest:
            inputs[key] = _Input(digest, f"{Path(texts.get(key, key)).name} (content {digest[:8]})")
    return inputs


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and value and all(isinstance(entry, dict) and "name" in entry for entry in value):
        value = {entry["name"]: entry | {"name": None} for entry in value}
    if isinstance(value, dict) and (value or not key):
        for name, inner in value.items():
            yield from _flattened(inner, f"{key}.{name}" if key else name)
    elif isinstance(value, list | bool):
        yield key, json.dumps(value, ensure_ascii=False)
    elif value is not None and value != {}:
        yield key, f"{value:.12g}" if isinstance(value, float) else str(value)
