"""A partition is one scenario's service date.

Both dimensions are dynamic: a feed may be for any year, and some scenarios name no date at all.
"""

import datetime
import re
from urllib.parse import quote, unquote

import dagster as dg

DEFAULT_DAY = "default"
"""The date key of a scenario that names no date: its feed's busiest weekday, or its trips table's one day."""
OFFERED_DAYS = 14

SCENARIOS, SERVICE_DATES = "scenario", "service_date"
partitions = dg.MultiPartitionsDefinition(
    {name: dg.DynamicPartitionsDefinition(name=name) for name in (SCENARIOS, SERVICE_DATES)}
)


def add_partition(instance: dg.DagsterInstance, scenario: str, date: datetime.date | None) -> dg.MultiPartitionKey:
    keys = {SCENARIOS: _escaped(scenario), SERVICE_DATES: date.isoformat() if date else DEFAULT_DAY}
    for dimension, key in keys.items():
        instance.add_dynamic_partitions(dimension, [key])
    return dg.MultiPartitionKey(keys)


def offer_dates(instance: dg.DagsterInstance, first: datetime.date) -> None:
    """Lists dates in the UI, so that a backfill can choose them."""
    dates = [first + datetime.timedelta(days=offset) for offset in range(OFFERED_DAYS)]
    instance.add_dynamic_partitions(SERVICE_DATES, [date.isoformat() for date in dates])


def read_partition(key: str) -> tuple[str, str | None]:
    """The scenario's name, and the date as written."""
    scenario, _, date = key.partition("|")
    return unquote(scenario), None if date == DEFAULT_DAY else date


def _escaped(name: str) -> str:
    """Dagster gives these signs a meaning in keys."""
    return re.sub(r"[%|,\[\]\x00-\x1f]", lambda sign: quote(sign[0]), name).replace("...", "%2E%2E%2E")
