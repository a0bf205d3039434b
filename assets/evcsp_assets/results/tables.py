"""Every table of a version but `versions`, which the warehouse writes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace

import pandas as pd

from evcsp_assets.blocks import agency_fleet
from evcsp_assets.instance import Day
from evcsp_assets.night import plan_night
from evcsp_assets.notices import Notice
from evcsp_assets.results import events
from evcsp_assets.results.kpis import plan_kpis
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.schemas import from_rows
from evcsp_assets.site_load import daytime_loads
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan

DAY_TABLES = ("locations", "sites", "trips", "deadheads", "trip_reliefs", "travel_times", "trip_loads")
SEVERITIES = ("error", "warning", "info")


def plan_tables(
    day: Day, plan: Plan, notices: Iterable[Notice] = (), ids: tuple[Sequence[str], Sequence[str]] | None = None
) -> dict[str, pd.DataFrame]:
    """The validated tables by name. `notices` are those of earlier stages; one given twice is stored once.

    `ids` names the tasks and the duties by position. Without it they are numbered in order of start.
    """
    instance = day.instance
    task_ids, duty_ids = events.ids_by_start("T", plan.tasks), events.ids_by_start("D", plan.duties)
    if ids:
        task_ids, duty_ids = dict(enumerate(ids[0])), dict(enumerate(ids[1]))
    tasks = {task_id: plan.tasks[position] for position, task_id in task_ids.items()}
    duties = {duty_id: plan.duties[position] for position, duty_id in duty_ids.items()}
    loads = daytime_loads(instance, plan.tasks)
    night = plan_night(_with_chargers_as_built(day), tasks, loads)
    agency = agency_fleet(day)
    all_notices = [
        *_plan_notices(day, plan),
        *night.notices,
        *day.notices,
        *notices,
        *(agency.notices if agency else ()),
    ]
    chargers = [(position, place) for position, place in enumerate(instance.locations) if place.charger_kw]
    rows: dict[str, Iterable[events.Row]] = {
        "tasks": (events.task_row(instance, *task) for task in tasks.items()),
        "task_events": (row for task in tasks.items() for row in events.task_event_rows(instance, *task)),
        "duties": (events.duty_row(instance, plan, *duty) for duty in duties.items()),
        "duty_events": (row for duty in duties.items() for row in events.duty_event_rows(instance, task_ids, *duty)),
        "solve_course": (
            {"seq": seq, "elapsed_ms": round(1000 * moment.elapsed_s), **asdict(moment)}
            for seq, moment in enumerate(plan.course, 1)
        ),
        "night_charges": sorted(night.rows, key=lambda row: (row["task_id"], row["start_s"])),
        "site_loads": (row for position, place in chargers for row in loads[position].rows(place)),
        "notices": map(asdict, by_severity(all_notices)),
    }
    tables = {name: getattr(day, name) for name in DAY_TABLES}
    tables |= {name: from_rows(name, table) for name, table in rows.items()}
    tables["kpis"] = from_rows("kpis", (kpi._asdict() for kpi in plan_kpis(day, plan, tables, night, agency)))
    return tables


def by_severity(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(dict.fromkeys(notices), key=lambda notice: SEVERITIES.index(notice.severity))


def _with_chargers_as_built(day: Day) -> Instance:
    """For the solver a weak grid connection weakens the chargers. The night shares out the connection by itself."""
    sites = day.sites.set_index("site_id")
    locations = list(day.instance.locations)
    for position, site_id in day.locations["site_id"].dropna().items():
        kw, plugs = sites.loc[site_id, ["charger_kw", "charger_plugs"]]
        locations[position] = replace(locations[position], charger_kw=kw, plugs=None if pd.isna(plugs) else int(plugs))
    return replace(day.instance, locations=tuple(locations))


def _plan_notices(day: Day, plan: Plan) -> Iterator[Notice]:
    instance, trips = day.instance, day.instance.trips
    if plan.buses_lacking:
        buses = "1 more bus" if plan.buses_lacking == 1 else f"{plan.buses_lacking} more buses"
        message = (
            f"The fleet is too small: it needs {buses}. Raise `available`, or allow rented buses with rent_per_day."
        )
        yield Notice("error", "buses_lacking", "fleet", message)
    for left in sorted(plan.unserved, key=lambda left: trips.start_s[left.trip]):
        trip_id = trips.ids[left.trip]
        leaves = f"{clock_text(trips.start_s[left.trip])} from {instance.locations[trips.origin[left.trip]].id}"
        reason = day.overloaded.get(trip_id, left.reason).rstrip(".")
        yield Notice("error", "trip_unserved", trip_id, f"Trip {trip_id} ({leaves}) is not served: {reason}.")
    for block, parts in plan.cut_blocks:
        name = day.block_ids[block]
        message = f"Block {name} is cut into {parts} parts: no bus with legal duties can run it whole."
        yield Notice("warning", "block_cut", name, message)
