"""The same master under HiGHS's simplex method: the yardstick for the first-order one."""

import highspy
import numpy as np

from evcsp_solver.engine.master import Master

SMOOTHING = 0.7
"""The share of the last duals that is kept. Unsmoothed, a simplex's duals leap about and pricing makes no headway."""


class SimplexMaster(Master):
    def __init__(self, like: Master, limit_s: float) -> None:
        vars(self).update(vars(like))
        self._highs, self._loaded = highspy.Highs(), 0
        for option, value in (("output_flag", False), ("simplex_strategy", 4), ("time_limit", float(limit_s))):
            self._highs.setOptionValue(option, value)
        count, none = len(self.rows), np.zeros(0, np.int32)
        self._highs.addRows(count, self.rows["target"].copy(), self.rows["target"].copy(), 0, none, none, np.zeros(0))
        # A bound on a row's dual is a column that makes up for the row at that price.
        each = np.arange(count, dtype=np.int32)
        self._add(self.rows["high"].copy(), each, each, np.ones(count))
        self._add(-self.rows["low"], each, each, -np.ones(count))

    def relax(self) -> None:
        first = self.entries.first[self._loaded :]
        self._add(
            self.cost[self._loaded :],
            first[:-1] - first[0],
            self.entries.row[first[0] :],
            self.entries.value[first[0] :],
        )
        self._loaded = len(self.cost)
        self._highs.run()
        solution, count = self._highs.getSolution(), len(self.rows)
        x = np.array(solution.col_value)
        self.x, self.lacking = x[2 * count :], x[:count] - x[count : 2 * count]
        self.rows["dual"] = SMOOTHING * self.rows["dual"] + (1 - SMOOTHING) * np.array(solution.row_dual)
        self.value = self._highs.getObjectiveValue()

    def _add(self, cost: np.ndarray, first: np.ndarray, row: np.ndarray, value: np.ndarray) -> None:
        low, high = np.zeros(len(cost)), np.full(len(cost), highspy.kHighsInf)
        self._highs.addCols(len(cost), cost, low, high, len(row), first.astype(np.int32), row.astype(np.int32), value)
