"""The least that a driver's time with a bus can cost."""

import numpy as np

from evcsp_solver.crew.translate import implied_needs
from evcsp_solver.moves import describe
from evcsp_solver.problem import Problem
from evcsp_solver.schedule import Schedule


def least_wage(problem: Problem) -> float:
    """No duty costs less than this for each second that its driver is with a bus."""
    rules, bases = problem.rules, problem.bases
    if not len(bases):
        return 0.0
    step = 60 * (1 + problem.longest_duty_s // 86_400)
    # Each length stands for those up to a step longer: it pays for the shortest, and drives the longest.
    length = np.arange(0, problem.longest_duty_s + 1, step)
    walk_s = int(problem.places["walk_s"][problem.relief].min())
    # More breaks may each be shorter, so every number of them is tried.
    breaks = np.arange(problem.longest_duty_s // max(rules.max_stretch_s, step) + 2)[:, None]
    off = np.maximum(breaks * (rules.break_s + walk_s), length - (breaks + 1) * max(rules.max_stretch_s, step)).min(
        axis=0
    )
    for need in rules.break_needs:
        if (need.total_s or need.longest_s) and not need.by_work:
            longest_s = min(need.longest_s, need.or_count * rules.break_s)
            needed_s = max(need.total_s, longest_s, rules.break_s) + walk_s
            off = np.maximum(off, (length > need.over_s) * needed_s)
    signing_s = int(problem.sign_on_s[bases].min() + problem.sign_off_s[bases].min())
    driving = length + step - off - signing_s
    in_two = np.array([(driving[: total + 1] + driving[total::-1]).max() for total in range(len(length))])
    least = np.inf
    for kind in rules.duty_types:
        fits = length <= min(kind.max_length_s, kind.max_spread_s)
        in_pieces_s = min(kind.max_pieces, rules.max_pieces) * rules.max_piece_s
        at_work_s = min(kind.max_work_s, rules.max_work_s) - signing_s
        with_bus = np.minimum(in_two if kind.split else driving, min(in_pieces_s, at_work_s)).clip(1)
        # Unpaid, all but the time with a bus could be a break.
        paid = np.minimum(length, with_bus + signing_s) if rules.unpaid_breaks else length
        premiums = rules.overtime_premium * (paid - rules.overtime_s).clip(0)
        premiums += rules.spread_premium * (length - rules.spread_premium_s).clip(0)
        hours = (np.maximum(paid, kind.guarantee_s) + premiums) / 3600
        least = min(
            least, ((rules.cost_per_duty + kind.extra_cost + rules.cost_per_hour * hours) / with_bus)[fits].min()
        )
    return max(float(least), rules.cost_per_hour / 3600) if rules.duty_types else 0.0


def driving_surcharge(problem: Problem) -> float:
    """No duty costs less than its hourly wage for the time with a bus, and this on top for each second of driving.

    Where driving is what limits a duty, that is more than the least wage, which must hold for standing too.
    """
    rules, bases, wage = problem.rules, problem.bases, problem.rules.cost_per_hour / 3600
    if not len(bases) or rules.max_drive_s >= problem.longest_duty_s:
        return 0.0
    needs = [(need.over_s, need.total_s) for need in rules.break_needs] + [need[:2] for need in implied_needs(problem)]
    drive_s = np.array([rules.max_drive_s, *(over_s for over_s, _ in needs if over_s < rules.max_drive_s)]).clip(1)
    breaks_s = np.max([0 * drive_s, *((drive_s > over_s) * total_s for over_s, total_s in needs)], axis=0)
    signing_s = problem.sign_on_s[bases].min() + problem.sign_off_s[bases].min()
    costs = (
        rules.cost_per_duty
        + kind.extra_cost
        + wage * (signing_s + (signing_s if kind.split else breaks_s * (not rules.unpaid_breaks)))
        for kind in rules.duty_types
    )
    return min((float((cost / drive_s).min()) for cost in costs), default=0.0)


def driving_cost(schedule: Schedule, wage: float) -> float:
    """A floor under the duties for a schedule's tasks."""
    moves = describe(schedule.problem, np.concatenate([bus.moves(schedule.problem) for bus in schedule.buses]))
    problem, with_bus_s = schedule.problem, float((moves.end - moves.start).sum())
    driving_s = float(np.where(moves.trip, moves.end - moves.start, moves.run_s).sum())
    return max(
        wage * with_bus_s, problem.rules.cost_per_hour / 3600 * with_bus_s + driving_surcharge(problem) * driving_s
    )
