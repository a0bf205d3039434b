"""The relaxed problems that have duties, and a row for each piece or move."""

from dataclasses import replace

import numpy as np

from evcsp_solver.bus.connections import line_moves, through_moves
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.crew.legs import legs_of_pieces
from evcsp_solver.crew.network import build_crew_network
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.flow import Flow
from evcsp_solver.moves import Moves, cut_into_pieces, describe, trip_moves
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.crew_parts import LinkedCrew


def duties_master(schedule: Schedule, wage: float) -> Master:
    """Duties for the schedule's tasks."""
    problem, rows = with_rides_as_travel(schedule.problem), Rows()
    pieces = cut_into_pieces(problem, np.concatenate([bus.moves(problem) for bus in schedule.buses]))
    cover = rows.cover(len(pieces.start), 4 * problem.dear, wage * (pieces.end - pieces.start))
    legs = legs_of_pieces(problem, pieces)._replace(depot=legs_of_pieces(problem, pieces, schedule).depot)
    network = build_crew_network(problem, legs, None, relaxed=True)
    pricer = DutyPricer(problem, network, rows, [(np.arange(len(cover)), cover, 1.0)], pieces.moves_of, relaxed=True)
    return Master(rows, [pricer])


def linked_master(problem: Problem, flow: Flow, wage: float) -> Master:
    """Tasks and duties, tied by a row for each move."""
    problem = with_rides_as_travel(problem)
    rows, keys = Rows(), every_move(problem)
    cover = rows.cover(problem.size, 4 * problem.dear, flow.duals - wage * (problem.end - problem.start))
    crew = LinkedCrew(problem, rows, keys, trip_moves(problem, np.arange(problem.size))[0], wage)
    crew.pricer.leg_set = leg_sets(describe(problem, crew.keys))
    pricer = TaskPricer(problem, rows, describe(problem, keys), cover, crew.links_of(keys), relaxed=True)
    pricer.most = 2 * len(flow.chains)
    return Master(rows, [pricer, crew.pricer])


def with_rides_as_travel(problem: Problem) -> Problem:
    """A relaxation: drivers may travel at any time, as quickly as any bus could take them."""
    if not problem.rules.ride_along:
        return problem
    stages, by_bus = problem.stages, problem.run_s.copy()
    np.minimum.at(by_bus, (stages.origin, stages.destination), stages.end - stages.start)
    for place in range(len(by_bus)):
        np.minimum(by_bus, by_bus[:, place, None] + by_bus[place], out=by_bus)
    rules = replace(problem.rules, travel=True, ride_along=False)
    return Problem(replace(problem.instance, crew=rules, travel_s=np.minimum(by_bus, problem.travel_s)), problem.source)


def every_move(problem: Problem) -> Array:
    """Waiting lines at every terminal stand in for the through moves: they let drivers swap buses there."""
    trips = np.arange(problem.size)
    lines = line_moves(problem, trips, trips, np.union1d(problem.hubs, problem.origin), problem.hubs, None)
    return np.union1d(lines, through_moves(problem, trips, trips, None))


def leg_sets(moves: Moves) -> Array:
    """A plan has each stage of a trip once, one move out of the trip, and one move into it."""
    slot = np.where(moves.before >= 0, 2 * moves.before, 2 * moves.after + 1)
    return np.unique(np.where(moves.trip, -1 - moves.key, slot), return_inverse=True)[1]
