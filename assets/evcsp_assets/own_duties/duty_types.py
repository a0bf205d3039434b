"""Gives each duty a type, such that the shares and caps over all duties hold if they can."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from evcsp_solver.check import best_duty
from evcsp_solver.check.costs import duty_cost
from evcsp_solver.check.duties import type_breaches
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, DutyEvent


def typed_duties(instance: Instance, days: Sequence[Sequence[DutyEvent]], given: Sequence[int | None]) -> list[Duty]:
    """The cheapest choice among the types that each fits. As a transport problem, it has a whole optimum."""
    options = [(row, duty) for row, events in enumerate(days) for duty in _options(instance, events, given[row])]
    kinds, count, size = instance.crew.duty_types, len(days), len(options)
    most = [min(kind.max_count, math.floor(kind.max_share * count + 1e-9)) for kind in kinds]
    least = [math.ceil(kind.min_share * count - 1e-9) for kind in kinds]
    # The tiny term settles a tie for the type that the rules list first.
    costs = [duty.cost + 1e-5 * duty.duty_type for _, duty in options]
    limits, columns = 2 * len(kinds), np.arange(size)
    of_type = np.array([duty.duty_type for _, duty in options])
    rows = np.concatenate([of_type, len(kinds) + of_type, np.arange(limits)])
    entries = np.concatenate([np.ones(size), -np.ones(size), -np.ones(limits)])
    chosen = linprog(
        [*costs, *[sum(costs) + 1] * limits],
        A_ub=coo_array((entries, (rows, np.concatenate([columns, columns, size + np.arange(limits)])))),
        b_ub=[*most, *(-each for each in least)],
        A_eq=coo_array((np.ones(size), ([row for row, _ in options], columns)), shape=(count, size + limits)),
        b_eq=np.ones(count),
        method="highs-ds",
    ).x[:size]
    return [duty for (_, duty), share in zip(options, chosen, strict=True) if share > 0.5]


def _options(instance: Instance, events: Sequence[DutyEvent], given: int | None) -> list[Duty]:
    duties = [Duty(kind, tuple(events), 0.0) for kind in range(len(instance.crew.duty_types))]
    fitting = (
        [duty for duty in duties if not any(type_breaches(instance, "", duty))] if given is None else [duties[given]]
    )
    return [replace(duty, cost=duty_cost(instance, duty)) for duty in fitting] or [best_duty(instance, events)]
