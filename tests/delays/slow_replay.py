"""A plain replay of one day, for plans whose drivers change only between moves. It is unlike the product's."""

import math
from dataclasses import replace

from evcsp_solver.check.energy import full_kwh, kwh_after, seconds_to_charge, used_kwh
from evcsp_solver.plan import TaskEvent

MOVES, FIXED = ("trip", "deadhead"), ("sign_on", "travel", "sign_off")


def move_times(plan, extra_s):
    """The start and end of each (task, event), found by raising every time until none changes."""
    times = {
        (task, at): (event.start_s, event.start_s)
        for task, bus in enumerate(plan.tasks)
        for at, event in enumerate(bus.events)
        if event.kind in MOVES
    }
    while True:
        before, driver_s = dict(times), {}
        for duty in plan.duties:
            free_s = duty.events[0].start_s
            for event in duty.events:
                if event.kind in FIXED:
                    free_s = max(free_s, event.start_s) + event.end_s - event.start_s
                elif event.kind == "drive":
                    moves = [
                        (event.task, at)
                        for at, move in enumerate(plan.tasks[event.task].events)
                        if move.kind in MOVES and event.start_s <= move.start_s < event.end_s
                    ]
                    driver_s[moves[0]], free_s = free_s, max(event.end_s, times[moves[-1]][1])
        for task, bus in enumerate(plan.tasks):
            there_s = -math.inf
            for at, event in enumerate(bus.events):
                if event.kind in MOVES:
                    start_s = max(event.start_s, there_s, driver_s.get((task, at), -math.inf))
                    there_s = start_s + event.end_s - event.start_s + (0 if event.trip is None else extra_s[event.trip])
                    times[task, at] = start_s, there_s
        if times == before:
            return times


def lowest_levels(instance, plan, times, consumption):
    """Each electric bus's least kWh, and the seconds of all queueing. The bus that asks first is served first."""
    free_s = {site: [-math.inf] * (place.plugs or 99) for site, place in enumerate(instance.locations)}
    lowest, queued_s = {}, 0
    buses = {
        number: _bus_day(
            instance,
            task,
            {at: span for (bus, at), span in times.items() if bus == number},
            consumption,
            lowest,
            number,
        )
        for number, task in enumerate(plan.tasks)
        if instance.vehicle_types[task.vehicle_type].battery_kwh
    }
    asking = {number: wish for number, bus in buses.items() if (wish := next(bus, None))}
    while asking:
        number = min(asking, key=lambda number: asking[number][0])
        asks_s, leaves_s, level, event = asking.pop(number)
        bus, kw = instance.vehicle_types[plan.tasks[number].vehicle_type], instance.locations[event.origin].charger_kw
        plugs = free_s[event.origin]
        start_s = min(max(asks_s, min(plugs)), leaves_s)
        if level < event.kwh_end:
            queued_s += max(0, start_s - asks_s)
            if start_s < leaves_s:
                done_s = math.ceil(start_s + seconds_to_charge(bus, kw, level, event.kwh_end) - 0.01)
                plugs[plugs.index(min(plugs))] = min(leaves_s, max(event.end_s, done_s))
                level = min(event.kwh_end, kwh_after(bus, kw, level, leaves_s - start_s))
        try:
            asking[number] = buses[number].send(level)
        except StopIteration:
            continue
    return lowest, queued_s


def _bus_day(instance, task, times, consumption, lowest, number):
    bus = instance.vehicle_types[task.vehicle_type]
    level, now_s = full_kwh(bus), times[0][0]
    factor = next(consumption[event.trip] for event in task.events if event.kind == "trip")
    for at, event in enumerate(task.events):
        if event.kind == "charge":
            leaves_s = times[min(later for later in times if later > at)][0]
            level = yield max(now_s, event.start_s), leaves_s, level, event
        elif event.kind in MOVES:
            factor = factor if event.trip is None else consumption[event.trip]
            start_s, end_s = times[at]
            level -= used_kwh(instance, bus, TaskEvent("wait", event.origin, event.origin, now_s, start_s))
            level -= used_kwh(instance, bus, replace(event, start_s=start_s, end_s=end_s, km=event.km * factor))
            now_s, lowest[number] = end_s, min(level, lowest.get(number, level))
