"""The best plan of the reference form for a tiny instance, by trying them all. It uses nothing of the search."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import product

from evcsp_solver.check.duties import mix_breaches
from evcsp_solver.check.fleet import fleet_breaches
from evcsp_solver.plan import Plan
from tests.solver.all_duties import all_duties
from tests.solver.all_pieces import pieces_of
from tests.solver.all_tasks import costed, tasks_by_route, trips_of


def best_plan(instance, with_crew, charge_step_s=None, only=None, limit=math.inf):
    """The cheapest plan that serves every trip, or None if there is none below `limit`.

    It is the optimum unless a price or a limit makes it better to charge less or later than a bus can. Then it is the
    best with charges that start and stop at multiples of `charge_step_s`. `only` is as for `all_duties`.
    """
    routes = [(trips_of(tasks[0]), tasks[0].cost, tasks) for tasks in tasks_by_route(instance, charge_step_s)]
    best, known = None, {}
    for least, fleet in sorted(_covers(len(instance.trips), routes, lambda: math.inf), key=lambda cover: cover[0]):
        crew_least = _least_crew_cost(instance, [tasks[0] for tasks in fleet]) if with_crew else 0.0
        if least + crew_least >= limit or not (plan := _best_charging(instance, fleet, limit - crew_least)):
            continue
        duties = best_duties(instance, plan.tasks, limit - plan.vehicle_cost, known, only) if with_crew else ()
        if duties is not None:
            best = replace(plan, duties=duties)
            limit = best.total_cost - 1e-9
    return best


def best_duties(instance, tasks, limit=math.inf, known=None, only=None):
    """The cheapest duties for these tasks, or None if there are none below `limit`."""
    pieces, best = pieces_of(instance, tasks), None
    columns = [(chosen, duty.cost, duty) for chosen, duty in all_duties(instance, tasks, pieces, known, only)]
    for cost, duties in _covers(len(pieces), columns, lambda: limit):  # noqa: B023 (the limit falls on purpose)
        if not any(mix_breaches(instance, duties)):
            best, limit = duties, cost - 1e-9
    return best


def _covers(count, columns, limit):
    """(cost, items) for every choice of (rows, cost, item) that has each row once and costs less than `limit()`."""
    by_first = defaultdict(list)
    for rows, cost, item in sorted(columns, key=lambda column: column[1] / len(column[0])):
        by_first[min(rows)].append((frozenset(rows), cost, item))

    def extend(left, spent, items):
        if not left:
            yield spent, items
            return
        for rows, cost, item in by_first[min(left)]:
            if rows <= left and spent + cost < limit():
                yield from extend(left - rows, spent + cost, (*items, item))

    return extend(frozenset(range(count)), 0.0, ())


def _least_crew_cost(instance, tasks):
    pieces = [piece.drive for piece in pieces_of(instance, tasks)]
    driving_s = sum(piece.end_s - piece.start_s for piece in pieces)
    at_once = max(sum(other.start_s <= piece.start_s < other.end_s for other in pieces) for piece in pieces)
    return instance.crew.cost_per_duty * max(1, at_once) + instance.crew.cost_per_hour * driving_s / 3600


def _best_charging(instance, fleet, limit):
    """The cheapest choice of one task from each list that the depots and chargers can bear."""
    for tasks in sorted(product(*fleet), key=lambda tasks: sum(task.cost for task in tasks)):
        plan = Plan(tuple(_with_rent(instance, tasks)))
        rules = {breach.rule for breach in fleet_breaches(instance, plan)}
        if plan.vehicle_cost >= limit or "available" in rules:
            return None
        if not rules:
            return plan
    return None


def _with_rent(instance, tasks):
    sent = Counter()
    for task in tasks:
        sent[task.depot, task.vehicle_type] += 1
        own = instance.vehicle_types[task.vehicle_type].available
        beyond = own is not None and sent[task.depot, task.vehicle_type] > own.get(task.depot, 0)
        yield costed(instance, replace(task, rented=True)) if beyond else task
