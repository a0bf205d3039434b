"""The four methods, as sequences of the same steps."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from evcsp_solver.bus.blocks import Run, fewest_parts
from evcsp_solver.crew.pricer import DutyPricer
from evcsp_solver.engine.master import Master
from evcsp_solver.flow import Flow, solve_flow
from evcsp_solver.options import Options
from evcsp_solver.problem import UNLIMITED, Problem, with_flat_energy_price
from evcsp_solver.schedule import Schedule
from evcsp_solver.search import bounds, crew_bounds
from evcsp_solver.search.balanced import balanced_master
from evcsp_solver.search.board import Board
from evcsp_solver.search.improve import Improver
from evcsp_solver.search.keep_bus import fewer_changes_of_bus
from evcsp_solver.search.repair import serve_more
from evcsp_solver.search.shapes import SMALL_DAY, Kind
from evcsp_solver.search.start import first_duties, first_tasks
from evcsp_solver.search.wage import driving_cost, driving_surcharge, least_wage

MOST_BUS_MOVES, MOST_DRIVER_MOVES, MOST_LINKS = 1_500_000, 300_000, 4_000
"""The largest days, in pairs of a trip and a place that it has a run to, that each relaxation is tried on."""
MOVES_A_SECOND = 600
"""Of the time limit. On a day with more, the drivers' relaxation would not get past the flow's bound in time."""


class Search:
    def __init__(self, problem: Problem, options: Options, board: Board) -> None:
        self.problem, self.options, self.board, self.clock = problem, options, board, board.clock
        self.with_crew = options.method != "vehicles"
        self.wage = least_wage(problem) if self.with_crew else 0.0
        self.start_cost: float | None = None
        self.buses_lacking = 0
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._threads, self._stage = options.threads or cores or 1, 0
        self._effort = 4000 if options.rounds is None else 400 + 100_000 // problem.size
        self._flow: Flow | None = None

    def run(self, resumed: Schedule | None) -> None:
        board, method = self.board, self.options.method
        if resumed:
            board.set(resumed)
        else:
            self._first_schedule()
        board.show()
        if not board.schedule.buses:
            return
        was_quick = not self.clock.past(0.12)
        # On a small day, linked parts do the same and more. On a large one they are too small to spare a bus.
        large = method == "integrated" and self.problem.size > SMALL_DAY
        if large and self._flow and not len(board.schedule.unserved):
            board.prove(self._flow.bound)
        if (large or method in ("sequential", "crew")) and not resumed:
            self._better_tasks()
        self.start_cost = board.schedule.cost if method == "integrated" else None
        board.phase = "improving"
        kinds: list[Kind] = (
            ["duties", "linked"] if method == "integrated" else ["duties"] if self.with_crew else ["tasks"]
        )
        improver = self._improver(kinds)
        if large and self._flow and was_quick:  # A start cannot be cut short.
            improver.other_start = partial(self._other_start, self._flow)
        if self.options.rounds is None:
            improver.until(0.99, first=self._prove)
        else:
            self._prove()
            improver.for_rounds(self.options.rounds)
        steps, late_s = int(min(10 * self.clock.limit_s, 600)) + 50, 1.02 * self.clock.limit_s
        board.set(fewer_changes_of_bus(board.schedule, self.options.seed, steps, lambda: self.clock.elapsed_s > late_s))

    def _first_schedule(self) -> None:
        problem, board, clock, method = self.problem, self.board, self.clock, self.options.method
        seed, effort = self.options.seed, self._effort
        self._flow = solve_flow(problem, self.wage, lambda: clock.past(0.3))
        runs = fewest_parts(problem) if method == "crew" else [Run(chain) for chain in self._flow.chains]
        board.set(
            first_tasks(problem, self._flow, runs, self.wage, self.with_crew, seed, clock, clock.share + 0.035, effort)
        )
        if not self.with_crew:
            serve_more(board, False, seed, 0.8)
        if board.schedule.lacking.any():
            self._make_do()
        if self.with_crew:
            board.phase = "duties"
            board.set(first_duties(board.schedule, seed, clock, clock.share + 0.04, effort))
        if self.with_crew or self.buses_lacking:
            serve_more(board, self.with_crew, seed, 0.8)
        if not len(board.schedule.unserved):
            self.buses_lacking = 0

    def _other_start(self, flow: Flow, seed: int) -> Schedule:
        """Its duties are rough, as a dive replaces them."""
        clock, runs = self.clock, [Run(chain) for chain in flow.chains]
        tasks = first_tasks(self.problem, flow, runs, self.wage, True, seed, clock, clock.share + 0.035, self._effort)
        return tasks if clock.past(1) else first_duties(tasks, seed, clock, clock.share + 0.02, self._effort // 4)

    def _better_tasks(self) -> None:
        """Improves the tasks with a wage in place of duties, and takes them if their duties make a cheaper plan."""
        first, seed = self.board.schedule, self.options.seed
        start = replace(first, drivers=(), wage=self.wage or 1e-9, guide=self._flow)
        aside = Board(self.clock, start)
        self.board.phase, improver = "tasks", self._improver(["tasks"], aside)
        # Linked parts go on to change the tasks, so `integrated` only looks for gains that are quick and large.
        share, patience, least_gain = (
            (0.2, 12, 1e-4 * first.cost) if self.options.method == "integrated" else (0.35, 40, 1e-6)
        )
        if self.options.rounds is None:
            improver.until(share, done=lambda: improver.fruitless > patience)
        else:
            improver.for_rounds(self.options.rounds)
        if aside.schedule.objective < start.objective - least_gain and not self.clock.past(1):
            second = first_duties(aside.schedule, seed, self.clock, self.clock.share + 0.04, self._effort)
            if second.objective < first.objective:
                self.board.set(second)

    def _make_do(self) -> None:
        """Tries to do without the buses that the depots lack, and failing that leaves out the smallest tasks."""
        board, improver = self.board, self._improver(["tasks"])
        if self.options.rounds is None:
            improver.until(0.3, done=lambda: not board.schedule.lacking.any())
        else:
            improver.for_rounds(self.options.rounds + 1)
        lacking, kept = board.schedule.lacking.copy(), []
        self.buses_lacking = int(lacking.sum())
        for bus in sorted(board.schedule.buses, key=lambda bus: len(bus.trips)):
            lacking[bus.fleet] -= 1
            if lacking[bus.fleet] < 0:
                kept.append(bus)
        board.set(replace(board.schedule, buses=tuple(kept)))

    def _improver(self, kinds: list[Kind], board: Board | None = None) -> Improver:
        self._stage += 1
        return Improver(board or self.board, kinds, 10 * self.options.seed + self._stage, self._threads)

    def _prove(self) -> None:
        board, clock, method, wage = self.board, self.clock, self.options.method, self.wage
        schedule = board.schedule
        # Each relaxation, with the cost that it leaves out.
        masters: list[tuple[Callable[[], Master], float]] = []
        if method in ("sequential", "crew"):
            board.prove(schedule.bus_cost + driving_cost(schedule, wage))
            masters.append((lambda: crew_bounds.duties_master(schedule, wage), schedule.bus_cost))
        else:
            problem = with_flat_energy_price(Problem(self.problem.instance, self.problem.source[schedule.bus_of >= 0]))
            flow, extra = self._prove_by_flows(problem)
            moves = bounds.count_moves(problem)
            if method == "vehicles" and moves <= MOST_BUS_MOVES:
                masters.append((lambda: bounds.tasks_master(problem, flow), 0.0))
            if method == "integrated" and moves <= min(MOST_DRIVER_MOVES, MOVES_A_SECOND * clock.limit_s):
                masters.append((lambda: balanced_master(problem, flow, wage), extra))
            if method == "integrated" and moves <= MOST_LINKS and not problem.rules.attended:
                masters.append((lambda: crew_bounds.linked_master(problem, flow, wage), 0.0))
        rounds = 10**9 if self.options.rounds is None else 60 + 20 * self.options.rounds

        def hurry() -> bool:
            return clock.past(0.75)

        for build, floor in masters:
            if hurry():
                return
            master = build()
            for pricer in master.pricers:
                if isinstance(pricer, DutyPricer):
                    pricer.halt = clock.halt
            for bound in bounds.branch_on_counts(master, hurry, rounds, schedule.cost - floor, self.problem.cost_step):
                board.prove(floor + bound)

    def _prove_by_flows(self, problem: Problem) -> tuple[Flow, float]:
        """Returns the flow, and the least that the depots' limits add to it."""
        board, hurry = self.board, partial(self.clock.past, 0.3)
        if self._flow and problem.size == self.problem.size:
            board.prove(self._flow.bound)
        if self._flow and problem.size == self.problem.size and not self.problem.day.tariff_price.any():
            flow = self._flow
        else:
            flow = solve_flow(problem, self.wage, hurry)
        bound, extra = flow.bound, 0.0
        board.prove(bound)
        if self.with_crew and (surcharge := driving_surcharge(problem)):
            by_the_hour = solve_flow(problem, problem.rules.cost_per_hour / 3600, hurry).bound
            bound = max(bound, by_the_hour + surcharge * float((problem.end - problem.start).sum()))
        if (problem.fleets["available"] < UNLIMITED).any():
            fewest = solve_flow(problem, 0.0, hurry, only_buses=True).bound
            extra = bounds.dearer_buses(problem, max(math.ceil(fewest - 1e-6), 0))
        board.prove(bound + extra)
        return flow, extra
