"""A feed may have a bus stand at a trip's first stop before it leaves, or at its last stop after it arrives.

Plans go by departure and arrival alone, so such a stand can overlap other work of the block, which GTFS forbids.
"""

from collections.abc import Container
from itertools import pairwise

import pandas as pd

from evcsp_assets.exports.feed_rows import TIME_COLUMNS, gtfs_time, seconds
from evcsp_assets.reports.view import PlanView

KEY = ["trip_id", "stop_sequence"]


def shortened_stands(plan: PlanView, stop_times: pd.DataFrame, kinds: Container[str]) -> pd.DataFrame:
    """New times, with no stand, for the calls that overlap a neighbouring event of these kinds.

    `stop_times` are in order, under the plan's trip ids.
    """
    calls = stop_times.reindex(columns=[*KEY, *TIME_COLUMNS])
    first, last = (calls.drop_duplicates("trip_id", keep=keep).set_index("trip_id") for keep in ("first", "last"))
    comes = seconds(first["arrival_time"]).dropna().to_dict()
    goes = seconds(last["departure_time"]).dropna().to_dict()
    changes = []
    for events in plan.task_events.values():
        for before, after in pairwise(event for event in events if event.kind in kinds):
            free_s, wanted_s = goes.get(before.trip_id, before.end_s), comes.get(after.trip_id, after.start_s)
            if free_s > wanted_s and free_s > before.end_s:
                changes.append((before.trip_id, last.at[before.trip_id, "stop_sequence"], before.end_s))
            if free_s > wanted_s and wanted_s < after.start_s:
                changes.append((after.trip_id, first.at[after.trip_id, "stop_sequence"], after.start_s))
    rows = [(trip_id, sequence, gtfs_time(time_s), gtfs_time(time_s)) for trip_id, sequence, time_s in changes]
    return pd.DataFrame(rows, columns=[*KEY, *TIME_COLUMNS], dtype="str")


def with_times(stop_times: pd.DataFrame, changes: pd.DataFrame) -> pd.DataFrame:
    if changes.empty:
        return stop_times
    new = stop_times[KEY].merge(changes.drop_duplicates(KEY), how="left", on=KEY).set_index(stop_times.index)
    return stop_times.assign(**{name: new[name].fillna(stop_times[name]) for name in TIME_COLUMNS})
