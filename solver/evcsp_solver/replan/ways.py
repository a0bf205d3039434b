"""How buses and drivers get from one place to another, also where no single deadhead leads there."""

import heapq
from functools import cache

import numpy as np

from evcsp_solver.check.travel import travel_time_s
from evcsp_solver.instance import NO_RUN, Instance

FETCH_S = 3600
"""What it is taken to need to fetch a driver from where no way is known."""


class Ways:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.path, self.run_s, self.km = cache(self._path), cache(self._run_s), cache(self._km)
        self.travel, self._tree = cache(self._travel), cache(self._quickest_from)

    def _path(self, origin: int, destination: int) -> tuple[tuple[int, int, float], ...] | None:
        """Each deadhead on the way as (where to, seconds, km), or None if there is no way."""
        seconds, km, places = self._instance.deadhead_s, self._instance.deadhead_km, [destination]
        if origin == destination:
            return ()
        if seconds[origin, destination] >= NO_RUN:
            came_from = self._tree(origin)
            if destination not in came_from:
                return None
            while came_from[places[0]] != origin:
                places.insert(0, came_from[places[0]])
        hops = zip([origin, *places], places, strict=False)
        return tuple((b, int(seconds[a, b]), float(km[a, b])) for a, b in hops)

    def _run_s(self, origin: int, destination: int) -> int:
        path = self.path(origin, destination)
        return NO_RUN if path is None else sum(seconds for _, seconds, _ in path)

    def _km(self, origin: int, destination: int) -> float:
        return sum(km for _, _, km in self.path(origin, destination) or ())

    def _travel(self, origin: int, destination: int) -> tuple[int, bool]:
        """A driver's time without a bus, and whether the rules allow that way."""
        if origin == destination:
            return 0, True
        if (seconds := travel_time_s(self._instance, origin, destination)) is not None:
            return seconds, self._instance.crew.travel
        return min(self.run_s(origin, destination), FETCH_S), False

    def _quickest_from(self, origin: int) -> dict[int, int]:
        came_from: dict[int, int] = {}
        best, queue = np.full(len(self._instance.locations), NO_RUN), [(0, origin, origin)]
        while queue:
            seconds, place, before = heapq.heappop(queue)
            if place not in came_from:
                came_from[place] = before
                reached = seconds + self._instance.deadhead_s[place]
                for to in np.flatnonzero(reached < best).tolist():
                    best[to] = reached[to]
                    heapq.heappush(queue, (int(reached[to]), to, place))
        return came_from
