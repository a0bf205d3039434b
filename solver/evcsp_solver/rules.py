"""The drivers' rules and pay, in seconds. A limit that does not apply is `NO_LIMIT`."""

from dataclasses import dataclass

NO_LIMIT = 10**8


@dataclass(frozen=True)
class Window:
    """Inclusive bounds on a duty's first sign-on and last sign-off."""

    start_from_s: int = -NO_LIMIT
    start_by_s: int = NO_LIMIT
    end_from_s: int = -NO_LIMIT
    end_by_s: int = NO_LIMIT


@dataclass(frozen=True)
class BreakNeed:
    """A duty, or a part of a split one, longer than `over_s` needs `total_s` of breaks, one of `longest_s`."""

    over_s: int
    total_s: int
    longest_s: int = 0


@dataclass(frozen=True)
class Meal:
    """An unsplit duty inside `applies` needs a break of `length_s` wholly between `opens_s` and `closes_s`."""

    applies: Window
    opens_s: int
    closes_s: int
    length_s: int


@dataclass(frozen=True)
class DutyType:
    name: str
    window: Window = Window()
    max_length_s: int = NO_LIMIT
    split: bool = False
    max_share: float = 1.0
    extra_cost: float = 0.0


@dataclass(frozen=True)
class CrewRules:
    max_length_s: int = NO_LIMIT
    max_stretch_s: int = NO_LIMIT
    break_s: int = 0
    break_max_s: int = NO_LIMIT
    wait_max_s: int = NO_LIMIT
    split_s: int = 0
    split_max_s: int = NO_LIMIT
    break_needs: tuple[BreakNeed, ...] = ()
    meals: tuple[Meal, ...] = ()
    duty_types: tuple[DutyType, ...] = (DutyType("any"),)
    max_mean_length_s: int = NO_LIMIT
    max_mean_spread_s: int = NO_LIMIT
    long_duty_s: int = NO_LIMIT
    max_long_share: float = 1.0
    travel: bool = False
    travel_factor: float = 1.0
    """A travel takes the deadhead's time by this factor, rounded up to a whole second."""
    cost_per_duty: float = 0.0
    cost_per_hour: float = 0.0
    cost_per_break_hour: float = 0.0
