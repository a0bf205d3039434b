"""The Dagster instance that belongs to a warehouse, so that the command and the UI meet with no set-up."""

import importlib.util
import os
import re
from pathlib import Path

import dagster as dg
import yaml
from filelock import FileLock
from sqlalchemy.exc import OperationalError

from evcsp_assets.errors import InputError, RunError
from evcsp_assets.warehouse import Warehouse
from evcsp_assets.warehouse.disk import write_atomically
from evcsp_pipeline.graph.partitions import SCENARIOS

POSTGRES, REDIS = "EVCSP_POSTGRES_URL", "EVCSP_REDIS_URL"
CLUSTER_ADDRESSES = {POSTGRES: "postgresql|postgres", REDIS: "redis|rediss"}


def in_cluster() -> bool:
    return any(os.environ.get(name) for name in CLUSTER_ADDRESSES)


def require_cluster() -> None:
    if unset := [name for name in CLUSTER_ADDRESSES if not os.environ.get(name)]:
        raise InputError(f"a cluster needs {' and '.join(unset)} to be set; see docs/operations.md")
    if not all(importlib.util.find_spec(name) for name in ("dagster_celery", "dagster_postgres", "redis")):
        raise InputError("a cluster needs evcsp's extra `cluster`; in a checkout: pip install '.[cluster]'")
    for name, schemes in CLUSTER_ADDRESSES.items():
        if not re.match(rf"({schemes})(\+\w+)?://", os.environ[name]):
            raise InputError(f"{name} must start with {schemes.partition('|')[0]}://")
    # dagster-postgres brings the driver psycopg2, and SQLAlchemy would look for another.
    os.environ[POSTGRES] = re.sub(r"^postgres(ql)?://", "postgresql+psycopg2://", os.environ[POSTGRES])


def require_broker() -> None:
    """Else a wrong address would show only when the first run is sent."""
    if in_cluster():
        require_cluster()
        import redis

        try:
            with redis.Redis.from_url(os.environ[REDIS], socket_connect_timeout=10, socket_timeout=10) as broker:
                broker.ping()
        except (redis.RedisError, ValueError) as error:
            raise RunError(f"Redis could not be reached at {REDIS}: {error}") from None


def dagster_home(warehouse: Warehouse) -> Path:
    """The instance's folder. Its dagster.yaml is written once, and is then the operator's to change."""
    layers = ["local"]
    if in_cluster():
        require_cluster()
        layers.append("cluster")
    home = warehouse.folder / "dagster" / layers[-1]
    # Dagster puts the path into a database's URL as it is, and would write to some other file.
    if signs := re.search(r"\?|%[0-9a-fA-F]{2}", str(home)):
        raise InputError(f"{warehouse.folder}: Dagster cannot work in a path with '{signs[0]}'; rename the folder")
    if not (home / "dagster.yaml").exists():
        settings: dict[str, object] = {}
        for layer in layers:
            settings |= yaml.safe_load(Path(__file__).with_name(f"{layer}.yaml").read_text())
        write_atomically(home / "dagster.yaml", yaml.safe_dump(settings, sort_keys=False).encode())
    return home


def open_instance(warehouse: Warehouse) -> dg.DagsterInstance:
    home = dagster_home(warehouse)
    # Two processes that both find no tables would both create them.
    with FileLock(home / "setup.lock"):
        try:
            instance = dg.DagsterInstance.from_config(str(home))
            instance.get_dynamic_partitions(SCENARIOS)
            instance.get_runs_count()
        except dg.DagsterInvalidConfigError as error:
            raise InputError(f"{home / 'dagster.yaml'}: {error}") from None
        except Exception as error:
            # dagster-postgres has its own error for a server that does not answer, and is an optional import.
            cause = error.__cause__ if isinstance(error.__cause__, OperationalError) else error
            if isinstance(cause, OperationalError):
                raise RunError(f"Dagster's storage could not be opened: {cause.orig}") from None
            raise
    return instance
