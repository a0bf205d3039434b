"""The Celery application of `evcsp worker`."""

import os

from dagster_celery.app import app

app.conf.update(
    broker_url=os.environ["EVCSP_REDIS_URL"],
    result_backend=os.environ["EVCSP_REDIS_URL"],
    broker_connection_retry_on_startup=True,
    # A solve uses every core, and a fresh process for each run gives its memory back.
    worker_concurrency=1,
    worker_max_tasks_per_child=1,
    # A run reserved by a busy worker would wait while another is idle, and be lost for a time if that worker died.
    worker_prefetch_multiplier=1,
    worker_disable_prefetch=True,
    broker_transport_options={"visibility_timeout": 60},
)
