"""Finds the sites, types, routes and trips that a scenario names, and collects those that do not exist."""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.notices import Notice
from evcsp_assets.scenario import Scenario
from evcsp_assets.scenario.keys import suggestion

COLUMNS = {"route": ("route_id", "route_name"), "trip": ("trip_id", "gtfs_trip_id")}
FEED_COLUMNS = {"route": ("route_id", "route_short_name"), "trip": ("trip_id",)}


class References:
    def __init__(self, scenario: Scenario, trips: pd.DataFrame, feed: Feed | None) -> None:
        self.scenario, self.trips, self.feed = scenario, trips, feed
        self.faults: list[str] = []
        self.notices: list[Notice] = []

    def refuse(self, key: str, cause: str) -> None:
        self.faults.append(f"scenario '{self.scenario.name}': {key}: {cause}")

    def warn(self, code: str, subject: str, message: str) -> None:
        self.notices.append(Notice("warning", code, subject, message))

    def find(self, key: str, name: str, known: Sequence[str], what: str) -> str | None:
        """The known name that is meant: itself, or the only one that differs in letter case."""
        alike = [name] if name in known else [other for other in known if other.casefold() == name.casefold()]
        if len(alike) == 1:
            return alike[0]
        hint = suggestion(name, list(known)) or (f" There are: {', '.join(known[:12])}." if known else "")
        self.refuse(key, f"there is no {what} '{name}'.{hint}")
        return None

    def find_all(self, key: str, names: Iterable[str], known: Sequence[str], what: str) -> list[str]:
        return [found for name in names if (found := self.find(key, name, known, what)) is not None]

    def rows(self, what: str, name: str) -> NDArray[np.intp] | None:
        """The trips of a route or trip. An id wins over a route's name, or the GTFS id of many departures."""
        return next((index[name] for index in self._indexes[what] if name in index), None)

    def select(self, key: str, what: str, names: Iterable[str]) -> NDArray[np.bool_]:
        chosen = np.zeros(len(self.trips), dtype=bool)
        for name in names:
            if (rows := self.rows(what, name)) is not None:
                chosen[rows] = True
            else:
                self._absent(key, what, name)
        return chosen

    @cached_property
    def _indexes(self) -> dict[str, list[dict[str, NDArray[np.intp]]]]:
        return {what: [self.trips.groupby(column).indices for column in columns] for what, columns in COLUMNS.items()}

    @cached_property
    def _in_feed(self) -> dict[str, set[str]]:
        assert self.feed is not None
        tables = {what: self.feed.table(f"{what}s") for what in FEED_COLUMNS}
        return {
            what: {name for column in columns if column in tables[what] for name in tables[what][column].dropna()}
            for what, columns in FEED_COLUMNS.items()
        }

    def runs_elsewhere(self, what: str, name: str) -> bool:
        """One scenario serves many days, so what runs on another day is no fault."""
        if self.feed is None:
            return bool(self.scenario.feed or self.scenario.routes)
        return name in self._in_feed[what] or name.rpartition("@")[0] in self._in_feed[what]

    def _absent(self, key: str, what: str, name: str) -> None:
        if self.runs_elsewhere(what, name):
            message = f"{key} names {what} '{name}', which is not among the trips planned."
            self.notices.append(Notice("info" if self.feed else "warning", "not_running", name, message))
        else:
            known = [known for index in self._indexes[what] for known in index]
            self.refuse(key, f"there is no {what} '{name}'.{suggestion(name, known)}")
