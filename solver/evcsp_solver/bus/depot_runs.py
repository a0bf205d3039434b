"""Tasks that stop to charge on their pull-out or pull-in, as `Instance.depot_hours_s` allows."""

import copy
from dataclasses import replace

import numpy as np

from evcsp_solver.bus.settle import settle
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, TRIP, Array
from evcsp_solver.schedule import BusDay, Stop


def settle_with_stops(problem: Problem, fleet: int, trips: Array, via: Array, windows: Array) -> BusDay | None:
    """As `settle`, with a stand more at each end of `via`: a charger or the depot. The first is stand -1.

    Two made-up trips at the depot, which take no time, make those stands like any other.
    """
    depot, day = problem.fleets["depot"][fleet], problem.day
    ends = np.zeros(2, TRIP)
    ends["origin"], ends["destination"], ends["relieved_by"] = depot, depot, NEVER
    ends["start"] = ends["end"] = problem.instance.depot_hours_s
    late = np.zeros((len(trips) + 2, day.late.shape[1]))
    late[1:-2] = day.late[trips[:-1]]
    longer = copy.copy(problem)
    longer.day = day._replace(trips=np.insert(ends, 1, day.trips[trips]), late=late)
    bus = settle(longer, fleet, np.arange(len(trips) + 2), via, np.add(windows, [1, 0, 0]))
    if bus is None:
        return None
    stand, seconds = bus.charges[:, 0] - 1, bus.charges[:, 2] - bus.charges[:, 1]
    way_out, way_in = (
        None if site == depot else Stop(int(site), int(seconds[here].sum()), float(bus.kwh[here].sum()))
        for site, here in ((via[0], stand < 0), (via[-1], stand == len(trips) - 1))
    )
    between = (stand >= 0) & (stand < len(trips) - 1)
    return replace(
        bus,
        trips=trips,
        via=bus.via[1:-1],
        attended=bus.attended[1:-1],
        charges=bus.charges[between] - [1, 0, 0],
        kwh=bus.kwh[between],
        way_out=way_out,
        way_in=way_in,
    )
