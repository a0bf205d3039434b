"""The Dagster instance that belongs to a warehouse, so that the command and the UI meet with no set-up."""

import importlib.util
import os
from pathlib import Path

import dagster as dg
import yaml

from evcsp_assets.errors import InputError
from evcsp_assets.warehouse import Warehouse
from evcsp_assets.warehouse.disk import write_atomically

CLUSTER_ADDRESSES = ("EVCSP_POSTGRES_URL", "EVCSP_REDIS_URL")


def in_cluster() -> bool:
    return any(os.environ.get(name) for name in CLUSTER_ADDRESSES)


def require_cluster() -> None:
    if unset := [name for name in CLUSTER_ADDRESSES if not os.environ.get(name)]:
        raise InputError(f"a cluster needs {' and '.join(unset)} to be set; see docs/operations.md")
    if not all(importlib.util.find_spec(name) for name in ("dagster_celery", "dagster_postgres", "redis")):
        raise InputError("a cluster needs evcsp's extra `cluster`; in a checkout: pip install '.[cluster]'")


def dagster_home(warehouse: Warehouse) -> Path:
    """The instance's folder. Its dagster.yaml is written once, and is then the operator's to change."""
    layers = ["local"]
    if in_cluster():
        require_cluster()
        layers.append("cluster")
    home = warehouse.folder / "dagster" / layers[-1]
    if not (home / "dagster.yaml").exists():
        settings = {}
        for layer in layers:
            settings |= yaml.safe_load(Path(__file__).with_name(f"{layer}.yaml").read_text())
        write_atomically(home / "dagster.yaml", yaml.safe_dump(settings, sort_keys=False).encode())
    return home


def open_instance(warehouse: Warehouse) -> dg.DagsterInstance:
    # Two processes that both find no tables would both create them.
    with warehouse.layout.lock():
        instance = dg.DagsterInstance.from_config(str(dagster_home(warehouse)))
        instance.get_dynamic_partitions("scenario")
        instance.get_runs_count()
    return instance
