"""The buses' day without batteries, as a min-cost flow: first tasks, a bound, and the duals that pricing starts from.

Each trip's end supplies a bus, and its start asks for one. Between them lie two waiting lines at each place: a free
one, and one in which the driver is paid. The flow is solved over the near places, then over whatever its duals show
to be missing; the bound looks at every connection each time.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evcsp_solver.instance import NO_RUN
from evcsp_solver.jit import kernel
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array


class Flow(NamedTuple):
    chains: list[Array]
    bound: float
    duals: Array
    """By trip. No task costs less than the sum over its trips."""
    trip_cost: Array
    run_cost: Array
    """The least that a trip, and a deadhead between two places, can cost, with the wage."""
    start_worth: Array
    end_worth: Array
    """Of a bus, at each trip's start and end."""


class _Costs(NamedTuple):
    seconds: Array
    cost: Array
    """Both by line (free, paid), place and place."""
    trip: Array
    pull_out: Array
    pull_in: Array
    run: Array


class _Graph(NamedTuple):
    """Nodes: trip ends, trip starts, the two lines' node for each start, and last the depot."""

    tail: Array
    head: Array
    cost: Array
    first_out: Array
    into: Array
    first_in: Array


def solve_flow(problem: Problem, wage: float, hurry: Callable[[], bool], only_buses: bool = False) -> Flow:
    """With `only_buses`, the bound is on their number."""
    size, costs = problem.size, _costs(problem, wage, only_buses)
    queue = np.lexsort((problem.start_tick, problem.origin))
    linked = np.flatnonzero(problem.origin[queue[1:]] == problem.origin[queue[:-1]])
    earlier, later, trips, depot = queue[linked], queue[linked + 1], np.arange(size), np.full(size, 4 * size)
    arcs = [(trips, depot, costs.pull_in), (depot, size + trips, costs.pull_out)]
    for line in range(2 if wage else 1):
        offset = (2 + line) * size
        waiting = line * wage * (problem.start[later] - problem.start[earlier])
        arcs += [(offset + earlier, offset + later, waiting), (offset + trips, size + trips, np.zeros(size))]
    # At first a bus is worth less the later it comes, which favours the soonest departures.
    hour_cost = (costs.trip.sum() + costs.pull_out.min() * size / 20) / max((problem.end - problem.start).sum(), 1)
    potential = np.tile(-0.1 * hour_cost * problem.start, 4)
    offers = _Offers(problem, costs, queue, wage)
    arcs.append(offers.best(potential, np.full(size, np.inf), 10)[0])
    while True:
        graph = _graph(4 * size + 1, *(np.concatenate(column) for column in zip(*arcs, strict=True)))
        flow, potential = _shortest_augmenting_paths(graph, size)
        missing, least = offers.best(potential, -potential[:size], 6)
        duals = costs.trip + potential[size : 2 * size] + np.minimum(least, costs.pull_in)
        if not len(missing[0]) or hurry() or float(flow @ graph.cost) + costs.trip.sum() < duals.sum() * (1 + 1e-5):
            chains, worth = _chains(problem, graph, flow, queue), (potential[size : 2 * size], potential[:size])
            return Flow(chains, float(duals.sum()), duals, costs.trip, costs.run, *worth)
        arcs.append(missing)


def _costs(problem: Problem, wage: float, only_buses: bool) -> _Costs:
    """Everything at the price of the cheapest fleet, and each connection as quick and as cheap as any way of it."""
    fleets, trips, usable = problem.fleets, problem.trips, problem.run_s < NO_RUN
    per_kwh = fleets["per_kwh"] + fleets["wear"] * 2.519 / fleets["battery"]
    run = np.where(usable, problem.run_km, np.inf) * 1.0
    run[usable] *= (fleets["per_km"] + per_kwh * fleets["run_kwh"]).min() * (not only_buses)
    run += problem.run_s * (wage + (per_kwh * fleets["heat"]).min() * (not only_buses))
    duration = (problem.end - problem.start)[:, None]
    energy = trips["loaded_km"][:, None] * fleets["trip_kwh"] + duration * fleets["heat"]
    driving = np.where(problem.day.allowed, trips["km"][:, None] * fleets["per_km"] + energy * per_kwh, np.inf)
    trip = np.nan_to_num(driving.min(axis=1), posinf=0.0) * (not only_buses) + wage * duration[:, 0]

    # Standing at the second terminal is free if either terminal is a relief point, as the bus could stand at either.
    free = problem.parks | (wage == 0)
    at_terminal = free[:, None] | free
    seconds = np.stack([np.where(at_terminal, problem.run_s, NO_RUN), np.where(at_terminal, NO_RUN, problem.run_s)])
    cost = np.stack([np.where(at_terminal, run, np.inf), np.where(at_terminal, np.inf, run)])
    for hub in problem.hubs:
        line = 0 if free[hub] else 1
        np.minimum(seconds[line], problem.run_s[:, hub, None] + problem.run_s[hub], out=seconds[line])
        np.minimum(cost[line], run[:, hub, None] + run[hub], out=cost[line])
    per_day = np.ones(len(fleets)) if only_buses else fleets["per_day"]
    # A trip with no way from or to a depot gets a dear one, which only adds to the choices.
    way = np.minimum(run, cost.min(axis=0)) if problem.instance.depot_hours_s else run
    pull_out = (per_day[:, None] + way[fleets["depot"]]).min(axis=0, initial=1e3 * problem.dear)
    pull_in = way[:, fleets["depot"]].min(axis=1, initial=1e3 * problem.dear)
    return _Costs(seconds, cost, trip, pull_out[problem.origin], pull_in[problem.destination], run)


class _Offers:
    """Every way from a trip's end into a waiting line."""

    def __init__(self, problem: Problem, costs: _Costs, queue: Array, wage: float) -> None:
        first = np.flatnonzero(np.r_[True, np.diff(problem.origin[queue]) != 0, True])
        ready = problem.end_tick + problem.day.layover_s * problem.ticks
        self._arguments = (problem.trips, problem.start_tick[queue], ready, problem.ticks, queue, first, costs, wage)

    def best(self, potential: Array, below: Array, count: int) -> tuple[tuple[Array, Array, Array], Array]:
        """Each trip's best few arcs that beat `below`, and the value of its very best."""
        head, cost, value = _best_offers(*self._arguments, potential, count)
        good = value < below[:, None] - 1e-7
        return (np.nonzero(good)[0], head[good], cost[good]), value[:, 0]


@kernel
def _best_offers(
    trips: Array,
    departures: Array,
    ready: Array,
    ticks: int,
    queue: Array,
    first: Array,
    costs: _Costs,
    wage: float,
    potential: Array,
    count: int,
) -> tuple[Array, Array, Array]:
    size = len(trips)
    head, cost, value = np.zeros((size, count), np.int64), np.zeros((size, count)), np.full((size, count), math.inf)
    for trip in range(size):
        here = trips[trip].destination
        for group in range(len(first) - 1):
            there = trips[queue[first[group]]].origin
            for line in range(2):
                seconds = costs.seconds[line, here, there]
                arrival = ready[trip] + seconds * ticks
                low, high = first[group], first[group + 1] - 1
                if seconds >= NO_RUN or departures[high] < arrival:
                    continue
                while low < high:
                    middle = (low + high) // 2
                    low, high = (middle + 1, high) if departures[middle] < arrival else (low, middle)
                node, price = (2 + line) * size + queue[low], costs.cost[line, here, there]
                if line:
                    # The cheapest way may be a slower one, so its time is not paid for twice.
                    price = max(price, wage * (trips[queue[low]].start - trips[trip].end) + price - wage * seconds)
                rank = count
                while rank and price - potential[node] < value[trip, rank - 1]:
                    rank -= 1
                    if rank + 1 < count:
                        head[trip, rank + 1], cost[trip, rank + 1] = head[trip, rank], cost[trip, rank]
                        value[trip, rank + 1] = value[trip, rank]
                if rank < count:
                    head[trip, rank], cost[trip, rank], value[trip, rank] = node, price, price - potential[node]
    return head, cost, value


def _graph(nodes: int, tail: Array, head: Array, cost: Array) -> _Graph:
    order = np.argsort(tail, kind="stable")
    tail, head, cost = tail[order], head[order], cost[order]
    into, bounds = np.argsort(head, kind="stable"), np.arange(nodes + 1)
    return _Graph(tail, head, cost, np.searchsorted(tail, bounds), into, np.searchsorted(head[into], bounds))


@kernel
def _shortest_augmenting_paths(graph: _Graph, size: int) -> tuple[Array, Array]:
    """Starts with a bus from the depot for every trip, and finds each trip's bus its cheapest way onward.

    The depot takes any number, so every search ends there, and its potential stays 0.
    """
    depot = 4 * size
    flow, potential = np.zeros(len(graph.tail), np.int64), np.zeros(depot + 1)
    for arc in range(graph.first_out[depot], graph.first_out[depot + 1]):
        flow[arc], potential[graph.head[arc]] = 1, graph.cost[arc]
    for node in range(depot - 1, 2 * size - 1, -1):
        potential[node] = -math.inf if graph.first_out[node] < graph.first_out[node + 1] else 0.0
        for arc in range(graph.first_out[node], graph.first_out[node + 1]):
            potential[node] = max(potential[node], potential[graph.head[arc]] - graph.cost[arc])
    distance, reached_by = np.full(depot + 1, math.inf), np.zeros(depot + 1, np.int64)
    seen, done = np.zeros(depot + 1, np.int64), np.zeros(depot + 1, np.bool_)
    for source in range(size - 1, -1, -1):
        potential[source] = -math.inf
        for arc in range(graph.first_out[source], graph.first_out[source + 1]):
            potential[source] = max(potential[source], potential[graph.head[arc]] - graph.cost[arc])
        heap, distance[source], seen[0], count = [(0.0, source)], 0.0, source, 1
        while heap:
            far, node = heapq.heappop(heap)
            if far >= distance[depot]:
                break
            if done[node]:
                continue
            done[node], outs = True, graph.first_out[node + 1] - graph.first_out[node]
            for step in range(outs + graph.first_in[node + 1] - graph.first_in[node]):
                if step < outs:
                    arc = graph.first_out[node] + step
                    other, cost = graph.head[arc], graph.cost[arc]
                else:
                    arc = graph.into[graph.first_in[node] + step - outs]
                    if not flow[arc]:
                        continue
                    other, cost = graph.tail[arc], -graph.cost[arc]
                further = far + max(cost + potential[node] - potential[other], 0.0)
                if further < min(distance[other], distance[depot]):
                    if distance[other] == math.inf:
                        seen[count] = other
                        count += 1
                    distance[other], reached_by[other] = further, arc
                    heapq.heappush(heap, (further, other))
        node, whole = depot, distance[depot]
        while node != source:
            arc = reached_by[node]
            forward = graph.head[arc] == node
            flow[arc] += 1 if forward else -1
            node = graph.tail[arc] if forward else graph.head[arc]
        for node in seen[:count]:
            potential[node] += min(distance[node] - whole, 0.0)
            distance[node], done[node] = math.inf, False
    return flow, potential


def _chains(problem: Problem, graph: _Graph, flow: Array, queue: Array) -> list[Array]:
    """Buses leave each line in the order in which they joined it, which spreads the stands evenly."""
    size, rank = problem.size, np.argsort(queue)
    tail, head = graph.tail[flow > 0], graph.head[flow > 0]
    following = np.full(size, -1)
    for offset in (2 * size, 3 * size):
        joins = (tail < size) & (head >= offset) & (head < offset + size)
        leaves = head[(tail >= offset) & (tail < offset + size) & (head < 2 * size)] - size
        following[tail[joins][np.argsort(rank[head[joins] - offset], kind="stable")]] = queue[np.sort(rank[leaves])]
    chains = []
    for trip in np.setdiff1d(np.arange(size), following).tolist():
        chain = [trip]
        while following[chain[-1]] >= 0:
            chain.append(following[chain[-1]])
        chains.append(np.array(chain))
    return chains
