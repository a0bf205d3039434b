"""What the standard bus and the `nl` rules must give up, so that every trip can be served by a bus of its own."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from evcsp_assets.scenario.crew import DEFAULT_PRESET, Crew, presets
from evcsp_assets.scenario.fleet import STANDARD_BUS, VehicleType
from evcsp_assets.scenario.model import Network
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.starter.network import empty_runs
from evcsp_assets.starter.sites import AT_THE_WHEEL_S, SIGN_OFF_MIN, SIGN_ON_MIN

LARGEST_BATTERY_KWH = 700


@dataclass(frozen=True)
class Needs:
    battery_kwh: float
    diesel: bool
    """Some trip is beyond any battery."""
    longest_km: float
    crew: dict[str, Any]
    """Overrides of the preset, by dotted key."""
    reasons: dict[str, str]
    """Why, by the first key of each group of overrides."""


def lone_trip_needs(trips: pd.DataFrame, locations: pd.DataFrame, sites: pd.DataFrame, network: Network) -> Needs:
    """`trips` have numbered ends; the sites are the first locations."""
    seconds, km = empty_runs(locations, network)
    depots, origin, destination = np.flatnonzero(sites.depot), trips.origin.to_numpy(), trips.destination.to_numpy()
    depot = depots[(km[:, depots][origin] + km[:, depots][destination]).argmin(axis=1)]
    longest_km = float((km[depot, origin] + trips.km + km[destination, depot]).max())
    bus = VehicleType(**STANDARD_BUS)
    battery_kwh = math.ceil(1.05 * longest_km * bus.kwh_per_km / (bus.soc_max - bus.soc_min) / 50) * 50
    diesel = battery_kwh > LARGEST_BATTERY_KWH

    start, end = trips.start_s.to_numpy(), trips.end_s.to_numpy()
    leaves, returns = start - seconds[depot, origin], end + seconds[destination, depot]
    bases, long = np.flatnonzero(sites.crew_base), returns - leaves > AT_THE_WHEEL_S
    before, after = long & np.isin(origin, bases), long & np.isin(destination, bases)
    sign_on = np.concatenate([leaves[before], np.where(before, start, leaves), end[after]]) - SIGN_ON_MIN * 60
    sign_off = np.concatenate([start[before], np.where(after, end, returns), returns[after]]) + SIGN_OFF_MIN * 60
    standard_kwh = STANDARD_BUS["battery_kwh"]
    return Needs(
        standard_kwh if diesel else max(standard_kwh, battery_kwh), diesel, longest_km, *_crew(sign_on, sign_off)
    )


def _crew(sign_on: np.ndarray, sign_off: np.ndarray) -> tuple[dict[str, Any], dict[str, str]]:
    """The overrides under which each of these duties, with no break on the road, is legal in any number."""
    rules = Crew(**presets()[DEFAULT_PRESET])
    solver = rules.for_solver()
    crew: dict[str, Any] = {}
    reasons = {}
    stretch_s = (sign_off - sign_on).max()
    for meal in solver.meals:
        applies = meal.applies
        eats = (sign_on >= applies.start_from_s) & (sign_on <= applies.start_by_s) & (sign_off >= applies.end_from_s)
        # The driver can come in early and eat before driving off, if the window is open by then.
        sign_on = sign_on - eats * meal.length_s
        if (sign_on[eats] + SIGN_ON_MIN * 60 < meal.opens_s).any():
            crew["meals"] = []
            reasons["meals"] = "Some trips run through the whole dinner window, so the dinner rule is off."

    if stretch_s > solver.max_stretch_s:
        longest_s = math.ceil((sign_off - sign_on).max() / 900) * 900
        minutes, night = longest_s // 60, rules.duty_types["night"]
        reasons["max_stretch_min"] = f"Some trips keep a driver {clock_text(longest_s)} hours without a break."
        crew["max_stretch_min"] = minutes
        crew["break_needs"] = [
            need.model_dump(exclude_defaults=True) | {"over_min": max(need.over_min, minutes)}
            for need in rules.break_needs
        ]
        lengths = {key: getattr(rules, key) for key in ("max_length_min", "max_mean_length_min", "long_duty_min")}
        lengths["duty_types.night.max_length_min"] = night.max_length_min
        crew |= {key: minutes for key, limit in lengths.items() if limit < minutes}
        between = rules.duty_types["between"].bounds()
        if ((sign_on < between.start_by_s) & (sign_off > between.end_from_s)).any():
            crew["duty_types.between.max_share"] = 1

    night_window = rules.duty_types["night"].bounds()
    if sign_off.max() > night_window.end_from_s:
        crew["duty_types.night.start_by"] = clock_text(math.ceil(sign_off.max() / 3600) * 3600)
        reasons["duty_types.night.start_by"] = (
            f"Buses run on past {clock_text(night_window.end_from_s)}, so night duties may start after midnight."
        )
    return crew, reasons
