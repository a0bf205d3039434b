"""The changes to duties that might help one driver, most promising first by a rough price."""

import random
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from evcsp_solver.replan.board import Board
from evcsp_solver.replan.commutes import Commutes
from evcsp_solver.replan.drivers import Driver
from evcsp_solver.replan.legs import Key, is_departure, is_under_way, segments
from evcsp_solver.replan.rough import Stretch, rough_duty
from evcsp_solver.replan.shifts import Shift

LATE_S = 10 * 60
"""A change is looked at only if it makes no connection later than this, or than the one that it mends."""


class Change(NamedTuple):
    rough: float
    arguments: dict[str, Any]
    """Those of `Board.changed`."""


class CrewChanges:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng
        self._known: dict[int, tuple[Shift, list[Stretch], float, bool]] = {}

    def helping(self, board: Board, number: int, width: int) -> list[Change]:
        """Rough prices are found for about `width` changes."""
        mine, before = self._duty(board, number)
        day, drivers = board.day, board.day.drivers
        late_s = max((day.late_s(leg) for leg in board.legs_of(number)), default=0)
        first = int(bool(mine) and mine[0].fixed)
        others = [
            d.number for d in drivers if d.can_work and d.number != number and (d.planned or board.work.get(d.number))
        ]
        spare, tight = board.spare_driver(), bool(board.mix_price)
        cuts = list(range(first, len(mine) + 1))
        swaps = [swap for other in others for swap in self._swaps(board, number, other, cuts, max(LATE_S, late_s))]
        if len(swaps) > width:
            swaps = self.rng.sample(swaps, width)
        ranges = [(i, j) for i in cuts for j in cuts if i < j]
        whole = [(i, j) for i, j in ranges if i == first or j == len(mine)]
        inner = [pair for pair in ranges if pair not in whole]
        swaps += [(spare, i, j, 0, 0) for i, j in whole + self.rng.sample(inner, min(len(inner), width // 6))]
        changes = []
        for other, i, j, k, m in swaps:
            theirs, before_other = self._duty(board, other)
            after = rough_duty(board, drivers[number], mine[:i] + theirs[k:m] + mine[j:], tight)
            after += rough_duty(board, drivers[other], theirs[:k] + mine[i:j] + theirs[m:], tight)
            handed = {key: other for each in mine[i:j] for key in each.keys}
            handed |= {key: number for each in theirs[k:m] for key in each.keys}
            changes.append(Change(after - before - before_other, {"handed": handed}))
        return sorted(changes, key=lambda change: change.rough)

    def _duty(self, board: Board, number: int) -> tuple[list[Stretch], float]:
        shift, tight = board.shifts.get(number), bool(board.mix_price)
        if shift is None or shift.duty is None:
            return [], 0.0
        known = self._known.get(number)
        if known is None or known[0] is not shift or known[3] != tight:
            stretches = list(_stretches(board, number))
            price = rough_duty(board, board.day.drivers[number], stretches, tight)
            known = self._known[number] = shift, stretches, price, tight
        return known[1], known[2]

    def _swaps(
        self, board: Board, number: int, other: int, cuts: Sequence[int], late_s: int
    ) -> Iterator[tuple[int, int, int, int, int]]:
        """(other, i, j, k, m): this driver's stretches from i to j go to the other, whose from k to m come back."""
        day, mine, theirs = board.day, self._duty(board, number)[0], self._duty(board, other)[0]
        me, them, travel = day.drivers[number], day.drivers[other], day.ways.travel
        if not mine and not theirs:
            return
        span = (theirs[0].due_s, theirs[-1].end_s) if theirs else (them.free_s, them.free_s)
        if mine and (span[0] > mine[-1].end_s + 3 * 3600 or span[1] < mine[0].due_s - 5 * 3600):
            return

        def joins(driver: Driver, before: Sequence[Stretch], at: int, after: Sequence[Stretch], then: int) -> bool:
            if then == len(after):
                return True
            if not at:
                return driver.free_s <= after[then].due_s + late_s
            seconds, allowed = travel(before[at - 1].destination, after[then].origin)
            return (allowed or day.crew.ride_along) and before[at - 1].end_s + seconds <= after[then].due_s + late_s

        dues, least = [each.due_s for each in theirs], int(bool(theirs) and theirs[0].fixed)
        # At each cut, the places in the other duty from which either driver could go on with the other's work.
        options = []
        for i in cuts:
            near = {len(theirs)} if i == len(mine) else set()
            if i < len(mine):
                near.add(bisect_left(dues, mine[i].due_s - late_s))
                near.add(bisect_left(dues, mine[i].due_s + 1))
            if i:
                near.add(bisect_left(dues, mine[i - 1].end_s - 60))
            elif i == 0:
                near.add(0)
            for k in {max(k, least) for k in near}:
                options.append((i, k, joins(them, theirs, k, mine, i), joins(me, mine, i, theirs, k)))
        for i, k, they_take, i_take in options:
            for j, m, they_leave, i_leave in options:
                if i > j or k > m or (i, k) == (j, m):
                    continue
                if i < j and k < m:
                    fits = they_take and i_take and they_leave and i_leave
                elif i < j:
                    fits = they_take and i_leave and joins(me, mine, i, mine, j)
                else:
                    fits = i_take and they_leave and joins(them, theirs, k, theirs, m)
                if fits:
                    yield other, i, j, k, m


def _stretches(board: Board, number: int) -> Iterator[Stretch]:
    day = board.day
    for legs in segments(board.legs_of(number)):
        first, last = legs[0], legs[-1]
        fixed = is_under_way(first.key)
        due_s = first.start_s if fixed else first.due_s
        # Where the bus is late through another driver, this one cannot start sooner.
        if not fixed and first.position and board.owner[board.runs[first.bus].legs[first.position - 1].key] != number:
            due_s = max(due_s, min(first.vacant_s, first.start_s)) if first.vacant_s < first.start_s else due_s
        end_s = last.end_s if is_under_way(last.key) else max(last.due_s, due_s) + last.end_s - last.start_s
        yield Stretch(
            tuple(leg.key for leg in legs),
            first.origin,
            last.destination,
            due_s,
            end_s,
            first.bus,
            first.position,
            last.position,
            any(is_departure(leg.key) for leg in legs),
            fixed,
            day.planned_driver.get(last.key, -1),
        )


def rest_changes(board: Board, number: int) -> list[Change]:
    """Holding a bus until its driver has had a break, and no longer holding it."""
    day, crew, legs = board.day, board.day.crew, board.legs_of(number)
    changes = [Change(-1.0, {"rests": {leg.key: 0}}) for leg in legs if leg.key in board.rests]
    breaches = board.shifts[number].breaches
    if not breaches or day.outlook:
        return changes
    lengths = {crew.break_s, *(need.longest_s for need in crew.break_needs), *(meal.length_s for meal in crew.meals)}
    lengths |= {part_s for pattern in crew.driving.patterns_s for part_s in pattern}
    lengths |= {kind.longest_break_s for kind in crew.duty_types}
    lacking = {round(breach.by_s) for breach in breaches if breach.rule in ("break_total", "break_min")}
    ways, gaps = Commutes(day, board.runs), dict[Key, int]()
    for before, leg in pairwise(legs):
        if leg.opens and not (leg.follows(before) and crew.attended and not day.places[leg.origin].depot):
            gaps[leg.key] = leg.start_s - before.end_s - day.ways.travel(before.destination, leg.origin)[0]
    driver = day.drivers[number]
    if legs and driver.started and not is_under_way(legs[0].key):
        gaps[legs[0].key] = legs[0].start_s - ways.arrival_s(ways.spot(driver)[0], legs[0])
    for key, gap_s in gaps.items():
        place = board.legs[key].origin
        if not ways.has_room(place) or (key[1] > 0 and board.legs[key].vacant_s == board.legs[key].start_s):
            continue
        walk_s, shortest_s = day.places[place].break_walk_s, ways.shortest_break_s(place)
        wanted = {length_s + walk_s for length_s in lengths}
        wanted |= {by_s + (gap_s if gap_s >= shortest_s else walk_s) for by_s in lacking}
        for rest_s in {max(shortest_s, each) for each in wanted}:
            if gap_s < rest_s <= ways.longest_stay_s(place, "break"):
                changes.append(Change(rest_s - gap_s, {"rests": {key: rest_s}}))
    return sorted(changes, key=lambda change: change.rough)


def type_changes(board: Board) -> list[Change]:
    """Each duty as another type whose hours it fits, for the limits on the mix of types."""
    changes = []
    for number, shift in board.shifts.items():
        if shift.duty is None or board.day.drivers[number].done:
            continue
        start_s, end_s = shift.duty.events[0].start_s, shift.duty.events[-1].end_s
        kinds = board.day.crew.duty_types
        for position, kind in enumerate(kinds):
            window, own = kind.window, kinds[shift.duty.duty_type]
            fits = window.start_from_s <= start_s <= window.start_by_s and window.end_from_s <= end_s <= window.end_by_s
            if fits and kind is not own and kind.split == own.split:
                rough = own.max_share - kind.max_share + own.min_share - kind.min_share
                changes.append(Change(rough, {"kinds": {number: position}}))
    return sorted(changes, key=lambda change: change.rough)
