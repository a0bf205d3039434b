"""Simulated annealing of duties over fixed pieces: tail swaps, cuts, and moving a run of pieces.

A broken rule, of one duty or of the mix, is allowed at a price that rises.
"""

import math
from typing import NamedTuple

import numpy as np

from evcsp_solver.chains import Chains, adopt_draft, chains_of, chance, copy_until, draft_exchange, pick, runs_of
from evcsp_solver.crew.judge import DUTY, PIECE, Yard, judge
from evcsp_solver.crew.labels import LABEL
from evcsp_solver.crew.legs import legs_of_pieces
from evcsp_solver.crew.tally import TALLY
from evcsp_solver.crew.terms import Terms
from evcsp_solver.crew.translate import terms_of
from evcsp_solver.jit import helper, kernel
from evcsp_solver.mix import Mix
from evcsp_solver.moves import Pieces
from evcsp_solver.records import NEVER, Array, Record
from evcsp_solver.schedule import DriverDay, Schedule, driver_day

CHANGE_S = 0.01
"""A change of bus counts as so many paid seconds: too little to outweigh any true cost, but enough to break a tie."""


class _State(NamedTuple):
    chains: Chains
    yard: Yard
    queue: Array
    """The pieces in order of place."""
    duties: Array
    gaps: Array
    """Two rows: what precedes each piece of the drafts."""
    mix: Array
    usage: Array


class DutyAnnealer:
    def __init__(self, schedule: Schedule, pieces: Pieces, seed: int, ends: Array | None = None) -> None:
        """The schedule's own duties stay as they are. The pieces start as duties that stop at `ends`, or each alone."""
        problem, others = schedule.problem, schedule.drivers
        self.problem, self.pieces, size = problem, pieces, len(pieces.start)
        self._terms, legs = terms_of(problem), legs_of_pieces(problem, pieces, schedule)
        self._order = order = np.lexsort((pieces.end_tick, pieces.start_tick))
        table = np.zeros(size, PIECE)
        for field in ("origin", "destination", "start", "end"):
            table[field] = getattr(pieces, field)[order]
        table["depot"] = legs.depot[order] if problem.rules.tied_to_depot else -1
        runs = np.split(np.argsort(order), np.arange(1, size) if ends is None else ends[:-1]) if size else []
        queue = np.argsort(table["origin"], kind="stable")
        departures = (table["origin"][queue] << 40) + table["start"][queue]
        table["next_here"] = np.searchsorted(departures, (table["destination"] << 40) + table["end"])
        table["later"] = np.searchsorted(table["start"], table["end"])
        self._others, mix = Mix(problem.rules).usage(others), Mix(problem.rules).rows
        bases = np.column_stack([problem.bases, problem.sign_on_s[problem.bases], problem.sign_off_s[problem.bases]])
        scratch = np.zeros(1, LABEL), np.zeros(1, TALLY)
        self._state = _State(
            chains_of(runs, pieces.start_tick[order], pieces.end_tick[order], seed),
            Yard(table, legs.facts[order], problem.places, problem.travel_s, problem.homes, bases, *scratch),
            queue,
            np.zeros(size + 1, DUTY),
            np.zeros((2, size), np.int64),
            mix,
            np.zeros(len(mix)),
        )
        self._state.duties["obliging"] = True
        self._gaps()

    def run(self, steps: int, temperature: float, fault_cost: float, mending: bool = False) -> None:
        """A fault of 1 is an hour off a rule, or a duty too many in the mix."""
        pieces = np.arange(len(self._order))
        if mending and not self.mix_broken:
            table, faulty = self._state.yard.pieces, self._state.duties["fault"][self._state.chains.owner] > 0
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
                kind, home, length_s, spread_s, rest_s, _, cost, handover, *_ = duty.tolist()
                times = {"length_s": length_s, "spread_s": spread_s, "closing_break_s": rest_s}
                drivers.append(
                    driver_day(self.problem, parts, gaps[run], kind=kind, home=home, cost=cost - handover, **times)
                )
        return drivers

    def _gaps(self) -> Array:
        gaps = np.zeros(len(self._order), np.int64)
        self._state.usage[:] = self._others
        _judge_all(self._terms, self._state, gaps)
        return gaps


@helper
def _judge(terms: Terms, state: _State, side: int, duty: Record) -> bool:
    return judge(terms, state.yard, state.chains.draft[side, : state.chains.drafted[side]], state.gaps[side], duty)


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
    chains, kind, size = state.chains, chance(state.chains), len(state.yard.pieces)
    mine, joined, other = chains.owner[piece], -1, chains.spare[chains.spare[0]]
    if kind < 0.55:
        joined = state.queue[min(state.yard.pieces[piece].next_here + int(chance(chains) ** 2 * 16), size - 1)]
    elif kind < 0.97:
        joined = state.yard.pieces[piece].later + int(
            chance(chains) ** 3 * (size * (0.08 if kind < 0.85 else 0.35) + 4)
        )
    if joined >= size or (joined >= 0 and (joined <= piece or chains.owner[joined] == mine)):
        return
    if joined >= 0:
        other = chains.owner[joined]
    run = 1 + int(chance(chains) ** 2 * 5) if joined >= 0 and chance(chains) < 0.45 else 0
    if not draft_exchange(chains, piece, other, joined, run):
        return
    rise = 0.0
    for side in range(2):
        drafts[side].obliging = terms.limits.wants_types and chance(chains) < 0.5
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
