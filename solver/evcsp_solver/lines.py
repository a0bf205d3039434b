"""Waiting lines: the moments at each place at which something happens, in order."""

import numpy as np

from evcsp_solver.records import Array

_PLACE_SHIFT = 44
_ZERO = 1 << 42


def _code(place: Array, moment: Array) -> Array:
    return (place.astype(np.int64) << _PLACE_SHIFT) + moment + _ZERO


class Lines:
    def __init__(self, place: Array, moment: Array) -> None:
        self._codes = np.unique(_code(place, moment))
        self.place = self._codes >> _PLACE_SHIFT
        self.moment = (self._codes & ((1 << _PLACE_SHIFT) - 1)) - _ZERO
        self.linked = np.flatnonzero(self.place[1:] == self.place[:-1])
        """The nodes that have a next one in their line."""
        self._place_or_none = np.append(self.place, -1)

    def __len__(self) -> int:
        return len(self._codes)

    def first_from(self, place: Array, moment: Array) -> Array:
        """The first node at each place at or after each moment, or -1."""
        node = np.searchsorted(self._codes, _code(place, moment))
        return np.where(self._place_or_none[node] == place, node, -1)

    def count_before(self, place: Array, moment: Array) -> Array:
        """How many nodes lie at lower places, or at each place before each moment."""
        return np.searchsorted(self._codes, _code(place, moment))


def ranges(first: Array, stop: Array) -> tuple[Array, Array]:
    """All the numbers of several ranges, and for each the position of its range."""
    counts = np.maximum(stop - first, 0)
    owner = np.repeat(np.arange(len(first)), counts)
    return np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner], owner


def smallest(score: Array, count: int, axis: int) -> Array:
    """A mask of the `count` smallest finite scores along an axis."""
    if count >= score.shape[axis]:
        return np.isfinite(score)
    mask = np.zeros(score.shape, dtype=bool)
    np.put_along_axis(mask, np.argpartition(score, count - 1, axis=axis).take(range(count), axis=axis), True, axis)
    return mask & np.isfinite(score)
