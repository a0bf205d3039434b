"""Opening a warehouse, and finding, querying and removing its versions."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from evcsp_assets.errors import InputError
from evcsp_assets.warehouse import catalog
from evcsp_assets.warehouse.columns import Register, Table
from evcsp_assets.warehouse.layout import PLACEHOLDER, Layout
from evcsp_assets.warehouse.scratch import clear_dead_folders, scratch_folder
from evcsp_assets.warehouse.version import Version

if TYPE_CHECKING:
    import pandas as pd


class Warehouse:
    """A folder of stored plans. Opening one that has been moved or copied points its catalog at the new place."""

    def __init__(self, folder: Path | str, *, create: bool = False) -> None:
        self.folder = Path(folder).expanduser().resolve()
        self.layout = Layout(self.folder)
        if create:
            self.layout.mark()
        self.layout.check_format()
        if os.access(self.folder, os.W_OK) and not catalog.is_current(self.layout):
            from evcsp_assets.warehouse.publish import register_tables

            with self.layout.lock():
                register_tables(self.layout)

    @contextmanager
    def connect(self) -> Iterator[duckdb.DuckDBPyConnection]:
        """A read-only connection to the catalog, whoever else has it open."""
        with tempfile.TemporaryDirectory(prefix="evcsp-") as folder:
            file = self.layout.catalog
            if not catalog.is_current(self.layout):  # It is being rebuilt, or has moved to where we may not write.
                file = Path(folder) / file.name
                catalog.build(self.layout, Register.read(self.layout), file)
            with catalog.open_copy(file) as connection:
                yield connection

    def sql(self, query: str, parameters: object = None) -> "pd.DataFrame":
        """The result of a query. `parameters` fill its `?` or `$name` marks."""
        with self.connect() as connection:
            return connection.execute(query, parameters).df()

    def versions(self) -> "pd.DataFrame":
        """The `versions` table, oldest first."""
        return self.sql("from versions order by created_at, version_id")

    def version(self, version: str | None = None) -> Version:
        """A version by its id, its scenario's name (the newest of it) or the start of its id. None: the newest."""
        return Version(self.layout, self.resolve(version))

    def resolve(self, version: str | None = None) -> str:
        ids = [folder.name for folder in self.layout.version_folders()]
        if version is not None and version in ids:
            return version
        if not ids:
            raise InputError(f"{self.folder}: the warehouse holds no version yet; `evcsp plan` stores one")
        if found := self.newest(**({} if version is None else {"scenario": version})):
            return found.version_id
        starting = [each for each in ids if version and each.startswith(version)]
        if len(starting) == 1:
            return starting[0]
        cause = f"{len(starting)} versions start with" if starting else "no version or scenario is named"
        raise InputError(f"{self.folder}: {cause} '{version}'; `evcsp versions` lists them")

    def newest(self, **equal: object) -> Version | None:
        """The newest version whose columns of `versions` have these values."""
        where = " and ".join(["true", *(f"{column} is not distinct from ${column}" for column in equal)])
        with self.connect() as connection:
            query = f"select version_id from versions where {where} order by created_at desc, version_id desc limit 1"
            row = connection.execute(query, equal).fetchone()
        return Version(self.layout, row[0]) if row else None

    def described_tables(self, schema: str = "main") -> dict[str, Table]:
        """Each table of `main`, `gtfs`, `geo` or `simulations`, with the comments and its columns' types."""
        return Register.read(self.layout).schemas.get(schema, {})

    def scratch(self) -> AbstractContextManager[Path]:
        return scratch_folder(self.layout)

    def clear_leftovers(self) -> None:
        """Removes what dead runs left: their drafts, and inputs that they stored just before their version."""
        from evcsp_assets.warehouse.checkpoint import clear_forgotten_checkpoints

        clear_forgotten_checkpoints(self.layout)
        with self.layout.lock():
            if clear_dead_folders(self.layout):
                self._remove_unused_inputs()

    def remove(self, version_ids: Iterable[str]) -> None:
        """Removes versions and their simulations, each by one rename, and then the inputs that no other uses."""
        versions = [self.version(version_id) for version_id in version_ids]
        with self.scratch() as bin_folder, self.layout.lock():
            for version in versions:
                for simulation_id in self.layout.simulation_ids(version.version_id):
                    self.layout.simulation(version.version_id, simulation_id).rename(bin_folder / simulation_id)
                if version.folder.exists():
                    version.folder.rename(bin_folder / version.version_id)
                self.layout.report(version.version_id).unlink(missing_ok=True)
            self._remove_unused_inputs()

    def _remove_unused_inputs(self) -> None:
        layout = self.layout
        used = {layout.folder(schema, PLACEHOLDER) for schema in ("gtfs", "geo")}
        for folder in layout.version_folders():
            manifest = Version(layout, folder.name).manifest
            used |= {layout.folder(schema, key) for schema, key in manifest["tables"].items()}
            used |= {layout.files / Path(path).parts[0] for path in manifest["files"].values()}
        for area in (layout.area("gtfs"), layout.area("geo"), layout.files):
            for folder in set(area.glob("*")) - used:
                if folder.is_dir():
                    # Renamed first, so that a half-removed folder is never taken for a stored one.
                    shutil.rmtree(folder.rename(layout.work / f"{area.name}-{folder.name}"))
