"""The days of a simulation, each re-planned at intervals."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from evcsp_assets.delays.model import LOOKING_AHEAD, draw_days
from evcsp_assets.delays.rolled import RolledDay, Rolling
from evcsp_assets.delays.stored import StoredPlan
from evcsp_assets.replan.stored import stored_running
from evcsp_assets.scenario.values import to_seconds
from evcsp_assets.warehouse import Version
from evcsp_solver.replan.rolling import as_it_went, reassigned, rolling_day
from evcsp_solver.replan.terms import Limits, Running
from evcsp_solver.simulation.days import Days
from evcsp_solver.simulation.replay import Actual


def roll(
    version: Version, stored: StoredPlan, days: Days, rolling: Rolling, seed: int
) -> Iterator[tuple[Actual, RolledDay]]:
    day, planned = stored.day, stored_running(version, stored)
    prices, limits = day.scenario.replan.prices(), Limits(rolling.time_limit_s, seed)
    first_ends_s = _ends_s(planned)

    def draw(number: int) -> NDArray[np.int64]:
        numbers = range(number * rolling.scenarios, (number + 1) * rolling.scenarios)
        return draw_days(day.scenario.delays, day.trips, numbers, seed, LOOKING_AHEAD).extra_s

    for one in (days[number : number + 1] for number in range(len(days))):
        running, replans, changes = planned, 0, 0
        for after in rolling_day(day.instance, planned, one, draw, to_seconds(rolling.every_min), prices, limits):
            running, replans, changes = after, replans + 1, changes + reassigned(running, after)
        prolonged_s = tuple(end_s - first_ends_s.get(name, end_s) for name, end_s in _ends_s(running).items())
        rolled = RolledDay(running.plan, running.task_ids, running.duty_ids, replans, changes, prolonged_s)
        yield as_it_went(day.instance, planned, running, one), rolled


def _ends_s(running: Running) -> dict[str, int]:
    return {name: duty.events[-1].end_s for name, duty in zip(running.duty_ids, running.plan.duties, strict=True)}
