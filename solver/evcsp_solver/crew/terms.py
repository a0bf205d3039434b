"""The drivers' rules as kernels read them."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.jit import helper
from evcsp_solver.records import NEVER, Array, Record, record
from evcsp_solver.rules import CrewRules, Window

_WINDOW = dict.fromkeys(("start_from", "start_by", "end_from", "end_by"), np.int64)
TYPE = record(**_WINDOW, max_length=np.int64, split=bool, cost=float, rationed=bool)
MEAL = record(**_WINDOW, opens=np.int64, closes=np.int64, length=np.int64)
NEED = record(over=np.int64, total=np.int64, longest=np.int64)
MOST_TYPES, MOST_MEALS = 31, 15
"""Labels hold them as bits."""
PRICES = (0.0, 0.5, 1.0)
"""Of a second of break in the outlook, as shares of the wage. Each has a lane, and another for a driver at rest."""
RESTING, SECOND_PART = len(PRICES), 2 * len(PRICES)


class Terms(NamedTuple):
    types: Array
    meals: Array
    needs: Array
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
    """More breaks, or a longer one, than these meet no further need."""
    wage: float
    break_wage: float
    """Both by the second."""


class Pay(NamedTuple):
    """What time and each type cost, with the duals of the rows over all duties."""

    paid: float
    unpaid: float
    long: float
    by_type: Array


def terms_of(rules: CrewRules, longest_duty_s: int) -> Terms:
    if len(rules.duty_types) > MOST_TYPES or len(rules.meals) > MOST_MEALS:
        raise ValueError(f"the crew rules may have at most {MOST_TYPES} duty types and {MOST_MEALS} meals")
    types = [
        (
            *_bounds(kind.window),
            min(kind.max_length_s, longest_duty_s),
            kind.split,
            rules.cost_per_duty + kind.extra_cost,
            kind.max_share < 1,
        )
        for kind in rules.duty_types
    ]
    return Terms(
        np.array(types, TYPE),
        np.array([(*_bounds(meal.applies), meal.opens_s, meal.closes_s, meal.length_s) for meal in rules.meals], MEAL),
        np.array([(need.over_s, need.total_s, need.longest_s) for need in rules.break_needs], NEED),
        longest_duty_s,
        int(rules.max_stretch_s),
        int(rules.break_s),
        int(rules.break_max_s),
        int(rules.wait_max_s),
        int(rules.split_s),
        int(rules.split_max_s),
        int(rules.long_duty_s),
        int(max((max(need.total_s, need.longest_s) for need in rules.break_needs), default=0)),
        int(max((need.longest_s for need in rules.break_needs), default=0)),
        rules.cost_per_hour / 3600,
        rules.cost_per_break_hour / 3600,
    )


def _bounds(window: Window) -> tuple[int, int, int, int]:
    return window.start_from_s, window.start_by_s, window.end_from_s, window.end_by_s


@helper
def age_bits(terms: Terms) -> int:
    """The outlook counts a duty's age in steps of two to this power, in seconds."""
    return 10 + (terms.max_length > 40_000) + (terms.max_length > 80_000) + 8 * (terms.max_length > 1_000_000)


@helper
def breaks_missing(terms: Terms, part_s: int, total_s: int, longest_s: int, begun_s: int) -> int:
    """The least further break time that a duty, or a part of one, needs, if a break of `begun_s` can be made longer."""
    missing = 0
    for need in terms.needs:
        if part_s > need.over:
            missing = max(missing, need.total - total_s, need.longest - begun_s if longest_s < need.longest else 0)
    return missing


@helper
def closing_break(terms: Terms, part_s: int, total_s: int, longest_s: int, walk_s: int) -> int:
    """The shortest stay after the last drive that meets the needs, which it adds to itself; or `NEVER`."""
    net_s = max(terms.least_break, 1)
    for _ in range(len(terms.needs)):
        net_s = max(net_s, breaks_missing(terms, part_s + net_s + walk_s, total_s, longest_s, np.int64(0)))
    return net_s + walk_s if net_s <= terms.most_break else NEVER


@helper
def outside(window: Record, start: int, end: int) -> int:
    """By how many seconds a duty misses a window."""
    return max(window.start_from - start, start - window.start_by, 0) + max(
        window.end_from - end, end - window.end_by, 0
    )
