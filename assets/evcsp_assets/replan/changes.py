"""How a re-plan differs from the plan before it, in words for the dispatcher."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

from evcsp_assets.schemas.replans import CHANGES
from evcsp_assets.text import counted
from evcsp_solver.check.breach import clock, span
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, DutyEvent, Task, TaskEvent
from evcsp_solver.replan.terms import Running


class Change(NamedTuple):
    time_s: int
    kind: str
    subject: str
    message: str


def changes(instance: Instance, before: Running, after: Running, at_s: int) -> list[Change]:
    words = _Words(instance, before, after, at_s)
    found = [*words.trips(), *words.buses(), *words.drivers()]
    return sorted(found, key=lambda change: (change.time_s, CHANGES.index(change.kind), change.subject))


def _trips(running: Running) -> dict[int, tuple[str, TaskEvent]]:
    tasks = zip(running.task_ids, running.plan.tasks, strict=True)
    return {event.trip: (name, event) for name, task in tasks for event in task.events if event.trip is not None}


class _Words:
    def __init__(self, instance: Instance, before: Running, after: Running, at_s: int) -> None:
        self.instance, self.before, self.after, self.at_s = instance, before, after, at_s
        self.places = [place.id for place in instance.locations]
        self.was, self.now = _trips(before), _trips(after)

    def trips(self) -> Iterator[Change]:
        trips, cancelled = self.instance.trips, self.after.subjects("cancel")
        for trip, (name, old) in self.was.items():
            if trip not in self.now:
                kind, fate = (
                    ("cancelled", "is cancelled") if trips.ids[trip] in cancelled else ("unserved", "is not served")
                )
                yield Change(old.start_s, kind, trips.ids[trip], f"Trip {self._trip(trip)} of {name} {fate}.")
        for trip, (name, new) in self.now.items():
            planned = self.was[trip][1] if trip in self.was else None
            if planned is None or (planned.start_s, planned.end_s) != (new.start_s, new.end_s):
                arrives = f"arrives {_timing(new.end_s, int(trips.end_s[trip]))}"
                leaves = f"leaves {_timing(new.start_s, int(trips.start_s[trip]))} and " * (new.start_s >= self.at_s)
                message = f"Trip {self._trip(trip)} on {name} {leaves}{arrives}."
                yield Change(max(self.at_s, new.start_s), "late", trips.ids[trip], message)

    def buses(self) -> Iterator[Change]:
        old_tasks = dict(zip(self.before.task_ids, self.before.plan.tasks, strict=True))
        newly_broken = self.after.subjects("breakdown") - self.before.subjects("breakdown")
        for name, task in zip(self.after.task_ids, self.after.plan.tasks, strict=True):
            old, first, last = old_tasks.pop(name, None), task.events[0], task.events[-1]
            if old is None:
                bus = f"{'rented ' * task.rented}{self.instance.vehicle_types[task.vehicle_type].name}"
                out = f"leaves {self.places[task.depot]} at {clock(first.start_s)}, back at {clock(last.end_s)}"
                yield Change(first.start_s, "spare_bus", name, f"Spare bus {name} ({bus}) {out}.")
            if name in newly_broken and old and old.events[-1].end_s > self.at_s:
                where = f"{self.places[last.destination]} from {clock(last.end_s)}"
                yield Change(self.at_s, "bus", name, f"Bus {name} is out of service at {where}.")
            elif old is None or old.events != task.events:
                yield from self._moved(name, task)
                yield from self._between_trips(name, old, task)
        for name, task in old_tasks.items():
            yield Change(task.events[0].start_s, "bus", name, f"Bus {name} stays in {self.places[task.depot]}.")

    def drivers(self) -> Iterator[Change]:
        old_duties, absent = (
            dict(zip(self.before.duty_ids, self.before.plan.duties, strict=True)),
            self.after.subjects("absent"),
        )
        for name, duty in zip(self.after.duty_ids, self.after.plan.duties, strict=True):
            old = old_duties.pop(name, None)
            if old is None:
                steps = [self._step(self.after, event) for event in duty.events if event.kind != "wait"]
                yield Change(duty.events[0].start_s, "spare_driver", name, f"Spare driver {name} {'; '.join(steps)}.")
            elif timed := self._new_steps(old, duty):
                steps = (
                    [f"is absent, and is off at {clock(duty.events[-1].end_s)}"]
                    if name in absent
                    else [step for _, step in timed]
                )
                message = f"Driver {name} {'; '.join(steps)}.{self._ending(old, duty)}"
                yield Change(max(self.at_s, timed[0][0]), "duty", name, message)
        for name, duty in old_duties.items():
            fate = "is absent" if name in absent else "is not needed"
            yield Change(duty.events[0].start_s, "duty", name, f"Driver {name} {fate}.")

    def _new_steps(self, old: Duty, duty: Duty) -> list[tuple[int, str]]:
        """With their times: what the driver does anew, and the drives that nothing has taken the place of."""
        known = {self._step(self.before, event) for event in old.events}
        new = [event for event in duty.events if self._step(self.after, event) not in known]
        steps = [
            (event.start_s, self._step(self.after, event)) for event in [e for e in new if e.kind != "wait"] or new
        ]
        drives = [event for event in duty.events if event.kind == "drive"]
        steps += [
            (event.start_s, f"no longer {self._step(self.before, event)}")
            for event in old.events
            if event.kind == "drive" and event.start_s >= self.at_s and not _overlaps(event, drives)
        ]
        return sorted(steps, key=lambda step: step[0])

    def _moved(self, name: str, task: Task) -> Iterator[Change]:
        trips = [event.trip for event in task.events if event.trip is not None]
        for giver, group in groupby(trips, key=lambda trip: self.was[trip][0] if trip in self.was else None):
            if giver != name:
                taken = list(group)
                which = f"trip {self._trip(taken[0])}"
                if len(taken) > 1:
                    which = f"{counted(len(taken), 'trip')}, {self._trip(taken[0])} to {self._trip(taken[-1])},"
                message = f"Bus {name} takes {which} {f'from {giver}' if giver else 'that had no bus'}."
                yield Change(self.now[taken[0]][1].start_s, "trips_moved", name, message)

    def _between_trips(self, name: str, old: Task | None, task: Task) -> Iterator[Change]:
        """New deadheads and charges, and the charges that it no longer has."""
        was = [event for event in old.events if event.end_s > self.at_s] if old else []
        now = [event for event in task.events if event.end_s > self.at_s]
        known = {self._run_or_charge(event) for event in was}
        new = [event for event in now if self._run_or_charge(event) not in {None, *known}]
        steps = [(event.start_s, self._run_or_charge(event)) for event in new]
        steps += [
            (event.start_s, f"no longer charges at {self.places[event.origin]} {_during(event)}")
            for event in was
            if event.kind == "charge"
            and not _overlaps(event, (e for e in now if e.kind == "charge" and e.origin == event.origin))
        ]
        if steps:
            steps.sort()
            yield Change(max(self.at_s, steps[0][0]), "bus", name, f"Bus {name} {'; '.join(str(s) for _, s in steps)}.")

    def _run_or_charge(self, event: TaskEvent) -> str | None:
        if event.kind == "deadhead":
            return f"runs empty {self.places[event.origin]} to {self.places[event.destination]} {_during(event)}"
        return f"charges at {self.places[event.origin]} {_during(event)}" if event.kind == "charge" else None

    def _step(self, running: Running, event: DutyEvent) -> str:
        origin, destination = self.places[event.origin], self.places[event.destination]
        if event.kind in ("sign_on", "sign_off"):
            return f"signs {event.kind[5:]} at {origin} {clock(event.start_s)}"
        if event.kind not in ("drive", "travel"):
            return f"{'waits' if event.kind == 'wait' else f'has a {event.kind}'} at {origin} {_during(event)}"
        verb = "drives" if event.kind == "drive" else "travels" if event.task is None else "rides on"
        bus = "" if event.task is None else f" {running.task_ids[event.task]}"
        return f"{verb}{bus} {origin} to {destination} {_during(event)}"

    def _ending(self, old: Duty, duty: Duty) -> str:
        by_s = duty.events[-1].end_s - old.events[-1].end_s
        return f" The duty ends {span(abs(by_s))} {'later' if by_s > 0 else 'earlier'}." if by_s else ""

    def _trip(self, trip: int) -> str:
        trips = self.instance.trips
        return f"{trips.ids[trip]} ({clock(int(trips.start_s[trip]))} from {self.places[trips.origin[trip]]})"


def _during(event: TaskEvent | DutyEvent) -> str:
    return f"{clock(event.start_s)}-{clock(event.end_s)}"


def _timing(expected_s: int, timetabled_s: int) -> str:
    return f"{span(expected_s - timetabled_s)} late at {clock(expected_s)}" if expected_s > timetabled_s else "on time"


def _overlaps(event: TaskEvent | DutyEvent, others: Iterable[TaskEvent | DutyEvent]) -> bool:
    return any(
        (other.start_s < event.end_s and event.start_s < other.end_s) or other.start_s == event.start_s
        for other in others
    )
