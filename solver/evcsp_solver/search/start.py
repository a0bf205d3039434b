"""The first legal schedule: the flow's chains annealed into tasks, and their pieces annealed into duties."""

from itertools import pairwise

import numpy as np

from evcsp_solver.bus.anneal import BusAnnealer
from evcsp_solver.bus.blocks import Run
from evcsp_solver.bus.settle import settle
from evcsp_solver.crew.anneal import DutyAnnealer
from evcsp_solver.flow import Flow
from evcsp_solver.instance import NO_RUN
from evcsp_solver.mix import Mix
from evcsp_solver.moves import Pieces, cut_into_pieces, describe, pieces_from, trip_of, unpack
from evcsp_solver.problem import UNLIMITED, Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, DriverDay, Schedule
from evcsp_solver.search.clock import Clock

_CHUNK = 20_000


def first_tasks(
    problem: Problem,
    flow: Flow,
    runs: list[Run],
    wage: float,
    with_crew: bool,
    seed: int,
    clock: Clock,
    until: float,
    effort: int,
) -> Schedule:
    """`effort` is the most steps for each trip; the annealing ends sooner if the clock reaches `until`."""
    annealer = BusAnnealer(problem, [Run(run.trips) for run in runs], wage, with_crew, seed)
    dice = np.random.default_rng(seed)
    pairs = problem.destination[dice.integers(problem.size, size=2000)], dice.choice(problem.origin, 2000)
    per_km = float((problem.fleets["per_km"] + problem.fleets["per_kwh"] * problem.fleets["run_kwh"]).mean())
    run_costs = (per_km * problem.run_km[pairs] + wage * problem.run_s[pairs])[problem.run_s[pairs] < NO_RUN]
    run_cost = max(float(run_costs.mean()) if len(run_costs) else 0.0, 1e-4 * problem.dear)
    bus_cost = float(problem.fleets["per_day"].max()) + 2 * run_cost
    temperatures = 0.15 * run_cost, 0.005 * run_cost
    _cool(annealer, effort * problem.size, temperatures, (bus_cost, 60 * bus_cost), clock, until)
    _mend(annealer, 0.01 * run_cost, 60 * bus_cost, problem)
    in_blocks, faulty = int((problem.trips["then"] >= 0).sum()), annealer.faulty
    if in_blocks and faulty:
        # The parts of a faulty task go back to the stands with which each is known to work.
        sound = Schedule(problem, tuple(annealer.buses()))
        kept = [Run(bus.trips, bus.fleet, bus.via) for bus in sound.buses]
        kept += [run for run in runs if (sound.bus_of[run.trips] < 0).all()]
        if sum(len(run.trips) for run in kept) == problem.size:
            annealer = BusAnnealer(problem, kept, wage, with_crew, seed)
    if in_blocks and (faulty or len(runs) > problem.size - in_blocks):
        # A cut may now move to a better place. It is so dear that only a fault adds one.
        annealer.allow_cuts()
        _cool(annealer, effort * problem.size // 2, temperatures, (1e3 * problem.dear,) * 2, clock, until + 0.02)
        _mend(annealer, 0.01 * run_cost, 1e3 * problem.dear, problem)
    return Schedule(problem, tuple(annealer.buses()), wage=wage, guide=flow)


def first_duties(schedule: Schedule, seed: int, clock: Clock, until: float, effort: int) -> Schedule:
    """A task with a piece that no legal duty takes is cut around it. A trip that fails even alone is left out."""
    problem, buses, drivers = schedule.problem, list(schedule.buses), list(schedule.drivers)
    while buses:
        drivers, pieces = _still_whole(problem, buses, drivers)
        basis, whole_trips = Schedule(problem, tuple(buses), tuple(drivers)), _joined_in_mid_trip(problem, pieces)
        annealer = _annealed_duties(basis, whole_trips, seed, clock, until, effort)
        if annealer.faulty and len(whole_trips.start) < len(pieces.start):
            annealer = _annealed_duties(basis, pieces, seed, clock, max(until, clock.share + 0.02), effort)
        drivers += annealer.drivers()
        if not annealer.faulty:
            return Schedule(problem, tuple(buses), tuple(drivers))
        driven = np.concatenate([np.zeros(0, np.int64), *(driver.moves for driver in drivers)])
        before, _, after = unpack(problem, np.setdiff1d(pieces.keys, driven))
        stuck = np.setdiff1d(np.append(before, after), [-1])
        if not len(stuck):
            # Only the mix is broken, so some of the duties that weigh most on it must go.
            mix = Mix(problem.rules)
            weight = mix.features_of(drivers) @ mix.rows[np.argmax(mix.usage(drivers))]
            before, _, after = unpack(problem, drivers.pop(int(np.argmax(weight))).moves)
            stuck = np.setdiff1d(np.append(before, after), [-1])
        buses = _cut_around(problem, buses, stuck)
    return Schedule(problem, ())


def _annealed_duties(
    basis: Schedule, pieces: Pieces, seed: int, clock: Clock, until: float, effort: int
) -> DutyAnnealer:
    problem, steps, annealer = basis.problem, effort * len(pieces.start), DutyAnnealer(basis, pieces, seed)
    if not steps:
        return annealer
    hour_cost = max(problem.rules.cost_per_hour + problem.rules.cost_per_duty / 8, 1e-3)
    temperatures, firm = (0.2 * hour_cost, 0.01 * hour_cost), (1e4 * problem.dear, 1e4 * problem.dear)
    _cool(annealer, steps, temperatures, (1.5 * hour_cost, 30 * hour_cost), clock, until)
    if annealer.faulty:
        _mend(annealer, 0.05 * hour_cost, 30 * hour_cost, problem)
        _cool(annealer, steps // 4, temperatures, firm, clock, until + 0.01)
    if not annealer.faulty or problem.places["staffed"][pieces.destination].all():
        return annealer
    # A driver who is stranded at a relief point is hard to bring home. Whole spells strand nobody.
    careful = DutyAnnealer(basis, pieces, seed, _spell_ends(basis, pieces))
    _cool(careful, steps, temperatures, firm, clock, clock.share + 0.03)
    _mend(careful, 0.05 * hour_cost, firm[0], problem)
    return min(annealer, careful, key=lambda each: each.faulty)


def _joined_in_mid_trip(problem: Problem, pieces: Pieces) -> Pieces:
    """Annealing finds cheaper duties in fewer pieces, so it gets the reliefs on a trip's way only if it needs them."""
    head, moves = pieces.first[1:-1], describe(problem, pieces.keys)
    joins = (moves.trip & moves.opens)[head] & (moves.key[head] == moves.key[head - 1] + 1)
    return pieces_from(moves, np.delete(pieces.first, 1 + np.flatnonzero(joins)))


def _spell_ends(schedule: Schedule, pieces: Pieces) -> Array:
    """After which pieces a bus is at a staffed relief point, or has no further piece to follow on."""
    problem = schedule.problem
    bus = schedule.bus_of[trip_of(problem, pieces.keys[pieces.first[:-1]])]
    goes_on = (np.diff(bus) == 0) & (pieces.destination[:-1] == pieces.origin[1:])
    return 1 + np.flatnonzero(np.append(~goes_on | problem.places["staffed"][pieces.destination[:-1]], True))


def _still_whole(problem: Problem, buses: list[BusDay], drivers: list[DriverDay]) -> tuple[list[DriverDay], Pieces]:
    """The duties that are made of whole pieces of these tasks, and the pieces that they leave."""
    pieces = cut_into_pieces(problem, np.concatenate([bus.moves(problem) for bus in buses]))
    number = dict(zip(pieces.keys.tolist(), range(len(pieces.keys)), strict=True))
    begins, kept, left = np.zeros(len(pieces.keys) + 1, dtype=bool), [], np.ones(len(pieces.keys), dtype=bool)
    begins[pieces.first] = True
    for driver in drivers:
        places = np.array([number.get(key, -2) for key in driver.moves.tolist()])
        apart = np.diff(places) != 1
        if (
            places.min() >= 0
            and begins[places[np.append(True, apart)]].all()
            and begins[places[np.append(apart, True)] + 1].all()
        ):
            kept.append(driver)
            left[places] = False
    if not Schedule(problem, tuple(buses), tuple(kept)).handovers.legal:
        return [], pieces
    return kept, cut_into_pieces(problem, pieces.keys[left])


def _cut_around(problem: Problem, buses: list[BusDay], stuck: Array) -> list[BusDay]:
    """Gives the stuck trips, and the runs between them, a bus each, while the depots have buses."""
    marked = np.isin(np.arange(problem.size), stuck)
    kept = [bus for bus in buses if not marked[bus.trips].any()]
    spare = np.where(problem.fleets["rentable"], UNLIMITED, problem.fleets["available"])
    spare -= Schedule(problem, tuple(kept)).fleet_sizes
    runs = []
    for bus in buses:
        if len(bus.trips) > 1 and marked[bus.trips].any():
            cuts = np.flatnonzero(np.r_[True, marked[bus.trips[1:]] | marked[bus.trips[:-1]], True]).tolist()
            runs += [(bus, first, stop) for first, stop in pairwise(cuts)]
    for bus, first, stop in sorted(runs, key=lambda run: run[1] - run[2]):
        trips, windows = (
            bus.trips[first:stop],
            bus.charges[(bus.charges[:, 0] >= first) & (bus.charges[:, 0] < stop - 1)],
        )
        depots = problem.fleets["depot"]
        runs_s = problem.run_s[depots, problem.origin[trips[0]]] + problem.run_s[problem.destination[trips[-1]], depots]
        able = problem.day.allowed[trips].all(axis=0) & (spare > 0) & (runs_s < NO_RUN)
        able &= (problem.fleets["kind"] == problem.fleets["kind"][bus.fleet]) | (len(windows) == 0)
        for fleet in np.flatnonzero(able)[np.argsort(runs_s[able], kind="stable")].tolist():
            if shorter := settle(problem, fleet, trips, bus.via[first : stop - 1], windows - [first, 0, 0]):
                kept.append(shorter)
                spare[fleet] -= 1
                break
    return kept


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
