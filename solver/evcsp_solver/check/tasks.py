"""The rules for one bus's day."""

from collections.abc import Iterator

from evcsp_solver.check.breach import SLACK, Breach, chain_breaches, clock, differs, span, under
from evcsp_solver.check.costs import task_cost
from evcsp_solver.check.energy import full_kwh, kwh_after, reserve_kwh, used_kwh
from evcsp_solver.instance import NO_RUN, Instance, VehicleType
from evcsp_solver.plan import Task, TaskEvent

MOVES = ("trip", "deadhead")


def task_breaches(instance: Instance, name: str, task: Task) -> Iterator[Breach]:
    yield from chain_breaches(instance, name, task.events, MOVES)
    yield from _ends(instance, name, task)
    for event in task.events:
        if event.kind == "trip":
            yield from _trip(instance, name, task, event)
        elif event.kind == "deadhead":
            yield from _deadhead(instance, name, event)
        elif differs(event.km, 0.0):
            yield Breach(name, "standing_km", f"runs {event.km:.3f} km during a {event.kind} at {clock(event.start_s)}")
    yield from _layovers(instance, name, task)
    yield from _battery(instance, name, task)
    cost = task_cost(instance, task).total
    if differs(task.cost, cost):
        yield Breach(name, "cost", f"is stored at a cost of {task.cost:.3f}, but its events cost {cost:.3f}")


def _ends(instance: Instance, name: str, task: Task) -> Iterator[Breach]:
    home, first, last = instance.locations[task.depot], task.events[0], task.events[-1]
    if not home.depot:
        yield Breach(name, "depot", f"is based at {home.id}, which is no depot")
    for verb, place, event in (("starts", first.origin, first), ("ends", last.destination, last)):
        if place != task.depot:
            yield Breach(name, "depot", f"{verb} at {instance.locations[place].id}, not at its depot {home.id}")
        if event.kind not in MOVES:
            yield Breach(name, "pull_out_to_pull_in", f"{verb} with a {event.kind}, not with a trip or a deadhead")
    if all(event.kind != "trip" for event in task.events):
        yield Breach(name, "no_trip", "drives no trip")


def _trip(instance: Instance, name: str, task: Task, event: TaskEvent) -> Iterator[Breach]:
    trips, places, trip = instance.trips, instance.locations, event.trip
    assert trip is not None
    driven = (event.origin, event.start_s, event.destination, event.end_s)
    listed = tuple(int(column[trip]) for column in (trips.origin, trips.start_s, trips.destination, trips.end_s))
    drives = f"drives trip {trips.ids[trip]}"
    if driven != listed:
        got, want = (f"{places[a].id} {clock(t0)} to {places[b].id} {clock(t1)}" for a, t0, b, t1 in (driven, listed))
        yield Breach(name, "timetable", f"{drives} from {got}, but it is timetabled from {want}")
    if differs(event.km, trips.km[trip]):
        yield Breach(name, "timetable", f"{drives} in {event.km:.3f} km, but it is {trips.km[trip]:.3f} km long")
    if trips.allowed_types is not None and not trips.allowed_types[trip, task.vehicle_type]:
        bus = instance.vehicle_types[task.vehicle_type].name
        yield Breach(name, "allowed_types", f"{drives} with a bus of type {bus}, which that trip may not have")
    if trips.allowed_depots is not None and not trips.allowed_depots[trip, task.depot]:
        yield Breach(name, "allowed_depots", f"{drives} from depot {places[task.depot].id}, which may not serve it")


def _deadhead(instance: Instance, name: str, event: TaskEvent) -> Iterator[Breach]:
    pair, places = (event.origin, event.destination), instance.locations
    needs_s, km, takes_s = int(instance.deadhead_s[pair]), instance.deadhead_km[pair], event.end_s - event.start_s
    if needs_s >= NO_RUN or event.origin == event.destination:
        fault = "but there is no such deadhead"
    elif takes_s != needs_s:
        fault = f"in {span(takes_s)}, but that takes {span(needs_s)}"
    elif differs(event.km, km):
        fault = f"in {event.km:.3f} km, but that is {km:.3f} km"
    else:
        return
    way = f"from {places[event.origin].id} to {places[event.destination].id}"
    yield Breach(name, "deadhead", f"runs empty {way} at {clock(event.start_s)} {fault}")


def _layovers(instance: Instance, name: str, task: Task) -> Iterator[Breach]:
    stood_s = None
    for event in task.events:
        if event.kind == "trip":
            if stood_s is not None and stood_s < instance.min_layover_s:
                short = under(stood_s, instance.min_layover_s)
                yield Breach(name, "min_layover", f"stands before its trip at {clock(event.start_s)} for {short}")
            stood_s = 0
        elif event.kind != "deadhead" and stood_s is not None:
            stood_s += event.end_s - event.start_s


def _battery(instance: Instance, name: str, task: Task) -> Iterator[Breach]:
    bus = instance.vehicle_types[task.vehicle_type]
    if bus.battery_kwh is None:
        if any(e.kind == "charge" or e.kwh_start is not None or e.kwh_end is not None for e in task.events):
            yield Breach(name, "no_battery", f"charges or stores energy, but a {bus.name} has no battery")
        return

    level = lowest = full_kwh(bus)
    lowest_at, misstated = 0, False
    for event in task.events:
        if event.measured and event.kwh_start is not None:
            level = event.kwh_start
            if level < lowest:
                lowest, lowest_at = level, event.start_s
        before = level
        if event.kind == "charge" and event.kwh_end is not None:
            yield from _charge(instance, name, bus, event, before, event.kwh_end)
            level = event.kwh_end
        else:
            level -= used_kwh(instance, bus, event)
        # One wrong level usually shifts all that follow, so only the first is told.
        if not misstated and (differs(event.kwh_start, before) or differs(event.kwh_end, level)):
            misstated = True
            stored = f"stores {event.kwh_start} to {event.kwh_end} kWh for its {event.kind} at {clock(event.start_s)}"
            yield Breach(name, "stored_kwh", f"{stored}, but the battery goes from {before:.3f} to {level:.3f} kWh")
        if level < lowest:
            lowest, lowest_at = level, event.end_s
    if (lack := reserve_kwh(bus) - lowest) > SLACK:
        low = f"is down to {lowest:.3f} kWh at {clock(lowest_at)}"
        yield Breach(name, "soc_min", f"{low}, {lack:.3f} kWh below its reserve of {reserve_kwh(bus):.3f} kWh")


def _charge(
    instance: Instance, name: str, bus: VehicleType, event: TaskEvent, before: float, after: float
) -> Iterator[Breach]:
    place, takes_s = instance.locations[event.origin], event.end_s - event.start_s
    charges = f"charges at {place.id} at {clock(event.start_s)}"
    if takes_s < bus.min_charge_s:
        yield Breach(name, "min_charge", f"{charges} for {under(takes_s, bus.min_charge_s)}")
    if place.charger_kw <= 0:
        yield Breach(name, "no_charger", f"{charges}, where there is no charger")
    elif after < before - SLACK:
        yield Breach(name, "charge_curve", f"{charges} and loses {before - after:.3f} kWh by it")
    elif (excess := after - full_kwh(bus)) > SLACK:
        yield Breach(name, "soc_max", f"{charges} to {excess:.3f} kWh above its limit of {full_kwh(bus):.3f} kWh")
    elif (excess := after - kwh_after(bus, place.charger_kw, before, takes_s)) > SLACK:
        yield Breach(name, "charge_curve", f"{charges} {excess:.3f} kWh more than it can take in {span(takes_s)}")
