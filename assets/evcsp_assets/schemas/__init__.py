"""One pandera schema a table: the source of its validation, its types and its documentation."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import pandera.pandas as pa

from evcsp_assets.schemas import inputs, plans, replans
from evcsp_assets.schemas.simulations import SIMULATION_SCHEMAS

SCHEMAS: dict[str, pa.DataFrameSchema] = {
    "versions": inputs.VERSIONS,
    "locations": inputs.LOCATIONS,
    "sites": inputs.SITES,
    "trips": inputs.TRIPS,
    "deadheads": inputs.DEADHEADS,
    "trip_reliefs": inputs.TRIP_RELIEFS,
    "travel_times": inputs.TRAVEL_TIMES,
    "trip_loads": inputs.TRIP_LOADS,
    "tasks": plans.TASKS,
    "task_events": plans.TASK_EVENTS,
    "duties": plans.DUTIES,
    "duty_events": plans.DUTY_EVENTS,
    "kpis": plans.KPIS,
    "notices": plans.NOTICES,
    "solve_course": plans.SOLVE_COURSE,
    "night_charges": plans.NIGHT_CHARGES,
    "site_loads": plans.SITE_LOADS,
    "replans": replans.REPLANS,
    "replan_events": replans.REPLAN_EVENTS,
    "replan_changes": replans.REPLAN_CHANGES,
}
"""The warehouse adds `version_id` to each table but `versions`."""

ALL_SCHEMAS = SCHEMAS | SIMULATION_SCHEMAS

_SQL_TYPES = {
    "str": "VARCHAR",
    "int": "BIGINT",
    "float": "DOUBLE",
    "bool": "BOOLEAN",
    "datetime": "TIMESTAMP",
    "date": "DATE",
}
_PANDAS_TYPES = {"VARCHAR": "str", "DATE": "object"}


def sql_types(name: str) -> dict[str, str]:
    """Each column's type in DuckDB."""
    return {
        key: next(sql for prefix, sql in _SQL_TYPES.items() if str(column.dtype).lower().startswith(prefix))
        for key, column in ALL_SCHEMAS[name].columns.items()
    }


def conform(name: str, frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with just the table's columns, in order and typed. Raises pandera's SchemaErrors if it breaks a rule.

    A column that may be null may be absent.
    """
    schema = ALL_SCHEMAS[name]
    wanted = [key for key, column in schema.columns.items() if key in frame or column.nullable or frame.empty]
    frame = frame.reindex(columns=wanted).reset_index(drop=True)
    types = sql_types(name)
    for key in wanted:
        typed = frame[key].astype(_PANDAS_TYPES.get(types[key], str(schema.columns[key].dtype)), errors="ignore")
        # A cast that would cut off a fraction is left for the validation to refuse.
        if types[key] != "BIGINT" or frame[key].dtype.kind != "f" or (frame[key].dropna() % 1 == 0).all():
            frame[key] = typed
    return schema.validate(frame, lazy=True)


def from_rows(name: str, rows: Iterable[Mapping[str, Any]]) -> pd.DataFrame:
    return conform(name, pd.DataFrame(list(rows)))
