"""The plain words with which a report opens."""

from collections.abc import Mapping
from typing import Any

from evcsp_assets.reports.figures import Kpis, number, trips_run

METHODS = {
    "integrated": "Buses and drivers planned together",
    "sequential": "Buses planned first, then drivers",
    "vehicles": "Buses only, with no duties",
    "crew": "Drivers planned for the agency's own blocks",
}
HAPPENINGS = {
    "delay": "Trip {subject} takes {value:g} min longer.",
    "cancel": "Trip {subject} is cancelled.",
    "breakdown": "Bus {subject} has broken down.",
    "soc": "Bus {subject} has {value:g} kWh.",
    "charger_out": "The charger at {subject} is out.",
    "absent": "Driver {subject} is absent.",
}


def happening(event: Any) -> str:
    """A row of `replan_events` in words."""
    return HAPPENINGS[event.kind].format(subject=event.subject, value=event.value)


def day_name(record: Mapping[str, Any]) -> str:
    day = record["service_date"]
    return f"{day:%A} {day.day} {day:%B %Y}" if day else ""


def count(value: float, one: str, many: str) -> str:
    return f"{number(value)} {one if value == 1 else many}"


def outcome(method: str, kpis: Kpis) -> str:
    trips, run = count(kpis["trips"], "trip", "trips"), trips_run(kpis)
    served = f"{number(run)} of the day's {trips}" if run < kpis["trips"] else f"the day's {trips}"
    means = count(kpis["vehicles"], "bus", "buses")
    if method != "vehicles":
        means += f" and {count(kpis['duties'], 'duty', 'duties')}"
    without = ", drivers not included" if method == "vehicles" else ""
    return f"This plan runs {served} with {means}, for {number(kpis['total_cost'])} a day{without}."


def proof(method: str, kpis: Kpis) -> str:
    if "gap" not in kpis:
        return "No lower bound was proven, so it is not known how much cheaper a plan could be."
    # With the tasks fixed, the bound says nothing of plans with other tasks.
    scope = "that keeps these bus tasks" if method in ("sequential", "crew") else "under these rules"
    if kpis.get("unserved_trips"):
        scope += " for the trips served"
    if kpis["total_cost"] - kpis["lower_bound"] < 0.005:
        return f"It is proven that no plan {scope} costs less."
    return (
        f"No plan {scope} can cost less than {number(kpis['lower_bound'] // 1)}, "
        f"so this one is at most {gap_text(kpis['gap'])} dearer than the best."
    )


def gap_text(gap: float) -> str:
    """Rounded up, since it is stated as a limit."""
    digits = 2 if gap < 0.01 else 1
    scale = 10 ** (digits + 2)
    return number(-(-round(gap * scale, 4) // 1) / scale, f".{digits}%")


def saving(kpis: Kpis) -> str:
    saved = kpis.get("start_cost", 0) - kpis["total_cost"]
    if saved < 0.5:
        return ""
    share = saved / kpis["start_cost"]
    return f"It costs {number(saved)} a day ({share:.1%}) less than the buses-first plan that the solver began with."
