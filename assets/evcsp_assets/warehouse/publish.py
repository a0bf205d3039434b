"""Storing a version or a simulation: all is written in the run's scratch folder, and one last rename makes it exist."""

import json
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from evcsp_assets import product_version, schemas
from evcsp_assets.errors import RunError
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.gtfs.spec import NEEDED_COLUMNS, planning_columns
from evcsp_assets.schemas.simulations import SIMULATION_SCHEMAS
from evcsp_assets.warehouse import catalog
from evcsp_assets.warehouse.columns import Column, Register, Table
from evcsp_assets.warehouse.disk import move_folder
from evcsp_assets.warehouse.layout import FORMAT_VERSION, SIMULATIONS, Layout
from evcsp_assets.warehouse.plans import plan_bytes
from evcsp_assets.warehouse.simulation import Simulation
from evcsp_assets.warehouse.version import Version
from evcsp_solver.plan import Plan

VERSION_ID = Column(type="VARCHAR", comment="The stored plan that the row belongs to; joins to versions")
SIMULATION_ID = Column(type="VARCHAR", comment="The simulation that the row belongs to; joins to simulations")
SITES_HASH = Column(type="VARCHAR", comment="The content of the sites file; joins to versions.sites_hash")
FEED_HASH = Column(type="VARCHAR", comment="The content of the feed; joins to versions.feed_hash")


@dataclass(frozen=True)
class Draft:
    """All that a version holds. `record` is its row of `versions`, less what publishing itself decides."""

    record: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]
    plan: Plan
    sites: pd.DataFrame
    feed: Feed | None = None
    """Ingested under the scratch folder, from where it is moved."""
    files: Mapping[str, Path] = field(default_factory=dict)
    """Each input by its scenario key, as a path from `files` in the scratch folder."""


def publish(layout: Layout, scratch: Path, draft: Draft) -> Version:
    created_at, version_id = _new_id()
    record = {
        **draft.record,
        "version_id": version_id,
        "created_at": created_at,
        "product_version": product_version(),
        "format_version": FORMAT_VERSION,
    }
    folder, geo = scratch / version_id, scratch / f"{version_id}-geo"
    _write_version(folder, record, draft)
    _write_tables(geo, "geo", {"sites": schemas.conform("sites", draft.sites).assign(sites_hash=record["sites_hash"])})

    inputs = {layout.folder("geo", record["sites_hash"]): geo}
    inputs |= {layout.files / path.parts[0]: scratch / "files" / path.parts[0] for path in draft.files.values()}
    if draft.feed:
        inputs[layout.folder("gtfs", draft.feed.feed_hash)] = draft.feed.folder
    with layout.lock():
        _make_room(layout, draft.feed)
        # If it is left behind, it passes for a dead run's folder, and the inputs of no version are then cleared too.
        unfinished = layout.work / version_id
        unfinished.mkdir()
        for target, source in inputs.items():
            if not target.exists():
                move_folder(source, target)
        move_folder(folder, layout.folder("main", version_id))
        unfinished.rmdir()
    return Version(layout, version_id)


def prepare(layout: Layout, feed: Feed | None) -> None:
    """Does ahead of `publish` what needs no plan: a new feed's columns make the catalog be built again."""
    with layout.lock():
        _make_room(layout, feed)


def _make_room(layout: Layout, feed: Feed | None) -> None:
    layout.check_format()
    register_tables(layout, feed if feed and not layout.folder("gtfs", feed.feed_hash).exists() else None)


def publish_simulation(
    version: Version, scratch: Path, figures: Mapping[str, Any], tables: Mapping[str, pd.DataFrame]
) -> Simulation:
    """`figures` is its row of `simulations`, less what publishing itself decides."""
    layout, (created_at, simulation_id) = version.layout, _new_id("S")
    record = {**figures, "simulation_id": simulation_id, "created_at": created_at, "product_version": product_version()}
    frames = {**tables, "simulations": schemas.from_rows("simulations", [record])}
    keys = {"version_id": version.version_id, "simulation_id": simulation_id}
    _write_tables(scratch / simulation_id, SIMULATIONS, {name: frame.assign(**keys) for name, frame in frames.items()})
    with layout.lock():
        layout.check_format()
        if not version.folder.exists():
            raise RunError(f"version {version.version_id} was removed while it was being simulated")
        register_tables(layout)
        move_folder(scratch / simulation_id, layout.simulation(version.version_id, simulation_id))
    return Simulation(layout, version.version_id, simulation_id)


def _new_id(prefix: str = "") -> tuple[datetime, str]:
    now = datetime.now(UTC).replace(tzinfo=None)
    return now, f"{prefix}{now:%Y%m%d-%H%M%S}-{uuid.uuid4().hex[:6]}"


def register_tables(layout: Layout, feed: Feed | None = None) -> None:
    """Brings the register and the catalog up to this release's tables. Call it under the warehouse's lock."""
    register = with_own_tables(Register.read(layout))
    feed_tables = {name: planning_columns(name) for name in NEEDED_COLUMNS}
    for file in sorted(feed.folder.glob("*.parquet")) if feed else ():
        feed_tables[file.stem] = (*feed_tables.get(file.stem, ()), *pq.read_schema(file).names)
    for name, names in feed_tables.items():
        columns = {each: Column(type="VARCHAR", comment=f"{each} of {name}.txt, as text") for each in names}
        comment = f"The rows of {name}.txt in each stored feed"
        register.add("gtfs", name, Table(comment=comment, columns=columns | {"feed_hash": FEED_HASH}))
    catalog.update(layout, register)


def with_own_tables(register: Register) -> Register:
    for area, names in (("main", schemas.SCHEMAS), (SIMULATIONS, SIMULATION_SCHEMAS), ("geo", ["sites"])):
        for name in names:
            register.add(area, name, _described(area, name))
    return register


def _described(area: str, name: str) -> Table:
    schema, types = schemas.ALL_SCHEMAS[name], schemas.sql_types(name)
    key = {"sites_hash": SITES_HASH} if area == "geo" else {"version_id": VERSION_ID}
    if area == SIMULATIONS:
        key["simulation_id"] = SIMULATION_ID
    columns = {column: Column(type=types[column], comment=schema.columns[column].description or "") for column in types}
    comment = "The sites as read from each stored sites file." if area == "geo" else schema.description
    return Table(comment=comment or "", columns=key | columns)


def _write_version(folder: Path, record: dict[str, Any], draft: Draft) -> None:
    tables = {name: frame.assign(version_id=record["version_id"]) for name, frame in draft.tables.items()}
    _write_tables(folder, "main", tables | {"versions": schemas.conform("versions", pd.DataFrame([record]))})
    (folder / "plan.json.gz").write_bytes(plan_bytes(draft.plan))
    keys = {"gtfs": record["feed_hash"], "geo": record["sites_hash"]}
    manifest = {
        "tables": {schema: key for schema, key in keys.items() if key},
        "files": {key: path.as_posix() for key, path in draft.files.items()},
    }
    (folder / "manifest.json").write_text(json.dumps(manifest))
    preferred = record["status"] == "complete" and bool(draft.plan.duties)
    created_us = (record["created_at"] - datetime(1970, 1, 1)) // timedelta(microseconds=1)
    (folder / catalog.rank_name(record["scenario"], record["service_date"], preferred, created_us)).touch()


def _write_tables(folder: Path, area: str, frames: Mapping[str, pd.DataFrame]) -> None:
    folder.mkdir()
    with duckdb.connect() as connection:
        for name, frame in frames.items():
            rows = connection.from_arrow(pa.Table.from_pandas(frame, preserve_index=False))
            typed = rows.select(catalog.casts(_described(area, name)))
            pq.write_table(pa.table(typed), folder / f"{name}.parquet", compression="zstd")
