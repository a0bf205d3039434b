"""What goes wrong on each of some days, and what lateness costs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

COST_PER_SQUARED_MIN = 10.0
"""Huisman's measure: one departure 10 minutes late weighs as much as a hundred that are 1 minute late."""


@dataclass(frozen=True)
class Days:
    """The arrays are days by trips."""

    names: tuple[str, ...]
    extra_s: NDArray[np.int64]
    """Running time beyond the timetable's. It may be negative."""
    consumption: NDArray[np.float64] | None = None
    """Scales the kWh a km of each trip, and of the deadheads that follow it."""

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, some: slice) -> "Days":
        return Days(self.names[some], self.extra_s[some], None if self.consumption is None else self.consumption[some])


def delay_cost(late_s: NDArray[Any]) -> NDArray[np.float64]:
    return COST_PER_SQUARED_MIN * (late_s / 60) ** 2
