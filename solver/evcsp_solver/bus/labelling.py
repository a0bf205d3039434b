"""The search for cheap tasks: at each node, the labels that no other beats in both cost and charge.

A node keeps only so many. The *heuristic* search drops the one that adds least; the *relaxed* search gives its
neighbour the better of both values, so that no task is cheaper than the best it finds.
"""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.bus.battery import TOLERANCE, charged, level_needed, worn
from evcsp_solver.jit import helper, kernel
from evcsp_solver.records import Array, Record, record

LABEL = record(cost=float, level=float)
STEP = record(tail=np.int64, before=float, after=float, plug_s=float, power=float, price=float)
"""An arc as one type of bus finds it: kWh used before and after its charge, and the price of a kWh in that charge."""


class Search(NamedTuple):
    steps: Array
    cost: Array
    """Reduced, by arc, without wear and charging."""
    first_arc: Array
    node_trip: Array
    curve: Array
    room: int
    relaxed: bool


@kernel
def label_tasks(search: Search, bus: Record, labels: Array, trips: int) -> tuple[Array, Array, Array]:
    """Returns each node's labels, fullest first, and the least reduced cost of a task that ends with each trip."""
    nodes = len(search.node_trip)
    ahead, first = np.full(nodes + 1, math.inf), np.zeros(nodes + 1, np.int64)
    ahead[nodes - 1] = 0.0
    for node in range(nodes - 1, -1, -1):
        for arc in range(search.first_arc[node], search.first_arc[node + 1]):
            if search.cost[arc] < math.inf:
                ahead[search.steps[arc].tail] = min(ahead[search.steps[arc].tail], ahead[node] + search.cost[arc])
    fronts = np.empty((2, 2 * search.room + 1), LABEL)
    for node in range(nodes - 1):
        if first[node] + search.room > len(labels):
            grown = np.empty(2 * len(labels) + search.room, LABEL)
            for label in range(first[node]):
                grown[label] = labels[label]
            labels = grown
        _visit(search, bus, labels, first, node, -ahead[node], fronts)
    ending = np.zeros(trips)
    for arc in range(search.first_arc[nodes - 1], search.first_arc[nodes]):
        if search.cost[arc] == math.inf:
            continue
        trip = search.node_trip[search.steps[arc].tail]
        ending[trip] = min(ending[trip], _best_through(search, bus, labels, first, arc, bus.reserve, np.bool_(True))[0])
    return labels, first, ending


@helper
def _cross(search: Search, bus: Record, arc: int, cost: float, level: float) -> tuple[float, float]:
    """The cost and level at an arc's head. A level of minus infinity is a flat battery."""
    step = search.steps[arc]
    low = top = level - step.before
    if step.plug_s:
        top = charged(search.curve, step.power, low, step.plug_s)
        cost += step.price * (top - low)
    if bus.wear and step.before:
        cost += worn(bus, low) - worn(bus, level)
    if bus.wear and step.after:
        cost += worn(bus, top - step.after) - worn(bus, top)
    flat = min(low, top - step.after) < bus.reserve - TOLERANCE
    return cost + search.cost[arc], -math.inf if flat else top - step.after


@helper
def _visit(search: Search, bus: Record, labels: Array, first: Array, node: int, ceiling: float, fronts: Array) -> None:
    """Merges the labels that come by each arc. Those at the `ceiling` or above cannot end below 0."""
    side, count = 0, 0
    for arc in range(search.first_arc[node], search.first_arc[node + 1]):
        if search.cost[arc] == math.inf:
            continue
        tail = search.steps[arc].tail
        begin, stop = (first[tail], first[tail + 1]) if tail >= 0 else (-1, 0)
        if begin == stop or (labels[stop - 1].cost if tail >= 0 else 0.0) + search.cost[arc] >= ceiling:
            continue
        old, new, taken, made, least = fronts[side], fronts[1 - side], 0, 0, ceiling
        for label in range(begin, stop + 1):
            cost, level = math.inf, -math.inf
            if label < stop:
                cost, level = (labels[label].cost, labels[label].level) if tail >= 0 else (0.0, bus.full)
                cost, level = _cross(search, bus, arc, cost, level)
            while taken < count and old[taken].level >= level:
                if old[taken].cost < least - 1e-9:
                    made -= made > 0 and new[made - 1].level <= old[taken].level
                    new[made], least = old[taken], old[taken].cost
                    made += 1
                taken += 1
            if level == -math.inf:
                break
            if cost < least - 1e-9:
                made -= made > 0 and new[made - 1].level <= level
                new[made].cost, new[made].level, least = cost, level, cost
                made += 1
        side, count = 1 - side, _thin(search, new, made)
    for label in range(count):
        labels[first[node] + label] = fronts[side, label]
    first[node + 1] = first[node] + count


@helper
def _thin(search: Search, front: Array, count: int) -> int:
    while count > search.room:
        spare, least = 1, math.inf
        for label in range(1, count - 1):
            area = (front[label - 1].cost - front[label].cost) * (front[label].level - front[label + 1].level)
            if search.relaxed:
                area = (front[label - 1].cost - front[label].cost) * (front[label - 1].level - front[label].level)
            if area < least:
                spare, least = label, area
        if search.relaxed:
            front[spare - 1].cost = front[spare].cost
        count -= 1
        for label in range(spare, count):
            front[label] = front[label + 1]
    return count


@helper
def _needed_before(search: Search, bus: Record, arc: int, needed: float) -> float:
    step = search.steps[arc]
    needed += step.after
    if step.plug_s:
        needed = max(level_needed(search.curve, step.power, needed, step.plug_s), bus.reserve)
    return needed + step.before


@helper
def _best_through(
    search: Search, bus: Record, labels: Array, first: Array, arc: int, needed: float, last: bool
) -> tuple[float, float]:
    """The least cost of coming by an arc with at least `needed`, and what that needs at its tail."""
    tail, best, before = search.steps[arc].tail, math.inf, _needed_before(search, bus, arc, needed)
    for label in range(first[tail + 1] - 1, first[tail] - 1, -1) if tail >= 0 else range(-1, 0, 1):
        cost, level = (labels[label].cost, labels[label].level) if tail >= 0 else (0.0, bus.full)
        if level >= before - TOLERANCE:
            cost, reached = _cross(search, bus, arc, cost, level)
            cost += bus.per_night_kwh * (bus.full - reached) if last and reached > -math.inf else 0.0
            if cost < best and reached > -math.inf:
                best, needed = cost, level
            if not last:
                break
    # Wear and prices ahead were reckoned from this label's level, so the way back must deliver it.
    return best, needed if bus.wear or bus.per_night_kwh else before


@kernel
def trace_tasks(
    search: Search, bus: Record, labels: Array, first: Array, uses: Array, most: int, deterrent: float
) -> tuple[Array, Array, Array]:
    """Walks back from the best endings, shying away from the trips that earlier walks took, as counted in `uses`.

    Returns the paths, from last arc to first, and their reduced costs.
    """
    sink = len(search.node_trip) - 1
    room, found = search.first_arc[sink + 1] - search.first_arc[sink], 0
    lasts, promise = np.empty(room, np.int64), np.empty(room)
    for arc in range(search.first_arc[sink], search.first_arc[sink + 1]):
        if search.cost[arc] < math.inf:
            lasts[found] = arc
            promise[found] = _best_through(search, bus, labels, first, arc, bus.reserve, np.bool_(True))[0]
            found += promise[found] < -1e-6
    lasts = lasts[:found]
    bounds, cost, count = np.zeros(most + 1, np.int64), np.empty(most), 0
    path = np.empty(sink + 2, np.int64)
    steps = np.empty(1024, np.int64)
    for walk in range(2 * most):
        best, least = -1, 0.0
        for number, arc in enumerate(lasts):
            value = promise[number] + deterrent * uses[search.node_trip[search.steps[arc].tail]]
            if promise[number] < -1e-6 and (best < 0 or value < least):
                best, least = number, value
        if best < 0 or count == most:
            break
        length, reduced = _walk_back(search, bus, labels, first, lasts[best], uses, deterrent * (walk > 0), path)
        if reduced >= -1e-6:
            promise[best] = math.inf
            continue
        promise[best] *= 0.7
        if bounds[count] + length > len(steps):
            steps = np.concatenate((steps, np.empty(len(steps) + length, np.int64)))
        for position in range(length):
            steps[bounds[count] + position] = path[position]
            if search.steps[path[position]].tail >= 0:
                uses[search.node_trip[search.steps[path[position]].tail]] += 1
        uses[-1] = 0
        bounds[count + 1], cost[count] = bounds[count] + length, reduced
        count += 1
    return bounds[: count + 1], steps[: bounds[count]], cost[:count]


@helper
def _walk_back(
    search: Search, bus: Record, labels: Array, first: Array, arc: int, uses: Array, deterrent: float, path: Array
) -> tuple[int, float]:
    cost, needed = _best_through(search, bus, labels, first, arc, bus.reserve, np.bool_(True))
    path[0], length, slack = arc, 1, -0.7 * cost
    while search.steps[arc].tail >= 0:
        node, best, least, cheapest, chosen, then = search.steps[arc].tail, -1, math.inf, math.inf, 0.0, 0.0
        for arc in range(search.first_arc[node], search.first_arc[node + 1]):
            tail = search.steps[arc].tail
            if search.cost[arc] == math.inf or (tail >= 0 and first[tail] == first[tail + 1]):
                continue
            if tail >= 0 and labels[first[tail + 1] - 1].cost + search.cost[arc] >= least:
                continue
            cost, before = _best_through(search, bus, labels, first, arc, needed, np.bool_(False))
            value = cost + (min(deterrent * uses[search.node_trip[tail]], slack) if tail >= 0 else 0.0)
            cheapest = min(cheapest, cost)
            if value < least:
                best, least, chosen, then = arc, value, cost, before
        if best < 0:
            return 0, 0.0
        arc, needed, slack = best, then, max(slack - chosen + cheapest, 0.0)
        path[length] = arc
        length += 1
    cost, level = 0.0, bus.full
    for position in range(length - 1, -1, -1):
        cost, level = _cross(search, bus, path[position], cost, level)
        if level == -math.inf:
            if not search.relaxed:
                return 0, 0.0
            level = bus.reserve
    return length, cost + bus.per_night_kwh * (bus.full - level)
