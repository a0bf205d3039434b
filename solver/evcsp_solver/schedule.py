"""A plan as the search holds it. It never changes, so threads can share it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from evcsp_solver.flow import Flow
from evcsp_solver.handovers import Handovers, depends_on_tasks, hand_over
from evcsp_solver.mix import Mix
from evcsp_solver.moves import NONE, STAY, pack, trip_moves, unpack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array

NO_RIDES = np.zeros((0, 3), np.int64)


class Stop(NamedTuple):
    """A charge on the way from or to the depot."""

    site: int
    seconds: int
    kwh: float


@dataclass(frozen=True, eq=False)
class BusDay:
    fleet: int
    trips: Array
    via: Array
    """Where the bus stands between each two trips."""
    attended: Array
    """Whether the driver stays for that stand."""
    charges: Array
    """Rows of (stand, start, end)."""
    kwh: Array
    cost: float
    driver_s: int
    """The time for which it needs a driver."""
    workable: bool
    """Whether each spell between two chances of relief fits a duty without a break."""
    late: float = 0.0
    """The price of the delay that it is expected to pass on."""
    way_out: Stop | None = None
    way_in: Stop | None = None

    def slots(self, problem: Problem) -> tuple[Array, Array]:
        """The move into each trip, and the move out of it."""
        depot, trips = problem.fleets["depot"][self.fleet], self.trips
        into, out_of = np.empty_like(trips), np.empty_like(trips)
        into[0], out_of[-1] = pack(problem, NONE, depot, trips[0]), pack(problem, trips[-1], depot, NONE)
        into[1:] = pack(problem, np.where(self.attended, trips[:-1], NONE), self.via, trips[1:])
        out_of[:-1] = pack(problem, trips[:-1], self.via, np.where(self.attended, trips[1:], NONE))
        return into, out_of

    def moves(self, problem: Problem) -> Array:
        """All that drivers must cover, in order."""
        depot, trips = problem.fleets["depot"][self.fleet], self.trips
        into, out_of = self.slots(problem)
        keys = np.column_stack([into, pack(problem, trips, NONE, trips), out_of])
        needed = np.ones(keys.shape, dtype=bool)
        needed[:, 0] = (np.append(depot, self.via) != problem.origin[trips]) & ~np.append(False, self.attended)
        needed[:, 2] = (np.append(self.via, depot) != problem.destination[trips]) | np.append(self.attended, False)
        if len(problem.stages.start) == problem.size:
            return keys[needed]
        stages, owner = trip_moves(problem, trips)
        needed[:, 1] = False
        order = np.argsort(np.append(np.flatnonzero(needed), 3 * owner + 1), kind="stable")
        return np.append(keys[needed], stages)[order]


@dataclass(frozen=True, eq=False)
class DriverDay:
    kind: int
    moves: Array
    gaps: Array
    trips: Array
    """Those whose first stage it drives."""
    length_s: int
    spread_s: int
    cost: float
    """Without its changes of bus, which depend on the tasks."""
    home: int = 0
    rides: Array = field(default_factory=lambda: NO_RIDES)
    """Rows of (first move, last move, what precedes the ride)."""
    opening_break_s: int = 0
    closing_break_s: int = 0
    """Breaks before the first drive and after the last, walks included."""


def driver_day(problem: Problem, parts: list[Array], gaps: Array | Sequence[int], **measures: Any) -> DriverDay:
    """A duty from runs of moves, and what precedes each run."""
    moves = np.concatenate(parts)
    before_move = np.full(len(moves), STAY)
    before_move[np.cumsum([0, *map(len, parts[:-1])])] = gaps
    before, via, after = unpack(problem, moves)
    return DriverDay(moves=moves, gaps=before_move, trips=before[(before == after) & (via <= 0)], **measures)


@dataclass(frozen=True, eq=False)
class Schedule:
    """Legal but for two things that cost dearly: trips left out, and buses that the depots lack."""

    problem: Problem
    buses: tuple[BusDay, ...]
    drivers: tuple[DriverDay, ...] = ()
    wage: float = 0.0
    """Before there are duties, the price that stands in for a second of a driver's time."""
    guide: Flow | None = None

    @cached_property
    def fleet_sizes(self) -> Array:
        return np.bincount([bus.fleet for bus in self.buses], minlength=len(self.problem.fleets))

    @cached_property
    def beyond(self) -> Array:
        """Each fleet's buses beyond those available."""
        return np.maximum(self.fleet_sizes - self.problem.fleets["available"], 0)

    @cached_property
    def lacking(self) -> Array:
        return self.beyond * ~self.problem.fleets["rentable"]

    @cached_property
    def bus_of(self) -> Array:
        return self._owners(self.buses)

    @cached_property
    def driver_of(self) -> Array:
        return self._owners(self.drivers)

    @cached_property
    def unserved(self) -> Array:
        return np.flatnonzero(self.bus_of < 0)

    @cached_property
    def bus_cost(self) -> float:
        return sum(bus.cost for bus in self.buses) + float(self.beyond @ self.problem.fleets["rent"])

    @cached_property
    def cost(self) -> float:
        per_change = self.problem.rules.weights.per_change
        changes = per_change * float(self.handovers.changes.sum()) if per_change else 0.0
        return self.bus_cost + sum(driver.cost for driver in self.drivers) + changes

    @cached_property
    def handovers(self) -> Handovers:
        if not self.drivers or not depends_on_tasks(self.problem):
            return Handovers(np.zeros(len(self.drivers)), np.zeros(len(self.drivers)), True)
        return hand_over(self.problem, [bus.moves(self.problem) for bus in self.buses], self.drivers)

    @cached_property
    def objective(self) -> float:
        driving = self.wage * sum(bus.driver_s for bus in self.buses)
        late = sum(bus.late for bus in self.buses) + self.handovers.late.sum() if self.problem.day.late.size else 0.0
        return self.cost + driving + late + leave_out_cost(self.problem) * len(self.unserved)

    def keeps_shared_limits(self) -> bool:
        """Plugs, the mix of duties, and what duties assume of the tasks: what one part cannot vouch for alone."""
        mix = Mix(self.problem.rules)
        if (mix.usage(self.drivers) > 1e-7).any() or not self.handovers.legal:
            return False
        site, start, end = plugged_spells(self.problem, self.buses)
        site, moment, step = np.tile(site, 2), np.append(start, end), np.repeat([1, -1], len(site))
        order = np.lexsort((step, moment, site))
        return bool((np.cumsum(step[order]) <= self.problem.places["plugs"][site[order]]).all())

    def _owners(self, days: tuple[BusDay, ...] | tuple[DriverDay, ...]) -> Array:
        owner = np.full(self.problem.size, -1)
        if days:
            trips = [day.trips for day in days]
            owner[np.concatenate(trips)] = np.repeat(np.arange(len(days)), [len(part) for part in trips])
        return owner


def leave_out_cost(problem: Problem) -> float:
    return 8 * problem.dear


def plugged_spells(problem: Problem, buses: tuple[BusDay, ...] | list[BusDay]) -> tuple[Array, Array, Array]:
    """The site, start and end of each charge at a site with few plugs."""
    limited = problem.places["plugs"] >= 0
    charging = [bus for bus in buses if len(bus.charges)] if limited.any() else []
    site = np.concatenate([np.zeros(0, np.int64), *(bus.via[bus.charges[:, 0]] for bus in charging)])
    charges = np.concatenate([np.zeros((0, 3), np.int64), *(bus.charges for bus in charging)])[limited[site]]
    return site[limited[site]], charges[:, 1], charges[:, 2]
