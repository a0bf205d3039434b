"""The feed with the plan's blocks on the planned day, and every other day as it was.

A `block_id` holds on all the days of its trip. So a trip that also runs on other days keeps its row for those, and gets
a copy for the planned day. A departure from frequencies.txt becomes a trip of its own.
"""

from datetime import date, timedelta

import pandas as pd

from evcsp_assets.exports.feed_rows import (
    Tables,
    block_ids,
    column,
    day_trips,
    gtfs_date,
    new_ids,
    service_ids,
    stop_times_of,
)
from evcsp_assets.exports.stands import shortened_stands, with_times
from evcsp_assets.reports.view import PlanView, rows
from evcsp_assets.text import parse_date

ADDED, REMOVED, STAY_SEATED = "1", "2", "4"
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def feed_with_blocks(plan: PlanView, feed: Tables, day: date) -> Tables:
    trips = day_trips(plan, feed, block_ids(plan, feed, day))
    source_rows = feed["trips"].drop_duplicates("trip_id").set_index("trip_id", drop=False)
    trips["service_id"] = trips["source"].map(source_rows["service_id"])
    recurring = _on_other_days(feed, day) & set(trips["service_id"])
    trips["recurs"] = trips["service_id"].isin(recurring)
    replaced = trips["recurs"] | trips["departure"] | trips["cancelled"]
    copies, kept = trips[replaced & ~trips["cancelled"]].copy(), trips[~replaced]
    wanted = copies["trip_id"].where(copies["departure"], copies["trip_id"] + f"@{gtfs_date(day)}")
    copies["new_id"] = pd.Series(new_ids(wanted, column(feed, "trips", "trip_id")), copies.index, "str")
    spent = set(trips.loc[replaced & ~trips["recurs"], "source"])

    out = dict(feed)
    out["trips"] = _with_blocks(feed["trips"], kept)
    late = kept.assign(new_id=kept["source"]).query("late")
    out["stop_times"] = with_times(feed["stop_times"], stop_times_of(late, feed)) if len(late) else feed["stop_times"]
    taken = service_ids(feed)
    _free_the_day(out, recurring, set(trips["source"]), day, taken)
    if len(copies):
        [service_id] = new_ids([f"evcsp-{gtfs_date(day)}"], taken)
        added = source_rows.loc[copies["source"]].set_index(copies.index)
        added = added.assign(trip_id=copies["new_id"], service_id=service_id, block_id=copies["block_id"])
        _append(out, "calendar_dates", _exceptions([service_id], day, ADDED))
        _append(out, "trips", added)
        _append(out, "stop_times", stop_times_of(copies, feed))
        _copy_references(out, copies)
    exported_id = dict(
        zip(trips["trip_id"], copies["new_id"].reindex(trips.index).fillna(trips["source"]), strict=True)
    )
    stands = shortened_stands(plan, stop_times_of(trips.assign(new_id=trips["trip_id"]), feed), {"trip"})
    out["stop_times"] = with_times(out["stop_times"], stands.assign(trip_id=stands["trip_id"].map(exported_id)))
    _drop_trips(out, spent)
    _drop_broken_through_rides(out, {*copies["new_id"], *kept["source"]})
    return out


def _with_blocks(feed_trips: pd.DataFrame, trips: pd.DataFrame) -> pd.DataFrame:
    old = feed_trips.reindex(columns=["block_id"])["block_id"].astype("str")
    new = feed_trips["trip_id"].map(trips.set_index("source")["block_id"]).astype("str")
    return feed_trips.assign(block_id=new.where(feed_trips["trip_id"].isin(trips["source"]), old))


def _on_other_days(feed: Tables, day: date) -> set[str]:
    """The services that run on any other day."""
    exceptions = _dated(feed)
    services = {row.service_id for row in exceptions if row.exception_type == ADDED and row.day != day}
    removed = {(row.service_id, row.day) for row in exceptions if row.exception_type == REMOVED}
    for row in rows(feed.get("calendar", pd.DataFrame())):
        first, last = _date(row.start_date), _date(row.end_date)
        weekdays = {number for number, name in enumerate(WEEKDAYS) if getattr(row, name, None) == "1"}
        if first and last and weekdays:
            days = (first + timedelta(offset) for offset in range((last - first).days + 1))
            if any(d != day and d.weekday() in weekdays and (row.service_id, d) not in removed for d in days):
                services.add(row.service_id)
    return services


def _dated(feed: Tables) -> list:
    dates = feed.get("calendar_dates")
    return [] if dates is None or dates.empty else rows(dates.assign(day=dates["date"].map(_date)))


def _date(text: object) -> date | None:
    try:
        return parse_date(str(text))
    except ValueError:
        return None


def _free_the_day(out: Tables, services: set[str], planned: set[str], day: date, taken: set[str]) -> None:
    """Takes the day out of these services. Their unplanned trips, such as trams, move to a twin that keeps it."""
    trips = out["trips"]
    unplanned = trips["service_id"].isin(services) & ~trips["trip_id"].isin(planned)
    mixed = sorted(set(trips.loc[unplanned, "service_id"]))
    twins = dict(zip(mixed, new_ids((f"{service}-unplanned" for service in mixed), taken), strict=True))
    out["trips"] = trips.assign(service_id=trips["service_id"].mask(unplanned, trips["service_id"].map(twins)))
    for name in ("calendar", "calendar_dates"):
        if twins and column(out, name, "service_id"):
            copied = out[name][out[name]["service_id"].isin(twins)]
            _append(out, name, copied.assign(service_id=copied["service_id"].map(twins)))
    if column(out, "calendar_dates", "service_id"):
        dates = out["calendar_dates"]
        out["calendar_dates"] = dates[~(dates["service_id"].isin(services) & (dates["date"].map(_date) == day))]
    _append(out, "calendar_dates", _exceptions(sorted(services & column(out, "calendar", "service_id")), day, REMOVED))


def _exceptions(services: list[str], day: date, kind: str) -> pd.DataFrame:
    return pd.DataFrame({"service_id": services, "date": gtfs_date(day), "exception_type": kind})


def _append(out: Tables, name: str, added: pd.DataFrame) -> None:
    if len(added):
        out[name] = pd.concat([out[name], added], ignore_index=True) if name in out else added


def _references(out: Tables) -> list[tuple[str, str]]:
    """The columns, beyond stop_times.txt and frequencies.txt, in which standard GTFS names a trip."""
    known = [("transfers", "from_trip_id"), ("transfers", "to_trip_id"), ("attributions", "trip_id")]
    return [(table, name) for table, name in [*known, ("translations", "record_id")] if column(out, table, name)]


def _naming(out: Tables, table: str, name: str, trip_ids: set[str]) -> pd.Series:
    named = out[table][name].isin(trip_ids)
    return named & out[table]["table_name"].isin(["trips", "stop_times"]) if table == "translations" else named


def _copy_references(out: Tables, copies: pd.DataFrame) -> None:
    """Transfers, credits and translations of a trip hold for its copy too."""
    renamed = copies.groupby("source")["new_id"].agg(list)
    for table, name in _references(out):
        copied = out[table][_naming(out, table, name, set(renamed.index))]
        copied = copied.assign(**{name: copied[name].map(renamed)}).explode(name)
        _append(out, table, copied.drop(columns="attribution_id", errors="ignore"))


def _drop_trips(out: Tables, trip_ids: set[str]) -> None:
    own = [(table, "trip_id") for table in ("trips", "stop_times", "frequencies") if column(out, table, "trip_id")]
    for table, name in [*own, *_references(out)] if trip_ids else []:
        out[table] = out[table][~_naming(out, table, name, trip_ids)]


def _drop_broken_through_rides(out: Tables, planned: set[str]) -> None:
    """Riders cannot stay seated between two trips that the plan gives to different buses."""
    if not all(column(out, "transfers", name) for name in ("from_trip_id", "to_trip_id", "transfer_type")):
        return
    transfers, block = out["transfers"], out["trips"].drop_duplicates("trip_id").set_index("trip_id")["block_id"]
    first, second = transfers["from_trip_id"], transfers["to_trip_id"]
    parted = (first.isin(planned) | second.isin(planned)) & (first.map(block) != second.map(block))
    out["transfers"] = transfers[~(parted & (transfers["transfer_type"] == STAY_SEATED))]
