"""The search for cheap duties: labels carried forward through the drivers' network.

At each node, labels are kept in slots by when their duty began, and each slot keeps those that no other beats. Clocks
that lie in one bucket count as equal. The *heuristic* search then keeps the cheaper label, whose clocks stay exact, so
every duty found is legal. A *relaxed* search drops the rules that would prevent comparing labels, and allows every
stay that could pad a duty. As a *proof* it also gives a label the better clocks of any that it replaces, so no legal
duty is cheaper than the best it finds.
"""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.crew.network import BREAK_IN, DRIVE, LINE, RESUME, SIGN_OFF, SIGN_ON, WAIT_IN, CrewNetwork
from evcsp_solver.crew.terms import PRICES, RESTING, SECOND_PART, Pay, Terms, age_bits, breaks_missing, closing_break
from evcsp_solver.jit import helper, kernel
from evcsp_solver.records import NEVER, Array, Record, record

LABEL = record(
    cost=float,
    promise=np.float32,
    origin=np.int32,
    part=np.int32,
    stretch=np.int32,
    total=np.int32,
    longest=np.int32,
    since=np.int32,
    types=np.int32,
    previous=np.int32,
    arc=np.int32,
    owed=np.int16,
    owed_before=np.int16,
    resting=bool,
    split=bool,
)
"""`origin` is the sign-on, put later by a split; `part` and `stretch` are when those began; `since` is when the stay or
split began. `total` and `longest` are the part's breaks, `types` those that fit its start, and `owed` the meals to
take; in a relaxed search it is 1 unless the part opens with a break, which could have been longer. A resting label
holds what it would have if its break ended now."""

ENDING = record(cost=float, label=np.int64, kind=np.int64, long=bool, end=np.int64, rest=np.int64, ratio=float)
"""`rest` is its closing break. `ratio` is the least reduced cost for a unit of true cost, among all the duties that
this one stands for."""
ENDINGS_A_NODE = 4
NO_STAY = -NEVER
ROUNDING = 1e-4
"""Of the outlook's single floats, as a share of a duty's fixed cost."""


class Grain(NamedTuple):
    """Bucket sizes are powers of two. With `clock_bits` of 0, and room enough, the heuristic search is exact."""

    slot_bits: int
    clock_bits: int
    room: int
    """Labels in a slot."""
    relaxed: bool
    proof: bool


class _Work(NamedTuple):
    slots: Array
    filled: Array
    new: Array
    outlook: Array


@kernel
def label_duties(
    network: CrewNetwork,
    terms: Terms,
    pay: Pay,
    grain: Grain,
    arc_cost: Array,
    outlook: Array,
    labels: Array,
    halt: Array,
) -> tuple[Array, Array]:
    """Returns the labels, in `labels` if they fit, and at each node the best ending for a few lengths of duty.

    Another thread may set `halt`, which cuts the search short."""
    slots = 2 * ((terms.max_length >> grain.slot_bits) + 2)
    work = _Work(np.empty((slots, grain.room), LABEL), np.zeros(slots, np.int64), np.zeros(1, LABEL), outlook)
    first = np.zeros(len(network.nodes) + 1, np.int64)
    endings = np.zeros((len(network.nodes), ENDINGS_A_NODE), ENDING)
    for node in range(len(network.nodes)):
        if halt[0]:
            break
        if first[node] + work.slots.size > len(labels):
            grown = np.empty(2 * len(labels) + work.slots.size, LABEL)
            for label in range(first[node]):
                grown[label] = labels[label]
            labels = grown
        _visit(network, terms, pay, grain, arc_cost, labels, first, node, work, endings[node])
    return labels, endings


@helper
def _visit(
    network: CrewNetwork,
    terms: Terms,
    pay: Pay,
    grain: Grain,
    arc_cost: Array,
    labels: Array,
    first: Array,
    number: int,
    work: _Work,
    endings: Array,
) -> None:
    node, new, count, outlook = network.nodes[number], work.new[0], first[number], work.outlook[number]
    nothing = ROUNDING * (1 + terms.types[0].cost)
    # Labels that come by one drive alone were compared at its start.
    alone = network.first_arc[number + 1] - network.first_arc[number] == 1 and not node.in_line and not node.in_split
    for position in range(network.first_arc[number], network.first_arc[number + 1]):
        arc = network.arcs[position]
        if arc_cost[position] == math.inf:
            continue
        elapsed = node.time - (network.nodes[arc.tail].time if arc.tail >= 0 else arc.at)
        for label in range(first[arc.tail], first[arc.tail + 1]) if arc.tail >= 0 else range(-1, 0):
            if label < 0:
                _sign_on(terms, grain, new, arc.at)
            elif _promise(terms, pay, labels[label], arc, node, elapsed, outlook) + arc_cost[position] >= nothing:
                continue
            else:
                work.new[0] = labels[label]
            if arc.kind != LINE:
                new.previous, new.arc = label, position
            new.cost += arc_cost[position]
            if not _extend(terms, pay, grain, new, arc, node, elapsed):
                continue
            new.promise = _promise(terms, pay, new, arc, node, np.int64(-1), outlook)
            if new.promise >= nothing:
                continue
            if alone:
                labels[count] = work.new[0]
                count += 1
            else:
                _insert(terms, grain, work, node)
    if not alone:
        count = _collect(terms, grain, work, labels, count)
    first[number + 1] = count
    if node.trail < NEVER:
        for label in range(first[number], count):
            _finish(terms, pay, grain, labels[label], label, node, endings)


@helper
def _promise(terms: Terms, pay: Pay, label: Record, arc: Record, node: Record, elapsed: int, outlook: Array) -> float:
    """The least that a duty through the label can cost. With `elapsed` of 0 or more, it has yet to cross the arc."""
    bits, cost, total, resting = age_bits(terms), label.cost, label.total + 0, label.resting
    age = (node.time >> bits) - (label.origin >> bits)
    if node.in_split:
        if elapsed >= 0:
            return -math.inf
        age = (node.time - label.origin) >> bits
    elif elapsed >= 0:
        cost += pay.paid * elapsed
        resting = arc.kind == BREAK_IN or (resting and arc.kind == LINE)
        total += (elapsed if arc.kind == LINE else node.time - arc.at - node.walk) if resting else 0
    if age >= outlook.shape[1]:
        return math.inf
    if label.split:
        return cost + outlook[SECOND_PART, age]
    floor, total = -math.inf, min(total, terms.enough_total)
    for lane in range(len(PRICES)):
        floor = max(floor, outlook[lane + RESTING * resting, age] - PRICES[lane] * terms.wage * total)
    return cost + floor


@helper
def _sign_on(terms: Terms, grain: Grain, new: Record, begin: int) -> None:
    new.cost, new.origin, new.part, new.stretch, new.since = 0.0, begin, begin, begin, NO_STAY
    new.total, new.longest, new.types, new.owed, new.resting, new.split = 0, 0, 0, 0, False, False
    for number, kind in enumerate(terms.types):
        new.types |= (kind.start_from <= begin and (begin <= kind.start_by or grain.relaxed)) << number
    for number, meal in enumerate(terms.meals):
        new.owed |= (meal.start_from <= begin <= meal.start_by) << number
    if grain.relaxed:
        new.owed = 1


@helper
def _extend(terms: Terms, pay: Pay, grain: Grain, new: Record, arc: Record, node: Record, elapsed: int) -> bool:
    now, relaxed = node.time, grain.relaxed
    if node.in_split:
        if arc.kind == SIGN_OFF:
            missing = breaks_missing(terms, arc.at - new.part, new.total, new.longest, terms.least_break * relaxed)
            if new.split or (not relaxed and (missing or arc.at - new.stretch > terms.max_stretch)):
                return False
            for number, kind in enumerate(terms.types):
                if not kind.split or kind.end_by < now or kind.max_length < arc.at - new.origin:
                    new.types &= ~(1 << number)
            new.cost += pay.paid * (elapsed - now + arc.at) + terms.wage * missing
            new.total, new.longest, new.owed, new.split, new.since, elapsed = 0, 0, 0, True, arc.at, now - arc.at
        new.cost += pay.unpaid * elapsed
        new.origin, new.part, new.stretch = new.origin + elapsed, now, now
        return new.types != 0 and (relaxed or now - new.since <= terms.most_split)

    new.cost += pay.paid * elapsed
    if now - new.origin > terms.max_length:
        return False
    if arc.kind == DRIVE:
        new.resting = False
    elif arc.kind == WAIT_IN:
        new.since = arc.at
    elif arc.kind == BREAK_IN or (arc.kind == SIGN_ON and arc.leg):
        new.since = arc.at if arc.kind == BREAK_IN else now - arc.leg
        if not relaxed and new.since - new.stretch > terms.max_stretch:
            return False
        new.resting, new.owed_before = True, new.owed
        new.cost += terms.break_wage * (terms.least_break if relaxed else now - new.since - node.walk)
        _rest(terms, new, node, now - new.since - node.walk, relaxed)
        if arc.kind == SIGN_ON:
            new.since, new.owed = NO_STAY, new.owed * (not relaxed)
    elif arc.kind == LINE:
        most = terms.most_break + node.walk if new.resting else terms.most_wait
        if new.since == NO_STAY or (not relaxed and now - new.since > most):
            return False
        if new.resting:
            new.cost += 0.0 if relaxed else terms.break_wage * elapsed
            _rest(terms, new, node, elapsed, relaxed)
    else:
        new.since = NO_STAY
        if relaxed and arc.kind == RESUME:
            new.stretch = now
    return new.types != 0 and now - new.stretch <= terms.max_stretch


@helper
def _rest(terms: Terms, new: Record, node: Record, seconds: int, relaxed: bool) -> None:
    net = node.time - new.since - node.walk
    new.stretch, new.total = node.time, min(new.total + seconds, terms.enough_total)
    new.longest, new.owed = min(max(new.longest, net), terms.enough_longest), new.owed_before
    for number in range(len(terms.meals) if new.owed and not relaxed else 0):
        meal = terms.meals[number]
        if meal.opens <= new.since and node.time <= meal.closes and net >= meal.length:
            new.owed &= ~(1 << number)


@helper
def _beats(terms: Terms, grain: Grain, one: Record, other: Record, staying: bool) -> bool:
    """Whether, within a slot, whatever can follow the other label can follow this one, at no more cost."""
    bits = grain.clock_bits
    if one.cost > other.cost or one.total < other.total or one.longest < other.longest:
        return False
    if one.stretch >> bits < other.stretch >> bits or other.types & ~one.types or one.owed & ~other.owed:
        return False
    if one.split and one.part >> bits < other.part >> bits:
        return False
    if not bits and (one.origin < other.origin or one.part < other.part):
        return False
    if not staying or other.since == NO_STAY:
        return True
    if one.since == NO_STAY or (other.resting and not one.resting):
        return False
    if grain.relaxed:
        return not other.resting or one.longest >= terms.enough_longest or one.since <= other.since
    return bits > 0 or (
        one.since == other.since and one.resting == other.resting and one.owed_before == other.owed_before
    )


@helper
def _absorb(keeper: Record, other: Record) -> None:
    keeper.origin, keeper.part = max(keeper.origin, other.origin), max(keeper.part, other.part)
    keeper.stretch, keeper.promise = max(keeper.stretch, other.stretch), min(keeper.promise, other.promise)


@helper
def _merit(terms: Terms, label: Record) -> float:
    """A guess at a label's worth, to choose which to lose when a slot is full."""
    return label.promise - terms.wage * (0.2 * label.longest + 0.08 * label.stretch)


@helper
def _insert(terms: Terms, grain: Grain, work: _Work, node: Record) -> None:
    new, bits = work.new[0], grain.slot_bits
    age = (node.time - new.origin) >> bits if node.in_split else (node.time >> bits) - (new.origin >> bits)
    slot = age + new.split * (len(work.filled) // 2)
    staying, count, position = node.in_line or node.in_split, work.filled[slot], 0
    while position < count:
        held = work.slots[slot, position]
        if _beats(terms, grain, held, new, staying):
            if grain.proof:
                _absorb(held, new)
            work.filled[slot] = count
            return
        if _beats(terms, grain, new, held, staying):
            if grain.proof:
                _absorb(new, held)
            count -= 1
            work.slots[slot, position] = work.slots[slot, count]
        else:
            position += 1
    work.filled[slot] = min(count + 1, grain.room)
    if count < grain.room:
        work.slots[slot, count] = work.new[0]
    elif grain.proof:
        _merge_nearest(terms, work, slot)
    else:
        worst, merit = -1, _merit(terms, new)
        for position in range(count):
            if _merit(terms, work.slots[slot, position]) > merit:
                worst, merit = position, _merit(terms, work.slots[slot, position])
        if worst >= 0:
            work.slots[slot, worst] = work.new[0]


@helper
def _merge_nearest(terms: Terms, work: _Work, slot: int) -> None:
    """Makes one label that is as good as the new one and as the held one most like it."""
    new, nearest, least = work.new[0], 0, math.inf
    for position in range(work.filled[slot]):
        held = work.slots[slot, position]
        apart = abs(held.total - new.total) + abs(held.longest - new.longest) + 0.15 * abs(held.stretch - new.stretch)
        apart += (
            600 * (held.resting != new.resting) + 0.05 * abs(held.part - new.part) + 600 * (held.types != new.types)
        )
        if apart < least:
            nearest, least = position, apart
    held = work.slots[slot, nearest]
    _absorb(held, new)
    held.total, held.longest, held.types = (
        max(held.total, new.total),
        max(held.longest, new.longest),
        held.types | new.types,
    )
    held.owed &= new.owed
    if (new.resting and (not held.resting or new.since < held.since)) or held.since == NO_STAY:
        held.since, held.resting = new.since, new.resting
    if new.cost < held.cost:
        held.cost, held.previous, held.arc = new.cost, new.previous, new.arc


@helper
def _collect(terms: Terms, grain: Grain, work: _Work, labels: Array, count: int) -> int:
    """Empties the slots into `labels`, less those that the cheapest younger label outdoes."""
    younger, half = -1, len(work.filled) // 2
    for slot in range(len(work.filled)):
        younger = best = -1 if slot == half else younger
        for position in range(work.filled[slot]):
            label = work.slots[slot, position]
            fresher = younger >= 0 and labels[younger].stretch >= label.stretch and labels[younger].part >= label.part
            if fresher and _beats(terms, grain, labels[younger], label, label.split or label.since != NO_STAY):
                continue
            labels[count] = work.slots[slot, position]
            if best < 0 or label.cost < labels[best].cost:
                best = count
            count += 1
        work.filled[slot], younger = 0, best
    return count


@helper
def _finish(terms: Terms, pay: Pay, grain: Grain, label: Record, number: int, node: Record, endings: Array) -> None:
    end, rest = node.time + node.trail, 0
    begun = terms.least_break * (grain.relaxed and not label.owed)
    missing = breaks_missing(terms, end - label.part, label.total, label.longest, begun)
    if missing or end - label.stretch > terms.max_stretch:
        if grain.relaxed:
            rest = (
                max(missing, terms.least_break + node.walk)
                if label.owed or end - label.stretch > terms.max_stretch
                else missing
            )
        else:
            rest = closing_break(terms, end - label.part, label.total, label.longest, node.walk)
            if rest >= NEVER or node.trail > terms.max_stretch:
                return
            end += rest
    for position in range(len(terms.meals) if label.owed and not grain.relaxed else 0):
        if label.owed >> position & 1 and terms.meals[position].end_from <= end <= terms.meals[position].end_by:
            return
    length, unseen = end - label.origin, rest * grain.relaxed
    ending = endings[-1 if label.split else (2 * length > terms.max_length) + (5 * length > 4 * terms.max_length)]
    cost = label.cost + pay.paid * (end - node.time) + terms.break_wage * max(rest - node.walk, 0) * (not grain.relaxed)
    for position, kind in enumerate(terms.types):
        padding = max(unseen, kind.end_from - end)
        if kind.split != label.split or not label.types >> position & 1 or end > kind.end_by:
            continue
        if length + padding > kind.max_length or (padding and not grain.relaxed):
            continue
        long = length + padding > terms.long_duty
        whole = cost + pay.paid * padding + pay.by_type[position] + pay.long * long
        if whole < 0:
            ending.ratio = min(ending.ratio, whole / max(kind.cost + terms.wage * length, 1e-9))
        if whole < ending.cost:
            ending.cost, ending.label, ending.kind, ending.long = whole, number, position, long
            ending.end, ending.rest = end + padding, rest
