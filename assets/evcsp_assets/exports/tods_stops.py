"""From the plan's locations to GTFS stops. A location may hold several stops, and a depot usually holds none."""

from functools import cached_property

import numpy as np
import pandas as pd

from evcsp_assets.exports.feed_rows import Tables, column, leaving_s, new_ids
from evcsp_assets.geo import great_circle_km
from evcsp_assets.reports.view import PlanView

SECONDS_PER_KM = 180
"""Weighs distance against time when looking for the stop of a relief: the pace of a bus in town."""


class Stops:
    def __init__(self, plan: PlanView, feed: Tables, stop_times: pd.DataFrame) -> None:
        """`stop_times` are in order, under the plan's trip ids."""
        self.plan, self.feed, self.stop_times = plan, feed, stop_times
        by_trip = stop_times.groupby("trip_id")["stop_id"]
        self.first: dict[str, str] = by_trip.first().to_dict()
        self.last: dict[str, str] = by_trip.last().to_dict()
        self.added: list[dict[str, str]] = []
        self._taken = column(feed, "stops", "stop_id")
        self._depots = {task.depot for task in plan.tasks.values()}
        self._of_location: dict[str, str] = {}
        for trip in plan.trips.values():
            ends = {trip.from_location: self.first[trip.trip_id], trip.to_location: self.last[trip.trip_id]}
            self._of_location |= {place: stop for place, stop in ends.items() if place not in self._depots}

    def at(self, location_id: str) -> str:
        """One of the location's terminal stops. A depot, or a site with no such stop, is added as a stop."""
        if location_id not in self._of_location:
            place = self.plan.locations[location_id]
            [stop_id] = new_ids([location_id], self._taken)
            self._of_location[location_id] = stop_id
            self.added.append(
                {
                    "stop_id": stop_id,
                    "stop_name": self.plan.place(location_id),
                    "stop_lat": f"{place.lat:.6f}",
                    "stop_lon": f"{place.lon:.6f}",
                    "TODS_location_type": "garage" if location_id in self._depots else "operations site",
                }
            )
        return self._of_location[location_id]

    def inside(self, trip_id: str, location_id: str, time_s: int) -> str:
        """The stop of a trip at which a driver is relieved: the one planned with, or the nearest in place and time."""
        if planned := self._reliefs.get((trip_id, time_s)):
            return planned
        calls = self.stop_times.iloc[self._calls[trip_id]]
        place, points = self.plan.locations[location_id], self._points.reindex(calls["stop_id"])
        km = great_circle_km(points["stop_lon"].to_numpy(), points["stop_lat"].to_numpy(), place.lon, place.lat)
        off_s = (leaving_s(calls).reset_index(drop=True).interpolate() - time_s).abs().to_numpy()
        return calls["stop_id"].iloc[np.argmin(np.nan_to_num(km, nan=1.0) * SECONDS_PER_KM + off_s)]

    @cached_property
    def _reliefs(self) -> dict[tuple[str, int], str]:
        return {(relief.trip_id, relief.time_s): relief.stop_id for relief in self.plan.rows("trip_reliefs")}

    @cached_property
    def _calls(self) -> dict:
        return self.stop_times.groupby("trip_id").indices

    @cached_property
    def _points(self) -> pd.DataFrame:
        stops = self.feed["stops"].drop_duplicates("stop_id").set_index("stop_id")
        return stops[["stop_lon", "stop_lat"]].apply(pd.to_numeric, errors="coerce")
