"""The buses' network. A task is a path from a pull-out arc to the last node.

Each trip is a node, reached once it is driven. Each place has a waiting line with a node for each departure, and a
charger has a second line beside it for buses on a plug. A through move is an arc from trip to trip.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from evcsp_solver.instance import NO_RUN
from evcsp_solver.lines import Lines, ranges
from evcsp_solver.moves import Moves
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array, record

ARC = record(
    tail=np.int64,
    head=np.int64,
    move=np.int64,
    trip=np.int64,
    depot=np.int64,
    via=np.int64,
    stand_s=np.int64,
    plug_from=np.int64,
    plug_to=np.int64,
    plugs_in=bool,
)
"""`trip` is the one that it leads into, and `depot` the one that it pulls out of or into. Each may be -1."""
PRICED_STEPS = 96
"""Where charging has a price, a bus may also plug in or out at so many evenly spread moments of the day."""


_Fields = dict[str, Any]


class BusNetwork(NamedTuple):
    arcs: Array
    """In order of their head."""
    first_arc: Array
    node_trip: Array


class Plugged(NamedTuple):
    """Charges that a network must be able to repeat: the site, the times, and the through move if there is one."""

    site: Array
    start: Array
    end: Array
    move: Array


class _Arcs:
    def __init__(self) -> None:
        self.batches: list[Array] = []

    def add(self, where: Array | None = None, **fields: Array | int) -> None:
        count = len(fields["head"]) if where is None else int(where.sum())  # type: ignore[arg-type]
        batch = np.zeros(count, ARC)
        batch["move"] = batch["trip"] = batch["depot"] = -1
        for name, value in fields.items():
            batch[name] = value[where] if where is not None and isinstance(value, np.ndarray) else value
        self.batches.append(batch)


def build_bus_network(
    problem: Problem, trips: Array, moves: Moves, for_relief: bool, plugged: Plugged, breaks: Lines, relaxed: bool
) -> BusNetwork:
    """`trips` are sorted. With `for_relief`, a bus stands in a line for long enough to change drivers.

    Charges may also begin and end at `breaks`, the moments at which a site's free plugs change.
    """
    ticks, places, number = problem.ticks, problem.places, np.arange(len(moves.key))
    outs, ins = number[moves.after < 0], number[moves.before < 0]
    out_via, in_via, arrival = moves.via[outs], moves.via[ins], moves.end[outs]
    out_tail, in_head = trips.searchsorted(moves.before[outs]), trips.searchsorted(moves.after[ins])
    leave_tick = problem.start_tick[moves.after[ins]] - moves.run_s[ins] * ticks
    charges = (places["power"] > 0) & (places["plugs"] != 0) & problem.fleets["electric"].any()
    priced = charges & places["priced"]
    more_place, more_s = _priced_moments(problem, priced, out_via, arrival, plugged, breaks)
    line = Lines(np.append(in_via, more_place), np.append(leave_tick, (more_s + 1) * ticks - 1))
    # One entry more, for the -1 that says that there is no such node.
    line_s, standing, on_plug = np.append(line.moment // ticks, 0), len(trips), len(trips) + len(line)
    sink, arcs = on_plug + len(line), _Arcs()

    entering = {"head": in_head, "move": ins, "trip": moves.after[ins], "via": in_via}
    arcs.add(places["depot"][in_via], tail=-1, depot=in_via, **entering)
    arcs.add(tail=standing + line.first_from(in_via, leave_tick), **entering)
    leaving = {"tail": out_tail, "move": outs, "via": out_via}
    arcs.add(places["depot"][out_via], head=sink, depot=out_via, **leaving)
    least_s = np.maximum(problem.day.layover_s, places["relief_s"][out_via] * for_relief)
    arrival_tick = problem.end_tick[moves.before[outs]] + moves.run_s[outs] * ticks
    for node, new in _entries(problem, line, out_via, arrival_tick, arrival_tick + least_s * ticks):
        arcs.add(new, head=standing + node, stand_s=line_s[node] - arrival, **leaving)
    here, site = line.linked, line.place[line.linked]
    arcs.add(tail=standing + here, head=standing + here + 1, via=site, stand_s=line_s[here + 1] - line_s[here])

    window = {"plug_from": line_s[here], "plug_to": line_s[here + 1]}
    arcs.add(charges[site], tail=on_plug + here, head=on_plug + here + 1, via=site, **window)
    every = np.arange(len(line))
    arcs.add(charges[line.place], tail=on_plug + every, head=standing + every, via=line.place)
    for charge_s in np.unique(problem.fleets["min_charge_s"][problem.fleets["electric"]]):
        ready_tick = np.maximum(arrival_tick + least_s * ticks, (arrival + charge_s) * ticks)
        for node, new in _entries(problem, line, out_via, arrival_tick, ready_tick):
            window = {"plug_from": arrival, "plug_to": line_s[node], "stand_s": line_s[node] - arrival}
            arcs.add(charges[out_via] & new, head=on_plug + node, plugs_in=True, **leaving, **window)
        node = line.first_from(line.place, (line_s[:-1] + charge_s) * ticks)
        window = {"plug_from": line_s[:-1], "plug_to": line_s[node], "via": line.place}
        arcs.add(priced[line.place] & (node >= 0), tail=standing + every, head=on_plug + node, plugs_in=True, **window)
    _add_through(problem, arcs, trips, moves, charges, plugged)
    if problem.instance.depot_hours_s:
        _add_stops(problem, arcs, moves, charges & ~priced, entering, leaving | {"head": sink}, relaxed)

    tick = np.concatenate([problem.end_tick[trips], line.moment, line.moment, [np.iinfo(np.int64).max]])
    phase = np.repeat([0, 2, 1, 3], [len(trips), len(line), len(line), 1])
    order = np.lexsort((phase, tick))
    order = order[(phase[order] != 1) | np.append(charges[line.place], False)[np.clip(order - on_plug, 0, len(line))]]
    rank = np.full(sink + 2, -1)
    rank[order] = np.arange(len(order))
    table = np.concatenate(arcs.batches)
    table["tail"], table["head"] = rank[table["tail"]], rank[table["head"]]
    table = table.take(np.argsort(table["head"], kind="stable"))
    node_trip = np.append(trips, -1)[np.minimum(order, len(trips))]
    return BusNetwork(table, np.searchsorted(table["head"], np.arange(len(order) + 1)), node_trip)


def _entries(
    problem: Problem, line: Lines, place: Array, arrival_tick: Array, ready_tick: Array
) -> Iterator[tuple[Array, Array]]:
    """The nodes at which buses join a line, and which of them are new. Where delay has a price, they may skip ahead."""
    last = np.full(len(place), -1)
    for slack_s in slack_steps(problem):
        node = line.first_from(place, np.maximum(ready_tick, arrival_tick + slack_s * problem.ticks))
        yield node, node > last
        last = np.maximum(node, last)


def slack_steps(problem: Problem) -> list[int]:
    minutes = problem.day.late.shape[1]
    return [60 * step for step in (0, 1, 2, 3, 5, 7, 10, 14, 20, 30) if step < minutes] + [60 * minutes]


def _priced_moments(
    problem: Problem, priced: Array, site: Array, arrival: Array, plugged: Plugged, breaks: Lines
) -> tuple[Array, Array]:
    sites = np.unique(site[priced[site]])
    dawn, dusk = problem.start.min(), problem.end.max()
    steps = np.linspace(dawn, dusk, PRICED_STEPS).astype(np.int64)
    days = 86_400 * np.arange(dawn // 86_400, dusk // 86_400 + 1) if len(sites) else np.zeros(0, np.int64)
    changes = (problem.day.tariff_from[sites, :-1, None] + days).reshape(len(sites), -1 if len(sites) else 0)
    moments = np.hstack([np.tile(steps, (len(sites), 1)), changes])
    place = np.concatenate([np.repeat(sites, moments.shape[1]), plugged.site, plugged.site, breaks.place])
    moment = np.concatenate([moments.ravel(), plugged.start, plugged.end, breaks.moment])
    wanted = np.isin(place, sites)
    return place[wanted], moment[wanted]


def _add_through(problem: Problem, arcs: _Arcs, trips: Array, moves: Moves, charges: Array, plugged: Plugged) -> None:
    move = np.flatnonzero((moves.before >= 0) & (moves.after >= 0))
    via = moves.via[move]
    arrival = moves.start[move] + problem.run_s[moves.origin[move], via]
    stand_s = moves.end[move] - moves.start[move] - moves.run_s[move]
    tail, head = trips.searchsorted(moves.before[move]), trips.searchsorted(moves.after[move])
    fields = {"tail": tail, "head": head, "move": move, "trip": moves.after[move], "via": via, "stand_s": stand_s}
    least_s = problem.fleets["min_charge_s"][problem.fleets["electric"]]
    can_charge, priced = charges[via] & (stand_s >= least_s.min(initial=1 << 40)), problem.places["priced"][via]
    arcs.add(~can_charge | priced | (stand_s < least_s.max(initial=0)) | (len(least_s) < len(problem.fleets)), **fields)
    arcs.add(can_charge, plug_from=arrival, plug_to=arrival + stand_s, plugs_in=True, **fields)
    for begin, end in ((0, 2), (2, 4), (0, 1), (3, 4)):
        window = {"plug_from": arrival + stand_s * begin // 4, "plug_to": arrival + stand_s * end // 4}
        long_enough = window["plug_to"] - window["plug_from"] >= least_s.min(initial=0)
        arcs.add(can_charge & priced & long_enough, plugs_in=True, **window, **fields)
    known = (plugged.move >= 0) & problem.places["priced"][plugged.site]
    again = {name: values[move.searchsorted(plugged.move[known])] for name, values in fields.items()}
    arcs.add(plug_from=plugged.start[known], plug_to=plugged.end[known], plugs_in=True, **again)


def _add_stops(
    problem: Problem, arcs: _Arcs, moves: Moves, sites: Array, entering: _Fields, leaving: _Fields, relaxed: bool
) -> None:
    """Pull-outs and pull-ins by a charger. A search takes only chargers that are nearer to the trip than the depot."""
    opens_s, closes_s = problem.instance.depot_hours_s or (0, 0)
    ins, outs, run_s, run_km = entering["move"], leaving["move"], problem.run_s, problem.run_km
    for depot in problem.depots.tolist():
        site, origin = moves.via[ins], moves.destination[ins]
        begin, end = opens_s + run_s[depot, site], moves.start[ins]
        nearer = relaxed | (run_km[site, origin] < run_km[depot, origin]) | (run_s[depot, origin] >= NO_RUN)
        wanted = sites[site] & (site != depot) & (begin < end) & nearer
        arcs.add(wanted, tail=-1, depot=depot, plug_from=begin, plug_to=end, plugs_in=True, **entering)
        site, destination = moves.via[outs], moves.origin[outs]
        begin, end = moves.end[outs], closes_s - run_s[site, depot]
        nearer = relaxed | (run_km[destination, site] < run_km[destination, depot])
        wanted = sites[site] & (site != depot) & (begin < end) & (nearer | (run_s[destination, depot] >= NO_RUN))
        arcs.add(wanted, depot=depot, plug_from=begin, plug_to=end, plugs_in=True, **leaving)


def plug_intervals(intervals: Lines, site: Array, start: Array, end: Array) -> tuple[Array, Array]:
    """The intervals that charges occupy, each named by the node that it begins at, and whose charge each is."""
    return ranges(intervals.first_from(site, start), intervals.first_from(site, end))
