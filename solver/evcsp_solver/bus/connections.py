"""Which moves a network offers between trips: all of them for a bound, the likely ones for a search."""

import numpy as np

from evcsp_solver.flow import Flow
from evcsp_solver.instance import NO_RUN
from evcsp_solver.lines import Lines, smallest
from evcsp_solver.moves import NONE, pack
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array


def line_moves(
    problem: Problem,
    leaving: Array,
    reaching: Array,
    places: Array,
    hubs: Array,
    reach: int | None,
    guide: Flow | None = None,
) -> Array:
    """Out moves from the `leaving` trips to `places`, and in moves to the `reaching` trips from `hubs`.

    A trip gets its own terminal, its `reach` best places, and its nearest chargers and depots; or all of them.
    A `guide` adds the places at which the flow found a bus to be worth most.
    """
    in_s = problem.run_s[np.ix_(hubs, problem.origin[reaching])].T
    after, hub = np.nonzero(_near(problem, np.where(in_s < NO_RUN, in_s, np.inf), hubs, reach))
    own = reaching[np.isin(problem.origin[reaching], places)]
    after, start = np.append(reaching[after], own), np.append(hubs[hub], problem.origin[own])
    departures = Lines(start, problem.start[after] - problem.run_s[start, problem.origin[after]])

    out_s = problem.run_s[np.ix_(problem.destination[leaving], places)]
    arrival = problem.end[leaving, None] + out_s
    node = departures.first_from(np.broadcast_to(places, arrival.shape), arrival)
    wait_s = np.where(node >= 0, np.append(departures.moment, 0)[node] - arrival, np.inf)
    if problem.instance.depot_hours_s:
        # A charger from which no trip is left to reach may still be on the way home.
        wait_s[(node < 0) & (problem.places["power"][places] > 0)] = 0.0
    score = out_s + 0.2 * np.where(problem.places["depot"][places], 0, wait_s)
    wanted = _near(problem, np.where(out_s < NO_RUN, score, np.inf), places, reach)
    if guide and reach:
        worth = np.full(len(departures) + 1, -np.inf)
        leaves = problem.start[after] - problem.run_s[start, problem.origin[after]]
        np.maximum.at(
            worth,
            departures.first_from(start, leaves),
            guide.start_worth[after] - guide.run_cost[start, problem.origin[after]],
        )
        reduced = (
            guide.run_cost[np.ix_(problem.destination[leaving], places)] - worth[node] + guide.end_worth[leaving, None]
        )
        wanted |= smallest(reduced, reach, axis=1) | smallest(reduced, reach, axis=0)
    before, place = np.nonzero(wanted)
    own = leaving[np.isin(problem.destination[leaving], places)]
    outs = pack(problem, np.append(leaving[before], own), np.append(places[place], problem.destination[own]), NONE)
    return np.unique(np.append(outs, pack(problem, NONE, start, after)))


def _near(problem: Problem, score: Array, places: Array, reach: int | None) -> Array:
    if reach is None:
        return np.isfinite(score)
    near = smallest(score, reach, axis=1)
    for wanted, count in ((problem.places["power"] > 0, max(reach // 3, 2)), (problem.places["depot"], 8)):
        near |= smallest(np.where(wanted[places], score, np.inf), count, axis=1)
    return near


def through_moves(problem: Problem, leaving: Array, reaching: Array, reach: int | None) -> Array:
    """The connections on which the driver stays with the bus.

    For a search, each trip gets its `reach` shortest. For a bound, whose network has waiting lines everywhere, only
    stands too short for a relief are needed.
    """
    rules, places = problem.rules, problem.places
    hubs = problem.hubs[places["relief_s"][problem.hubs] > 0]
    if reach is not None:
        hubs = problem.hubs[(places["power"] > 0)[problem.hubs] & ~(problem.free_relief & problem.parks)[problem.hubs]]
    elif not len(hubs):
        return np.zeros(0, np.int64)
    before, after = leaving[:, None], reaching[None, :]
    gap_s = problem.start[after] - problem.end[before]
    end, start = problem.destination[before], problem.origin[after]
    in_order = (problem.end_tick[before] <= problem.start_tick[after]) & (gap_s <= rules.max_stretch_s)
    keys = [np.zeros(0, np.int64)]
    for via in (*(() if reach is None else (end, start)), *hubs):
        stand_s = gap_s - problem.run_s[end, via] - problem.run_s[via, start]
        short = stand_s < places["relief_s"][via]
        wanted = in_order & (stand_s >= problem.day.layover_s)
        if reach is None:
            wanted &= short
        else:
            net_s = stand_s - places["walk_s"][via]
            no_stay = (stand_s > rules.wait_max_s) & ((net_s < rules.break_s) | (net_s > rules.break_max_s))
            plain = ~problem.parks[via] & (places["power"][via] == 0)
            wanted &= ~problem.parks[via] | short | no_stay
            if via is end:
                wanted &= ~(plain & ~places["idles"][start])
            elif via is start:
                wanted &= ~(plain & places["idles"][start])
            else:
                wanted &= stand_s >= problem.fleets["min_charge_s"].max()
            score = np.where(in_order & (stand_s >= 0), gap_s + 0.5 * (gap_s - stand_s), np.inf)
            count = reach if np.ndim(via) else (reach + 1) // 2
            wanted &= smallest(score, count, axis=1) | smallest(score, count, axis=0)
        rows, columns = np.nonzero(wanted)
        keys.append(pack(problem, leaving[rows], np.broadcast_to(via, wanted.shape)[rows, columns], reaching[columns]))
    return np.unique(np.concatenate(keys))
