"""The same master under HiGHS's simplex method: the yardstick for the first-order one."""

import highspy
import numpy as np

from evcsp_solver.engine.master import Master
from evcsp_solver.records import Array

SMOOTHING = 0.7
"""The share of the last duals that is kept. Unsmoothed, a simplex's duals leap about and pricing makes no headway."""
BOX = 0.1
"""How far a trip's dual may be from the last, in units of the mean. Without this they reach the penalties."""
PRIMAL_SIMPLEX = 4


class SimplexMaster(Master):
    """It starts each solve from the last basis, and trims its pool to the same size."""

    def __init__(self, like: Master, limit_s: float) -> None:
        vars(self).update(vars(like))
        self._highs, self._loaded = highspy.Highs(), 0
        options = {"output_flag": False, "simplex_strategy": PRIMAL_SIMPLEX, "time_limit": float(limit_s)}
        for option, value in options.items():
            if self._highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
                raise RuntimeError(f"HiGHS refused the option {option}")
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
        rows, count = self.rows, len(self.rows)
        reach = np.where(self.covers, BOX * self.unit, np.inf)
        prices = np.append(
            np.minimum(rows["high"], rows["dual"] + reach), -np.maximum(rows["low"], rows["dual"] - reach)
        )
        self._highs.changeColsCost(2 * count, np.arange(2 * count, dtype=np.int32), prices)
        self._highs.run()
        solution = self._highs.getSolution()
        x = np.array(solution.col_value)
        self.x, self.lacking = x[2 * count :], x[:count] - x[count : 2 * count]
        self.reduced = np.array(solution.col_dual)[2 * count :]
        self.rows["dual"] = SMOOTHING * self.rows["dual"] + (1 - SMOOTHING) * np.array(solution.row_dual)
        self.value = self._highs.getObjectiveValue()
        self._trim()
        self._loaded = len(self.cost)

    def _keep(self, columns: Array) -> None:
        gone = 2 * len(self.rows) + np.setdiff1d(np.arange(len(self.cost)), columns)
        self._highs.deleteCols(len(gone), gone.astype(np.int32))
        super()._keep(columns)

    def _add(self, cost: Array, first: Array, row: Array, value: Array) -> None:
        low, high = np.zeros(len(cost)), np.full(len(cost), highspy.kHighsInf)
        self._highs.addCols(len(cost), cost, low, high, len(row), first.astype(np.int32), row.astype(np.int32), value)
