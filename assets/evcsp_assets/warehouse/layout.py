"""Where each thing lies in a warehouse. Later releases must read this layout, so it only ever grows."""

import json
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock

from evcsp_assets.errors import InputError
from evcsp_assets.warehouse.disk import write_atomically

FORMAT_VERSION = 1
"""Raised only by a change that an earlier release would misread. New tables and columns are not such a change."""

MARKER = "evcsp.json"
PLACEHOLDER = "_empty"
"""A folder of files without rows beside the real ones: a view over a pattern needs one file to match."""

SIMULATIONS = "simulations"
"""A schema of the register whose tables the catalog shows beside the versions' own."""

OWN_NAMES = (
    "evcsp.duckdb",
    "tables.json",
    "versions",
    SIMULATIONS,
    "gtfs",
    "geo",
    "files",
    "work",
    "checkpoints",
    "dagster",
)


@dataclass(frozen=True)
class Layout:
    root: Path

    @property
    def catalog(self) -> Path:
        return self.root / "evcsp.duckdb"

    @property
    def tables(self) -> Path:
        return self.root / "tables.json"

    @property
    def work(self) -> Path:
        return self.root / "work"

    @property
    def files(self) -> Path:
        return self.root / "files"

    @property
    def checkpoints(self) -> Path:
        return self.root / "checkpoints"

    @property
    def cache(self) -> Path:
        """What can be fetched or worked out again: downloaded feeds, road tiles."""
        return self.root / "cache"

    def area(self, schema: str) -> Path:
        """The folder behind an SQL schema: `main`, `gtfs`, `geo` or `simulations`."""
        return self.root / ("versions" if schema == "main" else schema)

    def folder(self, schema: str, key: str) -> Path:
        """The tables of one version, feed or sites file. A feed's files lack its hash, so their folder gives it."""
        return self.area(schema) / (f"feed_hash={key}" if schema == "gtfs" else key)

    def version_folders(self) -> list[Path]:
        return sorted(file.parent for file in self.area("main").glob("*/manifest.json"))

    def simulation(self, version_id: str, simulation_id: str) -> Path:
        return self.folder(SIMULATIONS, f"{version_id}.{simulation_id}")

    def simulation_ids(self, version_id: str) -> list[str]:
        return sorted(folder.suffix[1:] for folder in self.area(SIMULATIONS).glob(f"{version_id}.*"))

    def report(self, version_id: str) -> Path:
        return self.root / "reports" / f"{version_id}.html"

    def lock(self) -> FileLock:
        """Held for the moment that it takes to publish, remove or tidy. The system frees it when its holder dies."""
        return FileLock(self.root / "evcsp.lock")

    def mark(self) -> None:
        """Makes the folder a warehouse, unless it holds files that we would take for ours and might clear."""
        if self.root.exists() and not self.root.is_dir():
            raise InputError(f"{self.root}: the warehouse must be a folder, and this is a file")
        self.root.mkdir(parents=True, exist_ok=True)
        with self.lock():
            if (self.root / MARKER).exists():
                return
            if taken := [name for name in OWN_NAMES if (self.root / name).exists()]:
                raise InputError(f"{self.root}: not a warehouse, and it already holds '{taken[0]}'; name a new folder")
            write_atomically(self.root / MARKER, json.dumps({"format_version": FORMAT_VERSION}).encode())

    def check_format(self) -> None:
        marker = self.root / MARKER
        if not marker.is_file():
            raise InputError(f"{self.root}: no warehouse here; `evcsp plan` makes one, and --warehouse names another")
        try:
            found = int(json.loads(marker.read_bytes())["format_version"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{marker}: damaged; it should state the warehouse's format_version") from None
        if found > FORMAT_VERSION:
            raise InputError(
                f"{self.root}: this warehouse has format {found}, and this release of evcsp reads up to "
                f"format {FORMAT_VERSION}; upgrade evcsp to open it"
            )
