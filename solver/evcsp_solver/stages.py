"""Stages: the parts of a trip between the relief points on its way. Most trips have just one."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.instance import Trips
from evcsp_solver.records import Array


class Stages(NamedTuple):
    first: Array
    """Trip t has the stages from `first[t]` up to `first[t + 1]`."""
    origin: Array
    destination: Array
    start: Array
    end: Array


def stages_of(trips: Trips, source: Array) -> Stages:
    """For the trips at the positions `source`, in that order."""
    number, position = np.arange(len(source)), np.full(len(trips), -1)
    position[source] = number
    given = np.zeros((0, 3), np.int64) if trips.reliefs is None else trips.reliefs.reshape(-1, 3)
    given = given[position[given[:, 0]] >= 0]
    trip = np.append(number, position[given[:, 0]])
    origin, start = np.append(trips.origin[source], given[:, 1]), np.append(trips.start_s[source], given[:, 2])
    order = np.lexsort((start, trip))
    origin, start = origin[order].astype(np.int64), start[order].astype(np.int64)
    first = trip[order].searchsorted(np.arange(len(source) + 1))
    destination, end = np.roll(origin, -1), np.roll(start, -1)
    destination[first[1:] - 1], end[first[1:] - 1] = trips.destination[source], trips.end_s[source]
    return Stages(first, origin, destination, start, end)
