"""What the depot needs on paper, each as a sheet of rows."""

from collections.abc import Iterator, Mapping
from itertools import groupby, pairwise
from typing import Any

from evcsp_assets.exports.workbook import MONEY, SHARE, TENTHS, TEXT, TIME, WHOLE, Formatted, Sheet
from evcsp_assets.reports.charging import charging_sessions
from evcsp_assets.reports.figures import COSTS, FIGURES, DutyTotals, cost_parts, duty_totals
from evcsp_assets.reports.headline import METHODS, day_name
from evcsp_assets.reports.view import PlanView, Row

SPAN = {"Start": TIME, "End": TIME, "From": TEXT, "To": TEXT}
NUMBER_FORMATS = {",.0f": WHOLE, ",.1f": TENTHS, ".2%": "0.00%", ".3f": "0.000"}


def depot_sheets(plan: PlanView, record: Mapping[str, Any]) -> list[Sheet]:
    """Every sheet is always there, with no rows if the plan has none for it."""
    makers = (_run_guide, _duty_sheets, _block_sheets, _pull_outs, _reliefs, _charging_plan, _cost_summary, _notices)
    return [_summary(plan, record), *(make(plan) for make in makers)]


def _span(plan: PlanView, row: Row) -> tuple[int, int, str, str]:
    return row.start_s, row.end_s, plan.place(row.from_location), plan.place(row.to_location)


def _trip(plan: PlanView, event: Row) -> tuple[str | None, str | None]:
    return (plan.route(event.trip_id), event.trip_id) if event and event.kind == "trip" else (None, None)


def _share(plan: PlanView, task_id: str, kwh: float | None) -> float | None:
    return None if kwh is None else kwh / plan.tasks[task_id].battery_kwh


def _duties_at(plan: PlanView, event: Row) -> str | None:
    drives = plan.drives[event.task_id]
    overlapping = [drive for drive in drives if drive.start_s < event.end_s and event.start_s < drive.end_s]
    if event.start_s == event.end_s:
        overlapping = [drive for drive in drives if event in plan.events_driven(drive)]
    return ", ".join(dict.fromkeys(drive.duty_id for drive in overlapping)) or None


def _summary(plan: PlanView, record: Mapping[str, Any]) -> Sheet:
    rows: list[tuple[str, Any]] = [
        ("Scenario", record["scenario"]),
        ("Service day", day_name(record)),
        ("Method", METHODS[record["method"]]),
        ("Status", record["status"]),
        ("Version", record["version_id"]),
    ]
    for name, figure in FIGURES.items():
        if name in plan.kpis:
            rows.append((figure.label, Formatted(plan.kpis[name], NUMBER_FORMATS[figure.pattern])))
    rows += [(f"Cost: {COSTS[name]}", Formatted(cost, MONEY)) for name, cost in cost_parts(plan.kpis).items()]
    return Sheet("Summary", {"Item": TEXT, "Value": TEXT}, rows)


def _run_guide(plan: PlanView) -> Sheet:
    """A line for each piece of work. A duty's totals stand on its first line only, so that they can be summed."""
    rows = []
    for duty_id, duty in plan.duties.items():
        drives = [event for event in plan.duty_events[duty_id] if event.kind == "drive"]
        for piece, drive in enumerate(drives, 1):
            routes = dict.fromkeys(plan.route(e.trip_id) for e in plan.events_driven(drive) if e.kind == "trip")
            totals = (duty.start_s, duty.end_s, duty.spread_s, duty.drive_s, duty.paid_s, duty.cost)
            work = (piece, drive.task_id, ", ".join(routes), *_span(plan, drive))
            rows.append((duty_id, duty.duty_type, *work, *(total if piece == 1 else None for total in totals)))
    columns = {"Duty": TEXT, "Type": TEXT, "Piece": WHOLE, "Block": TEXT, "Routes": TEXT, **SPAN}
    columns |= dict.fromkeys(("Sign on", "Sign off", "Spread", "Driving", "Paid"), TIME) | {"Cost": MONEY}
    return Sheet("Run guide", columns, rows, ruled=True)


def _duty_sheets(plan: PlanView) -> Sheet:
    rows = [
        (
            duty_id,
            plan.movement(leg.event) if leg.event else leg.kind.replace("_", "-"),
            *_span(plan, leg),
            leg.event.task_id if leg.event else leg.rides_on,
            *_trip(plan, leg.event),
        )
        for duty_id, legs in plan.legs.items()
        for leg in legs
    ]
    columns = {"Duty": TEXT, "Work": TEXT, **SPAN, "Block": TEXT, "Route": TEXT, "Trip": TEXT}
    return Sheet("Duty sheets", columns, rows, paged=True)


def _block_sheets(plan: PlanView) -> Sheet:
    rows = [
        (
            task_id,
            plan.movement(event),
            *_span(plan, event),
            *_trip(plan, event),
            event.km or None,
            _share(plan, task_id, event.kwh_end),
            _duties_at(plan, event),
        )
        for task_id, events in plan.task_events.items()
        for event in events
    ]
    columns = {"Block": TEXT, "Work": TEXT, **SPAN, "Route": TEXT, "Trip": TEXT}
    return Sheet("Block sheets", columns | {"Km": TENTHS, "Battery at end": SHARE, "Duty": TEXT}, rows, paged=True)


def _outings(plan: PlanView, task: Row) -> Iterator[list[Row]]:
    """Each spell away from the depot, from pull-out to pull-in."""
    for away, events in groupby(
        plan.task_events[task.task_id],
        key=lambda event: event.kind in ("trip", "deadhead") or event.from_location != task.depot,
    ):
        if away:
            yield list(events)


def _pull_outs(plan: PlanView) -> Sheet:
    rows = []
    for task_id, task in plan.tasks.items():
        for events in _outings(plan, task):
            out, back = events[0], events[-1]
            first = next((event for event in events if event.kind == "trip"), None)
            starts = (plan.place(first.from_location), first.start_s) if first else (None, None)
            leaving = (out.start_s, task_id, task.vehicle_type, _duties_at(plan, out), *_trip(plan, first), *starts)
            returning = (back.end_s, _duties_at(plan, back), _share(plan, task_id, back.kwh_end))
            rows.append((plan.place(task.depot), *leaving, *returning, sum(event.km for event in events)))
    columns = {"Depot": TEXT, "Pull-out": TIME, "Block": TEXT, "Vehicle type": TEXT, "Duty out": TEXT}
    columns |= {"Route": TEXT, "First trip": TEXT, "From": TEXT, "Departs": TIME}
    columns |= {"Pull-in": TIME, "Duty in": TEXT, "Battery in": SHARE, "Km": TENTHS}
    return Sheet("Pull-outs", columns, sorted(rows, key=lambda row: row[:3]), paged=True)


def _reliefs(plan: PlanView) -> Sheet:
    rows = [
        (plan.place(off.to_location), off.end_s, task_id, off.duty_id, on.duty_id, on.start_s, on.start_s - off.end_s)
        for task_id in plan.tasks
        for off, on in pairwise(plan.drives[task_id])
        if off.duty_id != on.duty_id
    ]
    columns = {"Place": TEXT, "Driver leaves": TIME, "Block": TEXT, "Duty off": TEXT, "Duty on": TEXT}
    return Sheet("Reliefs", columns | {"Driver joins": TIME, "Bus unattended": TIME}, sorted(rows), ruled=True)


def _charging_plan(plan: PlanView) -> Sheet:
    rows = [
        (
            plan.place(session.location_id),
            session.start_s,
            session.end_s,
            session.task_id,
            session.period,
            session.kwh,
            _share(plan, session.task_id, session.kwh_start),
            _share(plan, session.task_id, session.kwh_end),
            session.kwh * 3600 / max(session.end_s - session.start_s, 1),
        )
        for session in charging_sessions(plan)
    ]
    columns = {"Site": TEXT, "Plug in": TIME, "Unplug": TIME, "Block": TEXT, "Period": TEXT, "kWh": TENTHS}
    columns |= {"Battery from": SHARE, "Battery to": SHARE, "Mean kW": WHOLE}
    return Sheet("Charging plan", columns, sorted(rows), ruled=True)


def _cost_summary(plan: PlanView) -> Sheet:
    totals = duty_totals(plan)
    if totals:
        _, *amounts = zip(*totals, strict=True)
        totals.append(DutyTotals("All duties", *map(sum, amounts)))
    rows: list[tuple] = [
        (
            name,
            duties,
            duties / len(plan.duties),
            paid_s,
            round(paid_s / duties / 60) * 60,
            drive_s,
            cost / duties,
            cost,
        )
        for name, duties, paid_s, drive_s, cost in totals
    ]
    rows += [
        (label, *[None] * 6, plan.kpis[name]) for label, name in (("Buses", "vehicle_cost"), ("Total", "total_cost"))
    ]
    columns = {"Duty type": TEXT, "Duties": WHOLE, "Share": SHARE, "Paid": TIME, "Mean paid": TIME, "Driving": TIME}
    return Sheet("Cost summary", columns | {"Mean cost": MONEY, "Cost": MONEY}, rows)


def _notices(plan: PlanView) -> Sheet:
    rows = [(notice.severity, notice.code, notice.subject, notice.message) for notice in plan.rows("notices")]
    return Sheet("Notices", dict.fromkeys(("Severity", "Code", "Subject", "Message"), TEXT), rows)
