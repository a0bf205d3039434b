"""The day's trips, from a feed or from a trips table."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.gtfs.day import feed_day
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.gtfs.frequencies import refuse_too_many
from evcsp_assets.notices import Notice
from evcsp_assets.routes import chosen_routes
from evcsp_assets.scenario import Scenario
from evcsp_assets.tables import Column, read_table
from evcsp_assets.text import folded
from evcsp_assets.trip_notices import block_notices, oddities, without_backwards_trips

TRIP_COLUMNS = (
    Column("trip_id", required=True, unique=True, aliases=("trip",)),
    Column("route_id", aliases=("route", "line")),
    Column("from", required=True, aliases=("from_location", "origin")),
    Column("start", "time", required=True, aliases=("start_time", "departure", "departure_time")),
    Column("to", required=True, aliases=("to_location", "destination")),
    Column("end", "time", required=True, aliases=("end_time", "arrival", "arrival_time")),
    Column("km", "number", required=True, least=0, most=3000, aliases=("distance_km", "length_km")),
    Column("load", "number", least=0, most=1000),
    Column("block_id", aliases=("block", "agency_block_id")),
)

_TRIP_TYPES = {
    **dict.fromkeys(["trip_id", "gtfs_trip_id", "route_id", "route_name", "from_stop", "to_stop"], "str"),
    **{"start_s": "int64", "end_s": "int64", "km": "float64", "agency_block_id": "str", "shape_id": "str"},
    "load": "float64",
}


@dataclass(frozen=True)
class Timetable:
    date: dt.date | None
    trips: pd.DataFrame
    """In order of departure. `from_stop` and `to_stop` are a feed's stop ids, or a trips table's places."""
    stops: pd.DataFrame
    """`stop_id, name, lon, lat, parent_station` of every stop or place, in use on the day or not."""
    notices: tuple[Notice, ...]

    @property
    def terminals(self) -> pd.DataFrame:
        """The stops where trips start or end, by `stop_id`, busiest first, with the number of `trip_ends`."""
        ends = pd.concat([self.trips.from_stop, self.trips.to_stop]).value_counts().rename("trip_ends")
        found = self.stops.join(ends, on="stop_id", how="inner")
        return found.sort_values(["trip_ends", "stop_id"], ascending=[False, True]).set_index("stop_id")


def day_timetable(scenario: Scenario, feed: Feed | None) -> Timetable:
    """`feed` is the scenario's, ingested; None if it has a trips table."""
    if feed is not None:
        return feed_timetable(feed, str(scenario.feed), scenario.date, scenario.routes, scenario.route_types)
    if scenario.trips is None:
        raise ValueError("the scenario's feed must be ingested first")
    notices: list[Notice] = []
    faults = Faults()
    table = read_table(scenario.trips, TRIP_COLUMNS, notices, faults, sheet="trips")
    _check_spellings(scenario.trips, table, faults)
    faults.raise_any()
    return _table_timetable(scenario.trips, table, scenario, notices)


def feed_timetable(
    feed: Feed, source: str, date: dt.date | None = None, routes: Sequence[str] = (), route_types: Sequence[int] = ()
) -> Timetable:
    """`source` names the feed in messages."""
    return _finished(source, *feed_day(feed, source, date, routes, route_types))


def _check_spellings(path: Path, table: pd.DataFrame, faults: Faults) -> None:
    """`Mill` and `MILL` may be one place or two, and either guess would change the plan."""
    usual: dict[str, str] = {}
    for name in pd.concat([table["from"], table["to"]]).value_counts().index:
        if (other := usual.setdefault(folded(name), name)) != name:
            cause = f"{name!r} differs from {other!r} only in case or spacing; spell one place alike, or two apart"
            for column in ("from", "to"):
                for row in table.row[table[column] == name]:
                    faults.add(path, row, column, cause)


def _table_timetable(path: Path, table: pd.DataFrame, scenario: Scenario, notices: list[Notice]) -> Timetable:
    names = {"from": "from_stop", "to": "to_stop", "start": "start_s", "end": "end_s", "block_id": "agency_block_id"}
    trips = table.rename(columns=names).fillna({"route_id": ""})
    trips = trips.assign(route_name=trips.route_id, gtfs_trip_id=None, shape_id=None)
    places = sorted({*trips.from_stop, *trips.to_stop})
    stops = pd.DataFrame({"stop_id": places, "name": places, "lon": np.nan, "lat": np.nan, "parent_station": None})
    trips = trips[trips.route_id.isin(chosen_routes(path, scenario.routes, trips))]
    refuse_too_many(path, len(trips))
    return _finished(str(path), scenario.date, without_backwards_trips(trips, notices), stops, notices)


def _finished(
    source: str, date: dt.date | None, trips: pd.DataFrame, stops: pd.DataFrame, notices: list[Notice]
) -> Timetable:
    if trips.empty:
        reasons = [notice.message for notice in notices if "left out" in notice.message]
        raise InputError(" ".join([f"{source}: there are no trips to plan{f' on {date}' if date else ''}.", *reasons]))
    # The id decides last, so that a day with the same trips under new ids gives the same instance.
    order = ["start_s", "end_s", "from_stop", "to_stop", "km", "route_id", "trip_id"]
    trips = trips[list(_TRIP_TYPES)].astype(_TRIP_TYPES).sort_values(order, ignore_index=True)
    return Timetable(date, trips, stops, (*notices, *oddities(trips), *block_notices(trips)))
