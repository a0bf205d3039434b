"""A simulation's tables, arranged as people read them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

from evcsp_assets.reports.headline import count
from evcsp_assets.reports.view import PlanView, Row, rows
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.warehouse import Simulation

RULES = {
    "attended": "A bus left alone",
    "break_longest": "No break long enough",
    "break_max": "A break too long",
    "break_min": "A break too short",
    "break_total": "Too little break in all",
    "driving_break": "Driving too long without a break",
    "duty_type": "Ends too late for its type",
    "max_drive": "Too much driving",
    "max_length": "The duty too long",
    "max_piece": "A piece too long",
    "max_spread": "The spread too long",
    "max_stretch": "Too long without a break",
    "max_work": "Too much work",
    "meal": "No meal break",
    "min_piece": "A piece too short",
    "split_max": "A split too long",
    "split_min": "A split too short",
    "type_break": "No break long enough for its type",
    "wait_max": "A wait too long",
}


class Connection(NamedTuple):
    row: Row
    leaves: str
    place: str
    routes: str


def days_played(record: Mapping[str, Any]) -> str:
    days = count(record["days"], "day", "days")
    source = f"from {record['delays_file']}" if record["delays_file"] else f"drawn with seed {record['seed']}"
    every = record["replan_every_min"]
    return f"{days} {source}" + (f", re-planned every {every:g} min" if every else "")


def departures_run_by(plan: PlanView) -> dict[str, dict[str, str]]:
    """The task and the duty with which each trip leaves."""
    buses = {event.trip_id: task_id for task_id, events in plan.task_events.items() for event in events}
    legs = ((duty_id, leg) for duty_id, legs in plan.legs.items() for leg in legs if leg.kind == "trip")
    return {"bus": buses, "driver": {leg.event.trip_id: duty_id for duty_id, leg in legs if not leg.joins_midway}}


class DelayView:
    def __init__(self, plan: PlanView, simulation: Simulation) -> None:
        self._plan, self._simulation, self.record = plan, simulation, simulation.record
        self.days = days_played(self.record)

    @cached_property
    def electric(self) -> bool:
        return bool(self._tasks["lowest_kwh"].notna().any())

    def connections(self, most: int) -> list[Connection]:
        plan, found = self._plan, []
        for row in rows(self._simulation.table("simulation_connections").nlargest(most, "delay_cost")):
            trip = plan.trips[row.to_trip_id]
            routes = " → ".join(plan.route(trip_id) or "?" for trip_id in (row.from_trip_id, row.to_trip_id))
            found.append(Connection(row, clock_text(trip.start_s), plan.place(trip.from_location), routes))
        return found

    def rules(self) -> list[tuple[str, float, list[str]]]:
        """Each broken rule in words, the duties a day that break it, and those that do so most often."""
        breaches = self._simulation.table("simulation_breaches").sort_values("violated_share", ascending=False)
        found = [
            (RULES.get(str(rule), str(rule)), duties["violated_share"].sum(), list(duties["duty_id"][:3]))
            for rule, duties in breaches.groupby("rule")
        ]
        return sorted(found, key=lambda rule: -rule[1])

    def stranded(self, most: int) -> list[Row]:
        return rows(self._tasks[self._tasks["stranded_share"] > 0].nlargest(most, "stranded_share"))

    def by_hour(self) -> list[list[float]]:
        """The start of each hour, the share of its departures that are late, and their delay cost."""
        trips = self._simulation.table("simulation_trips").merge(self._plan.tables["trips"], on="trip_id")
        hours = trips.groupby(trips["start_s"] // 3600 * 3600).agg({"late_share": "mean", "delay_cost": "sum"})
        return hours.reset_index().round(4).to_numpy().tolist()

    @cached_property
    def _tasks(self) -> Any:
        return self._simulation.table("simulation_tasks")
