"""The master's rows. A row's sense, and the price of breaking it, are the bounds on its dual."""

import numpy as np

from evcsp_solver.records import Array, record

ROW = record(
    target=float,
    low=float,
    high=float,
    dual=float,
    runs_out=bool,
    priced=bool,
    share=float,
    boost=float,
    out_of=np.int64,
    into=np.int64,
)
"""A row that `runs_out` is closed to further columns once its target is used up. One that is `priced` may be
broken at its dual's bound; for the others, that bound is only a penalty.
A row with a `share` holds some duties to that share of all. A row that every column enters has small steps, which
`boost` makes up for. A link row names the trips whose move out, and whose move in, it stands for."""


class Rows:
    def __init__(self) -> None:
        self.table = np.zeros(0, ROW)
        self.falling = np.zeros((0, 2), np.int64)
        """Ranges of rows whose duals may not rise from one to the next."""

    def add(self, count: int, **fields: Array | float) -> Array:
        """Returns the new rows' numbers."""
        new = np.zeros(count, ROW)
        new["out_of"] = new["into"] = -1
        new["boost"] = 1.0
        for name, value in fields.items():
            new[name] = value
        self.table = np.concatenate([self.table, new])
        return np.arange(len(self.table) - count, len(self.table))

    def cover(self, count: int, penalty: float, dual: Array | float) -> Array:
        return self.add(count, target=1.0, low=-penalty, high=penalty, dual=dual, runs_out=True)
