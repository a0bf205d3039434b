"""The search for cheap duties: labels carried forward through the drivers' network.

A *relaxed* search drops the rules that would prevent comparing labels, and allows every stay that could pad a duty.
"""

import math

import numpy as np

from evcsp_solver.crew import tally as tallying
from evcsp_solver.crew.crossing import carry_tally, extend, last_lane
from evcsp_solver.crew.labels import LABEL, NEW, NO_STAY, Grain, Store, collect, copy, insert, is_last
from evcsp_solver.crew.network import (
    BREAK_IN,
    BREAK_OUT,
    DRIVE,
    LINE,
    CrewNetwork,
)
from evcsp_solver.crew.tally import TALLY, TRAVELLED
from evcsp_solver.crew.terms import (
    BY_LENGTH,
    PRICED_LANES,
    RESTING,
    SECOND_PART,
    Pay,
    Terms,
    age_bits,
    breaks_missing,
    closing_break,
)
from evcsp_solver.jit import helper, kernel
from evcsp_solver.records import NEVER, Array, Record, record

ENDING = record(cost=float, label=np.int64, kind=np.int64, long=bool, end=np.int64, rest=np.int64, ratio=float)
"""`rest` is its closing break. `ratio` is the least reduced cost for a unit of true cost, among all the duties that
this one stands for."""
ENDINGS_A_NODE = 4
ROUNDING = 1e-4
"""Of the outlook's single floats, as a share of a duty's fixed cost."""


@kernel
def label_duties(
    network: CrewNetwork,
    terms: Terms,
    pay: Pay,
    grain: Grain,
    arc_cost: Array,
    outlook: Array,
    labels: Array,
    tallies: Array,
    halt: Array,
) -> tuple[Array, Array, Array]:
    """Returns the labels and tallies, in those given if they fit, and at each node the best ending for a few lengths
    of duty. Another thread may set `halt`, which cuts the search short."""
    filled = np.zeros(2 * ((terms.max_length >> grain.slot_bits) + 2), np.int64)
    room = len(filled) * grain.room
    first = np.full(len(network.nodes) + 1, 1 + room)
    endings = np.zeros((len(network.nodes), ENDINGS_A_NODE), ENDING)
    for node in range(len(network.nodes)):
        if halt[0]:
            break
        if first[node] + room > len(labels):
            size = 2 * (len(labels) + room) + 1
            more_labels, more_tallies = np.empty(size, LABEL), np.empty(size if terms.tallied else 1, TALLY)
            for label in range(first[0], first[node]):
                more_labels[label] = labels[label]
                if terms.tallied:
                    more_tallies[label] = tallies[label]
            labels, tallies = more_labels, more_tallies
        _visit(network, terms, pay, grain, arc_cost, Store(labels, tallies, filled), first, node, outlook, endings)
    return labels, tallies, endings


@helper
def _visit(
    network: CrewNetwork,
    terms: Terms,
    pay: Pay,
    grain: Grain,
    arc_cost: Array,
    store: Store,
    first: Array,
    number: int,
    outlooks: Array,
    endings: Array,
) -> None:
    node, new, count, outlook = network.nodes[number], store.labels[NEW], first[number], outlooks[number]
    nothing, at_new = ROUNDING * (1 + terms.types[0].cost), np.int64(NEW)
    # Labels that come by one drive alone were compared at its start.
    alone = network.first_arc[number + 1] - network.first_arc[number] == 1 and not node.in_line and not node.in_split
    for position in range(network.first_arc[number], network.first_arc[number + 1]):
        arc = network.arcs[position]
        if arc_cost[position] == math.inf:
            continue
        tail = network.nodes[max(arc.tail, 0)]
        elapsed = node.time - (tail.time if arc.tail >= 0 else arc.at)
        leg = network.legs[arc.leg if terms.tallied and arc.kind == DRIVE else 0]
        for label in range(first[arc.tail], first[arc.tail + 1]) if arc.tail >= 0 else range(-1, 0):
            if label < 0:
                _sign_on(terms, grain, store, arc.at)
            elif (arc.kind == BREAK_IN and is_last(terms, store, label)) or (
                _promise(terms, pay, store, label, arc, leg, node, elapsed, outlook) + arc_cost[position] >= nothing
            ):
                continue
            else:
                copy(terms, store, label, at_new)
            if arc.kind != LINE:
                new.previous, new.arc = label, position
            new.cost += arc_cost[position]
            # One second can have several nodes in a line.
            changes = arc.kind != LINE or elapsed > 0
            if changes and terms.tallied and carry_tally(terms, grain, new, store.tallies[NEW], arc, leg, tail, node):
                continue
            if changes and not extend(terms, pay, grain, new, arc, tail, node, elapsed):
                continue
            new.promise = _promise(terms, pay, store, at_new, arc, leg, node, np.int64(-1), outlook)
            if new.promise >= nothing:
                continue
            if alone:
                copy(terms, store, at_new, count)
                count += 1
            else:
                insert(terms, grain, store, node)
    if not alone:
        count = collect(terms, grain, store, count)
    first[number + 1] = count
    if node.trail < NEVER:
        for label in range(first[number], count):
            _finish(terms, pay, grain, store, label, node, endings[number])


@helper
def _promise(
    terms: Terms,
    pay: Pay,
    store: Store,
    position: int,
    arc: Record,
    leg: Record,
    node: Record,
    elapsed: int,
    outlook: Array,
) -> float:
    """The least that a duty through the label can cost. With `elapsed` of 0 or more, it has yet to cross the arc."""
    label, driven = store.labels[position], 0
    bits, cost, total, most, resting = age_bits(terms), label.cost, label.total + 0, terms.enough_total, label.resting
    if terms.tallied:
        total, most = store.tallies[position].rested + 0, terms.limits.enough_rest
        driven = store.tallies[position].drive + (leg.drive_s if elapsed >= 0 and arc.kind == DRIVE else 0)
    age = (node.time >> bits) - (label.origin >> bits)
    if elapsed >= 0 and (node.in_split or arc.kind == BREAK_OUT):
        return -math.inf
    if node.in_split:
        age = (node.time - label.origin) >> bits
    elif elapsed >= 0:
        resting = arc.kind == BREAK_IN or (resting and arc.kind == LINE)
        rested = (elapsed if arc.kind == LINE else node.time - arc.at - node.walk * (not terms.tallied)) * resting
        cost, total = cost + pay.paid * elapsed + min(terms.break_wage, 0.0) * rested, total + rested
    spread = age
    if label.split and terms.limits.by_spread:
        begin = store.tallies[position].begin
        spread = (node.time - begin) >> bits if node.in_split else (node.time >> bits) - (begin >> bits)
        age = age if terms.limits.counts_work else spread
    if spread >= outlook.shape[1]:
        return math.inf
    floor, total = outlook[SECOND_PART, spread] + 0.0 if label.split else -math.inf, min(total, most)
    for number in range(PRICED_LANES * label.split, len(terms.lanes) if label.split else PRICED_LANES):
        lane = terms.lanes[number]
        priced = lane.per_drive * driven - lane.per_break * total
        if terms.tallied and elapsed < 0 and number >= PRICED_LANES - 1:
            priced = max(priced, store.tallies[position].priced)
        ahead = outlook[SECOND_PART + 1 if label.split else number + RESTING * resting, age]
        floor = max(floor, ahead + priced - lane.offset)
    return cost + floor


@helper
def _sign_on(terms: Terms, grain: Grain, store: Store, begin: int) -> None:
    new = store.labels[NEW]
    new.cost, new.origin, new.part, new.stretch, new.since = 0.0, begin, begin, begin, NO_STAY
    new.total, new.longest, new.count, new.types, new.owed, new.resting, new.split = 0, 0, 0, 0, 0, False, False
    for number, kind in enumerate(terms.types):
        new.types |= (kind.start_from <= begin and (begin <= kind.start_by or grain.relaxed)) << number
    for number, meal in enumerate(terms.meals):
        new.owed |= (meal.start_from <= begin <= meal.start_by) << number
    if grain.relaxed:
        new.owed = 1
    if terms.tallied:
        tallying.sign_on(terms, store.tallies[NEW], np.int64(begin))


@helper
def _beyond_limits(terms: Terms, label: Record, tally: Record, length_s: int) -> float:
    """The price of the driving or work over the limits that a proof's label may hide. It is 0 for a legal duty."""
    if label.split and len(terms.lanes) == PRICED_LANES:
        return 0.0
    lane, beyond_s = (
        last_lane(terms, label),
        length_s - terms.limits.max_work if label.split else max(length_s - terms.limits.max_work, 0),
    )
    return max(tally.priced + lane.per_need * beyond_s - lane.offset, 0.0)


@helper
def _finish(terms: Terms, pay: Pay, grain: Grain, store: Store, number: int, node: Record, endings: Array) -> None:
    label, tally, relaxed = store.labels[number], store.tallies[number * terms.tallied], grain.relaxed
    end, rest, by_work, cost = node.time + node.trail, 0, 0, label.cost
    begun = terms.least_break * (relaxed and not label.owed)
    if terms.tallied:
        if tallying.duty_over(terms, tally, label) or end > tally.deadline or (node.away and tally.state & TRAVELLED):
            return
        by_work = tallying.work_breaks_missing(terms, tally, label, end, begun)
    missing = max(breaks_missing(terms, np.int64(BY_LENGTH), end - label.part, label, begun), by_work)
    if missing or end - label.stretch > terms.max_stretch:
        if not terms.outer_breaks:
            return
        if relaxed:
            whole = label.owed or end - label.stretch > terms.max_stretch
            rest = max(missing, terms.least_break + node.walk) if whole else missing
        else:
            rest = closing_break(terms, end - label.part, label, by_work, node.walk)
            if rest >= NEVER or node.trail > terms.max_stretch or not node.break_room:
                return
            end, cost = end + rest, cost + terms.break_wage * (rest - node.walk)
    if terms.tallied:
        cost += tallying.edge_price(terms, tally, label, node.time, end, rest)
    for position in range(len(terms.meals) if label.owed and not relaxed else 0):
        if label.owed >> position & 1 and terms.meals[position].end_from <= end <= terms.meals[position].end_by:
            return
    length, unseen = end - label.origin, rest * relaxed
    ending = endings[-1 if label.split else (2 * length > terms.max_length) + (5 * length > 4 * terms.max_length)]
    cost += pay.paid * (end - node.time)
    for position, kind in enumerate(terms.types):
        padding = max(unseen, kind.end_from - end)
        if relaxed and terms.outer_breaks and label.longest < kind.longest:
            padding = max(padding, kind.longest - begun)
        if kind.split != label.split or not label.types >> position & 1 or end > kind.end_by:
            continue
        if length + padding > kind.max_length or (padding and not relaxed):
            continue
        long = length + padding > terms.long_duty
        whole_cost = cost + (pay.paid - terms.wage + terms.padding_wage) * padding + pay.by_type[position]
        whole_cost += pay.long * long
        if terms.tallied:
            # Padding may be a break, and of any length.
            rest_s, walk_s = (padding + begun * (padding > 0), 0) if relaxed else (rest, node.walk)
            over, on_top = tallying.as_type(terms, tally, label, kind, end + padding, rest_s, walk_s)
            whole_cost += math.inf if over else on_top + grain.proof * _beyond_limits(terms, label, tally, length)
        if whole_cost < 0:
            ending.ratio = min(ending.ratio, whole_cost / max(kind.cost + terms.padding_wage * length, 1e-9))
        if whole_cost < ending.cost:
            ending.cost, ending.label, ending.kind, ending.long = whole_cost, number, position, long
            ending.end, ending.rest = end + padding, rest
