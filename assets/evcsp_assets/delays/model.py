"""Seeded days of delays, by route and hour. docs/delays.md describes the model."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcsp_assets.scenario.delays import HOUR_S, Delays
from evcsp_solver.instance import DAY_S
from evcsp_solver.simulation.days import Days

JUDGING, PRICING, LOOKING_AHEAD = range(3)
"""Each purpose has days of its own under every seed, so no plan is judged on days that it was made for."""

LONGEST_S = DAY_S


def draw_days(
    model: Delays, trips: pd.DataFrame, numbers: Iterable[int], seed: int = 0, purpose: int = JUDGING
) -> Days:
    """A day depends on its number, the seed and the timetable, but not on the plan or on the other days drawn."""
    numbers = list(numbers)
    mean_s, cells = _mean_extra_s(model, trips), route_hours(trips)
    gain_s = np.rint(model.gain_share * (trips["end_s"] - trips["start_s"]).to_numpy())
    extra_s = np.zeros((len(numbers), len(trips)), dtype=np.int64)
    consumption = np.ones(extra_s.shape)
    for row, number in enumerate(numbers):
        roads, batteries = (np.random.default_rng((seed, purpose, number, stream)) for stream in range(2))
        runs_over, size = roads.random(len(trips)) < model.trip_share, roads.standard_exponential(len(trips))
        traffic = _factors(roads, model.day_spread, 1) * _factors(roads, model.traffic_spread, cells.max() + 1)
        extra_s[row] = np.where(runs_over, np.minimum(np.rint(size * mean_s * traffic[cells]), LONGEST_S), -gain_s)
        # Half of the variance is the day's weather, which all trips share.
        spread = model.consumption_spread / np.sqrt(2)
        consumption[row] = _factors(batteries, spread, 1) * _factors(batteries, spread, len(trips))
    names = tuple(str(number + 1) for number in numbers)
    return Days(names, extra_s, consumption if model.consumption_spread else None)


def route_hours(trips: pd.DataFrame) -> NDArray[np.int64]:
    """One number for the trips of a route that leave in the same hour."""
    return trips.groupby([trips["route_id"], trips["start_s"] // HOUR_S], dropna=False).ngroup().to_numpy()


def _mean_extra_s(model: Delays, trips: pd.DataFrame) -> NDArray[np.float64]:
    starts_s, factors = zip(*model.hour_factors, strict=True)
    # Before the first time, the index -1 gives the factor of the evening before.
    by_hour = np.array(factors)[np.searchsorted(starts_s, trips["start_s"] % DAY_S, side="right") - 1]
    by_id, by_name = (trips[column].map(model.route_factors).astype(float) for column in ("route_id", "route_name"))
    return (
        model.extra_share * (trips["end_s"] - trips["start_s"]) * by_hour * by_id.fillna(by_name).fillna(1)
    ).to_numpy()


def _factors(random: np.random.Generator, spread: float, count: int) -> NDArray[np.float64]:
    """Log-normal, with a mean of 1 and a standard deviation of `spread`."""
    variance = np.log1p(spread**2)
    return np.exp(random.standard_normal(count) * np.sqrt(variance) - variance / 2)
