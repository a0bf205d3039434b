"""The drivers' rules and pay, in seconds. A limit that does not apply is `NO_LIMIT`.

A duty's *spread* runs from first sign-on to last sign-off, its *length* is that less a split, its *work* is the length
less whole breaks, and its *driving* is its time in a moving bus. A *piece* is one drive: unbroken time with one bus.
A *part* is a whole duty, or one side of its split. A break counts for its *net* length, without the walk.
"""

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
    """A part longer than `over_s` needs `total_s` of breaks, and either one of `longest_s` or `or_count` of them."""

    over_s: int
    total_s: int
    longest_s: int = 0
    or_count: int = NO_LIMIT
    by_work: bool = False
    """Whether `over_s` is of work. Such a need is for unsplit duties: a split stands in for its breaks."""


@dataclass(frozen=True)
class Meal:
    """An unsplit duty inside `applies` needs a break of `length_s` wholly between `opens_s` and `closes_s`."""

    applies: Window
    opens_s: int
    closes_s: int
    length_s: int


@dataclass(frozen=True)
class DrivingRule:
    """At most `max_drive_s` of driving in a *period*, which begins at sign-on and whenever a pattern is complete.

    A pattern is the least lengths of some breaks, in order. Each break, and a split, meets the next length of every
    pattern that it is long enough for. Once one pattern is complete, all start again.

    Pauses can excuse a longer period, in one of two ways. A *pause* is a wait, a break (net) or a split of at least
    `pause_s`; a break that ends a period is a pause of neither that period nor the next, but is one of the duty. A
    wait before a part's first drive, or after its last, is no pause.
    """

    max_drive_s: int = NO_LIMIT
    patterns_s: tuple[tuple[int, ...], ...] = ()
    pause_s: int = NO_LIMIT
    pause_share: float = 0.0
    """Above 0, a duty is excused if its pauses total this share of its driving, and it never drives for more than
    `max_drive_s` without one."""
    pause_total_s: int = 0
    within_s: int = 0
    """Above 0, a period is excused if its pauses total `pause_total_s`, and its last drive ends within this time of
    its beginning."""


@dataclass(frozen=True)
class DutyType:
    name: str
    window: Window = Window()
    max_length_s: int = NO_LIMIT
    split: bool = False
    max_share: float = 1.0
    extra_cost: float = 0.0
    min_share: float = 0.0
    max_count: int = NO_LIMIT
    max_spread_s: int = NO_LIMIT
    max_work_s: int = NO_LIMIT
    min_pieces: int = 1
    max_pieces: int = NO_LIMIT
    longest_break_s: int = 0
    """It needs one break of this length. Only for a type without a split."""
    guarantee_s: int = 0
    """The least that is paid."""


@dataclass(frozen=True)
class Weights:
    """Prices on what makes a duty unpopular. They are part of its cost."""

    per_change: float = 0.0
    """A *change of bus* is a piece on another bus than the piece before it, across a break or a split too."""
    short_s: int = 0
    per_short_duty: float = 0.0
    """For a length below `short_s`."""
    target_s: int = 0
    per_hour_off_target: float = 0.0
    edge_s: int = 0
    per_edge_break: float = 0.0
    """For each part whose first break begins less than `edge_s` after the part does, and again for each whose last
    break ends less than `edge_s` before the part does."""


@dataclass(frozen=True)
class CrewRules:
    """The time *paid* is the length, less net breaks if they are unpaid, and at least the type's guarantee.

    On top of the contract's duty cost come `overtime_premium` times `cost_per_hour` for the time paid beyond
    `overtime_s`, before any guarantee; `spread_premium` times it for the spread beyond `spread_premium_s`; and the
    `weights`.
    """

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

    max_spread_s: int = NO_LIMIT
    max_work_s: int = NO_LIMIT
    max_drive_s: int = NO_LIMIT
    driving: DrivingRule = DrivingRule()
    outer_breaks: bool = True
    """Whether a part may have a break before its first drive, or after its last."""

    max_pieces: int = NO_LIMIT
    min_piece_s: int = 0
    max_piece_s: int = NO_LIMIT
    break_between_pieces: bool = False
    """Whether a break or a split must lie between each two pieces."""
    max_changes: int = NO_LIMIT

    unpaid_breaks: bool = False
    overtime_s: int = NO_LIMIT
    overtime_premium: float = 0.0
    spread_premium_s: int = NO_LIMIT
    spread_premium: float = 0.0
    weights: Weights = Weights()

    same_base: bool = False
    """Whether a duty's last sign-off is where its first sign-on was."""
    tied_to_depot: bool = False
    """Whether a duty drives buses of one depot only. If that is a crew base, the duty begins and ends there."""
    attended: bool = False
    """Whether a bus has a driver whenever it is outside a depot. There, one driver leaves just as the next joins."""
    ride_along: bool = False
    """Whether a travel may be a ride on a planned bus, from a relief point that it leaves to a later one that it
    reaches. This does not need `travel`."""
