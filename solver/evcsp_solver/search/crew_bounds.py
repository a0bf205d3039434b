"""The relaxed problems that have duties."""

import numpy as np

from evcsp_solver.bus.connections import line_moves, through_moves
from evcsp_solver.bus.flow import Flow
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.crew.network import BREAK_IN, WAIT_IN, CrewNetwork, build_crew_network, legs_of_moves, legs_of_pieces
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.lines import Lines
from evcsp_solver.moves import NONE, Moves, cut_into_pieces, describe, pack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.crew_parts import LinkedCrew


def duties_master(schedule: Schedule, wage: float) -> Master:
    """Duties for the schedule's tasks."""
    problem, rows = schedule.problem, Rows()
    pieces = cut_into_pieces(problem, np.concatenate([bus.moves(problem) for bus in schedule.buses]))
    cover = rows.cover(len(pieces.start), 4 * problem.dear, wage * (pieces.end - pieces.start))
    network = build_crew_network(problem, legs_of_pieces(pieces), None, relaxed=True)
    pricer = DutyPricer(problem, network, rows, [(np.arange(len(cover)), cover, 1.0)], pieces.moves_of, relaxed=True)
    return Master(rows, [pricer])


def linked_master(problem: Problem, flow: Flow, wage: float) -> Master:
    """Tasks and duties, tied by a row for each move."""
    trips, rows, keys = np.arange(problem.size), Rows(), _every_move(problem)
    cover = rows.cover(problem.size, 4 * problem.dear, flow.duals - wage * (problem.end - problem.start))
    crew = LinkedCrew(problem, rows, keys, trips, wage, relaxed=True)
    crew.pricer.leg_set = _sets(describe(problem, crew.keys))
    pricer = TaskPricer(problem, rows, describe(problem, keys), cover, crew.links, relaxed=True)
    pricer.most = 2 * len(flow.chains)
    return Master(rows, [pricer, crew.pricer])


def balanced_master(problem: Problem, flow: Flow, wage: float) -> Master:
    """Duties alone, which pay for their buses' running, and take a bus from a relief point only if one was left there.

    It knows no batteries, but needs no row for each move. A row's dual is the worth of a bus at a place and time.
    """
    trips, rows, fleets = np.arange(problem.size), Rows(), problem.fleets
    moves = describe(problem, np.append(pack(problem, trips, NONE, trips), _every_move(problem)))
    legs, kept = legs_of_moves(problem, moves)
    takes = np.flatnonzero((legs.from_joint < 0) & problem.relief[legs.origin])
    leaves = np.flatnonzero((legs.to_joint < 0) & problem.relief[legs.destination])
    line, place = Lines(legs.origin[takes], legs.start_tick[takes]), legs.destination[leaves]
    node = line.first_from(place, legs.end_tick[leaves] + problem.places["relief_s"][place] * problem.ticks)
    at_depot, per_day = problem.places["depot"][line.place], float(fleets["per_day"].min())
    limits = {"low": np.where(at_depot, 0.0, -problem.dear), "high": np.where(at_depot, per_day + 1e-9, problem.dear)}
    first = np.flatnonzero(np.diff(line.place, prepend=-1, append=-1))
    rows.falling = np.column_stack([first[:-1], first[1:]])
    # The flow's duals are the start: a bus is worth what the best trip that it can still reach makes of it.
    taken, onward = line.first_from(legs.origin[takes], legs.start_tick[takes]), moves.after[kept][takes]
    offer = flow.start_worth[onward] - flow.run_cost[legs.origin[takes], problem.origin[onward]]
    worth = np.full(len(line), -np.inf)
    np.maximum.at(worth, taken[onward >= 0], offer[onward >= 0])
    for begin, stop in rows.falling:
        worth[begin:stop] = np.maximum.accumulate(worth[begin:stop][::-1])[::-1]
    stock = np.append(rows.add(len(line), dual=worth.clip(limits["low"], limits["high"]), **limits), -1)
    cover = rows.cover(problem.size, 4 * problem.dear, flow.duals)
    entries = [(trips, cover, 1.0), (takes, stock[taken], -1.0)]
    network = build_crew_network(problem, legs, None, relaxed=True)
    pricer = DutyPricer(
        problem, network, rows, [*entries, (leaves, stock[node], 1.0)], lambda leg: moves.key[:0], relaxed=True
    )
    pricer.leg_set = _sets(moves)[kept]
    running = flow.run_cost[moves.origin, moves.via] + flow.run_cost[moves.via, moves.destination] - wage * moves.run_s
    running[: problem.size] = flow.trip_cost - wage * (problem.end - problem.start)
    pricer.arc_cost[network.leg_arc] = running[kept]
    pricer.arc_cost[network.leg_arc[leaves[(node < 0) & ~problem.places["depot"][place]]]] = np.inf
    pricer.unlikely = _far_fetched(problem, network, (moves.run_s * ~problem.places["depot"][moves.via])[kept])
    return Master(rows, [pricer])


def _far_fetched(problem: Problem, network: CrewNetwork, run_s: Array) -> Array:
    """The longer deadheads and travels, which are most of a network and seldom in a good duty."""
    arcs = network.arcs
    travel_s = (arcs["at"] - network.nodes["time"][arcs["tail"]]) * np.isin(arcs["kind"], (WAIT_IN, BREAK_IN))
    far = travel_s > np.quantile(np.append(travel_s[travel_s > 0], 0), 0.15)
    far[network.leg_arc] = run_s > np.quantile(np.append(run_s[run_s > 0], 0), 0.15)
    return far & (len(arcs) > 20_000)


def _every_move(problem: Problem) -> Array:
    """Waiting lines at every terminal stand in for the through moves: they let drivers swap buses there."""
    trips = np.arange(problem.size)
    lines = line_moves(problem, trips, trips, np.union1d(problem.hubs, problem.origin), problem.hubs, None)
    return np.union1d(lines, through_moves(problem, trips, trips, None))


def _sets(moves: Moves) -> Array:
    """A plan has one trip, one move out of it, and one move into it."""
    trip = np.where(moves.before >= 0, moves.before, moves.after)
    return np.unique(3 * trip + np.where(moves.trip, 0, np.where(moves.before >= 0, 1, 2)), return_inverse=True)[1]
