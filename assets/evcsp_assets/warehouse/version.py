"""Reading one stored version: its tables, and all that it was made from."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from evcsp_assets.warehouse.catalog import select_none
from evcsp_assets.warehouse.columns import Register, Table
from evcsp_assets.warehouse.layout import Layout
from evcsp_assets.warehouse.sql import literal, unglobbed

if TYPE_CHECKING:
    import pandas as pd

    from evcsp_assets.gtfs.feed import Feed
    from evcsp_assets.scenario import Scenario
    from evcsp_solver.plan import Plan


@dataclass(frozen=True)
class Version:
    layout: Layout
    version_id: str

    @property
    def folder(self) -> Path:
        return self.layout.folder("main", self.version_id)

    @cached_property
    def record(self) -> dict[str, Any]:
        """The version's row of `versions`, as plain Python values."""
        with duckdb.connect() as connection:
            rows = self._rows(connection, "versions")
            return dict(zip(rows.columns, rows.fetchall()[0], strict=True))

    @property
    def status(self) -> str:
        return self.record["status"]

    @cached_property
    def kpis(self) -> dict[str, float | None]:
        with duckdb.connect() as connection:
            return dict(self._rows(connection, "kpis").select("name", "value").fetchall())

    def table(self, name: str) -> "pd.DataFrame":
        """One table's rows. What a later release added is null, or has no rows."""
        with duckdb.connect() as connection:
            return self._rows(connection, name).df()

    def tables(self) -> "dict[str, pd.DataFrame]":
        with duckdb.connect() as connection:
            return {name: self._rows(connection, name).df() for name in self._register}

    def table_files(self, schema: str = "main") -> dict[str, Path]:
        """The version's Parquet files in `main`, `gtfs` or `geo`, by table. A feed's have no `feed_hash` column."""
        key = {"main": self.version_id, "gtfs": self.record["feed_hash"], "geo": self.record["sites_hash"]}[schema]
        files = sorted(self.layout.folder(schema, key).glob("*.parquet")) if key else []
        return {file.stem: file for file in files}

    def feed(self) -> "Feed | None":
        from evcsp_assets.gtfs.feed import Feed

        feed_hash = self.record["feed_hash"]
        return Feed(feed_hash, self.layout.folder("gtfs", feed_hash)) if feed_hash else None

    def scenario(self) -> "Scenario":
        """The settings, reading the warehouse's own copy of each input file."""
        from evcsp_assets.scenario import Scenario

        files = {key: self.layout.files / path for key, path in self.manifest["files"].items()}
        return Scenario.from_settings(self.record["settings"]).with_files(files)

    def plan(self) -> "Plan":
        """The plan as the solver gave it, naming trips and places by their position in its instance."""
        from evcsp_assets.warehouse.plans import read_plan

        return read_plan(self.folder / "plan.json.gz")

    @cached_property
    def manifest(self) -> dict[str, Any]:
        return json.loads((self.folder / "manifest.json").read_bytes())

    @cached_property
    def _register(self) -> dict[str, Table]:
        return Register.read(self.layout).schemas["main"]

    def _rows(self, connection: duckdb.DuckDBPyConnection, name: str) -> duckdb.DuckDBPyRelation:
        if name not in self._register:
            raise KeyError(f"no table '{name}'; there are {', '.join(self._register)}")
        rows, file = f"({select_none(self._register[name])})", self.folder / f"{name}.parquet"
        if file.exists() or not self.folder.exists():  # A removed version must fail, not look empty.
            rows += f" union all by name from read_parquet({literal(unglobbed(file))}, hive_partitioning = false)"
        return connection.sql(rows)
