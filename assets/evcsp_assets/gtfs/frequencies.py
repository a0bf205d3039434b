"""Turns the trips that frequencies.txt repeats into one trip a departure."""

import gtfs_kit
import numpy as np
import pandas as pd

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.cells import Cells, parse_whole
from evcsp_assets.notices import Notice
from evcsp_assets.text import format_clock, parse_clock
from evcsp_assets.trip_notices import trips_notice


def _headway(text: str) -> int:
    if (seconds := parse_whole(text)) == 0:
        raise ValueError("a headway must be more than 0 seconds")
    return seconds


def read_frequencies(cells: Cells, trip_ids: pd.Series) -> pd.DataFrame:
    """The periods of these trips, in seconds, each with its number of `departures`."""
    periods = cells.frame("from frequencies")
    periods = periods[periods.trip_id.astype(object).isin(trip_ids)]
    for column, parser in (("start_time", parse_clock), ("end_time", parse_clock), ("headway_secs", _headway)):
        periods[column] = cells.parse("frequencies", periods, column, parser)
    periods = periods.dropna().astype({"start_time": int, "end_time": int, "headway_secs": int})
    spans = (periods.end_time - periods.start_time).clip(lower=0)
    return periods.assign(departures=np.ceil(spans / periods.headway_secs).astype(int))


def refuse_too_many(source: object, trips: int) -> None:
    if trips > limits.DAY_TRIPS:
        raise InputError(
            f"{source}: the day has {trips:,} trips, over the limit of {limits.DAY_TRIPS:,}; choose some with `routes`"
        )


def expand_frequencies(trips: pd.DataFrame, periods: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    """A departure is named `ID@HH:MM:SS`, and takes as long as its template."""
    periods = periods[periods.trip_id.isin(trips.trip_id)]
    is_template = trips.trip_id.isin(periods.trip_id)
    notices += trips_notice(
        "warning",
        "frequency_empty",
        periods.trip_id[periods.departures == 0].unique(),
        "with a period in frequencies.txt that does not end after it starts, and so gives no departures",
        "Write times after midnight as 24:30:00.",
    )
    periods = periods[periods.departures > 0]
    if periods.empty:
        return trips[~is_template]
    # One call at 00:00 for each template makes gtfs-kit's shifted times the departures themselves.
    templates = pd.DataFrame({"trip_id": periods.trip_id.unique()})
    calls = templates.assign(gtfs_trip_id=templates.trip_id, arrival_time="00:00:00", departure_time="00:00:00")
    clocked = periods.assign(
        start_time=periods.start_time.map(format_clock), end_time=periods.end_time.map(format_clock)
    )
    expanded = gtfs_kit.Feed("km", trips=templates, stop_times=calls, frequencies=clocked).expand_frequencies()
    departures = expanded.stop_times[["gtfs_trip_id", "departure_time"]]
    notices += trips_notice(
        "warning",
        "frequency_overlap",
        departures.gtfs_trip_id[departures.duplicated()].unique(),
        "with periods in frequencies.txt that give the same departure twice",
        "Each departure is planned once.",
    )
    runs = departures.drop_duplicates().merge(trips, on="gtfs_trip_id")
    starts = runs.departure_time.map({text: parse_clock(text) for text in runs.departure_time.unique()})
    runs = runs.assign(
        trip_id=runs.gtfs_trip_id + "@" + runs.departure_time, start_s=starts, end_s=starts + runs.end_s - runs.start_s
    )
    return pd.concat([trips[~is_template], runs[trips.columns]], ignore_index=True)
