import datetime
import json
import os
import pty
import re
import shutil
import signal
import subprocess
import sys

import dagster as dg
import pytest

import evcsp_pipeline
from evcsp_assets.day_run import DayRun
from evcsp_assets.warehouse.plans import read_plan
from evcsp_pipeline.automation.dead_runs import fail_dead_runs
from evcsp_solver.plan import Progress
from tests.pipeline.processes import kill, started, wait_for
from tests.village import store_village

LONG_SOLVE = ("plan", "--time-limit", 600, "--threads", 1)


def test_the_command_stores_a_plan_and_sums_it_up(village, warehouse, instance, evcsp):
    code, summary, progress = evcsp("plan", village, "--date", "2030-01-12", "--seed", 3)
    version = warehouse.version()
    assert code == 0
    assert "village, Saturday 2030-01-12: a complete plan, integrated method" in summary
    assert (version.kpis["trips"], version.kpis["vehicles"], version.kpis["duties"]) == (4, 1, 1)
    assert f"{version.kpis['total_cost']:,.2f}" in summary
    assert version.version_id in summary
    assert "cost" in progress
    assert json.loads(version.record["settings"])["solve"]["seed"] == 3

    run = instance.get_run_by_id(version.record["run_id"])
    assert (run.status, run.tags["dagster/partition"]) == (dg.DagsterRunStatus.SUCCESS, "village|2030-01-12")
    assert any("cost" in entry.user_message for entry in instance.all_logs(run.run_id) if not entry.dagster_event)
    assert str(warehouse.folder) not in json.dumps(run.run_config)


def test_a_version_is_solved_again_from_the_warehouse_alone(village, tmp_path):
    moments = []
    first = evcsp_pipeline.plan(village, warehouse=tmp_path / "old", on_progress=moments.append)
    cost, input_hash = first.kpis["total_cost"], first.record["input_hash"]
    assert isinstance(moments[-1], Progress)
    shutil.rmtree(village.parent)
    moved = (tmp_path / "old").rename(tmp_path / "it's 50% [new] #2")

    again = evcsp_pipeline.plan(from_version=first.version_id, warehouse=moved)
    assert again.kpis["total_cost"] == cost
    assert again.record["parent_version_id"] == first.version_id
    assert again.record["input_hash"] == input_hash
    assert again.record["service_date"] == datetime.date(2030, 1, 7)


def test_latest_prefers_a_complete_plan_with_duties(village, warehouse):
    with_duties = evcsp_pipeline.plan(village, method="sequential")
    store_village(village, warehouse.folder)
    assert list(warehouse.sql("select distinct version_id from latest.tasks").version_id) == [with_duties.version_id]


def test_a_trip_that_no_bus_can_serve_exits_3_with_the_rest_planned(village, warehouse, evcsp):
    (village.parent / "trips.csv").write_text(
        "trip_id,from,start,to,end,km\nshort,yard,8:00,yard,8:30,10\nlong,yard,9:00,yard,11:00,150\n"
    )
    text = village.read_text().replace('feed = "feed.zip"', 'trips = "trips.csv"')
    village.write_text(text + "battery_kwh = 100\nkwh_per_km = 1\n")
    (village.parent / "sites.csv").write_text("site_id,depot\nyard,1\n")
    code, summary, _ = evcsp("plan", village)
    assert code == 3
    assert "Trip long" in summary
    assert "battery" in summary
    assert warehouse.version().status == "partial"
    assert list(warehouse.version().table("task_events").trip_id.dropna()) == ["short"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [(("--time-limit", "-1"), "time_limit_s"), (("--seed", "x"), "seed"), (("--date", "2030-01-13"), "2030-01-13")],
)
def test_bad_input_exits_2_with_its_cause_and_nothing_stored(village, warehouse, evcsp, flags, cause):
    code, summary, message = evcsp("plan", village, *flags)
    assert (code, summary) == (2, "")
    assert cause in message
    assert "Traceback" not in message
    assert warehouse.versions().empty


def test_a_warehouse_path_that_dagster_would_misread_is_refused(village, tmp_path, evcsp):
    code, _, message = evcsp("plan", village, "--warehouse", tmp_path / "what?if")
    assert code == 2
    assert "a path with '?'" in message
    assert not (tmp_path / "what").exists()


def test_ctrl_c_stores_the_best_plan_so_far(warehouse):
    screen, terminal = pty.openpty()
    with started(*LONG_SOLVE, stdout=subprocess.PIPE, stderr=terminal) as process:
        os.close(terminal)
        shown = b""
        while b"s left: cost" not in shown:
            shown += os.read(screen, 4096)
        # As a terminal sends it, to the whole group, and as an impatient user presses it.
        wait_for(lambda: os.killpg(process.pid, signal.SIGINT) or process.poll() is not None, every_s=0.02)
        summary = process.stdout.read()
    os.close(screen)
    assert process.returncode == 0
    assert re.search(rb"\r\d+ s left: cost", shown)
    assert "best plan found by then" in summary
    assert warehouse.version().status == "complete"
    assert warehouse.version().record["solve_hash"] is None


def test_ctrl_c_after_the_solve_loses_no_plan(village, warehouse, instance, monkeypatch):
    breaches = DayRun.breaches

    def interrupted(run, plan):
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            signal.raise_signal(signal.SIGINT)
        return breaches(run, plan)

    monkeypatch.setattr(DayRun, "breaches", interrupted)
    version = evcsp_pipeline.plan(village)
    assert list(warehouse.versions().version_id) == [version.version_id]
    fail_dead_runs(instance, warehouse)
    assert instance.get_run_by_id(version.record["run_id"]).is_finished


def test_a_killed_solve_resumes_from_its_checkpoint(warehouse, instance):
    with started(*LONG_SOLVE) as process:
        (file,) = wait_for(lambda: list(warehouse.layout.checkpoints.glob("*.json.gz")), process)
        kill(process)
    saved = read_plan(file)
    assert warehouse.versions().empty

    version = evcsp_pipeline.plan(time_limit_s=600, threads=1, on_progress=lambda _: signal.raise_signal(signal.SIGINT))
    assert "resumed" in set(version.table("notices").code)
    assert version.kpis["total_cost"] <= saved.total_cost + 1e-6
    assert version.kpis["solve_s"] >= saved.solve_s
    assert not file.exists()
    assert not list(warehouse.layout.work.iterdir())
    assert [run.status.value for run in instance.get_runs()] == ["SUCCESS", "FAILURE"]


def test_help_loads_no_library():
    script = "import sys; from evcsp_pipeline.cli import build_parser; build_parser(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "duckdb", "dagster", "pydantic"} & set(loaded)
