"""Tasks and duties as rows, under ids that follow the order in which they start."""

from collections.abc import Iterator, Sequence
from typing import Any

from evcsp_solver.check.costs import drive_s, duty_measures, length_s, spread_s, work_s
from evcsp_solver.check.energy import reserve_kwh
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, DutyEvent, Plan, Task, TaskEvent

Row = dict[str, Any]


def ids_by_start(prefix: str, chains: Sequence[Task] | Sequence[Duty]) -> dict[int, str]:
    """T01, T02... by position in the plan, in order of start. All have one width, so that they sort as text."""
    order = sorted(range(len(chains)), key=lambda i: (chains[i].events[0].start_s, chains[i].events[-1].end_s))
    width = max(2, len(str(len(chains))))
    return {position: f"{prefix}{number:0{width}}" for number, position in enumerate(order, 1)}


def task_row(instance: Instance, task_id: str, task: Task) -> Row:
    bus = instance.vehicle_types[task.vehicle_type]
    return {
        "task_id": task_id,
        "depot": instance.locations[task.depot].id,
        "vehicle_type": bus.name,
        "start_s": task.events[0].start_s,
        "end_s": task.events[-1].end_s,
        "km": sum(event.km for event in task.events),
        "cost": task.cost,
        "trips": sum(event.kind == "trip" for event in task.events),
        "rented": task.rented,
        "battery_kwh": bus.battery_kwh,
        "floor_kwh": reserve_kwh(bus) if bus.battery_kwh else None,
        "lowest_kwh": min((event.kwh_end for event in task.events if event.kwh_end is not None), default=None),
    }


def task_event_rows(instance: Instance, task_id: str, task: Task) -> Iterator[Row]:
    for seq, event in enumerate(task.events, 1):
        yield _event_row(instance, seq, event) | {
            "task_id": task_id,
            "trip_id": None if event.trip is None else instance.trips.ids[event.trip],
            "km": event.km,
            "kwh_start": event.kwh_start,
            "kwh_end": event.kwh_end,
        }


def duty_row(instance: Instance, plan: Plan, duty_id: str, duty: Duty) -> Row:
    return {
        "duty_id": duty_id,
        "duty_type": instance.crew.duty_types[duty.duty_type].name,
        "start_s": duty.events[0].start_s,
        "end_s": duty.events[-1].end_s,
        "spread_s": spread_s(duty),
        "length_s": length_s(duty),
        "work_s": work_s(duty),
        "drive_s": drive_s(duty, plan.tasks),
        "paid_s": duty_measures(instance, duty).paid_s,
        "cost": duty.cost,
    }


def duty_event_rows(instance: Instance, task_ids: dict[int, str], duty_id: str, duty: Duty) -> Iterator[Row]:
    for seq, event in enumerate(duty.events, 1):
        task_id = None if event.task is None else task_ids[event.task]
        yield _event_row(instance, seq, event) | {"duty_id": duty_id, "task_id": task_id}


def _event_row(instance: Instance, seq: int, event: TaskEvent | DutyEvent) -> Row:
    return {
        "seq": seq,
        "kind": event.kind,
        "from_location": instance.locations[event.origin].id,
        "to_location": instance.locations[event.destination].id,
        "start_s": event.start_s,
        "end_s": event.end_s,
    }
