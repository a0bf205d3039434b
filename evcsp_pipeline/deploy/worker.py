"""The Celery application of `evcsp worker`."""

import logging
import os
from contextlib import ExitStack
from typing import Any

from celery import signals
from dagster_celery.app import app
from dagster_shared.serdes import unpack_value

from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.automation.dead_runs import alive
from evcsp_pipeline.places import default_warehouse

app.conf.update(
    broker_url=os.environ["EVCSP_REDIS_URL"],
    result_backend=os.environ["EVCSP_REDIS_URL"],
    broker_connection_retry_on_startup=True,
    worker_redirect_stdouts=False,
    # A solve uses every core, and a fresh process for each run gives its memory back.
    worker_concurrency=1,
    worker_max_tasks_per_child=1,
    # A run reserved by a busy worker would wait while another is idle, and be lost for a time if that worker died.
    worker_prefetch_multiplier=1,
    worker_disable_prefetch=True,
    broker_transport_options={"visibility_timeout": 60},
)
logging.getLogger("alembic").setLevel(logging.WARNING)
_taken = ExitStack()


@signals.task_prerun.connect
def _take(kwargs: dict[str, Any], **_: object) -> None:
    """Redis forgets a run once it is taken. If the worker then died before starting it, nobody would know."""
    if packed := kwargs.get("execute_job_args_packed"):
        request: Any = unpack_value(packed)
        _taken.enter_context(alive(Warehouse(default_warehouse()), request.run_id, outlasts_run=True))


@signals.task_postrun.connect
def _finish(**_: object) -> None:
    _taken.close()
