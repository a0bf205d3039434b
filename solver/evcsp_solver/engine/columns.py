"""What passes between the pricers and the master."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from evcsp_solver.engine.sparse import Sparse
from evcsp_solver.records import Array

TASK, DUTY, LEAVE_OUT = range(3)


class Columns(NamedTuple):
    side: int
    cost: Array
    entries: Sparse
    decode: Callable[[int], Any]
    """Turns one of them into a bus's or a driver's day."""


class Shortfall(NamedTuple):
    """For sets of columns of which a plan has at most one each: the least reduced cost, and its least ratio to the
    true cost. Sets with nothing below 0 are left out."""

    cost: Array
    ratio: Array

    def after_scaling(self, stretch: Array) -> Array:
        """A floor under any plan's sum of reduced cost plus `stretch` times true cost."""
        return np.maximum(1 + stretch[:, None] / self.ratio, 0.0) @ self.cost


class Pricer(Protocol):
    side: int
    arc_count: int
    count_row: int

    def price(self, duals: Array, closed: Array, fine: bool) -> tuple[Columns, Shortfall]:
        """Many different columns that cost less than the duals pay, and enter no closed row."""
        ...
