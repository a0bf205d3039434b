"""The master's inner loop: a primal-dual hybrid gradient method, with Halpern's anchor and diagonal steps."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.engine.sparse import Sparse
from evcsp_solver.jit import helper, kernel
from evcsp_solver.records import Array


class _Side(NamedTuple):
    """The primal or the dual: where the sweeps began, where they are, the last step's end, and the step sizes."""

    anchor: Array
    point: Array
    stepped: Array
    size: Array


@kernel
def sweep(
    columns: Sparse, cost: Array, x: Array, rows: Array, falling: Array, weight: float, sweeps: int
) -> tuple[Array, Array]:
    """Moves `x` and the rows' duals towards the optimum. A greater `weight` moves the duals more, and `x` less.

    Returns the reduced costs, and what each row still lacks.
    """
    # Most link rows have no column at any one time, so the loop runs on a copy without them.
    load = np.zeros(len(rows))
    for entry in range(len(columns.row)):
        load[columns.row[entry]] += abs(columns.value[entry])
    for first, stop in falling:
        for row in range(first, stop):
            load[row] += 0.1
    number, live, count = np.zeros(len(rows), np.uint32), np.empty(len(rows), np.int64), 0
    for row in range(len(rows)):
        if rows[row].low < rows[row].high and (load[row] or rows[row].target or rows[row].high == 0):
            number[row], live[count] = count, row
            count += 1
    kept = rows[live[:count]]
    matrix = Sparse(np.zeros(len(x) + 1, np.uint32), np.empty_like(columns.row), np.empty_like(columns.value))
    primal = _Side(x.copy(), x.copy(), x, np.empty(len(x)))
    dual = _Side(np.empty(count), np.empty(count), np.empty(count), np.empty(count))
    entries = 0
    for column in range(len(x)):
        norm = 0.0
        for entry in range(columns.first[column], columns.first[column + 1]):
            row = columns.row[entry]
            if rows[row].low < rows[row].high:
                matrix.row[entries], matrix.value[entries] = number[row], columns.value[entry]
                norm += abs(columns.value[entry]) * rows[row].boost
                entries += 1
        matrix.first[column + 1], primal.size[column] = entries, 1 / (weight * max(norm, 1.0))
    for row in range(count):
        dual.anchor[row] = dual.point[row] = dual.stepped[row] = kept[row].dual
        dual.size[row] = weight * kept[row].boost / max(load[live[row]], 1.0)
    ranges = np.empty_like(falling)
    for line in range(len(falling)):
        ranges[line, 0], ranges[line, 1] = number[falling[line, 0]], number[falling[line, 1] - 1] + 1
    pull, pools = np.empty(count), np.empty((count, 3))
    for step in range(sweeps):
        _sweep_once(matrix, cost, kept, ranges, primal, dual, pull, pools, (step + 1) / (step + 2))

    for row in range(count):
        rows[live[row]].dual = dual.stepped[row]
    reduced, lacking = cost.copy(), np.empty(len(rows))
    for row in range(len(rows)):
        lacking[row] = rows[row].target
    for column in range(len(x)):
        for entry in range(columns.first[column], columns.first[column + 1]):
            reduced[column] -= columns.value[entry] * rows[columns.row[entry]].dual
            lacking[columns.row[entry]] -= columns.value[entry] * x[column]
    return reduced, lacking


@helper
def _sweep_once(
    matrix: Sparse,
    cost: Array,
    rows: Array,
    falling: Array,
    primal: _Side,
    dual: _Side,
    pull: Array,
    pools: Array,
    trust: float,
) -> None:
    for row in range(len(rows)):
        pull[row] = rows[row].target
    for column in range(len(cost)):
        reduced = cost[column]
        for entry in range(matrix.first[column], matrix.first[column + 1]):
            reduced -= matrix.value[entry] * dual.point[matrix.row[entry]]
        stepped = max(primal.point[column] - primal.size[column] * reduced, 0.0)
        mirrored = 2 * stepped - primal.point[column]
        primal.stepped[column], primal.point[column] = stepped, trust * mirrored + (1 - trust) * primal.anchor[column]
        if mirrored:
            for entry in range(matrix.first[column], matrix.first[column + 1]):
                pull[matrix.row[entry]] -= matrix.value[entry] * mirrored
    for row in range(len(rows)):
        dual.stepped[row] = dual.point[row] + dual.size[row] * pull[row]
    for line in range(len(falling)):
        _make_falling(dual, falling[line, 0], falling[line, 1], pools)
    for row in range(len(rows)):
        dual.stepped[row] = min(max(dual.stepped[row], rows[row].low), rows[row].high)
        dual.point[row] = trust * (2 * dual.stepped[row] - dual.point[row]) + (1 - trust) * dual.anchor[row]


@helper
def _make_falling(dual: _Side, first: int, stop: int, pools: Array) -> None:
    """The nearest values that never rise, by pooling adjacent violators. A pool is (mean, weight, end)."""
    count = 0
    for row in range(first, stop):
        mean, weight = dual.stepped[row], 1 / dual.size[row]
        while count and pools[count - 1, 0] < mean:
            count -= 1
            mean = (mean * weight + pools[count, 0] * pools[count, 1]) / (weight + pools[count, 1])
            weight += pools[count, 1]
        pools[count, 0], pools[count, 1], pools[count, 2] = mean, weight, row + 1
        count += 1
    for pool in range(count):
        for row in range(first, int(pools[pool, 2])):
            dual.stepped[row] = pools[pool, 0]
        first = int(pools[pool, 2])
