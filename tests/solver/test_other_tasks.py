"""Duties dived afresh on other tasks, which `integrated` turns to when its own tasks yield no more."""

import numpy as np
import pytest

from evcsp_solver.bus.settle import settle
from evcsp_solver.events import tasks_and_duties
from evcsp_solver.flow import solve_flow
from evcsp_solver.instance import Location, VehicleType
from evcsp_solver.options import Options
from evcsp_solver.plan import Plan
from evcsp_solver.problem import Problem
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.board import Board
from evcsp_solver.search.clock import Clock
from evcsp_solver.search.improve import Improver
from evcsp_solver.search.methods import Search
from evcsp_solver.search.start import first_duties
from tests.solver.solved import assert_legal, solved
from tests.solver.towns import depot, town

TRIPS = [(hour % 2, f"{hour}:00", 1 - hour % 2, f"{hour}:40", 10) for hour in range(6, 18)]
SHUTTLE = town(
    [depot("yard"), Location("lake", relief=True)],
    TRIPS,
    (VehicleType("diesel", cost_per_day=1000.0, cost_per_km=1.0),),
)


@pytest.fixture
def wasteful():
    """An improver whose plan has a bus for each trip, and a start with better tasks."""
    problem, options = Problem(SHUTTLE), Options(rounds=1)
    clock, alone = Clock(options, None), np.arange(problem.size)[:, None]
    buses = tuple(settle(problem, 0, trips, problem.destination[trips[:-1]], []) for trips in alone)
    board = Board(clock, first_duties(Schedule(problem, buses), 0, clock, 1, 200))
    search = Search(problem, options, board)
    other = search._other_start(solve_flow(problem, search.wage, lambda: False), seed=1)
    return Improver(board, ["duties", "linked"], 0, 1), other


def test_other_tasks_replace_the_whole_plan_with_a_legal_one(wasteful):
    improver, other = wasteful
    basis = improver.board.schedule
    assert improver.board.offer(improver._on_other_tasks(other, basis, np.random.default_rng(0), 1), basis) > 0
    plan = Plan(*tasks_and_duties(improver.board.schedule))
    assert_legal(SHUTTLE, plan, "integrated")
    assert len(plan.tasks) == 1
    assert plan.total_cost == pytest.approx(solved(SHUTTLE, "integrated").total_cost)


def test_tasks_for_other_trips_are_refused_as_the_bound_would_not_hold_for_them(wasteful):
    improver, other = wasteful
    present = improver.board.schedule
    partial = first_duties(Schedule(present.problem, present.buses[1:]), 0, improver.board.clock, 1, 200)
    assert improver._on_other_tasks(other, partial, np.random.default_rng(0), 1) is None
