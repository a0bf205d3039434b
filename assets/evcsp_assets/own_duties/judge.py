"""Puts a table's duties on their buses, and lists what they break and what they cost."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_assets.own_duties.buses import block_buses, stored_buses
from evcsp_assets.own_duties.duty_types import typed_duties
from evcsp_assets.own_duties.fill import Filler
from evcsp_assets.own_duties.names import Finder, Lookup
from evcsp_assets.own_duties.pieces import Drives, add_empty_runs, joined
from evcsp_assets.reports.view import Row, grouped, rows
from evcsp_assets.text import counted, some
from evcsp_assets.warehouse import Version
from evcsp_solver.check import Breach, Names, crew_breaches
from evcsp_solver.check.drivers import UNDRIVEN
from evcsp_solver.instance import Instance
from evcsp_solver.plan import DutyEvent, Plan


@dataclass(frozen=True)
class DutyCheck:
    instance: Instance
    plan: Plan
    names: Names
    breaches: list[Breach]
    notices: list[Notice]
    buses_are: str


def check_duties(day: Day, table: pd.DataFrame, path: Path, version: Version | None) -> DutyCheck:
    """`table` is from `read_duty_table`. The buses are the version's tasks or, without one, blocks."""
    instance, finder = day.instance, Finder(day, path)
    notices: list[Notice] = []
    lines = rows(table.rename(columns={"from": "from_place", "to": "to_place"}))
    trips = {row.row: finder.trips(row) for row in lines}
    if version:
        buses, buses_are = stored_buses(version, instance), f"the tasks of version {version.version_id}"
    else:
        buses, buses_are = block_buses(day, _own_blocks(day, lines, trips), notices), "the timetable's blocks"
    drives, duties = Drives(instance, buses, finder, buses_are), grouped(lines, "duty")

    whole = {name: _as_given(drives, its) for name, its in duties.items() if _has_every_event(its)}
    spells = {
        name: [spell for row in its if row.kind == "drive" for spell in drives.spells(row, trips[row.row])]
        for name, its in duties.items()
        if name not in whole
    }
    for name, its in duties.items():
        if name not in whole and all(row.kind != "drive" for row in its):
            finder.fault(its[0], "duty", f"duty {name} has no row with a bus or a trip")
    finder.faults.raise_any()
    if skipped := [row.row for name in spells for row in duties[name] if row.kind != "drive"]:
        message = f"Only the work with a bus is read. The rest is worked out anew, in place of rows {some(skipped)}."
        notices.append(Notice("info", "duty_rows_unused", path.name, message))
    if moved := add_empty_runs(instance, drives.tasks, [spell for its in spells.values() for spell in its]):
        message = f"The scenario's empty runs, such as pull-outs, were added to {counted(moved, 'piece')}."
        notices.append(Notice("info", "empty_runs_added", path.name, message))
    filler, given = Filler(instance, drives.tasks), _given_types(instance, duties, notices)
    days = [
        whole.get(name) or filler.duty_events(joined(instance, drives.tasks, spells[name]), duty_type)
        for name, duty_type in zip(duties, given, strict=True)
    ]

    plan = Plan(tuple(drives.tasks), tuple(typed_duties(instance, days, given)))
    names = Names([name for name, _ in buses], list(duties))
    return DutyCheck(instance, plan, names, _breaches(instance, plan, names), notices, buses_are)


def _own_blocks(day: Day, lines: Sequence[Row], trips: dict[int, list[int]]) -> dict[int, str]:
    """A row with trips and a bus makes them that bus's. A trip in no block at all gets its driver's own bus."""
    has_block = day.trips["agency_block_id"].notna().to_numpy()
    agency = Lookup((name, position) for position, name in enumerate(day.block_ids))
    blocks = {}
    for row in lines:
        known = agency(row.task) if row.task else None
        for trip in trips[row.row]:
            if row.task or not has_block[trip]:
                blocks[trip] = day.block_ids[min(known)] if known else row.task or f"of duty {row.duty}"
    return blocks


def _has_every_event(lines: Sequence[Row]) -> bool:
    signs_on = any(row.kind == "sign_on" for row in lines)
    return signs_on and all(row.from_place and row.to_place and row.trips is None for row in lines)


def _as_given(drives: Drives, lines: Sequence[Row]) -> list[DutyEvent]:
    events, finder = [], drives.finder
    for row in sorted(lines, key=lambda row: (row.start_s or 0, row.end_s or 0, row.seq or 0)):
        if row.start_s is None or row.end_s is None:
            finder.fault(row, "start" if row.start_s is None else "end", "it is empty")
        elif row.kind == "drive":
            events += [spell.drive for spell in drives.spells(row, [])]
        else:
            origin, destination = finder.place(row, "from"), finder.place(row, "to")
            bus = min(drives.buses(row), default=None) if row.kind == "travel" else None
            events.append(DutyEvent(row.kind, origin or 0, destination or 0, int(row.start_s), int(row.end_s), bus))
    return events


def _given_types(instance: Instance, duties: dict[str, list[Row]], notices: list[Notice]) -> list[int | None]:
    kinds = Lookup((kind.name, position) for position, kind in enumerate(instance.crew.duty_types))
    named = [next((row.duty_type for row in its if row.duty_type), None) for its in duties.values()]
    if unknown := sorted({name for name in named if name and not kinds(name)}):
        message = f"The rules have no duty type {some(unknown)}, so those duties get the type that fits best."
        notices.append(Notice("warning", "duty_type_unknown", ", ".join(unknown), message))
    return [min(kinds(name), default=None) if name else None for name in named]


def _breaches(instance: Instance, plan: Plan, names: Names) -> list[Breach]:
    """Buses that no duty drives are told of in one line, as a table may well hold only some of the duties."""
    driven = {event.task for duty in plan.duties for event in duty.events if event.kind == "drive"}
    idle = [name for position, name in enumerate(names.tasks) if position not in driven]
    breaches = crew_breaches(instance, plan, names)
    if len(idle) < 2:
        return breaches
    rest = [breach for breach in breaches if breach.detail != UNDRIVEN]
    return [*rest, Breach("The plan", "no_driver", f"has no driver at all for {len(idle):,} buses: {some(idle)}")]
