"""A plan made ready for playing, and how it fared."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.check.breach import SLACK
from evcsp_solver.check.energy import reserve_kwh
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, Plan, Task, TaskEvent
from evcsp_solver.simulation.charging import Batteries, Levels
from evcsp_solver.simulation.days import Days
from evcsp_solver.simulation.duty_rules import broken_rules
from evcsp_solver.simulation.moments import NONE, Moments
from evcsp_solver.simulation.passed import Passed, passed_in

CELLS = 4_000_000
"""Moments by days in one play: some hundred MB."""


def expected_extra_s(instance: Instance, plan: Plan) -> NDArray[np.int64]:
    """The extra running time of each trip that a plan's events already hold."""
    trips, extra_s = instance.trips, np.zeros(len(instance.trips), dtype=np.int64)
    for event in (event for task in plan.tasks for event in task.events if event.trip is not None):
        extra_s[event.trip] = event.end_s - event.start_s - (trips.end_s[event.trip] - trips.start_s[event.trip])
    return extra_s


class Replay:
    """No event starts before its time in the plan, and lateness is measured against the timetable.

    A day's extra time is added to that of the plan's own trip events. In a re-planned day, these hold the delays that
    were known; `from_timetable` is for days that hold those too.
    """

    def __init__(self, instance: Instance, plan: Plan, from_timetable: bool = False) -> None:
        self.instance, self.plan, self.moments = instance, plan, Moments(plan)
        trips = instance.trips
        self.departures = np.full(len(trips), NONE)
        """The moment at which each trip leaves, if it is served."""
        self.from_timetable, self._known_s = from_timetable, expected_extra_s(instance, plan) if from_timetable else 0
        for task, moves in zip(plan.tasks, self.moments.moves, strict=True):
            for position, span in moves.items():
                if (trip := task.events[position].trip) is not None:
                    self.departures[trip] = span.start
        self.served = np.flatnonzero(self.departures != NONE)
        self.days_at_once = max(1, CELLS // max(len(self.moments.table), len(trips), 1))

    @cached_property
    def batteries(self) -> Batteries:
        return Batteries(self.instance, self.plan, self.moments)

    def play(self, days: Days) -> "Actual":
        return Actual(self, days, *self.moments.times((days.extra_s - self._known_s).T))


class Actual:
    """How the days went. Each result is worked out when first asked for, and its arrays have one row a day."""

    def __init__(self, replay: Replay, days: Days, at_s: NDArray[np.int64], causes: NDArray[np.int32]) -> None:
        self.replay, self.days, self._at_s, self._causes = replay, days, at_s, causes

    @cached_property
    def late_s(self) -> NDArray[np.int64]:
        """Of each trip's departure; 0 for one that is not served."""
        replay, trips = self.replay, self.replay.instance.trips
        late_s = np.zeros((len(self.days), len(trips)), dtype=np.int64)
        late_s[:, replay.served] = self._at_s[replay.departures[replay.served]].T - trips.start_s[replay.served]
        return np.maximum(late_s, 0)

    @cached_property
    def passed(self) -> Passed:
        replay, table = self.replay, self.replay.moments.table
        if replay.from_timetable:
            by_day = (passed_in(replay.instance, self.plan(day)) for day in range(len(self.days)))
            return Passed(*map(np.concatenate, zip(*by_day, strict=True)))
        rows, days = np.nonzero(self._causes[replay.departures[replay.served]] != NONE)
        trips = replay.served[rows]
        departures = replay.departures[trips]
        arrivals, by_driver = np.divmod(self._causes[departures, days], 2)
        arrived_s, left_s = (self._at_s[at, days] - table["planned_s"][at] for at in (arrivals, departures))
        return Passed(table["trip"][arrivals], trips, by_driver > 0, arrived_s - left_s, self.late_s[days, trips])

    @cached_property
    def lowest_kwh(self) -> NDArray[np.float64]:
        """Of each task; NaN for a diesel. A bus that runs flat is counted, and runs on."""
        lowest = np.full((len(self.days), len(self.replay.plan.tasks)), np.nan)
        for task, rows in self.replay.batteries.rows.items():
            lowest[:, task] = self._levels.kwh[rows].min(axis=0)
        return lowest

    @cached_property
    def stranded(self) -> NDArray[np.bool_]:
        types = self.replay.instance.vehicle_types
        floors = np.array([reserve_kwh(types[task.vehicle_type]) for task in self.replay.plan.tasks])
        return self.lowest_kwh < floors - SLACK

    @cached_property
    def queued_s(self) -> NDArray[np.float64]:
        """Each task's time waiting for a plug."""
        return self._by_task(np.maximum(self._levels.start_s - self._levels.asked_s, 0))

    @cached_property
    def short_charges(self) -> NDArray[np.float64]:
        """How many of each task's charges end below their planned level."""
        charges = self.replay.batteries.charges
        return self._by_task(self._levels.kwh[charges["row"]] < charges["target_kwh"][:, None] - SLACK)

    @cached_property
    def breaches(self) -> list[dict[str, NDArray[np.bool_]]]:
        """For each duty, the days on which it breaks each rule."""
        instance, moments, at_s = self.replay.instance, self.replay.moments, self._at_s
        duties = zip(self.replay.plan.duties, moments.duties, strict=True)
        found = [broken_rules(instance, duty.duty_type, steps, at_s) for duty, steps in duties]
        for duty, alone, place in moments.handovers if instance.crew.attended else ():
            if not instance.locations[place].depot and (days := at_s[alone.end] > at_s[alone.start]).any():
                found[duty]["attended"] = days | found[duty].get("attended", False)
        return found

    @cached_property
    def violated(self) -> NDArray[np.bool_]:
        violated = np.zeros((len(self.days), len(self.breaches)), dtype=bool)
        for duty, rules in enumerate(self.breaches):
            violated[:, duty] = np.any(list(rules.values()), axis=0)
        return violated

    @cached_property
    def overrun_s(self) -> NDArray[np.int64]:
        """How late each duty ends."""
        moments = self.replay.moments
        ends = np.array([steps[-1].span.end for steps in moments.duties], dtype=np.int64)
        return self._at_s[ends].T - moments.table["planned_s"][ends]

    def plan(self, day: int) -> Plan:
        """One day's events as they went. Waits come and go, a missed charge is left out, and costs are as planned."""
        plan, at_s = self.replay.plan, self._at_s[:, day].tolist()
        tasks = tuple(self._task(number, task, day, at_s) for number, task in enumerate(plan.tasks))
        return replace(plan, tasks=tasks, duties=tuple(self._duty(*each, at_s) for each in enumerate(plan.duties)))

    @cached_property
    def _levels(self) -> Levels:
        consumption = self.days.consumption
        return self.replay.batteries.levels(self._at_s, None if consumption is None else consumption.T)

    def _by_task(self, of_charges: NDArray[Any]) -> NDArray[np.float64]:
        sums = np.zeros((len(self.replay.plan.tasks), len(self.days)))
        np.add.at(sums, self.replay.batteries.charges["task"], of_charges.astype(float))
        return sums.T

    def _task(self, number: int, task: Task, day: int, at_s: list[int]) -> Task:
        batteries, levels, moves = self.replay.batteries, self._levels, self.replay.moments.moves[number]
        rows = batteries.rows.get(number)
        events: list[TaskEvent] = []
        for position, event in enumerate(task.events):
            row = rows.start + position if rows else NONE
            if position in moves:
                start_s, end_s = at_s[moves[position].start], at_s[moves[position].end]
                used = levels.moving_kwh[row, day] if rows else 0.0
            elif event.kind == "charge":
                at = np.searchsorted(batteries.charges["row"], row)
                start_s, end_s = int(levels.start_s[at, day]), int(levels.end_s[at, day])
                used = -levels.charged_kwh[at, day]
                if end_s <= start_s:
                    continue
            else:
                continue
            kwh = (float(levels.kwh[row, day] + used), float(levels.kwh[row, day])) if rows else (None, None)
            if events and (last := events[-1]).end_s < start_s:
                events.append(
                    TaskEvent("wait", event.origin, event.origin, last.end_s, start_s, 0.0, last.kwh_end, kwh[0])
                )
            events.append(replace(event, start_s=start_s, end_s=end_s, kwh_start=kwh[0], kwh_end=kwh[1]))
        return replace(task, events=tuple(events) or task.events)

    def _duty(self, number: int, duty: Duty, at_s: list[int]) -> Duty:
        steps = self.replay.moments.duties[number]
        events = (replace(step.event, start_s=at_s[step.span.start], end_s=at_s[step.span.end]) for step in steps)
        return replace(duty, events=tuple(e for e in events if e.kind != "wait" or e.end_s > e.start_s))
