"""The delay that each trip is expected to pass on, which a robust plan pays a price for."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcsp_assets.delays.history import History, read_history
from evcsp_assets.delays.model import PRICING, draw_days, route_hours
from evcsp_assets.instance import Day
from evcsp_assets.instance.references import References
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan
from evcsp_solver.simulation.days import COST_PER_SQUARED_MIN, Days, delay_cost
from evcsp_solver.simulation.replay import Replay

BATCHES, BATCH_DAYS = 10, 100
MOST_SLACK_MIN = 60
OWN_DAYS = 10
"""With this many days of history, a trip's own delays weigh as much as those of its route and hour."""
LEAST_SLACK_S = 120
"""A priced plan mends its tightest connections, so the delay that a trip inherits is reckoned with at least this."""


def expected_delay_cost(day: Day, plan: Plan) -> float:
    """The plan's mean delay cost on the days that were priced."""
    replay = Replay(day.instance, plan)
    batches = _pricing_days(References(day.scenario, day.trips, None))
    return float(np.mean([delay_cost(replay.play(days).late_s).sum(axis=1).mean() for days in batches]))


def _pricing_days(references: References) -> Iterator[Days]:
    scenario, trips = references.scenario, references.trips
    history = scenario.robust.history and read_history(scenario.robust.history, references)
    model = scenario.delays.model_copy(update={"consumption_spread": 0.0})
    for first in range(0, BATCHES * BATCH_DAYS, BATCH_DAYS):
        if history:
            yield _resampled(history, trips, np.random.default_rng((PRICING, first)))
        else:
            yield draw_days(model, trips, range(first, first + BATCH_DAYS), purpose=PRICING)


def _resampled(history: History, trips: pd.DataFrame, random: np.random.Generator) -> Days:
    """Days like those of the history. A few days say little about one trip, so it borrows from its route and hour."""
    count, cells = len(history.names), route_hours(trips)
    past_s = np.concatenate(
        [history.days(range(day, day + 1)).extra_s for day in random.integers(count, size=BATCH_DAYS)]
    )
    sizes = np.bincount(cells)
    alike = np.argsort(cells, kind="stable")[
        (sizes.cumsum() - sizes)[cells] + random.integers(sizes[cells], size=past_s.shape)
    ]
    own = random.random(past_s.shape) < count / (count + OWN_DAYS)
    return Days(("",) * BATCH_DAYS, np.where(own, past_s, np.take_along_axis(past_s, alike, axis=1)))


def passed_on(instance: Instance, references: References) -> NDArray[np.float64]:
    """Trips by minutes of slack: the mean delay cost of the next departure."""
    count, columns = len(instance.trips), MOST_SLACK_MIN + 1
    feeders = _feeders(instance, pd.factorize(references.trips["route_id"])[0])
    # For each trip and whole minute: how many arrivals are that late, and the sums of their minutes and squares.
    sums = np.zeros((3, count * columns))
    for days in _pricing_days(references):
        late_s = np.array(days.extra_s.T, order="C")
        for trip, feeder, slack_s in feeders:
            late_s[trip] += np.maximum(late_s[feeder] - slack_s, 0)
        late_min = np.maximum(late_s, 0) / 60
        bins = columns * np.arange(count)[:, None] + np.minimum(late_min, MOST_SLACK_MIN).astype(np.int64)
        for power in range(3):
            sums[power] += np.bincount(bins.ravel(), late_min.ravel() ** power, count * columns)
    arrivals, minutes, squares = sums.reshape(3, count, columns)[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
    slack = np.arange(columns)
    cost = COST_PER_SQUARED_MIN * (squares - 2 * slack * minutes + slack**2 * arrivals) / (BATCHES * BATCH_DAYS)
    return np.minimum.accumulate(np.maximum(cost, 0), axis=1)  # Against rounding.


def _feeders(instance: Instance, routes: NDArray[np.intp]) -> list[tuple[int, int, int]]:
    """In order of departure: a trip, the one whose bus it is likely to get, and the slack between them.

    There is no plan yet, so that is the last trip to arrive where it starts, of its own route if any has.
    """
    trips, feeders = instance.trips, []
    arrivals, arrived = np.argsort(trips.end_s, kind="stable").tolist(), 0
    last: dict[tuple[int, ...], int] = {}
    for trip in np.argsort(trips.start_s, kind="stable").tolist():
        while arrived < len(arrivals) and trips.end_s[other := arrivals[arrived]] <= trips.start_s[trip]:
            last[(trips.destination[other],)] = last[trips.destination[other], routes[other]] = other
            arrived += 1
        feeder = last.get((trips.origin[trip], routes[trip]), last.get((trips.origin[trip],), trip))
        if feeder != trip:
            slack_s = max(trips.start_s[trip] - trips.end_s[feeder], instance.min_layover_s, LEAST_SLACK_S)
            feeders.append((trip, feeder, int(slack_s)))
    return feeders
