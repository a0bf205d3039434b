"""Turns terminal stops and sites into locations, and puts the trips on them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from evcsp_assets import limits
from evcsp_assets.clusters import cluster, enclosing_circle
from evcsp_assets.errors import InputError
from evcsp_assets.geo import between_km, great_circle_km
from evcsp_assets.notices import Notice
from evcsp_assets.scenario import Scenario
from evcsp_assets.scenario.model import Network
from evcsp_assets.sites import Sites
from evcsp_assets.text import counted, some
from evcsp_assets.timetable import Timetable
from evcsp_assets.trip_notices import block_connections

_LOCATION_TYPES = {"location_id": "str", "name": "str", "lon": "float64", "lat": "float64", "site_id": "str"}


@dataclass(frozen=True)
class Places:
    locations: pd.DataFrame
    """`location_id, name, lon, lat, site_id`."""
    trips: pd.DataFrame
    """The timetable's, with `from_location` and `to_location`."""
    stop_locations: pd.DataFrame
    """`stop_id, location_id`: the day's terminal stops, their stations, and the stops that sites name."""
    other_stops: frozenset[str]
    """The ids of stops and places that are part of no location on this day."""
    notices: tuple[Notice, ...]


def place_trips(scenario: Scenario, timetable: Timetable, sites: Sites) -> Places:
    notices: list[Notice] = []
    if scenario.trips:
        locations, location_of = _table_locations(timetable, sites.table)
    else:
        locations, location_of = stop_locations(timetable, sites.table, scenario.network)
        notices += _lonely_sites(timetable, _for_terminals(scenario, sites.table), location_of, scenario.network)
        notices += _split_notice(timetable, location_of, scenario.network)
        stations = timetable.terminals.parent_station.dropna().drop_duplicates()
        named = sites.table.dropna(subset=["stop_id"])
        by_station = {station: location_of[stop] for stop, station in stations.items()}
        location_of = by_station | dict(zip(named.stop_id, named.site_id, strict=True)) | location_of
    refuse_too_many_locations(scenario.feed or scenario.trips, len(locations))
    trips = timetable.trips
    return Places(
        locations[list(_LOCATION_TYPES)].astype(_LOCATION_TYPES),
        trips.assign(from_location=trips.from_stop.map(location_of), to_location=trips.to_stop.map(location_of)),
        pd.DataFrame(location_of.items(), columns=["stop_id", "location_id"]),
        frozenset(timetable.stops.stop_id) - location_of.keys(),
        tuple(notices),
    )


def refuse_too_many_locations(source: object, count: int) -> None:
    if count > limits.LOCATIONS:
        raise InputError(
            f"{source}: the day has {count:,} locations, over the limit of {limits.LOCATIONS:,}; "
            "choose some routes with `routes`"
        )


def _table_locations(timetable: Timetable, sites: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, str]]:
    own = sites.assign(location_id=sites.stop_id.fillna(sites.site_id))
    places = timetable.terminals.sort_index().rename_axis("location_id").reset_index()
    locations = pd.concat([own, places[~places.location_id.isin(own.location_id)]], ignore_index=True)
    known = locations.location_id[locations.location_id.isin(timetable.stops.stop_id)]
    return locations, {place: place for place in known}


def stop_locations(timetable: Timetable, sites: pd.DataFrame, network: Network) -> tuple[pd.DataFrame, dict[str, str]]:
    """The locations of a feed's day, sites first, and the location of each terminal stop."""
    terminals, radius_km = timetable.terminals, network.terminal_radius_m / 1000
    location_of: dict[str, str] = {}
    if len(sites):
        away = between_km(terminals[["lon", "lat"]].to_numpy(float), sites[["lon", "lat"]].to_numpy(float))
        # A site placed on a stop is rounded by up to a centimetre, and must take it even at radius 0.
        within = away.min(axis=1) <= radius_km + 2e-5
        location_of = dict(zip(terminals.index[within], sites.site_id.iloc[away.argmin(axis=1)[within]], strict=True))
        terminals = terminals[~within]
    row_of = {stop: row for row, stop in enumerate(terminals.index)}
    joins = tight_joins(timetable, network)
    pairs = list(zip(joins.arrives, joins.leaves, strict=True))
    for _, platforms in terminals.groupby("parent_station"):
        pairs += [(platforms.index[0], other) for other in platforms.index[1:]]
    points = terminals[["lon", "lat"]].to_numpy(float)
    rows = [(s.site_id, s.name, s.lon, s.lat, s.site_id) for s in sites.itertuples()]
    taken = {row[0] for row in rows}
    for group in cluster(points, radius_km, [(row_of[a], row_of[b]) for a, b in pairs if a in row_of and b in row_of]):
        location_id = terminals.index[group[0]]  # its busiest stop
        while location_id in taken:
            location_id = f"stop-{location_id}"
        taken.add(location_id)
        location_of |= dict.fromkeys(terminals.index[group], location_id)
        lon, lat = enclosing_circle(points[group])[0]
        rows.append((location_id, terminals.name.iloc[group[0]], lon, lat, None))
    return pd.DataFrame(rows, columns=list(_LOCATION_TYPES)), location_of


def tight_joins(timetable: Timetable, network: Network) -> pd.DataFrame:
    """The pairs of stops that the agency's blocks join with no time to drive: `arrives, leaves, km, times`."""
    joins = block_connections(timetable.trips)
    points = timetable.terminals[["lon", "lat"]]
    km = great_circle_km(*points.loc[joins.to_stop_before].to_numpy().T, *points.loc[joins.from_stop].to_numpy().T)
    gap_s = joins.start_s - joins.end_s_before
    tight = (gap_s >= 0) & (gap_s < estimated_seconds(km * network.detour_factor, network))
    pairs = pd.DataFrame({"arrives": joins.to_stop_before, "leaves": joins.from_stop, "km": km})[tight]
    counts = pairs.groupby(["arrives", "leaves", "km"]).size().reset_index(name="times")
    return counts.sort_values(["times", "km"], ascending=[False, True], kind="stable")


def estimated_seconds(km: np.ndarray, network: Network) -> np.ndarray:
    """Whole minutes, rounded up; a twentieth of a second over a minute is rounding noise."""
    return np.ceil(km / network.speed_kmh * 60 - 1e-3) * 60


def split_joins(timetable: Timetable, location_of: dict[str, str], network: Network) -> pd.DataFrame:
    """The tight joins whose two stops are different locations."""
    joins = tight_joins(timetable, network)
    # Farther apart than this, it is the estimated speed that is too low, not the radius.
    near = joins[joins.km <= max(1.0, 2 * network.terminal_radius_m / 1000)]
    return near[near.arrives.map(location_of).to_numpy() != near.leaves.map(location_of).to_numpy()]


def _split_notice(timetable: Timetable, location_of: dict[str, str], network: Network) -> list[Notice]:
    split = split_joins(timetable, location_of, network)
    pairs = [f"{join.arrives} to {join.leaves} ({join.km * 1000:.0f} m)" for join in split.itertuples()]
    message = (
        f"The agency's blocks make {counted(split.times.sum(), 'connection')} with no time to drive between stops that "
        f"are different locations here: {some(pairs)}. A wider terminal_radius_m, or a site between them, joins them."
    )
    return [Notice("warning", "stops_kept_apart", "network.terminal_radius_m", message)] if pairs else []


def _for_terminals(scenario: Scenario, sites: pd.DataFrame) -> pd.DataFrame:
    """With reliefs in mid-trip, a plain relief point need not be at a terminal."""
    return sites[~(scenario.crew.mid_trip_reliefs & sites.relief & ~sites.depot & sites.charger_kw.eq(0))]


def _lonely_sites(
    timetable: Timetable, sites: pd.DataFrame, location_of: dict[str, str], network: Network
) -> list[Notice]:
    """A site that misses the terminal it was meant for changes the plan without a sound."""
    notices, terminals, serving = [], timetable.terminals, set(location_of.values())
    for site in sites.itertuples():
        away_m = great_circle_km(terminals.lon, terminals.lat, site.lon, site.lat) * 1000
        named = terminals.index[(terminals.index == site.stop_id) | (terminals.parent_station == site.stop_id)]
        missed = [stop for stop in named if location_of[stop] != site.site_id]
        if not missed and not site.depot and site.site_id not in serving:
            missed = [terminals.index[away_m.argmin()]]
        if missed:
            distance = away_m[terminals.index.get_loc(missed[0])]
            why = "beyond terminal_radius_m"
            if distance <= network.terminal_radius_m:
                why = f"but site {location_of[missed[0]]} is as near or nearer"
            message = (
                f"Site {site.site_id} does not include terminal stop {some(missed)}, {distance:,.0f} m away, {why}. "
                "Buses must drive to the site to use it."
            )
            notices.append(Notice("warning", "site_off_terminal", site.site_id, message))
    return notices
