"""Each bus at the moment of re-planning: what it has begun, where that leaves it, and what it was to do next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from evcsp_solver.check.energy import full_kwh, kwh_after, used_kwh
from evcsp_solver.check.tasks import MOVES
from evcsp_solver.instance import Instance
from evcsp_solver.plan import DutyEvent, Task, TaskEvent
from evcsp_solver.replan.legs import AFTER, LONG_AGO, Move, Route, Step, own

Calls = Mapping[int, Sequence[tuple[int, int]]]
SAME_KWH = 0.005


@dataclass
class Bus:
    number: int
    depot: int
    kind: int
    place: int
    free_s: int
    kwh: float
    planned: Task | None = None
    """None for a spare."""
    past: list[TaskEvent] = field(default_factory=list)
    """All that has started. A wait is cut at the moment of re-planning."""
    measured: bool = False
    arrived_s: int = LONG_AGO
    stood_s: int | None = None
    """Its layover since its last trip."""
    broken: bool = False
    disturbed: bool = False
    """Whether what has happened keeps it from running as planned."""
    aboard: Move | None = None
    """The drive under way, up to where the bus can next stop."""
    opens: bool | None = None
    """Whether its driver may leave at that point, if the place does not decide it."""
    rest_of_trip: list[Move] = field(default_factory=list)
    """What lies beyond a relief point on the trip under way."""
    route: Route = ()
    moves: list[Move] = field(default_factory=list)
    charges: dict[Step, list[TaskEvent]] = field(default_factory=dict)
    """With `route` and `moves`, the rest of its day as it was planned."""


def bus_at(instance: Instance, number: int, task: Task, at_s: int, calls: Calls) -> Bus:
    full = full_kwh(instance.vehicle_types[task.vehicle_type])
    bus = Bus(number, task.depot, task.vehicle_type, task.depot, at_s, full, task)
    bus.past = [event for event in task.events if event.start_s < at_s]
    future = list(task.events[len(bus.past) :])
    if bus.past and bus.past[-1].kind == "wait" and bus.past[-1].end_s > at_s:
        future.insert(0, replace(bus.past[-1], start_s=at_s, measured=False))
        _end_at(instance, bus, at_s)
    _settle(bus, at_s)
    if future and future[0].measured and future[0].kwh_start is not None:
        bus.kwh, bus.measured = future[0].kwh_start, True
    if bus.past and (last := bus.past[-1]).trip is not None and last.trip in calls:
        parts = _parts(last, calls[last.trip])
        ahead = [part for part in parts[1:] if part.start_s >= at_s]
        bus.rest_of_trip = [part._replace(key=(own(number), n)) for n, part in enumerate(ahead, 1)]
    _read_future(bus, future, calls)
    return bus


def board_driver(bus: Bus, drive: DutyEvent, at_s: int) -> None:
    if bus.rest_of_trip:
        place, end_s = bus.rest_of_trip[0].origin, bus.rest_of_trip[0].start_s
    else:
        place, end_s = bus.place, max(bus.arrived_s, min(at_s, drive.end_s))
    bus.aboard = Move((own(bus.number), 0), drive.origin, place, drive.start_s, end_s)
    if bus.arrived_s <= drive.start_s and not any(e.kind in MOVES and e.start_s == drive.start_s for e in bus.past):
        bus.opens = False  # A drive must move the bus.


def delay_trip_under_way(instance: Instance, bus: Bus, end_s: int, at_s: int) -> None:
    ahead_s = bus.rest_of_trip[0].start_s if bus.rest_of_trip else bus.past[-1].end_s
    if by_s := max(end_s - bus.past[-1].end_s, at_s - ahead_s):
        kwh, before = bus.kwh, bus.past[-1].kwh_end or 0.0
        _end_at(instance, bus, bus.past[-1].end_s + by_s)
        _settle(bus, at_s)
        bus.kwh += kwh - before
        bus.rest_of_trip = [m._replace(start_s=m.start_s + by_s, end_s=m.end_s + by_s) for m in bus.rest_of_trip]
        bus.disturbed = True


def unplug(instance: Instance, bus: Bus, at_s: int) -> None:
    if bus.past and bus.past[-1].kind == "charge" and bus.past[-1].end_s > at_s:
        _end_at(instance, bus, at_s)
        _settle(bus, at_s)
        bus.disturbed = True


def read_battery(instance: Instance, bus: Bus, kwh: float, at_s: int) -> None:
    """A reading holds at `at_s`, so a move under way goes on to use its share of energy."""
    kind, expected = instance.vehicle_types[bus.kind], bus.kwh
    kwh = min(kwh, full_kwh(kind))
    if bus.past and (last := bus.past[-1]).end_s > at_s:
        if last.kind == "charge":
            expected = _charged_by(instance, bus, at_s)
        else:
            kwh -= used_kwh(instance, kind, last) * (last.end_s - at_s) / (last.end_s - last.start_s)
    if abs(kwh - expected) > SAME_KWH:
        unplug(instance, bus, at_s)
        bus.kwh, bus.measured, bus.disturbed = kwh, True, True


def _charged_by(instance: Instance, bus: Bus, at_s: int) -> float:
    charge, kind = bus.past[-1], instance.vehicle_types[bus.kind]
    most = kwh_after(kind, instance.locations[charge.origin].charger_kw, charge.kwh_start or 0.0, at_s - charge.start_s)
    return min(most, charge.kwh_end or 0.0)


def _end_at(instance: Instance, bus: Bus, end_s: int) -> None:
    bus.past[-1] = (
        replace(bus.past[-1], end_s=end_s, kwh_end=_charged_by(instance, bus, end_s))
        if bus.past[-1].kind == "charge"
        else ending_at(instance, bus, bus.past[-1], end_s)
    )


def ending_at(instance: Instance, bus: Bus, event: TaskEvent, end_s: int) -> TaskEvent:
    """A move or wait made longer or shorter, with the energy that this takes."""
    kind, moved = instance.vehicle_types[bus.kind], replace(event, end_s=end_s)
    if event.kwh_end is None:
        return moved
    return replace(moved, kwh_end=event.kwh_end + used_kwh(instance, kind, event) - used_kwh(instance, kind, moved))


def _settle(bus: Bus, at_s: int) -> None:
    if not bus.past:
        return
    last = bus.past[-1]
    bus.place, bus.free_s, bus.kwh = last.destination, max(at_s, last.end_s), last.kwh_end or 0.0
    for event in bus.past:
        if event.kind in MOVES:
            bus.arrived_s = event.end_s
        if event.kind == "trip":
            bus.stood_s = 0
        elif event.kind != "deadhead" and bus.stood_s is not None:
            bus.stood_s += event.end_s - event.start_s


def _parts(trip: TaskEvent, calls: Sequence[tuple[int, int]]) -> list[Move]:
    assert trip.trip is not None
    stops = [(trip.origin, trip.start_s), *calls, (trip.destination, trip.end_s)]
    return [
        Move((trip.trip, part), stops[part][0], stops[part + 1][0], stops[part][1], stops[part + 1][1])
        for part in range(len(stops) - 1)
    ]


def _read_future(bus: Bus, future: Sequence[TaskEvent], calls: Calls) -> None:
    link: list[TaskEvent] = []
    last, place, steps = own(bus.number), bus.place, list[Step]()
    for event in [*future, None]:
        if event and event.trip is None:
            link.append(event)
            continue
        trip = own(bus.number) if event is None or event.trip is None else event.trip
        stands = [at for at, each in enumerate(link) if each.kind not in MOVES]
        stand = max(stands, key=lambda at: (link[at].kind == "charge", link[at].end_s - link[at].start_s), default=None)
        if stand is None:
            stand = 0 if not (bus.past or steps) else len(link)
        step = Step(trip, link[stand - 1].destination if stand else place)
        there, back = ([each for each in part if each.kind in MOVES] for part in (link[:stand], link[stand:]))
        keys = [*((last, AFTER + n) for n in range(len(there))), *((trip, -1 - n) for n in range(len(back)))]
        bus.moves += [
            Move(key, each.origin, each.destination, each.start_s, each.end_s)
            for key, each in zip(keys, there + back, strict=True)
        ]
        if charges := [each for each in link if each.kind == "charge" and each.origin == step.via]:
            bus.charges[step] = charges
        steps.append(step)
        if event:
            bus.moves += _parts(event, calls.get(trip, ()))
            link, last, place = [], trip, event.destination
    bus.route = tuple(steps)
