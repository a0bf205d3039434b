"""Which services run on a date, and which date to plan when none is given."""

import datetime as dt

import gtfs_kit
import numpy as np
import pandas as pd

from evcsp_assets.gtfs.cells import Cells, parse_whole
from evcsp_assets.gtfs.spec import WEEKDAYS
from evcsp_assets.text import parse_date, parse_flag


def _day_number(text: str) -> int:
    return parse_date(text).toordinal()


def _exception_type(text: str) -> int:
    if (kind := parse_whole(text)) not in (1, 2):
        raise ValueError(f"{text!r} is neither 1 (added) nor 2 (removed)")
    return kind


def _gtfs_date(day: int) -> str:
    return dt.date.fromordinal(day).isoformat().replace("-", "")


class Calendar:
    """Dates are held as ordinals. Faulty rows are reported to `cells` and left out."""

    def __init__(self, cells: Cells) -> None:
        weekly, dated = cells.frame("from calendar"), cells.frame("from calendar_dates")
        for day in WEEKDAYS:
            weekly[day] = cells.parse("calendar", weekly, day, parse_flag, required=False).eq(True)
        for edge in ("start_date", "end_date"):
            weekly[edge] = cells.parse("calendar", weekly, edge, _day_number)
        dated["date"] = cells.parse("calendar_dates", dated, "date", _day_number)
        dated["exception_type"] = cells.parse("calendar_dates", dated, "exception_type", _exception_type)
        self.weekly = weekly.dropna().astype(dict.fromkeys([*WEEKDAYS, "start_date", "end_date"], int))
        self.dated = dated.dropna().astype({"date": int, "exception_type": int})
        self.service_ids = set(self.weekly.service_id) | set(self.dated.service_id)

    def services_on(self, date: dt.date) -> list[str]:
        weekly = self.weekly.assign(
            start_date=self.weekly.start_date.map(_gtfs_date), end_date=self.weekly.end_date.map(_gtfs_date)
        )
        day = _gtfs_date(date.toordinal())
        dated = self.dated[self.dated.date == date.toordinal()].assign(date=day)
        feed = gtfs_kit.Feed("km", calendar=weekly if len(weekly) else None, calendar_dates=dated)
        return feed.get_active_services(day)

    def trips_by_date(self, trips_by_service: pd.Series) -> pd.Series:
        """The number of trips by ordinal, from the first date with any to the last.

        Asking gtfs-kit date by date would take minutes on a calendar that runs to 2099.
        """
        weekly = self.weekly[self.weekly.service_id.isin(trips_by_service.index)]
        dated = self.dated[self.dated.service_id.isin(trips_by_service.index)]
        edges = np.concatenate([weekly.start_date, weekly.end_date, dated.date])
        if not len(edges):
            return pd.Series(dtype=int)
        days = np.arange(edges.min(), edges.max() + 1)
        counts = np.zeros(len(days), dtype=int)
        # A service may have several rows, so its dates are a union. Each weekday is a sum of steps up and down.
        for number, weekday in enumerate(WEEKDAYS):
            spans = _united(weekly[(weekly[weekday] == 1) & (weekly.start_date <= weekly.end_date)])
            trips = trips_by_service[spans.service_id].to_numpy(int)
            steps = np.zeros(len(days) + 1, dtype=int)
            np.add.at(steps, spans.start_date.to_numpy(int) - days[0], trips)
            np.add.at(steps, spans.end_date.to_numpy(int) - days[0] + 1, -trips)
            counts += np.where((days - 1) % 7 == number, steps.cumsum()[:-1], 0)
            changes = dated[(dated.date - 1) % 7 == number].sort_values("exception_type")
            changes = changes.drop_duplicates(["service_id", "date"], keep="last").reset_index(drop=True)
            paired = changes.reset_index().merge(spans, on="service_id")
            usual = changes.index.isin(paired["index"][paired.date.between(paired.start_date, paired.end_date)])
            change = (changes.exception_type == 1).to_numpy(int) - usual
            np.add.at(counts, changes.date - days[0], change * trips_by_service[changes.service_id].to_numpy(int))
        return pd.Series(counts, index=days)[counts > 0]


def _united(spans: pd.DataFrame) -> pd.DataFrame:
    """Shortens each span to the days that no earlier span of its service has."""
    spans = spans[["service_id", "start_date", "end_date"]].sort_values("start_date")
    reached = spans.groupby("service_id").end_date.cummax().groupby(spans.service_id).shift(fill_value=0)
    spans["start_date"] = np.maximum(spans.start_date, reached + 1)
    return spans[spans.start_date <= spans.end_date]


def busiest_weekday(trips_by_date: pd.Series) -> dt.date:
    """The first of the Mondays to Fridays with most trips; a weekend day if there is no other service."""
    weekdays = trips_by_date[(trips_by_date.index - 1) % 7 < 5]
    return dt.date.fromordinal(int((weekdays if len(weekdays) else trips_by_date).idxmax()))
