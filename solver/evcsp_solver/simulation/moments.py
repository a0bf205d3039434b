"""A plan as a network of moments, each of which waits for at most two others.

A *leg* is a bus's move, or its part between two places where someone boards or alights. Stands, waits, breaks and
splits have no moments of their own: they are whatever time is left between the others.
"""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.check.tasks import MOVES
from evcsp_solver.jit import kernel
from evcsp_solver.plan import Duty, DutyEvent, Plan, Task

NONE = -1
NO_FLOOR = -(2**40)
SLACK_KINDS = ("wait", "break", "split")

MOMENT = np.dtype(
    [
        ("planned_s", np.int64),
        ("floor_s", np.int64),
        ("after", np.int64),  # It comes `lag_s` after this moment, or later.
        ("lag_s", np.int64),
        ("also_after", np.int64),
        ("trip", np.int64),  # Whose extra time, from one share of its way to another, adds to the lag.
        ("from_share", np.float64),
        ("to_share", np.float64),
        ("to_catch", np.int64),  # For the end of a ride: the bus's departure.
        ("of_driver", np.int64),
    ]
)
AFTER, ALSO_AFTER = 2, 4


class Span(NamedTuple):
    """The moments at which something starts and ends."""

    start: int
    end: int


class Leg(NamedTuple):
    start_s: int
    end_s: int
    destination: int
    span: Span


@dataclass(frozen=True)
class Step:
    """An event of a duty."""

    event: DutyEvent
    span: Span
    legs: tuple[Span, ...] = ()
    """Those that a drive covers."""


class Moments:
    def __init__(self, plan: Plan) -> None:
        self._rows: list[list[float]] = []
        self._legs: list[list[Leg]] = []
        self.moves: list[dict[int, Span]] = []
        """For each task, its moves by their position among its events."""
        self.handovers: list[tuple[int, Span, int]] = []
        """The duty that takes over a bus, the span from the last driver's leaving to its joining, and the place."""

        aboard = defaultdict(list)
        for number, duty in enumerate(plan.duties):
            for position, event in enumerate(duty.events):
                if event.task is not None:
                    aboard[event.task].append((event, (number, position)))
        self._drives: dict[tuple[int, int], Step] = {}
        for number, task in enumerate(plan.tasks):
            self._add_task(task, sorted({at for event, _ in aboard[number] for at in (event.start_s, event.end_s)}))
            drives = [pair for pair in aboard[number] if pair[0].kind == "drive"]
            self._add_drives(self._legs[-1], sorted(drives, key=lambda pair: (pair[0].start_s, pair[0].end_s)))
        self.duties = [self._add_duty(number, duty) for number, duty in enumerate(plan.duties)]
        self.table = np.array([tuple(row) for row in self._rows], dtype=MOMENT)
        self._order = self._in_order()

    def times(self, extra_s: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        """When each moment comes, and why it is late: `NONE`, or twice the moment of the arrival that held it up, plus
        one if that was by way of a driver. `extra_s` is trips by days."""
        at_s = np.repeat(self.table["planned_s"][:, None], extra_s.shape[1], axis=1)
        causes = np.full(at_s.shape, NONE, dtype=np.int32)
        _propagate(self.table, self._order, np.array(extra_s, dtype=np.int64, order="C"), at_s, causes)
        return at_s, causes

    def _add(
        self,
        planned_s: int,
        after: int = NONE,
        lag_s: int = 0,
        also_after: int = NONE,
        *,
        may_be_early: bool = False,
        part: tuple[int, float, float] = (NONE, 0.0, 0.0),
        to_catch: int = NONE,
        of_driver: bool = False,
    ) -> int:
        floor_s = NO_FLOOR if may_be_early else planned_s
        self._rows.append([planned_s, floor_s, after, lag_s, also_after, *part, to_catch, of_driver])
        return len(self._rows) - 1

    def _add_task(self, task: Task, cuts_s: list[int]) -> None:
        legs: list[Leg] = []
        moves = {}
        for position, event in enumerate(task.events):
            if event.kind not in MOVES:
                continue
            first, takes_s = len(legs), event.end_s - event.start_s
            inside = [at for at in cuts_s if event.start_s < at < event.end_s]
            for start_s, end_s in pairwise([event.start_s, *inside, event.end_s]):
                last = end_s == event.end_s
                shares = (start_s - event.start_s) / max(takes_s, 1), 1.0 if last else (end_s - event.start_s) / takes_s
                leaves = self._add(start_s, legs[-1].span.end if legs else NONE)
                part = (NONE if event.trip is None else event.trip, *shares)
                arrives = self._add(end_s, leaves, end_s - start_s, may_be_early=last, part=part)
                legs.append(Leg(start_s, end_s, event.destination if last else NONE, Span(leaves, arrives)))
            moves[position] = Span(legs[first].span.start, legs[-1].span.end)
        self._legs.append(legs)
        self.moves.append(moves)

    def _add_drives(self, legs: list[Leg], drives: list[tuple[DutyEvent, tuple[int, int]]]) -> None:
        at, left = 0, NONE
        for number, (drive, key) in enumerate(drives):
            while at < len(legs) and legs[at].start_s < drive.start_s:
                at += 1
            next_s = drives[number + 1][0].start_s if number + 1 < len(drives) else None
            first = at
            while at < len(legs) and legs[at].end_s <= drive.end_s:
                # A move that takes no time, at a change of drivers, is the second one's if the first has arrived.
                if at > first and legs[at].start_s == next_s and legs[at - 1].destination == drive.destination:
                    break
                at += 1
            joins = self._add(drive.start_s, legs[first - 1].span.end if first else NONE)
            if at > first:
                self._rows[legs[first].span.start][ALSO_AFTER] = joins
            if left != NONE:
                self.handovers.append((key[0], Span(left, joins), drive.origin))
            left = self._add(drive.end_s, legs[at - 1].span.end if at > first else joins, of_driver=True)
            self._drives[key] = Step(drive, Span(joins, left), tuple(leg.span for leg in legs[first:at]))

    def _add_duty(self, number: int, duty: Duty) -> list[Step]:
        steps: list[Step] = []
        stay, free = None, NONE
        last_drive = max((at for at, event in enumerate(duty.events) if event.kind == "drive"), default=NONE)
        for position, event in enumerate(duty.events):
            # Nothing waits for a driver who has done driving, so a closing break is taken in full.
            if event.kind in SLACK_KINDS and 0 < position < last_drive and stay is None:
                stay = event
                continue
            if event.kind == "drive":
                step = self._drives[number, position]
                self._rows[step.span.start][ALSO_AFTER] = free
            else:
                step = Step(event, self._add_off_bus(event, free))
            if stay or (steps and event.task is not None):
                wait = DutyEvent("wait", event.origin, event.origin, event.start_s, event.start_s)
                steps.append(Step(stay or wait, Span(free, step.span.start)))
            steps.append(step)
            stay, free = None, step.span.end
        return steps

    def _add_off_bus(self, event: DutyEvent, free: int) -> Span:
        legs = [] if event.task is None else self._legs[event.task]
        ridden = [leg.span for leg in legs if event.start_s <= leg.start_s and leg.end_s <= event.end_s]
        leaves, arrives = (ridden[0].start, ridden[-1].end) if ridden else (NONE, NONE)
        start = self._add(event.start_s, free, also_after=leaves, of_driver=True)
        end = self._add(event.end_s, start, event.end_s - event.start_s, arrives, to_catch=leaves, of_driver=True)
        return Span(start, end)

    def _in_order(self) -> NDArray[np.int64]:
        waits_for = {at: {int(row[AFTER]), int(row[ALSO_AFTER])} - {NONE} for at, row in enumerate(self._rows)}
        while True:
            try:
                return np.array(list(TopologicalSorter(waits_for).static_order()), dtype=np.int64)
            except CycleError as error:
                # Moves that take no time can wait for each other in a ring. One then reads the other's planned time.
                ring = error.args[1]
                waits_for[ring[1]].discard(ring[0])


@kernel
def _propagate(
    table: NDArray[np.void],
    order: NDArray[np.int64],
    extra_s: NDArray[np.int64],
    at_s: NDArray[np.int64],
    causes: NDArray[np.int32],
) -> None:
    for index in order:
        moment = table[index]
        after, also_after, trip, to_catch = moment["after"], moment["also_after"], moment["trip"], moment["to_catch"]
        for day in range(at_s.shape[1]):
            by_first = by_second = NO_FLOOR
            if after != NONE:
                lag_s = moment["lag_s"]
                if trip != NONE:
                    extra = extra_s[trip, day]
                    lag_s += int(extra * moment["to_share"]) - int(extra * moment["from_share"])
                by_first = at_s[after, day] + (lag_s if lag_s > 0 else 0)
            if also_after != NONE:
                by_second = at_s[also_after, day]
            if to_catch != NONE:
                # A bus does not wait for a rider. One who misses it gets there some other way, in the same time.
                if at_s[after, day] > at_s[to_catch, day]:
                    by_second = NO_FLOOR
                else:
                    by_first = NO_FLOOR
            time_s, cause = moment["floor_s"], NONE
            if by_first > time_s:
                time_s, cause = by_first, causes[after, day]
            if by_second > time_s:
                time_s, cause = by_second, causes[also_after, day]
            if trip != NONE:
                cause = 2 * index
            at_s[index, day], causes[index, day] = time_s, cause | moment["of_driver"]
