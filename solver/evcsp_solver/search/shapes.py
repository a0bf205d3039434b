"""The kinds and sizes of part that are solved again, and how the time is shared among them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from evcsp_solver.schedule import Schedule

Kind = Literal["tasks", "duties", "linked", "day"]
SIZES = {"tasks": (5, 10, 20, 40, 80, 160, 320), "duties": (20, 50, 120, 300, 700), "linked": (6, 10, 16, 25, 40, 80)}
"""In tasks or duties."""
GROWTH = {"tasks": 2.2, "duties": 1.4, "linked": 2.2}
"""The power of its size by which a part's time grows."""
DAY_SIZES = (12, 25, 50, 100)
"""In per cent of the tasks, for dives from the whole day's master."""
SMALL_DAY = 400
"""With up to so many trips, the whole day is tried at once."""
WHOLE_SHARE = 2.0
"""Of the best shape's time, that a small day solved whole keeps. One failed dive says little about the next."""
IDLE_SHARE = 0.06
"""Of the best shape's time, that a shape gets while it gains nothing."""


@dataclass(eq=False)
class Shape:
    kind: Kind
    size: int
    tries: int = 0
    ended: int = 0
    failed: int = 0
    seconds: float = 0.0
    recent_gain: float = 0.0
    recent_s: float = 0.0
    close: float = 0.0
    """How often of late a whole day solved afresh came close to the best."""

    def days(self, schedule: Schedule) -> int:
        if self.kind == "day":
            return 100
        return len(schedule.buses if self.kind == "tasks" else schedule.drivers)

    def credit(self, gain: float, seconds: float) -> None:
        self.recent_gain, self.recent_s = 0.9 * self.recent_gain + gain, 0.9 * self.recent_s + seconds
        self.ended, self.seconds = self.ended + 1, self.seconds + seconds
        self.failed += gain <= 1e-6


def shapes_of(kinds: Sequence[Kind], largest: float = np.inf) -> list[Shape]:
    return [Shape(kind, size) for kind in kinds for size in SIZES[kind] if size <= max(largest, SIZES[kind][0])]


def draw(shapes: list[Shape], schedule: Schedule, left_s: float, dice: np.random.Generator) -> Shape:
    """Each shape is tried once, and then gets time by what it gains in a second."""
    ready = [
        shape
        for kind in dict.fromkeys(each.kind for each in shapes)
        for shape in _ready(shapes, kind, schedule, left_s)
    ]
    untried = [shape for shape in ready if not shape.tries]
    timed = [shape for shape in ready if shape.ended]
    if untried or not timed:
        chosen = max(untried, key=lambda shape: shape.size >= shape.days(schedule)) if untried else ready[0]
    else:
        rate = np.array([shape.recent_gain / max(shape.recent_s, 1e-3) for shape in timed])
        share = (rate / max(rate.max(), 1e-12)) ** 2 + IDLE_SHARE + np.array([shape.close for shape in timed])
        chance = share * np.array([shape.ended / max(shape.seconds, 1e-6) for shape in timed])
        chosen = timed[dice.choice(len(timed), p=chance / chance.sum())]
    chosen.tries += 1
    return chosen


def _ready(shapes: list[Shape], kind: Kind, schedule: Schedule, left_s: float) -> list[Shape]:
    """A larger shape waits until a smaller one shows that there is time for it."""
    ladder = [shape for shape in shapes if shape.kind == kind]
    if kind == "day":
        return ladder
    days, ready = ladder[0].days(schedule), ladder[:1]
    for smaller, shape in pairwise(ladder):
        if smaller.size >= days:
            break
        if shape.ended:
            expected_s = shape.seconds / shape.ended
        elif shape.size >= days and schedule.problem.size <= SMALL_DAY:
            expected_s = 0.4 * (schedule.problem.size / 100) ** 2
        elif smaller.ended:
            expected_s = smaller.seconds / smaller.ended * (min(shape.size, days) / smaller.size) ** GROWTH[kind]
        else:
            continue
        # A dear shape is not tried while the next smaller one gains nothing. But duties gain most in large parts.
        promising = shape.tries or smaller.recent_gain > 0 or kind == "duties" or schedule.problem.size <= SMALL_DAY
        if expected_s < (0.5 if promising else 0.03) * left_s:
            ready.append(shape)
    return ready
