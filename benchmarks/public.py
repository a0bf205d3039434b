"""What the two public vehicle scheduling sets share: a file becomes an ordinary instance, and a plan its node lists."""

import gzip
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.instance import NO_RUN, Instance, Location, Trips
from evcsp_solver.plan import Plan

VEHICLE_COST = 10_000


class BadFile(ValueError):
    """The file is not of the set's format."""


class IllegalTasks(ValueError):
    """The tasks break the file's own definition."""


@dataclass(frozen=True)
class Problem:
    """A file's problem. Its nodes are its sites (depots, then any stations) and then its trips."""

    instance: Instance
    cost_of: Callable[[Sequence[Sequence[int]]], float]
    """The cost of node lists by the file's own numbers; raises `IllegalTasks`."""
    trip_cost: float = 0.0
    """What the instance charges for the trips themselves, and the file does not."""

    def node_lists(self, plan: Plan) -> list[list[int]]:
        places = self.instance.locations
        sites = len(places) - 2 * len(self.instance.trips)
        lists = []
        for task in plan.tasks:
            nodes = [task.depot]
            for event in task.events:
                if event.trip is not None:
                    nodes.append(sites + event.trip)
                elif event.kind == "deadhead" and places[event.destination].charger_kw:
                    nodes.append(event.destination)
            lists.append([*nodes, task.depot])
        return lists


def read_numbers(path: Path) -> NDArray[np.float64]:
    try:
        data = path.read_bytes()
        numbers = np.array((gzip.decompress(data) if data[:2] == b"\x1f\x8b" else data).split(), dtype=np.float64)
    except (OSError, EOFError, ValueError) as error:
        raise BadFile(f"{path} cannot be read as a stream of numbers: {error}") from error
    if not np.isfinite(numbers).all():
        raise BadFile(f"{path} holds a number that is not finite")
    return numbers


def read_counts(path: Path, numbers: NDArray[np.float64], how_many: int) -> list[int]:
    counts = numbers[:how_many]
    if len(counts) < how_many or (counts < 0).any() or (counts % 1).any() or not (counts[0] and counts[-1]):
        raise BadFile(f"{path} does not begin with its {how_many} counts, with at least one depot and one trip")
    return [int(count) for count in counts]


def lay_out(
    sites: Sequence[Location],
    start_s: NDArray[np.int64],
    end_s: NDArray[np.int64],
    trip_km: NDArray[np.float64],
    leg_s: NDArray[np.int64],
    leg_km: NDArray[np.float64],
) -> tuple[tuple[Location, ...], Trips, NDArray[np.int64], NDArray[np.float64]]:
    """Locations, trips and deadhead matrices from legs between nodes. Each trip gets its own two locations."""
    first, count = len(sites), len(start_s)
    ids = tuple(str(first + trip) for trip in range(count))
    locations = (*sites, *(Location(f"{node} {end}") for end in ("start", "end") for node in ids))
    origin = np.arange(first, first + count)
    legs = np.ix_(np.r_[:first, origin + count], np.r_[:first, origin])
    deadhead_s = np.full((len(locations),) * 2, NO_RUN)
    deadhead_km = np.zeros(deadhead_s.shape)
    deadhead_s[legs], deadhead_km[legs] = leg_s, np.where(leg_s < NO_RUN, leg_km, 0.0)
    np.fill_diagonal(deadhead_s, 0)
    np.fill_diagonal(deadhead_km, 0.0)
    return locations, Trips(ids, origin, origin + count, start_s, end_s, trip_km), deadhead_s, deadhead_km


def require_cover(tasks: Sequence[Sequence[int]], depots: int, trips: range) -> None:
    """Each task leaves a depot, returns to it and passes no other, and each trip is driven once."""
    for task in tasks:
        if not 0 <= task[0] == task[-1] < depots or not all(depots <= node < trips.stop for node in task[1:-1]):
            raise IllegalTasks(f"task {list(task)} does not run from a depot back to it, with none between")
    driven = Counter(node for task in tasks for node in task)
    for trip in trips:
        if driven[trip] != 1:
            raise IllegalTasks(f"trip {trip} is driven {driven[trip]} times")
