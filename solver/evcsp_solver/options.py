"""How a solve is run and when it ends."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["integrated", "sequential", "vehicles", "crew"]


@dataclass(frozen=True)
class Options:
    method: Method = "integrated"
    time_limit_s: float = 60.0
    seed: int = 0
    gap: float = 0.0
    """End as soon as the proven gap is at most this."""
    rounds: int | None = None
    """Rounds of improvement, in place of the time limit. With a seed, the plan is then the same every time."""
    threads: int | None = None
    """None: every core."""
