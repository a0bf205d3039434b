"""A measured figure and its target. Every benchmark gives a list of them."""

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
