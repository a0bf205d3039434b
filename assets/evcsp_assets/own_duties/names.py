"""Finds the buses, trips and places that the rows of a table name."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from evcsp_assets.faults import Faults
from evcsp_assets.instance import Day
from evcsp_assets.reports.view import Row
from evcsp_assets.text import did_you_mean, folded


class Lookup:
    """A name as it is, or in another letter case or spacing where only one is meant."""

    def __init__(self, *layers: Iterable[tuple[str | None, int]]) -> None:
        """A name in an earlier layer wins."""
        self.exact: dict[str, set[int]] = {}
        for layer in layers:
            found: dict[str, set[int]] = {}
            for name, position in layer:
                if pd.notna(name):
                    found.setdefault(str(name), set()).add(position)
            self.exact = found | self.exact
        self.alike: dict[str, set[str]] = {}
        for name in self.exact:
            self.alike.setdefault(folded(name), set()).add(name)

    def __call__(self, name: str) -> set[int]:
        meant = {frozenset(self.exact[other]) for other in self.alike.get(folded(name), ())}
        return self.exact.get(name) or (set(*meant) if len(meant) == 1 else set())


class Finder:
    def __init__(self, day: Day, path: Path) -> None:
        self.path, self.faults = path, Faults()
        self._trips = Lookup(_numbered(day.trips["trip_id"]))
        position: Mapping[str, int] = dict(_numbered(day.locations["location_id"]))
        stops = [(day.trips[f"{end}_stop"], day.trips[f"{end}_location"]) for end in ("from", "to")] + [
            (day.trip_reliefs["stop_id"], day.trip_reliefs["location_id"])
        ]
        self._places = Lookup(
            *(_numbered(day.locations[column]) for column in ("location_id", "site_id", "name")),
            ((stop, position[place]) for columns in stops for stop, place in zip(*columns, strict=True)),
        )

    def fault(self, row: Row, column: str, cause: str) -> None:
        self.faults.add(self.path, row.row, column, cause)

    def trips(self, row: Row) -> list[int]:
        """One id, which may hold spaces, or several with commas, semicolons, bars or spaces between them."""
        if row.trips is None:
            return []
        for separator in (r"$^", r"\s*[,;|\n]\s*", r"[\s,;|]+"):
            names = list(filter(None, re.split(separator, row.trips)))
            if all(map(self._trips, names)):
                return [min(self._trips(name)) for name in names]
        name = next(name for name in names if not self._trips(name))
        hint = "" if self.faults.is_full(self.path, "trips") else did_you_mean(name, self._trips.exact)
        self.fault(row, "trips", f"{name!r} is not a trip of this day{hint}")
        return []

    def place(self, row: Row, column: str, bus_is_at: int | None = None) -> int | None:
        """Of several places with one name, the one where the bus is."""
        if (name := getattr(row, f"{column}_place")) is None:
            return bus_is_at
        found = self._places(name)
        if bus_is_at in found or len(found) == 1:
            return bus_is_at if bus_is_at in found else min(found)
        cause = "names several locations; give its location_id" if found else "is no location, site or terminal stop"
        self.fault(row, column, f"{name!r} {cause}{'' if found else did_you_mean(name, self._places.exact)}")
        return None


def _numbered(names: Iterable[str]) -> list[tuple[str, int]]:
    return [(name, position) for position, name in enumerate(names)]
