"""Handing this process over to Dagster's UI and daemon, or to a Celery worker."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

from evcsp_assets.errors import InputError
from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.automation.requests import offer_example
from evcsp_pipeline.deploy.home import dagster_home, open_instance, require_broker

HOST = "127.0.0.1"
TICK_LIMIT_S = "1800"
"""A tick may have to download and read several cities' feeds; Dagster's own limit is a minute."""


def serve_ui(folder: Path, port: int, scenarios: Path | None) -> int:
    if scenarios and not scenarios.is_dir():
        raise InputError(f"{scenarios}: there is no such folder of scenarios")
    _require_free(port)
    require_broker()
    if scenarios:
        os.environ["EVCSP_SCENARIOS"] = str(scenarios.resolve())
    warehouse = Warehouse(folder, create=True)
    with open_instance(warehouse) as instance:
        offer_example(instance, warehouse)
    print(f"Dagster is starting at http://{HOST}:{port} (Ctrl-C stops it)", flush=True)
    dagster = ["dagster", "dev", "-m", "evcsp_pipeline.definitions", "-h", HOST, "-p", str(port)]
    return _become([*dagster, "--log-level", "warning", "--code-server-log-level", "warning"], warehouse)


def serve_worker(folder: Path, name: str | None) -> int:
    # The warehouse must exist: making one here would hide that the shared folder is not mounted.
    warehouse = Warehouse(folder)
    require_broker()
    open_instance(warehouse).dispose()
    celery = ["celery", "--app", "evcsp_pipeline.deploy.worker", "worker", "--loglevel", "info"]
    return _become([*celery, "--hostname", f"{name or f'evcsp-{os.getpid()}'}@%h"], warehouse)


def _environment(warehouse: Warehouse) -> dict[str, str]:
    return {
        "DAGSTER_SENSOR_GRPC_TIMEOUT_SECONDS": TICK_LIMIT_S,
        "DAGSTER_SCHEDULE_GRPC_TIMEOUT_SECONDS": TICK_LIMIT_S,
        "PYTHONWARNINGS": "ignore:Function `dev_command` is superseded,ignore:Task name",
        **os.environ,
        "DAGSTER_HOME": str(dagster_home(warehouse)),
        "EVCSP_WAREHOUSE": str(warehouse.folder),
    }


def _require_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error}); choose another with --port") from None


def _become(module_and_arguments: list[str], warehouse: Warehouse) -> int:
    """Replaces this process, so that signals reach the server itself."""
    command, environment = [sys.executable, "-m", *module_and_arguments], _environment(warehouse)
    # Dagster imports from its working folder and reads a .env there, and the user's own folder may hold anything.
    os.chdir(environment["DAGSTER_HOME"])
    if os.name == "nt":
        return subprocess.call(command, env=environment)
    # A script's `&` leaves SIGINT ignored, and Dagster would then ignore SIGTERM as well.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    os.execve(sys.executable, command, environment)
