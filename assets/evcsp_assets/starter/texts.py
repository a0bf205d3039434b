"""The two files that `evcsp init` writes."""

import datetime as dt
import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from evcsp_assets.scenario.crew import DEFAULT_PRESET, Crew
from evcsp_assets.scenario.fleet import STANDARD_BUS, VehicleType
from evcsp_assets.scenario.model import Network
from evcsp_assets.starter.needs import Needs


def sites_text(sites: pd.DataFrame) -> str:
    """GeoJSON with one feature a line, so that a text editor will do as well as a GIS."""
    features = []
    for site in sites.to_dict("records"):
        point = {"type": "Point", "coordinates": [site.pop("lon"), site.pop("lat")]}
        features.append(json.dumps({"type": "Feature", "properties": site, "geometry": point}, ensure_ascii=False))
    return '{"type": "FeatureCollection", "features": [\n' + ",\n".join(features) + "\n]}\n"


def scenario_text(head: Mapping[str, Any], network: Network, needs: Needs) -> str:
    bus, crew = VehicleType(**STANDARD_BUS), Crew()
    battery = f"enough for the longest trip out and back, {needs.longest_km:.0f} km"
    lines = [
        "# Written by `evcsp init`. All but the timetable is a guess: correct it before you trust the plan.",
        "",
        *(_line(key, value) for key, value in head.items()),
        "",
        "[network]",
        _line("terminal_radius_m", network.terminal_radius_m, "stops this near a point are one terminal"),
        _line("min_layover_min", network.min_layover_min, "least time between two trips of a bus"),
        _line("detour_factor", network.detour_factor, "empty runs: road km for each straight km"),
        _line("speed_kmh", network.speed_kmh, "empty runs: judged by the speed of the feed's trips"),
        '# roads = "region.osm.pbf"'.ljust(34) + "# route empty runs on a map instead",
        '# deadheads = "deadheads.csv"'.ljust(34) + "# or list them: from, to, minutes, km",
        "",
        "[[vehicle_types]]",
        _line("name", bus.name),
        _line("battery_kwh", needs.battery_kwh, battery if needs.battery_kwh != bus.battery_kwh else ""),
        *(_line(key, getattr(bus, key)) for key in ("soc_min", "soc_max", "kwh_per_km")),
        _line("charge_curve", bus.charge_curve, "[up to this share, at most this many kW]"),
        *(_line(key, getattr(bus, key)) for key in ("cost_per_day", "cost_per_km", "cost_per_kwh")),
    ]
    if needs.diesel:
        diesel = VehicleType(name="diesel")
        lines += [
            "",
            f"# No battery lasts the longest trip out and back, {needs.longest_km:.0f} km.",
            "[[vehicle_types]]",
            *(_line(key, getattr(diesel, key)) for key in ("name", "cost_per_day", "cost_per_km")),
        ]
    lines += [
        "",
        "[crew]",
        _line("rules", DEFAULT_PRESET, "Dutch hours and breaks, or eu, de, gb, pl, us; other keys here override them"),
        _line("travel_factor", 1.5, "a driver with no bus takes this much longer than an empty run"),
        *(_line(key, getattr(crew, key)) for key in ("cost_per_duty", "cost_per_hour")),
    ]
    for key, value in needs.crew.items():
        lines += [f"# {needs.reasons[key]}"] if key in needs.reasons else []
        lines.append(_line(key, value))
    return "\n".join(lines) + "\n"


def _line(key: str, value: Any, comment: str = "") -> str:
    text = f"{key} = {_toml(value)}"
    return f"{text:<33} # {comment}" if comment else text


def _toml(value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    return f"{value:g}"
