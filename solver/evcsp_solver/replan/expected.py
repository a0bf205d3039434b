"""The instance as the day really runs, against which the plain checker can judge a re-plan."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from evcsp_solver.instance import Instance, VehicleType
from evcsp_solver.plan import Plan
from evcsp_solver.replan.terms import Running


def expected_instance(instance: Instance, running: Running) -> Instance:
    """Its trips have their expected times, and its depots lack the buses that were withdrawn."""
    start_s, end_s = instance.trips.start_s.copy(), instance.trips.end_s.copy()
    for task in running.plan.tasks:
        for event in task.events:
            if event.trip is not None:
                start_s[event.trip], end_s[event.trip] = event.start_s, event.end_s
    trips = replace(instance.trips, start_s=start_s, end_s=end_s)
    if trips.reliefs is not None:
        rows = [(trip, *call) for trip, calls in expected_calls(instance, running.plan).items() for call in calls]
        trips = replace(trips, reliefs=np.array(rows, dtype=np.int64).reshape(-1, 3))
    return replace(instance, trips=trips, vehicle_types=usable_types(instance, running))


def usable_types(instance: Instance, running: Running) -> tuple[VehicleType, ...]:
    gone = {each.subject: each.fleet for each in running.incidents if each.subject not in running.task_ids}
    withdrawn = Counter(gone.values())
    return tuple(
        bus
        if bus.available is None
        else replace(bus, available={at: max(0, count - withdrawn[at, kind]) for at, count in bus.available.items()})
        for kind, bus in enumerate(instance.vehicle_types)
    )


def timetabled_calls(instance: Instance) -> dict[int, list[tuple[int, int]]]:
    """The (relief point, time) of each trip that has any on its way, in order."""
    calls = defaultdict(list)
    rows = [] if instance.trips.reliefs is None else instance.trips.reliefs.tolist()
    for trip, place, time_s in sorted(rows, key=lambda row: row[2]):
        calls[trip].append((place, time_s))
    return dict(calls)


def expected_calls(instance: Instance, plan: Plan) -> dict[int, list[tuple[int, int]]]:
    """A call is as late as its trip's end, unless the plan's drivers say when they get on or off there."""
    calls, used = timetabled_calls(instance), defaultdict(set)
    for duty in plan.duties if calls else ():
        for step in duty.events:
            used[step.task, step.origin].add(step.start_s)
            used[step.task, step.destination].add(step.end_s)
    for number, task in enumerate(plan.tasks if calls else ()):
        for event in task.events:
            if event.trip is None or event.trip not in calls:
                continue
            late_s = event.end_s - int(instance.trips.end_s[event.trip])
            times = {max(time_s + late_s, event.start_s + 1): place for place, time_s in calls[event.trip]}
            for place in set(times.values()):
                for time_s in sorted(used[number, place]):
                    here = [at for at in times if times[at] == place and at not in used[number, place]]
                    if event.start_s < time_s < event.end_s and time_s not in times and here:
                        del times[min(here, key=lambda at: abs(at - time_s))]
                        times[time_s] = place
            calls[event.trip] = [(times[time_s], time_s) for time_s in sorted(times)]
    return calls


def with_fetching(instance: Instance, places: set[int]) -> Instance:
    """Drivers may also be fetched from, and brought to, these places."""
    locations = list(instance.locations)
    for place in places:
        if not locations[place].relief:
            locations[place] = replace(locations[place], relief=True, break_room=False)
    return replace(instance, locations=tuple(locations))


def stranding_places(running: Running) -> set[int]:
    """Where a bus has broken down, or its driver has dropped out."""
    broken, absent = running.subjects("breakdown"), running.subjects("absent")
    tasks = zip(running.task_ids, running.plan.tasks, strict=True)
    places = {task.events[-1].destination for name, task in tasks if name in broken}
    for name, duty in zip(running.duty_ids, running.plan.duties, strict=True):
        if name in absent:
            places.update([event.destination for event in duty.events if event.task is not None][-1:])
    return places
