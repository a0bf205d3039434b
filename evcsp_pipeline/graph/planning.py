"""The one resource: a run's settings, and the stages of its day.

Assets get their inputs from it and not from an IO manager. Parallel runs of one partition then share no file, and any
selection of assets can run, since a stage that was left out is worked out on the way.
"""

from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import dagster as dg

from evcsp_assets.day_run import Choices, DayRun
from evcsp_assets.errors import InputError
from evcsp_assets.solving import Listener
from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.automation.dead_runs import alive
from evcsp_pipeline.graph.partitions import read_partition
from evcsp_pipeline.graph.run_log import RunLog
from evcsp_pipeline.places import default_warehouse
from evcsp_pipeline.sources import Source, given_source, recall

SOLVE_SETTINGS = {
    "method": "integrated, sequential, vehicles or crew",
    "time_limit_s": "Bounds the whole solve",
    "seed": "Of the solver's random choices",
    "gap": "End as soon as the proven gap is at most this share, such as 0.02",
    "rounds": "Rounds of improvement, in place of the time limit",
    "threads": "Cores to use",
}
UNSET = "default"
"""A word and not null, since the Launchpad shows no setting whose default is null. The scenario checks the values."""
CONFIG = {
    **{
        name: dg.Field(dg.Any, default_value=UNSET, description=f"{about}. `{UNSET}`: as in the scenario.")
        for name, about in SOLVE_SETTINGS.items()
    },
    "solve_again": dg.Field(bool, default_value=False, description="Solve even if an equal solve is stored."),
    "scenario": dg.Field(str, is_required=False, description="The scenario file. Default: found by its name."),
    "from_version": dg.Field(str, is_required=False, description="A stored version, in place of a scenario file."),
    "overrides": dg.Field(dg.Permissive(), is_required=False, description="Scenario settings by dotted key."),
}


def run_config(source: Source, **more: object) -> dict[str, Any]:
    given = {"scenario": source.path, "from_version": source.version, "overrides": dict(source.overrides)}
    return {"resources": {"planning": {"config": {key: value for key, value in given.items() if value} | more}}}


@dataclass
class Caller:
    """The line back to whoever started a run in this process."""

    warehouse: Warehouse | None = None
    """Never part of a run's config, or a run repeated in a copied warehouse would write to the original."""
    listener: Listener = field(default_factory=Listener)
    ending: ExitStack | None = None
    """Keeps the day's stages open after Dagster is done with them."""
    run: DayRun | None = None

    @property
    def solved_run(self) -> DayRun | None:
        return self.run if self.run and self.run.is_solved else None


class Planning:
    def __init__(self, context: dg.InitResourceContext, caller: Caller, ending: ExitStack) -> None:
        assert context.run and context.log
        self._config, self._dagster_run, self._ending = context.resource_config, context.run, ending
        self.caller, self.log = caller, RunLog(context.log, caller.listener)
        self.warehouse = caller.warehouse or Warehouse(default_warehouse(), create=True)
        ending.enter_context(alive(self.warehouse, context.run.run_id, outlasts_run=caller.ending is not None))

    @cached_property
    def run(self) -> DayRun:
        """Opened by the first asset, so that bad input fails a step, where the UI shows its message best."""
        key = self._dagster_run.tags.get("dagster/partition")
        if key is None:
            raise InputError("choose a partition to plan: a scenario and a service date")
        name, date = read_partition(key)
        source = self._source(name).changed({"date": date} if date else {})
        scenario = source.load(self.warehouse.folder)
        if scenario.name != name:
            raise InputError(f"{source.path or source.version}: is named '{scenario.name}', but the partition '{name}'")
        choices = Choices(
            parent=self.warehouse.version(source.version) if source.version else None,
            reuse=not self._config["solve_again"],
            run_id=self._dagster_run.run_id,
            listener=self.log.listener(),
        )
        self.caller.run = self._ending.enter_context(DayRun.open(self.warehouse, scenario, choices))
        return self.caller.run

    def _source(self, name: str) -> Source:
        config = self._config
        path, version = config.get("scenario"), config.get("from_version")
        source = given_source(path, version, self.warehouse.folder) if path or version else recall(self.warehouse, name)
        solve = {f"solve.{name}": config[name] for name in SOLVE_SETTINGS if config[name] not in (UNSET, None)}
        return source.changed(config.get("overrides", {}) | solve)


def planning_resource(caller: Caller) -> dg.ResourceDefinition:
    @dg.resource(config_schema=CONFIG, description="The scenario and solve settings of a run.")
    def planning(context: dg.InitResourceContext) -> Iterator[Planning]:
        with ExitStack() as ending:
            yield Planning(context, caller, caller.ending or ending)

    return planning
