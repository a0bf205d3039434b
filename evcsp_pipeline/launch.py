"""Running the planning job in this process, on record in the Dagster instance that `evcsp ui` shows."""

import sqlite3
import uuid
from contextlib import ExitStack

import dagster as dg
from sqlalchemy.exc import OperationalError

from evcsp_assets.errors import InputError, RunError
from evcsp_assets.scenario import Scenario
from evcsp_assets.solving import Listener, on_ctrl_c
from evcsp_assets.warehouse import Version, Warehouse
from evcsp_pipeline.automation.dead_runs import fail_dead_runs
from evcsp_pipeline.deploy.event_log import logs_kept_open
from evcsp_pipeline.deploy.home import open_instance
from evcsp_pipeline.graph.job import planning_job
from evcsp_pipeline.graph.partitions import add_partition, offer_dates
from evcsp_pipeline.graph.planning import Caller, run_config
from evcsp_pipeline.sources import Source


def run_here(warehouse: Warehouse, source: Source, scenario: Scenario, listener: Listener) -> Version:
    """A solved plan is stored even if Dagster drops the remaining steps, as it does on a late or repeated Ctrl-C."""
    ending = ExitStack()
    caller = Caller(warehouse, listener, ending)

    def unless_solved() -> None:
        if caller.solved_run is None:
            raise KeyboardInterrupt

    with on_ctrl_c(unless_solved), ending:
        failure = None
        try:
            _execute(caller, warehouse, source, scenario)
        except dg.DagsterExecutionInterruptedError:
            pass
        except (dg.DagsterError, OperationalError, sqlite3.OperationalError, OSError) as error:
            failure = _plain_cause(error)
        if caller.solved_run is None:
            raise failure or KeyboardInterrupt
        version = caller.solved_run.version
    if failure:
        raise RunError(f"version {version.version_id} is stored, but the run failed: {failure}") from failure
    return version


def _execute(caller: Caller, warehouse: Warehouse, source: Source, scenario: Scenario) -> None:
    run_id = str(uuid.uuid4())
    quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
    with open_instance(warehouse) as instance, logs_kept_open(instance, run_id):
        fail_dead_runs(instance, warehouse)
        planning_job(caller).execute_in_process(
            run_config=run_config(source, solve_again=True) | quiet,
            instance=instance,
            run_id=run_id,
            partition_key=add_partition(instance, scenario.name, scenario.date),
            # Whoever stopped the command does not expect a daemon to take it up again.
            tags={"dagster/max_retries": "0"},
        )
        if caller.solved_run and (day := caller.solved_run.timetable.date):
            offer_dates(instance, day)


def _plain_cause(error: BaseException) -> BaseException:
    """Our own error, or the system's, out of Dagster's wrapping."""
    cause: BaseException | None = error
    while cause:
        if isinstance(cause, InputError | RunError | OSError):
            return cause
        if isinstance(cause, sqlite3.OperationalError | OperationalError):
            return RunError(f"Dagster's record of the run could not be written: {getattr(cause, 'orig', cause)}")
        cause = cause.__cause__ or cause.__context__
    return RunError(str(error)) if isinstance(error, dg.DagsterError) else error
