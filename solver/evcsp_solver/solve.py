"""An instance in, a plan out."""

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from evcsp_solver.compile import compile_kernels
from evcsp_solver.events import tasks_and_duties
from evcsp_solver.instance import Instance
from evcsp_solver.options import Options
from evcsp_solver.plan import Plan, Progress, Unserved
from evcsp_solver.problem import Problem
from evcsp_solver.reasons import impossible, why_unserved
from evcsp_solver.resume import schedule_of
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.board import Board
from evcsp_solver.search.clock import Clock
from evcsp_solver.search.methods import Search

REPORT_S = 0.25
SAVE_S = 5.0


def solve(
    instance: Instance,
    options: Options,
    *,
    start: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_plan: Callable[[Plan], None] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """The cheapest legal plan found, going on from `start` if given. Setting `stop` ends the search early.

    The callbacks run on the calling thread. `on_plan` gets the first plan, and then a better one every few seconds.
    """
    if instance.depot_hours_s and options.method != "vehicles":
        raise ValueError("only the `vehicles` method can charge on a pull-out or pull-in (`depot_hours_s`)")
    compile_kernels()
    clock = Clock(options, stop)
    left_out = impossible(Problem(instance), with_crew=options.method != "vehicles")
    chosen = np.setdiff1d(np.arange(len(instance.trips)), list(left_out))
    if not len(chosen):
        return Plan((), unserved=tuple(Unserved(*each) for each in sorted(left_out.items())), solve_s=clock.elapsed_s)
    problem = Problem(instance, chosen, keep_blocks=options.method == "crew")
    board = Board(clock, Schedule(problem, ()), options.gap)
    search = Search(problem, options, board)
    course: list[Progress] = []
    if start:
        search.buses_lacking = start.buses_lacking

    robust = instance.late_cost is not None

    def plan_of(schedule: Schedule) -> Plan:
        plan = _plan(search, schedule, left_out)
        if (
            start
            and len(start.unserved) <= len(plan.unserved)
            and start.total_cost < plan.total_cost - 1e-6
            and not robust
        ):
            bound = (
                plan.lower_bound
                if start.unserved == plan.unserved and options.method in ("integrated", "vehicles")
                else None
            )
            plan = replace(start, lower_bound=bound and min(bound, start.total_cost))
        return replace(plan, start_cost=(start and start.start_cost) or plan.start_cost, solve_s=clock.elapsed_s)

    saved, next_save_s = None, 0.0
    with ThreadPoolExecutor(1) as pool:
        job = pool.submit(search.run, schedule_of(problem, start) if start else None)
        try:
            while True:
                ended = bool(wait([job], timeout=REPORT_S if board.legal else 0.02).done)
                if board.legal and clock.past(1):
                    clock.end()
                moment = _progress(board)
                if ended or not course or replace(moment, elapsed_s=course[-1].elapsed_s) != course[-1]:
                    course.append(moment)
                if on_progress:
                    on_progress(moment)
                if ended:
                    break
                if on_plan and board.legal is not saved and board.legal and clock.elapsed_s >= next_save_s:
                    saved, began_s = board.legal, clock.elapsed_s
                    on_plan(plan_of(saved))
                    next_save_s = clock.elapsed_s + max(SAVE_S, 50 * (clock.elapsed_s - began_s))
        finally:
            clock.end()
        job.result()
    assert board.legal is not None
    plan = replace(plan_of(board.legal), course=tuple(course))
    if on_plan and saved is not board.legal:
        on_plan(plan)
    return plan


def _progress(board: Board) -> Progress:
    best, elapsed_s = board.legal, board.clock.elapsed_s
    if best is None:
        return Progress(elapsed_s, board.phase, None, None)
    return Progress(elapsed_s, board.phase, best.cost, _bound(board, best), len(best.buses), len(best.drivers))


def _bound(board: Board, schedule: Schedule) -> float | None:
    """Only rounding is trimmed: a bound that is truly above the cost is a fault, which the checker must see."""
    return min(board.bound, max(schedule.cost, board.bound * (1 - 1e-6))) or None


def _plan(search: Search, schedule: Schedule, left_out: dict[int, str]) -> Plan:
    problem, reasons = schedule.problem, dict(left_out)
    for trip in schedule.unserved.tolist():
        reasons[int(problem.source[trip])] = why_unserved(problem, trip, search.with_crew, search.buses_lacking > 0)
    return Plan(
        *tasks_and_duties(schedule),
        unserved=tuple(Unserved(*each) for each in sorted(reasons.items())),
        lower_bound=_bound(search.board, schedule),
        start_cost=search.start_cost,
        buses_lacking=search.buses_lacking,
        cut_blocks=_cut_blocks(schedule),
    )


def _cut_blocks(schedule: Schedule) -> tuple[tuple[int, int], ...]:
    problem, following = schedule.problem, np.full(schedule.problem.size, -1)
    for bus in schedule.buses:
        following[bus.trips[:-1]] = bus.trips[1:]
    then, block = problem.trips["then"], problem.instance.trips.block
    if block is None or (then < 0).all():
        return ()
    served, blocks = schedule.bus_of >= 0, block[problem.source]
    parts = np.bincount(blocks[served & (blocks >= 0) & ((then < 0) | (then != following))])
    return tuple((int(number), int(parts[number])) for number in np.flatnonzero(parts > 1))
