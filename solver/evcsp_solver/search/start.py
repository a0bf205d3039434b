"""The first legal schedule: the flow's chains annealed into tasks, and their pieces annealed into duties."""

from dataclasses import replace

import numpy as np

from evcsp_solver.bus.anneal import BusAnnealer
from evcsp_solver.crew.anneal import DutyAnnealer
from evcsp_solver.instance import NO_RUN
from evcsp_solver.moves import cut_into_pieces
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.clock import Clock
from evcsp_solver.tune import T

_CHUNK = 20_000


def first_tasks(
    problem: Problem, chains: list[Array], wage: float, with_crew: bool, seed: int, clock: Clock, until: float, effort: int
) -> Schedule:
    """`effort` is the most steps for each trip; the annealing ends sooner if the clock reaches `until`."""
    annealer = BusAnnealer(problem, chains, wage, with_crew, seed)
    dice = np.random.default_rng(seed)
    pairs = problem.destination[dice.integers(problem.size, size=2000)], dice.choice(problem.origin, 2000)
    per_km = float((problem.fleets["per_km"] + problem.fleets["per_kwh"] * problem.fleets["run_kwh"]).mean())
    runs = (per_km * problem.run_km[pairs] + wage * problem.run_s[pairs])[problem.run_s[pairs] < NO_RUN]
    run_cost = max(float(runs.mean()) if len(runs) else 0.0, 1e-4 * problem.dear)
    bus_cost = float(problem.fleets["per_day"].max()) + 2 * run_cost
    _cool(annealer, effort * problem.size, (0.15 * run_cost, 0.005 * run_cost), (bus_cost, 60 * bus_cost), clock, until)
    _mend(annealer, 0.01 * run_cost, 60 * bus_cost, problem)
    return Schedule(problem, tuple(annealer.buses()), wage=wage)


def first_duties(schedule: Schedule, seed: int, clock: Clock, until: float, effort: int) -> Schedule:
    """A task with a piece that no legal duty takes is left out, and the duties are cut again."""
    problem, buses = schedule.problem, schedule.buses
    hour_cost = max(problem.rules.cost_per_hour + problem.rules.cost_per_duty / 8, 1e-3)
    while buses:
        moves = [bus.moves(problem) for bus in buses]
        pieces = cut_into_pieces(problem, np.concatenate(moves))
        annealer = DutyAnnealer(problem, pieces, seed)
        temperatures, fault_costs = (0.2 * hour_cost, 0.01 * hour_cost), (1.5 * hour_cost, 30 * hour_cost)
        _cool(annealer, effort * len(pieces.start), temperatures, fault_costs, clock, until)
        if annealer.faulty:
            _mend(annealer, 0.05 * hour_cost, 30 * hour_cost, problem)
            prohibitive = (1e4 * problem.dear,) * 2
            _cool(annealer, effort * len(pieces.start) // 4, temperatures, prohibitive, clock, until + 0.01)
        drivers = annealer.drivers()
        if not annealer.faulty:
            return replace(schedule, buses=buses, drivers=tuple(drivers), wage=0.0)
        if T.log: print("faulty duties", annealer.faulty, annealer.mix_broken)
        driven = np.concatenate([np.zeros(0, np.int64), *(driver.moves for driver in drivers)])
        whole = [bool(np.isin(keys, driven).all()) for keys in moves]
        if all(whole):
            # Only the mix is broken: the longest days are the likeliest cause.
            spans = np.array([problem.end[bus.trips[-1]] - problem.start[bus.trips[0]] for bus in buses])
            whole = (np.argsort(np.argsort(-spans)) > len(buses) // 10).tolist()
        buses = tuple(bus for bus, kept in zip(buses, whole, strict=True) if kept)
    return Schedule(problem, ())


def _cool(
    annealer: BusAnnealer | DutyAnnealer,
    steps: int,
    temperatures: tuple[float, float],
    fault_costs: tuple[float, float],
    clock: Clock,
    until: float,
) -> None:
    began, done, progress, chunk = clock.share, 0, 0.0, min(_CHUNK, steps // 50 + 1)
    while progress < 1:
        temperature, fault_cost = (first * (last / first) ** progress for first, last in (temperatures, fault_costs))
        annealer.run(chunk, temperature, fault_cost)
        done += chunk
        # However short the time, a fiftieth of the steps is worth it.
        progress = max(done / steps, min((clock.share - began) / max(until - began, 1e-9), 50 * done / steps))


def _mend(annealer: BusAnnealer | DutyAnnealer, temperature: float, fault_cost: float, problem: Problem) -> None:
    """Works on the faults alone, at a price that ends above that of any way out."""
    fewest, stalled = annealer.faulty, 0
    while (faulty := annealer.faulty) and stalled < 25:
        annealer.run(10_000 + 300 * faulty, temperature * (1 + stalled), fault_cost, mending=True)
        fault_cost = min(1.5 * fault_cost, 1e4 * problem.dear)
        fewest, stalled = min(fewest, faulty), 0 if faulty < fewest else stalled + 1
