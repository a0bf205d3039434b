"""The solver's locations and deadhead matrices."""

import math

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcsp_assets.instance.prices import site_tariffs
from evcsp_assets.instance.references import References
from evcsp_assets.scenario import Scenario
from evcsp_assets.scenario.fleet import Charger
from evcsp_assets.scenario.values import to_seconds
from evcsp_solver.instance import NO_RUN, Location

CHARGER_COLUMNS = {"kw": "charger_kw", "plugs": "charger_plugs", "grid_kw": "grid_kw"}


def with_charger_settings(scenario: Scenario, sites: pd.DataFrame, references: References) -> pd.DataFrame:
    sites = sites.copy()

    def apply(key: str, charger: Charger, chosen: pd.Series) -> None:
        given = {
            column: value for name, column in CHARGER_COLUMNS.items() if (value := getattr(charger, name)) is not None
        }
        if given and "charger_kw" not in given and not (sites["charger_kw"][chosen] > 0).any():
            references.refuse(key, "there is no charger to limit: give its kw too")
        for column, value in given.items():
            sites.loc[chosen, column] = float(value)

    has_charger = sites["charger_kw"] > 0
    if has_charger.any():
        apply("chargers", scenario.chargers, has_charger)
    elif any(getattr(scenario.chargers, name) is not None for name in CHARGER_COLUMNS):
        references.refuse("chargers", "no site has a charger to change; add one under [chargers.sites.SITE_ID]")
    for name, charger in scenario.chargers.sites.items():
        if site := references.find("chargers.sites", name, list(sites["site_id"]), "site"):
            apply(f"chargers.sites.{name}", charger, sites["site_id"] == site)
    return sites


def solver_locations(
    scenario: Scenario, locations: pd.DataFrame, sites: pd.DataFrame, references: References
) -> tuple[Location, ...]:
    tariffs = site_tariffs(scenario, sites, references)
    efficiency = min((kind.charge_efficiency for kind in scenario.vehicle_types if kind.battery_kwh), default=1.0)
    by_id = {site["site_id"]: site for site in sites.to_dict("records")}
    result = []
    for location_id, site_id in zip(locations["location_id"], locations["site_id"], strict=True):
        site = by_id.get(site_id)
        if site is None:
            result.append(Location(location_id))
            continue
        charger_kw, grid_kw = site["charger_kw"], None if math.isnan(site["grid_kw"]) else site["grid_kw"]
        plugs = None if math.isnan(site["charger_plugs"]) else int(site["charger_plugs"])
        if grid_kw == 0:
            plugs = 0
        elif grid_kw is not None:
            # A charge runs flat out, so a charger stronger than its connection could never be used.
            charger_kw = min(charger_kw, grid_kw * efficiency)
        result.append(
            Location(
                location_id,
                depot=site["depot"],
                relief=site["relief"],
                crew_base=site["crew_base"],
                sign_on_s=to_seconds(site["sign_on_min"]),
                sign_off_s=to_seconds(site["sign_off_min"]),
                relief_s=to_seconds(site["relief_min"]),
                break_walk_s=to_seconds(site["break_walk_min"]),
                charger_kw=charger_kw,
                plugs=plugs,
                grid_kw=grid_kw,
                tariff=tariffs.get(site_id, ()),
                break_room=site["break_room"],
            )
        )
    return tuple(result)


def deadhead_matrices(deadheads: pd.DataFrame, ids: pd.Index) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    seconds, km = np.full((len(ids), len(ids)), NO_RUN, dtype=np.int64), np.zeros((len(ids), len(ids)))
    pairs = positions(deadheads["from_location"], ids), positions(deadheads["to_location"], ids)
    seconds[pairs], km[pairs] = deadheads["duration_s"], deadheads["km"]
    np.fill_diagonal(seconds, 0)
    np.fill_diagonal(km, 0)
    return seconds, km


def positions(named: pd.Series, ids: pd.Index) -> NDArray[np.int64]:
    found = ids.get_indexer(named).astype(np.int64)
    if (found < 0).any():
        raise ValueError(f"{named.name} '{named[found < 0].iloc[0]}' is not in its table")
    return found
