"""Duties as columns."""

from collections.abc import Callable, Sequence
from itertools import count, cycle

import numpy as np

from evcsp_solver.crew.anneal import driver_day
from evcsp_solver.crew.labelling import LABEL, Grain, label_duties
from evcsp_solver.crew.mix import LENGTH_H, LONG, SPREAD_H, Mix
from evcsp_solver.crew.network import BREAK_IN, DRIVE, RESUME, SIGN_OFF, SPLIT_LINE, CrewNetwork
from evcsp_solver.crew.outlook import look_ahead, room_for_outlook
from evcsp_solver.crew.terms import Pay, terms_of
from evcsp_solver.engine.columns import DUTY, Columns, Shortfall
from evcsp_solver.engine.rows import Rows
from evcsp_solver.engine.sparse import Sparse, along_paths, dot, sparse, touching
from evcsp_solver.jit import kernel
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BREAK, SPLIT, WAIT, DriverDay

QUICK = ((12, 11, 3), (13, 12, 3), (11, 11, 2), (13, 11, 5))
"""The first three fields of a `Grain`. They are taken in turn, since each misses other duties."""
FINE, EXACT, PROOF, ROUGH_PROOF = (11, 10, 6), (10, 0, 200), (9, 10, 24), (10, 10, 20)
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
    ) -> None:
        """`entries` are (leg, row, value). The `others` stay as they are, and count in the mix."""
        self.problem, self.network, self._moves_of = problem, network, moves_of
        tiny = len(network.leg_arc) <= 80
        self._quick = cycle(Grain(*sizes, relaxed, False) for sizes in ([EXACT] if tiny else QUICK))
        self._fine = Grain(
            *(EXACT if tiny else (PROOF if len(network.arcs) < 100_000 else ROUGH_PROOF) if relaxed else FINE),
            relaxed,
            relaxed,
        )
        self._terms, self.mix = terms_of(problem.rules, problem.longest_duty_s), Mix(problem.rules)
        self._entries = sparse(len(network.arcs), *((network.leg_arc[leg], row, value) for leg, row, value in entries))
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
        self.leg_set = np.arange(len(network.leg_arc))
        """No two duties of a plan have legs of the same set."""
        self._labels, self._outlook = np.empty(10 * len(network.nodes), LABEL), room_for_outlook(network, self._terms)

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
        self._labels, endings = label_duties(
            network, terms, pay, grain, arc_cost, self._outlook, self._labels, self.halt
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

        def decode(column: int) -> DriverDay:
            measures = (
                int(found["kind"][column]),
                int(length_s[column]),
                int(spread_s[column]),
                float(cost[column]),
                int(found["rest"][column]),
            )
            return self._driver_day(steps[first[column] : first[column + 1]][::-1], *measures)

        return Columns(DUTY, cost, entries, decode), self._shortfall(endings, grain.proof)

    def known(self, drivers: Sequence[DriverDay], legs: Sequence[Array]) -> Columns:
        """The columns of duties at hand, given the legs of each."""
        steps = self.network.leg_arc[np.concatenate([np.zeros(0, np.int64), *legs])]
        first = np.cumsum([0, *map(len, legs)])
        side = self.mix.features_of(drivers) @ self._side.T
        entries: Sparse = along_paths(self._entries, first, steps, self._side_rows, side)
        running = np.diff(np.append(0.0, np.cumsum(self.arc_cost[steps]))[first])
        return Columns(DUTY, np.array([driver.cost for driver in drivers]) + running, entries, drivers.__getitem__)

    def _shortfall(self, endings: Array, proof: bool) -> Shortfall:
        if self.halt[0]:
            return Shortfall(np.array([-np.inf]), np.array([-np.inf]))
        least = np.zeros((2, self.leg_set.max(initial=-1) + 1 if proof else 0))
        for row, field in enumerate(("cost", "ratio") if least.size else ()):
            np.minimum.at(least[row], self.leg_set, endings[field].min(axis=1)[self.network.leg_head])
        return Shortfall(*least[:, least[0] < 0])

    def _driver_day(self, path: Array, kind: int, length_s: int, spread_s: int, cost: float, rest_s: int) -> DriverDay:
        arcs, parts, gaps, gap = self.network.arcs[path], [], [], WAIT
        for tail, step, _, leg in arcs.tolist():
            if step == BREAK_IN:
                gap = BREAK
            elif step == RESUME:
                gap = SPLIT + int(self.network.nodes["place"][tail])
            elif step == DRIVE and len(moves := self._moves_of(leg)):
                parts.append(moves)
                gaps.append(gap)
                gap = WAIT
        return driver_day(
            self.problem, parts, np.array(gaps), kind, length_s, spread_s, cost, int(arcs["leg"][0]), rest_s
        )


@kernel
def _trace(network: CrewNetwork, labels: Array, last: Array, most_uses: int) -> tuple[Array, Array, Array, Array]:
    """Follows endings back, best first, and passes over those that mostly repeat earlier ones.

    Returns which were taken, their arcs from last to first, and the sign-on time and split of each.
    """
    uses, taken = np.zeros(len(network.arcs), np.int64), np.empty(len(last), np.int64)
    first, times = np.zeros(len(last) + 1, np.int64), np.zeros((len(last), 2), np.int64)
    steps, count = np.empty(8 * most_uses * len(network.leg_arc) + len(network.nodes), np.int64), 0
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
