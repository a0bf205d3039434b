"""The changes to routes that might help one bus, or bring back trips that have none, most promising first."""

import random
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import product

from evcsp_solver.replan.board import Board
from evcsp_solver.replan.buses import Bus
from evcsp_solver.replan.crew_changes import LATE_S, Change
from evcsp_solver.replan.legs import AFTER, Key, Route, Step, is_departure, is_under_way, own
from evcsp_solver.replan.rough import rough_route
from evcsp_solver.replan.situation import Situation

LONG_STAND_S = 45 * 60
"""From this much time to spare, a bus stands where its driver can leave it."""
RESCUE_LATE_S = 2 * 3600


def linked(day: Situation, bus: Bus, old: Route, steps: Sequence[Step]) -> Route:
    """A route through the trips of `steps`, with a new place to stand wherever the trip before one has changed."""
    followed = {(before.trip, step.trip): step for before, step in zip([old[-1], *old], old, strict=False)}
    stood = {before.trip: step.via for before, step in zip([old[-1], *old], old, strict=False)}
    route, last, place, free_s = [], own(bus.number), bus.place, bus.free_s
    for step in steps:
        if (last, step.trip) in followed:
            step = followed[last, step.trip]
        elif last < 0 and not bus.past:
            step = Step(step.trip, bus.depot)
        elif last < 0 or day.planned_before.get(step.trip) != last:
            step = Step(step.trip, _via(day, bus, place, free_s, step, stood.get(last)))
        route.append(step)
        last, place, free_s = step.trip, day.destination[step.trip], day.start_s[step.trip] + day.takes_s[step.trip]
    return (*route, followed.get((last, own(bus.number)), Step(own(bus.number), bus.depot)))


def _via(day: Situation, bus: Bus, place: int, free_s: int, step: Step, stood: int | None) -> int:
    origin, run_s = day.origin[step.trip], day.ways.run_s

    def spare_s(via: int) -> int:
        return day.start_s[step.trip] - free_s - run_s(place, via) - run_s(via, origin)

    for via in (step.via, stood):
        if via is not None and via in day.chargers and spare_s(via) > day.types[bus.kind].min_charge_s:
            return via
    if not day.places[origin].relief and day.running.with_crew:
        if day.places[place].relief:
            return place
        if spare_s(bus.depot) > LONG_STAND_S:
            return bus.depot
    return origin


class BusChanges:
    def __init__(self, rng: random.Random) -> None:
        self.rng = rng

    def helping(self, board: Board, number: int, width: int) -> list[Change]:
        day, run, bus = board.day, board.runs[number], board.day.buses[number]
        mine, before = run.route[:-1], rough_route(day, bus, run.route)
        starts = {leg.key[0]: leg.start_s for leg in run.legs if is_departure(leg.key)}
        focus = self._focus(board, number, 2 + width // 100)
        swaps: list[tuple[int, ...]] = []
        for other, i in product(self._others(board, number), focus):
            late_s = max(
                starts[mine[i].trip] - day.start_s[mine[i].trip], RESCUE_LATE_S // 4 if run.shortage else LATE_S
            )
            swaps += self._swaps(board, mine, i, other, late_s, bus)
        changes, roughs = [], {}
        for other, i, j, k, m in self._some(board, swaps, width):
            theirs, them = board.route(other), day.buses[other]
            if other not in roughs:
                roughs[other] = rough_route(day, them, theirs)
            routes = {
                number: linked(day, bus, run.route, [*mine[:i], *theirs[k:m], *mine[j:]]),
                other: linked(day, them, theirs, [*theirs[:k], *mine[i:j], *theirs[m:-1]]),
            }
            rough = sum(rough_route(day, day.buses[at], route) for at, route in routes.items())
            changes.append(Change(rough - before - roughs[other], {"routes": routes}))
        for route in self._alone(board, number, focus):
            lost = day.lost_price * (len(run.route) - len(route))
            changes.append(Change(rough_route(day, bus, route) + lost - before, {"routes": {number: route}}))
        return sorted(changes, key=lambda change: change.rough)

    def rescuing(self, board: Board, trips: Sequence[int], width: int) -> list[Change]:
        """`trips` have no bus, and were planned for the same one."""
        day, changes = board.day, []
        mine = [day.planned_step.get(trip, Step(trip, day.origin[trip])) for trip in trips]
        focus = sorted({*range(min(len(mine), 2 + width // 200)), self.rng.randrange(len(mine))})
        pairs = product(self._others(board, None), focus)
        swaps = [swap for other, i in pairs for swap in self._swaps(board, mine, i, other, RESCUE_LATE_S, None)]
        for other, i, j, k, m in self._some(
            board, [swap for swap in swaps if swap[2] - swap[1] > swap[4] - swap[3]], width
        ):
            theirs, them = board.route(other), day.buses[other]
            route = linked(day, them, theirs, [*theirs[:k], *mine[i:j], *theirs[m:-1]])
            rough = rough_route(day, them, route) - rough_route(day, them, theirs)
            changes.append(Change(rough - day.lost_price * (j - i - m + k), {"routes": {other: route}}))
        return sorted(changes, key=lambda change: change.rough)

    def _others(self, board: Board, number: int | None) -> list[int]:
        day = board.day
        out = [at for at, run in board.runs.items() if (run.task or day.buses[at].planned) and not day.buses[at].broken]
        return [at for at in out + board.spare_buses() if at != number]

    def _some(self, board: Board, swaps: list[tuple[int, ...]], width: int) -> list[tuple[int, ...]]:
        """All of those with an idle bus, which are the surest."""
        idle = [swap for swap in swaps if len(board.route(swap[0])) == 1]
        busy = [swap for swap in swaps if len(board.route(swap[0])) > 1]
        return [each for part in (idle, busy) for each in self.rng.sample(part, min(len(part), width // 2))]

    def _focus(self, board: Board, number: int, count: int) -> list[int]:
        """The positions in the route at which a change is most likely to help."""
        day, run = board.day, board.runs[number]
        trips = [step.trip for step in run.route[:-1]]
        position = {trip: at for at, trip in enumerate(trips)}
        if run.shortage and run.task:
            floor = day.types[day.buses[number].kind].soc_min * (day.types[day.buses[number].kind].battery_kwh or 0)
            low = [e.trip for e in run.task.events if e.trip in position and (e.kwh_end or 0) < floor]
            last = position[low[0]] if low else len(trips) - 1
            # At a depot another bus can take over without any new deadhead.
            first = [at for at in range(last, -1, -1) if day.places[run.route[at].via].depot][:2]
            first += [at for at in (last, last - 1, last - 2) if at >= 0]
            rest = list(range(last + 1))
            count += 2
        else:
            late = [position[leg.key[0]] for leg in run.legs if day.late_s(leg) > 0]
            moved = [at for at, trip in enumerate(trips) if day.planned_bus.get(trip) != number]
            first = (
                [at for at in late if at - 1 not in late][:2] + late[1:2] + [at for at in moved if at - 1 not in moved]
            )
            first += list(range(min(3, len(trips)))) if day.outlook else []
            rest = sorted({*late, *moved, *(at - 1 for at in late if at)}) or list(range(len(trips)))
        return list(dict.fromkeys(first[: count - 1] + self.rng.sample(rest, len(rest))))[:count]

    def _swaps(
        self, board: Board, mine: Sequence[Step], i: int, other: int, late_s: int, bus: Bus | None
    ) -> Iterator[tuple[int, ...]]:
        """(other, i, j, k, m): these steps from i to j go to the other bus, whose from k to m come back."""
        day, them, theirs = board.day, board.day.buses[other], board.route(other)[:-1]
        starts = [day.start_s[step.trip] for step in theirs]

        def reaches(whose: Bus, steps: Sequence[Step], at: int, trip: int) -> bool:
            last = steps[at - 1].trip if at else None
            place = whose.place if last is None else day.destination[last]
            free_s = whose.free_s if last is None else max(whose.free_s, day.start_s[last] + day.takes_s[last])
            return free_s + day.ways.run_s(place, day.origin[trip]) < day.start_s[trip] + late_s

        near = bisect_left(starts, day.start_s[mine[i].trip] + 1)
        for k in range(near, max(-1, near - 2), -1):
            if not reaches(them, theirs, k, mine[i].trip):
                continue
            ends = {len(mine), *range(i + 1, min(len(mine), i + 4) + 1), self.rng.randint(i + 1, len(mine))}
            for j in sorted(ends):
                if not all(day.may_drive(them, step.trip) for step in mine[i:j]):
                    break
                last = mine[j - 1].trip
                clear = max(k, bisect_left(starts, day.start_s[last] + day.takes_s[last] - LATE_S))
                for m in {clear, *([len(theirs)] if j == len(mine) else []), *([k] if bus is None else [])}:
                    if m < len(theirs) and not reaches(them, mine, j, theirs[m].trip):
                        continue
                    if bus and k < m and not reaches(bus, mine, i, theirs[k].trip):
                        continue
                    if bus is None or all(day.may_drive(bus, step.trip) for step in theirs[k:m]):
                        yield other, i, j, k, m

    def _alone(self, board: Board, number: int, focus: Sequence[int]) -> Iterator[Route]:
        """Standing or charging elsewhere, and leaving trips out."""
        day, run, bus = board.day, board.runs[number], board.day.buses[number]
        route = run.route
        if run.shortage:
            yield route
        new = [at for at, step in enumerate(route) if day.planned_step.get(step.trip) != step]
        new += [at for at in range(1, len(route)) if day.planned_before.get(route[at].trip) != route[at - 1].trip]
        for at in range(len(route)) if run.shortage else {*focus, *new}:
            trip = route[at].trip
            place = day.destination[route[at - 1].trip] if at else bus.place
            target = bus.depot if trip < 0 else day.origin[trip]
            detours = sorted(day.chargers, key=lambda via: day.ways.run_s(place, via) + day.ways.run_s(via, target))
            for via in {place, target, bus.depot, *detours[:3]} - {route[at].via} if at or bus.past else ():
                yield (*route[:at], Step(trip, via), *route[at + 1 :])
        if run.shortage or run.lateness > day.lost_price / 4:
            for i in range(len(route) - 1) if run.shortage else focus:
                for j in {i + 1, min(i + 2, len(route) - 1), len(route) - 1}:
                    yield linked(day, bus, route, [*route[:i], *route[j:-1]])


def plug_changes(board: Board, number: int) -> list[Change]:
    """The bus gets its pick of a plug before one that has it now."""
    run = board.runs[number]
    sites = {step.via for step in run.route}
    stands = [e for e in run.task.events if e.kind in ("wait", "charge") and e.origin in sites] if run.task else []
    return [
        Change(0.0, {"routes": {number: run.route, other: its.route}})
        for other, its in board.runs.items()
        if other != number
        and any(
            b.site == e.origin and b.start_s < e.end_s and e.start_s < b.end_s for b in its.bookings for e in stands
        )
    ]


def staffings(board: Board, change: Change) -> Iterator[dict[Key, int]]:
    """Ways to staff a change of routes, besides each driver's keeping their trips: drivers keep their bus instead."""
    day, routes = board.day, change.arguments["routes"]
    if not day.running.with_crew:
        return
    takers: list[tuple[int | None, list[int]]] = []
    for bus, route in routes.items():
        had = {step.trip for step in board.route(bus)}
        gained = [at for at, step in enumerate(route) if step.trip not in had]
        if gained:
            takers.append((_driver_before(board, bus, route, gained[0]), [route[at].trip for at in gained]))
    if not takers:
        return

    def owner(trip: int) -> int | None:
        return board.owner.get((trip, 0), day.planned_driver.get((trip, 0)))

    def keys_of(trips: Sequence[int]) -> list[Key]:
        parts = ((trip, range(-1, len(day.calls.get(trip, ())) + 1)) for trip in trips)
        return [(trip, part) for trip, its in parts for part in (*its, AFTER)]

    spare, piece, tail = board.spare_driver(), dict[Key, int](), dict[Key, int]()
    for at, (driver, trips) in enumerate(takers):
        giver = owner(trips[0])
        # In an exchange, whoever was to drive this bus next takes the trips that come to it.
        driver = owner(takers[1 - at][1][0]) if len(takers) == 2 else driver
        driver = driver if driver is not None and day.drivers[driver].can_work else spare
        theirs = keys_of([trip for trip in trips if owner(trip) == giver])
        piece |= dict.fromkeys(theirs, driver)
        later = [leg.key for leg in board.legs_of(giver)] if giver is not None else []
        tail |= dict.fromkeys(
            [*theirs, *(later[later.index((trips[0], 0)) :] if (trips[0], 0) in later else ())], driver
        )
    yield piece
    if tail != piece:
        yield tail


def _driver_before(board: Board, bus: int, route: Route, at: int) -> int | None:
    if at:
        return board.owner.get((route[at - 1].trip, len(board.day.calls.get(route[at - 1].trip, ()))))
    legs = board.runs[bus].legs if bus in board.runs else ()
    return board.owner[legs[0].key] if legs and is_under_way(legs[0].key) else None
