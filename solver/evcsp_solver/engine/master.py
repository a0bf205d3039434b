"""The master: a pool of columns, kept near its optimum while the pricers add to it and a dive fixes parts of it."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from evcsp_solver.engine.columns import Columns, Pricer, Shortfall
from evcsp_solver.engine.pdhg import sweep
from evcsp_solver.engine.rows import Rows
from evcsp_solver.engine.sparse import chosen, dot, joined, sparse, touching
from evcsp_solver.records import Array, record

COLUMN = record(side=np.int64, batch=np.int64, position=np.int64, mark=float)
"""Equal columns have the same `mark`."""
MIP_COLUMNS = 1200
_STRETCHES = np.append(0.0, np.geomspace(1e-4, 0.3, 24))


class Master:
    def __init__(self, rows: Rows, pricers: Sequence[Pricer]) -> None:
        self.rows, self.pricers, self._falling = rows.table, pricers, rows.falling
        self.entries, self.columns = sparse(0), np.zeros(0, COLUMN)
        self.cost, self.x, self.reduced = np.zeros((3, 0))
        self.lacking = self.rows["target"].copy()
        self.covers = self.rows["runs_out"] & (self.rows["high"] > 0)
        self.exact = (self.rows["low"] < 0) & (self.rows["high"] > 0)
        self.firm = (self.rows["high"] == 0) & (self.rows["low"] < 0) & ~self.rows["priced"]
        self.links = (self.rows["out_of"] >= 0) | (self.rows["into"] >= 0)
        self.closed = self.rows["runs_out"] & (self.rows["target"] < 0.5)
        self.settled = np.zeros(len(self.rows), dtype=bool)
        """The links that are their trips' only choice."""
        self.fixed: list[tuple[int, Callable[[], Any]]] = []
        self.fixed_cost, self.value, self.promise = 0.0, np.inf, np.inf
        self.batches: list[Columns] = []
        """All that was ever priced, by this master and by its copies."""
        self._marks = np.random.default_rng(0).random(len(self.rows))
        # Weights are given in units of the mean dual, so that no setting depends on the currency.
        self.weight = self.unit = max(float(np.abs(self.rows["dual"][self.covers]).mean()), 1e-3)
        # The pool has room for so many columns a trip, and twenty more for each that the plan needs.
        self.sweeps, self.pool = 60, 3
        self.stride = np.inf
        """How far a trip's dual may move between two rounds of pricing, in units. One whose columns are all gone
        would otherwise soar, and throw the rest into a swing that takes many rounds to die down."""

    def add(self, columns: Columns, x: float = 0.0) -> int:
        """Returns how many were new."""
        mark = self._marks_of(columns)
        new = np.flatnonzero(~_among(mark, self.columns["mark"]))
        table = np.zeros(len(new), COLUMN)
        table["side"], table["batch"], table["position"], table["mark"] = (
            columns.side,
            len(self.batches),
            new,
            mark[new],
        )
        self.batches.append(columns)
        self.entries = joined(self.entries, chosen(columns.entries, new))
        self.columns = np.concatenate([self.columns.view(np.uint8), table.view(np.uint8)]).view(COLUMN)
        self.cost, self.x = np.append(self.cost, columns.cost[new]), np.append(self.x, np.full(len(new), x))
        self.reduced = np.append(self.reduced, np.zeros(len(new)))
        return len(new)

    def relax(self) -> None:
        """Moves towards the optimum over the pool, and trims the pool."""
        rows, high = self.rows, self.rows["high"].copy()
        rows["high"] = np.where(self.covers, np.minimum(high, rows["dual"] + self.stride * self.unit), high)
        self.reduced, self.lacking = sweep(
            self.entries, self.cost, self.x, rows, self._falling, self.weight, self.sweeps
        )
        rows["high"] = high
        # Both errors enter the Lagrangian only as a product, so it is a far better estimate than either side's value.
        self.value = self.fixed_cost + float(self.cost @ self.x + self.rows["dual"] @ self.lacking)
        self._trim()

    def _trim(self) -> None:
        room = int(self.pool * (self.covers & ~self.closed).sum() + 20 * self.x.sum()) + 100
        if len(self.x) > 1.15 * room:
            self._keep(np.sort(np.argpartition(np.where(self.x > 0, -np.inf, self.reduced), room)[:room]))

    def price(self, fine: bool) -> tuple[int, list[Shortfall]]:
        duals = self.rows["dual"].copy()
        found = [pricer.price(duals, self.closed, bool(fine)) for pricer in self.pricers]
        self.promise = 0.0
        for columns, _ in found:
            reduced = np.sort(columns.cost - dot(columns.entries, duals))
            self.promise -= reduced[: 1 + int(self.x[self.columns["side"] == columns.side].sum())].sum()
        return sum(self.add(columns) for columns, _ in found), [shortfall for _, shortfall in found]

    def bound(self, shortfalls: Sequence[Shortfall]) -> float:
        """The Lagrangian bound from relaxed pricers, at the duals shrunk by whichever factor gives the most."""
        paid = float(self.rows["dual"] @ self.rows["target"])
        return float(((paid + sum(each.after_scaling(_STRETCHES) for each in shortfalls)) / (1 + _STRETCHES)).max())

    def generate(
        self, rounds: int, weights: tuple[float, float], tolerance: float, hurry: Callable[[], bool], fine: int = 0
    ) -> None:
        """Prices until the new columns promise less than `tolerance`, and the rows are nearly met.

        Slow duals find good columns, and quick ones meet the rows, so the weight rises from round to round.
        Every `fine`-th round prices with more care.
        """
        self.weight = weights[0] * self.unit
        self.relax()
        for number, weight in enumerate(np.geomspace(*weights, rounds), 1):
            if hurry():
                return
            self.weight = weight * self.unit
            self.price(fine > 0 and number % fine == 0)
            self.relax()
            if self.promise < tolerance and self.unmet().max(initial=0.0) < 0.1:
                return

    def unmet(self) -> Array:
        """By how much each row is broken, unless it may be at a price."""
        return np.where(self.exact, np.abs(self.lacking), np.maximum(-self.lacking, 0) * self.firm)

    def is_open(self) -> bool:
        return bool((self.covers & ~self.closed).any())

    def is_whole(self) -> bool:
        """Whether the fixed columns alone meet every row. The counts only steer a dive, so they may be missed."""
        self.lacking = self.rows["target"].copy()
        self.lacking[[pricer.count_row for pricer in self.pricers]] = 0.0
        return bool(self.unmet().max(initial=0.0) < 1e-7)

    def with_all_priced(self, reach: float) -> "Master":
        """A copy whose pool has every column priced so far whose reduced cost is within reach."""
        twin = self.copy()
        twin.batches = [*self.batches]
        for columns in self.batches:
            twin.add(columns)
        twin._drop_closed()
        reduced = twin.cost - dot(twin.entries, self.rows["dual"].copy())
        twin._keep(np.sort(np.argsort(reduced)[: min((reduced < reach).sum(), MIP_COLUMNS)]))
        return twin

    def copy(self) -> "Master":
        """One that can be fixed and priced without touching this one."""
        twin = copy.copy(self)
        twin.rows, twin.closed, twin.x, twin.fixed = self.rows.copy(), self.closed.copy(), self.x.copy(), [*self.fixed]
        return twin

    def rows_of(self, column: int) -> tuple[Array, Array]:
        span = slice(self.entries.first[column], self.entries.first[column + 1])
        return self.entries.row[span], self.entries.value[span]

    def fix_columns(self, columns: Sequence[int]) -> None:
        """Takes each column into the plan, unless one before it has closed one of its rows."""
        target, is_link = self.rows["target"], self.links
        for column in columns:
            rows, values = self.rows_of(column)
            if self.closed[rows].any() or (is_link[rows] & (target[rows] * values < 0)).any():
                continue
            target[rows] -= values
            self.closed[rows] = (self.rows["runs_out"][rows] | is_link[rows]) & (np.abs(target[rows]) < 0.5)
            self._close_rivals(rows[is_link[rows]])
            side, batch, position, _ = self.columns[column].tolist()
            self.fixed.append((side, partial(self.batches[batch].decode, position)))
            self.fixed_cost += self.cost[column]
            self.x[column] = np.nan
        self._drop_closed()

    def fix_again(self, columns: Columns) -> None:
        """Takes columns into the plan, whether or not the pool still has them."""
        self._keep(np.flatnonzero(~_among(self.columns["mark"], self._marks_of(columns))))
        count = self.add(columns)
        self.fix_columns(range(len(self.x) - count, len(self.x)))

    def fix_links(self, links: Array) -> None:
        """Makes each move the only one for its trips, unless one before it already is."""
        for link in links:
            if not self.closed[link]:
                self._close_rivals(np.array([link]))
        self._drop_closed()

    def close_link(self, link: int) -> None:
        self.closed[link] = True
        self._drop_closed()

    def _close_rivals(self, links: Array) -> None:
        self.settled = self.settled.copy()
        self.settled[links] = True
        for slot in ("out_of", "into") if len(links) else ():
            taken = np.zeros(self.rows[slot].max() + 2, dtype=bool)
            taken[self.rows[slot][links]], taken[-1] = True, False
            rivals = taken[self.rows[slot]]
            rivals[links] = False
            self.closed |= rivals

    def _marks_of(self, columns: Columns) -> Array:
        return np.round(dot(columns.entries, self._marks) + columns.cost, 7)

    def _drop_closed(self) -> None:
        self._keep(np.flatnonzero(~touching(self.entries, self.closed) & ~np.isnan(self.x)))

    def _keep(self, columns: Array) -> None:
        self.entries, self.columns = chosen(self.entries, columns), self.columns.take(columns)
        self.cost, self.x, self.reduced = self.cost[columns], self.x[columns], self.reduced[columns]


def _among(values: Array, others: Array) -> Array:
    others = np.append(np.sort(others), np.inf)
    return others[others.searchsorted(values)] == values
