"""The drivers' rules as kernels read them."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.jit import helper
from evcsp_solver.records import NEVER, Array, Record, record


def _whole(*names: str) -> dict[str, type]:
    return dict.fromkeys(names, np.int64)


_WINDOW = _whole("start_from", "start_by", "end_from", "end_by")
TYPE = record(
    **_WINDOW,
    **_whole("max_length", "max_spread", "max_work", "min_pieces", "max_pieces", "longest", "guarantee"),
    split=bool,
    cost=float,
    rationed=bool,
    wanted=bool,
)
"""The mix has an upper limit on a type that is `rationed`, and a lower one on a type that is `wanted`."""
MEAL = record(**_WINDOW, **_whole("opens", "closes", "length"))
NEED = record(**_whole("over", "total", "longest", "count", "clock"))
BY_LENGTH, BY_WORK, BY_DRIVING = range(3)
PART = record(length=np.int64, last=bool)
"""A break of a pattern. The patterns lie end to end."""
LIMITS = record(
    **_whole("max_spread", "max_work", "max_drive", "max_period", "pause", "pause_total", "within", "enough_rest"),
    **_whole("max_pieces", "min_piece", "max_piece", "max_changes"),
    **_whole("guarantee", "overtime", "premium_from", "short", "target", "edge"),
    **dict.fromkeys(("pause_share", "overtime_wage", "premium_wage"), float),
    **dict.fromkeys(("per_change", "per_short", "under_target", "over_target", "per_edge"), float),
    **dict.fromkeys(("unpaid", "between", "counts_pieces", "counts_changes", "counts_spread", "must_move"), bool),
    **dict.fromkeys(("counts_driving", "counts_work", "counts_stretch", "counts_part", "wants_types"), bool),
    **dict.fromkeys(("by_spread", "by_deadline"), bool),
    longest_trail=np.int64,
)
"""What a tally is held against. `max_spread`, `max_work` and `guarantee` are the most of any type.

Labels are compared only in what `counts`. With `by_spread`, a split duty's length matters less than its spread. With
`by_deadline`, all that matters about a duty in its last piece is when that must end."""
LANE = record(per_break=float, per_need=float, per_drive=float, offset=float, second=np.int64)
"""The prices, by the second, at which a lane of the outlook takes limits into account. In a split it goes on in
the lane `second`."""
PRICED_LANES = 3
RESTING, SECOND_PART = PRICED_LANES, 2 * PRICED_LANES
"""Each priced lane has another for a driver at rest. After a split there is a plain one, and maybe a priced one."""


class Terms(NamedTuple):
    types: Array
    meals: Array
    needs: Array
    patterns: Array
    lanes: Array
    late: Array
    limits: Record
    tallied: bool
    """Whether any rule needs a tally. Without one, the search is spared keeping them."""
    outer_breaks: bool
    rides: bool
    max_length: int
    max_stretch: int
    least_break: int
    most_break: int
    most_wait: int
    least_split: int
    most_split: int
    long_duty: int
    enough_total: int
    enough_longest: int
    enough_count: int
    """More breaks, or a longer one, than these meet no further need."""
    wage: float
    break_wage: float
    """Both by the second. An unpaid break has a negative wage."""
    padding_wage: float
    """The least that a second of a duty costs."""
    worth: float
    """Roughly what one costs, with its share of the fixed cost if there is no wage."""


class Pay(NamedTuple):
    """What time and each type cost, with the duals of the rows over all duties."""

    paid: float
    unpaid: float
    long: float
    by_type: Array


@helper
def age_bits(terms: Terms) -> int:
    """The outlook counts a duty's age in steps of two to this power, in seconds."""
    return 10 + (terms.max_length > 40_000) + (terms.max_length > 80_000) + 8 * (terms.max_length > 1_000_000)


@helper
def breaks_missing(terms: Terms, clock: int, elapsed_s: int, label: Record, begun_s: int) -> int:
    """The least further break time that the needs by one clock ask for, if a break of `begun_s` can be made longer."""
    missing = 0
    for need in terms.needs:
        if need.clock == clock and elapsed_s > need.over:
            missing = max(missing, need.total - label.total)
            if label.longest < need.longest and label.count < need.count:
                missing = max(missing, 1 if label.count + 1 == need.count else need.longest - begun_s)
    return missing


@helper
def closing_break(terms: Terms, part_s: int, label: Record, least_s: int, walk_s: int) -> int:
    """The shortest stay after the last drive that meets the needs, which it adds to itself; or `NEVER`."""
    net_s = max(terms.least_break, least_s, 1)
    for _ in range(len(terms.needs)):
        net_s = max(net_s, breaks_missing(terms, np.int64(BY_LENGTH), part_s + net_s + walk_s, label, np.int64(0)))
    return net_s + walk_s if net_s <= terms.most_break and terms.outer_breaks else NEVER


@helper
def outside(window: Record, start: int, end: int) -> int:
    """By how many seconds a duty misses a window."""
    return max(window.start_from - start, start - window.start_by, 0) + max(
        window.end_from - end, end - window.end_by, 0
    )


@helper
def for_too_little(terms: Terms, kind: Record, paid_s: int, length_s: int) -> float:
    """What a duty costs beyond its hours, of the terms that fall as it grows."""
    limits = terms.limits
    weights = limits.per_short * (length_s < limits.short) + limits.under_target * max(limits.target - length_s, 0)
    return terms.wage * max(kind.guarantee - paid_s, 0) + weights


@helper
def for_too_much(terms: Terms, paid_s: int, length_s: int, spread_s: int) -> float:
    """The same, of those that rise."""
    limits = terms.limits
    premiums = limits.overtime_wage * max(paid_s - limits.overtime, 0)
    premiums += limits.premium_wage * max(spread_s - limits.premium_from, 0)
    return premiums + limits.over_target * max(length_s - limits.target, 0)
