"""The one job, which the command, the UI, the schedule and the sensor all run."""

from typing import Any

import dagster as dg

from evcsp_pipeline.graph import inputs, plans
from evcsp_pipeline.graph.planning import Caller, planning_resource

plan_day = dg.define_asset_job(
    "plan_day",
    description="Plans one service day of one scenario, and stores it as a version.",
    # A retry has none of the dead run's stages in memory, so it should show them all again.
    run_tags={"dagster/retry_strategy": "ALL_STEPS"},
)


def definitions(caller: Caller, **automation: Any) -> dg.Definitions:
    return dg.Definitions(
        assets=dg.load_assets_from_modules([inputs, plans]),
        jobs=[plan_day],
        resources={"planning": planning_resource(caller), "io_manager": dg.mem_io_manager},
        # The stages pass their results in memory, and a process for each step would cost seconds apiece.
        executor=dg.in_process_executor,
        **automation,
    )


def planning_job(caller: Caller) -> dg.JobDefinition:
    return definitions(caller).resolve_job_def(plan_day.name)
