"""A stored version as a plan in operation, and its events as rows."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from evcsp_assets.delays.stored import StoredPlan, stored_plan
from evcsp_assets.instance import Day
from evcsp_assets.instance.stored import stored_day
from evcsp_assets.warehouse import Version
from evcsp_solver.instance import Instance
from evcsp_solver.replan.expected import expected_instance
from evcsp_solver.replan.terms import Incident, Running


def stored_running(version: Version, stored: StoredPlan) -> Running:
    instance, solved = stored.day.instance, version.plan()
    depots = {place.id: at for at, place in enumerate(instance.locations)}
    types = {bus.name: at for at, bus in enumerate(instance.vehicle_types)}
    tables = version.tables("replans", "replan_events")
    incidents = tuple(
        Incident(
            row["kind"],
            row["subject"],
            int(row["at_s"]),
            None if pd.isna(row["value"]) else row["value"],
            None if pd.isna(row["depot"]) else (depots[row["depot"]], types[row["vehicle_type"]]),
        )
        for row in tables["replan_events"].sort_values("seq").to_dict("records")
    )
    return Running(
        replace(stored.plan, unserved=solved.unserved, buses_lacking=solved.buses_lacking),
        stored.task_ids,
        stored.duty_ids,
        with_crew=version.record["method"] != "vehicles",
        incidents=incidents,
        at_s=max(map(int, tables["replans"]["at_s"]), default=None),
    )


def expected_day(version: Version) -> Day:
    """A version's day. If it is a re-plan, its trips and the reliefs on their way have the times that it expects."""
    if version.table("replans").empty:
        return stored_day(version)
    stored = stored_plan(version)
    return replace(stored.day, instance=expected_instance(stored.day.instance, stored_running(version, stored)))


def event_rows(instance: Instance, before: Running, after: Running) -> Iterator[dict[str, Any]]:
    for seq, incident in enumerate(after.incidents, 1):
        fleet = incident.fleet
        yield {
            "seq": seq,
            "at_s": incident.at_s,
            "kind": incident.kind,
            "subject": incident.subject,
            "value": incident.value,
            "is_new": seq > len(before.incidents),
            "depot": instance.locations[fleet[0]].id if fleet else None,
            "vehicle_type": instance.vehicle_types[fleet[1]].name if fleet else None,
        }
