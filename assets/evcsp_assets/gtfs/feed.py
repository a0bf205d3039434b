"""A stored feed: a folder with one Parquet file of text columns for each GTFS file."""

import bisect
import json
import tempfile
import uuid
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd

from evcsp_assets.gtfs.spec import NEEDED_COLUMNS, planning_columns
from evcsp_assets.notices import Notice

MANIFEST = "feed.json"


def connect_duckdb() -> duckdb.DuckDBPyConnection:
    """In memory. Past its memory limit it spills to the temporary folder, not the user's."""
    spill = Path(tempfile.gettempdir()) / f"evcsp-{uuid.uuid4().hex}"
    db = duckdb.connect(config={"memory_limit": "2GB", "temp_directory": str(spill)})
    db.execute("set enable_progress_bar = false")
    return db


def literal_path(path: Path) -> str:
    """DuckDB takes a path as a pattern."""
    return "".join(f"[{character}]" if character in "*?[" else character for character in str(path))


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@dataclass(frozen=True)
class Feed:
    feed_hash: str
    folder: Path

    @classmethod
    def open(cls, folder: Path) -> "Feed":
        return cls(json.loads((folder / MANIFEST).read_text(encoding="utf-8"))["feed_hash"], folder)

    @cached_property
    def _manifest(self) -> dict[str, Any]:
        return json.loads((self.folder / MANIFEST).read_text(encoding="utf-8"))

    @property
    def tables(self) -> tuple[str, ...]:
        return tuple(self._manifest["tables"])

    @property
    def notices(self) -> tuple[Notice, ...]:
        return tuple(Notice(**notice) for notice in self._manifest["notices"])

    def row_counts(self) -> dict[str, int]:
        return {name: table["rows"] for name, table in self._manifest["tables"].items()}

    def table(self, name: str) -> pd.DataFrame:
        return pd.read_parquet(self.folder / f"{name}.parquet")

    def connect(self) -> duckdb.DuckDBPyConnection:
        """A connection with a view of each table."""
        db = connect_duckdb()
        for name in self.tables:
            db.read_parquet(literal_path(self.folder / f"{name}.parquet"), hive_partitioning=False).create_view(name)
        return db

    def connect_for_planning(self) -> duckdb.DuckDBPyConnection:
        """Views of just the tables and columns that planning reads, empty where the feed lacks them.

        Each has `record`, the row's position, which `row_number` turns into the number that an editor shows.
        """
        db = connect_duckdb()
        for name in NEEDED_COLUMNS:
            stored = self._manifest["tables"].get(name, {"columns": []})["columns"]
            columns = ", ".join(c if c in stored else f"null::varchar as {c}" for c in planning_columns(name))
            if stored:
                path = literal_path(self.folder / f"{name}.parquet")
                rows = db.read_parquet(path, file_row_number=True, hive_partitioning=False)
                rows.project(f"{columns}, file_row_number as record").create_view(name)
            else:
                db.execute(f"create view {name} as select {columns}, 0 as record where false")
        return db

    def row_number(self, table: str, record: int) -> int:
        shifts = self._manifest["tables"][table]["shifts"]
        return int(record) + shifts[bisect.bisect_right(shifts, record, key=lambda shift: shift[0]) - 1][1]
