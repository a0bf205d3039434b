"""From a table's rows to drives: on which bus, from where and to where, with the empty runs that go with them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from evcsp_assets.own_duties.buses import Buses
from evcsp_assets.own_duties.names import Finder, Lookup
from evcsp_assets.reports.view import Row
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.text import did_you_mean
from evcsp_solver.instance import DAY_S, Instance
from evcsp_solver.plan import DutyEvent, Task, TaskEvent


@dataclass
class Spell:
    """One row's time with a bus."""

    drive: DutyEvent
    by_trip: bool = False
    """The row names trips, and so does not say whether the driver stays with the bus between them."""


class Drives:
    def __init__(self, instance: Instance, buses: Buses, finder: Finder, buses_are: str) -> None:
        self.instance, self.finder, self.buses_are = instance, finder, buses_are
        self.tasks = [task for _, task in buses]
        self.named = Lookup((name, position) for position, (name, _) in enumerate(buses))
        self.driven = {e.trip: (bus, e) for bus, task in enumerate(self.tasks) for e in task.events if e.kind == "trip"}

    def spells(self, row: Row, trips: Sequence[int]) -> list[Spell]:
        """None at all if the row has a fault."""
        fault, buses = self.finder.fault, self.buses(row)
        if row.task is not None and not buses:
            return []
        for trip in trips:
            if trip not in self.driven or (buses and self.driven[trip][0] not in buses):
                driver = f"bus {row.task} does not drive" if trip in self.driven else "no bus drives"
                fault(row, "trips", f"{driver} trip {self.instance.trips.ids[trip]}")
                return []
        if not buses and not trips:
            if row.trips is None:
                fault(row, "task", "the row names neither a bus nor a trip")
            return []
        if (row.start_s is None) != (row.end_s is None):
            fault(row, "end" if row.end_s is None else "start", "it is empty; give both times or neither")
            return []
        its_trips = [self.driven[trip] for trip in trips]
        if row.start_s is not None and len({bus for bus, _ in its_trips}) < 2:
            drive = self._timed(row, {bus for bus, _ in its_trips} or buses)
            return [Spell(drive, by_trip=bool(trips))] if drive else []
        if trips:
            return [Spell(_drive(bus, event, event), by_trip=True) for bus, event in its_trips]
        return [Spell(_drive(bus, self.tasks[bus].events[0], self.tasks[bus].events[-1])) for bus in sorted(buses)]

    def buses(self, row: Row) -> set[int]:
        if row.task is None:
            return set()
        if not (found := self.named(row.task)):
            self.finder.fault(
                row, "task", f"{row.task!r} is not among {self.buses_are}{did_you_mean(row.task, self.named.exact)}"
            )
        return found

    def _timed(self, row: Row, buses: set[int]) -> DutyEvent | None:
        """A clock time after midnight is taken as such if the bus is out only then."""
        start_s, end_s = int(row.start_s), int(row.end_s)
        if end_s < start_s and end_s + DAY_S - start_s < DAY_S // 2:
            end_s += DAY_S
        if end_s < start_s:
            self.finder.fault(row, "end", f"{clock_text(end_s)} is before the start, {clock_text(start_s)}")
            return None

        def shared_s(bus: int, late_s: int) -> int:
            events = self.tasks[bus].events
            return min(end_s + late_s, events[-1].end_s) - max(start_s + late_s, events[0].start_s)

        for late_s in (0, DAY_S):
            if shared_s(bus := max(sorted(buses), key=lambda bus: shared_s(bus, late_s)), late_s) >= 0:
                times = start_s + late_s, end_s + late_s
                origin = self.finder.place(row, "from", self._where(self.tasks[bus], times[0], joins=True))
                destination = self.finder.place(row, "to", self._where(self.tasks[bus], times[1], joins=False))
                return (
                    None
                    if origin is None or destination is None
                    else DutyEvent("drive", origin, destination, *times, bus)
                )
        out = self.tasks[bus].events
        cause = f"that bus is out only from {clock_text(out[0].start_s)} to {clock_text(out[-1].end_s)}"
        self.finder.fault(row, "start", f"{cause}, not at {clock_text(start_s)}")
        return None

    def _where(self, task: Task, at: int, joins: bool) -> int:
        """For a bus on the move, a relief point that it passes then, or else the nearer end of its run."""
        during = [event for event in task.events if event.start_s <= at <= event.end_s]
        if not during:
            return task.depot
        event, reliefs = during[-1 if joins else 0], self.instance.trips.reliefs
        if reliefs is not None and event.trip is not None:
            for _, place, _ in reliefs[(reliefs[:, 0] == event.trip) & (reliefs[:, 2] == at)].tolist():
                return place
        return event.origin if at - event.start_s < event.end_s - at + joins else event.destination


def add_empty_runs(instance: Instance, tasks: Sequence[Task], spells: Sequence[Spell]) -> int:
    """Lengthens the spells over the empty runs that lie between them, or between one and the depot.

    A list of pieces seldom has them at the scenario's own times. Returns how many spells were changed.
    """
    by_bus: dict[int | None, list[Spell]] = defaultdict(list)
    for spell in sorted(spells, key=lambda spell: (spell.drive.start_s, spell.drive.end_s)):
        by_bus[spell.drive.task].append(spell)
    given = [spell.drive for spell in spells]
    for position, task in enumerate(tasks):
        for before, after in pairwise([None, *by_bus[position], None]):
            left_s = before.drive.end_s if before else task.events[0].start_s
            joined_s = after.drive.start_s if after else task.events[-1].end_s
            moves = [
                e for e in task.events if e.kind in ("trip", "deadhead") and e.end_s > left_s and e.start_s < joined_s
            ]
            if moves and left_s <= joined_s and all(move.kind == "deadhead" for move in moves):
                _share_out(instance, before, after, moves)
    return sum(spell.drive != drive for spell, drive in zip(spells, given, strict=True))


def _share_out(instance: Instance, before: Spell | None, after: Spell | None, runs: list[TaskEvent]) -> None:
    """The drivers change in the longest stand at a relief point."""
    cut = len(runs) if before else 0
    if before and after:
        places = [runs[0].origin, *(run.destination for run in runs)]
        arrivals = [before.drive.end_s, *(run.end_s for run in runs)]
        departures = [*(run.start_s for run in runs), after.drive.start_s]
        cut = max(range(len(places)), key=lambda i: (instance.locations[places[i]].relief, departures[i] - arrivals[i]))
    if before:
        last = runs[cut - 1] if cut else None
        ends = (last.destination, last.end_s) if last else (runs[0].origin, min(before.drive.end_s, runs[0].start_s))
        before.drive = replace(before.drive, destination=ends[0], end_s=ends[1])
    if after:
        first = runs[cut] if cut < len(runs) else None
        starts = (
            (first.origin, first.start_s) if first else (runs[-1].destination, max(after.drive.start_s, runs[-1].end_s))
        )
        after.drive = replace(after.drive, origin=starts[0], start_s=starts[1])


def joined(instance: Instance, tasks: Sequence[Task], spells: Sequence[Spell]) -> list[DutyEvent]:
    """One duty's drives. Between two of its trips a driver stays with the bus, unless the stand can be a break."""
    drives: list[DutyEvent] = []
    by_trip = False
    for spell in sorted(spells, key=lambda spell: (spell.drive.start_s, spell.drive.end_s)):
        drive, last = spell.drive, drives[-1] if drives else None
        stays = last is not None and last.task == drive.task and last.end_s <= drive.start_s
        if last and stays and last.end_s < drive.start_s:
            stays = (
                by_trip and spell.by_trip and _only_stands(tasks, last, drive) and not _is_rest(instance, last, drive)
            )
        if last and stays:
            drives[-1] = replace(last, destination=drive.destination, end_s=drive.end_s)
        else:
            drives.append(drive)
        by_trip = spell.by_trip
    return drives


def _only_stands(tasks: Sequence[Task], before: DutyEvent, after: DutyEvent) -> bool:
    events = tasks[before.task or 0].events
    return all(e.kind in ("wait", "charge") for e in events if e.end_s > before.end_s and e.start_s < after.start_s)


def _is_rest(instance: Instance, before: DutyEvent, after: DutyEvent) -> bool:
    crew, place, stands_s = instance.crew, instance.locations[before.destination], after.start_s - before.end_s
    if not place.relief or stands_s < place.relief_s or (crew.attended and not place.depot):
        return False
    is_break = place.break_room and stands_s - place.break_walk_s >= max(crew.break_s, 1)
    return is_break or crew.driving.pause_s <= stands_s <= crew.wait_max_s


def _drive(bus: int, first: TaskEvent, last: TaskEvent) -> DutyEvent:
    return DutyEvent("drive", first.origin, last.destination, first.start_s, last.end_s, bus)
