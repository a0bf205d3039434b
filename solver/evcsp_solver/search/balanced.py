"""A relaxation with duties alone, which pay for their buses' running, and take a bus only where one was left.

It knows no batteries, but needs no row for each move. A row's dual is the worth of a bus at a place and time.
"""

from dataclasses import replace

import numpy as np

from evcsp_solver.crew.legs import Legs, legs_of_moves
from evcsp_solver.crew.network import BREAK_IN, WAIT_IN, CrewNetwork, build_crew_network
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.flow import Flow
from evcsp_solver.instance import NO_RUN, Location
from evcsp_solver.lines import Lines
from evcsp_solver.moves import NONE, Moves, describe, pack, trip_moves
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array
from evcsp_solver.search.crew_bounds import every_move, leg_sets, with_rides_as_travel

Entries = list[tuple[Array, Array, Array | float]]


def balanced_master(problem: Problem, flow: Flow, wage: float) -> Master:
    problem, real = with_rides_as_travel(problem), np.arange(len(problem.places))
    if problem.rules.attended:
        problem, real, keys = _with_attended_twins(problem)
    else:
        keys = every_move(problem)
    rows, (stages, trip) = Rows(), trip_moves(problem, np.arange(problem.size))
    moves = describe(problem, np.append(stages, keys))
    legs, kept = legs_of_moves(problem, moves)
    moves, run_cost = Moves(*(field[kept] for field in moves)), flow.run_cost[np.ix_(real, real)]
    seconds = (moves.end - moves.start)[: len(stages)]
    share = (seconds + 1e-6) / np.bincount(trip, seconds + 1e-6)[trip]

    offer = flow.start_worth[moves.after] - run_cost[moves.origin, problem.origin[moves.after]]
    entries, stranded = _stocks(problem, rows, legs, moves, np.where(moves.after >= 0, offer, -np.inf))
    entries += _handovers(problem, rows, moves, flow)
    entries.append((np.arange(len(stages)), rows.cover(len(stages), 4 * problem.dear, flow.duals[trip] * share), 1.0))
    network = build_crew_network(problem, legs, None, relaxed=True)
    pricer = DutyPricer(problem, network, rows, entries, lambda leg: keys[:0], relaxed=True)
    pricer.leg_set = leg_sets(moves)
    running = run_cost[moves.origin, moves.via] + run_cost[moves.via, moves.destination] - wage * moves.run_s
    running[: len(stages)] = flow.trip_cost[trip] * share - wage * seconds
    pricer.arc_cost[network.leg_arc] = np.where(stranded, np.inf, running)
    pricer.unlikely = _far_fetched(network, moves.run_s * ~problem.places["depot"][moves.via])
    master = Master(rows, [pricer])
    master.stride = 0.25
    return master


def _stocks(problem: Problem, rows: Rows, legs: Legs, moves: Moves, offer: Array) -> tuple[Entries, Array]:
    """Rows that count the buses left at each place, for each depot that has drivers of its own.

    Also returns, by home, the legs that would leave a bus where none is fetched.
    """
    places, per_day = problem.places, float(problem.fleets["per_day"].min())
    takes = np.flatnonzero((legs.from_joint < 0) & problem.parks[legs.origin] & ~(moves.trip & moves.opens))
    leaves = np.flatnonzero((legs.to_joint < 0) & problem.parks[legs.destination] & ~(moves.trip & moves.closes))
    line, place = Lines(legs.origin[takes], legs.start_tick[takes]), legs.destination[leaves]
    taken = line.first_from(legs.origin[takes], legs.start_tick[takes])
    left = line.first_from(place, legs.end_tick[leaves] + places["relief_s"][place] * problem.ticks)
    first = np.flatnonzero(np.diff(line.place, prepend=-1, append=-1))
    falling = np.column_stack([first[:-1], first[1:]])
    # The flow's duals are the start: a bus is worth what the best trip that it can still reach makes of it.
    worth = np.full(len(line), -np.inf)
    np.maximum.at(worth, taken, offer[takes])
    for begin, stop in falling:
        worth[begin:stop] = np.maximum.accumulate(worth[begin:stop][::-1])[::-1]

    depots, own = np.unique(problem.homes.depot, return_inverse=True)
    stocks, stranded = [], np.zeros((len(depots), len(legs.origin)), dtype=bool)
    for number, depot in enumerate(depots):
        garages = places["depot"] if depot < 0 else np.arange(len(places)) == depot
        low = np.where(garages[line.place], 0.0, -problem.dear)
        high = np.where(garages[line.place], per_day + 1e-9, problem.dear)
        rows.falling = np.vstack([rows.falling, falling + len(rows.table)])
        stocks.append(np.append(rows.add(len(line), dual=worth.clip(low, high), low=low, high=high), -1))
        stranded[number, leaves] = (left < 0) & ~garages[place]
    stock = np.array(stocks)[own]
    return [(takes, stock[:, taken], -1.0), (leaves, stock[:, left], 1.0)], stranded[own]


def _handovers(problem: Problem, rows: Rows, moves: Moves, flow: Flow) -> Entries:
    """Where a bus may change drivers but not be left, rows that tie each trip to the moves before and after it."""
    entries: Entries = []
    depots, own = np.unique(problem.homes.depot, return_inverse=True)
    limits = {"low": -4 * problem.dear, "high": 4 * problem.dear}
    for trip, terminal, in_mid, worth, sign in (
        (moves.before, problem.destination, moves.closes, flow.end_worth, 1.0),
        (moves.after, problem.origin, moves.opens, flow.start_worth, -1.0),
    ):
        tied = (problem.relief & ~problem.parks)[terminal]
        row = np.full((len(depots), problem.size), -1)
        for each in row:
            each[tied] = rows.add(int(tied.sum()), dual=worth[tied].clip(*limits.values()), **limits)
        legs = np.flatnonzero((trip >= 0) & tied[trip] & ~(moves.trip & in_mid))
        entries.append((legs, row[own][:, trip[legs]], np.where(moves.trip[legs], sign, -sign)))
    return entries


def _with_attended_twins(problem: Problem) -> tuple[Problem, Array, Array]:
    """Gives each relief point where no bus may be left a twin without relief, in whose line buses and drivers stand.

    Also returns the place that each place stands for, and all moves.
    """
    instance, count, twinned = problem.instance, len(problem.places), np.flatnonzero(problem.relief & ~problem.parks)
    real, standing = np.append(np.arange(count), twinned), np.arange(count)
    standing[twinned] = count + np.arange(len(twinned))
    places = (*(replace(place, relief_s=0) for place in instance.locations), *(Location("") for _ in twinned))
    pairs, allowed = np.ix_(real, real), instance.trips.allowed_depots
    twins = Problem(
        replace(
            instance,
            locations=places,
            trips=replace(instance.trips, allowed_depots=None if allowed is None else allowed[:, real]),
            deadhead_s=instance.deadhead_s[pairs],
            deadhead_km=instance.deadhead_km[pairs],
            travel_s=np.minimum(problem.travel_s[pairs], NEVER),
        ),
        problem.source,
    )
    trips, stands = np.arange(problem.size), np.union1d(problem.hubs, problem.origin)
    before, place = np.nonzero(problem.run_s[np.ix_(problem.destination, stands)] < NO_RUN)
    hub, after = np.nonzero(problem.run_s[np.ix_(problem.hubs, problem.origin)] < NO_RUN)
    outs = pack(twins, before, standing[stands[place]], NONE)
    ins = pack(twins, NONE, standing[np.append(problem.hubs[hub], problem.origin)], np.append(after, trips))
    return twins, real, np.union1d(outs, ins)


def _far_fetched(network: CrewNetwork, run_s: Array) -> Array:
    """The longer deadheads and travels, which are most of a network and seldom in a good duty."""
    arcs = network.arcs
    travel_s = (arcs["at"] - network.nodes["time"][arcs["tail"]]) * np.isin(arcs["kind"], (WAIT_IN, BREAK_IN))
    far = travel_s > np.quantile(np.append(travel_s[travel_s > 0], 0), 0.15)
    far[network.leg_arc] = run_s > np.quantile(np.append(run_s[run_s > 0], 0), 0.15)
    return far & (len(arcs) > 20_000)
