import datetime
import json
from dataclasses import replace

import dagster as dg
import pytest

from evcsp_assets import day_run
from evcsp_assets.solving import Solved
from evcsp_pipeline.definitions import defs
from evcsp_pipeline.graph import plans
from evcsp_pipeline.graph.partitions import add_partition, read_partition
from evcsp_pipeline.sources import Source, remember
from tests.village import bus_for_each_trip

MONDAY = datetime.date(2030, 1, 7)
ASSETS = (
    "scenario gtfs trips sites locations deadheads instance plan versions tasks task_events duties duty_events kpis "
    "notices solve_course night_charges site_loads report"
)


@pytest.fixture
def launch(village, warehouse, instance):
    """Runs the job as the Launchpad or a backfill does: given a partition, and no file."""
    remember(warehouse, "village", Source(str(village)))

    def run(date=MONDAY, assets=None, **config):
        return defs.resolve_job_def("plan_day").execute_in_process(
            run_config={"resources": {"planning": {"config": config}}},
            instance=instance,
            partition_key=add_partition(instance, "village", date),
            asset_selection=assets and [dg.AssetKey(name) for name in assets],
            raise_on_error=False,
        )

    return run


def checks(result):
    return {check.check_name: check.passed for check in result.get_asset_check_evaluations()}


def test_the_definitions_load_with_their_released_names():
    dg.Definitions.validate_loadable(defs)
    assert {spec.key.to_user_string() for spec in defs.resolve_all_asset_specs()} >= set(ASSETS.split())
    assert [each.name for each in (*defs.schedules, *defs.sensors)] == ["nightly_plan", "changed_inputs", "upkeep"]


def test_a_launch_takes_its_settings_and_shows_every_table(launch, warehouse):
    result = launch(method="sequential", time_limit_s=2.0, seed=7)
    shown = {
        event.asset_key.to_user_string(): event.materialization.metadata
        for event in result.get_asset_materialization_events()
    }
    assert set(shown) == set(ASSETS.split())
    assert all({"dagster/row_count", "dagster/column_schema", "preview"} <= set(each) for each in shown.values())
    assert shown["trips"]["dagster/row_count"].value == len(shown["trips"]["preview"].records) == 8
    assert shown["kpis"]["total_cost"].value == pytest.approx(warehouse.version().kpis["total_cost"])
    assert all(checks(result)[name] for name in ("legal", "complete", "trips_schema", "deadheads_schema"))
    solve = json.loads(warehouse.version().record["settings"])["solve"]
    assert (solve["method"], solve["time_limit_s"], solve["seed"], solve["rounds"]) == ("sequential", 2, 7, None)


def test_a_table_that_breaks_its_schema_blocks_the_solve(launch, warehouse, monkeypatch):
    build = day_run.build_deadheads
    monkeypatch.setattr(
        day_run, "build_deadheads", lambda *given: replace(d := build(*given), table=d.table.assign(km=-1))
    )
    result = launch()
    assert not result.success
    assert checks(result) == {
        f"{name}_schema": name != "deadheads" for name in ("trips", "sites", "locations", "deadheads")
    }
    assert warehouse.versions().empty


@pytest.mark.parametrize("legal", [True, False])
def test_an_illegal_plan_blocks_and_a_wide_gap_only_warns(launch, warehouse, monkeypatch, legal):
    def solve(instance, *_):
        plan = bus_for_each_trip(instance)
        return Solved(replace(plan, tasks=plan.tasks[0 if legal else 1 :], lower_bound=plan.total_cost / 2))

    monkeypatch.setattr(day_run, "solve_with_checkpoints", solve)
    result = launch(assets=["plan", "versions"], method="vehicles")
    assert checks(result) == {"legal": legal, "complete": True, "gap": False}
    assert result.success == legal
    assert len(warehouse.versions()) == legal


def test_a_week_reuses_one_solve_for_its_like_days(launch, warehouse, monkeypatch):
    solves, solve = [], day_run.solve_with_checkpoints
    monkeypatch.setattr(day_run, "solve_with_checkpoints", lambda *given: solves.append(1) or solve(*given))
    monkeypatch.setattr(plans, "chart_images", lambda tables: {})
    for ahead in (0, 1, 4, 5, 0):
        assert launch(MONDAY + datetime.timedelta(days=ahead), assets=["versions"]).success
    monday, tuesday, friday, saturday = warehouse.versions().itertuples()
    assert len(solves) == 2
    assert tuesday.parent_version_id == monday.version_id
    assert monday.solve_hash == friday.solve_hash != saturday.solve_hash
    assert warehouse.version(friday.version_id).table("task_events").trip_id.dropna().str.startswith("fri").all()


@pytest.mark.parametrize("name", ["a|b", "50% [new], more...", "Rīga"])
def test_any_name_makes_a_partition(name):
    with dg.DagsterInstance.ephemeral() as instance:
        assert read_partition(add_partition(instance, name, None)) == (name, None)
