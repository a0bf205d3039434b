"""Reading and making the GTFS rows that both the GTFS and the TODS export need. Every cell is text."""

import io
import zipfile
from collections.abc import Container, Iterable, Mapping
from datetime import date
from pathlib import Path

import pandas as pd

from evcsp_assets.reports.view import PlanView
from evcsp_assets.text import parse_clock
from evcsp_assets.warehouse.disk import write_atomically

Tables = dict[str, pd.DataFrame]
TIME_COLUMNS = ("arrival_time", "departure_time")
TIMING = ("source", "new_id", "start_s", "end_s", "departure", "late", "leaves_late_s", "arrives_late_s")


def gtfs_time(time_s: int) -> str:
    return f"{time_s // 3600:02}:{time_s // 60 % 60:02}:{time_s % 60:02}"


def gtfs_date(day: date) -> str:
    return day.strftime("%Y%m%d")


def column(tables: Mapping[str, pd.DataFrame], table: str, name: str) -> set[str]:
    """The values of a column that the feed may lack."""
    return set(tables[table][name].dropna()) if table in tables and name in tables[table] else set()


def service_ids(feed: Tables) -> set[str]:
    return set().union(*(column(feed, table, "service_id") for table in ("calendar", "calendar_dates", "trips")))


def unused(wanted: str, taken: Container[str]) -> str:
    """An id that the feed does not have yet."""
    candidate, number = wanted, 1
    while candidate in taken:
        number += 1
        candidate = f"{wanted}~{number}"
    return candidate


def new_ids(wanted: Iterable[str], taken: set[str]) -> list[str]:
    """Adds each to `taken`."""
    made = []
    for each in wanted:
        made.append(unused(each, taken))
        taken.add(made[-1])
    return made


def block_ids(plan: PlanView, feed: Tables, day: date) -> dict[str, str]:
    """Each task's block: the task's own id, unless the feed has a block of that name. Then all carry the date."""
    taken = column(feed, "trips", "block_id")
    suffix = f"@{gtfs_date(day)}" if taken & plan.tasks.keys() else ""
    return dict(zip(plan.tasks, new_ids((task_id + suffix for task_id in plan.tasks), taken), strict=True))


def day_trips(plan: PlanView, feed: Tables, blocks: Mapping[str, str]) -> pd.DataFrame:
    """The plan's trips, each with its `source` in the feed, its `block_id`, and whether it is a `departure` of a
    trip in frequencies.txt. A re-plan may have `cancelled` it, or expect it to be `late`."""
    served = plan.tables["task_events"].query("kind == 'trip'").set_index("trip_id")
    trips = plan.tables["trips"][["trip_id", "gtfs_trip_id", "start_s", "end_s"]].rename(
        columns={"gtfs_trip_id": "source"}
    )
    leaves_late_s, arrives_late_s = (
        (trips["trip_id"].map(served[name]) - trips[name]).astype(float).fillna(0) for name in ("start_s", "end_s")
    )
    return trips.assign(
        leaves_late_s=leaves_late_s,
        arrives_late_s=arrives_late_s,
        late=(leaves_late_s != 0) | (arrives_late_s != 0),
        cancelled=trips["trip_id"].isin([each.subject for each in plan.rows("replan_events") if each.kind == "cancel"]),
        block_id=trips["trip_id"].map(served["task_id"]).map(blocks).astype("str"),
        departure=trips["source"].isin(column(feed, "frequencies", "trip_id")),
    )


def stop_times_of(trips: pd.DataFrame, feed: Tables) -> pd.DataFrame:
    """The stop times of each trip's source, in order, under its `new_id`. A departure's are moved to its start.

    A late trip has the times expected of it, with its extra running time spread evenly.
    """
    template = feed["stop_times"]
    template = template[template["trip_id"].isin(trips["source"])].rename(columns={"trip_id": "source"})
    template = template.iloc[pd.to_numeric(template["stop_sequence"], errors="coerce").argsort(kind="stable")]
    times = trips[list(TIMING)].merge(template, on="source")
    names = [name for name in TIME_COLUMNS if name in times]
    if len(moved := times[times["departure"] | times["late"]]):
        shift = moved["start_s"] - leaving_s(moved).groupby(moved["new_id"]).transform("first")
        for name in names:
            # A first arrival may precede its departure, and so midnight.
            timetabled = seconds(moved[name]) + shift
            shifted = (timetabled + _late_s(moved, timetabled)).clip(lower=0).dropna().round().astype(int)
            times.loc[shifted.index, name] = shifted.map({each: gtfs_time(each) for each in shifted.unique()})
    return times.assign(trip_id=times["new_id"])[feed["stop_times"].columns]


def _late_s(calls: pd.DataFrame, times: pd.Series) -> pd.Series:
    driven = ((times - calls["start_s"]) / (calls["end_s"] - calls["start_s"]).clip(lower=1)).clip(0, 1)
    return calls["leaves_late_s"] + driven * (calls["arrives_late_s"] - calls["leaves_late_s"])


def leaving_s(stop_times: pd.DataFrame) -> pd.Series:
    """When the bus leaves each stop; NaN between timepoints."""
    arrival, departure = (seconds(stop_times.reindex(columns=[name])[name]) for name in TIME_COLUMNS)
    return departure.fillna(arrival)


def seconds(times: pd.Series) -> pd.Series:
    known = {}
    for text in times.dropna().unique():
        try:
            known[text] = parse_clock(text)
        except ValueError:
            continue
    return times.map(known).astype(float)


def csv_bytes(table: pd.DataFrame) -> bytes:
    return table.to_csv(index=False, lineterminator="\r\n").encode()


def write_zip(tables: Tables, out: Path) -> None:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, table in sorted(tables.items()):
            # With no date of writing, the same version always gives the same bytes.
            member = zipfile.ZipInfo(f"{name}.txt")
            member.external_attr = 0o644 << 16
            archive.writestr(member, csv_bytes(table), zipfile.ZIP_DEFLATED)
    write_atomically(out, content.getvalue())
