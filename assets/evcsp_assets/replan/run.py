"""From a stored version and a table of events to a new version."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import TypeAdapter, ValidationError

from evcsp_assets.day_run import illegal_plan
from evcsp_assets.delays.stored import stored_plan
from evcsp_assets.errors import InputError, RunError
from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_assets.replan.changes import changes
from evcsp_assets.replan.events import read_events
from evcsp_assets.replan.stored import event_rows, stored_running
from evcsp_assets.results import plan_tables
from evcsp_assets.scenario.keys import plain
from evcsp_assets.scenario.values import Clock
from evcsp_assets.schemas import from_rows
from evcsp_assets.warehouse import Version, Warehouse
from evcsp_assets.warehouse.publish import Draft, publish
from evcsp_solver.check.breach import clock
from evcsp_solver.instance import DAY_S
from evcsp_solver.replan.solve import replan
from evcsp_solver.replan.terms import Limits, Running
from evcsp_solver.replan.verdict import MALFORMED, Finding, findings
from evcsp_solver.simulation.days import delay_cost

ABOUT_ONE_PLAN = {
    *("trip_unserved", "buses_lacking", "night_charging", "night_tariff", "reused", "resumed", "interrupted"),
    *("rule_broken", "forced_by_event", "event_past", "before_service"),
}
"""The notices that a re-plan does not take over from its parent."""


@dataclass(frozen=True)
class Request:
    at: str
    events: Path
    seed: int = 0
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Keys of `[replan]`, by their dotted names."""


def replan_version(warehouse: Warehouse, parent: Version, request: Request) -> Version:
    at_s = _checked(request)
    scenario = parent.scenario().changed(request.overrides)
    stored = stored_plan(parent)
    day, before, notices = stored.day, stored_running(parent, stored), list[Notice]()
    if before.at_s is not None and at_s < before.at_s:
        then = f"version {parent.version_id} was re-planned at {clock(before.at_s)}"
        raise InputError(f"--at {request.at}: {then}, and time does not run back; name an earlier version")
    incidents = read_events(request.events, day, before, at_s, notices)
    limits = Limits(scenario.replan.time_limit_s, request.seed)
    after = replan(day.instance, before, at_s, incidents, scenario.replan.prices(), limits)

    found = findings(day.instance, after)
    if malformed := [each.breach for each in found if each.breach.rule in MALFORMED]:
        raise illegal_plan(malformed)
    notices += [*map(_notice, found), *_night_hint(before, at_s), *_inherited(parent)]
    tables = _tables(day, before, after, notices)
    earlier = parent.table("replans").to_dict("records")
    tables["replans"] = from_rows("replans", [*earlier, {"seq": len(earlier) + 1, "at_s": at_s, "seed": request.seed}])
    settings = scenario.from_settings(parent.record["settings"]).changed(request.overrides).to_settings()
    inputs = repr((parent.record["input_hash"], settings, at_s, after.incidents))
    record = parent.record | {
        "parent_version_id": parent.version_id,
        "status": "partial" if (tables["notices"]["severity"] == "error").any() else "complete",
        "input_hash": hashlib.sha256(inputs.encode()).hexdigest()[:32],
        "settings": settings,
        "solve_hash": None,
        "run_id": None,
    }
    files = {key: Path(path) for key, path in parent.manifest["files"].items()}
    with warehouse.scratch() as scratch:
        if not parent.folder.exists():
            raise RunError(f"version {parent.version_id} was removed while it was being re-planned")
        return publish(warehouse.layout, scratch, Draft(record, tables, after.plan, day.sites, files=files))


def _checked(request: Request) -> int:
    """Returns the time of the re-plan."""
    faults = [
        f"--set {key}: the day keeps its rules and costs, so only keys that start with 'replan.' can be set"
        for key in request.overrides
        if not plain(key).startswith("replan.")
    ]
    if not 0 <= request.seed < 2**32:
        faults.append(f"--seed: must be from 0 to {2**32 - 1:,}, not {request.seed:,}")
    try:
        at_s: int = TypeAdapter(Clock).validate_python(request.at)
    except ValidationError as error:
        faults.append(f"--at: {error.errors()[0]['msg'].removeprefix('Value error, ')}")
    if faults:
        raise InputError(*faults)
    return at_s


def _notice(finding: Finding) -> Notice:
    breach = finding.breach
    subject = "plan" if breach.subject == "The plan" else breach.subject.partition(" ")[2]
    if finding.excused:
        return Notice("warning", "forced_by_event", subject, f"{breach} This follows from the events.")
    return Notice("error", "rule_broken", subject, f"{breach} The re-plan could not save this rule ({breach.rule}).")


def _night_hint(running: Running, at_s: int) -> Iterator[Notice]:
    times = [time_s for task in running.plan.tasks for time_s in (task.events[0].start_s, task.events[-1].end_s)]
    if times and at_s <= min(times) <= at_s + DAY_S < max(times):
        message = (
            f"{clock(at_s)} is before the first bus leaves. For that time after midnight, write {clock(at_s + DAY_S)}."
        )
        yield Notice("warning", "before_service", "--at", message)


def _inherited(parent: Version) -> Iterator[Notice]:
    for row in parent.table("notices").to_dict("records"):
        if row["code"] not in ABOUT_ONE_PLAN:
            yield Notice(row["severity"], row["code"], row["subject"], row["message"])


def _tables(day: Day, before: Running, after: Running, notices: Sequence[Notice]) -> dict[str, pd.DataFrame]:
    instance, dead = day.instance, after.subjects("charger_out")
    # The night's charging is planned from the sites, so it must not find the dead chargers there.
    working = day.sites.assign(charger_kw=day.sites["charger_kw"].mask(day.sites["site_id"].isin(dead), 0.0))
    tables = plan_tables(replace(day, sites=working, notices=()), after.plan, notices, (after.task_ids, after.duty_ids))
    told = tables["notices"]
    for site in dead:
        unpowered = (told["code"] == "night_charging") & (told["subject"] == site)
        told.loc[unpowered, "message"] = f"The charger at {site} is out, so its buses have no charge for the night."
    assert after.at_s is not None
    found = changes(instance, before, after, after.at_s)
    trips = [
        (event.start_s, event.trip) for task in after.plan.tasks for event in task.events if event.trip is not None
    ]
    late_s = pd.Series([start_s - instance.trips.start_s[trip] for start_s, trip in trips], dtype=float).to_numpy()
    kpis = [
        ("changes", len(found), "changes"),
        ("cancelled_trips", len(after.subjects("cancel")), "trips"),
        ("late_trips", (late_s > 0).sum(), "trips"),
        ("delay_cost", delay_cost(late_s).sum(), "10 × min²"),
        ("spare_vehicles", len(set(after.task_ids) - set(before.task_ids)), "buses"),
        ("spare_duties", len(set(after.duty_ids) - set(before.duty_ids)), "duties"),
    ]
    own = [dict(zip(("name", "value", "unit"), kpi, strict=True)) for kpi in kpis]
    return tables | {
        "sites": day.sites,
        "kpis": from_rows("kpis", [*tables["kpis"].to_dict("records"), *own]),
        "replan_events": from_rows("replan_events", event_rows(instance, before, after)),
        "replan_changes": from_rows(
            "replan_changes", ({"seq": n, **each._asdict()} for n, each in enumerate(found, 1))
        ),
    }
