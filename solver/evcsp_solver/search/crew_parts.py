"""Some duties as a part: alone, or with the buses that they drive."""

import numpy as np

from evcsp_solver.bus.connections import line_moves, through_moves
from evcsp_solver.bus.pricer import Links, TaskPricer
from evcsp_solver.crew.legs import legs_of_moves, legs_of_pieces, with_rides
from evcsp_solver.crew.network import build_crew_network
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.columns import Columns
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.moves import cut_into_pieces, describe, trip_moves, trip_of, unpack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, DriverDay, Schedule, leave_out_cost
from evcsp_solver.search.parts import NOTHING, Part, apart, cost_at_start, leaving_out
from evcsp_solver.search.slots import Slots

FEW_TRIPS = 30
"""Up to this many, a part is offered every connection."""


def duties_part(schedule: Schedule, chosen: Array) -> Part:
    """The chosen duties, over tasks that stay as they are."""
    problem, (drivers, others) = schedule.problem, apart(schedule.drivers, chosen)
    pieces = cut_into_pieces(problem, np.concatenate([driver.moves for driver in drivers]))
    handovers = _handover_prices(schedule, chosen)
    cost, seconds, rows = sum(driver.cost for driver in drivers) + handovers.sum(), pieces.end - pieces.start, Rows()
    cover = rows.cover(len(seconds), 2 * problem.dear, cost * seconds / max(seconds.sum(), 1))
    legs = with_rides(legs_of_pieces(problem, pieces, schedule), schedule)
    network, number = build_crew_network(problem, legs, _reach(len(cover), 6)), np.arange(len(cover))
    pricer = DutyPricer(problem, network, rows, [(number, cover, 1.0)], pieces.moves_of, others, ridden=legs.ridden)
    master = Master(rows, [pricer])
    driven = np.split(number, pieces.ends([driver.moves for driver in drivers])[:-1])
    master.add(pricer.known(drivers, driven, handovers), x=1.0)
    return Part(master, (), drivers, cost)


def linked_part(schedule: Schedule, chosen: Array, unserved: Array = NOTHING) -> Part:
    """The chosen duties, and the buses that they drive. Whatever another duty drives stays a move of some bus."""
    problem, (drivers, other_drivers) = schedule.problem, apart(schedule.drivers, chosen)
    driven = np.concatenate([NOTHING, *(driver.moves for driver in drivers)])
    covered, (waiting, owner) = describe(problem, driven), trip_moves(problem, unserved)
    stages = np.append(waiting, driven[covered.trip])
    buses, other_buses = apart(schedule.buses, schedule.bus_of[trip_of(problem, driven)])
    slots = Slots(problem, buses)
    open_in, open_out = (
        np.isin(keys, driven)
        | (describe(problem, keys).empty & np.isin(slots.trips, covered.before[covered.trip & ~mid]))
        for keys, mid in ((slots.into, covered.opens), (slots.out_of, covered.closes))
    )
    leaving, reaching = np.append(slots.trips[open_out], unserved), np.append(slots.trips[open_in], unserved)
    # All connections of an attended bus are through moves, and a few for each trip do as well as many.
    parks, connections = np.flatnonzero(problem.parks), 3 if problem.rules.attended else 6
    offered = [
        line_moves(problem, leaving, reaching, parks, parks, _reach(len(stages), 3)),
        through_moves(problem, leaving, reaching, _reach(len(stages), connections) or problem.size),
        slots.out_of[open_out],
        slots.into[open_in],
    ]
    offered_keys = np.unique(np.concatenate(offered))
    wage = sum(driver.cost for driver in drivers) / max(int((covered.end - covered.start).sum()), 1)
    rows = Rows()
    moves, cover, glued = slots.network(rows, offered_keys, open_out, open_in, unserved, 0.0, 0.0)
    crew = LinkedCrew(problem, rows, offered_keys, stages, wage, schedule, other_drivers, len(unserved) > 0)
    links = crew.links_of(moves.key, _depots_kept(problem, buses, driven))
    pricer = TaskPricer(problem, rows, moves, cover, links, buses, other_buses, glued=glued)
    master = Master(rows, [pricer, crew.pricer])
    master.add(pricer.known(), x=1.0)
    open_slots = np.append(slots.into[open_in], slots.out_of[open_out])
    master.add(crew.known(drivers, open_slots, _handover_prices(schedule, chosen)), x=1.0)
    master.add(leaving_out(problem, cover[unserved], (owner, crew.cover[: len(waiting)])), x=1.0)
    return Part(master, buses, drivers, cost_at_start(master))


def _handover_prices(schedule: Schedule, chosen: Array) -> Array:
    changes, late, _ = schedule.handovers
    return (schedule.problem.rules.weights.per_change * changes + late)[np.unique(chosen)]


def _depots_kept(problem: Problem, buses: tuple[BusDay, ...], driven: Array) -> Array:
    """A driver outside the part who is tied to a depot holds each trip whose moves are theirs to that depot."""
    depot = np.full(problem.size + 1, -1)
    for bus in buses if problem.rules.tied_to_depot else ():
        before, _, after = unpack(problem, np.setdiff1d(bus.moves(problem), driven))
        depot[before] = depot[after] = problem.fleets["depot"][bus.fleet]
    return depot[:-1]


class LinkedCrew:
    """The drivers' side of a linked problem: a row for each stage of a trip, and one that ties each move to the buses.

    If drivers are tied to depots, each depot has its own rows for the moves, and further ones for the stages.
    """

    def __init__(
        self,
        problem: Problem,
        rows: Rows,
        offered: Array,
        stages: Array,
        wage: float,
        schedule: Schedule | None = None,
        others: tuple[DriverDay, ...] = (),
        opening_breaks: bool = False,
    ) -> None:
        """At first, a bus pays `wage` for each second of a move. Without a schedule, the problem is relaxed."""
        self.problem, self._offered, relaxed = problem, offered, schedule is None
        moves = describe(problem, np.append(offered, stages))
        seconds, count, penalty = moves.end - moves.start, len(offered), 3 * leave_out_cost(problem)
        # The row of an empty move follows from the others. It has no dual, and only serves to close the move.
        limit = np.where(moves.empty[:count], 0.0, penalty)
        named = {"out_of": moves.before[:count], "into": moves.after[:count]}
        sets = range(len(problem.depots) if problem.rules.tied_to_depot else 1)
        self._links = np.array(
            [rows.add(count, low=-limit, high=limit, dual=-wage * seconds[:count], **named) for _ in sets]
        )
        self.cover = rows.cover(len(stages), penalty, wage * seconds[count:])
        self._trip = moves.before[count:][: len(stages) * (len(sets) > 1)]
        rivals = problem.size + self._trip
        self._trip_rows = np.array([rows.add(len(rivals), low=-penalty, high=penalty, out_of=rivals) for _ in sets])

        legs, kept = legs_of_moves(problem, moves, schedule)
        legs = with_rides(legs, schedule) if schedule else legs
        network = build_crew_network(
            problem, legs, None if relaxed else _reach(len(stages), 6), relaxed, opening_breaks
        )
        self.keys, self._empty = moves.key[kept], moves.empty[kept]
        own = problem.depots.searchsorted(problem.homes.depot) * (len(sets) > 1)
        linked = np.flatnonzero((kept < count) & ~(moves.empty & problem.free_relief[moves.origin])[kept])
        driving = np.flatnonzero(kept >= count)
        entries = [
            (linked, self._links[own][:, kept[linked]], -1.0),
            (driving, self.cover, 1.0),
            (driving[: len(rivals)], self._trip_rows[own], -1.0),
        ]
        self.pricer = DutyPricer(problem, network, rows, entries, self._moves_of, others, relaxed, legs.ridden)

    def links_of(self, keys: Array, depot: Array | None = None) -> Links:
        """For the buses' moves, which are in order and include those offered."""
        by_move = np.full((len(self._links), len(keys)), -1)
        by_move[:, keys.searchsorted(self._offered)] = self._links
        return Links(by_move, self._trip, self._trip_rows, np.full(self.problem.size, -1) if depot is None else depot)

    def known(self, drivers: tuple[DriverDay, ...], slots: Array, handovers: Array) -> Columns:
        """`slots` are the buses' moves into and out of the trips, for the empty ones among them."""
        problem, order = self.problem, np.argsort(self.keys)
        empty = describe(problem, slots[np.isin(slots, self.keys[self._empty])])
        trips = np.maximum(empty.before, empty.after)
        stages, owner = trip_moves(problem, trips)
        beside = stages[
            np.where(empty.before >= 0, *(owner.searchsorted(np.arange(len(trips)) + n) - n for n in (1, 0)))
        ]
        keys = (np.append(driver.moves, empty.key[np.isin(beside, driver.moves)]) for driver in drivers)
        return self.pricer.known(
            drivers, [order[self.keys.searchsorted(each, sorter=order)] for each in keys], handovers
        )

    def _moves_of(self, leg: int) -> Array:
        return self.keys[leg : leg + (not self._empty[leg])]


def _reach(trips: int, usual: int) -> int | None:
    return None if trips <= FEW_TRIPS else usual
