"""The user's table of duties: every event as in `duty_events`, or just the pieces of work."""

from pathlib import Path

import pandas as pd

from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.notices import Notice
from evcsp_assets.scenario.keys import plain
from evcsp_assets.tables import Column, read_table
from evcsp_assets.text import did_you_mean, folded
from evcsp_solver.check.references import DUTY_KINDS

WEEK_S = 7 * 86_400
DUTY_COLUMNS = (
    Column("duty", required=True, aliases=("duty_id", "run", "run_id", "shift")),
    Column("duty_type", aliases=("type", "run_type")),
    Column("version_id"),
    Column("seq", "integer", aliases=("piece",)),
    Column("kind", aliases=("event", "work")),
    Column("task", aliases=("task_id", "block", "block_id", "bus")),
    Column("trips", aliases=("trip", "trip_id", "trip_ids")),
    Column("from", aliases=("from_location", "origin", "start_location")),
    Column("to", aliases=("to_location", "destination", "end_location")),
    Column("start", "time", aliases=("start_time",)),
    Column("end", "time", aliases=("end_time",)),
    Column("start_s", "integer", least=-WEEK_S, most=WEEK_S),
    Column("end_s", "integer", least=-WEEK_S, most=WEEK_S),
)
WITH_THE_BUS = {"drive", "trip", "deadhead", "pull_out", "pull_in", "layover", "charge"}
"""The kinds in `duty_events` and on the workbook's duty sheets."""


def read_duty_table(path: Path, notices: list[Notice]) -> pd.DataFrame:
    """With times in `start_s` and `end_s`, and `kind` as `duty_events` spells it."""
    faults = Faults()
    table = read_table(path, DUTY_COLUMNS, notices, faults, sheet=("duties", "Run guide"))
    if table.empty:
        raise InputError(f"{path}: it has no duties")
    if table["task"].isna().all() and table["trips"].isna().all():
        raise InputError(f"{path}: no row names a bus or a trip; add a column `block`, `task` or `trips`")
    for end in ("start", "end"):
        for row in table["row"][(table[end] - table[f"{end}_s"]).abs() > 0]:
            faults.add(path, row, end, f"it differs from {end}_s")
        table[f"{end}_s"] = table[f"{end}_s"].fillna(table[end])
    kinds = table["kind"].fillna("drive").map(plain)
    for row, kind in zip(table["row"], kinds, strict=True):
        if kind not in DUTY_KINDS | WITH_THE_BUS:
            hint = did_you_mean(kind, DUTY_KINDS) or f"; the kinds are {', '.join(sorted(DUTY_KINDS))}"
            faults.add(path, row, "kind", f"{kind!r} is no kind of event{hint}")
    table["kind"] = kinds.mask(kinds.isin(WITH_THE_BUS), "drive")
    usual: dict[str, str] = {}
    for row, name in zip(table["row"], table["duty"], strict=True):
        if pd.notna(name) and (other := usual.setdefault(folded(name), name)) != name:
            faults.add(path, row, "duty", f"{name!r} differs from {other!r} only in case or spacing")
    faults.raise_any()
    return table
