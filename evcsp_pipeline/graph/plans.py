"""The assets from the solve to the stored tables and the report."""

from collections.abc import Iterator
from typing import Any

import dagster as dg
import pandas as pd

from evcsp_assets.reports import chart_images, write_report
from evcsp_assets.schemas import SCHEMAS
from evcsp_pipeline.graph.checks import PLAN_CHECKS, plan_checks
from evcsp_pipeline.graph.inputs import PlanningParam, instance
from evcsp_pipeline.graph.metadata import shown
from evcsp_pipeline.graph.partitions import partitions
from evcsp_solver.plan import Progress

STORED = {
    "versions": "plan",
    "tasks": "versions",
    "task_events": "tasks",
    "duties": "versions",
    "duty_events": "duties",
    "kpis": "versions",
    "notices": "versions",
    "solve_course": "versions",
    "night_charges": "tasks",
    "site_loads": "tasks",
}
"""Each stored table that is an asset, and the asset that it follows."""
PLOTTED = ("total_cost", "vehicle_cost", "crew_cost", "gap", "vehicles", "duties", "trips", "deadhead_km", "peak_kw")
"""The UI plots every number in the metadata, and all the KPIs would bury these. The preview has the rest."""
CHARTS = {"tasks": "tasks", "duties": "duties", "site_loads": "charging", "kpis": "cost", "solve_course": "course"}


@dg.asset(deps=[instance], partitions_def=partitions, group_name="solve", kinds={"numba"}, check_specs=PLAN_CHECKS)
def plan(planning: PlanningParam) -> dg.MaterializeResult:
    """The cheapest legal day that the solver finds. The preview is the end of its course."""
    solved = planning.run.solved
    course = pd.DataFrame(map(vars, solved.plan.course), columns=list(Progress.__dataclass_fields__))
    figures = {
        "vehicles": len(solved.plan.tasks),
        "duties": len(solved.plan.duties),
        "total_cost": round(float(solved.plan.total_cost), 2),
    }
    metadata = shown(course.iloc[::-1], "solve_course", solved.notices) | figures
    return dg.MaterializeResult(metadata=metadata, check_results=plan_checks(planning.run))


@dg.multi_asset(
    specs=[
        dg.AssetSpec(name, deps=[before], description=SCHEMAS[name].description, kinds={"duckdb"}, skippable=True)
        for name, before in STORED.items()
    ],
    partitions_def=partitions,
    group_name="warehouse",
    can_subset=True,
)
def store(context: dg.AssetExecutionContext, planning: PlanningParam) -> Iterator[dg.MaterializeResult]:
    """Stores a version. It is always stored whole, whichever of its tables were chosen."""
    version = planning.run.version
    tables = version.tables()
    charts = chart_images(tables)
    for name in STORED:
        if dg.AssetKey(name) in context.selected_asset_keys:
            metadata: dict[str, Any] = {"version_id": version.version_id}
            if name == "kpis":
                metadata |= {kpi: round(value, 5) for kpi in PLOTTED if (value := version.kpis.get(kpi)) is not None}
            if CHARTS.get(name) in charts:
                metadata["chart"] = dg.MetadataValue.md(charts[CHARTS[name]])
            rows = tables[name] if name == "versions" else tables[name].drop(columns="version_id")
            metadata |= shown(rows, name, rows=100 if name in ("kpis", "notices") else 10)
            yield dg.MaterializeResult(asset_key=name, metadata=metadata)


@dg.asset(deps=["tasks", "duties", "kpis"], partitions_def=partitions, group_name="reports", kinds={"plotly"})
def report(planning: PlanningParam) -> dg.MaterializeResult:
    """The plan as one HTML file that works offline."""
    version = planning.run.version
    file = write_report(planning.warehouse, version.version_id, version.layout.report(version.version_id))
    written = pd.DataFrame([{"version_id": version.version_id, "file": str(file), "bytes": file.stat().st_size}])
    return dg.MaterializeResult(metadata=shown(written) | {"path": dg.MetadataValue.path(file)})
