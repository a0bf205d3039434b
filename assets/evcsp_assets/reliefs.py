"""Where and when drivers may change in the middle of a trip: at its stops that belong to a relief point."""

import numpy as np
import pandas as pd

from evcsp_assets.geo import between_km, great_circle_km
from evcsp_assets.gtfs.cells import Cells, sql_number
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.scenario import Scenario
from evcsp_assets.text import parse_clock
from evcsp_assets.timetable import Timetable

_CALLS = f"""
    select trip_id, stop_id, arrival_time, departure_time, record from stop_times
    where trip_id in (select trip_id from stop_times semi join relief_stops using (stop_id))
        and trip_id in (select trip_id from day_trips)
    order by trip_id, {sql_number("stop_sequence")}, record
"""
_COLUMNS = ["trip_id", "location_id", "stop_id", "time_s"]


def mid_trip_reliefs(scenario: Scenario, feed: Feed, timetable: Timetable, sites: pd.DataFrame) -> pd.DataFrame:
    """The rows of `trip_reliefs`. A bus that passes several stops of one site in a row has one relief there."""
    stops = _relief_stops(timetable.stops, sites, scenario.network.terminal_radius_m / 1000)
    calls = _timed_calls(Cells(feed, str(scenario.feed)), timetable, stops) if len(stops) else pd.DataFrame()
    if calls.empty:
        return pd.DataFrame(columns=_COLUMNS)
    calls = calls.join(stops, on="stop_id")
    first, last = (calls.trip_id.ne(calls.trip_id.shift(step)) for step in (1, -1))
    calls["passage"] = (first | calls.location_id.ne(calls.location_id.shift())).cumsum()
    at_terminal = calls.passage.isin(calls.passage[first | last])
    fit = calls[~at_terminal & (calls.leaves_s - calls.arrives_s >= (calls.relief_min * 60).round())]
    nearest = fit.sort_values("away_km", kind="stable").drop_duplicates("passage")
    # Times count from the first departure, so that they hold for each departure of a trip with frequencies.
    rows = timetable.trips.merge(nearest.rename(columns={"trip_id": "gtfs_trip_id"}), on="gtfs_trip_id")
    rows["time_s"] = rows.start_s + rows.arrives_s.round().astype(np.int64)
    inside = rows[(rows.start_s < rows.time_s) & (rows.time_s < rows.end_s)].drop_duplicates(["trip_id", "time_s"])
    return inside.sort_values(["start_s", "trip_id", "time_s"], ignore_index=True)[_COLUMNS]


def _relief_stops(stops: pd.DataFrame, sites: pd.DataFrame, radius_km: float) -> pd.DataFrame:
    """By `stop_id`: the relief point that names the stop or its station, or else the nearest within the radius."""
    sites = sites[sites.relief].reset_index(drop=True)
    away_km = between_km(stops[["lon", "lat"]].to_numpy(float), sites[["lon", "lat"]].to_numpy(float))
    away_km = np.nan_to_num(away_km, nan=np.inf)
    for position, named in sites.stop_id.dropna().items():
        away_km[(stops.stop_id.eq(named) | stops.parent_station.eq(named)).to_numpy(), position] = -1
    nearest = sites.iloc[away_km.argmin(axis=1)]
    found = pd.DataFrame(
        {
            "location_id": nearest.site_id.to_numpy(),
            "relief_min": nearest.relief_min.to_numpy(),
            "away_km": away_km.min(axis=1),
        },
        index=pd.Index(stops.stop_id, name="stop_id"),
    )
    return found[found.away_km <= radius_km + 2e-5]


def _timed_calls(cells: Cells, timetable: Timetable, stops: pd.DataFrame) -> pd.DataFrame:
    """The calls of each trip that passes one of these stops, in seconds from its departure.

    Between timed stops, the time is shared out by the straight distances from stop to stop.
    """
    with cells.db:
        cells.db.register("relief_stops", stops.reset_index()[["stop_id"]])
        cells.db.register("day_trips", pd.DataFrame({"trip_id": timetable.trips.gtfs_trip_id.unique()}))
        calls = cells.frame(_CALLS)
    arrival, departure = (
        cells.parse("stop_times", calls, column, parse_clock, required=False).astype(float)
        for column in ("arrival_time", "departure_time")
    )
    cells.faults.raise_any()
    arrives_s, leaves_s = arrival.fillna(departure), departure.fillna(arrival)
    lon, lat = timetable.stops.set_index("stop_id")[["lon", "lat"]].reindex(calls.stop_id).to_numpy(float).T
    # The metre keeps two stops at one point apart. Each trip's ends have times, so none borrows from the next.
    km = pd.Series(np.nan_to_num(great_circle_km(lon, lat, np.roll(lon, 1), np.roll(lat, 1))) + 0.001).cumsum()
    timed_km = km.where(arrives_s.notna())
    share = (km - timed_km.ffill()) / (timed_km.bfill() - timed_km.ffill())
    passes_s = leaves_s.ffill() + share * (arrives_s.bfill() - leaves_s.ffill())
    start_s = leaves_s.groupby(calls.trip_id).transform("first")
    arrives_s, leaves_s = arrives_s.fillna(passes_s), leaves_s.fillna(passes_s)
    return calls.assign(arrives_s=arrives_s - start_s, leaves_s=np.maximum(arrives_s, leaves_s) - start_s)
