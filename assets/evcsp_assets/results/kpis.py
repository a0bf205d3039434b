"""The rows of `kpis`. docs/tables.md says what each one means."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from evcsp_assets.blocks import AgencyFleet
from evcsp_assets.instance import Day
from evcsp_assets.night import Night
from evcsp_solver.check.costs import DutyCost, DutyMeasures, TaskCost, duty_cost_parts, duty_measures, pieces, task_cost
from evcsp_solver.check.energy import used_kwh
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan, Task

MONEY = "money"
TASK_COST_PARTS = {
    "bus_days": ("day",),
    "km": ("distance",),
    "energy": ("energy", "day_charging", "day_tariff", "night_tariff"),
    "losses": ("losses",),
    "wear": ("wear",),
    "rent": ("rent",),
}


class Kpi(NamedTuple):
    name: str
    value: float | None
    unit: str


def plan_kpis(
    day: Day, plan: Plan, tables: Mapping[str, pd.DataFrame], night: Night, agency: AgencyFleet | None
) -> list[Kpi]:
    instance = day.instance
    return [
        *_headline(day, plan),
        *_cost_parts("cost_", [task_cost(instance, task) for task in plan.tasks]),
        *_crew_cost_parts(instance, plan),
        *_buses(instance, plan),
        *_drivers(day, plan),
        *_charging(tables, night),
        *(_agency(instance, agency) if agency else ()),
    ]


def _headline(day: Day, plan: Plan) -> Iterator[Kpi]:
    yield Kpi("trips", len(day.trips), "trips")
    yield Kpi("unserved_trips", len(plan.unserved), "trips")
    yield Kpi("vehicles", len(plan.tasks), "buses")
    yield Kpi("duties", len(plan.duties), "duties")
    yield Kpi("vehicle_cost", plan.vehicle_cost, MONEY)
    yield Kpi("crew_cost", plan.crew_cost, MONEY)
    yield Kpi("total_cost", plan.total_cost, MONEY)
    yield Kpi("lower_bound", plan.lower_bound, MONEY)
    yield Kpi("gap", plan.gap, "share")
    yield Kpi("solve_s", plan.solve_s, "s")
    if day.scenario.solve.method == "integrated" or plan.start_cost is not None:
        yield Kpi("start_cost", plan.start_cost, MONEY)
    if day.instance.late_cost is not None:
        from evcsp_assets.delays.pricing import expected_delay_cost

        yield Kpi("expected_delay_cost", expected_delay_cost(day, plan), "10 × min²")


def _cost_parts(prefix: str, costs: Sequence[TaskCost]) -> Iterator[Kpi]:
    for part, fields in TASK_COST_PARTS.items():
        yield Kpi(prefix + part, sum(getattr(cost, field) for cost in costs for field in fields), MONEY)


def _crew_cost_parts(instance: Instance, plan: Plan) -> Iterator[Kpi]:
    costs = [duty_cost_parts(instance, duty) for duty in plan.duties]
    for part in DutyCost._fields:
        yield Kpi(f"cost_{part}", sum(getattr(cost, part) for cost in costs), MONEY)


def _km(tasks: Sequence[Task], kind: str) -> float:
    return sum(event.km for task in tasks for event in task.events if event.kind == kind)


def _buses(instance: Instance, plan: Plan) -> Iterator[Kpi]:
    kinds = instance.vehicle_types
    by_type = Counter(task.vehicle_type for task in plan.tasks)
    for position, kind in enumerate(kinds):
        yield Kpi(f"vehicles_{kind.name}", by_type[position], "buses")
    yield Kpi("rented_vehicles", sum(task.rented for task in plan.tasks), "buses")
    yield Kpi("lacking_vehicles", plan.buses_lacking, "buses")
    yield Kpi("trip_km", _km(plan.tasks, "trip"), "km")
    yield Kpi("deadhead_km", _km(plan.tasks, "deadhead"), "km")
    used = (used_kwh(instance, kinds[task.vehicle_type], event) for task in plan.tasks for event in task.events)
    yield Kpi("used_kwh", sum(used), "kWh")


def _drivers(day: Day, plan: Plan) -> Iterator[Kpi]:
    if not plan.duties:
        return
    instance, weights = day.instance, day.scenario.crew.weights
    by_type = Counter(duty.duty_type for duty in plan.duties)
    for position, kind in enumerate(instance.crew.duty_types):
        yield Kpi(f"duties_{kind.name}", by_type[position], "duties")
    total = DutyMeasures(*map(sum, zip(*(duty_measures(instance, duty) for duty in plan.duties), strict=True)))
    platform_s = sum(piece.end_s - piece.start_s for duty in plan.duties for piece in pieces(duty))
    yield Kpi("paid_hours", total.paid_s / 3600, "h")
    yield Kpi("platform_hours", platform_s / 3600, "h")
    yield Kpi("pay_to_platform", total.paid_s / platform_s if platform_s else None, "ratio")
    yield Kpi("guarantee_hours", total.guaranteed_s / 3600, "h")
    yield Kpi("overtime_hours", total.overtime_s / 3600, "h")
    yield Kpi("spread_premium_hours", total.premium_spread_s / 3600, "h")
    yield Kpi("bus_changes", total.changes, "changes")
    yield Kpi("short_duties", None if weights.short_min is None else total.short, "duties")
    yield Kpi("off_target_hours", None if weights.target_min is None else total.off_target_s / 3600, "h")
    yield Kpi("edge_breaks", None if weights.edge_min is None else total.edge_breaks, "breaks")


def _charging(tables: Mapping[str, pd.DataFrame], night: Night) -> Iterator[Kpi]:
    charges = tables["task_events"].query("kind == 'charge'")
    yield Kpi("day_charges", len(charges), "charges")
    yield Kpi("day_charged_kwh", (charges["kwh_end"] - charges["kwh_start"]).sum(), "kWh")
    yield Kpi("night_charged_kwh", tables["night_charges"]["kwh"].sum(), "kWh")
    yield Kpi("night_shortfall_kwh", night.shortfall_kwh, "kWh")
    yield Kpi("night_tariff_paid", tables["night_charges"]["cost"].sum(), MONEY)
    peaks = tables["site_loads"].groupby("location_id")["kw"].max()
    yield Kpi("peak_kw", max(peaks, default=0.0), "kW")
    yield from (Kpi(f"peak_kw_{site}", kw, "kW") for site, kw in peaks.items())


def _agency(instance: Instance, agency: AgencyFleet) -> Iterator[Kpi]:
    covered = sum(event.kind == "trip" for task in agency.tasks for event in task.events)
    yield Kpi("agency_blocks", agency.blocks, "blocks")
    yield Kpi("agency_trip_share", covered / len(instance.trips), "share")
    yield Kpi("agency_vehicles", len(agency.tasks), "buses")
    yield Kpi("agency_flat_vehicles", agency.flat, "buses")
    yield Kpi("agency_deadhead_km", _km(agency.tasks, "deadhead"), "km")
    yield Kpi("agency_vehicle_cost", sum(cost.total for cost in agency.costs), MONEY)
    yield from _cost_parts("agency_cost_", agency.costs)
