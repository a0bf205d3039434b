"""Under any duals, each pricer finds a column as good as the best that brute force writes out."""

import numpy as np
import pytest

from evcsp_solver.bus.connections import line_moves
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.check.duties import duty_breaches
from evcsp_solver.check.tasks import task_breaches
from evcsp_solver.crew.network import build_crew_network, legs_of_pieces
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.rows import Rows
from evcsp_solver.engine.sparse import dot
from evcsp_solver.events import tasks_and_duties
from evcsp_solver.moves import cut_into_pieces, describe, unpack
from evcsp_solver.plan import DutyEvent
from evcsp_solver.problem import Problem
from evcsp_solver.resume import schedule_of
from evcsp_solver.schedule import Schedule
from tests.solver.all_duties import all_duties
from tests.solver.all_pieces import Piece
from tests.solver.all_tasks import all_tasks, trips_of
from tests.solver.random_instances import FLAT_OUT, tiny_instance
from tests.solver.solved import solved


def best_column(pricer, rows):
    duals = rows.table["dual"].copy()
    columns, shortfall = pricer.price(duals, np.zeros(len(duals), dtype=bool), fine=True)
    reduced = columns.cost - dot(columns.entries, duals)
    return reduced.min(), columns.cost[reduced.argmin()], columns.decode(int(reduced.argmin())), shortfall


@pytest.mark.parametrize("seed", [0, 3, 5, 6, 7, 9, 10, 11, 12, 13])
def test_the_task_pricer_finds_the_best_task(seed):
    instance = tiny_instance(seed, trips=6, **FLAT_OUT)
    problem, rows = Problem(instance), Rows()
    worth = np.random.default_rng(seed).uniform(100, 500, problem.size)
    trips, hubs = np.arange(problem.size), problem.hubs_for(0.0)
    moves = describe(problem, line_moves(problem, trips, trips, np.union1d(hubs, problem.origin), hubs, None))
    pricer = TaskPricer(problem, rows, moves, rows.cover(problem.size, 1e6, worth[problem.source]), None, relaxed=True)

    reduced, cost, bus, shortfall = best_column(pricer, rows)

    least = min(task.cost - worth[list(trips_of(task))].sum() for task in all_tasks(instance))
    assert reduced <= least + 1e-6
    assert shortfall.cost.min() == pytest.approx(reduced)
    (task,), _ = tasks_and_duties(Schedule(problem, (bus,)))
    assert not list(task_breaches(instance, "The task", task))
    assert bus.cost == pytest.approx(cost)


def is_searched(duty):
    """The search takes no stay before a travel, and closes only a duty's last part with a break."""
    kinds = [event.kind for event in duty.events]
    last_drive = len(kinds) - kinds[::-1].index("drive")
    stays = [position for position, kind in enumerate(kinds) if kind in ("wait", "break")]
    return all(kinds[position + 1] == "drive" or position == last_drive for position in stays)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 6, 7, 9, 15, 18, 20])
def test_the_duty_pricer_finds_the_best_duty_and_its_proof_misses_none(seed):
    instance = tiny_instance(seed, **FLAT_OUT)
    plan, problem = solved(instance, "sequential", rounds=0), Problem(instance)
    buses = schedule_of(problem, plan).buses
    pieces = cut_into_pieces(problem, np.concatenate([bus.moves(problem) for bus in buses]))
    before, _, after = unpack(problem, pieces.keys[pieces.first[:-1]])
    tasks = Schedule(problem, buses).bus_of[np.maximum(before, after)]
    columns = (pieces.origin, pieces.destination, pieces.start, pieces.end, tasks)
    drives = [DutyEvent("drive", *piece) for piece in np.column_stack(columns).tolist()]
    worth = np.random.default_rng(seed).uniform(100, 400, len(drives))
    every = all_duties(instance, plan.tasks, [Piece(drive) for drive in drives])
    duties = [(duty.cost - worth[list(chosen)].sum(), duty) for chosen, duty in every]

    def price(relaxed):
        rows, network = Rows(), build_crew_network(problem, legs_of_pieces(pieces), None, relaxed)
        entries = [(np.arange(len(drives)), rows.cover(len(drives), 1e6, worth), 1.0)]
        return best_column(DutyPricer(problem, network, rows, entries, pieces.moves_of, relaxed=relaxed), rows)

    reduced, _, driver, _ = price(relaxed=False)
    assert reduced == pytest.approx(min(value for value, duty in duties if is_searched(duty)))
    bus_days, (duty,) = tasks_and_duties(Schedule(problem, buses, (driver,)))
    assert not list(duty_breaches(instance, "The duty", duty, bus_days))
    assert price(relaxed=True)[3].cost.min() <= min(value for value, _ in duties) + 1e-6
