"""Duties as columns."""

from collections.abc import Callable, Sequence
from itertools import count, cycle
from typing import Any

import numpy as np

from evcsp_solver.crew.labelling import label_duties
from evcsp_solver.crew.labels import LABEL, Grain
from evcsp_solver.crew.network import (
    BREAK_IN,
    BREAK_OUT,
    DRIVE,
    KEEP,
    RESUME,
    SIGN_OFF,
    SPLIT_LINE,
    WAIT_IN,
    CrewNetwork,
)
from evcsp_solver.crew.outlook import look_ahead, room_for_outlook
from evcsp_solver.crew.tally import TALLY
from evcsp_solver.crew.terms import Pay, Terms
from evcsp_solver.crew.translate import terms_of
from evcsp_solver.engine.columns import DUTY, Columns, Shortfall
from evcsp_solver.engine.rows import Rows
from evcsp_solver.engine.sparse import Sparse, along_paths, dot, sparse, touching
from evcsp_solver.jit import kernel
from evcsp_solver.mix import LENGTH_H, LONG, SPREAD_H, Mix
from evcsp_solver.moves import BREAK, SPLIT, STAY, WAIT
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array
from evcsp_solver.schedule import NO_RIDES, DriverDay, driver_day

QUICK = ((12, 11, 3), (13, 12, 3), (11, 11, 2), (13, 11, 5))
"""The first three fields of a `Grain`. They are taken in turn, since each misses other duties."""
FINE, EXACT = (11, 10, 6), (10, 0, 200)
WIDE_EVERY = 5
USES = 5
"""Of one leg, by the columns of one round."""


class DutyPricer:
    side = DUTY

    def __init__(
        self,
        problem: Problem,
        network: CrewNetwork,
        rows: Rows,
        entries: Sequence[tuple[Array, Array, Array | float]],
        moves_of: Callable[[int], Array],
        others: Sequence[DriverDay] = (),
        relaxed: bool = False,
        ridden: Array = NO_RIDES,
    ) -> None:
        """`entries` are (leg, row, value), with one row for all homes or one for each. The `others` stay as they are,
        and count in the mix. `ridden` is that of the legs."""
        self.problem, self.network, self._moves_of, self._ridden = problem, network, moves_of, ridden
        tiny = len(network.legs) <= 80
        self._quick = cycle(Grain(*sizes, relaxed, False) for sizes in ([EXACT] if tiny else QUICK))
        self._terms, self.mix = terms_of(problem, relaxed), Mix(problem.rules)
        sizes = EXACT if tiny else _proof_sizes(self._terms, len(network.arcs)) if relaxed else FINE
        self._fine = Grain(*sizes, relaxed, relaxed)
        batches = (np.broadcast_arrays(network.leg_arc[:, leg], row, value) for leg, row, value in entries)
        self._entries = sparse(
            len(network.arcs), *((a[a >= 0], row[a >= 0], value[a >= 0]) for a, row, value in batches)
        )
        mix_rows = rows.add(
            len(self.mix.rows), target=-self.mix.usage(others), low=-4 * problem.dear, share=self.mix.shares
        )
        self.count_row = int(rows.add(1)[0])
        self._side_rows = np.append(mix_rows, self.count_row)
        self._side = np.vstack([self.mix.rows, np.arange(self.mix.types + 3) < self.mix.types])
        self.arc_count, self.arc_cost = len(network.arcs), np.zeros(len(network.arcs))
        self.unlikely = np.zeros(len(network.arcs), dtype=bool)
        """Arcs that most rounds pass over, until one has put them in a column."""
        self._rounds, self.halt = count(), np.zeros(1, dtype=bool)
        self.leg_set = np.arange(len(network.legs))
        """No two duties of a plan have legs of the same set."""
        self._labels, self._outlook = (
            np.empty(10 * len(network.nodes) + 1, LABEL),
            room_for_outlook(network, self._terms),
        )
        self._tallies = np.empty(len(self._labels) if self._terms.tallied else 1, TALLY)

    def price(self, duals: Array, closed: Array, fine: bool) -> tuple[Columns, Shortfall]:
        network, terms, grain = self.network, self._terms, self._fine if fine else next(self._quick)
        arc_cost = np.where(touching(self._entries, closed), np.inf, self.arc_cost - dot(self._entries, duals))
        if not fine and next(self._rounds) % WIDE_EVERY:
            arc_cost[self.unlikely] = np.inf
        worth = duals[self._side_rows] @ self._side
        unpaid = -worth[SPREAD_H] / 3600
        by_type = terms.types["cost"] - worth[: self.mix.types]
        pay = Pay(terms.wage - worth[LENGTH_H] / 3600 + unpaid, unpaid, -worth[LONG], by_type)
        look_ahead(network, terms, pay, grain.relaxed, arc_cost, self._outlook)
        self._labels, self._tallies, endings = label_duties(
            network, terms, pay, grain, arc_cost, self._outlook, self._labels, self._tallies, self.halt
        )
        found = endings[endings["cost"] < -1e-6]
        found = found[np.argsort(found["cost"])]
        taken, first, steps, times = _trace(network, self._labels, found["label"].copy(), USES)
        found, self.unlikely[steps] = found[taken], False
        spread_s = found["end"] - times[:, 0]
        length_s = spread_s - times[:, 1]
        side = self.mix.features(found["kind"], length_s, spread_s, found["long"]) @ self._side.T
        entries = along_paths(self._entries, first, steps, self._side_rows, side)
        cost = found["cost"] + dot(entries, duals)
        own_cost = cost - self._tallies["handover"][found["label"]] if terms.tallied else cost

        def decode(column: int) -> DriverDay:
            return self._driver_day(
                steps[first[column] : first[column + 1]][::-1],
                kind=int(found["kind"][column]),
                length_s=int(length_s[column]),
                spread_s=int(spread_s[column]),
                cost=float(own_cost[column]),
                closing_break_s=int(found["rest"][column]),
            )

        return Columns(DUTY, cost, entries, decode), self._shortfall(endings, grain.proof)

    def known(self, drivers: Sequence[DriverDay], legs: Sequence[Array], handovers: Array) -> Columns:
        """The columns of duties at hand, given the legs of each and the price of its changes of bus."""
        first, homes = np.cumsum([0, *map(len, legs)]), np.array([driver.home for driver in drivers], np.int64)
        steps = self.network.leg_arc[np.repeat(homes, np.diff(first)), np.concatenate([np.zeros(0, np.int64), *legs])]
        side = self.mix.features_of(drivers) @ self._side.T
        entries: Sparse = along_paths(self._entries, first, steps, self._side_rows, side)
        return Columns(DUTY, np.array([driver.cost for driver in drivers]) + handovers, entries, drivers.__getitem__)

    def _shortfall(self, endings: Array, proof: bool) -> Shortfall:
        if self.halt[0]:
            return Shortfall(np.array([-np.inf]), np.array([-np.inf]))
        least = np.zeros((2, self.leg_set.max(initial=-1) + 1 if proof else 0))
        for row, field in enumerate(("cost", "ratio") if least.size else ()):
            by_head = np.append(endings[field].min(axis=1), 0.0)
            np.minimum.at(least[row], self.leg_set, by_head[self.network.leg_head].min(axis=0))
        return Shortfall(*least[:, least[0] < 0])

    def _driver_day(self, path: Array, **measures: Any) -> DriverDay:
        nodes, legs, arcs = self.network.nodes, self.network.legs, self.network.arcs[path]
        parts, gaps, rides, gap, left, way_out = [], [], [], WAIT, 0, -1
        for tail, at, leg, step, travels in arcs.tolist():
            if step in (WAIT_IN, KEEP):
                gap, left, way_out = WAIT, at if step == WAIT_IN else NEVER, -1 if travels else way_out
            elif step in (BREAK_IN, BREAK_OUT):
                gap = BREAK
            elif step == RESUME:
                gap = SPLIT + int(nodes["place"][tail])
            elif step == DRIVE and legs["ride"][leg]:
                rides.append((*self._ridden[leg], gap))
                way_out = -1
            elif step == DRIVE:
                if (
                    gap == WAIT
                    and way_out == legs["entry"][leg]
                    and nodes["time"][tail] - left < self._terms.limits["pause"]
                ):
                    gap = STAY
                way_out = legs["exit"][leg]
                if len(moves := self._moves_of(leg)):
                    parts.append(moves)
                    gaps.append(gap)
                    gap = STAY
                elif gap == WAIT:
                    way_out = -1
        measures |= {"home": int(nodes["home"][tail]), "rides": np.array(rides, np.int64).reshape(-1, 3)}
        return driver_day(self.problem, parts, gaps, opening_break_s=int(arcs["leg"][0]), **measures)


def _proof_sizes(terms: Terms, arcs: int) -> tuple[int, int, int]:
    """Where labels have many clocks, merging two makes one far better than either, so a slot needs room."""
    if terms.limits["by_deadline"]:
        return (9, 6, 100) if arcs < 15_000 else (10, 8, 80)
    if terms.limits["counts_driving"] or terms.limits["counts_work"]:
        return 11, 8, 100
    return (9, 10, 24) if arcs < 100_000 else (10, 10, 20)


@kernel
def _trace(network: CrewNetwork, labels: Array, last: Array, most_uses: int) -> tuple[Array, Array, Array, Array]:
    """Follows endings back, best first, and passes over those that mostly repeat earlier ones.

    Returns which were taken, their arcs from last to first, and the sign-on time and split of each.
    """
    uses, taken = np.zeros(len(network.arcs), np.int64), np.empty(len(last), np.int64)
    first, times = np.zeros(len(last) + 1, np.int64), np.zeros((len(last), 2), np.int64)
    steps, count = np.empty(8 * most_uses * network.leg_arc.size + len(network.nodes), np.int64), 0
    for ending, label in enumerate(last):
        position, split_s, drives, worn = first[count], 0, 0, 0
        if position + len(network.nodes) > len(steps):
            break
        while label >= 0:
            step = labels[label].arc
            arc, label = network.arcs[step], labels[label].previous
            split_s += network.nodes[arc.tail].time if arc.kind == RESUME else -arc.at if arc.kind == SIGN_OFF else 0
            drives, worn = drives + (arc.kind == DRIVE), worn + (uses[step] >= most_uses)
            steps[position] = step
            position += arc.kind != SPLIT_LINE
        if 4 * worn <= drives:
            taken[count], first[count + 1] = ending, position
            times[count, 0], times[count, 1] = network.arcs[steps[position - 1]].at, split_s
            for step in steps[first[count] : position]:
                uses[step] += network.arcs[step].kind == DRIVE
            count += 1
    return taken[:count], first[: count + 1], steps[: first[count]].copy(), times[:count]
