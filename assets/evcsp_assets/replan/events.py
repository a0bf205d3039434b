"""Reads the dispatcher's table of events, and refuses what does not fit the plan."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

from evcsp_assets.faults import Faults
from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_assets.reports.view import rows
from evcsp_assets.tables import Column, read_table
from evcsp_assets.text import did_you_mean, folded, known_spellings, some
from evcsp_solver.check.breach import clock
from evcsp_solver.instance import Instance
from evcsp_solver.replan.solve import is_over
from evcsp_solver.replan.terms import Incident, Kind, Running

KINDS: tuple[Kind, ...] = get_args(Kind)
COLUMNS = (Column("kind", required=True), Column("subject", required=True), Column("value", "number"))
SUBJECTS = {
    "delay": "trip",
    "cancel": "trip",
    "breakdown": "task",
    "soc": "task",
    "charger_out": "site",
    "absent": "duty",
}
UNITS = {"delay": "minutes", "soc": "kWh"}
LONGEST_DELAY_MIN = 24 * 60


class _Refused(ValueError):
    def __init__(self, column: str, cause: str) -> None:
        super().__init__(cause)
        self.column = column


def read_events(path: Path, day: Day, running: Running, at_s: int, notices: list[Notice]) -> list[Incident]:
    instance, faults, found = day.instance, Faults(), dict[tuple[str, str], tuple[Any, Incident]]()
    for row in read_table(path, COLUMNS, notices, faults).to_dict("records"):
        if faults.has(path, row["row"], "kind", "subject", "value"):
            continue
        try:
            kind = _kind(row["kind"])
            subject = _subject(kind, row["subject"], day, running)
            incident = Incident(kind, subject, at_s, _value(kind, row["value"]))
            _check(incident, instance, running)
            first, same = found.setdefault((kind, subject), (row["row"], incident))
            if same != incident:
                raise _Refused("value", f"row {first} gives another {kind} for {subject!r}")
        except _Refused as refusal:
            faults.add(path, row["row"], refusal.column, str(refusal))
    faults.raise_any()
    incidents = [incident for _, incident in found.values()]
    notices += (
        Notice("warning", "event_past", each.subject, message)
        for each in incidents
        if (message := _why_past(each, instance, running))
    )
    return incidents


def _kind(text: str) -> Kind:
    word = re.sub(r"[\s-]+", "_", text.casefold())
    for kind in KINDS:
        if kind == word:
            return kind
    raise _Refused("kind", f"{text!r} is no kind of event{did_you_mean(word, KINDS) or '; use ' + some(KINDS, 6)}")


def _subject(kind: Kind, name: str, day: Day, running: Running) -> str:
    what, instance = SUBJECTS[kind], day.instance
    known: Sequence[str] = {
        "trip": instance.trips.ids,
        "task": running.task_ids,
        "duty": running.duty_ids,
        "site": [place.id for place in instance.locations],
    }[what]
    # A task or duty that an earlier event took out of the plan may be named again.
    known = [*known, *(each.subject for each in running.incidents if SUBJECTS[each.kind] == what)]
    name = known_spellings([name], known).get(name, name)
    if name in known:
        return name
    named = [site.site_id for site in rows(day.sites) if site.name and folded(site.name) == folded(name)]
    if what == "site" and len(named) == 1:
        return str(named[0])
    if what == "duty" and not running.with_crew:
        raise _Refused("subject", f"there is no duty {name!r}: this plan is for buses alone")
    departures = [trip for trip in known if trip.startswith(f"{name}@")]
    hint = f"; name one departure, such as {departures[0]!r}" if departures else did_you_mean(name, known)
    raise _Refused("subject", f"the plan has no {what} {name!r}{hint}")


def _value(kind: Kind, value: float) -> float | None:
    if kind not in UNITS:
        if value and not math.isnan(value):
            raise _Refused("value", f"{kind} takes no value, and holds for the rest of the day; leave it empty")
        return None
    if math.isnan(value):
        raise _Refused("value", f"it is empty, but {kind} needs its {UNITS[kind]}")
    if value < 0:
        raise _Refused("value", f"{value:g} {UNITS[kind]} is below 0")
    if kind == "delay" and value > LONGEST_DELAY_MIN:
        raise _Refused("value", f"{value:g} minutes is more than a day; cancel the trip instead")
    return value


def _check(incident: Incident, instance: Instance, running: Running) -> None:
    name = incident.subject
    if incident.kind == "charger_out" and not any(at.id == name and at.charger_kw for at in instance.locations):
        chargers = some(place.id for place in instance.locations if place.charger_kw) or "no site"
        raise _Refused("subject", f"{name!r} has no charger; there is one at {chargers}")
    if incident.kind == "soc" and name in running.task_ids:
        bus = instance.vehicle_types[running.plan.tasks[running.task_ids.index(name)].vehicle_type]
        if bus.battery_kwh is None:
            raise _Refused("subject", f"task {name!r} is a {bus.name}, which has no battery")
        if (incident.value or 0) > bus.battery_kwh:
            raise _Refused("value", f"{incident.value:g} kWh is more than the {bus.battery_kwh:g} kWh of its battery")
    if incident.kind == "cancel":
        trip = instance.trips.ids.index(name)
        for event in (event for task in running.plan.tasks for event in task.events if event.trip == trip):
            if event.start_s < incident.at_s:
                left = f"trip {name!r} left at {clock(event.start_s)}, before --at {clock(incident.at_s)}"
                raise _Refused("subject", f"{left}, and what has started cannot be cancelled")


def _why_past(incident: Incident, instance: Instance, running: Running) -> str | None:
    name = incident.subject
    if incident.kind == "delay" and is_over(instance, running, instance.trips.ids.index(name), incident):
        return (
            f"Trip {name} is over, so its delay changes nothing. If its bus is still late, name the trip that it is on."
        )
    return None
