"""The limits over all duties, as linear rows: each says that a sum over the duties, less a cap, is at most 0."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from evcsp_solver.records import Array
from evcsp_solver.rules import NO_LIMIT, CrewRules

LONG, LENGTH_H, SPREAD_H = -3, -2, -1
"""The last of a duty's features. The first say which type it has."""


class Measured(Protocol):
    @property
    def kind(self) -> int: ...
    @property
    def length_s(self) -> int: ...
    @property
    def spread_s(self) -> int: ...


class Mix:
    def __init__(self, rules: CrewRules) -> None:
        self.types, self._long_s = len(rules.duty_types), rules.long_duty_s
        kinds = list(enumerate(rules.duty_types))
        limits = [(kind, 1, each.max_share, 0) for kind, each in kinds if each.max_share < 1]
        limits += [(kind, -1, -each.min_share, 0) for kind, each in kinds if each.min_share > 0]
        limits += [(kind, 1, 0.0, each.max_count) for kind, each in kinds if each.max_count < NO_LIMIT]
        if rules.long_duty_s < NO_LIMIT and rules.max_long_share < 1:
            limits.append((LONG, 1, rules.max_long_share, 0))
        for feature, mean_s in ((LENGTH_H, rules.max_mean_length_s), (SPREAD_H, rules.max_mean_spread_s)):
            if mean_s < NO_LIMIT:
                limits.append((feature, 1, mean_s / 3600, 0))
        self.rows, self._caps = np.zeros((len(limits), self.types + 3)), np.array([cap for *_, cap in limits], float)
        self.shares = np.array([0.0 if feature in (LENGTH_H, SPREAD_H) else limit for feature, _, limit, _ in limits])
        for row, (feature, sign, limit, _) in zip(self.rows, limits, strict=True):
            row[: self.types] = -limit
            row[feature] += sign

    def features(self, kind: Array, length_s: Array, spread_s: Array, long: Array | None = None) -> Array:
        features = np.zeros((len(kind), self.types + 3))
        features[np.arange(len(kind)), kind] = 1
        features[:, LONG] = length_s > self._long_s if long is None else long
        features[:, LENGTH_H], features[:, SPREAD_H] = length_s / 3600, spread_s / 3600
        return features

    def features_of(self, duties: Sequence[Measured]) -> Array:
        table = np.array([(duty.kind, duty.length_s, duty.spread_s) for duty in duties], np.int64).reshape(-1, 3)
        return self.features(table[:, 0], table[:, 1], table[:, 2])

    def usage(self, duties: Sequence[Measured]) -> Array:
        return self.rows @ self.features_of(duties).sum(axis=0) - self._caps
