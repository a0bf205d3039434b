"""Each night, the next service day of every watched scenario."""

import datetime
from pathlib import Path

import dagster as dg

from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.scenario import Scenario
from evcsp_assets.timetable import day_timetable
from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.automation.requests import NO_FOLDER, WATCHING, run_request
from evcsp_pipeline.automation.watched import Watched, scan
from evcsp_pipeline.graph.job import plan_day
from evcsp_pipeline.places import default_warehouse, scenario_folder

LOOK_AHEAD_DAYS = 7


# A Dagster schedule has one time zone and our agencies have many. So it ticks often, and each scenario runs on the
# first tick of its own new day: at midnight there, or as soon as a daemon that was down is back.
@dg.schedule(
    job=plan_day,
    cron_schedule="*/15 * * * *",
    execution_timezone="UTC",
    default_status=dg.DefaultScheduleStatus(WATCHING),
)
def nightly_plan(context: dg.ScheduleEvaluationContext) -> list[dg.RunRequest] | dg.SkipReason:
    """Plans each watched scenario's next service day, once a night, at midnight in its agency's time zone."""
    folder = scenario_folder()
    if folder is None:
        return dg.SkipReason(NO_FOLDER)
    warehouse = Warehouse(default_warehouse(), create=True)
    scenarios, faults = scan(folder)
    requests = []
    with warehouse.scratch() as scratch:
        for watched in scenarios:
            try:
                requests += _tonight(context, watched, warehouse, scratch)
            except (InputError, OSError) as error:
                faults.append(str(error))
    for fault in faults:
        context.log.warning(fault)
    return requests or dg.SkipReason("\n".join(["Nothing more to plan tonight.", *faults]))


def _tonight(
    context: dg.ScheduleEvaluationContext, watched: Watched, warehouse: Warehouse, scratch: Path
) -> list[dg.RunRequest]:
    today = watched.local_date(context.scheduled_execution_time, warehouse, scratch)
    night = f"{watched.scenario.name}, night of {today}"
    if context.instance.get_runs_count(dg.RunsFilter(tags={"dagster/run_key": night})):
        return []
    day = next_service_day(watched.scenario, watched.feed(warehouse, scratch), today)
    return [run_request(context.instance, watched, day, night)]


def next_service_day(scenario: Scenario, feed: Feed | None, today: datetime.date) -> datetime.date:
    """The first day after today that has trips. Failing that, tomorrow: its run then fails where it is seen."""
    days = [today + datetime.timedelta(days=ahead) for ahead in range(1, LOOK_AHEAD_DAYS + 1)]
    for day in days:
        try:
            day_timetable(scenario.changed({"date": day}), feed)
        except InputError:
            continue
        return day
    return days[0]
