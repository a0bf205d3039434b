"""Which trip held up which."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, Plan, Task, TaskEvent

FIXED = ("deadhead", "travel", "sign_on", "sign_off")
"""What takes its time, however late it starts."""


class Passed(NamedTuple):
    """One entry for each departure that an earlier trip held up, on any day."""

    from_trip: NDArray[np.int64]
    to_trip: NDArray[np.int64]
    by_driver: NDArray[np.bool_]
    """A driver brought the delay from another drive, and the bus had come sooner."""
    slack_s: NDArray[np.int64]
    """The delay that the connection absorbs."""
    late_s: NDArray[np.int64]


class _Part(NamedTuple):
    """An event of a bus or driver, cut to the time that they spend on it."""

    kind: str
    start_s: int
    end_s: int
    whole: TaskEvent | None = None


def passed_in(instance: Instance, actual: Plan) -> Passed:
    """Read from a day's events as they went, for a day whose re-plans have taken delay into the planned times."""
    trips, chains = instance.trips, [(False, _bus_parts(task)) for task in actual.tasks]
    chains += [(True, _driver_parts(duty, actual.tasks)) for duty in actual.duties]
    last: dict[int, tuple[int, tuple[int, ...]]] = {}
    for by_driver, parts in chains:
        for before, leaving, ready_s in _connections(parts):
            assert before.trip is not None and leaving.trip is not None
            due_s = int(trips.start_s[leaving.trip])
            if leaving.start_s > due_s and ready_s > last.get(leaving.trip, (due_s,))[0]:
                slack_s = due_s - ready_s + before.end_s - int(trips.end_s[before.trip])
                last[leaving.trip] = (
                    ready_s,
                    (before.trip, leaving.trip, by_driver, max(0, slack_s), leaving.start_s - due_s),
                )
    from_trip, to_trip, drivers, slack, late = np.array([row for _, row in last.values()], np.int64).reshape(-1, 5).T
    return Passed(from_trip, to_trip, drivers > 0, slack, late)


def _bus_parts(task: Task) -> list[_Part]:
    return [_Part(event.kind, event.start_s, event.end_s, event) for event in task.events]


def _driver_parts(duty: Duty, tasks: Sequence[Task]) -> list[_Part]:
    parts = []
    for step in duty.events:
        if step.kind != "drive" or step.task is None:
            parts.append(_Part(step.kind, step.start_s, step.end_s))
            continue
        parts += [
            _Part(event.kind, max(event.start_s, step.start_s), min(event.end_s, step.end_s), event)
            for event in tasks[step.task].events
            if event.start_s < step.end_s and step.start_s < event.end_s
        ]
    return parts


def _connections(parts: Sequence[_Part]) -> Iterator[tuple[TaskEvent, TaskEvent, int]]:
    """Each two trips in turn, with the earliest that the second could leave after the first."""
    before, ready_s = None, 0
    for part in parts:
        if part.kind in FIXED:
            ready_s += part.end_s - part.start_s
        elif part.kind == "trip" and part.whole:
            if before and part.start_s == part.whole.start_s:
                yield before, part.whole, ready_s
            before, ready_s = part.whole, part.end_s
