"""Reading one stored version: its tables, and all that it was made from."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evcsp_assets.warehouse.layout import Layout
from evcsp_assets.warehouse.simulation import Simulation
from evcsp_assets.warehouse.stored_tables import StoredTables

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
        return self._tables.records("versions")[0]

    @property
    def status(self) -> str:
        return self.record["status"]

    @cached_property
    def kpis(self) -> dict[str, float | None]:
        return {kpi["name"]: kpi["value"] for kpi in self._tables.records("kpis")}

    def table(self, name: str) -> "pd.DataFrame":
        """One table's rows. What a later release added is null, or has no rows."""
        return self.tables(name)[name]

    def tables(self, *names: str) -> "dict[str, pd.DataFrame]":
        """With no names, all."""
        return self._tables.frames(*names)

    def simulations(self) -> list[Simulation]:
        """Oldest first."""
        found = (Simulation(self.layout, self.version_id, each) for each in self.layout.simulation_ids(self.version_id))
        return sorted(found, key=lambda simulation: simulation.record["created_at"])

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
    def _tables(self) -> StoredTables:
        return StoredTables(self.layout, "main", self.folder)
