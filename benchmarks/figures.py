"""A measured figure and its target. Every benchmark gives a list of them."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    name: str
    value: float | None
    """None: the run gave none, which misses any target."""
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None
    below: float | None = None

    @property
    def met(self) -> bool | None:
        """None if there is no target."""
        if self.at_most is None and self.at_least is None and self.below is None:
            return None
        return (
            self.value is not None
            and (self.at_most is None or self.value <= self.at_most)
            and (self.at_least is None or self.value >= self.at_least)
            and (self.below is None or self.value < self.below)
        )

    @property
    def shown(self) -> str:
        return "none" if self.value is None else self._number(self.value)

    @property
    def target(self) -> str:
        limits = (("≤", self.at_most), ("≥", self.at_least), ("<", self.below))
        return ", ".join(f"{sign} {self._number(limit)}" for sign, limit in limits if limit is not None)

    def _number(self, value: float) -> str:
        digits = 0 if value == round(value) else 3 if abs(value) < 0.1 else 1 if self.unit == "s" and value > 9 else 2
        return f"{value:,.{digits}f}" + (self.unit if self.unit in ("", "%", "×") else f" {self.unit}")


@dataclass(frozen=True)
class Outcome:
    """What one run of a row gave."""

    figures: list[Figure]
    course: Sequence[tuple[float, float | None, float | None]] = ()
    """Seconds, cost and bound, wherever one of the last two changed."""


def percent(share: float | None) -> float | None:
    return None if share is None else 100 * share
