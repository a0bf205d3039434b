"""A stored plan's tables, arranged as people read them: by bus, by duty and by name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

Row = Any
"""A table's row, as a named tuple with None for null."""


@dataclass(frozen=True, slots=True)
class Leg:
    """A line of a duty: a stay or travel off the bus, or the part of one bus event that this driver works."""

    kind: str
    """A kind of `duty_events` or of `task_events`. A wait with the bus is a `layover`."""
    from_location: str
    to_location: str
    start_s: int
    end_s: int
    piece: int | None = None
    """Which of the duty's drives it is part of, from 1."""
    event: Row = None
    """The whole event of the bus."""
    rides_on: str | None = None
    """The bus that a travel is made on."""

    @property
    def joins_midway(self) -> bool:
        return self.event is not None and self.start_s > self.event.start_s

    @property
    def leaves_midway(self) -> bool:
        return self.event is not None and self.end_s < self.event.end_s


def rows(frame: pd.DataFrame) -> list[Row]:
    return list(frame.astype(object).where(frame.notna(), None).itertuples(index=False))


def in_counting_order(text: str) -> list[Any]:
    """A sort key by which route 2 comes before route 10."""
    parts = re.split(r"([0-9]+)", text)
    return [(len(part.lstrip("0")), part.lstrip("0")) if place % 2 else part for place, part in enumerate(parts)]


def grouped(items: Iterable[Row], column: str) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for item in items:
        groups[getattr(item, column)].append(item)
    return dict(groups)


class PlanView:
    def __init__(self, tables: Mapping[str, pd.DataFrame]) -> None:
        self.tables = tables

    def rows(self, table: str, *order: str) -> list[Row]:
        frame = self.tables.get(table)
        if frame is None:
            return []
        return rows(frame.sort_values(list(order), kind="stable") if order else frame)

    @cached_property
    def kpis(self) -> dict[str, float]:
        """Those that have a value."""
        return {kpi.name: kpi.value for kpi in self.rows("kpis") if kpi.value is not None}

    @cached_property
    def locations(self) -> dict[str, Row]:
        return {place.location_id: place for place in self.rows("locations")}

    @cached_property
    def trips(self) -> dict[str, Row]:
        return {trip.trip_id: trip for trip in self.rows("trips")}

    @cached_property
    def tasks(self) -> dict[str, Row]:
        return self._by_id("tasks", "task_id")

    @cached_property
    def duties(self) -> dict[str, Row]:
        return self._by_id("duties", "duty_id")

    @cached_property
    def task_events(self) -> dict[str, list[Row]]:
        return self._events("task_events", "task_id", self.tasks)

    @cached_property
    def duty_events(self) -> dict[str, list[Row]]:
        return self._events("duty_events", "duty_id", self.duties)

    @cached_property
    def drives(self) -> dict[str, list[Row]]:
        """The drives of each bus, in order."""
        drives = (event for event in self.rows("duty_events", "start_s", "end_s") if event.kind == "drive")
        return defaultdict(list, grouped(drives, "task_id"))

    @cached_property
    def legs(self) -> dict[str, list[Leg]]:
        return {duty_id: list(self._legs(events)) for duty_id, events in self.duty_events.items()}

    def place(self, location_id: str) -> str:
        return self.locations[location_id].name or location_id

    def route(self, trip_id: str) -> str:
        trip = self.trips[trip_id]
        return trip.route_name or trip.route_id or ""

    def events_driven(self, drive: Row) -> list[Row]:
        """The bus's events that a drive covers, wholly or in part."""
        return [
            event
            for event in self.task_events[drive.task_id]
            if (event.start_s < drive.end_s and drive.start_s < event.end_s)
            or (event.start_s == event.end_s and self._driver_of_instant(event) == drive)
        ]

    def _driver_of_instant(self, event: Row) -> Row:
        """A trip that takes no time may touch two drives. It is the first one's if that one ends where it ends."""
        touching = [drive for drive in self.drives[event.task_id] if drive.start_s <= event.start_s <= drive.end_s]
        if len(touching) > 1 and touching[0].to_location == event.to_location:
            return touching[0]
        return touching[-1] if touching else None

    def _legs(self, events: list[Row]) -> Iterator[Leg]:
        piece = 0
        for step in events:
            if step.kind != "drive":
                yield Leg(
                    step.kind, step.from_location, step.to_location, step.start_s, step.end_s, rides_on=step.task_id
                )
                continue
            piece += 1
            for event in self.events_driven(step):
                yield Leg(
                    "layover" if event.kind == "wait" else event.kind,
                    step.from_location if event.start_s < step.start_s else event.from_location,
                    step.to_location if event.end_s > step.end_s else event.to_location,
                    max(event.start_s, step.start_s),
                    min(event.end_s, step.end_s),
                    piece,
                    event,
                )

    def _by_id(self, table: str, column: str) -> dict[str, Row]:
        by_id = {getattr(row, column): row for row in self.rows(table)}
        return {key: by_id[key] for key in sorted(by_id, key=in_counting_order)}

    def _events(self, table: str, column: str, order: Iterable[str]) -> dict[str, list[Row]]:
        events = grouped(self.rows(table, "seq"), column)
        return {key: events[key] for key in order}

    def movement(self, event: Row) -> str:
        """A bus event's kind, with the deadheads from and to the bus's own depot told apart."""
        if event.kind != "deadhead":
            return "layover" if event.kind == "wait" else event.kind
        depot = self.tasks[event.task_id].depot
        return "pull-out" if event.from_location == depot else "pull-in" if event.to_location == depot else "deadhead"
