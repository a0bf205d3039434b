"""Asking for a run of a watched scenario, and offering one where none is watched."""

import datetime

import dagster as dg

from evcsp_assets.scenario import load_scenario
from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.automation.watched import Watched
from evcsp_pipeline.graph.partitions import SCENARIOS, add_partition
from evcsp_pipeline.graph.planning import run_config
from evcsp_pipeline.places import example_scenario, scenario_folder
from evcsp_pipeline.sources import Source, remember

WATCHING = "RUNNING" if scenario_folder() else "STOPPED"
"""Naming a folder is what switches the schedule and the sensor on."""
NO_FOLDER = "No folder is watched. Start with `evcsp ui --scenarios DIR`, or set EVCSP_SCENARIOS."


def run_request(
    instance: dg.DagsterInstance, watched: Watched, date: datetime.date | None, run_key: str
) -> dg.RunRequest:
    return dg.RunRequest(
        run_key=run_key,
        partition_key=add_partition(instance, watched.scenario.name, date),
        run_config=run_config(Source(str(watched.path))),
    )


def offer_example(instance: dg.DagsterInstance, warehouse: Warehouse) -> None:
    """Gives a new user's UI a partition to launch."""
    if not scenario_folder() and not instance.get_dynamic_partitions(SCENARIOS):
        example = load_scenario(example_scenario())
        remember(warehouse, example.name, Source(str(example_scenario())))
        add_partition(instance, example.name, example.date)
