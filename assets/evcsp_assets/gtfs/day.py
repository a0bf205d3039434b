"""The bus trips that a feed runs on one day."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.calendar import Calendar, busiest_weekday
from evcsp_assets.gtfs.cells import Cells, parse_whole, sql_number
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.gtfs.frequencies import expand_frequencies, read_frequencies, refuse_too_many
from evcsp_assets.gtfs.lengths import Pattern, measure, read_shapes
from evcsp_assets.gtfs.spec import BUS_ROUTE_TYPES
from evcsp_assets.gtfs.stops import Stops
from evcsp_assets.notices import Notice
from evcsp_assets.routes import chosen_routes
from evcsp_assets.text import counted, parse_clock, some
from evcsp_assets.trip_notices import trips_notice, without_backwards_trips

_PICKS_UP = f"coalesce({sql_number('pickup_type')}, 0) <> 1"
_USABLE_TRIPS = f"""
    select trip_id from stop_times group by trip_id
    having count(coalesce(departure_time, arrival_time)) >= 2 and bool_or({_PICKS_UP})
"""
_DAY_CALLS = f"""
    create temp view day_calls as
    select *, {sql_number("stop_sequence")} as position from stop_times semi join day_trips using (trip_id)
"""
# Ordered aggregates sort each trip apart, and are several times slower than a sort of each finished list.
_TRIP_ENDS = f"""
    with listed as (
        select trip_id, bool_or({_PICKS_UP}) as picks_up, list_sort(list((position, record, stop_id))) as calls
        from day_calls group by trip_id
    )
    select
        listed.trip_id, picks_up, len(calls) as calls, list_transform(calls, lambda c: c[3]) as stop_ids,
        head.record as first_record, tail.record as last_record,
        head.departure_time as first_departure_time, head.arrival_time as first_arrival_time,
        tail.departure_time as last_departure_time, tail.arrival_time as last_arrival_time,
        {sql_number("tail.shape_dist_traveled")} - coalesce({sql_number("head.shape_dist_traveled")}, 0) as stated
    from listed
    join (select * from stop_times) as head on head.record = calls[1][2]
    join (select * from stop_times) as tail on tail.record = calls[-1][2]
"""


def feed_day(
    feed: Feed, source: str, date: dt.date | None, routes: Sequence[str], route_types: Sequence[int]
) -> tuple[dt.date, pd.DataFrame, pd.DataFrame, list[Notice]]:
    """The date, its trips, all stops, and the notices. `source` names the feed in messages."""
    cells, notices = Cells(feed, source), list(feed.notices)
    with cells.db, cells.faults.gathering():
        calendar = Calendar(cells)
        trips = _bus_trips(cells, routes, route_types, notices)
        periods = read_frequencies(cells, trips.trip_id)
        trips["departures"] = trips.trip_id.map(periods.groupby("trip_id").departures.sum()).fillna(1)
        what = "left out for a service_id that no calendar lists"
        notices += trips_notice(
            "warning", "service_unknown", trips.trip_id[~trips.service_id.isin(calendar.service_ids)], what
        )
        date = _choose_date(cells, calendar, trips, date, notices)
        trips = trips[trips.service_id.isin(calendar.services_on(date))]
        refuse_too_many(source, int(trips.departures.sum()))
        trips = _timed(cells, trips, notices)
        stops = Stops(cells)
        trips = _measured(cells, trips, stops, notices)
        stop_table = stops.finish(notices)
    cells.faults.raise_any()
    trips = trips.assign(gtfs_trip_id=trips.trip_id, load=np.nan).rename(columns={"block_id": "agency_block_id"})
    trips = expand_frequencies(trips, periods, notices)
    if len(clashes := trips.trip_id[trips.trip_id.duplicated()]):
        raise InputError(f"{source}, trips.txt: {some(clashes)} also names a departure from frequencies.txt; rename it")
    return date, trips, stop_table, notices


def _bus_trips(cells: Cells, wanted: Sequence[str], more_types: Sequence[int], notices: list[Notice]) -> pd.DataFrame:
    routes = cells.frame(
        "select route_id, coalesce(route_short_name, route_long_name, route_id) as route_name, route_type, record "
        "from routes order by record"
    )
    routes["route_type"] = cells.parse("routes", routes, "route_type", parse_whole)
    routes = routes.loc[cells.one_row_each("routes", routes.drop(columns="route_name"), "route_id").index]
    listed = cells.frame("from trips order by record")
    trips = cells.one_row_each("trips", listed, "trip_id")
    repeated = listed.trip_id[listed.duplicated(["trip_id"])].dropna().unique()
    notices += trips_notice("warning", "trip_repeated", repeated, "listed twice in trips.txt", "Each is planned once.")
    what = "left out for a route_id that routes.txt lacks"
    notices += trips_notice("warning", "route_unknown", trips.trip_id[~trips.route_id.isin(routes.route_id)], what)

    is_bus = routes.route_type.isin([*BUS_ROUTE_TYPES, *more_types])
    for name in wanted:
        if not routes.route_id[is_bus].isin(chosen_routes(cells.source, [name], routes)).any():
            cells.faults.add_text(f"{cells.source}: route {name!r} is no bus route; add its type to `route_types`")
    others = routes[~is_bus].dropna(subset=["route_type"])
    types = some(sorted({int(kind) for kind in others.route_type}), 20)
    if len(others) and not is_bus.any():
        raise InputError(
            f"{cells.source}: it has no bus routes, only route types {types}; list those to plan in `route_types`"
        )
    if len(others) and not wanted:
        message = f"Left out as not buses: {counted(len(others), 'route')} of type {types}. `route_types` adds types."
        notices.append(Notice("info", "routes_not_buses", ", ".join(others.route_id), message))
    buses = routes[is_bus & routes.route_id.isin(chosen_routes(cells.source, wanted, routes))]
    return trips.merge(buses[["route_id", "route_name"]], on="route_id")


def _choose_date(
    cells: Cells, calendar: Calendar, trips: pd.DataFrame, date: dt.date | None, notices: list[Notice]
) -> dt.date:
    # As objects, since `isin` on Arrow text converts the values one at a time.
    usable = trips[trips.trip_id.astype(object).isin(cells.frame(_USABLE_TRIPS).trip_id)]
    counts = calendar.trips_by_date(usable.groupby("service_id").departures.sum())
    if counts.empty:
        raise InputError(
            f"{cells.source}: no bus trip runs on any date: of {counted(len(trips), 'trip')} on bus routes, "
            f"{len(usable):,} have two timed stops and pick up passengers, and the calendars give none of those a date",
            *(f"{cells.source}: {notice.message}" for notice in notices if "left out" in notice.message),
        )
    busiest = busiest_weekday(counts)
    if date is None:
        return busiest
    first, last = (dt.date.fromordinal(int(day)) for day in counts.index[[0, -1]])
    hint = f"the busiest weekday is {busiest}, with {counted(counts[busiest.toordinal()], 'trip')}"
    if date.toordinal() not in counts.index:
        raise InputError(f"{cells.source}: no bus trips run on {date}. The feed covers {first} to {last}; {hint}")
    if date.weekday() < 5 and (count := counts[date.toordinal()]) < 0.6 * counts[busiest.toordinal()]:
        message = f"{date} has only {counted(count, 'trip')}, so it is a holiday or the feed covers it in part; {hint}."
        notices.append(Notice("warning", "date_partly_served", str(date), message))
    return date


def _timed(cells: Cells, trips: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    """Adds each trip's stops and times, and leaves out those that cannot be planned."""
    cells.db.register("day_trips", trips[["trip_id"]])
    cells.db.execute(_DAY_CALLS)
    unnumbered = cells.frame("select stop_sequence, record from day_calls where position is null order by record")
    cells.parse("stop_times", unnumbered, "stop_sequence", parse_whole)
    trips = trips.merge(cells.frame(_TRIP_ENDS), on="trip_id", how="left")
    for column, end, times in (
        ("start_s", "first", ("departure", "arrival")),
        ("end_s", "last", ("arrival", "departure")),
    ):
        trips[column] = np.nan
        for time in (f"{name}_time" for name in times):
            rows = pd.DataFrame({time: trips[f"{end}_{time}"], "record": trips[f"{end}_record"]})
            parsed = cells.parse("stop_times", rows[trips[column].isna()], time, parse_clock, required=False)
            trips[column] = trips[column].fillna(parsed.astype(float))
    for code, unfit, what in (
        ("trip_too_few_stops", ~(trips.calls >= 2), "left out for having under two stop times"),
        ("trip_no_pickup", trips.picks_up.eq(False), "left out for picking up nowhere, as empty runs do"),
        ("trip_no_times", trips.start_s.isna() | trips.end_s.isna(), "left out for having no first or last time"),
    ):
        notices += trips_notice("warning", code, trips.trip_id[unfit.loc[trips.index]], what)
        trips = trips[~unfit.loc[trips.index]]
    return without_backwards_trips(trips.astype({"start_s": int, "end_s": int}), notices)


def _measured(cells: Cells, trips: pd.DataFrame, stops: Stops, notices: list[Notice]) -> pd.DataFrame:
    """Adds each trip's terminals and km."""
    numbers: dict[tuple[object, ...], int] = {}
    keys = zip(map(tuple, trips.stop_ids), trips.shape_id.fillna(""), trips.stated.fillna(0), strict=True)
    pattern = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=int)
    slowest = trips.assign(pattern=pattern, hours=(trips.end_s - trips.start_s) / 3600).sort_values(
        ["pattern", "hours"]
    )
    patterns = [
        Pattern(stops.points(t.stop_ids, t.hours, (t.first_record, t.last_record)), t.shape_id, t.stated)
        for t in slowest.drop_duplicates("pattern", keep="last").itertuples()
    ]
    if not patterns or min(len(p.points) for p in patterns) < 2:
        return trips.assign(from_stop="", to_stop="", km=0.0)  # no trips are left, or a terminal has a fault
    km, source = (values[pattern] for values in measure(patterns, read_shapes(cells, trips.shape_id)))
    what, advice = "with no usable shape or distances", "Their length is estimated from their stops."
    notices += trips_notice("warning", "length_estimated", trips.trip_id[source == "estimate"], what, advice)
    what, advice = "with a shape that is missing or misses their stops", "Their length is from shape_dist_traveled."
    unshaped = (source == "distances") & trips.shape_id.notna()
    notices += trips_notice("info", "length_from_distances", trips.trip_id[unshaped], what, advice)
    return trips.assign(from_stop=[s[0] for s in trips.stop_ids], to_stop=[s[-1] for s in trips.stop_ids], km=km)
