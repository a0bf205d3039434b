"""Queries on `latest` with 1,000 versions: one plan of the example, copied to 200 dates, five versions each.

Each query is run by a new DuckDB connection to `evcsp.duckdb`, whose opening is in the time. A figure is the median of
five runs.
"""

import datetime
import shutil
import statistics
import time
from pathlib import Path

import duckdb

from benchmarks.figures import Figure

VERSIONS, DATES = 1000, 200
_written_anew = shutil.ignore_patterns("*.parquet", "rank.*")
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
    """Copies a version's files under new ids and dates, which is far quicker than publishing each."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    from evcsp_assets.warehouse.catalog import rank_name
    from evcsp_pipeline import plan

    first = plan(warehouse=folder, time_limit_s=3)
    tables = {file.name: pq.read_table(file) for file in first.table_files().values()}
    for number in range(1, VERSIONS):
        date = first.record["service_date"] + datetime.timedelta(number % DATES)
        copy = shutil.copytree(first.folder, first.folder.with_name(f"copy-{number}"), ignore=_written_anew)
        for name, table in tables.items():
            for column, value in {"version_id": copy.name, "service_date": date}.items():
                if column in table.column_names:
                    table = table.set_column(table.column_names.index(column), column, pa.repeat(value, len(table)))
            pq.write_table(table, copy / name, compression="zstd")
        (copy / rank_name(first.record["scenario"], date, True, number)).touch()
    return first.layout.catalog


def _seconds(catalog: Path, query: str) -> float:
    began = time.perf_counter()
    with duckdb.connect(catalog, read_only=True) as client:
        if not client.execute(query).fetchall():
            raise RuntimeError(f"no rows from: {query}")
    return time.perf_counter() - began
