"""Simulated annealing of tasks: tail swaps, moving a run of trips, another charging detour, another depot or type.

A flat battery and a spell too long for a driver are allowed at a price that rises. Plugs are never overbooked.
"""

import math

import numpy as np

from evcsp_solver.bus.blocks import Run
from evcsp_solver.bus.judge import STAND, TASK, State, best_via, book, connect, judge
from evcsp_solver.bus.settle import settle
from evcsp_solver.chains import adopt_draft, chains_of, chance, copy_until, draft_exchange, pick, runs_of
from evcsp_solver.jit import helper, kernel
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array, Day
from evcsp_solver.schedule import BusDay

SUCCESSORS = 24


class BusAnnealer:
    def __init__(self, problem: Problem, runs: list[Run], wage: float, with_crew: bool, seed: int) -> None:
        self.problem, size = problem, problem.size
        dawn = int(problem.start.min()) // 60 * 60
        minutes = (int(problem.end.max()) - dawn) // 60 + 2 if (problem.places["plugs"] >= 0).any() else 0
        self._state = State(
            chains_of([], problem.start_tick, problem.end_tick, seed),
            np.zeros(size + 1, TASK),
            np.zeros(size, STAND),
            np.zeros((2, size), STAND),
            np.zeros(len(problem.fleets), np.int64),
            np.zeros((len(problem.places), minutes), np.int16),
            dawn,
            _successors(problem.day, problem.start_tick, problem.end_tick),
            _detours(problem, problem.hubs if with_crew else problem.hubs_for(0.0)),
            float(wage),
            problem.longest_spell_s if with_crew else NEVER,
            np.array([1e6 * problem.dear]),
        )
        following, trips = np.full(size, -1), problem.trips.copy()
        self._state.stands["via"] = -1
        for run in runs:
            following[run.trips[:-1]] = run.trips[1:]
            self._state.stands["via"][run.trips[:-1]] = -1 if run.via is None else run.via
        trips["then"][trips["then"] != following] = -1
        self._day = problem.day._replace(trips=trips)
        _begin(self._day, self._state, np.array([(run.trips[0], run.fleet) for run in runs]), following)

    def run(self, steps: int, temperature: float, fault_cost: float, mending: bool = False) -> None:
        """A fault of 1 is a whole battery short, or a whole spell over. While `mending`, only faulty tasks move."""
        chains = self._state.chains
        trips = (
            np.flatnonzero(self._state.tasks["fault"][chains.owner] > 0) if mending else np.arange(len(chains.owner))
        )
        if len(trips):
            _anneal(self._day, self._state, trips, steps, temperature, fault_cost)

    def allow_cuts(self) -> None:
        """Until this is called, the blocks are cut just where the first runs were, or where no deadhead connects."""
        chains, cut_cost = self._state.chains, 2 * self.problem.dear
        for day, change in ((self._day, -self._state.cut_cost[0]), (self.problem.day, cut_cost)):
            cuts = (day.trips["then"] >= 0) & (day.trips["then"] != chains.following)
            self._state.tasks["cost"] += change * np.bincount(chains.owner[cuts], minlength=len(chains.head))
        self._day, self._state.cut_cost[0] = self.problem.day, cut_cost

    @property
    def faulty(self) -> int:
        return int((self._state.tasks["fault"] > 0).sum())

    def buses(self) -> list[BusDay]:
        """The tasks without a fault."""
        buses = []
        for chain, trips in runs_of(self._state.chains).items():
            task, stands = self._state.tasks[chain], self._state.stands[trips[:-1]]
            windows = np.column_stack([np.arange(len(stands)), stands["plug_from"], stands["plug_to"]])
            windows = windows[stands["plug_to"] > stands["plug_from"]]
            if not task["fault"] and (bus := settle(self.problem, int(task["fleet"]), trips, stands["via"], windows)):
                buses.append(bus)
        return buses


def _detours(problem: Problem, offered: Array) -> Array:
    places, nearest = problem.places, []
    for wanted, count in ((places["power"] > 0, 5), (places["depot"], 2), (places["parks"], 3)):
        hubs = offered[wanted[offered]]
        nearest.append(hubs[np.argsort(problem.run_s[:, hubs], axis=1, kind="stable")[:, :count]])
    return np.ascontiguousarray(np.hstack(nearest))


@kernel
def _successors(day: Day, start_tick: Array, end_tick: Array) -> Array:
    """For each trip, those that can follow it soonest and nearest."""
    best, score = np.full((len(day.trips), SUCCESSORS), -1), np.empty(SUCCESSORS)
    for trip in range(len(day.trips)):
        score[:] = math.inf
        for other in range(trip + 1, len(day.trips)):
            gap = day.trips[other].start - day.trips[trip].end
            if gap > score[-1]:
                break
            run = day.run_s[day.trips[trip].destination, day.trips[other].origin]
            rank = SUCCESSORS
            while rank and run + day.layover_s <= gap and end_tick[trip] <= start_tick[other]:
                if gap + 4 * run >= score[rank - 1]:
                    break
                rank -= 1
                if rank + 1 < SUCCESSORS:
                    best[trip, rank + 1], score[rank + 1] = best[trip, rank], score[rank]
            if rank < SUCCESSORS:
                best[trip, rank], score[rank] = other, gap + 4 * run
    return best


@helper
def _book_task(day: Day, state: State, task: int, change: int) -> None:
    trip = state.chains.head[task] if state.plugged.shape[1] else -1
    while trip >= 0:
        book(day, state, state.stands[trip], change)
        trip = state.chains.following[trip]


@helper
def _recount(day: Day, state: State, fleet: int, change: int) -> float:
    """Adds buses to a fleet. Returns the change in rent."""
    before = max(state.sizes[fleet] - day.fleets[fleet].available, 0)
    state.sizes[fleet] += change
    return (max(state.sizes[fleet] - day.fleets[fleet].available, 0) - before) * day.fleets[fleet].rent


@kernel
def _begin(day: Day, state: State, heads: Array, following: Array) -> None:
    """Takes over chains of trips, cut where they cannot be driven, each with the fleet that suits it best.

    `heads` are rows of a first trip and a fleet. A fleet or a stand that is not -1 is kept.
    """
    chains, side = state.chains, np.int64(0)
    for head in range(len(heads)):
        trip, given = heads[head, 0], heads[head, 1]
        while trip >= 0:
            chains.drafted[0] = 0
            while True:
                chains.draft[0, chains.drafted[0]] = trip
                onward, via = following[trip], -1
                if onward >= 0 and chains.end[trip] <= chains.start[onward]:
                    via = state.stands[trip].via
                    via = via if via >= 0 else best_via(day, state, side, trip, onward, 0.0, 0.0)
                state.draft[0, chains.drafted[0]].via = max(via, 0)
                chains.drafted[0] += 1
                trip = onward
                if via < 0:
                    break
            task, least = chains.spare[chains.spare[0]], math.inf
            for attempt in range(len(day.fleets) + 1):
                fleet = attempt if attempt < len(day.fleets) else state.tasks[task].fleet
                cost, fault = judge(day, state, side, fleet)
                total = cost + fault * day.fleets[fleet].per_day + _recount(day, state, fleet, np.int64(1))
                if total < least and (given < 0 or fleet == given):
                    state.tasks[task].fleet, least = fleet, total
                state.tasks[task].cost, state.tasks[task].fault = cost, fault
                if attempt < len(day.fleets):
                    _recount(day, state, fleet, np.int64(-1))
                    for position in range(chains.drafted[0]):
                        book(day, state, state.draft[0, position], np.int64(-1))
            _adopt(state, side, task)


@helper
def _adopt(state: State, side: int, task: int) -> None:
    for position in range(state.chains.drafted[side]):
        state.stands[state.chains.draft[side, position]] = state.draft[side, position]
    adopt_draft(state.chains, side, task)


@helper
def _propose(day: Day, state: State, trip: int, pair: Array, fleets: Array) -> int:
    """Drafts a change around a trip. Returns the number of tasks in it, negative if it is the trip's detour."""
    chains, kind, forever = state.chains, chance(state.chains), np.int64(1) << 62
    pair[0], fleets[0] = chains.owner[trip], state.tasks[chains.owner[trip]].fleet
    if kind < 0.2:
        tasks = 1 if kind < 0.18 or len(day.fleets) == 1 else 2
        pair[1] = chains.owner[pick(chains, len(chains.owner))]
        for side in range(tasks):
            chains.drafted[side] = 0
            copy_until(chains, side, chains.head[pair[side]], forever)
        if kind < 0.16 or len(day.fleets) == 1:
            return -1
        fleets[0], fleets[1] = state.tasks[pair[1]].fleet if tasks == 2 else pick(chains, len(day.fleets)), fleets[0]
        return tasks if fleets[0] != fleets[1] else 0
    if day.trips[trip].then >= 0 and day.trips[trip].then == chains.following[trip] and not state.tasks[pair[0]].fault:
        return 0
    joined, run = state.successors[trip, int(chance(chains) ** 1.5 * SUCCESSORS)], 0
    if kind < 0.22:
        joined, pair[1], fleets[1] = -1, chains.spare[chains.spare[0]], pick(chains, len(day.fleets))
    else:
        if kind < 0.3:
            joined = trip + 1 + int(chance(chains) ** 2 * (len(chains.owner) - trip - 1))
            joined = chains.head[chains.owner[joined]] if kind < 0.25 and joined < len(chains.owner) else joined
        if kind < 0.4 and day.trips[trip].then >= 0:
            joined = day.trips[trip].then
        if not trip < joined < len(chains.owner) or chains.owner[joined] == pair[0]:
            return 0
        pair[1], fleets[1] = chains.owner[joined], state.tasks[chains.owner[joined]].fleet
        run = 1 + int(chance(chains) ** 2 * 8) if kind > 0.65 else 0
        if chance(chains) < 0.3 and not run:
            fleets[0], fleets[1] = fleets[1], fleets[0]
    return 2 if draft_exchange(chains, trip, pair[1], joined, run) else 0


@kernel
def _anneal(day: Day, state: State, trips: Array, steps: int, temperature: float, fault_cost: float) -> None:
    pair, fleets, judged = np.zeros(2, np.int64), np.zeros(2, np.int64), np.zeros((2, 2))
    for _ in range(steps):
        _step(day, state, trips[pick(state.chains, len(trips))], temperature, fault_cost, pair, fleets, judged)


@helper
def _step(
    day: Day, state: State, trip: int, temperature: float, fault_cost: float, pair: Array, fleets: Array, judged: Array
) -> None:
    chains = state.chains
    tasks = _propose(day, state, trip, pair, fleets)
    changed, tasks = (trip if tasks < 0 else -1), abs(tasks)
    for side in range(tasks):
        if not connect(day, state, side, fleets[side], changed):
            return
    rise = 0.0
    for side in range(tasks):
        old = state.tasks[pair[side]]
        _book_task(day, state, pair[side], np.int64(-1))
        rise += _recount(day, state, old.fleet, -np.int64(chains.head[pair[side]] >= 0)) - old.cost
        rise += _recount(day, state, fleets[side], np.int64(chains.drafted[side] > 0)) - fault_cost * old.fault
    for side in range(tasks):
        judged[side, 0], judged[side, 1] = judge(day, state, side, fleets[side])
        rise += judged[side, 0] + fault_cost * judged[side, 1]
    accepted = rise <= -temperature * math.log(chance(chains) + 1e-300)
    for side in range(tasks - 1, -1, -1):
        old = state.tasks[pair[side]]
        if accepted:
            old.fleet, old.cost, old.fault = fleets[side], judged[side, 0], judged[side, 1]
            _adopt(state, side, pair[side])
        else:
            _recount(day, state, fleets[side], -np.int64(chains.drafted[side] > 0))
            _recount(day, state, old.fleet, np.int64(chains.head[pair[side]] >= 0))
            for position in range(chains.drafted[side] if state.plugged.shape[1] else 0):
                book(day, state, state.draft[side, position], np.int64(-1))
            _book_task(day, state, pair[side], np.int64(1))
