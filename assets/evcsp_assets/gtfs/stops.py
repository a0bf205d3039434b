"""A feed's stops, and the points that each trip passes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from evcsp_assets.geo import Floats, great_circle_km, on_earth
from evcsp_assets.gtfs.cells import Cells, sql_number
from evcsp_assets.notices import Notice
from evcsp_assets.text import counted, some


class Stops:
    """A terminal with no believable place is a fault. Any other such stop is skipped when measuring, with a notice."""

    def __init__(self, cells: Cells) -> None:
        self._cells = cells
        rows = cells.frame(
            f"select stop_id, coalesce(stop_name, stop_id) as name, {sql_number('stop_lon')} as lon, "
            f"{sql_number('stop_lat')} as lat, parent_station, stop_lon, stop_lat, record from stops "
            "where stop_id is not null order by record"
        )
        rows.loc[~on_earth(rows.lon, rows.lat), ["lon", "lat"]] = np.nan
        self._repeats = rows[rows.duplicated("stop_id", keep=False)]
        self._rows = rows.drop_duplicates("stop_id").reset_index(drop=True)
        self._position = {stop: i for i, stop in enumerate(self._rows.stop_id)}
        # The last point stands for every stop that is not listed.
        self._points = np.vstack([self._rows[["lon", "lat"]].to_numpy(float), [np.nan, np.nan]])
        self._centre = self._rows[["lon", "lat"]].median().to_numpy(float)
        self._skipped: set[str] = set()
        self._terminals: set[str] = set()
        self._reported: set[str] = set()

    def points(self, stop_ids: Sequence[str], hours: float, end_records: tuple[int, int]) -> Floats:
        """Of a trip that takes these hours; `end_records` are its first and last in stop_times.txt."""
        points = self._points[[self._position.get(stop, -1) for stop in stop_ids]]
        placed = ~np.isnan(points[:, 0])
        away = np.zeros(len(points))
        if placed.any():
            anchor = points[np.nanargmin(great_circle_km(*points.T, *self._centre))]
            away = great_circle_km(*points.T, *anchor)
            placed &= away <= 100 + 150 * hours
        for end, record in zip((0, -1), end_records, strict=True):
            self._terminals.add(stop_ids[end])
            if not placed[end]:
                self._report(stop_ids[end], record, away[end])
        self._skipped.update(str(stop_ids[i]) for i in np.flatnonzero(~placed).tolist())
        return points[placed]

    def _report(self, stop_id: str, call_record: int, away_km: float) -> None:
        if stop_id in self._reported:
            return
        self._reported.add(stop_id)
        if stop_id not in self._position:
            cause = "it is empty" if pd.isna(stop_id) else f"the terminal {stop_id!r} is not in stops.txt"
            self._cells.fault("stop_times", call_record, "stop_id", cause)
            return
        stop = self._rows.iloc[self._position[stop_id]].fillna("blank")
        why = f"{away_km:,.0f} km from the rest of its trip" if away_km > 0 else "which is no real place"
        cause = f"the terminal {stop_id!r} ({stop['name']!r}) is at latitude {stop.stop_lat}, longitude {stop.stop_lon}"
        self._cells.fault("stops", stop.record, "stop_lat", f"{cause}, {why}")

    def finish(self, notices: list[Notice]) -> pd.DataFrame:
        """The table of stops, once every trip has asked for its points."""
        repeats = self._repeats[self._repeats.stop_id.isin(self._terminals)]
        self._cells.one_row_each("stops", repeats[["stop_id", "lon", "lat", "record"]], "stop_id")
        if skipped := sorted(self._skipped):
            message = (
                f"Trips are measured without {counted(len(skipped), 'stop')} that stops.txt lacks or puts in an "
                f"impossible place: {some(skipped)}."
            )
            notices.append(Notice("warning", "stops_unplaced", ", ".join(skipped), message))
        return self._rows[["stop_id", "name", "lon", "lat", "parent_station"]]
