"""From a schedule to the plan's chains of events."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from evcsp_solver.moves import BREAK, SPLIT, STAY, WAIT, describe
from evcsp_solver.plan import Duty, DutyEvent, Task, TaskEvent
from evcsp_solver.problem import Problem
from evcsp_solver.schedule import BusDay, DriverDay, Schedule, Stop


def tasks_and_duties(schedule: Schedule) -> tuple[tuple[Task, ...], tuple[Duty, ...]]:
    """Both in order of their start."""
    problem = schedule.problem
    pairs = sorted(
        ((_task(problem, bus), bus) for bus in schedule.buses),
        key=lambda pair: (pair[0].events[0].start_s, pair[1].trips[0]),
    )
    tasks, sent, places = [], np.zeros(len(problem.fleets), np.int64), {}
    for number, (task, bus) in enumerate(pairs):
        sent[bus.fleet] += 1
        fleet = problem.fleets[bus.fleet]
        rented = sent[bus.fleet] > fleet["available"]
        tasks.append(replace(task, cost=task.cost + float(fleet["rent"]), rented=True) if rented else task)
        if schedule.drivers:
            places.update({key: (number, position) for position, key in enumerate(bus.moves(problem).tolist())})
    duties = [
        _duty(problem, replace(driver, cost=driver.cost + problem.rules.weights.per_change * changes), places)
        for driver, changes in zip(schedule.drivers, schedule.handovers.changes.tolist(), strict=True)
    ]
    return tuple(tasks), tuple(sorted(duties, key=lambda duty: (duty.events[0].start_s, duty.events[-1].end_s)))


def _task(problem: Problem, bus: BusDay) -> Task:
    fleet: Any = dict(zip(problem.fleets.dtype.names or (), problem.fleets[bus.fleet].tolist(), strict=True))
    events: list[TaskEvent] = []
    trips, depot = problem.trips[bus.trips].tolist(), fleet["depot"]
    place, level = depot, fleet["full"]
    site, stop_s, _ = bus.way_out or Stop(depot, 0, 0.0)
    now = trips[0][2] - int(problem.run_s[depot, site] + problem.run_s[site, trips[0][0]]) - stop_s

    def add(kind: Any, to: int, until: int, km: float, kwh: float, trip: int | None = None) -> None:
        nonlocal place, now, level
        before, after = (level, level - kwh) if fleet["electric"] else (None, None)
        events.append(TaskEvent(kind, place, to, now, until, km, before, after, trip))
        place, now, level = to, until, level - kwh

    def run(to: int) -> None:
        if to != place:
            km, seconds = float(problem.run_km[place, to]), int(problem.run_s[place, to])
            add("deadhead", to, now + seconds, km, km * fleet["run_kwh"] + seconds * fleet["heat"])

    def wait(until: int) -> None:
        if until > now:
            add("wait", place, until, 0.0, (until - now) * fleet["idle"] * bool(problem.places["idles"][place]))

    def top_up(stop: Stop | None) -> None:
        if stop:
            run(stop.site)
        if stop and stop.seconds:
            add("charge", place, now + stop.seconds, 0.0, -stop.kwh)

    top_up(bus.way_out)
    charges = list(zip(bus.charges.tolist(), bus.kwh.tolist(), strict=True))[::-1]
    for position, (origin, destination, start, end, km, loaded_km, *_) in enumerate(trips):
        wait(start - int(problem.run_s[place, origin]))
        run(origin)
        kwh = loaded_km * fleet["trip_kwh"] + (end - start) * fleet["heat"]
        add("trip", destination, end, km, kwh, int(problem.source[bus.trips[position]]))
        if position < len(bus.via):
            run(int(bus.via[position]))
        while charges and charges[-1][0][0] == position:
            (_, plug_in, plug_out), kwh = charges.pop()
            wait(plug_in)
            add("charge", place, plug_out, 0.0, -kwh)
    top_up(bus.way_in)
    run(depot)
    return Task(depot, fleet["kind"], tuple(events), bus.cost)


def _duty(problem: Problem, driver: DriverDay, places: dict[int, tuple[int, int]]) -> Duty:
    """`places` gives each move's task, and its position there."""
    steps, events, homes = _steps(problem, driver), [], problem.homes
    place = int(homes.on_base[driver.home, steps[0].origin])
    now = steps[0].start - int(homes.lead_s[driver.home, steps[0].origin]) - driver.opening_break_s

    def add(kind: Any, to: int, until: int, task: int | None = None) -> None:
        nonlocal place, now
        events.append(DutyEvent(kind, place, to, now, int(until), task))
        place, now = to, int(until)

    def travel(to: int) -> None:
        if to != place:
            add("travel", to, now + problem.travel_s[place, to])

    add("sign_on", place, now + problem.sign_on_s[place])
    last = (-1, -1)
    for start, end, origin, destination, key, gap, ride in steps:
        task, position = places[key]
        next_move = last == (task, position - 1) and not ride and events[-1].kind == "drive"
        if gap in (STAY, WAIT) and next_move and start - now < problem.rules.driving.pause_s:
            # The driver keeps the bus, so the stand is part of the drive.
            events[-1] = replace(events[-1], destination=destination, end_s=end)
            place, now = destination, end
        else:
            if gap >= SPLIT:
                base = gap - SPLIT
                travel(base)
                add("sign_off", base, now + problem.sign_off_s[base])
                add("split", base, start - problem.travel_s[base, origin] - problem.sign_on_s[base])
                add("sign_on", base, now + problem.sign_on_s[base])
            elif gap == BREAK and not problem.places["break_room"][origin]:
                add("break", place, start - problem.travel_s[place, origin])
            travel(origin)
            if start > now:
                add("break" if gap == BREAK or last[0] < 0 else "wait", origin, start)
            add("travel" if ride else "drive", destination, end, task)
        last = task, position
    if driver.closing_break_s:
        add("break", place, now + driver.closing_break_s)
    travel(int(homes.off_base[driver.home, place]))
    add("sign_off", place, now + problem.sign_off_s[place])
    return Duty(driver.kind, tuple(events), driver.cost)


class _Step(NamedTuple):
    start: int
    end: int
    origin: int
    destination: int
    key: int
    gap: int
    ride: bool


def _steps(problem: Problem, driver: DriverDay) -> list[_Step]:
    """A duty's moves and rides, in order."""
    first, last = (describe(problem, np.append(driver.moves, driver.rides[:, end])) for end in (0, 1))
    gaps, ride = np.append(driver.gaps, driver.rides[:, 2]), np.arange(len(first.key)) >= len(driver.moves)
    table = np.column_stack([first.start, last.end, first.origin, last.destination, first.key, gaps, ride])
    return [_Step(*row) for row in table[np.argsort(first.start_tick, kind="stable") if ride.any() else ~ride].tolist()]
