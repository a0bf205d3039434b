"""Which tasks or duties to solve again together: those that could take over each other's work."""

import numpy as np

from evcsp_solver.problem import Problem
from evcsp_solver.records import Array


def related(problem: Problem, owner: Array, seeds: Array, count: int, dice: np.random.Generator, busy: Array) -> Array:
    """Grows a set of owners from the `seeds` trips, by owners of trips that could follow one of theirs.

    Owners marked `busy` are passed over.
    """
    owners = len(busy)
    if count >= owners:
        return np.arange(owners)
    taken, trips = np.zeros(owners + 1, dtype=bool), seeds
    taken[owner[seeds]] = True
    usual_s = float(np.median(problem.end - problem.start)) + 1
    barred = np.append(busy, True)
    for _ in range(6 * count):
        if taken[:-1].sum() >= count:
            break
        trip = trips[int(dice.random() ** 1.5 * len(trips))]
        if dice.random() < 0.5:
            near = np.arange(*problem.start.searchsorted(problem.end[trip] + np.array([0, 3 * usual_s])))
            run_s, gap_s = (
                problem.run_s[problem.destination[trip], problem.origin[near]],
                problem.start[near] - problem.end[trip],
            )
        else:
            near = np.arange(*problem.start.searchsorted(problem.start[trip] - np.array([4 * usual_s, 0])))
            run_s, gap_s = (
                problem.run_s[problem.destination[near], problem.origin[trip]],
                problem.start[trip] - problem.end[near],
            )
        able = (run_s <= gap_s) & ~taken[owner[near]] & ~barred[owner[near]]
        if able.any():
            score = (gap_s + 4 * run_s + 0.2 * usual_s) * dice.exponential(size=len(near)) ** 0.7
            chosen = owner[near[able][np.argmin(score[able])]]
            taken[chosen], trips = True, np.append(trips, np.flatnonzero(owner == chosen))
    spare = dice.permutation(np.flatnonzero(~taken[:-1] & ~busy))
    return np.append(np.flatnonzero(taken[:-1]), spare[: max(count - int(taken[:-1].sum()), 0)])
