"""Which duties, buses and rules a check is about."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import pandas as pd

from evcsp_assets.errors import InputError
from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_assets.own_duties.judge import DutyCheck, check_duties
from evcsp_assets.own_duties.table import DUTY_COLUMNS, read_duty_table
from evcsp_assets.replan.stored import expected_day
from evcsp_assets.text import folded, some
from evcsp_assets.warehouse import Version, Warehouse


def check_version(version: Version, day: Day | None) -> DutyCheck:
    """The version's own duties. Under another scenario's rules, each gets the type that fits best."""
    events = version.table("duty_events")
    if events.empty:
        raise InputError(f"version {version.version_id} has no duties; give your own with --duties")
    names = {"duty_id": "duty", "task_id": "task", "from_location": "from", "to_location": "to"}
    if day is None:
        events = events.merge(version.table("duties")[["duty_id", "duty_type"]], on="duty_id")
    table = events.rename(columns=names).reindex(columns=[column.name for column in DUTY_COLUMNS])
    table = table.sort_values(["duty", "seq"]).assign(row=range(1, len(table) + 1))
    return check_duties(day or expected_day(version), table, Path(f"duty_events of {version.version_id}"), version)


def check_table(path: Path, day: Day | None, version: Version | None, warehouse: Callable[[], Warehouse]) -> DutyCheck:
    """Without a `day`, the rules are those of the version. `warehouse` is opened only if the table needs it."""
    notices: list[Notice] = []
    table = read_duty_table(path, notices)
    versions = list(table["version_id"].dropna().unique())
    if version and version.version_id in versions:
        table = table[table["version_id"].isna() | table["version_id"].eq(version.version_id)]
    elif len(versions) > 1:
        raise InputError(f"{path}, column version_id: it has the duties of {some(versions)}; pick one with --version")
    elif versions and not version:
        version = warehouse().version(versions[0])
    if version is None:
        version = _planned_version(table, day, warehouse) if day else warehouse().version()
    if day is None:
        assert version is not None
        day = expected_day(version)
    check = check_duties(day, table, path, version)
    return replace(check, notices=[*notices, *check.notices])


def _planned_version(table: pd.DataFrame, day: Day, warehouse: Callable[[], Warehouse]) -> Version | None:
    """The scenario's newest version, if the table names its tasks and none of the timetable's blocks."""
    named = {folded(name) for name in table["task"].dropna()}
    if not named or named & {folded(name) for name in day.block_ids}:
        return None
    try:
        version = warehouse().newest(scenario=day.scenario.name, service_date=day.scenario.date)
    except InputError:
        return None
    return version if version and named & {folded(name) for name in version.table("tasks")["task_id"]} else None
