"""What Dagster loads, by `workspace.yaml` or `evcsp ui`."""

from evcsp_pipeline.automation.schedule import nightly_plan
from evcsp_pipeline.automation.sensors import changed_inputs, upkeep
from evcsp_pipeline.graph.job import definitions
from evcsp_pipeline.graph.planning import Caller

defs = definitions(Caller(), schedules=[nightly_plan], sensors=[changed_inputs, upkeep])
