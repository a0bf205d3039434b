"""The assets from a planner's files to the solver's instance."""

import json
from functools import partial
from typing import Any

import dagster as dg
import pandas as pd

from evcsp_assets.warehouse.sql import literal
from evcsp_pipeline.graph.checks import schema_check, schema_check_spec
from evcsp_pipeline.graph.metadata import shown
from evcsp_pipeline.graph.partitions import partitions
from evcsp_pipeline.graph.planning import Planning

input_asset = partial(dg.asset, partitions_def=partitions, group_name="inputs")
PlanningParam = dg.ResourceParam[Planning]
VALIDATED = ("trips", "sites", "locations", "deadheads")


@input_asset(kinds={"toml"})
def scenario(planning: PlanningParam) -> dg.MaterializeResult:
    """Every setting of the run, with the defaults and the crew preset filled in."""
    flat = pd.json_normalize(json.loads(planning.run.settings.to_settings())).iloc[0]
    settings = pd.DataFrame({"key": flat.index, "value": flat.to_numpy()})
    return dg.MaterializeResult(metadata=shown(settings, rows=len(settings)))


@input_asset(deps=[scenario], kinds={"duckdb"})
def gtfs(planning: PlanningParam) -> dg.MaterializeResult:
    """The feed's files as DuckDB tables of text. A scenario with a trips table has none."""
    feed = planning.run.feed
    counts = pd.DataFrame(feed.row_counts().items() if feed else [], columns=["table", "rows"])
    metadata: dict[str, Any] = {"dagster/row_count": int(counts["rows"].sum())}
    if feed:
        metadata |= {
            "feed_hash": feed.feed_hash,
            "query": f"from gtfs.trips where feed_hash = {literal(feed.feed_hash)}",
        }
    return dg.MaterializeResult(metadata=shown(counts, rows=len(counts)) | metadata)


@input_asset(deps=[gtfs], kinds={"pandas"})
def trips(planning: PlanningParam) -> dg.MaterializeResult:
    """The service day's bus trips, with frequencies expanded."""
    timetable = planning.run.timetable
    metadata = shown(timetable.trips, "trips", timetable.notices) | {"service_date": str(timetable.date or "none")}
    return dg.MaterializeResult(metadata=metadata)


@input_asset(deps=[scenario, trips], kinds={"geopandas"})
def sites(planning: PlanningParam) -> dg.MaterializeResult:
    """Depots, chargers, relief points and crew bases."""
    found = planning.run.sites
    return dg.MaterializeResult(metadata=shown(found.table, "sites", found.notices) | {"sites_hash": found.sites_hash})


@input_asset(deps=[trips, sites], kinds={"pandas"})
def locations(planning: PlanningParam) -> dg.MaterializeResult:
    """Terminals and sites. Stops close together are one location."""
    places = planning.run.places
    return dg.MaterializeResult(metadata=shown(places.locations, "locations", places.notices))


@input_asset(deps=[locations], kinds={"pandas"})
def deadheads(planning: PlanningParam) -> dg.MaterializeResult:
    """The empty runs between locations: listed, routed on roads, or estimated."""
    found = planning.run.deadheads
    return dg.MaterializeResult(metadata=shown(found.table, "deadheads", found.notices))


@input_asset(
    deps=[trips, sites, locations, deadheads],
    kinds={"pandera"},
    check_specs=[schema_check_spec(name) for name in VALIDATED],
)
def instance(planning: PlanningParam) -> dg.MaterializeResult:
    """What the solver is given. No solve starts unless its tables pass their schemas."""
    run = planning.run
    frames = (run.places.trips, run.sites.table, run.places.locations, run.deadheads.table)
    checks = [schema_check(name, frame) for name, frame in zip(VALIDATED, frames, strict=True)]
    if not all(check.passed for check in checks):
        return dg.MaterializeResult(check_results=checks)
    metadata: dict[str, Any] = shown(run.places.trips, "trips", run.day.notices) | {
        "locations": len(run.day.instance.locations),
        "vehicle_types": len(run.day.instance.vehicle_types),
        "solve_hash": run.solve_hash,
    }
    return dg.MaterializeResult(metadata=metadata, check_results=checks)
