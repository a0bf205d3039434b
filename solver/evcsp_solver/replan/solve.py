"""A re-plan from beginning to end."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count

from evcsp_solver.check.costs import task_cost
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, Plan, Task, Unserved
from evcsp_solver.replan.board import Board
from evcsp_solver.replan.expected import usable_types
from evcsp_solver.replan.legs import LONG_AGO
from evcsp_solver.replan.repair import first_board, within_batteries
from evcsp_solver.replan.search import Search
from evcsp_solver.replan.situation import Situation
from evcsp_solver.replan.terms import Incident, Limits, Outlook, Prices, Running

LOST = "the re-plan found no bus that could still run it"


def replan(
    instance: Instance,
    running: Running,
    at_s: int,
    incidents: Sequence[Incident],
    prices: Prices,
    limits: Limits,
) -> Running:
    """`incidents` are the new ones, all of `at_s`. They name things that exist, and cancel no trip that has left."""
    began, earlier = time.monotonic(), running.incidents
    incidents = [_with_fleet(running, incident) for incident in incidents]
    running = _with_overdue_trips(instance, running, at_s, incidents, prices)
    board = _first(instance, replace(running, incidents=(*earlier, *incidents)), at_s, prices, None)
    result = _running(within_batteries(Search(limits, began).improve(board)))
    return replace(result, plan=replace(result.plan, solve_s=time.monotonic() - began))


def improved(
    instance: Instance, running: Running, at_s: int, prices: Prices, limits: Limits, outlook: Outlook
) -> Running:
    """The plan that does best under the outlook. `running` has the times and levels now expected."""
    began = time.monotonic()
    return _running(Search(limits, began).improve(_first(instance, running, at_s, prices, outlook)))


def is_over(instance: Instance, running: Running, trip: int, delay: Incident) -> bool:
    """Whether a trip has arrived, even with the delay, or an earlier re-plan has taken it that it had."""
    takes_s = int(instance.trips.end_s[trip] - instance.trips.start_s[trip]) + round(60 * (delay.value or 0))
    return any(
        event.end_s <= (running.at_s or LONG_AGO) or max(event.end_s, event.start_s + takes_s) <= delay.at_s
        for task in running.plan.tasks
        for event in task.events
        if event.trip == trip and event.start_s < delay.at_s
    )


def _with_fleet(running: Running, incident: Incident) -> Incident:
    if incident.kind not in ("breakdown", "soc") or incident.subject not in running.task_ids:
        return incident
    task = running.plan.tasks[running.task_ids.index(incident.subject)]
    return incident if task.rented else replace(incident, fleet=(task.depot, task.vehicle_type))


def _with_overdue_trips(
    instance: Instance, running: Running, at_s: int, incidents: Sequence[Incident], prices: Prices
) -> Running:
    """A trip that should have arrived and has not is still under way, so nothing that waits for it has started."""
    ends = {event.trip: event.end_s for task in running.plan.tasks for event in task.events if event.start_s < at_s}
    trips = {name: trip for trip, name in enumerate(instance.trips.ids)}
    overdue = [
        each
        for each in incidents
        if each.kind == "delay"
        and ends.get(trips[each.subject], at_s + 1) <= at_s
        and not is_over(instance, running, trips[each.subject], each)
    ]
    if not overdue:
        return running
    then_s = min(ends[trips[each.subject]] for each in overdue) - 1
    known = (*running.incidents, *(replace(each, at_s=then_s) for each in overdue))
    return _running(_first(instance, replace(running, incidents=known), then_s, prices, None))


def _first(instance: Instance, running: Running, at_s: int, prices: Prices, outlook: Outlook | None) -> Board:
    day = Situation(instance, running, at_s, prices, outlook)
    lost = {left.trip for left in running.plan.unserved if left.reason == LOST and day.start_s[left.trip] >= at_s}
    return first_board(day, lost - day.cancelled)


def _running(board: Board) -> Running:
    day, before = board.day, board.day.running
    taken = {*before.task_ids, *before.duty_ids, *(incident.subject for incident in before.incidents)}
    runs = sorted((number, run.task) for number, run in board.runs.items() if run.task)
    shifts = sorted((number, shift.duty) for number, shift in board.shifts.items() if shift.duty)
    position = {number: at for at, (number, _) in enumerate(runs)}
    served = {step.trip for run in board.runs.values() for step in run.route}
    kept = [left for left in before.plan.unserved if left.trip not in served | day.cancelled | board.lost]
    running = replace(
        before,
        task_ids=_ids([number for number, _ in runs], before.task_ids, "TS", taken),
        duty_ids=_ids([number for number, _ in shifts], before.duty_ids, "DS", taken),
        at_s=day.at_s,
    )
    tasks = [_task(day.instance, task, day.buses[number].planned) for number, task in runs]
    plan = Plan(
        tuple(_with_rent(day.instance, running, tasks)),
        tuple(_renumbered(duty, position) for _, duty in shifts),
        (*kept, *(Unserved(trip, LOST) for trip in sorted(board.lost))),
    )
    return replace(running, plan=replace(plan, buses_lacking=before.plan.buses_lacking))


def _task(instance: Instance, task: Task, planned: Task | None) -> Task:
    if planned and planned.events == task.events:
        return planned
    return _costed(instance, task, bool(planned and planned.rented))


def _costed(instance: Instance, task: Task, rented: bool) -> Task:
    return replace(task, rented=rented, cost=task_cost(instance, replace(task, rented=rented)).total)


def _ids(numbers: Sequence[int], planned: Sequence[str], prefix: str, taken: set[str]) -> tuple[str, ...]:
    fresh = (name for n in count(1) if (name := f"{prefix}{n:02}") not in taken)
    return tuple(planned[number] if number < len(planned) else next(fresh) for number in numbers)


def _renumbered(duty: Duty, position: dict[int, int]) -> Duty:
    events = (event if event.task is None else replace(event, task=position[event.task]) for event in duty.events)
    return replace(duty, events=tuple(events))


def _with_rent(instance: Instance, running: Running, tasks: Sequence[Task]) -> Iterator[Task]:
    """The buses beyond a depot's own are those that were rented before, and then the newest spares."""
    types, fleets, rented = usable_types(instance, running), defaultdict(list), set()
    for at, task in enumerate(tasks):
        fleets[task.depot, task.vehicle_type].append(at)
    for (depot, kind), members in fleets.items():
        available = types[kind].available
        if available is not None and types[kind].rent_per_day is not None:
            rented |= set(sorted(members, key=lambda at: (tasks[at].rented, at))[available.get(depot, 0) :])
    for at, task in enumerate(tasks):
        yield task if task.rented == (at in rented) else _costed(instance, task, at in rented)
