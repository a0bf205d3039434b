"""The sensors: one plans what is new or changed in the watched folder, one notices runs that have died."""

import datetime
import json
from pathlib import Path

import dagster as dg

from evcsp_assets.errors import InputError
from evcsp_assets.hashes import input_hash
from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.automation.dead_runs import fail_dead_runs
from evcsp_pipeline.automation.requests import NO_FOLDER, WATCHING, offer_example, run_request
from evcsp_pipeline.automation.watched import Watched, scan
from evcsp_pipeline.graph.job import plan_day
from evcsp_pipeline.graph.partitions import offer_dates
from evcsp_pipeline.places import default_warehouse, scenario_folder
from evcsp_pipeline.sources import Source, remember

TICK_S = 10


@dg.sensor(job=plan_day, minimum_interval_seconds=TICK_S, default_status=dg.DefaultSensorStatus(WATCHING))
def changed_inputs(context: dg.SensorEvaluationContext) -> dg.SensorResult:
    """Plans each scenario in the watched folder that is new, or whose inputs have new content."""
    folder = scenario_folder()
    if folder is None:
        return dg.SensorResult(skip_reason=NO_FOLDER)
    warehouse = Warehouse(default_warehouse(), create=True)
    scenarios, remarks = scan(folder)
    offer_dates(context.instance, datetime.date.today())
    before, seen, requests = json.loads(context.cursor or "{}"), {}, []
    with warehouse.scratch() as scratch:
        for watched in scenarios:
            name = str(watched.path)
            try:
                marks = watched.change_marks(warehouse, scratch)
                # A file that is being copied differs from one tick to the next, so it must first stand still.
                settled = before.get(name, {}).get("marks") == marks
                seen[name] = before[name] if settled else {"marks": marks, "read": False}
                if not settled:
                    remarks.append(f"{name}: waiting until its files stop changing")
                elif not seen[name]["read"]:
                    requests += _new_days(context.instance, watched, warehouse, scratch)
                    seen[name]["read"] = True
            except (InputError, OSError) as error:
                remarks.append(str(error))
    for remark in remarks:
        context.log.info(remark)
    skip_reason = None if requests else "\n".join(["Nothing new to plan.", *remarks])
    return dg.SensorResult(run_requests=requests, skip_reason=skip_reason, cursor=json.dumps(seen))


def _new_days(
    instance: dg.DagsterInstance, watched: Watched, warehouse: Warehouse, scratch: Path
) -> list[dg.RunRequest]:
    """The scenario's own day, and the coming days that were planned from its earlier inputs."""
    scenario, feed = watched.scenario, watched.feed(warehouse, scratch)
    remember(warehouse, scenario.name, Source(str(watched.path)))
    if scenario.date:
        offer_dates(instance, scenario.date)
    today = watched.local_date(datetime.datetime.now(datetime.UTC), warehouse, scratch)
    with warehouse.connect() as connection:
        query = "select service_date, input_hash from versions where scenario = ? order by service_date"
        stored = connection.execute(query, [scenario.name]).fetchall()
    known = {inputs for _, inputs in stored}
    feed_hash = feed.feed_hash if feed else None
    dates = dict.fromkeys([scenario.date, *(date for date, _ in stored if date and date > today)])
    keys = {date: input_hash(scenario.changed({"date": date}), feed_hash) for date in dates}
    # Dagster never launches a sensor's run key twice, which covers the runs that are queued or have failed.
    return [run_request(instance, watched, date, key) for date, key in keys.items() if key not in known]


@dg.sensor(minimum_interval_seconds=TICK_S, default_status=dg.DefaultSensorStatus.RUNNING)
def upkeep(context: dg.SensorEvaluationContext) -> dg.SkipReason:
    """Marks runs whose process has died as failed, so that they are retried, and clears what they left."""
    warehouse = Warehouse(default_warehouse(), create=True)
    failed = fail_dead_runs(context.instance, warehouse)
    warehouse.clear_leftovers()
    offer_example(context.instance, warehouse)
    return dg.SkipReason(f"Marked as failed: {', '.join(failed)}" if failed else "No run has died.")
