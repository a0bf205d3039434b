"""Rounds, seeds, the gap, stopping, a plan to start from, and what a solve tells on its way."""

import threading
from dataclasses import replace
from itertools import pairwise

import pytest

from evcsp_solver.options import Options
from evcsp_solver.solve import solve
from tests.solver.random_instances import FLAT_OUT, small_instance
from tests.solver.solved import CENT, assert_legal, solved

METHODS = ["vehicles", "sequential", "integrated"]
PLAIN = {"available": False, "duty_mix": False, "missing_deadheads": False, "travel": True, **FLAT_OUT}
DAY = small_instance(3, trips=40, **PLAIN)
ENDLESS_S = 300.0
"""A limit that a solve reaches only if it fails to end when it should."""


def timeless(plan):
    return replace(plan, solve_s=0.0, course=())


@pytest.mark.parametrize("method", METHODS)
def test_rounds_and_a_seed_give_the_same_plan_every_time(method):
    assert timeless(solved(DAY, method, seed=5)) == timeless(solved(DAY, method, seed=5))


def test_rounds_give_the_same_plan_on_any_number_of_cores():
    assert timeless(solved(DAY, "integrated", threads=1)) == timeless(solved(DAY, "integrated", threads=3))


def test_rounds_replace_the_time_limit():
    hurried = solved(DAY, "integrated", rounds=1, time_limit_s=0.001)
    assert timeless(hurried) == timeless(solved(DAY, "integrated", rounds=1))


@pytest.mark.parametrize("method", METHODS)
def test_even_the_shortest_limit_gives_a_legal_plan(method):
    plan = solve(DAY, Options(method, time_limit_s=0.001))
    assert_legal(DAY, plan, method)
    assert plan.unserved == ()


@pytest.mark.parametrize("method", METHODS)
def test_a_solve_ends_at_the_gap_asked_for(method):
    plan = solve(DAY, Options(method, time_limit_s=ENDLESS_S, gap=0.5))
    assert_legal(DAY, plan, method)
    assert plan.gap <= 0.5
    assert plan.solve_s < ENDLESS_S / 2


@pytest.mark.parametrize("method", METHODS)
def test_a_stopped_solve_returns_its_best_plan_so_far(method):
    stop, seen = threading.Event(), []

    def stop_at(plan):
        seen.append(plan)
        stop.set()

    plan = solve(DAY, Options(method, time_limit_s=ENDLESS_S), on_plan=stop_at, stop=stop)
    assert_legal(DAY, plan, method)
    assert plan.unserved == ()
    assert plan.total_cost <= seen[0].total_cost + CENT
    assert plan.solve_s < ENDLESS_S / 2


def test_a_solve_stopped_before_it_begins_still_gives_a_plan():
    stop = threading.Event()
    stop.set()
    plan = solve(DAY, Options(time_limit_s=ENDLESS_S), stop=stop)
    assert_legal(DAY, plan, "integrated")
    assert plan.unserved == ()


@pytest.mark.parametrize("method", METHODS)
def test_a_solve_is_no_worse_than_the_plan_that_it_starts_from(method):
    start = solved(DAY, method)
    plan = solve(DAY, Options(method, rounds=0, seed=9), start=start)
    assert_legal(DAY, plan, method)
    assert plan.total_cost <= start.total_cost + CENT


@pytest.mark.parametrize("method", METHODS)
def test_plans_on_the_way_are_legal_and_told_on_the_calling_thread(method):
    plans, threads = [], set()

    def note(news):
        threads.add(threading.current_thread())

    final = solve(DAY, Options(method, rounds=2), on_progress=note, on_plan=lambda p: (note(p), plans.append(p)))
    assert threads == {threading.current_thread()}
    assert plans
    for plan in plans:
        assert_legal(DAY, plan, method)
        assert final.total_cost <= plan.total_cost + CENT


@pytest.mark.parametrize("method", ["vehicles", "integrated"])
def test_along_the_course_the_cost_only_falls_and_the_bound_only_rises(method):
    plan = solved(DAY, method)
    times = [moment.elapsed_s for moment in plan.course]
    costs = [moment.cost for moment in plan.course if moment.cost is not None]
    bounds = [moment.lower_bound for moment in plan.course if moment.lower_bound is not None]
    assert times == sorted(times)
    assert all(later <= earlier + CENT for earlier, later in pairwise(costs))
    assert all(later >= earlier - CENT for earlier, later in pairwise(bounds))
    assert (costs[-1], bounds[-1]) == pytest.approx((plan.total_cost, plan.lower_bound), abs=CENT)
