"""A floor under what the rest of a duty can cost, from each node and for each age of the duty.

It is worked out backwards, on dense arrays, so it costs little beside the labels that it rules out. It keeps the
limits on length and the duty types. Breaks and driving enter at a price: each second of break to come earns it, and
each second needed pays it. Any price gives a floor, so a few lanes try some, and a label takes the highest.
"""

import numpy as np

from evcsp_solver.crew.network import BREAK_IN, BREAK_OUT, DRIVE, LINE, RESUME, SIGN_OFF, SPLIT_LINE, CrewNetwork
from evcsp_solver.crew.terms import (
    BY_LENGTH,
    BY_WORK,
    PRICED_LANES,
    RESTING,
    SECOND_PART,
    Pay,
    Terms,
    age_bits,
    for_too_little,
    for_too_much,
)
from evcsp_solver.jit import helper, kernel
from evcsp_solver.records import NEVER, Array, Record


def room_for_outlook(network: CrewNetwork, terms: Terms) -> Array:
    bits, lanes = age_bits.py_func(terms), SECOND_PART + 1 + len(terms.lanes) - PRICED_LANES
    return np.empty((len(network.nodes), lanes, (terms.max_length >> bits) + 2), np.float32)


@kernel
def look_ahead(network: CrewNetwork, terms: Terms, pay: Pay, relaxed: bool, arc_cost: Array, outlook: Array) -> None:
    """Also closes, in `arc_cost`, the arcs that no duty can reach any more."""
    reached = np.zeros(len(network.nodes) + 1, np.bool_)
    reached[-1] = True
    for number in range(len(network.nodes)):
        for position in range(network.first_arc[number], network.first_arc[number + 1]):
            if not reached[network.arcs[position].tail]:
                arc_cost[position] = np.inf
            reached[number] |= arc_cost[position] < np.inf
        if reached[number]:
            outlook[number].reshape(-1)[:] = np.inf
    scratch = np.empty((2, outlook.shape[2]), np.float32)
    for number in range(len(network.nodes) - 1, -1, -1):
        if reached[number]:
            _visit(network, terms, pay, relaxed, arc_cost, outlook, number, scratch)


@helper
def _lower(into: Array, source: Array, shift: int, cost: float) -> None:
    """Unsigned indices and one type of float let this be vectorised."""
    extra, ahead = np.float32(cost), source[shift:]
    for age in range(np.uint64(len(ahead))):
        value = ahead[age] + extra
        into[age] = value if value < into[age] else into[age]


@helper
def _needs(terms: Terms, until: int, now: int, whole_duty: bool, needed: Array) -> None:
    """For each age at `now`, the least break time of a part that lasts until then."""
    bits = age_bits(terms)
    needed[:] = 0
    for need in terms.needs:
        seconds = max(need.total, need.longest * (need.count > terms.enough_count))
        if need.clock == BY_LENGTH or (need.clock == BY_WORK and whole_duty):
            # With less break than that, the work would be over the limit.
            over = need.over + seconds * (need.clock == BY_WORK)
            for age in range(max(((now >> bits) + 1) - ((until - over) >> bits), 0), len(needed)):
                needed[age] = max(needed[age], np.float32(seconds))
    for age in range(len(needed) if terms.limits.max_work < terms.max_length else 0):
        beyond_s = until - (((now >> bits) - age + 1) << bits) - terms.limits.max_work
        needed[age] = max(needed[age], np.float32(beyond_s))


@helper
def _visit(
    network: CrewNetwork,
    terms: Terms,
    pay: Pay,
    relaxed: bool,
    arc_cost: Array,
    outlook: Array,
    number: int,
    scratch: Array,
) -> None:
    node, here, bits, ages = network.nodes[number], outlook[number], age_bits(terms), outlook.shape[2]
    if node.trail < NEVER:
        _end_here(terms, pay, relaxed, node, here, scratch)
    for lane in range(PRICED_LANES if node.in_line else 0):
        _lower(here[RESTING + lane], here[lane], 0, 0.0)
    unpaid = min(terms.break_wage, 0.0)
    for position in range(network.first_arc[number], network.first_arc[number + 1]):
        arc = network.arcs[position]
        if arc.tail < 0 or arc_cost[position] == np.inf:
            continue
        before, then = outlook[arc.tail], network.nodes[arc.tail].time
        shift, cost = (node.time >> bits) - (then >> bits), arc_cost[position] + pay.paid * (node.time - then)
        if arc.kind == SPLIT_LINE:
            for lane in range(SECOND_PART, len(here)):
                _lower(before[lane], here[lane], 0, pay.unpaid * (node.time - then))
        elif arc.kind == SIGN_OFF:
            # In a split the age is the time worked, which may be a step less.
            shift, cost = (
                (arc.at >> bits) - (then >> bits) - 1,
                pay.paid * (arc.at - then) + pay.unpaid * (node.time - arc.at),
            )
            _needs(terms, np.int64(arc.at), then, np.bool_(False), scratch[0])
            for lane in range(PRICED_LANES):
                second, price = here[SECOND_PART + terms.lanes[lane].second], terms.lanes[lane].per_need
                price -= terms.lanes[-1].per_need * terms.lanes[lane].second
                for age in range(min(ages - shift, ages)):
                    before[lane, age] = min(
                        before[lane, age], second[max(age + shift, 0)] + cost + price * scratch[0, age]
                    )
        else:
            drive_s = network.legs[arc.leg].drive_s if terms.tallied and arc.kind == DRIVE else 0
            rest_s = node.time - then if arc.kind == LINE else 0
            if arc.kind == BREAK_IN:
                rest_s = node.time - arc.at - node.walk * (not terms.tallied)
            elif arc.kind == BREAK_OUT:
                rest_s = arc.at - then
            _lower(before[SECOND_PART], here[SECOND_PART], shift, cost + unpaid * rest_s)
            if len(here) > SECOND_PART + 1:
                priced = (unpaid - terms.lanes[-1].per_break) * rest_s + terms.lanes[-1].per_drive * drive_s
                _lower(before[-1], here[-1], shift, cost + priced)
            for lane in range(PRICED_LANES if arc.kind != RESUME else 0):
                at_rest = cost + (unpaid - terms.lanes[lane].per_break) * rest_s
                if arc.kind in (BREAK_IN, BREAK_OUT):
                    _lower(before[lane], here[RESTING + lane], shift, at_rest)
                else:
                    _lower(before[lane], here[lane], shift, cost + terms.lanes[lane].per_drive * drive_s)
                if arc.kind == LINE:
                    _lower(before[RESTING + lane], here[RESTING + lane], shift, at_rest)


@helper
def _end_here(terms: Terms, pay: Pay, relaxed: bool, node: Record, here: Array, scratch: Array) -> None:
    bits, end, ages = age_bits(terms), node.time + node.trail, here.shape[1]
    slot, ending, needed = node.time >> bits, scratch[0], scratch[1]
    first_long = slot + 1 - ((end - terms.long_duty) >> bits)
    for split in range(2):
        ending[:] = np.inf
        for number, kind in enumerate(terms.types):
            if kind.split != split or end > kind.end_by or (end < kind.end_from and not relaxed):
                continue
            youngest = 0 if relaxed or split else slot - (kind.start_by >> bits)
            oldest = slot - (max(end - kind.max_length, -NEVER if split else kind.start_from) >> bits)
            cost = np.float32(pay.by_type[number] + pay.paid * node.trail)
            for age in range(max(youngest, 0), min(oldest + 1, ages)):
                on_top = 0.0
                if terms.tallied:
                    shortest_s = end - ((slot - age + 1) << bits)
                    # A split and a proof each blur the age, and a closing break adds to the length.
                    longest_s = (
                        shortest_s + ((1 + 2 * split + relaxed) << bits) + terms.enough_total * terms.outer_breaks
                    )
                    on_top = for_too_little(terms, kind, longest_s, longest_s)
                    on_top += for_too_much(terms, shortest_s * (not terms.limits.unpaid), shortest_s, shortest_s)
                ending[age] = min(ending[age], cost + np.float32(on_top))
        for age in range(max(first_long, 0), ages):
            ending[age] += np.float32(pay.long)
        if split:
            _lower(here[SECOND_PART], ending, 0, 0.0)
            for age in range(ages if len(here) > SECOND_PART + 1 else 0):
                beyond_s = end - ((slot - age + 1) << bits) - min(terms.limits.max_work, terms.max_length)
                here[-1, age] = min(here[-1, age], ending[age] + terms.lanes[-1].per_need * beyond_s)
        else:
            _needs(terms, end, node.time, np.bool_(True), needed)
            for lane in range(PRICED_LANES):
                price = np.float32(terms.lanes[lane].per_need)
                for age in range(np.uint64(ages)):
                    here[lane, age] = min(here[lane, age], ending[age] + price * needed[age])
