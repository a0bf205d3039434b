"""The empty runs between locations: from the user's table, else by road, else estimated."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from evcsp_assets.faults import Faults
from evcsp_assets.geo import between_km
from evcsp_assets.locations import Places, estimated_seconds
from evcsp_assets.notices import Notice
from evcsp_assets.roads import road_matrix
from evcsp_assets.scenario import Scenario
from evcsp_assets.tables import Column, read_table
from evcsp_assets.text import counted, did_you_mean, known_spellings, some

DEADHEAD_COLUMNS = (
    Column("from", required=True, aliases=("from_location", "origin")),
    Column("to", required=True, aliases=("to_location", "destination")),
    Column("minutes", "minutes", required=True, least=0, most=2880, aliases=("min", "duration_min", "time_min")),
    Column("km", "number", required=True, least=0, most=3000, aliases=("distance_km", "length_km")),
)
_SOURCES = np.array(["estimate", "roads", "table"], dtype=object)


@dataclass(frozen=True)
class Deadheads:
    table: pd.DataFrame
    """`from_location, to_location, duration_s, km, source`. A run that does not exist has no row."""
    notices: tuple[Notice, ...]


def build_deadheads(scenario: Scenario, places: Places, cache: Path) -> Deadheads:
    """`cache` is a folder that keeps road tiles and matrices between runs."""
    network = scenario.network
    notices: list[Notice] = []
    ids = places.locations.location_id.to_numpy(object)
    points = places.locations[["lon", "lat"]].to_numpy(float)
    listed = listed_runs(network.deadheads, DEADHEAD_COLUMNS, "deadheads", places, notices) if network.deadheads else {}

    km = between_km(points, points) * (network.detour_factor if network.estimate_missing else np.nan)
    seconds, source = estimated_seconds(km, network), np.zeros(km.shape, dtype=np.int8)
    if network.roads:
        road_s, road_km = road_matrix(network.roads, points, cache)
        routed = ~np.isnan(road_s)
        seconds[routed], km[routed], source[routed] = np.ceil(road_s[routed] / 60) * 60, road_km[routed], 1
    for pair, run in listed.items():
        seconds[pair], km[pair], source[pair] = *run, 2

    between = ~np.eye(len(ids), dtype=bool)
    if network.roads:
        notices += _unrouted_notice(ids, between & (source == 0), network.estimate_missing)
    unplaced = np.isnan(points[:, 0]) & (between & np.isnan(km)).any(axis=1)
    if network.estimate_missing and unplaced.any():
        message = (
            f"Deadheads cannot be estimated for {counted(unplaced.sum(), 'location')} without coordinates: "
            f"{some(ids[unplaced])}. Buses run empty there only as `network.deadheads` lists. "
            "A site with the place's name and a lon and lat gives it coordinates."
        )
        notices.append(Notice("warning", "deadheads_not_estimated", ", ".join(ids[unplaced]), message))
    origin, destination = np.nonzero(between & ~np.isnan(km))
    notices += _unreachable_sites(places, {*ids[np.union1d(origin, destination)]})
    names, sources = pd.array(ids, dtype="str"), pd.array(_SOURCES, dtype="str")
    table = {
        "from_location": names.take(origin),
        "to_location": names.take(destination),
        "duration_s": seconds[origin, destination].astype(np.int64),
        "km": km[origin, destination].round(3),
        "source": sources.take(source[origin, destination]),
    }
    return Deadheads(pd.DataFrame(table), tuple(notices))


def listed_runs(
    path: Path, columns: Sequence[Column], name_of_table: str, places: Places, notices: list[Notice]
) -> dict[tuple[int, int], tuple[int, float]]:
    """Seconds and km by the positions of two locations. Without a column for them, the km are 0."""
    faults = Faults()
    table = read_table(path, columns, notices, faults, sheet=name_of_table)
    table = table.reindex(columns=["row", "from", "to", "minutes", "km"], fill_value=0.0)
    position = {location: i for i, location in enumerate(places.locations.location_id)}
    ends = position | {stop: position[location] for stop, location in places.stop_locations.itertuples(index=False)}
    ends |= {site: i for i, site in enumerate(places.locations.site_id) if pd.notna(site)}
    unknown = {*table["from"].dropna(), *table["to"].dropna()} - ends.keys() - places.other_stops
    ends |= {name: ends[known] for name, known in known_spellings(unknown, ends).items()}
    unknown -= ends.keys()
    hints = {name: did_you_mean(name, ends) for name in sorted(unknown)[:50]}
    runs: dict[tuple[int, int], tuple[int, float]] = {}
    seen: dict[tuple[str, str], tuple[int, float, float]] = {}
    unused, merged = [], []
    for row, origin, destination, minutes, km in table.itertuples(index=False):
        for column, name in (("from", origin), ("to", destination)):
            if name in unknown:
                faults.add(path, row, column, f"{name!r} is not a site, place or stop{hints.get(name, '')}")
        if faults.has(path, row, "from", "to", "minutes", "km"):
            continue
        if (first := seen.setdefault((origin, destination), (row, minutes, km)))[1:] != (minutes, km):
            faults.add(path, row, "to", f"{origin} to {destination} is already in row {first[0]}, with other values")
        elif origin in ends and destination in ends and ends[origin] != ends[destination]:
            pair, run = (ends[origin], ends[destination]), (math.ceil(minutes * 60 - 1e-6), km)
            if runs.setdefault(pair, run) != run:
                runs[pair] = max(runs[pair], run)
                merged.append(row)
        elif origin != destination:
            unused.append(row)
    faults.raise_any()
    for code, rows, what in (
        ("unused", unused, "not used, being within one location or to a stop that is no terminal on the day"),
        ("merged", merged, "between the same locations as an earlier row; the slowest run is used"),
    ):
        if rows:
            message = f"{path.name}: {counted(len(rows), 'row')} {what}: {some(rows)}."
            notices.append(Notice("info", f"{name_of_table}_{code}", path.name, message))
    return runs


def _unreachable_sites(places: Places, reached: set[str]) -> list[Notice]:
    terminals = {*places.trips.from_location, *places.trips.to_location}
    sites = places.locations.site_id[~places.locations.location_id.isin(terminals | reached)]
    cause = "No trip or deadhead reaches site {}, so it is not used{}"
    return [
        Notice("warning", "site_unreachable", site, cause.format(site, did_you_mean(site, terminals) or "."))
        for site in sites
    ]


def _unrouted_notice(ids: np.ndarray, unrouted: np.ndarray, estimated: bool) -> list[Notice]:
    if not unrouted.any():
        return []
    counts = unrouted.sum(axis=0) + unrouted.sum(axis=1)
    worst = ids[np.argsort(-counts, kind="stable")[: (counts >= counts.max() * 0.75).sum()]]
    message = (
        f"The road map has no bus route for {counted(unrouted.sum(), 'run')}, mostly to or from {some(worst)}. "
        f"{'They are estimated' if estimated else 'They do not exist, as estimate_missing is false'}. "
        "Check that the map covers these places."
    )
    return [Notice("warning", "no_road_route", ", ".join(worst), message)]
