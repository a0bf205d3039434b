"""From the crew rules to the terms that kernels read: as they are for a search, and relaxed for a proof."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from evcsp_solver.crew.terms import BY_DRIVING, BY_LENGTH, BY_WORK, LANE, LIMITS, MEAL, NEED, PART, TYPE, Terms
from evcsp_solver.handovers import counts_changes, counts_pieces
from evcsp_solver.mix import Mix
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array, Record
from evcsp_solver.rules import NO_LIMIT, CrewRules, DrivingRule, Weights, Window

MOST_TYPES, MOST_MEALS, MOST_PARTS, MOST_COUNT = 31, 15, 30, 100
"""Labels hold them as bits, and the count of breaks in a byte."""


@lru_cache(maxsize=4)
def terms_of(problem: Problem, relaxed: bool = False) -> Terms:
    rules, longest_s = _relaxed(problem.rules) if relaxed else problem.rules, problem.longest_duty_s
    parts = [(length, n + 1 == len(each)) for each in rules.driving.patterns_s for n, length in enumerate(each)]
    if len(rules.duty_types) > MOST_TYPES or len(rules.meals) > MOST_MEALS or len(parts) > MOST_PARTS:
        most = f"{MOST_TYPES} duty types, {MOST_MEALS} meals and {MOST_PARTS} breaks in their patterns"
        raise ValueError(f"the crew rules may have at most {most}")
    # Beside needs of the rules' own, those that driving implies would gain a proof less than their clock costs it.
    types, implied = _types(rules, longest_s), [] if relaxed and rules.break_needs else implied_needs(problem)
    needs = np.array(
        [
            (need.over_s, need.total_s, need.longest_s, need.or_count, BY_WORK if need.by_work else BY_LENGTH)
            for need in rules.break_needs
        ]
        + implied * relaxed,
        NEED,
    )
    limits = _limits(problem, rules, types, relaxed)
    _mark_what_counts(limits, problem, rules, types, needs)
    enough_total = int(np.maximum(needs["total"], needs["longest"]).max(initial=0))
    rest_s = [enough_total, longest_s - limits["max_work"], *(need[1] for need in implied)]
    by_work = needs[needs["clock"] == BY_WORK]
    if len(by_work) and (by_work["longest"].any() or problem.places["walk_s"].any()):
        rest_s.append(longest_s)
    limits["enough_rest"] = max(rest_s)
    wage = rules.cost_per_hour / 3600
    break_wage = rules.cost_per_break_hour / 3600 - wage * rules.unpaid_breaks
    return Terms(
        types,
        np.array([(*_bounds(meal.applies), meal.opens_s, meal.closes_s, meal.length_s) for meal in rules.meals], MEAL),
        needs,
        np.array(parts, PART),
        _lanes(problem, limits, len(rules.break_needs) > 0, implied),
        problem.day.late[:, :0].copy() if relaxed else problem.day.late,
        limits,
        _is_tallied(problem),
        rules.outer_breaks,
        rules.ride_along,
        longest_s,
        int(rules.max_stretch_s),
        int(rules.break_s),
        int(rules.break_max_s),
        int(rules.wait_max_s),
        int(rules.split_s),
        int(rules.split_max_s),
        int(rules.long_duty_s),
        enough_total,
        int(max(needs["longest"].max(initial=0), types["longest"].max(initial=0))),
        int(needs["count"][needs["count"] <= MOST_COUNT].max(initial=0)),
        wage,
        break_wage,
        wage + min(break_wage, 0.0),
        wage or max(rules.cost_per_duty, 1e-3) / 30_000,
    )


def _is_tallied(problem: Problem) -> bool:
    rules, plain = problem.rules, CrewRules()
    own = ("max_spread_s", "max_work_s", "max_drive_s", "driving", "unpaid_breaks", "weights", "ride_along")
    by_type = (
        min(k.max_spread_s, k.max_work_s) < NO_LIMIT or k.guarantee_s or k.longest_break_s for k in rules.duty_types
    )
    return bool(
        any(getattr(rules, name) != getattr(plain, name) for name in own)
        or any(by_type)
        or any(need.by_work for need in rules.break_needs)
        or rules.overtime_premium
        or rules.spread_premium
        or counts_pieces(rules)
        or counts_changes(problem)
    )


def _relaxed(rules: CrewRules) -> CrewRules:
    """Rules that every legal duty keeps, at no more cost, and under which more rest or less driving never hurts.

    Of the driving rule, only the needs that it implies are kept."""
    weights = rules.weights
    return replace(
        rules,
        driving=DrivingRule(),
        break_needs=tuple(
            replace(need, longest_s=0, or_count=NO_LIMIT) if need.or_count < NO_LIMIT else need
            for need in rules.break_needs
        ),
        # A label merged from one that signs on and one that keeps its bus has counted no piece.
        duty_types=tuple(replace(kind, min_pieces=0) for kind in rules.duty_types),
        min_piece_s=0,
        # Otherwise a wait that the relaxed network cannot see may end a piece.
        max_piece_s=rules.max_piece_s if rules.break_between_pieces else NO_LIMIT,
        max_changes=NO_LIMIT,
        weights=Weights(target_s=weights.target_s, per_hour_off_target=weights.per_hour_off_target),
    )


def implied_needs(problem: Problem) -> list[tuple[int, int, int, int, int]]:
    """The breaks that the driving rule asks of an unsplit duty in all, wherever they fall."""
    rules, rule = problem.rules, problem.rules.driving
    if rule.max_drive_s >= problem.longest_duty_s or not rule.patterns_s or not rule.max_drive_s:
        return []
    total_s, longest_s = min(map(sum, rule.patterns_s)), min(map(max, rule.patterns_s))
    periods = -(-min(rules.max_drive_s, problem.longest_duty_s) // rule.max_drive_s)
    if rule.pause_share or rule.within_s:
        # A pause must be able to pass for a break.
        places = problem.places[problem.relief]
        if rule.pause_s < rules.break_s or places["walk_s"].any() or not places["break_room"].all():
            return []
        paused_s = int(rule.pause_share * rule.max_drive_s) if rule.pause_share else rule.pause_total_s
        total_s, longest_s, periods = min(total_s, paused_s), 0, min(periods, 2)
    return [(n * rule.max_drive_s, n * total_s, longest_s, NO_LIMIT, BY_DRIVING) for n in range(1, periods)]


def _types(rules: CrewRules, longest_s: int) -> Array:
    types = [
        (
            *_bounds(kind.window),
            min(kind.max_length_s, kind.max_spread_s, longest_s),
            min(kind.max_spread_s, rules.max_spread_s),
            min(kind.max_work_s, rules.max_work_s),
            kind.min_pieces,
            min(kind.max_pieces, rules.max_pieces),
            kind.longest_break_s,
            kind.guarantee_s,
            kind.split,
            rules.cost_per_duty + kind.extra_cost,
            kind.max_share < 1 or kind.max_count < NO_LIMIT,
            kind.min_share > 0,
        )
        for kind in rules.duty_types
    ]
    return np.array(types, TYPE)


def _limits(problem: Problem, rules: CrewRules, types: Array, relaxed: bool) -> Record:
    driving, weights, wage = rules.driving, rules.weights, rules.cost_per_hour / 3600
    values = {
        **{name: types[name].max(initial=0) for name in ("max_spread", "max_work", "max_pieces", "guarantee")},
        "max_drive": rules.max_drive_s,
        "max_period": driving.max_drive_s,
        "pause": driving.pause_s,
        "pause_share": driving.pause_share,
        "pause_total": driving.pause_total_s,
        "within": driving.within_s,
        "min_piece": rules.min_piece_s,
        "max_piece": rules.max_piece_s,
        "max_changes": rules.max_changes,
        "overtime": rules.overtime_s,
        "overtime_wage": rules.overtime_premium * wage,
        "premium_from": rules.spread_premium_s,
        "premium_wage": rules.spread_premium * wage,
        "short": weights.short_s,
        "per_short": weights.per_short_duty,
        "target": weights.target_s,
        "under_target": weights.per_hour_off_target / 3600 * (not relaxed),
        "over_target": weights.per_hour_off_target / 3600,
        "edge": weights.edge_s,
        "per_edge": weights.per_edge_break,
        "per_change": weights.per_change,
        "unpaid": rules.unpaid_breaks,
        "between": rules.break_between_pieces,
        "counts_pieces": counts_pieces(rules),
        "counts_changes": counts_changes(problem) and not relaxed,
        "counts_spread": types["max_spread"].min(initial=NO_LIMIT) < NO_LIMIT or rules.spread_premium > 0,
        "wants_types": types["wanted"].any(),
        "must_move": rules.attended and not relaxed,
    }
    return np.array([tuple(values.get(name, 0) for name in LIMITS.names or ())], LIMITS)[0]


def _mark_what_counts(limits: Record, problem: Problem, rules: CrewRules, types: Array, needs: Array) -> None:
    """Each clock that labels are compared in multiplies their number."""
    longest_s, weights, split = problem.longest_duty_s, rules.weights, types[types["split"]]
    limits["counts_driving"] = rules.max_drive_s < longest_s or (needs["clock"] == BY_DRIVING).any()
    limits["counts_work"] = (types["max_work"] < longest_s).any()
    limits["counts_stretch"] = rules.max_stretch_s < longest_s or weights.per_edge_break > 0
    limits["counts_part"] = (needs["clock"] == BY_LENGTH).any() or weights.per_edge_break > 0 or split["longest"].any()
    by_length = types["guarantee"].any() or rules.overtime_premium or weights.per_short_duty
    by_length = by_length or weights.per_hour_off_target or rules.long_duty_s < longest_s
    limits["by_spread"] = len(split) and not by_length and (split["max_spread"] <= split["max_length"]).all()

    clocks = len(needs) or rules.meals or limits["counts_stretch"] or rules.max_drive_s < longest_s
    clocks = clocks or rules.driving != DrivingRule() or by_length or rules.spread_premium
    alike = len(set(types["cost"])) == 1 and not len(Mix(rules).rows) and (types["end_from"] == -NO_LIMIT).all()
    ends_there = rules.break_between_pieces and not (rules.outer_breaks or rules.ride_along or len(split))
    limits["by_deadline"] = ends_there and alike and not clocks
    trail_s = problem.homes.trail_s
    limits["longest_trail"] = trail_s[trail_s < NEVER].max(initial=0)


def _lanes(problem: Problem, limits: Record, has_needs: bool, implied: list[tuple[int, int, int, int, int]]) -> Array:
    """Any prices give a floor, so long as a closing break cannot supply break time for less."""
    rules, wage = problem.rules, problem.rules.cost_per_hour / 3600
    worth = min(wage, wage * (not rules.unpaid_breaks) + rules.cost_per_break_hour / 3600)
    limits_work = limits["max_work"] < problem.longest_duty_s
    if limits_work and not rules.outer_breaks:
        worth += rules.cost_per_duty / max(limits["max_work"], 1)
    lanes = np.zeros(3, LANE)
    lanes["per_break"] = lanes["per_need"] = worth * np.array([0.0, 0.5, 1.0])
    limits_driving, fixed = rules.max_drive_s < problem.longest_duty_s, rules.cost_per_duty + 900 * wage
    period_s, total_s = implied[0][:2] if implied else (1, 0)
    if implied and (len(implied) + 1) * period_s >= min(rules.max_drive_s, problem.longest_duty_s):
        # Each further period of driving takes its breaks.
        lanes[1 + (has_needs or limits_work) :] = worth, 0.0, worth * total_s / period_s, worth * total_s, 0
        lanes[1]["per_break"], lanes[1]["per_need"] = worth, worth * (has_needs or limits_work)
        fixed -= worth * total_s
    second = np.zeros(1, LANE)
    if limits_driving and fixed > 0:
        second["per_drive"], second["offset"] = fixed / max(rules.max_drive_s, 1), fixed
        lanes[2]["per_drive"] += second["per_drive"][0]
        lanes[2]["offset"] += fixed
    if limits_work:
        second["per_break"] = second["per_need"] = min(
            lanes[2]["per_need"], max(fixed, 0.0) / max(limits["max_work"], 1)
        )
    splits = any(kind.split for kind in rules.duty_types)
    lanes[2]["second"] = splits and (second["per_drive"][0] > 0 or second["per_need"][0] > 0)
    return np.append(lanes, second[: lanes[2]["second"]])


def _bounds(window: Window) -> tuple[int, int, int, int]:
    return window.start_from_s, window.start_by_s, window.end_from_s, window.end_by_s
