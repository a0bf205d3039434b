"""A trip's load from its past passenger counts, after van Houwelingen: fit, choose by AIC, take a quantile."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special, stats

Floats = NDArray[np.float64]


def fit_loads(trip_ids: pd.Series, counts: pd.Series, quantile: float) -> pd.DataFrame:
    """For each trip: `passengers`, the best distribution as `source`, its `aic`, and the number of `counts`.

    All trips are fitted at once, by maximum likelihood, since a city has thousands.
    """
    trip, ids = pd.factorize(trip_ids)
    seen = counts.to_numpy(dtype=float)
    number = np.bincount(trip)
    mean = np.bincount(trip, seen) / number
    largest = pd.Series(seen).groupby(trip).max().to_numpy()
    size = _negative_binomial_size(trip, seen, number, mean)
    # Name, distribution, its arguments for each trip, and how many of them are fitted.
    candidates = [
        ("uniform", stats.randint, (np.zeros_like(largest), largest + 1), 1),
        ("poisson", stats.poisson, (mean,), 1),
        ("geometric", stats.nbinom, (np.ones_like(mean), 1 / (1 + mean)), 1),
        ("negative_binomial", stats.nbinom, (size, size / (size + mean)), 2),
    ]
    aic = np.array(
        [
            2 * fitted - 2 * np.bincount(trip, family.logpmf(seen, *(argument[trip] for argument in arguments)))
            for _, family, arguments, fitted in candidates
        ]
    )
    best = np.nanargmin(aic, axis=0)
    passengers = np.zeros(len(ids))
    for index, (_, family, arguments, _) in enumerate(candidates):
        chosen = best == index
        passengers[chosen] = family.ppf(quantile, *(argument[chosen] for argument in arguments))
    source = [candidates[index][0] for index in best]
    columns = {"passengers": passengers, "source": source, "counts": number, "aic": np.nanmin(aic, axis=0)}
    return pd.DataFrame({"trip_id": ids, **columns})


def _negative_binomial_size(trip: NDArray[np.intp], seen: Floats, number: NDArray[np.intp], mean: Floats) -> Floats:
    """Bisects on the likelihood's slope. Counts no wider than a Poisson's end at the top, where Poisson wins on AIC."""
    low, high = np.full(len(mean), 1e-3), np.full(len(mean), 1e5)
    for _ in range(30):
        size = np.sqrt(low * high)
        slope = np.bincount(trip, special.digamma(seen + size[trip])) / number - special.digamma(size)
        rising = slope > np.log1p(mean / size)
        low, high = np.where(rising, size, low), np.where(rising, high, size)
    return np.sqrt(low * high)
