"""Lower bounds: the engine on relaxed problems that have every connection."""

from collections.abc import Callable, Iterator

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
from evcsp_solver.records import NEVER, Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.parts import LinkedCrew

MOST_SPLITS = 3
FEW_DAYS = 40
"""With more buses or duties than this, a fraction of one is not worth a split."""


def least_wage(problem: Problem) -> float:
    """No duty costs less than this for each second that its driver is with a bus."""
    rules, bases = problem.rules, problem.bases
    if not len(bases):
        return 0.0
    step = 60 * (1 + problem.longest_duty_s // 86_400)
    # Each length stands for those up to a step longer: it pays for the shortest, and drives the longest.
    length = np.arange(0, problem.longest_duty_s + 1, step)
    walk_s = int(problem.places["walk_s"][problem.relief].min())
    # More breaks may each be shorter, so every number of them is tried.
    breaks = np.arange(problem.longest_duty_s // max(rules.max_stretch_s, step) + 2)[:, None]
    off = np.maximum(breaks * (rules.break_s + walk_s), length - (breaks + 1) * max(rules.max_stretch_s, step)).min(
        axis=0
    )
    for need in rules.break_needs:
        if need.total_s or need.longest_s:
            off = np.maximum(off, (length > need.over_s) * (max(need.total_s, need.longest_s, rules.break_s) + walk_s))
    driving = length + step - off - problem.sign_on_s[bases].min() - problem.sign_off_s[bases].min()
    in_two = np.array([(driving[: total + 1] + driving[total::-1]).max() for total in range(len(length))])
    least = np.inf
    for kind in rules.duty_types:
        fits = length <= kind.max_length_s
        cost = rules.cost_per_duty + kind.extra_cost + rules.cost_per_hour * length / 3600
        least = min(least, (cost / np.maximum(in_two if kind.split else driving, 1))[fits].min())
    return max(float(least), rules.cost_per_hour / 3600) if rules.duty_types else 0.0


def driving_cost(schedule: Schedule, wage: float) -> float:
    """A floor under the duties for a schedule's tasks."""
    moves = describe(schedule.problem, np.concatenate([bus.moves(schedule.problem) for bus in schedule.buses]))
    return wage * float((moves.end - moves.start).sum())


def dearer_buses(problem: Problem, buses: int) -> float:
    """What so many buses cost at the least, beyond the price of the cheapest type, of which there may be too few."""
    fleets = problem.fleets
    prices = np.append(
        np.repeat(fleets["per_day"], np.minimum(fleets["available"], buses)),
        np.repeat(fleets["per_day"] + fleets["rent"], buses),
    )
    return float((np.sort(prices)[:buses] - fleets["per_day"].min()).sum())


def count_moves(problem: Problem) -> int:
    places = np.union1d(problem.origin, problem.hubs)
    return int((problem.run_s[:, places] < NEVER).sum(axis=1)[problem.destination].sum())


def tasks_master(problem: Problem, flow: Flow) -> Master:
    """Buses alone. A search can come to stand at any relief point, so all are offered."""
    trips, hubs, rows = np.arange(problem.size), problem.hubs, Rows()
    moves = describe(problem, line_moves(problem, trips, trips, np.union1d(hubs, problem.origin), hubs, None))
    cover = rows.cover(problem.size, 4 * problem.dear, flow.duals)
    pricer = TaskPricer(problem, rows, moves, cover, None, relaxed=True)
    pricer.most = 2 * len(flow.chains)
    return Master(rows, [pricer])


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


def climb(master: Master, hurry: Callable[[], bool], rounds: int = NEVER) -> Iterator[float]:
    """Yields bounds until they are as high as the relaxation allows.

    Only careful pricing proves one, and it is slow while much is to be gained, so quick pricing goes first.
    """
    master.sweeps, master.weight, master.pool = 100, master.unit * 0.05, 4
    best, gained_at, proved_at, promises = -np.inf, 0, 0, [np.inf]
    for number in range(rounds):
        if hurry():
            return
        near = max(promises[-5:]) / (abs(master.value) + 1e-9) if number else np.inf
        fine = number - proved_at > (5 if near < 0.004 else 20 if near < 0.02 else 60) or number == rounds - 1
        fine = fine and (near < 0.05 or number == rounds - 1)
        _, shortfalls = master.price(fine)
        promises.append(master.promise)
        if fine:
            bound, proved_at = master.bound(shortfalls), number
            best, gained_at = max(best, bound), number if bound > best + 1e-4 * abs(bound) else gained_at
            yield bound
            met = np.abs(master.lacking[master.exact]).mean() < 0.005
            if number > gained_at + (8 if met and abs(master.value - best) < 3e-4 * abs(best) else 80):
                return
        master.relax()


def branch_on_counts(master: Master, hurry: Callable[[], bool], rounds: int, ceiling: float) -> Iterator[float]:
    """Climbs, and then splits on the number of buses and of duties, whose fractions make most of a small day's gap."""
    best = -np.inf
    for bound in climb(master, hurry, rounds):
        best = max(best, bound)
        yield best
    leaves = [(best, master)]
    for _ in range(MOST_SPLITS):
        leaves.sort(key=lambda leaf: leaf[0])
        best, master = leaves[0]
        rows = [pricer.count_row for pricer in master.pricers]
        counts = {
            row: master.rows["target"][row] - master.lacking[row] for row in rows if not master.rows["target"][row]
        }
        counts = {row: count for row, count in counts.items() if 0.02 < count % 1 < 0.98 and count < FEW_DAYS}
        if not counts or hurry() or best >= ceiling:
            return
        row, count = next(iter(counts.items()))
        del leaves[0]
        for target, side, sign in ((np.floor(count), "low", -1), (np.ceil(count), "high", 1)):
            child, found = master.copy(), best
            child.rows["target"][row], child.rows[side][row] = target, sign * master.rows["high"].max()
            for bound in climb(child, hurry, rounds):
                found = max(found, bound)
                if found >= ceiling:
                    break
            leaves.append((found, child))
        yield min(leaf[0] for leaf in leaves)


def _every_move(problem: Problem) -> Array:
    """Waiting lines at every terminal stand in for the through moves: they let drivers swap buses there."""
    trips = np.arange(problem.size)
    lines = line_moves(problem, trips, trips, np.union1d(problem.hubs, problem.origin), problem.hubs, None)
    return np.union1d(lines, through_moves(problem, trips, trips, None))


def _sets(moves: Moves) -> Array:
    """A plan has one trip, one move out of it, and one move into it."""
    trip = np.where(moves.before >= 0, moves.before, moves.after)
    return np.unique(3 * trip + np.where(moves.trip, 0, np.where(moves.before >= 0, 1, 2)), return_inverse=True)[1]
