"""Some duties as a part: alone, or with the buses that they drive."""

import numpy as np

from evcsp_solver.bus.connections import line_moves, through_moves
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.crew.network import build_crew_network, legs_of_moves, legs_of_pieces
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.columns import Columns
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.moves import NONE, cut_into_pieces, describe, pack, unpack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import DriverDay, Schedule, leave_out_cost
from evcsp_solver.search.parts import NOTHING, Part, apart, cost_at_start, leaving_out
from evcsp_solver.search.slots import Slots

FEW_TRIPS = 30
"""Up to this many, a part is offered every connection."""


def duties_part(schedule: Schedule, chosen: Array) -> Part:
    """The chosen duties, over tasks that stay as they are."""
    problem, (drivers, others) = schedule.problem, apart(schedule.drivers, chosen)
    pieces = cut_into_pieces(problem, np.concatenate([driver.moves for driver in drivers]))
    cost, seconds, rows = sum(driver.cost for driver in drivers), pieces.end - pieces.start, Rows()
    cover = rows.cover(len(seconds), 2 * problem.dear, cost * seconds / max(seconds.sum(), 1))
    network = build_crew_network(problem, legs_of_pieces(pieces), _reach(len(cover), 6))
    pricer = DutyPricer(problem, network, rows, [(np.arange(len(cover)), cover, 1.0)], pieces.moves_of, others)
    master = Master(rows, [pricer])
    ends = pieces.first.searchsorted(np.cumsum([len(driver.moves) for driver in drivers]))
    master.add(pricer.known(drivers, np.split(np.arange(len(cover)), ends[:-1])), x=1.0)
    return Part(master, (), drivers, cost)


def linked_part(schedule: Schedule, chosen: Array, unserved: Array = NOTHING) -> Part:
    """The chosen duties, and the buses that they drive. Whatever another duty drives stays a move of some bus."""
    problem, (drivers, other_drivers) = schedule.problem, apart(schedule.drivers, chosen)
    driven = np.concatenate([NOTHING, *(driver.moves for driver in drivers)])
    freed = np.concatenate([unserved, *(driver.trips for driver in drivers)])
    before, _, after = unpack(problem, driven)
    buses, other_buses = apart(schedule.buses, schedule.bus_of[np.maximum(before, after)])
    slots = Slots(problem, buses)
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
    master.add(leaving_out(problem, cover[unserved], crew.cover[: len(unserved)]), x=1.0)
    return Part(master, buses, drivers, cost_at_start(master))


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


def _reach(trips: int, usual: int) -> int | None:
    return None if trips <= FEW_TRIPS else usual
