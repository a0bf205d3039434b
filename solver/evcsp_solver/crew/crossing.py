"""Taking a label of a duty, and its tally, across one arc of the network."""

import numpy as np

from evcsp_solver.crew import tally as tallying
from evcsp_solver.crew.labels import NO_STAY, Grain
from evcsp_solver.crew.network import (
    BREAK_IN,
    BREAK_OUT,
    DRIVE,
    LINE,
    RESUME,
    SIGN_OFF,
    SIGN_ON,
    WAIT_IN,
)
from evcsp_solver.crew.terms import (
    BY_LENGTH,
    PRICED_LANES,
    Pay,
    Terms,
    breaks_missing,
)
from evcsp_solver.jit import helper
from evcsp_solver.records import NEVER, Record


@helper
def last_lane(terms: Terms, label: Record) -> Record:
    return terms.lanes[len(terms.lanes) - 1 if label.split else PRICED_LANES - 1]


@helper
def _break_of(arc: Record, tail: Record, node: Record) -> tuple[int, int, int]:
    """The start, end and walk of the break that an arc begins."""
    if arc.kind == BREAK_OUT:
        return tail.time, arc.at + 0, tail.walk
    return arc.at + 0 if arc.kind == BREAK_IN else node.time - arc.leg, node.time, node.walk


@helper
def carry_tally(
    terms: Terms, grain: Grain, new: Record, tally: Record, arc: Record, leg: Record, tail: Record, node: Record
) -> bool:
    """Takes a tally across an arc, before its label. Returns whether that breaks a rule."""
    now, kind, price, lane = node.time, arc.kind, 0.0, last_lane(terms, new)
    over = tallying.travel(tally) if arc.travels else 0
    if kind == DRIVE:
        stay_s = tail.time - new.since - tail.walk * new.resting if new.since != NO_STAY else 0
        if leg.boards and not tallying.keeps_bus(terms, tally, leg, stay_s):
            tallying.pause(terms, tally, stay_s, new.resting)
            over, price = tallying.board(terms, tally, leg, tail.time, stay_s + tail.walk * new.resting)
            if terms.limits.by_deadline and tally.pieces == terms.limits.max_pieces:
                tally.deadline = _deadline(terms, new, tally)
        over += 0 if leg.ride else tallying.drive(terms, tally, leg, now)
        tally.priced += lane.per_drive * leg.drive_s
        # The heuristic search has no room for a duty that would need many pauses to make up for its long period.
        behind_s = terms.limits.pause_share * tally.drive - tally.paused
        over += grain.clock_bits > 0 and tally.over > 0 and behind_s > terms.limits.pause
    elif node.in_split:
        if kind == SIGN_OFF:
            over += tallying.part_over(terms, tally)
            price = tallying.late_break_price(terms, tally, arc.at - new.stretch)
            tallying.begin_split(tally, np.int64(new.origin))
            tally.priced = terms.lanes[-1].per_drive * tally.drive - terms.lanes[-1].per_break * tally.rested
        tally.paid_from += now - (arc.at if kind == SIGN_OFF else tail.time)
        over += tallying.recover(terms, tally, now - (arc.at if kind == SIGN_OFF else new.since), now)
    elif kind == RESUME:
        tallying.pause(terms, tally, tail.time - new.since, np.bool_(True))
    elif kind in (BREAK_IN, BREAK_OUT) or (kind == SIGN_ON and arc.leg):
        start, end, walk_s = _break_of(arc, tail, node)
        broken, price = tallying.begin_break(terms, tally, start - new.part)
        over += tally.pieces >= terms.limits.max_pieces and not terms.outer_breaks
        tallying.lengthen_break(terms, tally, end - start, walk_s)
        tally.priced -= lane.per_break * (end - start)
        over += broken + tallying.recover(terms, tally, end - start - walk_s, end)
        if kind != BREAK_IN:
            tallying.pause(terms, tally, end - start - walk_s, np.bool_(True))
    elif kind == LINE and new.resting:
        tallying.lengthen_break(terms, tally, now - tail.time, np.int64(0))
        tally.priced -= lane.per_break * (now - tail.time)
        over += tallying.recover(terms, tally, now - new.since - node.walk, now)
    new.cost += price
    if node.in_split:
        return over > 0 or now - tally.begin > terms.limits.max_spread
    too_wide = new.split and now - tally.begin > terms.limits.max_spread
    return over > 0 or too_wide or now > tally.deadline or now - new.origin - tally.rested > terms.limits.max_work


@helper
def _deadline(terms: Terms, label: Record, tally: Record) -> int:
    """The latest sign-off that any type allows a duty which has begun its last piece."""
    latest = -NEVER
    for number, kind in enumerate(terms.types):
        if label.types >> number & 1 and kind.min_pieces <= tally.pieces <= kind.max_pieces:
            by_clocks = label.origin + min(kind.max_length, kind.max_spread, tally.rested + kind.max_work)
            latest = max(latest, min(by_clocks, kind.end_by) if label.longest >= kind.longest else -NEVER)
    return min(latest, tally.piece + terms.limits.max_piece + terms.limits.longest_trail)


@helper
def extend(
    terms: Terms, pay: Pay, grain: Grain, new: Record, arc: Record, tail: Record, node: Record, elapsed: int
) -> bool:
    now, relaxed = node.time, grain.relaxed
    if node.in_split:
        if arc.kind == SIGN_OFF:
            padded = relaxed and terms.outer_breaks
            missing = breaks_missing(terms, np.int64(BY_LENGTH), arc.at - new.part, new, terms.least_break * padded)
            if new.split or (not padded and (missing or arc.at - new.stretch > terms.max_stretch)):
                return False
            for number, kind in enumerate(terms.types):
                if not kind.split or kind.end_by < now or kind.max_length < arc.at - new.origin:
                    new.types &= ~(1 << number)
            new.cost += pay.paid * (elapsed - now + arc.at) + terms.padding_wage * missing
            new.total, new.longest, new.count, new.owed, new.split = 0, 0, 0, 0, True
            new.since, elapsed = arc.at, now - arc.at
        new.cost += pay.unpaid * elapsed
        new.origin, new.part, new.stretch = new.origin + elapsed, now, now
        return new.types != 0 and (relaxed or now - new.since <= terms.most_split)

    new.cost += pay.paid * elapsed
    if now - new.origin > terms.max_length:
        return False
    # A relaxed break may be partly a wait, which costs less unless breaks are unpaid.
    whole = not relaxed or terms.break_wage < 0
    if arc.kind == DRIVE:
        new.resting = False
    elif arc.kind == WAIT_IN:
        new.since = arc.at
    elif arc.kind in (BREAK_IN, BREAK_OUT) or (arc.kind == SIGN_ON and arc.leg):
        new.since, end, walk_s = _break_of(arc, tail, node)
        if not relaxed and new.since - new.stretch > terms.max_stretch:
            return False
        new.resting, new.owed_before, new.count = (
            arc.kind != BREAK_OUT,
            new.owed,
            min(new.count + 1, terms.enough_count),
        )
        new.cost += terms.break_wage * (end - new.since - walk_s if whole else terms.least_break)
        _rest(terms, new, end, walk_s, end - new.since - walk_s, relaxed)
        if arc.kind != BREAK_IN:
            new.since, new.owed = NO_STAY, new.owed * (not relaxed)
    elif arc.kind == LINE:
        most = terms.most_break + node.walk if new.resting else terms.most_wait
        if new.since == NO_STAY or (not relaxed and now - new.since > most):
            return False
        if new.resting:
            new.cost += terms.break_wage * elapsed * whole
            _rest(terms, new, now, node.walk, elapsed, relaxed)
    else:
        new.since = NO_STAY
        if relaxed and arc.kind == RESUME:
            new.stretch = now
    return new.types != 0 and now - new.stretch <= terms.max_stretch


@helper
def _rest(terms: Terms, new: Record, end: int, walk_s: int, seconds: int, relaxed: bool) -> None:
    net = end - new.since - walk_s
    new.stretch, new.owed = end, new.owed_before
    if terms.limits.counts_part or not new.split:
        new.total = min(new.total + seconds, terms.enough_total)
        new.longest = min(max(new.longest, net), terms.enough_longest)
    for number in range(len(terms.meals) if new.owed and not relaxed else 0):
        meal = terms.meals[number]
        if meal.opens <= new.since and end <= meal.closes and net >= meal.length:
            new.owed &= ~(1 << number)
