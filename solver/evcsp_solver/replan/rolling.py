"""A day that is re-planned at intervals, each time from the delays so far and scenarios of those to come."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan
from evcsp_solver.replan.solve import improved
from evcsp_solver.replan.terms import Limits, Outlook, Prices, Running
from evcsp_solver.simulation.days import Days
from evcsp_solver.simulation.replay import Actual, Replay, expected_extra_s

LOOK_BEYOND_S = 3600
"""A re-plan looks this far past the next one."""


def rolling_day(
    instance: Instance,
    running: Running,
    day: Days,
    draw: Callable[[int], NDArray[np.int64]],
    every_s: int,
    prices: Prices,
    limits: Limits,
) -> Iterator[Running]:
    """The plan after each re-plan.

    `day` is the one that really comes. `draw` gives the scenarios, by trips, for a re-plan's number.
    """
    if not running.plan.tasks:
        return
    known_s = expected_extra_s(instance, running.plan)
    first_s = max(int(instance.trips.start_s.min()), running.at_s or 0)
    for number, at_s in enumerate(
        range((first_s // every_s + 1) * every_s, int(instance.trips.start_s.max()), every_s)
    ):
        replay = Replay(instance, running.plan, from_timetable=True)
        driven = _share_driven(instance, _played(replay, known_s, day).plan(0), at_s)
        consumption = None if day.consumption is None else 1 + driven * (day.consumption - 1)
        so_far = Days(day.names, np.rint(driven * day.extra_s).astype(np.int64), consumption)
        expected = replace(running, plan=_played(replay, known_s, so_far).plan(0))
        outlook = Outlook(np.rint((1 - driven) * draw(number)).astype(np.int64), at_s + every_s + LOOK_BEYOND_S)
        running = improved(instance, expected, at_s, prices, replace(limits, seed=limits.seed + number), outlook)
        yield running


def as_it_went(instance: Instance, first: Running, last: Running, day: Days) -> Actual:
    """A day that began with one plan and was re-planned into another."""
    return _played(Replay(instance, last.plan, from_timetable=True), expected_extra_s(instance, first.plan), day)


def reassigned(before: Running, after: Running) -> int:
    """How many trips leave with another bus or another driver."""
    return len(_staffed(after) - _staffed(before))


def _staffed(running: Running) -> set[tuple[int, str, str | None]]:
    drives = defaultdict(list)
    for name, duty in zip(running.duty_ids, running.plan.duties, strict=True):
        for event in duty.events:
            if event.kind == "drive":
                drives[event.task].append((event.start_s, name))
    return {
        (event.trip, name, max((each for each in drives[number] if each[0] <= event.start_s), default=(0, None))[1])
        for number, (name, task) in enumerate(zip(running.task_ids, running.plan.tasks, strict=True))
        for event in task.events
        if event.trip is not None
    }


def _played(replay: Replay, known_s: NDArray[np.int64], day: Days) -> Actual:
    """The day's delays come on top of those that a dispatcher had reported before it was simulated."""
    return replay.play(replace(day, extra_s=day.extra_s + known_s))


def _share_driven(instance: Instance, actual: Plan, at_s: int) -> NDArray[np.float64]:
    """Of each trip. Its extra time is taken to build up evenly, so just this share of that is known."""
    shares = np.zeros(len(instance.trips))
    for task in actual.tasks:
        for event in task.events:
            if event.trip is not None and event.start_s < at_s:
                shares[event.trip] = min(1.0, (at_s - event.start_s) / max(1, event.end_s - event.start_s))
    return shares
