"""The least that a driver's time with a bus can cost."""

import numpy as np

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
        if need.total_s or need.longest_s:
            off = np.maximum(off, (length > need.over_s) * (max(need.total_s, need.longest_s, rules.break_s) + walk_s))
    driving = length + step - off - problem.sign_on_s[bases].min() - problem.sign_off_s[bases].min()
    in_two = np.array([(driving[: total + 1] + driving[total::-1]).max() for total in range(len(length))])
    least = np.inf
    for kind in rules.duty_types:
        fits = length <= kind.max_length_s
        cost = rules.cost_per_duty + kind.extra_cost + rules.cost_per_hour * length / 3600
        least = min(least, (cost / np.maximum(in_two if kind.split else driving, 1))[fits].min())
    return max(float(least), rules.cost_per_hour / 3600) if rules.duty_types else 0.0


def driving_cost(schedule: Schedule, wage: float) -> float:
    """A floor under the duties for a schedule's tasks."""
    moves = describe(schedule.problem, np.concatenate([bus.moves(schedule.problem) for bus in schedule.buses]))
    return wage * float((moves.end - moves.start).sum())
