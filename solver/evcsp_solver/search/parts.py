"""Parts of a schedule as problems for the engine: some duties, some tasks, or some duties with the buses they drive."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from evcsp_solver.bus.connections import line_moves, through_moves
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.crew.network import build_crew_network, legs_of_moves, legs_of_pieces
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.columns import DUTY, LEAVE_OUT, TASK, Columns
from evcsp_solver.engine.dive import Dive
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.engine.sparse import sparse
from evcsp_solver.moves import NONE, Moves, cut_into_pieces, describe, pack, unpack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, DriverDay, Schedule, leave_out_cost

FEW_TRIPS = 30
"""Up to this many, a part is offered every connection."""
FEW_PAIRS = 10_000
"""The same, for buses alone, in pairs of a trip and a place."""
_NOTHING = np.zeros(0, np.int64)
_Day = TypeVar("_Day", BusDay, DriverDay)


@dataclass(frozen=True)
class Change:
    old_buses: tuple[BusDay, ...]
    old_drivers: tuple[DriverDay, ...]
    buses: tuple[BusDay, ...]
    drivers: tuple[DriverDay, ...]

    def applied_to(self, schedule: Schedule) -> Schedule | None:
        """None if the schedule has lost something that this change replaces, or has served one of its trips since."""
        gone = {*self.old_buses, *self.old_drivers}
        buses = tuple(bus for bus in schedule.buses if bus not in gone)
        drivers = tuple(driver for driver in schedule.drivers if driver not in gone)
        if len(buses) + len(drivers) + len(gone) != len(schedule.buses) + len(schedule.drivers):
            return None
        changed = replace(schedule, buses=buses + self.buses, drivers=drivers + self.drivers)
        once = sum(len(bus.trips) for bus in changed.buses) + len(changed.unserved) == schedule.problem.size
        return changed if once and changed.keeps_shared_limits() else None


@dataclass(frozen=True)
class Part:
    master: Master
    buses: tuple[BusDay, ...]
    drivers: tuple[DriverDay, ...]
    cost: float

    def solve(self, dice: np.random.Generator, seconds_left: Callable[[], float], margin: float = 0.0) -> Change | None:
        """Gives up on a change that would cost more than `margin` above the present."""
        whole = Dive(self.master, dice, seconds_left).run(self.cost + margin)
        if whole is None:
            return None
        buses, drivers = (tuple(day() for side, day in whole.fixed if side == wanted) for wanted in (TASK, DUTY))
        return None if None in buses else Change(self.buses, self.drivers, buses, drivers)


def duties_part(schedule: Schedule, chosen: Array) -> Part:
    """The chosen duties, over tasks that stay as they are."""
    problem, (drivers, others) = schedule.problem, _apart(schedule.drivers, chosen)
    pieces = cut_into_pieces(problem, np.concatenate([driver.moves for driver in drivers]))
    cost, seconds, rows = sum(driver.cost for driver in drivers), pieces.end - pieces.start, Rows()
    cover = rows.cover(len(seconds), 2 * problem.dear, cost * seconds / max(seconds.sum(), 1))
    network = build_crew_network(problem, legs_of_pieces(pieces), _reach(len(cover), 6))
    pricer = DutyPricer(problem, network, rows, [(np.arange(len(cover)), cover, 1.0)], pieces.moves_of, others)
    master = Master(rows, [pricer])
    ends = pieces.first.searchsorted(np.cumsum([len(driver.moves) for driver in drivers]))
    master.add(pricer.known(drivers, np.split(np.arange(len(cover)), ends[:-1])), x=1.0)
    return Part(master, (), drivers, cost)


def tasks_part(schedule: Schedule, chosen: Array, unserved: Array = _NOTHING, keep_fleet: bool = False) -> Part:
    """The chosen tasks, before there are duties. The connections inside a block stay as they are."""
    problem, (buses, others) = schedule.problem, _apart(schedule.buses, chosen)
    slots = _Slots(problem, buses)
    open_out, open_in = ~slots.in_block, ~np.roll(slots.in_block, 1)
    leaving, reaching = np.append(slots.trips[open_out], unserved), np.append(slots.trips[open_in], unserved)
    hubs = problem.hubs_for(schedule.wage)
    places = np.union1d(hubs, problem.origin[reaching])
    offered = line_moves(
        problem,
        leaving,
        reaching,
        places,
        hubs,
        None if len(leaving) * len(places) <= FEW_PAIRS else 10,
        schedule.guide,
    )
    rows, bus_worth = Rows(), float(problem.fleets["per_day"].min()) * keep_fleet
    moves, cover, glued = slots.network(rows, offered, open_out, open_in, unserved, schedule.wage, bus_worth)
    pricer = TaskPricer(problem, rows, moves, cover, None, buses, others, schedule.wage, glued=glued)
    if keep_fleet:
        # With the buses paid for by their count, the trips' duals are as fine as the costs that are left to save.
        count = rows.table[pricer.count_row]
        count["target"], count["high"], count["dual"], count["boost"] = len(buses), bus_worth, bus_worth, 12.0
    master = Master(rows, [pricer])
    master.add(pricer.known(), x=1.0)
    master.add(_leaving_out(problem, cover[unserved]), x=1.0)
    return Part(master, buses, (), _cost_at_start(master))


def linked_part(schedule: Schedule, chosen: Array, unserved: Array = _NOTHING) -> Part:
    """The chosen duties, and the buses that they drive. Whatever another duty drives stays a move of some bus."""
    problem, (drivers, other_drivers) = schedule.problem, _apart(schedule.drivers, chosen)
    driven = np.concatenate([_NOTHING, *(driver.moves for driver in drivers)])
    freed = np.concatenate([unserved, *(driver.trips for driver in drivers)])
    before, _, after = unpack(problem, driven)
    buses, other_buses = _apart(schedule.buses, schedule.bus_of[np.maximum(before, after)])
    slots = _Slots(problem, buses)
    open_in, open_out = (
        np.isin(keys, driven) | (describe(problem, keys).empty & np.isin(slots.trips, freed))
        for keys in (slots.into, slots.out_of)
    )
    leaving, reaching = np.append(slots.trips[open_out], unserved), np.append(slots.trips[open_in], unserved)
    reliefs = np.flatnonzero(problem.relief)
    offered = [
        line_moves(problem, leaving, reaching, reliefs, reliefs, _reach(len(freed), 3)),
        through_moves(problem, leaving, reaching, _reach(len(freed), 6) or problem.size),
        slots.out_of[open_out],
        slots.into[open_in],
    ]
    offered_keys = np.unique(np.concatenate(offered))
    covered = describe(problem, driven)
    wage = sum(driver.cost for driver in drivers) / max(int((covered.end - covered.start).sum()), 1)
    rows = Rows()
    moves, cover, glued = slots.network(rows, offered_keys, open_out, open_in, unserved, 0.0, 0.0)
    crew = LinkedCrew(problem, rows, offered_keys, freed, wage, other_drivers, opening_breaks=len(unserved) > 0)
    links = np.full(len(moves.key), -1)
    links[moves.key.searchsorted(offered_keys)] = crew.links
    pricer = TaskPricer(problem, rows, moves, cover, links, buses, other_buses, glued=glued)
    master = Master(rows, [pricer, crew.pricer])
    master.add(pricer.known(), x=1.0)
    master.add(crew.known(drivers, np.append(slots.into[open_in], slots.out_of[open_out])), x=1.0)
    master.add(_leaving_out(problem, cover[unserved], crew.cover[: len(unserved)]), x=1.0)
    return Part(master, buses, drivers, _cost_at_start(master))


class LinkedCrew:
    """The drivers' side of a linked problem: a row for each trip, and one that ties each move to the buses."""

    def __init__(
        self,
        problem: Problem,
        rows: Rows,
        offered: Array,
        trips: Array,
        wage: float,
        others: tuple[DriverDay, ...] = (),
        opening_breaks: bool = False,
        relaxed: bool = False,
    ) -> None:
        """At first, a bus pays `wage` for each second of a move."""
        self.problem = problem
        moves = describe(problem, np.append(offered, pack(problem, trips, NONE, trips)))
        seconds, count = moves.end - moves.start, len(offered)
        # The row of an empty move follows from the others. It has no dual, and only serves to close the move.
        limit = np.where(moves.empty[:count], 0.0, 3 * leave_out_cost(problem))
        named = {"out_of": moves.before[:count], "into": moves.after[:count]}
        self.links = rows.add(count, low=-limit, high=limit, dual=-wage * seconds[:count], **named)
        self.cover = rows.cover(len(trips), 3 * leave_out_cost(problem), wage * seconds[count:])
        legs, kept = legs_of_moves(problem, moves)
        row = np.where(moves.empty & problem.free_relief[moves.origin], -1, np.append(self.links, self.cover))[kept]
        network = build_crew_network(problem, legs, None if relaxed else _reach(len(trips), 6), relaxed, opening_breaks)
        self.keys, self._empty = moves.key[kept], moves.empty[kept]
        entries = [(np.arange(len(kept)), row, np.where(moves.trip[kept], 1.0, -1.0))]
        self.pricer = DutyPricer(problem, network, rows, entries, self._moves_of, others, relaxed)

    def known(self, drivers: tuple[DriverDay, ...], slots: Array) -> Columns:
        """`slots` are the buses' moves into and out of the trips, for the empty ones among them."""
        order = np.argsort(self.keys)
        empty = slots[np.isin(slots, self.keys[self._empty])]
        before, _, after = unpack(self.problem, empty)
        trip = np.maximum(before, after)
        keys = (np.append(driver.moves, empty[np.isin(trip, driver.trips)]) for driver in drivers)
        return self.pricer.known(drivers, [order[self.keys.searchsorted(each, sorter=order)] for each in keys])

    def _moves_of(self, leg: int) -> Array:
        return self.keys[leg : leg + (not self._empty[leg])]


class _Slots:
    """The trips of some tasks, end to end, with the move into and out of each."""

    def __init__(self, problem: Problem, buses: tuple[BusDay, ...]) -> None:
        self.problem, self.buses = problem, buses
        slots = [bus.slots(problem) for bus in buses]
        self.trips = np.concatenate([_NOTHING, *(bus.trips for bus in buses)])
        self.into, self.out_of = (np.concatenate([_NOTHING, *(each[side] for each in slots)]) for side in (0, 1))
        self.task = np.repeat(np.arange(len(buses)), [len(bus.trips) for bus in buses])
        self.first = np.diff(self.task, prepend=-1) > 0
        self.last = np.roll(self.first, -1)
        self.in_block = ~self.last & (problem.trips["then"][self.trips] == np.roll(self.trips, -1))

    def network(
        self,
        rows: Rows,
        offered: Array,
        open_out: Array,
        open_in: Array,
        unserved: Array,
        wage: float,
        bus_worth: float,
    ) -> tuple[Moves, Array, Array]:
        """The buses' moves, cover rows and glued trips. A run of trips that cannot change has one row."""
        problem, onward = self.problem, np.roll(self.trips, -1)
        _, via, after = unpack(problem, self.out_of)
        closed = ~open_out & ~np.roll(open_in, -1) & ~self.last
        glue = closed & (after < 0) & (~problem.places["priced"][via] | self.in_block)
        follows = np.roll(glue | (closed & (after >= 0)), 1)
        out_of = np.where(glue, pack(problem, self.trips, via, onward), self.out_of)
        moves = describe(problem, np.unique(np.concatenate([offered, out_of, self.into[~follows]])))
        seconds = (problem.end - problem.start)[self.trips] + 1.0
        task_cost = np.array([bus.cost + wage * bus.driver_s - bus_worth for bus in self.buses])
        share = task_cost[self.task] * seconds / np.bincount(self.task, seconds)[self.task]
        dual = np.append(np.bincount(np.cumsum(~follows) - 1, share), np.full(len(unserved), problem.dear))
        cover, glued = np.full(problem.size, -1), np.zeros(problem.size, dtype=bool)
        cover[np.append(self.trips[~follows], unserved)] = rows.cover(len(dual), 3 * leave_out_cost(problem), dual)
        glued[self.trips[glue]] = True
        return moves, cover, glued


def _reach(trips: int, usual: int) -> int | None:
    return None if trips <= FEW_TRIPS else usual


def _apart(days: tuple[_Day, ...], chosen: Array) -> tuple[tuple[_Day, ...], tuple[_Day, ...]]:
    wanted = set(chosen.tolist())
    return tuple(days[n] for n in sorted(wanted)), tuple(day for n, day in enumerate(days) if n not in wanted)


def _leaving_out(problem: Problem, *covers: Array) -> Columns:
    count = len(covers[0])
    entries = sparse(count, *((np.arange(count), rows, 1.0) for rows in covers))
    return Columns(LEAVE_OUT, np.full(count, leave_out_cost(problem)), entries, int)


def _cost_at_start(master: Master) -> float:
    """Of the columns at hand, with the rent for buses beyond those available."""
    rows = master.rows
    beyond = np.bincount(master.entries.row, master.entries.value, len(rows)) - rows["target"]
    return float(master.cost.sum() - rows["low"] @ np.maximum(beyond, 0))
