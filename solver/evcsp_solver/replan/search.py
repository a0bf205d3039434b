"""Local search on a board. It works only on what has gone wrong or has been changed, and ends when nothing helps."""

import random
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from evcsp_solver.check.costs import length_s
from evcsp_solver.replan.board import Board
from evcsp_solver.replan.bus_changes import BusChanges, plug_changes, staffings
from evcsp_solver.replan.crew_changes import Change, CrewChanges, rest_changes, type_changes
from evcsp_solver.replan.terms import Limits


class Trouble(NamedTuple):
    kind: Literal["bus", "driver", "lost", "mix"]
    number: int
    """Of the bus or driver; for lost trips, of the bus that they were planned for."""


class Effort(NamedTuple):
    rough: int
    full: int
    mended: int
    """How many changes get a rough price, get their true price, and have the duties that they upset mended."""


EFFORTS = (Effort(100, 4, 1), Effort(300, 12, 2), Effort(800, 40, 5))
MENDING = Effort(80, 4, 0)
MENDING_ROUNDS = 5
FRUITLESS_KICKS = 8


class Search:
    def __init__(self, limits: Limits, began: float) -> None:
        self.rng, self.limits, self.deadline, self.trials = random.Random(limits.seed), limits, began + limits.time_s, 0
        self.crew, self.buses = CrewChanges(self.rng), BusChanges(self.rng)

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self.deadline if self.limits.trials is None else self.trials >= self.limits.trials

    def improve(self, board: Board) -> Board:
        best, fruitless = self._descend(board, len(EFFORTS)), 0
        while fruitless < FRUITLESS_KICKS and not self.is_over and (troubles := weights(best)):
            trouble = self.rng.choices(list(troubles), list(troubles.values()))[0]
            changes = self._changes(best, trouble, EFFORTS[1])
            kicked = self._tried(best, self.rng.choice(changes), best.price + best.day.rule_price) if changes else None
            if kicked and (kicked := self._descend(kicked, 1, since=best)).beats(best):
                best, fruitless = self._descend(kicked, 2, since=best), 0
            else:
                fruitless += 1
        return best

    def _descend(self, board: Board, efforts: int, since: Board | None = None) -> Board:
        """Works on each trouble with ever more effort. `since`: only on those that differ from that board."""
        failures: dict[Trouble, int] = defaultdict(int)
        troubles = weights(board, since)
        while not self.is_over and (left := [each for each in troubles if failures[each] < efforts]):
            # A great trouble deserves more effort before a small one gets any.
            trouble = max(left, key=lambda each: troubles[each] / 8 ** failures[each])
            better = self._attack(board, trouble, EFFORTS[failures[trouble]])
            if better is None:
                failures[trouble] += 1
                continue
            for each in weights(better, board):
                failures[each] = 0
            board, troubles = better, weights(better, since)
        return board

    def _attack(self, board: Board, trouble: Trouble, effort: Effort) -> Board | None:
        best, tried = board, []
        for change in self._changes(board, trouble, effort):
            if new := self._tried(board, change, best.price):
                tried.append(new)
                best = new if new.beats(best) else best
        hopeful = sorted(((_hope(new, board), at) for at, new in enumerate(tried)))
        for hope, at in hopeful[: effort.mended]:
            if hope < best.price and (mended := self._mend(tried[at], board)).beats(best):
                best = mended
        return None if best is board else best

    def _mend(self, board: Board, since: Board) -> Board:
        failed = set()
        for _ in range(MENDING_ROUNDS):
            upset = {each: weight for each, weight in _drivers(board, since) if each not in failed and weight > 0}
            if not upset or self.is_over:
                break
            trouble = max(upset, key=upset.__getitem__)
            if better := self._attack(board, trouble, MENDING):
                board = better
            else:
                failed.add(trouble)
        return board

    def _tried(self, board: Board, change: Change, most: float) -> Board | None:
        if self.is_over:
            return None
        self.trials += 1
        return board.changed(**change.arguments, most=most)

    def _changes(self, board: Board, trouble: Trouble, effort: Effort) -> list[Change]:
        kind, number = trouble
        self.trials += 1
        if kind == "driver":
            rests = rest_changes(board, number)[: 1 + effort.full // 2]
            return self.crew.helping(board, number, effort.rough)[: effort.full] + rests
        if kind == "mix":
            culprits = _culprits(board)
            chosen = self.rng.sample(culprits, min(len(culprits), 1 + effort.mended * 2))
            found = [change for each in chosen for change in self.crew.helping(board, each, effort.rough)]
            return type_changes(board)[: effort.full] + sorted(found, key=lambda each: each.rough)[: 2 * effort.full]
        if kind == "lost":
            day = board.day
            trips = [trip for trip in board.lost if day.planned_bus.get(trip, -1) == number]
            changes = self.buses.rescuing(board, sorted(trips, key=day.start_s.__getitem__), effort.rough)
        else:
            changes = self.buses.helping(board, number, effort.rough)
        changes = changes[: effort.full]
        if kind == "bus" and (board.runs[number].shortage or board.runs[number].lateness):
            changes += plug_changes(board, number)[: effort.full]
        staffed = [Change(c.rough, c.arguments | {"handed": way}) for c in changes for way in staffings(board, c)]
        return changes + staffed


def weights(board: Board, since: Board | None = None) -> dict[Trouble, float]:
    """Each trouble with what it costs. What has merely been changed has a little weight, as it may be done better."""
    day, found = board.day, dict[Trouble, float]()
    little = 1.0 + day.prices.per_change
    for number, run in board.runs.items():
        planned, bus = board.planned_runs.get(number), day.buses[number]
        if bus.broken or (since and run is since.runs.get(number)):
            continue
        weight = run.lateness + run.shortage
        if planned and not day.outlook:
            weight -= planned.lateness + planned.shortage
        if run.task and run.route != bus.route:
            weight = max(weight, 0) + little + (0 if planned else day.prices.per_spare_bus)
        if weight > (little if day.outlook else 1e-6):
            found[Trouble("bus", number)] = weight
    for trouble, weight in _drivers(board, since):
        driver = day.drivers[trouble.number]
        if board.work[trouble.number] != tuple(leg.key for leg in driver.legs) and not driver.absent:
            weight += little + (0 if driver.planned else day.prices.per_spare_driver)
        if weight > (little if day.outlook else 1e-6):
            found[trouble] = weight
    # What an earlier re-plan gave up is tried again only if there is other work to do.
    if found or any(trip in day.planned_bus for trip in board.lost):
        for trip in sorted(board.lost):
            trouble = Trouble("lost", day.planned_bus.get(trip, -1))
            found[trouble] = found.get(trouble, 0.0) + day.lost_price
    if board.mix_price > board.planned_mix_price + 1e-6:
        found[Trouble("mix", 0)] = board.mix_price
    return found


def _drivers(board: Board, since: Board | None) -> Iterator[tuple[Trouble, float]]:
    """Each driver who can work, with the price of their broken rules and of the lateness that they cause."""
    day = board.day
    for number, shift in board.shifts.items():
        if shift.duty is None or not day.drivers[number].can_work or (since and shift is since.shifts.get(number)):
            continue
        planned = board.planned_shifts.get(number)
        if shift is planned and not day.outlook:
            continue
        weight = max(0.0, shift.penalty - (planned.penalty if planned and not day.outlook else 0.0))
        for leg in board.legs_of(number):
            if board.holds_up(leg):
                weight += min(board.runs[leg.bus].lateness, 3 * day.prices.lateness(leg.start_s - leg.due_s))
        yield Trouble("driver", number), weight


def _hope(board: Board, since: Board) -> float:
    """What the board might cost once the duties that it upsets are mended."""
    return board.own_price - sum(0.9 * weight for _, weight in _drivers(board, since))


def _culprits(board: Board) -> list[int]:
    """The drivers whose duty may be one too many under the limits on the mix."""
    day, crew = board.day, board.day.crew
    duties = {at: shift.duty for at, shift in board.shifts.items() if shift.duty and day.drivers[at].can_work}
    duties = {at: duty for at, duty in duties.items() if board.work[at]}
    limited = [
        at
        for at, duty in duties.items()
        if length_s(duty) > min(crew.long_duty_s, crew.max_mean_length_s)
        or crew.duty_types[duty.duty_type].max_share < 1
    ]
    return limited or list(duties)
