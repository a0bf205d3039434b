"""Among schedules of equal cost, those in which drivers keep their bus."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evcsp_solver.bus.settle import settle
from evcsp_solver.crew.anneal import DutyAnnealer
from evcsp_solver.handovers import depends_on_tasks
from evcsp_solver.moves import cut_into_pieces, trip_of
from evcsp_solver.problem import Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, Schedule


def fewer_changes_of_bus(schedule: Schedule, seed: int, steps_a_piece: int, hurry: Callable[[], bool]) -> Schedule:
    if not schedule.drivers:
        return schedule
    return _swap_buses(_swap_drivers(schedule, seed, steps_a_piece), hurry)


def _swap_drivers(schedule: Schedule, seed: int, steps_a_piece: int) -> Schedule:
    problem = schedule.problem
    fixed = tuple(driver for driver in schedule.drivers if driver.opening_break_s or len(driver.rides))
    free = [driver for driver in schedule.drivers if driver not in fixed]
    if not free:
        return schedule
    pieces = cut_into_pieces(problem, np.concatenate([driver.moves for driver in free]))
    ends = pieces.ends([driver.moves for driver in free])
    annealer = DutyAnnealer(replace(schedule, drivers=fixed), pieces, seed, ends)
    annealer.run(steps_a_piece * len(pieces.start), 0.0, 1e4 * problem.dear)
    tidier = replace(schedule, drivers=(*fixed, *annealer.drivers()))
    return tidier if not annealer.faulty and tidier.objective <= schedule.objective + 1e-6 else schedule


def _swap_buses(schedule: Schedule, hurry: Callable[[], bool]) -> Schedule:
    """Two buses that stand at one place may swap the rest of their days, and every duty stays as it is."""
    problem, buses, bus_of = schedule.problem, list(schedule.buses), schedule.bus_of
    driven = [trip_of(problem, driver.moves) for driver in schedule.drivers]
    left, right = np.concatenate([trips[:-1] for trips in driven]), np.concatenate([trips[1:] for trips in driven])
    fewest, swapped = np.count_nonzero(bus_of[left] != bus_of[right]), True
    while swapped:
        swapped = False
        for step in np.flatnonzero(bus_of[left] != bus_of[right]).tolist():
            if hurry():
                return schedule
            mine, theirs = bus_of[left[step]], bus_of[right[step]]
            one, other = buses[mine], buses[theirs]
            stays, goes = one.trips.searchsorted(left[step], "right"), other.trips.searchsorted(right[step])
            if mine == theirs or not _can_swap(problem, one, stays, other, goes):
                continue
            owner = bus_of.copy()
            owner[other.trips[goes:]], owner[one.trips[stays:]] = mine, theirs
            if (changes := np.count_nonzero(owner[left] != owner[right])) >= fewest:
                continue
            first, second = _joined(problem, one, stays, other, goes), _joined(problem, other, goes, one, stays)
            if not first or not second or not _cost_the_same((one, other), (first, second)):
                continue
            changed = buses.copy()
            changed[mine], changed[theirs] = first, second
            tidier = replace(schedule, buses=tuple(changed))
            if not depends_on_tasks(problem) or (tidier.handovers.legal and tidier.objective <= schedule.objective):
                schedule, buses, bus_of, fewest, swapped = tidier, changed, owner, changes, True
    return schedule


def _cost_the_same(old: tuple[BusDay, ...], new: tuple[BusDay, ...]) -> bool:
    """Not even less: a bound for fixed tasks includes their cost."""
    rise = sum(bus.cost for bus in new) - sum(bus.cost for bus in old)
    return abs(rise) < 1e-6 and sum(bus.late for bus in new) <= sum(bus.late for bus in old) + 1e-7


def _can_swap(problem: Problem, one: BusDay, stays: int, other: BusDay, goes: int) -> bool:
    """Whether, after so many trips of each, both are unattended at one place and neither is in the midst of a block."""
    if one.fleet != other.fleet or (stays == len(one.trips) and goes == 0):
        return False
    places = []
    for bus, done in ((one, stays), (other, goes)):
        by_day = 0 < done < len(bus.trips)
        if by_day and (bus.attended[done - 1] or problem.trips["then"][bus.trips[done - 1]] == bus.trips[done]):
            return False
        places.append(bus.via[done - 1] if by_day else problem.fleets["depot"][bus.fleet])
    return bool(places[0] == places[1])


def _joined(problem: Problem, head: BusDay, stop: int, tail: BusDay, first: int) -> BusDay | None:
    """The first trips of one task, and then the last of another."""
    trips, kept = np.append(head.trips[:stop], tail.trips[first:]), max(stop - 1, 0)
    place = head.via[kept] if 0 < stop < len(head.trips) else problem.fleets["depot"][head.fleet]
    meets = int(stop > 0 and first < len(tail.trips))
    via = np.concatenate([head.via[:kept], np.full(meets, place), tail.via[first:]])
    attended = np.concatenate([head.attended[:kept], np.zeros(meets, bool), tail.attended[first:]])
    arrival = problem.end[trips[:-1]] + problem.run_s[problem.destination[trips[:-1]], via]
    departure = problem.start[trips[1:]] - problem.run_s[via, problem.origin[trips[1:]]]
    in_order = problem.end_tick[trips[:-1]] <= problem.start_tick[trips[1:]]
    if not (in_order & (departure - arrival >= problem.day.layover_s)).all():
        return None
    bus = settle(
        problem, head.fleet, trips, via, _windows(problem, head, stop, tail, via, arrival, departure), attended
    )
    return bus if bus and np.array_equal(bus.attended, attended) else None


def _windows(
    problem: Problem, head: BusDay, stop: int, tail: BusDay, via: Array, arrival: Array, departure: Array
) -> Array:
    """Each whole stand where plugs have no limit. Elsewhere, only the times that were booked for the same trips."""
    fleet, places = problem.fleets[head.fleet], problem.places[via]
    free = (places["power"] > 0) & (places["plugs"] < 0) & (departure - arrival >= fleet["min_charge_s"])
    whole = np.column_stack([np.arange(len(via)), arrival, departure])[free & fleet["electric"]]
    later = tail.charges + np.array([len(via) - len(tail.via), 0, 0])
    booked = np.vstack([head.charges[head.charges[:, 0] < min(stop, len(via))], later[later[:, 0] >= stop]])
    booked = booked[(places["plugs"][booked[:, 0]] >= 0) & (booked[:, 2] <= departure[booked[:, 0]])]
    windows = np.vstack([whole, booked])
    return windows[np.lexsort((windows[:, 1], windows[:, 0]))]
