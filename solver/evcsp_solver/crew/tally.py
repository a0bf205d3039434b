"""A driver's tally of driving, rest, pieces and changes of bus, which the annealer and the pricer keep alike.

Each step returns by how many seconds it breaks the rules; a count that is off weighs an hour.
"""

import numpy as np

from evcsp_solver.crew.terms import BY_DRIVING, BY_WORK, Terms, breaks_missing, for_too_little, for_too_much
from evcsp_solver.jit import helper
from evcsp_solver.records import NEVER, Record, record
from evcsp_solver.spells import late_cost

LEG = record(
    **dict.fromkeys(("drive_s", "entry", "exit", "bus", "last_bus", "trip"), np.int32),
    **dict.fromkeys(("moves", "boards", "ride"), bool),
)
"""A leg goes on with the same bus as one whose `exit` is its `entry`. `trip` is the last that its bus has driven."""

TALLY = record(
    handover=float,
    priced=float,
    **dict.fromkeys(("drive", "period", "over", "steps", "steps_before", "paused", "mark"), np.int32),
    **dict.fromkeys(("rested", "paid_from", "begin", "piece", "left", "exit", "bus", "trip", "deadline"), np.int32),
    **dict.fromkeys(("pieces", "changes", "state"), np.int16),
)
"""`handover` is the price of its changes of bus. `period` is the driving since a pattern was complete, `over` the most
by which one was too long, and `steps` has a bit for each break of a pattern that has been met. `mark` is the driving
since a pause under a ratio rule, and otherwise when the period began. Time has been paid as if without a gap since
`paid_from`. `begin` is the first sign-on of a split duty. The present piece began at `piece` and lasts until `left`.
`priced` is its driving and rest at the prices of the outlook's last lane, which a proof's rounding cannot wear down.
The pricer may set the `deadline` for signing off once the last piece has begun."""

DROVE, MOVED, RESTED, TRAVELLED, HAD_BREAK = 1, 2, 4, 8, 16
"""Bits of `state`: driven in this part; moved in this piece; rested or travelled since; had a break in this part."""
COMPLETE = -1
HOUR = 3600


@helper
def sign_on(terms: Terms, tally: Record, begin: int) -> None:
    tally.handover, tally.drive, tally.period, tally.over, tally.steps, tally.steps_before = 0.0, 0, 0, 0, 0, 0
    tally.paused, tally.mark, tally.rested, tally.priced = 0, begin if terms.limits.within else 0, 0, 0.0
    tally.paid_from, tally.begin, tally.piece, tally.left = begin, begin, NEVER, begin
    tally.exit, tally.bus, tally.trip, tally.pieces, tally.changes, tally.state = -1, -1, -1, 0, 0, 0
    tally.deadline = NEVER


@helper
def travel(tally: Record) -> int:
    again = tally.state & TRAVELLED
    tally.state |= TRAVELLED
    tally.exit = -1
    return HOUR if again else 0


@helper
def begin_break(terms: Terms, tally: Record, into_part_s: int) -> tuple[int, float]:
    """Also returns the price of a break so early in its part."""
    over = _piece_over(terms, tally) + HOUR * (not terms.outer_breaks and not tally.state & DROVE)
    early = into_part_s < terms.limits.edge and not tally.state & HAD_BREAK
    tally.state |= RESTED | HAD_BREAK
    tally.piece, tally.exit, tally.steps_before = NEVER, -1, tally.steps
    return over, terms.limits.per_edge * early


@helper
def lengthen_break(terms: Terms, tally: Record, seconds: int, walk_s: int) -> None:
    tally.rested = min(tally.rested + seconds, terms.limits.enough_rest)
    tally.paid_from += (seconds - walk_s) * terms.limits.unpaid


@helper
def recover(terms: Terms, tally: Record, net_s: int, now: int) -> int:
    """Counts a break or split that has lasted so long towards the patterns."""
    over, steps, ready = 0, tally.steps_before + 0, True
    for number in range(len(terms.patterns) if steps != COMPLETE else 0):
        part = terms.patterns[number]
        if ready and not tally.steps_before >> number & 1:
            ready, steps = False, steps | (net_s >= part.length) << number
            if part.last and net_s >= part.length:
                over, steps = _period_over(terms, tally), COMPLETE
                tally.period, tally.steps_before = 0, COMPLETE
                break
        ready |= part.last
    tally.steps = max(steps, 0)
    if steps == COMPLETE and terms.limits.within:
        tally.paused, tally.mark = 0, now
    return over


@helper
def pause(terms: Terms, tally: Record, net_s: int, resting: bool) -> None:
    """Counts a stay or split that is over."""
    if net_s >= terms.limits.pause and terms.limits.pause_share:
        tally.paused, tally.mark = tally.paused + net_s, 0
    elif net_s >= terms.limits.pause and not (resting and tally.steps_before == COMPLETE):
        tally.paused += net_s


@helper
def keeps_bus(terms: Terms, tally: Record, leg: Record, stay_s: int) -> bool:
    return tally.exit == leg.entry and stay_s < terms.limits.pause and not leg.ride


@helper
def board(terms: Terms, tally: Record, leg: Record, now: int, stay_s: int) -> tuple[int, float]:
    """Begins a piece, or a ride. Also returns the price of a change of bus."""
    limits, price = terms.limits, 0.0
    over = _piece_over(terms, tally)
    if leg.ride:
        tally.piece = NEVER
        return over + travel(tally), price
    over += HOUR * (limits.between and tally.state & (DROVE | RESTED) == DROVE)
    tally.pieces, tally.piece, tally.state = tally.pieces + limits.counts_pieces, now, tally.state & ~MOVED
    if limits.counts_changes and tally.bus >= 0 and tally.bus != leg.bus:
        price = limits.per_change + (late_cost(terms.late, np.int64(tally.trip), stay_s) if tally.trip >= 0 else 0.0)
        tally.changes, tally.handover = tally.changes + 1, tally.handover + price
        over += HOUR * (tally.changes > limits.max_changes)
    return over + HOUR * (tally.pieces > limits.max_pieces), price


@helper
def drive(terms: Terms, tally: Record, leg: Record, end: int) -> int:
    limits = terms.limits
    tally.drive, tally.period = tally.drive + leg.drive_s, tally.period + leg.drive_s
    tally.left, tally.exit, tally.bus, tally.trip = end, leg.exit, leg.last_bus, leg.trip
    tally.state = tally.state & (MOVED | HAD_BREAK) | DROVE | MOVED * leg.moves
    over = max(tally.period - limits.max_period, 0)
    if limits.pause_share:
        tally.mark, tally.over = tally.mark + leg.drive_s, max(tally.over, over)
        if tally.mark > limits.max_period:
            tally.paused = -NEVER
        over = tally.over if tally.paused < 0 else 0
    elif limits.within:
        over = min(over, max(end - tally.mark - limits.within, 0))
    return min(
        over + max(tally.drive - limits.max_drive, 0) + max(end - tally.piece - limits.max_piece, 0), leg.drive_s + HOUR
    )


@helper
def part_over(terms: Terms, tally: Record) -> int:
    """At a sign-off."""
    misshapen = not tally.state & DROVE or (tally.state & RESTED and not terms.outer_breaks)
    return _piece_over(terms, tally) + HOUR * (misshapen != 0)


@helper
def late_break_price(terms: Terms, tally: Record, since_break_s: int) -> float:
    return terms.limits.per_edge * (since_break_s < terms.limits.edge and tally.state & HAD_BREAK != 0)


@helper
def edge_price(terms: Terms, tally: Record, label: Record, left: int, end: int, rest_s: int) -> float:
    """At the last sign-off, which may follow a closing break."""
    if not rest_s:
        return late_break_price(terms, tally, end - label.stretch)
    early = left - label.part < terms.limits.edge and not tally.state & HAD_BREAK
    return terms.limits.per_edge * (early + (end - left - rest_s < terms.limits.edge))


@helper
def begin_split(tally: Record, begin: int) -> None:
    tally.begin, tally.piece, tally.exit, tally.trip, tally.steps_before = begin, NEVER, -1, -1, tally.steps
    tally.state = 0


@helper
def duty_over(terms: Terms, tally: Record, label: Record) -> int:
    """At the last sign-off."""
    limits, over = terms.limits, part_over(terms, tally) + _period_over(terms, tally)
    if tally.over and tally.paused < limits.pause_share * tally.drive - 1e-6:
        over += min(
            tally.over, int(limits.pause_share * tally.drive) + 1 - max(tally.paused, 0) + NEVER * (tally.paused < 0)
        )
    if not label.split:
        over += breaks_missing(terms, np.int64(BY_DRIVING), np.int64(tally.drive), label, np.int64(0))
    return over


@helper
def work_breaks_missing(terms: Terms, tally: Record, label: Record, end: int, begun_s: int) -> int:
    if label.split:
        return 0
    return breaks_missing(terms, np.int64(BY_WORK), end - label.origin - tally.rested, label, begun_s)


@helper
def as_type(
    terms: Terms, tally: Record, label: Record, kind: Record, end: int, rest_s: int, walk_s: int
) -> tuple[int, float]:
    """For a duty that ends then, after a closing break of `rest_s`: also what it costs beyond its hours."""
    length_s, net_s = end - label.origin, max(rest_s - walk_s, 0)
    spread_s, paid_s = (
        end - tally.begin if label.split else length_s,
        end - tally.paid_from - net_s * terms.limits.unpaid,
    )
    over = max(spread_s - kind.max_spread, 0) + max(length_s - tally.rested - rest_s - kind.max_work, 0)
    if terms.limits.counts_pieces:
        over += HOUR * max(tally.pieces - kind.max_pieces, kind.min_pieces - tally.pieces, 0)
    over += max(kind.longest - max(label.longest, net_s), 0)
    return over, for_too_little(terms, kind, paid_s, length_s) + for_too_much(terms, paid_s, length_s, spread_s)


@helper
def _piece_over(terms: Terms, tally: Record) -> int:
    if tally.piece == NEVER:
        return 0
    idle = terms.limits.must_move and not tally.state & MOVED
    return max(terms.limits.min_piece - tally.left + tally.piece, 0) + HOUR * idle


@helper
def _period_over(terms: Terms, tally: Record) -> int:
    """Of a period that ends, and that only its pauses could excuse."""
    limits = terms.limits
    return max(min(tally.period - limits.max_period, limits.pause_total - tally.paused), 0) if limits.within else 0
