"""From a plan back to a schedule, so that a solve can go on from it."""

from itertools import pairwise

import numpy as np

from evcsp_solver.bus.settle import settle
from evcsp_solver.moves import BREAK, SPLIT, WAIT, describe
from evcsp_solver.plan import Duty, DutyEvent, Plan, Task
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, DriverDay, Schedule, driver_day


def schedule_of(problem: Problem, plan: Plan) -> Schedule | None:
    """None if the plan has a shape that the search does not make."""
    position = dict(zip(problem.source.tolist(), range(problem.size), strict=True))
    drives: list[list[DutyEvent]] = [[] for _ in plan.tasks]
    for duty in plan.duties:
        for event in duty.events:
            if event.kind == "drive" and event.task is not None:
                drives[event.task].append(event)
    if any(event.trip not in position for task in plan.tasks for event in task.events if event.kind == "trip"):
        return None
    buses = [
        bus for task, own in zip(plan.tasks, drives, strict=True) if (bus := _bus_day(problem, task, position, own))
    ]
    if len(buses) < len(plan.tasks):
        return None
    moves = [bus.moves(problem) for bus in buses]
    drivers = [driver for duty in plan.duties if (driver := _driver_day(problem, duty, moves))]
    if plan.duties:
        driven, needed = np.concatenate([[], *(driver.moves for driver in drivers)]), np.concatenate(moves)
        if len(drivers) < len(plan.duties) or not np.array_equal(np.sort(driven), np.sort(needed)):
            return None
    schedule = Schedule(problem, tuple(buses), tuple(drivers))
    same = abs(schedule.cost - plan.total_cost) <= 1e-4 * (1 + plan.total_cost)
    return schedule if same and schedule.handovers.legal else None


def _bus_day(problem: Problem, task: Task, position: dict[int, int], drives: list[DutyEvent]) -> BusDay | None:
    events, via, attended, windows = task.events, [], [], []
    driven = [number for number, event in enumerate(events) if event.kind == "trip"]
    for stand, (before, after) in enumerate(pairwise(driven)):
        left, right, between = events[before], events[after], events[before + 1 : after]
        standing = [event for event in between if event.kind != "deadhead"]
        place = standing[0].origin if standing else between[0].destination if between else left.destination
        if len(between) == 1 and not standing and problem.free_relief[left.destination]:
            place = left.destination
        stand_s = sum(event.end_s - event.start_s for event in standing)
        stays = any(drive.start_s <= left.end_s and right.start_s <= drive.end_s for drive in drives)
        needs_stay = not problem.parks[place] or stand_s < problem.places["relief_s"][place]
        via.append(place)
        attended.append(needs_stay or (stays and stand_s > problem.rules.wait_max_s))
        windows += [(stand, event.start_s, event.end_s) for event in standing if event.kind == "charge"]
    fleets = problem.fleets
    fleet = int(np.flatnonzero((fleets["depot"] == task.depot) & (fleets["kind"] == task.vehicle_type))[0])
    trips = np.array([position[events[number].trip or 0] for number in driven])
    return settle(problem, fleet, trips, np.array(via), np.array(windows), np.array(attended))


def _driver_day(problem: Problem, duty: Duty, task_moves: list[Array]) -> DriverDay | None:
    parts: list[Array] = []
    rides: list[tuple[int, int, int]] = []
    gaps, tasks, gap, opening_s, rest_s, unpaid_s = [], [], WAIT, 0, 0, 0
    for event in duty.events:
        seconds = event.end_s - event.start_s
        if event.kind == "split":
            gap, unpaid_s = SPLIT + event.origin, seconds
        elif event.kind == "break":
            gap, opening_s, rest_s = (BREAK, opening_s, seconds) if parts or rides else (WAIT, seconds, 0)
        elif event.task is not None:
            keys = _moves_during(problem, event, task_moves[event.task])
            if not len(keys):
                return None
            if event.kind == "travel":
                rides.append((keys[0], keys[-1], gap))
            else:
                parts.append(keys)
                gaps.append(gap)
                tasks.append(event.task)
            gap = WAIT
    homes, first, last = problem.homes, duty.events[0], duty.events[-1]
    if gap >= SPLIT or not parts:
        return None
    depot = describe(problem, task_moves[tasks[0]][-1:]).destination
    fits = (homes.on_base[:, first.origin] == first.origin) & (homes.off_base[:, last.origin] == last.origin)
    fits &= (homes.depot < 0) | (homes.depot == depot)
    if not fits.any():
        return None
    spread_s = last.end_s - first.start_s
    return driver_day(
        problem,
        parts,
        gaps,
        kind=duty.duty_type,
        length_s=spread_s - unpaid_s,
        spread_s=spread_s,
        cost=duty.cost - problem.rules.weights.per_change * np.count_nonzero(np.diff(tasks)),
        home=int(fits.argmax()),
        rides=np.array(rides, np.int64).reshape(-1, 3),
        opening_break_s=opening_s,
        closing_break_s=rest_s * (gap == BREAK),
    )


def _moves_during(problem: Problem, event: DutyEvent, keys: Array) -> Array:
    """The places tell whether a trip that takes no time, at either end of the event, belongs to it."""
    moves = describe(problem, keys)
    within = (moves.start >= event.start_s) & (moves.end <= event.end_s)
    first = np.flatnonzero(within & (moves.origin == event.origin))
    last = np.flatnonzero(within & (moves.destination == event.destination))
    return keys[first[0] : last[-1] + 1] if len(first) and len(last) else keys[:0]
