"""Measures a draft of a duty for the annealer: its gaps, type and cost, and by how much it breaks the rules."""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.crew import tally as tallying
from evcsp_solver.crew.terms import BY_LENGTH, Terms, breaks_missing, closing_break, outside
from evcsp_solver.homes import Homes
from evcsp_solver.jit import helper
from evcsp_solver.moves import BREAK, SPLIT, STAY, WAIT
from evcsp_solver.records import NEVER, Array, Record, or_zero, record

PIECE = record(**dict.fromkeys(("origin", "destination", "start", "end", "depot", "next_here", "later"), np.int64))
"""Once it ends, `next_here` is the first departure from that place, in order of place, and `later` the first of all."""
DUTY = record(
    **dict.fromkeys(("kind", "home", "length", "spread", "rest", "changes"), np.int64),
    **dict.fromkeys(("cost", "handover", "fault"), float),
    obliging=bool,
)
"""`handover` is the part of its cost that is for changes of bus. An `obliging` duty takes a type of which the mix wants
more, even if another is cheaper."""


class Yard(NamedTuple):
    pieces: Array
    legs: Array
    places: Array
    travel_s: Array
    homes: Homes
    bases: Array
    """Rows of (place, sign-on, sign-off)."""
    label: Array
    tally: Array
    """One of each, to work on."""


@helper
def judge(terms: Terms, yard: Yard, draft: Array, gaps: Array, duty: Record) -> bool:
    """Puts a break wherever one fits. False if some gap is no wait, break or split."""
    duty.kind, duty.length, duty.spread, duty.rest, duty.changes = -1, 0, 0, 0, 0
    duty.cost, duty.handover, duty.fault = 0.0, 0.0, 0.0
    if not len(draft):
        return True
    first, last, label, tally = yard.pieces[draft[0]], yard.pieces[draft[-1]], yard.label[0], yard.tally[0]
    lead, trail = _choose_home(yard.homes, first, last, duty)
    begin, end = first.start - or_zero(lead), last.end + or_zero(trail)
    off_s, rested, fed, price = 3600 * ((lead >= NEVER) + (trail >= NEVER)), 0, 0, 0.0
    label.origin, label.part, label.stretch, label.split = begin, begin, begin, False
    label.total, label.longest, label.count, gaps[0] = 0, 0, 0, WAIT
    if terms.tallied:
        tallying.sign_on(terms, tally, begin)
        off_s += tallying.board(terms, tally, yard.legs[draft[0]], first.start, np.int64(0))[0]
        off_s += tallying.drive(terms, tally, yard.legs[draft[0]], first.end)
    for position in range(1, len(draft)):
        left, right, leg = yard.pieces[draft[position - 1]], yard.pieces[draft[position]], yard.legs[draft[position]]
        if right.depot != first.depot:
            return False
        duty.changes += yard.legs[draft[position - 1]].bus != leg.bus
        travel_s = yard.travel_s[left.destination, right.origin]
        stay_s, there = right.start - left.end - travel_s, yard.places[right.origin]
        room, since = (there, left.end + travel_s) if there.break_room else (yard.places[left.destination], left.end)
        net = stay_s - room.walk_s
        if terms.least_break <= net <= terms.most_break and stay_s > 0 and room.break_room:
            gaps[position], rested = BREAK, rested + net
            off_s += max(since - label.stretch - terms.max_stretch, 0)
            label.stretch, label.total, label.longest = since + stay_s, label.total + net, max(label.longest, net)
            label.count = min(label.count + 1, terms.enough_count)
            for number, meal in enumerate(terms.meals):
                fed |= (meal.opens <= since and since + stay_s <= meal.closes and net >= meal.length) << number
            if terms.tallied:
                over, early = tallying.begin_break(terms, tally, since - label.part)
                tallying.lengthen_break(terms, tally, stay_s, room.walk_s)
                off_s, price = off_s + over + tallying.recover(terms, tally, net, since + stay_s), price + early
                tallying.pause(terms, tally, net, np.bool_(True))
        elif 0 <= stay_s <= terms.most_wait:
            gaps[position] = STAY if terms.tallied and tallying.keeps_bus(terms, tally, leg, stay_s) else WAIT
            if terms.tallied:
                tallying.pause(terms, tally, stay_s, np.bool_(False))
        else:
            base, signed_off, split_s = _best_split(terms, yard, left, right)
            if label.split or base < 0:
                return False
            gaps[position] = SPLIT + base
            off_s += max(signed_off - label.stretch - terms.max_stretch, 0)
            off_s += breaks_missing(terms, np.int64(BY_LENGTH), signed_off - label.part, label, np.int64(0))
            if terms.tallied:
                off_s += tallying.part_over(terms, tally)
                price += tallying.late_break_price(terms, tally, signed_off - label.stretch)
                tallying.begin_split(tally, begin)
                off_s += tallying.recover(terms, tally, split_s, signed_off + split_s)
                tallying.pause(terms, tally, split_s, np.bool_(True))
                tally.paid_from += split_s
            label.origin, label.part, label.stretch = begin + split_s, signed_off + split_s, signed_off + split_s
            label.total, label.longest, label.count, label.split = 0, 0, 0, True
        if terms.tallied:
            if gaps[position] != STAY:
                off_s += tallying.board(terms, tally, leg, right.start, stay_s)[0]
            off_s += tallying.drive(terms, tally, leg, right.end)

    by_work, walk_s = 0, yard.places[last.destination].walk_s
    if terms.tallied:
        off_s += tallying.duty_over(terms, tally, label)
        by_work, duty.handover = tallying.work_breaks_missing(terms, tally, label, end, np.int64(0)), tally.handover
    lacking_s = max(breaks_missing(terms, np.int64(BY_LENGTH), end - label.part, label, np.int64(0)), by_work)
    lacking_s += max(end - label.stretch - terms.max_stretch, 0)
    if lacking_s and trail <= terms.max_stretch and yard.places[last.destination].break_room:
        duty.rest = or_zero(closing_break(terms, end - label.part, label, by_work, walk_s))
        if duty.rest:
            end, rested = end + duty.rest, rested + duty.rest - walk_s
            lacking_s = max(last.end - label.stretch - terms.max_stretch, 0)
    for number, meal in enumerate(terms.meals):
        if not label.split and not fed >> number & 1 and not outside(meal, begin, end):
            off_s += meal.length + 1
    duty.spread, duty.length = end - begin, end - label.origin
    off_s += lacking_s + _choose_type(terms, label, tally, begin, end, walk_s, duty)
    if terms.tallied:
        price += tallying.edge_price(terms, tally, label, last.end, end, duty.rest)
    duty.cost += terms.wage * duty.length + terms.break_wage * rested + price + duty.handover
    duty.fault = off_s / 3600 + 0.1 * (off_s > 0)
    return duty.kind >= 0


@helper
def _choose_home(homes: Homes, first: Record, last: Record, duty: Record) -> tuple[int, int]:
    lead, trail = 2 * NEVER, 2 * NEVER
    for home in range(len(homes.depot)):
        to_first, from_last = homes.lead_s[home, first.origin], homes.trail_s[home, last.destination]
        if homes.depot[home] == first.depot and to_first + from_last < lead + trail:
            lead, trail, duty.home = to_first, from_last, home
    return lead, trail


@helper
def _best_split(terms: Terms, yard: Yard, left: Record, right: Record) -> tuple[int, int, int]:
    """The base with the longest split, or -1; the sign-off there; and the split's length."""
    best, signed_off, longest = -1, 0, -1
    for base in range(len(yard.bases) if right.start - left.end >= terms.least_split else 0):
        place = yard.bases[base, 0]
        off = left.end + yard.travel_s[left.destination, place] + yard.bases[base, 2]
        gap = right.start - yard.travel_s[place, right.origin] - yard.bases[base, 1] - off
        if gap > longest and terms.least_split <= gap <= terms.most_split:
            best, signed_off, longest = place, off, gap
    return best, signed_off, longest


@helper
def _choose_type(terms: Terms, label: Record, tally: Record, begin: int, end: int, walk_s: int, duty: Record) -> int:
    """Sets the type and its cost. Returns by how many seconds the duty misses it."""
    least, misfit_s = math.inf, 0
    for number, kind in enumerate(terms.types):
        if kind.split == label.split:
            miss_s, cost = outside(kind, begin, end) + max(duty.length - kind.max_length, 0), kind.cost
            if terms.tallied:
                over, on_top = tallying.as_type(terms, tally, label, kind, end, duty.rest, walk_s)
                miss_s, cost = miss_s + over, cost + on_top
            rank = 1e9 * miss_s + 1e6 * (kind.rationed - 2 * (kind.wanted and duty.obliging)) + cost
            if rank < least:
                least, misfit_s, duty.kind, duty.cost = rank, miss_s, number, cost
    return misfit_s
