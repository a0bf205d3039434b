"""Labels of duties, and which of them a node keeps.

At each node, labels are kept in slots by when their duty began, and each slot keeps those that no other beats. Clocks
that lie in one bucket count as equal. The *heuristic* search then keeps the cheaper label, whose clocks stay exact, so
every duty found is legal. A *proof* gives a label the better clocks of any that it replaces, so no legal duty is
cheaper than the best it finds.
"""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.crew.tally import DROVE, MOVED, RESTED, TRAVELLED
from evcsp_solver.crew.terms import Terms
from evcsp_solver.jit import helper
from evcsp_solver.records import NEVER, Array, Record, record
from evcsp_solver.rules import NO_LIMIT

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
    count=np.int8,
    resting=bool,
    split=bool,
)
"""`origin` is the sign-on, put later by a split; `part` and `stretch` are when those began; `since` is when the stay or
split began. `total`, `longest` and `count` are the part's breaks, `types` those that fit its start, and `owed` the
meals to take; in a relaxed search it is 1 unless the part opens with a break, which could have been longer. A resting
label holds what it would have if its break ended now."""

NO_STAY = -NEVER
NEW = 0
"""The position of the label being made. The slots follow it, and then the nodes' labels."""


class Grain(NamedTuple):
    """Bucket sizes are powers of two. With `clock_bits` of 0, and room enough, the heuristic search is exact."""

    slot_bits: int
    clock_bits: int
    room: int
    """Labels in a slot."""
    relaxed: bool
    proof: bool


class Store(NamedTuple):
    labels: Array
    tallies: Array
    """One for each label, if the terms are tallied."""
    filled: Array
    """By slot."""


@helper
def copy(terms: Terms, store: Store, source: int, into: int) -> None:
    store.labels[into] = store.labels[source]
    if terms.tallied:
        store.tallies[into] = store.tallies[source]


@helper
def insert(terms: Terms, grain: Grain, store: Store, node: Record) -> None:
    """Puts the new label into its slot, unless one there beats it."""
    new, bits, at_new = store.labels[NEW], grain.slot_bits, np.int64(NEW)
    age = (node.time - new.origin) >> bits if node.in_split else (node.time >> bits) - (new.origin >> bits)
    slot = age + new.split * (len(store.filled) // 2)
    if terms.limits.by_spread and new.split:
        slot = (node.time >> bits) - (store.tallies[NEW].begin >> bits) + len(store.filled) // 2
    elif is_last(terms, store, at_new):
        # Such rules have no split duties, whose slots are free.
        slot = len(store.filled) - 1 - ((store.tallies[NEW].deadline >> bits) - (node.time >> bits))
    staying, first = node.in_line or node.in_split, 1 + slot * grain.room
    held, stop = first, first + store.filled[slot]
    while held < stop:
        if _beats(terms, grain, store, held, at_new, staying, np.bool_(False)):
            if grain.proof:
                _absorb(terms, store, held, at_new)
            store.filled[slot] = stop - first
            return
        if _beats(terms, grain, store, at_new, held, staying, np.bool_(False)):
            if grain.proof:
                _absorb(terms, store, at_new, held)
            stop -= 1
            copy(terms, store, stop, held)
        else:
            held += 1
    store.filled[slot] = min(stop - first + 1, grain.room)
    if stop - first < grain.room:
        copy(terms, store, at_new, stop)
    elif grain.proof:
        _merge_nearest(terms, store, first, stop)
    else:
        worst, merit = -1, _merit(terms, store, at_new)
        for held in range(first, stop):
            if _merit(terms, store, held) > merit:
                worst, merit = held, _merit(terms, store, held)
        if worst >= 0:
            copy(terms, store, at_new, worst)


@helper
def collect(terms: Terms, grain: Grain, store: Store, count: int) -> int:
    """Empties the slots to position `count` on, less the labels that the cheapest younger one outdoes."""
    younger, half, labels = -1, len(store.filled) // 2, store.labels
    for slot in range(len(store.filled)):
        younger = best = -1 if slot == half else younger
        for held in range(1 + slot * grain.room, 1 + slot * grain.room + store.filled[slot]):
            label = labels[held]
            staying = label.split or label.since != NO_STAY
            if younger >= 0 and _beats(terms, grain, store, younger, held, staying, np.bool_(True)):
                continue
            copy(terms, store, held, count)
            if best < 0 or label.cost < labels[best].cost:
                best = count
            count += 1
        store.filled[slot], younger = 0, best
    return count


@helper
def _beats(terms: Terms, grain: Grain, store: Store, mine: int, theirs: int, staying: bool, across: bool) -> bool:
    """Whether whatever can follow their label can follow mine, at no more cost. Mine is in the same slot or, with
    `across`, in a younger one."""
    bits, one, other, limits = grain.clock_bits, store.labels[mine], store.labels[theirs], terms.limits
    if one.cost > other.cost:
        return False
    if is_last(terms, store, mine):
        return _outlasts(terms, grain, store, mine, theirs, staying)
    if one.total < other.total or one.longest < other.longest or one.count < other.count:
        return False
    fine = 0 if across else bits
    if other.types & ~one.types or one.owed & ~other.owed:
        return False
    if limits.counts_stretch and one.stretch >> fine < other.stretch >> fine:
        return False
    if limits.counts_part and one.split and one.part >> fine < other.part >> fine:
        return False
    if not bits and (one.origin < other.origin or one.part < other.part):
        return False
    if staying and other.since != NO_STAY:
        if one.since == NO_STAY or (other.resting and not one.resting):
            return False
        if grain.relaxed:
            if other.resting and one.longest < terms.enough_longest and one.since > other.since:
                return False
        elif not bits and (
            one.since != other.since or one.resting != other.resting or one.owed_before != other.owed_before
        ):
            return False
    # Across slots a proof absorbs nothing.
    return not terms.tallied or _tally_beats(terms, grain, store, mine, theirs, grain.proof and across)


@helper
def _tally_beats(terms: Terms, grain: Grain, store: Store, mine: int, theirs: int, exactly: bool) -> bool:
    limits, one, other = terms.limits, store.tallies[mine], store.tallies[theirs]
    label, rival, bits = store.labels[mine], store.labels[theirs], 0 if exactly else grain.clock_bits
    if other.steps & ~one.steps or one.over > other.over:
        return False
    if label.split and limits.by_spread:
        # Counted from a part that moves on through a split, so that the buckets do not.
        since = label.part * (label.part == rival.part)
        mine_s, theirs_s = label.origin + one.rested - since, rival.origin + other.rested - since
        if limits.counts_work and mine_s >> bits < theirs_s >> bits:
            return False
    elif one.rested >> bits < other.rested >> bits:
        return False
    if limits.max_period < NO_LIMIT and one.period >> bits > other.period >> bits:
        return False
    if limits.counts_driving and one.drive >> bits > other.drive >> bits:
        return False
    if label.split and limits.counts_spread and one.begin >> bits < other.begin >> bits:
        return False
    if (one.state & ~other.state & TRAVELLED and terms.rides) or other.state & ~one.state & DROVE:
        return False
    if limits.counts_pieces:
        apart = other.exit >= 0 and other.exit != one.exit
        if one.pieces + apart > other.pieces or (
            limits.max_piece < NO_LIMIT and one.piece >> bits < other.piece >> bits
        ):
            return False
        if limits.between and (apart or other.state & RESTED) and not one.state & RESTED:
            return False
        if one.piece < NEVER and min(one.left - one.piece, limits.min_piece) < min(
            abs(other.left - other.piece), limits.min_piece
        ):
            return False
        if limits.must_move and other.state & ~one.state & MOVED:
            return False
    margin = _pay_apart(terms, one, other, np.int64(one.left), grain.proof or not bits)
    if exactly:
        margin = max(margin, one.priced - other.priced)
    if limits.counts_changes and one.bus >= 0 and one.bus != other.bus:
        margin += limits.per_change
        if terms.late.size and one.trip >= 0:
            margin += terms.late[one.trip, 0]
        if limits.max_changes < NO_LIMIT and one.changes >= other.changes:
            return False
    if limits.max_changes < NO_LIMIT and one.changes > other.changes:
        return False
    if not grain.clock_bits and not grain.relaxed and not _is_alike(terms, store, mine, theirs):
        return False
    return label.cost + margin <= rival.cost


@helper
def is_last(terms: Terms, store: Store, position: int) -> bool:
    return terms.limits.by_deadline and store.tallies[position].deadline < NEVER


@helper
def _outlasts(terms: Terms, grain: Grain, store: Store, mine: int, theirs: int, staying: bool) -> bool:
    """For two labels in their last piece."""
    limits, one, other = terms.limits, store.tallies[mine], store.tallies[theirs]
    since, their_since = store.labels[mine].since, store.labels[theirs].since
    bits = 0 if grain.proof else max(grain.clock_bits - 2, 0)
    if one.exit != other.exit or one.deadline >> bits < other.deadline >> bits:
        return False
    if (
        min(one.piece + limits.max_piece, one.deadline) >> bits
        < min(other.piece + limits.max_piece, other.deadline) >> bits
    ):
        return False
    if staying and their_since != NO_STAY and (since == NO_STAY or (since < their_since and not grain.relaxed)):
        return False
    long_enough = min(one.left - one.piece, limits.min_piece) >= min(other.left - other.piece, limits.min_piece)
    return long_enough and not (limits.must_move and other.state & ~one.state & MOVED)


@helper
def _pay_apart(terms: Terms, one: Record, other: Record, now: int, both_ways: bool) -> float:
    """The most that the guarantee, or overtime, can add to one duty beyond what it adds to the other."""
    younger_s, limits = one.paid_from - other.paid_from, terms.limits
    if younger_s < 0:
        return -younger_s * limits.overtime_wage * both_ways
    return terms.wage * max(min(younger_s, limits.guarantee - now + one.paid_from), 0) if limits.guarantee else 0.0


@helper
def _is_alike(terms: Terms, store: Store, mine: int, theirs: int) -> bool:
    """In all that is neither better nor worse."""
    limits, one, other = terms.limits, store.tallies[mine], store.tallies[theirs]
    label, rival = store.labels[mine], store.labels[theirs]
    if one.steps != other.steps or one.steps_before != other.steps_before or one.state != other.state:
        return False
    if one.paused != other.paused or one.mark != other.mark or (limits.pause < NO_LIMIT and one.exit != other.exit):
        return False
    if limits.counts_pieces and (one.pieces != other.pieces or one.piece != other.piece or one.exit != other.exit):
        return False
    weighted = limits.per_short or limits.under_target or limits.per_edge
    if weighted and (label.origin != rival.origin or label.part != rival.part or label.stretch != rival.stretch):
        return False
    return not terms.late.size or one.trip == other.trip


@helper
def _absorb(terms: Terms, store: Store, mine: int, theirs: int) -> None:
    keeper, other = store.labels[mine], store.labels[theirs]
    if terms.tallied:
        one, rival = store.tallies[mine], store.tallies[theirs]
        if keeper.split and terms.limits.by_spread:
            one.rested = max(keeper.origin + one.rested, other.origin + rival.rested) - max(keeper.origin, other.origin)
        else:
            one.rested = max(one.rested, rival.rested)
        one.drive, one.deadline = min(one.drive, rival.drive), max(one.deadline, rival.deadline)
        one.begin, one.piece = max(one.begin, rival.begin), max(one.piece, rival.piece)
        one.left = max(one.left, rival.left)
        one.priced = min(keeper.cost + one.priced, other.cost + rival.priced) - min(keeper.cost, other.cost)
    keeper.origin, keeper.part = max(keeper.origin, other.origin), max(keeper.part, other.part)
    keeper.stretch, keeper.promise = max(keeper.stretch, other.stretch), min(keeper.promise, other.promise)


@helper
def _merit(terms: Terms, store: Store, position: int) -> float:
    """A guess at a label's worth, to choose which to lose when a slot is full."""
    label = store.labels[position]
    if is_last(terms, store, position):
        return label.cost + 0.0
    seconds = 0.2 * label.longest + 0.08 * label.stretch * terms.limits.counts_stretch
    if terms.tallied:
        tally = store.tallies[position]
        seconds -= 0.1 * tally.period * (len(terms.patterns) > 0) + tally.over
        if terms.limits.max_piece < NO_LIMIT:
            seconds -= 0.08 * max(tally.left - tally.piece, 0)
    return label.promise - terms.worth * seconds


@helper
def _merge_nearest(terms: Terms, store: Store, first: int, stop: int) -> None:
    """Makes one label that is as good as the new one and as the held one most like it."""
    new, nearest, least = store.labels[NEW], first, math.inf
    for position in range(first, stop):
        held = store.labels[position]
        apart = abs(held.total - new.total) + abs(held.longest - new.longest) + 0.0
        apart += 0.15 * abs(held.stretch - new.stretch) * terms.limits.counts_stretch
        apart += 0.05 * abs(held.part - new.part) * terms.limits.counts_part
        apart += 600 * (held.resting != new.resting) + 600 * (held.types != new.types)
        if terms.tallied:
            one, other = store.tallies[position], store.tallies[NEW]
            apart += 0.3 * abs(one.drive - other.drive) * terms.limits.counts_driving
            apart += 0.5 * abs(one.rested - other.rested) + 0.1 * abs(one.begin - other.begin) * held.split
            apart += (
                1e4 * abs(one.pieces - other.pieces)
                + 0.3 * min(abs(one.piece - other.piece), 1e5) * terms.limits.between
            )
            apart += abs(held.cost - new.cost) / terms.worth
        if apart < least:
            nearest, least = position, apart
    held = store.labels[nearest]
    _absorb(terms, store, nearest, np.int64(NEW))
    held.total, held.longest = max(held.total, new.total), max(held.longest, new.longest)
    held.types, held.owed = held.types | new.types, held.owed & new.owed
    if (new.resting and (not held.resting or new.since < held.since)) or held.since == NO_STAY:
        held.since, held.resting = new.since, new.resting
    if terms.tallied:
        one, other = store.tallies[nearest], store.tallies[NEW]
        new.cost -= _pay_apart(terms, one, other, np.int64(min(one.left, other.left)), np.bool_(True))
        one.pieces = min(one.pieces, other.pieces)
        one.exit, one.state = max(one.exit, other.exit), one.state | other.state
    if new.cost < held.cost:
        held.cost, held.previous, held.arc = new.cost, new.previous, new.arc
