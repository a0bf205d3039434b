"""A plan's key figures and costs under the names that people read, and how their numbers are written."""

from collections.abc import Mapping
from typing import NamedTuple

from evcsp_assets.reports.view import PlanView, grouped

Kpis = Mapping[str, float]
MISSING = "–"

BUS_COSTS = {
    "cost_bus_days": "Buses, fixed cost",
    "cost_km": "Distance",
    "cost_energy": "Energy",
    "cost_losses": "Charging losses",
    "cost_wear": "Battery wear",
    "cost_rent": "Rented buses",
}
CREW_COSTS = {
    "cost_hours": "Drivers' paid hours",
    "cost_duties": "Duties, fixed cost",
    "cost_duty_extras": "Duty type extras",
    "cost_breaks": "Breaks",
    "cost_overtime": "Overtime premium",
    "cost_spread_premium": "Spread premium",
    "cost_weights": "Weights on unpopular duties",
}
COSTS = BUS_COSTS | CREW_COSTS


class Figure(NamedTuple):
    label: str
    pattern: str = ",.0f"


FIGURES = {
    "trips": Figure("Trips"),
    "unserved_trips": Figure("Trips not served"),
    "cancelled_trips": Figure("Trips cancelled"),
    "late_trips": Figure("Trips that leave late"),
    "delay_cost": Figure("Delay cost"),
    "vehicles": Figure("Buses"),
    "spare_vehicles": Figure("Spare buses called out"),
    "rented_vehicles": Figure("Rented buses"),
    "flat_vehicles": Figure("Buses whose battery would not last"),
    "duties": Figure("Duties"),
    "spare_duties": Figure("Spare drivers called in"),
    "vehicle_cost": Figure("Cost of buses"),
    "crew_cost": Figure("Cost of drivers"),
    "total_cost": Figure("Total cost"),
    "lower_bound": Figure("Proven lower bound"),
    "gap": Figure("Proven gap", ".2%"),
    "trip_km": Figure("Distance in service, km"),
    "deadhead_km": Figure("Deadheads, km"),
    "used_kwh": Figure("Energy used, kWh"),
    "day_charges": Figure("Charges by day"),
    "day_charged_kwh": Figure("Charged by day, kWh"),
    "peak_kw": Figure("Highest load at a site, kW"),
    "paid_hours": Figure("Paid hours", ",.1f"),
    "platform_hours": Figure("Hours with a bus", ",.1f"),
    "pay_to_platform": Figure("Paid hours per hour with a bus", ".3f"),
    "bus_changes": Figure("Changes of bus within duties"),
    "short_duties": Figure("Short duties"),
    "off_target_hours": Figure("Hours off the target length", ",.1f"),
    "edge_breaks": Figure("Breaks near a duty's start or end"),
    "expected_delay_cost": Figure("Expected delay cost"),
    "solve_s": Figure("Solve time, s", ",.1f"),
}


class DutyTotals(NamedTuple):
    duty_type: str
    duties: int
    paid_s: int
    drive_s: int
    cost: float


def number(value: float | None, pattern: str = ",.0f") -> str:
    return MISSING if value is None else format(value, f"z{pattern}")


def change(before: float | None, after: float | None, pattern: str = ",.0f") -> str:
    """The signed difference of the two as they are shown; empty where it is unknown or nothing."""
    if before is None or after is None:
        return ""
    digits = int(pattern[-2]) + (2 if pattern.endswith("%") else 0)
    difference = round(after, digits) - round(before, digits)
    return format(difference, f"+{pattern}").replace("%", " points") if difference else ""


def trips_run(kpis: Kpis) -> float:
    return kpis["trips"] - kpis.get("unserved_trips", 0) - kpis.get("cancelled_trips", 0)


def cost_parts(kpis: Kpis) -> dict[str, float]:
    """The parts that cost anything, by KPI name. They add up to the total."""
    return {name: kpis[name] for name in COSTS if abs(kpis.get(name, 0)) >= 0.005}


def agency_kpis(kpis: Kpis) -> dict[str, float]:
    """The figures of the agency's own blocks, under the names of the plan's. Empty if the timetable has none."""
    return {name.removeprefix("agency_"): value for name, value in kpis.items() if name.startswith("agency_")}


def agency_remarks(kpis: Kpis) -> list[str]:
    """What a reader must know before setting the agency's figures beside the plan's."""
    agency = agency_kpis(kpis)
    remarks = [
        f"The agency's blocks are run with this scenario's deadheads and prices. Blocks that one bus can run in turn "
        f"count once: {number(agency['blocks'])} block ids, {number(agency['vehicles'])} buses."
    ]
    if flat := agency.get("flat_vehicles"):
        remarks.append(
            f"On {number(flat)} of those buses the battery would fall below its floor, so the blocks cannot be run "
            "as published. They are costed all the same."
        )
    if (share := agency.get("trip_share", 1)) < 1:
        remarks.append(f"The blocks hold only {min(share, 0.999):.1%} of the trips, so they are not like for like.")
    if trips_run(kpis) < kpis["trips"]:
        remarks.append("The plan leaves trips unserved, so its figures are not like for like.")
    return remarks


def duty_totals(plan: PlanView) -> list[DutyTotals]:
    """By duty type, in order of each type's first sign-on."""
    return [
        DutyTotals(
            duty_type,
            len(duties),
            sum(duty.paid_s for duty in duties),
            sum(duty.drive_s for duty in duties),
            sum(duty.cost for duty in duties),
        )
        for duty_type, duties in grouped(plan.duties.values(), "duty_type").items()
    ]
