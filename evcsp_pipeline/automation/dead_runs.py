"""Telling Dagster of runs whose process is gone.

Neither its local launcher nor Celery notices `kill -9`. Such a run would stay started for ever: never retried, and
holding a place in the queue. So each run holds a lock in the warehouse, which the system frees when the process dies.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
from filelock import FileLock

from evcsp_assets.warehouse import Warehouse
from evcsp_assets.warehouse.scratch import is_held


@contextmanager
def alive(warehouse: Warehouse, run_id: str, *, outlasts_run: bool = False) -> Iterator[None]:
    """May be entered twice: a worker does so as it takes a run, before the run itself can.

    A holder that outlasts the run leaves the folder, so that a run whose end was never recorded is still found.
    """
    folder = warehouse.folder / "dagster" / "live" / run_id
    lock = FileLock(folder / "alive.lock", thread_local=False, is_singleton=True)
    with warehouse.layout.lock():
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    try:
        yield
    finally:
        with warehouse.layout.lock():
            lock.release()
            if not (lock.is_locked or outlasts_run):
                shutil.rmtree(folder, ignore_errors=True)


def fail_dead_runs(instance: dg.DagsterInstance, warehouse: Warehouse) -> list[str]:
    failed = []
    with warehouse.layout.lock():
        for folder in (warehouse.folder / "dagster" / "live").glob("*"):
            # A run that this instance does not know is another's, local or the cluster's, to deal with.
            if not is_held(folder / "alive.lock") and (run := instance.get_run_by_id(folder.name)):
                if run.status == dg.DagsterRunStatus.CANCELING:
                    instance.report_run_canceled(run)
                elif not run.is_finished:
                    instance.report_run_failed(run, "The run's process died.")
                    failed.append(run.run_id)
                shutil.rmtree(folder)
    return failed
