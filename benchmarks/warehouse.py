"""Queries on `latest` with 1,000 versions: one plan of the example, stored for 200 dates of five versions each.

Each query is run by a new DuckDB connection to `evcsp.duckdb`, whose opening is in the time. A figure is the median of
five runs.
"""

import datetime
import statistics
import time
from pathlib import Path

import duckdb

from benchmarks.bench import compile_solver
from benchmarks.figures import Figure

VERSIONS, DATES = 1000, 200
QUERIES = {
    "cost by date": "select service_date, value from latest.kpis join latest.versions using (version_id) "
    "where name = 'total_cost'",
    "energy charged by place": "select from_location, sum(kwh_end - kwh_start) from latest.task_events "
    "where kind = 'charge' group by all",
    "hours by duty type": "select duty_type, sum(paid_s) / 3600 from latest.duties group by all",
}


def measure(shared: Path, work: Path) -> list[Figure]:
    catalog = fill(work / "warehouse")
    return [
        Figure(f"1,000 versions: {name}", statistics.median(_seconds(catalog, query) for _ in range(5)), "s", below=1)
        for name, query in QUERIES.items()
    ]


def fill(folder: Path) -> Path:
    """Publishes each version as a run does, less the solve."""
    from evcsp_assets.warehouse import Warehouse
    from evcsp_assets.warehouse.publish import Draft, publish
    from evcsp_pipeline import plan

    compile_solver()
    first = plan(warehouse=folder, time_limit_s=3)
    tables, solved = {name: table for name, table in first.tables().items() if name != "versions"}, first.plan()
    for number in range(1, VERSIONS):
        record = first.record | {"service_date": first.record["service_date"] + datetime.timedelta(number % DATES)}
        with Warehouse(folder).scratch() as scratch:
            publish(first.layout, scratch, Draft(record, tables, solved, tables["sites"]))
    return first.layout.catalog


def _seconds(catalog: Path, query: str) -> float:
    began = time.perf_counter()
    with duckdb.connect(catalog, read_only=True) as client:
        if not client.execute(query).fetchall():
            raise RuntimeError(f"no rows from: {query}")
    return time.perf_counter() - began
