"""The plugs and power in use at each site, second by second round the clock.

The day is taken to repeat, so what runs past midnight meets the early morning.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.check.energy import charge_profile
from evcsp_solver.instance import DAY_S, Instance, Location
from evcsp_solver.plan import Task


class SiteLoad:
    def __init__(self) -> None:
        self.plugs = np.zeros(DAY_S, dtype=np.int32)
        self.day_kw = np.zeros(DAY_S)
        self.night_kw = np.zeros(DAY_S)

    @property
    def kw(self) -> NDArray[np.float64]:
        return self.day_kw + self.night_kw

    def rows(self, place: Location) -> Iterator[dict[str, Any]]:
        """The site's rows of `site_loads`: one for each spell in which nothing changes."""
        series = np.round([self.plugs, self.kw, self.night_kw], 6)
        starts = np.flatnonzero(np.r_[True, np.diff(series).any(axis=0)])
        for start, end in zip(starts, [*starts[1:], DAY_S], strict=True):
            load = dict(zip(("plugs_used", "kw", "night_kw"), series[:, start], strict=True))
            limits = {"plugs": place.plugs, "grid_kw": place.grid_kw}
            yield {"location_id": place.id, "start_s": start, "end_s": end, **load, **limits}


def add_spell(series: NDArray[Any], start_s: float, end_s: float, amount: float) -> None:
    start, end = round(start_s), round(end_s)
    while start < end:
        first = start % DAY_S
        length = min(end - start, DAY_S - first)
        series[first : first + length] += amount
        start += length


def daytime_loads(instance: Instance, tasks: Iterable[Task]) -> defaultdict[int, SiteLoad]:
    """The load of the tasks' own charges, by location."""
    loads: defaultdict[int, SiteLoad] = defaultdict(SiteLoad)
    for task in tasks:
        bus = instance.vehicle_types[task.vehicle_type]
        for event in task.events:
            if event.kind != "charge" or event.kwh_start is None or event.kwh_end is None:
                continue
            load, charger_kw = loads[event.origin], instance.locations[event.origin].charger_kw
            add_spell(load.plugs, event.start_s, event.end_s, 1)
            for step in charge_profile(bus, charger_kw, event.kwh_start, event.kwh_end, event.start_s):
                add_spell(load.day_kw, step.start_s, min(step.end_s, event.end_s), step.kw / bus.charge_efficiency)
    return loads
