"""The rules over all tasks: each trip once, the buses at each depot, and the plugs and power of each site."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from evcsp_solver.check.breach import SLACK, Breach, clock
from evcsp_solver.check.energy import charge_profile
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan

_INSTANT_S = 1e-3
"""A change of power is at a computed time, so an overlap shorter than this is rounding."""


def fleet_breaches(instance: Instance, plan: Plan) -> Iterator[Breach]:
    yield from _cover(instance, plan)
    yield from _availability(instance, plan)
    yield from _chargers(instance, plan)


def _cover(instance: Instance, plan: Plan) -> Iterator[Breach]:
    driven_by = defaultdict(list)
    for number, task in enumerate(plan.tasks, 1):
        for event in task.events:
            if event.kind == "trip":
                driven_by[event.trip].append(number)
    left_out = Counter(left.trip for left in plan.unserved)
    for trip, trip_id in enumerate(instance.trips.ids):
        name, tasks = f"Trip {trip_id}", driven_by.get(trip, [])
        if len(tasks) > 1:
            yield Breach(name, "cover", f"is driven {len(tasks)} times, by tasks {', '.join(map(str, tasks))}")
        if not tasks and not left_out[trip]:
            yield Breach(name, "cover", "is neither driven nor named as unserved")
        if tasks and left_out[trip]:
            yield Breach(name, "unserved", f"is named as unserved, but task {tasks[0]} drives it")
        if left_out[trip] > 1:
            yield Breach(name, "unserved", f"is named as unserved {left_out[trip]} times")
    for left in plan.unserved:
        if not left.reason.strip():
            yield Breach(f"Trip {instance.trips.ids[left.trip]}", "unserved", "is left out with no reason given")


def _availability(instance: Instance, plan: Plan) -> Iterator[Breach]:
    sent = Counter((task.depot, task.vehicle_type) for task in plan.tasks)
    rented = Counter((task.depot, task.vehicle_type) for task in plan.tasks if task.rented)
    for (depot, kind), count in sent.items():
        bus, name, hired = instance.vehicle_types[kind], f"Depot {instance.locations[depot].id}", rented[depot, kind]
        beyond = 0 if bus.available is None else max(0, count - bus.available.get(depot, 0))
        if beyond and (bus.rent_per_day is None or hired < beyond):
            lacking = beyond if bus.rent_per_day is None else beyond - hired
            yield Breach(name, "available", f"sends out {count} of type {bus.name}, {lacking} more than it has")
        elif hired > beyond:
            yield Breach(name, "rent", f"rents {hired} of type {bus.name}, {hired - beyond} more than it lacks")


def _chargers(instance: Instance, plan: Plan) -> Iterator[Breach]:
    plugged: dict[int, list[tuple[float, float, float, int]]] = defaultdict(list)
    drawn: dict[int, list[tuple[float, float, float, int]]] = defaultdict(list)
    for number, task in enumerate(plan.tasks, 1):
        bus = instance.vehicle_types[task.vehicle_type]
        for event in task.events:
            if event.kind == "charge" and event.kwh_start is not None and event.kwh_end is not None:
                plugged[event.origin].append((event.start_s, event.end_s, 1, number))
                charger_kw = instance.locations[event.origin].charger_kw
                for step in charge_profile(bus, charger_kw, event.kwh_start, event.kwh_end, event.start_s):
                    end_s = min(step.end_s, event.end_s) - _INSTANT_S
                    drawn[event.origin].append((step.start_s, end_s, step.kw / bus.charge_efficiency, number))
    for site, spells in plugged.items():
        place = instance.locations[site]
        if place.plugs is not None:
            buses, when = _peak(spells)
            if buses > place.plugs:
                excess = f"{buses - place.plugs:.0f} more than its {place.plugs} plugs"
                yield Breach(f"Site {place.id}", "plugs", f"has {buses:.0f} buses charging {when}, {excess}")
        if place.grid_kw is not None:
            kw, when = _peak(drawn[site])
            if kw > place.grid_kw + SLACK:
                excess = f"{kw - place.grid_kw:.3f} kW over its {place.grid_kw:g} kW"
                yield Breach(f"Site {place.id}", "grid_kw", f"draws {kw:.3f} kW {when}, {excess}")


def _peak(spells: Iterable[tuple[float, float, float, int]]) -> tuple[float, str]:
    """The highest sum of (start, end, load, task) spells at one moment, and when and by whom, in words."""
    spells = [spell for spell in spells if spell[0] < spell[1]]
    changes = [(start, load) for start, _, load, _ in spells] + [(end, -load) for _, end, load, _ in spells]
    now = peak = peak_at = 0.0
    for at, change in sorted(changes):
        now += change
        if now > peak:
            peak, peak_at = now, at
    tasks = ", ".join(str(task) for start, end, _, task in spells if start <= peak_at < end)
    return peak, f"at {clock(peak_at)} (tasks {tasks})"
