"""What a simulation asks of the rolling day, and gets from it."""

from dataclasses import dataclass

from evcsp_solver.plan import Plan


@dataclass(frozen=True)
class Rolling:
    every_min: float
    scenarios: int = 5
    """How many days of delays each re-plan looks ahead over."""
    time_limit_s: float = 1.0
    """Of each re-plan."""


@dataclass(frozen=True)
class RolledDay:
    plan: Plan
    """As it stood after the day's last re-plan."""
    task_ids: tuple[str, ...]
    duty_ids: tuple[str, ...]
    replans: int = 0
    changes: int = 0
    prolonged_s: tuple[int, ...] | int = 0
    """How much later each duty ends in that plan than in the day's first."""
