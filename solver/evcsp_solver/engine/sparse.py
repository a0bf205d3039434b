"""Sparse vectors laid end to end: the rows that each arc, or each column, enters.

SciPy's matrices would do, but a round makes many small calls, and theirs hold the GIL for longer than the work takes.
"""

from typing import NamedTuple

import numpy as np

from evcsp_solver.jit import kernel
from evcsp_solver.records import Array


class Sparse(NamedTuple):
    first: Array
    row: Array
    value: Array


def sparse(count: int, *entries: tuple[Array, Array, Array | float]) -> Sparse:
    """From batches of (vector, row, value). A row of -1 is no entry."""
    none = np.zeros(0, np.int64)
    batches = [(none, none, 0.0), *entries]
    vector, row = (np.concatenate([batch[part] for batch in batches]) for part in (0, 1))
    value = np.concatenate([np.broadcast_to(batch[2], len(batch[0])) for batch in batches])
    order = np.flatnonzero(row >= 0)
    order = order[np.argsort(vector[order], kind="stable")]
    first = np.searchsorted(vector[order], np.arange(count + 1))
    return Sparse(first, row[order].astype(np.uint32), value[order].astype(float))


def joined(left: Sparse, right: Sparse) -> Sparse:
    first = np.concatenate([left.first, left.first[-1] + right.first[1:]])
    return Sparse(first, np.concatenate([left.row, right.row]), np.concatenate([left.value, right.value]))


@kernel
def chosen(vectors: Sparse, positions: Array) -> Sparse:
    first = np.zeros(len(positions) + 1, np.int64)
    for number, vector in enumerate(positions):
        first[number + 1] = first[number] + vectors.first[vector + 1] - vectors.first[vector]
    row, value = np.empty(first[-1], np.uint32), np.empty(first[-1])
    for number, vector in enumerate(positions):
        for step in range(first[number + 1] - first[number]):
            row[first[number] + step] = vectors.row[vectors.first[vector] + step]
            value[first[number] + step] = vectors.value[vectors.first[vector] + step]
    return Sparse(first, row, value)


@kernel
def dot(vectors: Sparse, by_row: Array) -> Array:
    total = np.zeros(len(vectors.first) - 1)
    for vector in range(len(total)):
        for entry in range(vectors.first[vector], vectors.first[vector + 1]):
            total[vector] += vectors.value[entry] * by_row[vectors.row[entry]]
    return total


@kernel
def touching(vectors: Sparse, rows: Array) -> Array:
    """Whether each vector has an entry in one of the marked rows."""
    touches = np.zeros(len(vectors.first) - 1, np.bool_)
    for vector in range(len(touches)):
        for entry in range(vectors.first[vector], vectors.first[vector + 1]):
            touches[vector] |= rows[vectors.row[entry]]
    return touches


@kernel
def along_paths(arcs: Sparse, first: Array, steps: Array, side_rows: Array, side: Array) -> Sparse:
    """Each path's column: the entries of its arcs, and then its line of `side`."""
    room = side.size
    for arc in steps:
        room += arcs.first[arc + 1] - arcs.first[arc]
    bounds, row, value, count = np.zeros(len(first), np.int64), np.empty(room, np.uint32), np.empty(room), 0
    for path in range(len(first) - 1):
        for step in range(first[path], first[path + 1]):
            for entry in range(arcs.first[steps[step]], arcs.first[steps[step] + 1]):
                row[count], value[count] = arcs.row[entry], arcs.value[entry]
                count += 1
        for number in range(len(side_rows)):
            if side[path, number]:
                row[count], value[count] = side_rows[number], side[path, number]
                count += 1
        bounds[path + 1] = count
    return Sparse(bounds, row[:count], value[:count])
