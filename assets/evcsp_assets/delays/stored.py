"""A version's day and plan, rebuilt from its tables, which also give the ids of its tasks and duties."""

from dataclasses import dataclass

from evcsp_assets.instance import Day
from evcsp_assets.instance.stored import stored_day
from evcsp_assets.reports.view import PlanView, Row
from evcsp_assets.warehouse import Version
from evcsp_solver.check.breach import differs
from evcsp_solver.check.energy import full_kwh
from evcsp_solver.plan import Duty, DutyEvent, Plan, Task, TaskEvent


@dataclass(frozen=True)
class StoredPlan:
    day: Day
    """Without a reserve of charge or a price on delay, which only steer the search."""
    plan: Plan
    task_ids: tuple[str, ...]
    duty_ids: tuple[str, ...]


def stored_plan(version: Version) -> StoredPlan:
    day = stored_day(version, version.scenario().without_robustness())
    view = PlanView(version.tables("tasks", "task_events", "duties", "duty_events"))
    instance = day.instance
    places = {place.id: at for at, place in enumerate(instance.locations)}
    trips = {trip_id: at for at, trip_id in enumerate(instance.trips.ids)}
    buses = {bus.name: at for at, bus in enumerate(instance.vehicle_types)}
    kinds = {kind.name: at for at, kind in enumerate(instance.crew.duty_types)}
    positions = {task_id: at for at, task_id in enumerate(view.tasks)}

    def where_and_when(row: Row) -> tuple[int, int, int, int]:
        return places[row.from_location], places[row.to_location], row.start_s, row.end_s

    def task(row: Row) -> Task:
        events, level = [], full_kwh(instance.vehicle_types[buses[row.vehicle_type]])
        for e in view.task_events[row.task_id]:
            measured, level = e.kwh_start is not None and differs(e.kwh_start, level), e.kwh_end
            events.append(
                TaskEvent(e.kind, *where_and_when(e), e.km, e.kwh_start, e.kwh_end, trips.get(e.trip_id), measured)
            )
        return Task(places[row.depot], buses[row.vehicle_type], tuple(events), row.cost, bool(row.rented))

    def duty(row: Row) -> Duty:
        events = (
            DutyEvent(e.kind, *where_and_when(e), positions.get(e.task_id)) for e in view.duty_events[row.duty_id]
        )
        return Duty(kinds[row.duty_type], tuple(events), row.cost)

    plan = Plan(tuple(map(task, view.tasks.values())), tuple(map(duty, view.duties.values())))
    return StoredPlan(day, plan, tuple(view.tasks), tuple(view.duties))
