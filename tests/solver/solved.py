"""Solving in tests: in rounds, so that no result hangs on the machine's speed, and always through the checker."""

from evcsp_solver.check import check_plan
from evcsp_solver.options import Options
from evcsp_solver.solve import solve

CENT = 0.01


def solved(instance, method, rounds=2, **options):
    plan = solve(instance, Options(method, rounds=rounds, **options))
    assert_legal(instance, plan, method)
    return plan


def assert_legal(instance, plan, method):
    breaches = check_plan(instance, plan, with_crew=method != "vehicles")
    assert not breaches, " ".join(map(str, breaches))


def assert_as_good_as(plan, best):
    """The solver may leave the reference form and so beat its optimum, but its bound must hold for that too."""
    found = f"cost {plan.total_cost} and bound {plan.lower_bound}, against an optimum of {best.total_cost}"
    assert not plan.unserved, plan.unserved
    assert plan.total_cost <= best.total_cost + CENT, found
    assert plan.lower_bound is not None, found
    assert plan.lower_bound <= best.total_cost + CENT, found
