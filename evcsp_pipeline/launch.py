"""Running the planning job in this process, on record in the Dagster instance that `evcsp ui` shows."""

import sqlite3
import uuid

import dagster as dg
from sqlalchemy.exc import OperationalError

from evcsp_assets.errors import InputError, RunError
from evcsp_assets.scenario import Scenario
from evcsp_assets.solving import Listener, on_ctrl_c
from evcsp_assets.warehouse import Version, Warehouse
from evcsp_pipeline.automation.dead_runs import fail_dead_runs
from evcsp_pipeline.deploy.home import logs_kept_open, open_instance
from evcsp_pipeline.graph.job import planning_job
from evcsp_pipeline.graph.partitions import add_partition, offer_dates
from evcsp_pipeline.graph.planning import Caller, run_config
from evcsp_pipeline.sources import Source


def run_here(warehouse: Warehouse, source: Source, scenario: Scenario, listener: Listener) -> Version:
    caller = Caller(warehouse, listener)
    config = run_config(source, solve_again=True)
    run_id = str(uuid.uuid4())

    def unless_stored() -> None:
        if caller.version is None:
            raise KeyboardInterrupt

    try:
        with on_ctrl_c(unless_stored), open_instance(warehouse) as instance, logs_kept_open(instance, run_id):
            fail_dead_runs(instance, warehouse)
            planning_job(caller).execute_in_process(
                run_config=config | {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}},
                instance=instance,
                run_id=run_id,
                partition_key=add_partition(instance, scenario.name, scenario.date),
                # Whoever stopped the command does not expect a daemon to take it up again.
                tags={"dagster/max_retries": "0"},
            )
            if caller.version and (day := caller.version.record["service_date"]):
                offer_dates(instance, day)
    except dg.DagsterExecutionInterruptedError:
        if caller.version is None:
            raise (caller.failure or KeyboardInterrupt) from None
    except (dg.DagsterError, OperationalError, sqlite3.OperationalError, OSError) as error:
        cause = caller.failure or _plain_cause(error)
        if caller.version:
            stored = caller.version.version_id
            raise RunError(f"version {stored} is stored, but the run then failed: {cause}") from error
        raise cause from None
    if caller.version is None:
        raise KeyboardInterrupt  # Dagster ends a run without an error when it is interrupted between steps.
    return caller.version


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
