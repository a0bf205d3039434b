"""What a planner should know about the day's trips, whether they come from a feed or a table."""

from collections.abc import Iterable
from typing import Literal

import pandas as pd

from evcsp_assets.notices import Notice
from evcsp_assets.text import counted, format_clock, some

FASTEST_KMH = 130


def trips_notice(
    severity: Literal["info", "warning"], code: str, trip_ids: Iterable[str], what: str, advice: str = ""
) -> list[Notice]:
    """One notice for all trips of a kind, or none. Its subject lists every one of them."""
    names = list(trip_ids)
    message = f"{counted(len(names), 'trip')} {what}: {some(names)}. {advice}".strip()
    return [Notice(severity, code, ", ".join(names), message)] if names else []


def without_backwards_trips(trips: pd.DataFrame, notices: list[Notice]) -> pd.DataFrame:
    backwards = trips.end_s < trips.start_s
    overnight = backwards & (trips.start_s - trips.end_s > 12 * 3600)
    for chosen, advice in (
        (overnight, "The likely cause is a time past midnight: write 00:10:00 as 24:10:00."),
        (backwards & ~overnight, "The likely cause is a mistyped time, or stops in the wrong order."),
    ):
        what = "left out for ending before the start"
        notices += trips_notice("warning", "trip_ends_before_start", trips.trip_id[chosen], what, advice)
    return trips[~backwards]


def oddities(trips: pd.DataFrame) -> list[Notice]:
    """Trips that are planned as they are, but may be mistakes."""
    hours = (trips.end_s - trips.start_s) / 3600
    twins = trips.duplicated(["from_stop", "to_stop", "start_s", "end_s", "km"], keep=False)
    # Times are often rounded to the minute.
    fast = (hours > 0) & (trips.km > FASTEST_KMH * (hours + 1 / 60))
    kinds = (
        ("trips_duplicate", twins, "with the same stops and times as another"),
        ("trip_takes_no_time", hours == 0, "timetabled to take no time"),
        ("trip_too_fast", fast, f"timetabled at over {FASTEST_KMH} km/h"),
    )
    return [
        notice
        for code, chosen, what in kinds
        for notice in trips_notice("warning", code, trips.trip_id[chosen], what, "All are planned as they are.")
    ]


def block_connections(trips: pd.DataFrame) -> pd.DataFrame:
    """Each trip that follows another in an agency's block: its columns, and the earlier trip's with `_before`."""
    blocked = trips.dropna(subset=["agency_block_id"]).sort_values(["agency_block_id", "start_s", "end_s"])
    before = blocked.groupby("agency_block_id").shift()
    return blocked.join(before.add_suffix("_before"))[before.trip_id.notna()]


def block_notices(trips: pd.DataFrame) -> list[Notice]:
    notices = []
    blocked = int(trips.agency_block_id.notna().sum())
    if 0 < blocked < len(trips):
        message = (
            f"Only {blocked:,} of {len(trips):,} trips have a block_id. All are planned, "
            "but any comparison with the agency's blocks is partial."
        )
        notices.append(Notice("info", "blocks_partial", "block_id", message))
    joins = block_connections(trips)
    clashes = joins[joins.start_s < joins.end_s_before].drop_duplicates("agency_block_id")
    if len(clashes):
        first = clashes.iloc[0]
        message = (
            f"One bus cannot drive {counted(len(clashes), 'block')} of the agency's, as trips overlap: "
            f"{some(clashes.agency_block_id)}. In block {first.agency_block_id}, trip {first.trip_id} leaves at "
            f"{format_clock(first.start_s)} and trip {first.trip_id_before} ends at {format_clock(first.end_s_before)}."
        )
        notices.append(Notice("warning", "block_overlap", ", ".join(clashes.agency_block_id), message))
    return notices
