import datetime

import dagster as dg
import pytest

from evcsp_pipeline.automation.dead_runs import alive, fail_dead_runs
from evcsp_pipeline.definitions import changed_inputs, defs, nightly_plan, upkeep
from tests.village import store_village, write_feed, write_village


@pytest.fixture(autouse=True)
def watching(village, monkeypatch):
    monkeypatch.setenv("EVCSP_SCENARIOS", str(village.parent))


@pytest.fixture
def tick(instance):
    """One tick of the sensor, giving the partition and run key of each request."""
    cursor = None

    def run():
        nonlocal cursor
        context = dg.build_sensor_context(cursor=cursor, definitions=defs, instance_ref=instance.get_ref())
        result = changed_inputs.evaluate_tick(context)
        cursor, run.said = result.cursor, result.skip_message
        return {request.partition_key: request.run_key for request in result.run_requests}

    return run


def night(instance, utc):
    moment = datetime.datetime.fromisoformat(f"{utc}Z")
    context = dg.build_schedule_context(instance, moment, repository_def=defs.get_repository_def())
    return nightly_plan.evaluate_tick(context).run_requests


def test_the_sensor_goes_by_content(village, warehouse, tick):
    assert tick() == {}
    first = tick()
    assert list(first) == ["village|2030-01-07"]
    assert tick() == {}

    write_village(village.parent)
    village.write_text(f"# Only a comment.\n{village.read_text()}")
    assert (tick(), tick()) == ({}, first)  # The same run key, which Dagster does not launch again.

    write_feed(village.with_name("feed.zip"), rounds=3)
    assert tick() == {}
    assert tick()["village|2030-01-07"] != first["village|2030-01-07"]


def test_the_sensor_waits_for_a_file_that_is_being_copied(village, tick):
    feed = village.with_name("feed.zip")
    whole = feed.read_bytes()
    for size in (100, 500):
        feed.write_bytes(whole[:size])
        assert tick() == {}
        assert "waiting" in tick.said
    assert tick() == {}  # The copy has stalled.
    assert "feed.zip" in tick.said
    feed.write_bytes(whole)
    assert (len(tick()), len(tick())) == (0, 1)


def test_the_sensor_skips_what_is_stored_and_replans_the_coming_days(village, warehouse, tick):
    village.write_text(village.read_text().replace("[solve]", '[solve]\nmethod = "vehicles"'))
    for date in ("2030-01-07", "2021-01-05", "2099-01-05"):
        store_village(village, warehouse.folder, date=date)
    assert (tick(), tick()) == ({}, {})
    write_feed(village.with_name("feed.zip"), rounds=3)
    tick()
    assert set(tick()) == {"village|2030-01-07", "village|2099-01-05"}


def test_a_broken_scenario_holds_up_no_other(village, tick):
    village.with_name("broken.toml").write_text("feed = ")
    tick()
    assert "broken.toml" in tick.said
    assert list(tick()) == ["village|2030-01-07"]


@pytest.mark.parametrize(
    ("utc", "planned"),
    [
        ("2030-01-07T10:45", "2030-01-08"),  # 23:45 on Monday in Auckland.
        ("2030-01-07T11:00", "2030-01-09"),
        ("2030-01-11T11:00", "2030-01-14"),  # Saturday begins, and Sunday has no service.
    ],
)
def test_the_schedule_plans_the_next_service_day_at_the_agency(instance, utc, planned):
    assert [request.partition_key for request in night(instance, utc)] == [f"village|{planned}"]


def test_the_schedule_runs_once_a_night(instance):
    (request,) = night(instance, "2030-01-07T11:00")
    instance.add_run(dg.DagsterRun("plan_day", tags={"dagster/run_key": request.run_key}))
    assert not night(instance, "2030-01-08T10:45")
    assert night(instance, "2030-01-08T11:00")


def test_only_a_dead_run_is_failed(warehouse, instance):
    live, dead = (instance.add_run(dg.DagsterRun("plan_day", status=dg.DagsterRunStatus.STARTED)) for _ in range(2))
    with alive(warehouse, live.run_id):
        with alive(warehouse, live.run_id):
            (warehouse.folder / "dagster" / "live" / dead.run_id).mkdir()
        assert fail_dead_runs(instance, warehouse) == [dead.run_id]
    assert [instance.get_run_by_id(run.run_id).status.value for run in (live, dead)] == ["STARTED", "FAILURE"]


def test_with_no_folder_the_example_is_offered(instance, monkeypatch):
    monkeypatch.delenv("EVCSP_SCENARIOS")
    upkeep.evaluate_tick(dg.build_sensor_context(instance))
    assert instance.get_dynamic_partitions("scenario") == ["example"]
