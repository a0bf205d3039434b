"""Lower bounds: the engine on relaxed problems that have every connection."""

from collections.abc import Callable, Iterator

import numpy as np

from evcsp_solver.bus.connections import line_moves
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.flow import Flow
from evcsp_solver.moves import describe
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER

MOST_SPLITS = 3
FEW_DAYS = 40
"""With more buses or duties than this, a fraction of one is not worth a split."""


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
    master = Master(rows, [pricer])
    # Where the buses are nearly all of the cost, the duals must move by what is left to learn: the running cost.
    running = flow.bound - len(flow.chains) * float(problem.fleets["per_day"].min())
    master.unit = min(master.unit, max(4 * running / problem.size, 0.01 * master.unit))
    # The pool starts empty, and the flow's duals would be lost before it had filled.
    master.stride = 0.25
    return master


def climb(master: Master, hurry: Callable[[], bool], rounds: int = NEVER, step: float = 0.0) -> Iterator[float]:
    """Yields bounds until they are as high as the relaxation allows.

    Only careful pricing proves one, and it is slow while much is to be gained, so quick pricing goes first. If costs
    are multiples of a `step`, it is enough to pass the last one below the master's value.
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
            if step and near < 0.004 and np.ceil(best / step - 1e-4) >= np.ceil(master.value / step - 0.05):
                return
            if number > gained_at + (8 if met and abs(master.value - best) < 3e-4 * abs(best) else 80):
                return
        master.relax()


def branch_on_counts(
    master: Master, hurry: Callable[[], bool], rounds: int, ceiling: float, step: float = 0.0
) -> Iterator[float]:
    """Climbs, and then splits on the number of buses and of duties, whose fractions make most of a small day's gap."""
    best = -np.inf
    for bound in climb(master, hurry, rounds, step):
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
            for bound in climb(child, hurry, rounds, step):
                found = max(found, bound)
                if found >= ceiling:
                    break
            leaves.append((found, child))
        yield min(leaf[0] for leaf in leaves)
