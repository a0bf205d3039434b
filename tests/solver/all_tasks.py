"""Every task of the reference form, found by writing out each candidate and asking the plain checker."""

import math
from dataclasses import replace
from itertools import product

from evcsp_solver.check.costs import task_cost
from evcsp_solver.check.energy import full_kwh, kwh_after, seconds_to_charge, used_kwh
from evcsp_solver.check.tasks import task_breaches
from evcsp_solver.instance import NO_RUN
from evcsp_solver.plan import Task, TaskEvent


def all_tasks(instance, charge_step_s=None):
    """Every legal task. See `tasks_by_route` for the ways in which they charge."""
    return [task for tasks in tasks_by_route(instance, charge_step_s) for task in tasks]


def tasks_by_route(instance, charge_step_s=None):
    """Lists of legal tasks that differ only in their charging, the cheapest first.

    A bus charges as much as it can in each stand. With `charge_step_s` it may also not charge, or start and stop at
    any multiple of the step from its arrival.
    """
    depots = [place for place, location in enumerate(instance.locations) if location.depot]
    for chain, depot in product(_chains(instance, (), ()), depots):
        for kind in range(len(instance.vehicle_types)):
            tasks = list(tasks_on(instance, depot, kind, *chain, charge_step_s))
            if tasks:
                yield sorted(tasks, key=lambda task: task.cost)


def tasks_on(instance, depot, kind, trips, stands, charge_step_s=None):
    """The legal tasks that drive these trips and stand at these locations between them."""
    bus, timetable = instance.vehicle_types[kind], instance.trips
    driven = [trip_event(instance, trip) for trip in trips]
    events = _run(instance, depot, driven[0].origin, arrive_s=driven[0].start_s) + driven[:1]
    for place, trip in zip(stands, driven[1:], strict=True):
        events += _run(instance, events[-1].destination, place, leave_s=events[-1].end_s)
        onward = [*_run(instance, place, trip.origin, arrive_s=trip.start_s), trip]
        if events[-1].end_s < onward[0].start_s:
            events.append(TaskEvent("wait", place, place, events[-1].end_s, onward[0].start_s))
        events += onward
    events += _run(instance, int(timetable.destination[trips[-1]]), depot, leave_s=events[-1].end_s)
    if any(event.end_s - event.start_s >= NO_RUN for event in events):
        return
    for charged in [events] if bus.battery_kwh is None else _with_energy(instance, bus, events, charge_step_s):
        task = costed(instance, Task(depot, kind, tuple(charged), 0.0))
        if not any(task_breaches(instance, "", task)):
            yield task


def costed(instance, task):
    return replace(task, cost=task_cost(instance, task).total)


def trips_of(task):
    return [event.trip for event in task.events if event.kind == "trip"]


def trip_event(instance, trip):
    t = instance.trips
    whole = (int(column[trip]) for column in (t.origin, t.destination, t.start_s, t.end_s))
    return TaskEvent("trip", *whole, km=float(t.km[trip]), trip=trip)


def _chains(instance, trips, stands):
    """Every sequence of trips that is possible in time, with the location of each stand."""
    timetable, run_s = instance.trips, instance.deadhead_s
    sites = {place for place, location in enumerate(instance.locations) if location.depot or location.charger_kw}
    if trips:
        yield trips, stands
    for trip in range(len(timetable)):
        if not trips:
            yield from _chains(instance, (trip,), ())
        elif trip not in trips:
            end, start = int(timetable.destination[trips[-1]]), int(timetable.origin[trip])
            gap_s = timetable.start_s[trip] - timetable.end_s[trips[-1]]
            for place in sorted({end, start} | sites):
                if run_s[end, place] + run_s[place, start] <= gap_s:
                    yield from _chains(instance, (*trips, trip), (*stands, place))


def _run(instance, origin, destination, leave_s=None, arrive_s=None):
    if origin == destination:
        return []
    takes_s, km = int(instance.deadhead_s[origin, destination]), float(instance.deadhead_km[origin, destination])
    leave_s = arrive_s - takes_s if leave_s is None else leave_s
    return [TaskEvent("deadhead", origin, destination, leave_s, leave_s + takes_s, km)]


def _with_energy(instance, bus, events, step_s):
    days = [([], full_kwh(bus))]
    for event in events:
        longer = []
        for done, level in days:
            if event.kind == "wait" and instance.locations[event.origin].charger_kw:
                ways = _stands(instance, bus, event, level, step_s)
            else:
                ways = [[replace(event, kwh_start=level, kwh_end=level - used_kwh(instance, bus, event))]]
            longer += [(done + way, way[-1].kwh_end) for way in ways if way[-1].kwh_end > -1]
        days = longer
    return [done for done, _ in days]


def _stands(instance, bus, stand, level, step_s):
    """The ways to spend a stand at a charger."""
    place, kw = stand.origin, instance.locations[stand.origin].charger_kw
    to_full_s = max(bus.min_charge_s, math.ceil(seconds_to_charge(bus, kw, level, full_kwh(bus)) - 1e-9))
    moments = [*range(stand.start_s, stand.end_s, step_s or NO_RUN), stand.end_s]
    spells = {(a, min(b, a + to_full_s)) for a, b in product(moments, moments) if b - a >= bus.min_charge_s}
    ways = []
    for start_s, end_s in sorted((a, b) for a, b in spells if a < b):
        after = kwh_after(bus, kw, level, end_s - start_s)
        parts = [
            TaskEvent("wait", place, place, stand.start_s, start_s, 0.0, level, level),
            TaskEvent("charge", place, place, start_s, end_s, 0.0, level, after),
            TaskEvent("wait", place, place, end_s, stand.end_s, 0.0, after, after),
        ]
        ways.append([part for part in parts if part.start_s < part.end_s])
    if step_s or not ways:
        ways.append([replace(stand, kwh_start=level, kwh_end=level)])
    return ways
