"""Simulated annealing of duties over fixed pieces: tail swaps, cuts, and moving a run of pieces.

A broken rule, of one duty or of the mix, is allowed at a price that rises.
"""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.chains import Chains, adopt_draft, chains_of, chance, copy_until, draft_exchange, pick, runs_of
from evcsp_solver.crew.mix import Mix
from evcsp_solver.crew.terms import Terms, breaks_missing, closing_break, outside, terms_of
from evcsp_solver.jit import helper, kernel
from evcsp_solver.moves import Pieces, unpack
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array, Record, or_zero, record
from evcsp_solver.schedule import BREAK, SPLIT, WAIT, DriverDay, Schedule

PIECE = record(**dict.fromkeys(("origin", "destination", "start", "end", "bus", "next_here", "later"), np.int64))
"""Once it ends, `next_here` is the first departure from that place, in `queue`, and `later` the first from any."""
DUTY = record(kind=np.int64, length=np.int64, spread=np.int64, rest=np.int64, changes=np.int64, cost=float, fault=float)
CHANGE_S = 0.01
"""A change of bus counts as so many paid seconds: too little to outweigh any true cost, but enough to break a tie."""


class _State(NamedTuple):
    chains: Chains
    pieces: Array
    queue: Array
    duties: Array
    gaps: Array
    """Two rows: what precedes each piece of the drafts."""
    places: Array
    travel_s: Array
    bases: Array
    """Rows of (place, sign-on, sign-off)."""
    mix: Array
    usage: Array


class DutyAnnealer:
    def __init__(self, schedule: Schedule, pieces: Pieces, seed: int, ends: Array | None = None) -> None:
        """The schedule's own duties stay as they are. The pieces start as duties that stop at `ends`, or each alone."""
        problem, others = schedule.problem, schedule.drivers
        self.problem, self.pieces, size = problem, pieces, len(pieces.start)
        self._terms = terms_of(problem.rules, problem.longest_duty_s)
        self._order = order = np.lexsort((pieces.end_tick, pieces.start_tick))
        table = np.zeros(size, PIECE)
        for field in ("origin", "destination", "start", "end"):
            table[field] = getattr(pieces, field)[order]
        before, _, after = unpack(problem, pieces.keys[pieces.first[order]])
        table["bus"] = schedule.bus_of[np.maximum(before, after)]
        runs = np.split(np.argsort(order), np.arange(1, size) if ends is None else ends[:-1]) if size else []
        queue = np.argsort(table["origin"], kind="stable")
        departures = (table["origin"][queue] << 40) + table["start"][queue]
        table["next_here"] = np.searchsorted(departures, (table["destination"] << 40) + table["end"])
        table["later"] = np.searchsorted(table["start"], table["end"])
        self._others = Mix(problem.rules).usage(others)
        mix, bases = Mix(problem.rules).rows, problem.bases
        self._state = _State(
            chains_of(runs, pieces.start_tick[order], pieces.end_tick[order], seed),
            table,
            queue,
            np.zeros(size + 1, DUTY),
            np.zeros((2, size), np.int64),
            problem.places,
            problem.travel_s,
            np.column_stack([bases, problem.sign_on_s[bases], problem.sign_off_s[bases]]),
            mix,
            np.zeros(len(mix)),
        )
        self._gaps()

    def run(self, steps: int, temperature: float, fault_cost: float, mending: bool = False) -> None:
        """A fault of 1 is an hour off a rule, or a duty too many in the mix."""
        pieces = np.arange(len(self._order))
        if mending and not self.mix_broken:
            table, faulty = self._state.pieces, self._state.duties["fault"][self._state.chains.owner] > 0
            # A change starts from the earlier piece, so those that could precede a faulty one are tried too.
            starts = np.append(table["start"][faulty], NEVER)
            pieces = pieces[faulty | (starts[starts.searchsorted(table["end"])] - table["end"] < 5400)]
        if len(pieces):
            _anneal(self._terms, self._state, pieces, steps, temperature, fault_cost)

    @property
    def mix_broken(self) -> bool:
        return bool((self._state.usage > 1e-7).any())

    @property
    def faulty(self) -> int:
        return int((self._state.duties["fault"] > 0).sum()) + self.mix_broken

    def drivers(self) -> list[DriverDay]:
        """The duties without a fault."""
        gaps, drivers = self._gaps(), []
        for chain, run in runs_of(self._state.chains).items():
            duty = self._state.duties[chain]
            if not duty["fault"]:
                parts = [self.pieces.moves_of(piece) for piece in self._order[run]]
                kind, length_s, spread_s, rest_s, _, cost, _ = duty.tolist()
                drivers.append(driver_day(self.problem, parts, gaps[run], kind, length_s, spread_s, cost, 0, rest_s))
        return drivers

    def _gaps(self) -> Array:
        gaps = np.zeros(len(self._order), np.int64)
        self._state.usage[:] = self._others
        _judge_all(self._terms, self._state, gaps)
        return gaps


def driver_day(
    problem: Problem,
    parts: list[Array],
    gaps: Array,
    kind: int,
    length_s: int,
    spread_s: int,
    cost: float,
    opening_break_s: int,
    closing_break_s: int,
) -> DriverDay:
    """A duty from runs of moves, and what precedes each run."""
    moves = np.concatenate(parts)
    before_move = np.full(len(moves), WAIT)
    before_move[np.cumsum([0, *map(len, parts[:-1])])] = gaps
    trip, via, _ = unpack(problem, moves)
    return DriverDay(
        kind, moves, before_move, trip[via < 0], length_s, spread_s, cost, opening_break_s, closing_break_s
    )


@helper
def _judge(terms: Terms, state: _State, side: int, duty: Record) -> bool:
    """Measures a draft, with a break wherever one fits. False if some gap is no wait, break or split."""
    count, draft = state.chains.drafted[side], state.chains.draft[side]
    duty.kind, duty.length, duty.spread, duty.rest, duty.cost, duty.fault = -1, 0, 0, 0, 0.0, 0.0
    duty.changes = 0
    if not count:
        return True
    first, last = state.pieces[draft[0]], state.pieces[draft[count - 1]]
    lead, trail = state.places[first.origin].lead_s, state.places[last.destination].trail_s
    begin, end = first.start - or_zero(lead), last.end + or_zero(trail)
    off_s = 3600 * ((lead >= NEVER) + (trail >= NEVER))
    part, stretch, total, longest, rested, unpaid, fed = begin, begin, 0, 0, 0, -1, 0
    state.gaps[side, 0] = WAIT
    for position in range(1, count):
        left, right = state.pieces[draft[position - 1]], state.pieces[draft[position]]
        duty.changes += left.bus != right.bus
        arrival = left.end + state.travel_s[left.destination, right.origin]
        net = right.start - arrival - state.places[right.origin].walk_s
        if terms.least_break <= net <= terms.most_break and right.start > arrival:
            state.gaps[side, position] = BREAK
            off_s += max(arrival - stretch - terms.max_stretch, 0)
            stretch, total, longest, rested = right.start, total + net, max(longest, net), rested + net
            for number, meal in enumerate(terms.meals):
                fed |= (meal.opens <= arrival and right.start <= meal.closes and net >= meal.length) << number
        elif 0 <= right.start - arrival <= terms.most_wait:
            state.gaps[side, position] = WAIT
        elif unpaid < 0 and right.start - left.end >= terms.least_split:
            signed_off = 0
            for base in range(len(state.bases)):
                place = state.bases[base, 0]
                off = left.end + state.travel_s[left.destination, place] + state.bases[base, 2]
                gap = right.start - state.travel_s[place, right.origin] - state.bases[base, 1] - off
                if gap > unpaid and terms.least_split <= gap <= terms.most_split:
                    unpaid, signed_off, state.gaps[side, position] = gap, off, SPLIT + place
            if unpaid < 0:
                return False
            off_s += max(signed_off - stretch - terms.max_stretch, 0)
            off_s += breaks_missing(terms, signed_off - part, total, longest, np.int64(0))
            part, stretch, total, longest = signed_off + unpaid, signed_off + unpaid, 0, 0
        else:
            return False
    lacking_s = max(end - stretch - terms.max_stretch, 0) + breaks_missing(
        terms, end - part, total, longest, np.int64(0)
    )
    if lacking_s and trail <= terms.max_stretch:
        walk_s = state.places[last.destination].walk_s
        duty.rest = or_zero(closing_break(terms, end - part, total, longest, walk_s))
        if duty.rest:
            end, rested = end + duty.rest, rested + duty.rest - walk_s
            lacking_s = max(last.end - stretch - terms.max_stretch, 0)
    off_s += lacking_s
    for number, meal in enumerate(terms.meals):
        if unpaid < 0 and not fed >> number & 1 and not outside(meal, begin, end):
            off_s += meal.length + 1
    duty.spread, duty.length = end - begin, end - begin - max(unpaid, 0)
    least, misfit_s = math.inf, 0
    for number, kind in enumerate(terms.types):
        miss_s = outside(kind, begin, end) + max(duty.length - kind.max_length, 0)
        rank = 1e9 * miss_s + 1e6 * kind.rationed + kind.cost
        if kind.split == (unpaid >= 0) and rank < least:
            least, misfit_s, duty.kind = rank, miss_s, number
    if duty.kind < 0:
        return False
    duty.cost = terms.types[duty.kind].cost + terms.wage * duty.length + terms.break_wage * rested
    duty.fault = (off_s + misfit_s) / 3600 + 0.1 * (off_s + misfit_s > 0)
    return True


@helper
def _count(terms: Terms, state: _State, duty: Record, sign: float) -> float:
    """Adds a duty to the mix, or takes it out. Returns the change in the mix's fault."""
    change = 0.0
    for row in range(len(state.mix) if duty.kind >= 0 else 0):
        adds = state.mix[row, duty.kind] + state.mix[row, -3] * (duty.length > terms.long_duty)
        adds += (state.mix[row, -2] * duty.length + state.mix[row, -1] * duty.spread) / 3600
        change += max(state.usage[row] + sign * adds, 0.0) - max(state.usage[row], 0.0)
        state.usage[row] += sign * adds
    return change


@kernel
def _judge_all(terms: Terms, state: _State, gaps: Array) -> None:
    chains, side = state.chains, np.int64(0)
    for chain in range(len(chains.head)):
        chains.drafted[0] = 0
        copy_until(chains, side, chains.head[chain], np.int64(1) << 62)
        if not _judge(terms, state, side, state.duties[chain]):
            state.duties[chain].fault = 100.0
        _count(terms, state, state.duties[chain], 1.0)
        for position in range(chains.drafted[0]):
            gaps[chains.draft[0, position]] = state.gaps[0, position]


@kernel
def _anneal(terms: Terms, state: _State, pieces: Array, steps: int, temperature: float, fault_cost: float) -> None:
    drafts = np.zeros(2, DUTY)
    for _ in range(steps):
        _step(terms, state, pieces[pick(state.chains, len(pieces))], temperature, fault_cost, drafts)


@helper
def _step(terms: Terms, state: _State, piece: int, temperature: float, fault_cost: float, drafts: Array) -> None:
    chains, kind, size = state.chains, chance(state.chains), len(state.pieces)
    mine, joined, other = chains.owner[piece], -1, chains.spare[chains.spare[0]]
    if kind < 0.55:
        joined = state.queue[min(state.pieces[piece].next_here + int(chance(chains) ** 2 * 16), size - 1)]
    elif kind < 0.97:
        joined = state.pieces[piece].later + int(chance(chains) ** 3 * (size * (0.08 if kind < 0.85 else 0.35) + 4))
    if joined >= size or (joined >= 0 and (joined <= piece or chains.owner[joined] == mine)):
        return
    if joined >= 0:
        other = chains.owner[joined]
    run = 1 + int(chance(chains) ** 2 * 5) if joined >= 0 and chance(chains) < 0.45 else 0
    if not draft_exchange(chains, piece, other, joined, run):
        return
    rise = 0.0
    for side in range(2):
        if not _judge(terms, state, side, drafts[side]):
            return
        old = state.duties[other if side else mine]
        rise += drafts[side].cost - old.cost + fault_cost * (drafts[side].fault - old.fault)
        rise += CHANGE_S * max(terms.wage, 1e-6) * (drafts[side].changes - old.changes)
    for side in range(2):
        rise += fault_cost * _count(terms, state, state.duties[other if side else mine], -1.0)
        rise += fault_cost * _count(terms, state, drafts[side], 1.0)
    accepted = rise <= -temperature * math.log(chance(chains) + 1e-300)
    for side in range(1, -1, -1):
        chain = other if side else mine
        if accepted:
            state.duties[chain] = drafts[side]
            adopt_draft(chains, side, chain)
        else:
            _count(terms, state, drafts[side], -1.0)
            _count(terms, state, state.duties[chain], 1.0)
