"""Under any duals, each pricer finds a column as good as the best that brute force writes out."""

from itertools import count, product

import numpy as np
import pytest

from evcsp_solver.bus.connections import line_moves
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.check.duties import duty_breaches
from evcsp_solver.check.tasks import task_breaches
from evcsp_solver.crew.labels import Grain
from evcsp_solver.crew.legs import legs_of_pieces, with_rides
from evcsp_solver.crew.network import build_crew_network
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.rows import Rows
from evcsp_solver.engine.sparse import dot
from evcsp_solver.events import tasks_and_duties
from evcsp_solver.moves import cut_into_pieces, describe, trip_of
from evcsp_solver.plan import DutyEvent
from evcsp_solver.problem import Problem
from evcsp_solver.resume import schedule_of
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.crew_bounds import with_rides_as_travel
from tests.solver.all_duties import all_duties
from tests.solver.all_pieces import Piece
from tests.solver.all_tasks import all_tasks, trips_of
from tests.solver.crew_features import PRESETS, RULES, tiny_under
from tests.solver.random_instances import FLAT_OUT, tiny_instance
from tests.solver.searched import is_searched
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


def hold_duty_pricer_against_brute_force(instance, seed):
    plan, problem = solved(instance, "sequential", rounds=0), Problem(instance)
    buses = schedule_of(problem, plan).buses
    schedule = Schedule(problem, buses)
    cut = cut_into_pieces(problem, np.concatenate([bus.moves(problem) for bus in buses]))
    columns = (
        cut.origin,
        cut.destination,
        cut.start,
        cut.end,
        schedule.bus_of[trip_of(problem, cut.keys[cut.first[:-1]])],
    )
    drives = [DutyEvent("drive", *piece) for piece in np.column_stack(columns).tolist()]
    pieces = [Piece(drive, has_a_move(plan.tasks[drive.task], drive)) for drive in drives]
    worth = np.random.default_rng(seed).uniform(100, 400, len(drives))

    def least(only=None):
        duties = all_duties(instance, plan.tasks, pieces, only=only)
        return min((duty.cost - worth[list(chosen)].sum() for chosen, duty in duties), default=np.inf)

    def pricer(problem, legs, relaxed):
        rows, network = Rows(), build_crew_network(problem, legs, None, relaxed)
        entries = [(np.arange(len(drives)), rows.cover(len(drives), 1e6, worth), 1.0)]
        return DutyPricer(problem, network, rows, entries, cut.moves_of, relaxed=relaxed, ridden=legs.ridden), rows

    legs = legs_of_pieces(problem, cut, schedule)
    reduced, cost, driver, _ = best_column(*pricer(problem, with_rides(legs, schedule), relaxed=False))
    tasks, (duty,) = tasks_and_duties(Schedule(problem, buses, (driver,)))
    assert not list(duty_breaches(instance, "The duty", duty, tasks))
    assert duty.cost == pytest.approx(cost)
    assert reduced <= least(is_searched) + 1e-6

    loose = with_rides_as_travel(problem)
    proof, rows = pricer(loose, legs_of_pieces(loose, cut)._replace(depot=legs.depot), relaxed=True)
    best = least()
    # On a day so small, only wide buckets with little room make labels merge as a city's do.
    for sizes in (proof._fine[:3], (14, 13, 1), (13, 8, 2), (12, 12, 3)):
        proof._fine = Grain(*sizes, relaxed=True, proof=True)
        assert best_column(proof, rows)[3].cost.min() <= best + 1e-6


def has_a_move(task, drive):
    moves = (event for event in task.events if event.kind in ("trip", "deadhead"))
    return drive.start_s == drive.end_s or any(e.start_s < drive.end_s and drive.start_s < e.end_s for e in moves)


@pytest.mark.parametrize("seed", [0, 2, 3, 5, 6, 7, 9, 15, 18, 20])
def test_the_duty_pricer_finds_the_best_duty_and_its_proof_misses_none(seed):
    hold_duty_pricer_against_brute_force(tiny_instance(seed, **FLAT_OUT), seed)


@pytest.mark.parametrize(("feature", "seed"), [*product(PRESETS, range(3)), *zip(RULES, count())])
def test_it_does_so_under_each_preset_and_rule(feature, seed):
    hold_duty_pricer_against_brute_force(tiny_under(feature, seed), seed)
