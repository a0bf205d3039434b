"""Handing this process over to Dagster's UI and daemon, or to a Celery worker."""

import os
import socket
import subprocess
import sys
from pathlib import Path

from sqlalchemy.exc import OperationalError

from evcsp_assets.errors import InputError, RunError
from evcsp_assets.scenario import load_scenario
from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.deploy.home import dagster_home, open_instance
from evcsp_pipeline.graph.partitions import add_partition
from evcsp_pipeline.places import example_scenario
from evcsp_pipeline.sources import Source, remember

HOST = "127.0.0.1"
TICK_LIMIT_S = "1800"
"""A tick may have to download and read several cities' feeds; Dagster's own limit is a minute."""


def serve_ui(folder: Path, port: int, scenarios: Path | None) -> int:
    if scenarios and not scenarios.is_dir():
        raise InputError(f"{scenarios}: there is no such folder of scenarios")
    _require_free(port)
    warehouse = Warehouse(folder, create=True)
    environment = _environment(warehouse, offer_example=scenarios is None)
    if scenarios:
        environment["EVCSP_SCENARIOS"] = str(scenarios.resolve())
    print(f"Dagster is starting at http://{HOST}:{port} (Ctrl-C stops it)", flush=True)
    dagster = ["dagster", "dev", "-m", "evcsp_pipeline.definitions", "-h", HOST, "-p", str(port)]
    return _become([*dagster, "--log-level", "warning", "--code-server-log-level", "warning"], environment)


def serve_worker(folder: Path, name: str | None) -> int:
    # The warehouse must exist: making one here would hide that the shared folder is not mounted.
    environment = _environment(Warehouse(folder), offer_example=False)
    celery = ["celery", "--app", "evcsp_pipeline.deploy.worker", "worker", "--loglevel", "info"]
    return _become([*celery, "--hostname", f"{name or f'evcsp-{os.getpid()}'}@%h"], environment)


def _environment(warehouse: Warehouse, offer_example: bool) -> dict[str, str]:
    try:
        with open_instance(warehouse) as instance:
            if offer_example and not instance.get_dynamic_partitions("scenario"):
                example = load_scenario(example_scenario())
                remember(warehouse, example.name, Source(str(example_scenario())))
                add_partition(instance, example.name, example.date)
    except OperationalError as error:
        raise RunError(f"Dagster's storage could not be opened: {error.orig}") from None
    return {
        "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": TICK_LIMIT_S,
        "DAGSTER_SCHEDULE_GRPC_TIMEOUT_SECONDS": TICK_LIMIT_S,
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded",
        **os.environ,
        "DAGSTER_HOME": str(dagster_home(warehouse)),
        "EVCSP_WAREHOUSE": str(warehouse.folder),
    }


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error}); choose another with --port") from None


def _become(module_and_arguments: list[str], environment: dict[str, str]) -> int:
    """Replaces this process, so that signals reach the server itself."""
    command = [sys.executable, "-m", *module_and_arguments]
    # Dagster imports from its working folder and reads a .env there, and the user's own folder may hold anything.
    os.chdir(environment["DAGSTER_HOME"])
    if os.name == "nt":
        return subprocess.call(command, env=environment)
    os.execve(sys.executable, command, environment)
