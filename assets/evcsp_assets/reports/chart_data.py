"""What the report's charts and cards are drawn from, as plain lists that become JSON. page/plan.js unpacks them."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate
from typing import Any

from evcsp_assets.reports.charging import site_uses
from evcsp_assets.reports.figures import BUS_COSTS, COSTS, cost_parts
from evcsp_assets.reports.view import Leg, PlanView, Row, grouped, in_counting_order

Steps = tuple[list[int], list[float]]
"""Times, and the value from each of them on."""


def chart_data(plan: PlanView) -> dict[str, Any]:
    packer = _Packer(plan)
    parts = cost_parts(plan.kpis)
    return {
        "places": [plan.place(location_id) for location_id in plan.locations],
        "routes": route_names(plan),
        "tasks": [packer.task(task) for task in plan.tasks.values()],
        "duties": [packer.duty(duty) for duty in plan.duties.values()],
        "atWork": at_work(plan),
        "sites": site_loads(plan),
        "costs": [{"label": COSTS[name], "value": value, "buses": name in BUS_COSTS} for name, value in parts.items()],
        "course": [
            [row.elapsed_ms / 1000, row.cost, row.lower_bound, row.phase] for row in plan.rows("solve_course", "seq")
        ],
    }


def route_names(plan: PlanView) -> list[str]:
    return sorted({plan.route(trip_id) for trip_id in plan.trips}, key=in_counting_order)


def steps(spells: Iterable[tuple[int, int, float]]) -> Steps:
    """The sum through time of (start, end, amount) spells."""
    changes: defaultdict[int, float] = defaultdict(int)
    for start_s, end_s, amount in spells:
        changes[start_s] += amount
        changes[end_s] -= amount
    times = sorted(changes)
    return times, [round(total, 2) for total in accumulate(changes[time] for time in times)]


def at_work(plan: PlanView) -> dict[str, Steps]:
    """A bus that stands at its own depot between two spells is not out, and a driver on a split is not at work."""
    events = [event for events in plan.task_events.values() for event in events]
    spells = {
        "Buses on a trip": [event for event in events if event.kind == "trip"],
        "Buses out of the depot": [
            event
            for event in events
            if event.kind in ("trip", "deadhead") or event.from_location != plan.tasks[event.task_id].depot
        ],
        "Drivers at work": [event for events in plan.duty_events.values() for event in events if event.kind != "split"],
    }
    return {name: steps((row.start_s, row.end_s, 1) for row in rows) for name, rows in spells.items() if rows}


def site_loads(plan: PlanView) -> list[dict[str, Any]]:
    """The sites that charge anything; before them, if there are several, their sum."""
    spells = grouped(plan.rows("site_loads"), "location_id")
    used = [use for use in site_uses(plan) if use.peak_plugs]
    sites = [_load(use.name, spells[use.location_id]) | {"plugs": use.plugs, "gridKw": use.grid_kw} for use in used]
    if len(sites) > 1:
        sites.insert(0, _load("All sites together", [spell for use in used for spell in spells[use.location_id]]))
    return sites


def _load(name: str, spells: list[Row]) -> dict[str, Any]:
    columns = {"plugsUsed": "plugs_used", "kw": "kw", "nightKw": "night_kw"}
    return {"name": name} | {
        key: steps((spell.start_s, spell.end_s, getattr(spell, column)) for spell in spells)
        for key, column in columns.items()
    }


class _Packer:
    """Names places, routes and tasks by their position, which keeps a big city's report small."""

    def __init__(self, plan: PlanView) -> None:
        self.plan = plan
        self.places, self.routes, self.tasks = (
            {key: position for position, key in enumerate(keys)}
            for keys in (plan.locations, route_names(plan), plan.tasks)
        )

    def task(self, task: Row) -> dict[str, Any]:
        return {
            "id": task.task_id,
            "depot": self.plan.place(task.depot),
            "type": task.vehicle_type + (" (rented)" if task.rented else ""),
            "battery": task.battery_kwh,
            "floor": task.floor_kwh,
            "lowest": task.lowest_kwh,
            "events": [self._event(event) for event in self.plan.task_events[task.task_id]],
        }

    def duty(self, duty: Row) -> dict[str, Any]:
        return {
            "id": duty.duty_id,
            "type": duty.duty_type,
            "spread": duty.spread_s,
            "paid": duty.paid_s,
            "drive": duty.drive_s,
            "legs": [self._leg(leg) for leg in self.plan.legs[duty.duty_id]],
        }

    def _span(self, row: Row) -> list[int]:
        return [row.start_s, row.end_s, self.places[row.from_location], self.places[row.to_location]]

    def _event(self, event: Row) -> list[Any]:
        route = self.routes[self.plan.route(event.trip_id)] if event.kind == "trip" else None
        amounts = [None if value is None else round(value, 1) for value in (event.km, event.kwh_start, event.kwh_end)]
        return [self.plan.movement(event), *self._span(event), route, event.trip_id, *amounts]

    def _leg(self, leg: Leg) -> list[Any]:
        if leg.event is None:
            ride = [None, None, None, leg.rides_on] if leg.rides_on else []
            return [leg.kind.replace("_", "-"), *self._span(leg), *ride]
        position = leg.event.seq - 1
        return [self.plan.movement(leg.event), *self._span(leg), self.tasks[leg.event.task_id], position, leg.piece]
