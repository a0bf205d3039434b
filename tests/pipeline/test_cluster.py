"""A coordinator and two workers on real Redis and PostgreSQL, which .ci/servers starts."""

import os
import re
import shutil
import socket
import uuid
from contextlib import ExitStack

import dagster as dg
import pytest
import sqlalchemy

from evcsp_pipeline.deploy.home import open_instance
from evcsp_pipeline.places import example_scenario
from evcsp_solver.compile import compile_kernels
from tests.pipeline.processes import kill, started, wait_for

BATTERIES_KWH = (260, 280, 300)
VARIANT = """
extends = "../town/scenario.toml"
solve = {{ time_limit_s = 6, threads = 1 }}
vehicle_types.electric-12m.battery_kwh = {kwh}
"""


@pytest.fixture
def cluster(monkeypatch):
    if "EVCSP_TEST_POSTGRES_URL" not in os.environ:
        pytest.skip("needs Redis and PostgreSQL: run .ci/run, or `source .ci/servers; start_servers` first")
    server = sqlalchemy.make_url(os.environ["EVCSP_TEST_POSTGRES_URL"])
    database = f"evcsp_{uuid.uuid4().hex}"
    engine = sqlalchemy.create_engine(server.set(drivername="postgresql+psycopg2"), isolation_level="AUTOCOMMIT")
    with engine.connect() as connection:
        connection.exec_driver_sql(f"create database {database}")
    monkeypatch.setenv("EVCSP_POSTGRES_URL", server.set(database=database).render_as_string(hide_password=False))
    monkeypatch.setenv("EVCSP_REDIS_URL", os.environ["EVCSP_TEST_REDIS_URL"])


def test_a_sweep_is_stored_exactly_once_though_a_worker_is_killed(cluster, warehouse, tmp_path):
    compile_kernels()
    shutil.copytree(example_scenario().parent, tmp_path / "town")
    (sweep := tmp_path / "sweep").mkdir()
    for kwh in BATTERIES_KWH:
        (sweep / f"battery-{kwh}.toml").write_text(VARIANT.format(kwh=kwh))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]

    with ExitStack() as running:
        instance = running.enter_context(open_instance(warehouse))
        workers = [running.enter_context(started("worker", "--name", name)) for name in ("one", "two")]
        coordinator = running.enter_context(started("coordinator", "--port", port, "--scenarios", sweep))
        running.callback(lambda: (coordinator.terminate(), coordinator.wait(120)))

        def failed():
            return [run.run_id for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.FAILURE]))]

        def solving():
            """The runs in mid-solve, by the process group of their worker."""
            assert not failed()
            found = {}
            for run in instance.get_runs(dg.RunsFilter(statuses=[dg.DagsterRunStatus.STARTED])):
                log = "\n".join(entry.user_message or entry.message for entry in instance.all_logs(run.run_id))
                if re.search(r"s: cost \d", log) and "Materialized value plan" not in log:
                    found[os.getpgid(int(re.search(r"pid: (\d+)", log)[1]))] = run
            return found if len(list(warehouse.layout.checkpoints.glob("*.json.gz"))) >= len(found) else {}

        group, doomed = wait_for(solving, coordinator, *workers).popitem()
        (victim,) = (worker for worker in workers if worker.pid == group)
        workers.remove(victim)
        kill(victim)

        succeeded = dg.RunsFilter(statuses=[dg.DagsterRunStatus.SUCCESS])
        wait_for(
            lambda: instance.get_runs_count(succeeded) == len(BATTERIES_KWH) or failed()[1:], coordinator, *workers
        )
        runs = instance.get_runs()

    versions = warehouse.versions()
    assert sorted(versions.scenario) == [f"battery-{kwh}" for kwh in BATTERIES_KWH]
    assert set(versions.status) == {"complete"}
    assert [run.run_id for run in runs if not run.is_success] == [doomed.run_id]
    (retry,) = (run for run in runs if run.parent_run_id == doomed.run_id)
    assert "resumed" in set(warehouse.newest(run_id=retry.run_id).table("notices").code)


def test_a_worker_names_the_settings_that_it_lacks(warehouse, evcsp):
    code, _, message = evcsp("worker")
    assert code == 2
    assert "EVCSP_POSTGRES_URL and EVCSP_REDIS_URL" in message
