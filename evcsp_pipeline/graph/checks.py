"""The asset checks: the instance's tables against their schemas, and the plan's legality, completeness and gap."""

import dagster as dg
import pandas as pd
from pandera.errors import SchemaError, SchemaErrors

from evcsp_assets.day_run import DayRun
from evcsp_assets.schemas import conform
from evcsp_pipeline.graph.metadata import as_table

WIDE_GAP = 0.05
"""The gap check warns above this, unless the scenario sets `solve.gap`."""
WARN = dg.AssetCheckSeverity.WARN

PLAN_CHECKS = [
    dg.AssetCheckSpec("legal", asset="plan", blocking=True, description="The plain checker finds no broken rule."),
    dg.AssetCheckSpec("complete", asset="plan", description="Every trip is served."),
    dg.AssetCheckSpec("gap", asset="plan", description=f"The proven gap is at most solve.gap, or else {WIDE_GAP:.0%}."),
]


def schema_check_spec(name: str) -> dg.AssetCheckSpec:
    about = f"The {name} table passes its pandera schema."
    return dg.AssetCheckSpec(f"{name}_schema", asset="instance", blocking=True, description=about)


def schema_check(name: str, frame: pd.DataFrame) -> dg.AssetCheckResult:
    try:
        conform(name, frame)
    except (SchemaError, SchemaErrors) as error:
        return dg.AssetCheckResult(check_name=f"{name}_schema", passed=False, description=str(error))
    return dg.AssetCheckResult(check_name=f"{name}_schema", passed=True, metadata={"rows": len(frame)})


def plan_checks(run: DayRun) -> list[dg.AssetCheckResult]:
    plan, trip_ids = run.solved.plan, run.day.instance.trips.ids
    breaches = [str(breach) for breach in run.breaches(plan)]
    unserved = [(trip_ids[each.trip], each.reason) for each in plan.unserved]
    widest = run.scenario.solve.gap or WIDE_GAP
    return [
        dg.AssetCheckResult(
            check_name="legal",
            passed=not breaches,
            description=" ".join(breaches[:10]) or None,
            metadata={"breaches": len(breaches)},
        ),
        dg.AssetCheckResult(
            check_name="complete",
            passed=not unserved,
            severity=WARN,
            metadata={
                "unserved_trips": len(unserved),
                "reasons": as_table(pd.DataFrame(unserved[:50], columns=["trip_id", "reason"]), characters=1000),
            },
        ),
        dg.AssetCheckResult(
            check_name="gap",
            passed=plan.gap is not None and bool(plan.gap <= widest),
            severity=WARN,
            description="No bound was proven." if plan.gap is None else None,
            metadata={"limit": float(widest)} | ({} if plan.gap is None else {"gap": float(plan.gap)}),
        ),
    ]
