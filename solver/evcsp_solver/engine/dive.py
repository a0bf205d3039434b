"""From the master's fractions to whole tasks and duties: fix what it is surest of, price again, and repeat.

First the numbers of buses and duties are fixed, then the moves that tie them together, and then whole columns. A step
that costs much is taken back, and smaller ones are tried in its place. If a small dive ends badly, a MIP chooses anew
among all the columns that were priced.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from evcsp_solver.engine.columns import DUTY
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.mip import finish_by_mip

Step = Callable[[Master], None]

ROOT_WEIGHTS, STEP_WEIGHTS = (0.015, 0.1), (0.08, 1.2)
STEP_ROUNDS = 10
ROOT_SHARE = 0.35
"""The most of the time left that is spent before the first step."""
SURE = 0.95
"""A move with this much flow is fixed without more ado."""
BITE, LARGEST_BITE = 0.08, 0.5
"""The share of what is open that a step fixes. A dive that is short of time fixes more, as it must end."""
MIP_ROWS = 60
"""On more rows than this, a MIP over the pool seldom finds in seconds what the dive missed."""


class Dive:
    def __init__(self, master: Master, dice: np.random.Generator, seconds_left: Callable[[], float]) -> None:
        self._master, self._dice, self._seconds_left = master, dice, seconds_left
        self._count_rows = [pricer.count_row for pricer in master.pricers]
        self._covers = int(master.covers.sum())
        self._scale = master.unit * self._covers
        self._tolerance = 1e-3 * self._scale * min(self._covers / 100, 1) ** 2
        # Dives of one problem should differ, and the pace of the duals is what changes them most.
        self._pace = 2 ** dice.uniform(-0.5, 1.0)
        self.step_rounds, self.step_weights = STEP_ROUNDS, STEP_WEIGHTS
        self._bite = BITE

    def run(self, to_beat: float) -> Master | None:
        """A master whose fixed columns meet every row. None if none was found, or none could cost below `to_beat`."""
        master = self._master
        rounds, kept_s = int(50 * (self._covers / 100) ** 0.5) + 10, (1 - ROOT_SHARE) * self._seconds_left()
        weights = ROOT_WEIGHTS[0] * self._pace, ROOT_WEIGHTS[1] * self._pace
        master.generate(rounds, weights, self._tolerance, lambda: self._hurry() or self._seconds_left() < kept_s, 6)
        if master.value > to_beat + 1e-3 * self._scale:
            return None
        root = master.copy()
        self._fix_counts(master)
        hopeless = to_beat + 2e-3 * self._scale
        if len(master.pricers) > 1 and self._dice.random() < 0.85:
            master = self._descend(master, self._link_steps, hopeless)
        whole = self._descend(master, self._column_steps, hopeless)
        found = whole if whole.is_whole() else None
        cost = min(to_beat, found.fixed_cost if found else np.inf)
        if self._covers <= MIP_ROWS and cost > root.value + self._tolerance and not self._hurry():
            pool = root.with_all_priced(1.5 * (cost - root.value))
            better = finish_by_mip(pool, cost, self._count_rows, self._seconds_left())
            found = better if better and better.is_whole() else found
        return found

    def onward(self, to_beat: float) -> Master | None:
        """As `run`, for a master with one pricer and a set count that was near its optimum before some was fixed."""
        self._generate(self._master, 2 * self.step_rounds, self.step_weights)
        whole = self._descend(self._master, self._column_steps, to_beat)
        return whole if whole.is_whole() and whole.fixed_cost < to_beat else None

    def _hurry(self) -> bool:
        return self._seconds_left() <= 0

    def _generate(self, master: Master, rounds: int, weights: tuple[float, float], fine: int = 0) -> None:
        master.generate(rounds, (weights[0] * self._pace, weights[1] * self._pace), self._tolerance, self._hurry, fine)

    def _fix_counts(self, master: Master) -> None:
        """Softly, as a count may turn out not to work. Buses are rounded up: a fraction of one cannot be spared."""
        rows = master.rows
        for row in self._count_rows:
            count, of_buses = -master.lacking[row], row == self._count_rows[0] and master.pricers[0].side != DUTY
            if rows["target"][row]:
                continue
            rows["target"][row] = np.ceil(count - self._dice.uniform(*((0.03, 0.2) if of_buses else (0.1, 0.7))))
            rows["high"][row] = 0.3 * abs(master.value) / max(count, 1)
            rows["low"][row] = -rows["high"][row] * (not of_buses)
            if not of_buses:
                # With their number known, each share allows a whole number of duties.
                allowed = rows["target"] + rows["share"] * rows["target"][row]
                rows["target"] -= (allowed - np.floor(allowed + 1e-7)) * (rows["share"] != 0)
        self._generate(master, 2 * STEP_ROUNDS, STEP_WEIGHTS)

    def _descend(self, master: Master, steps: Callable[[Master], Iterator[Step]], hopeless: float) -> Master:
        while master.is_open() and len(master.x) and master.value <= hopeless and not self._hurry():
            tried, tolerable = [], self._outlook(master) + 0.03 * self._scale / self._covers**0.5
            for step in steps(master):
                tried.append(trial := master.copy())
                left_s = self._seconds_left()
                step(trial)
                self._generate(trial, self.step_rounds * trial.is_open(), self.step_weights)
                self._keep_up(left_s)
                if self._outlook(trial) < tolerable or self._bite > 1.5 * BITE:
                    break
            if not tried:
                break
            master = min(tried, key=self._outlook)
        return master

    def _keep_up(self, left_before_s: float) -> None:
        """Sets the bite by how many steps like the last there is time for."""
        if (left_s := self._seconds_left()) < np.inf:
            self._bite = float(np.clip(4 * (left_before_s - left_s) / max(left_s, 1e-3), BITE, LARGEST_BITE))

    def _outlook(self, master: Master) -> float:
        """The duals take a while to show what rows that cannot be met will cost."""
        off_count = (
            np.maximum(np.abs(master.lacking[self._count_rows]) - 0.05, 0) @ master.rows["high"][self._count_rows]
        )
        return master.value + master.unit * float(np.square(master.unmet()).sum()) + 0.1 * float(off_count)

    def _link_steps(self, master: Master) -> Iterator[Step]:
        """Ways to settle which moves the buses make. None once they are all settled."""
        rows = master.rows
        weight = np.repeat(master.x * (master.columns["side"] != DUTY), np.diff(master.entries.first))
        flow = np.bincount(master.entries.row, weight, len(rows)) * (master.links & ~master.closed & ~master.settled)
        unsure = np.flatnonzero((flow > 0.1) & (flow < SURE))
        if master.exact[unsure].any():
            unsure = unsure[np.argsort(-flow[unsure] * self._dice.uniform(0.85, 1.0, len(unsure)))]
            many = np.append(np.flatnonzero(flow >= SURE), unsure[: 1 + int(self._bite * flow[unsure].sum())])
            yield partial(Master.fix_links, links=many)
            yield partial(Master.fix_links, links=unsure[1:2] if len(unsure) > 1 else unsure)
            yield partial(Master.close_link, link=unsure[0])

    def _column_steps(self, master: Master) -> Iterator[Step]:
        """Duties go first, as they cost most."""
        score = master.x * self._dice.uniform(0.85, 1.0, len(master.x))
        duties = master.columns["side"] == DUTY
        if score[duties].max(initial=0.0) > 0.01:
            score *= duties | (master.x > 0.98)
        order = np.argsort(-score).tolist()
        count = max(int((score > 0.77).sum()), 1 + int(self._bite * score.sum()))
        yield partial(Master.fix_columns, columns=order[:count])
        for column in order[count == 1 :][:2]:
            yield partial(Master.fix_columns, columns=[column])
