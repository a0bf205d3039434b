"""Drivers keep their bus where that costs nothing, and more places to change at do no harm."""

import json
import shutil
from itertools import pairwise

import pytest

from evcsp_assets.instance import load_day
from evcsp_assets.scenario import load_scenario
from evcsp_pipeline.places import example_scenario
from evcsp_solver.instance import Location
from evcsp_solver.rules import BreakNeed
from evcsp_solver.search import methods, start
from tests.solver.fleet_features import DIESEL, ELECTRIC
from tests.solver.solved import solved
from tests.solver.towns import HOUR, MIN, depot, town, with_crew


def shuttles(bus, lines, plugs=None):
    """Each line leaves the hub every hour, 5 minutes after the one before, and is back in 40."""
    starts = [(hour * 60 + 5 * line) for hour in range(6, 20) for line in range(lines)]
    trips = [(1, f"0:{start}", 1, f"0:{start + 40}", 12) for start in starts]
    hub = Location("hub", relief=True, crew_base=True, charger_kw=150.0, plugs=plugs)
    instance = town([depot("depot"), hub], trips, [bus])
    needs = (BreakNeed(4 * HOUR, 30 * MIN, 20 * MIN),)
    return with_crew(instance, break_s=15 * MIN, break_max_s=HOUR, wait_max_s=30 * MIN, break_needs=needs)


def changes_of_bus(plan):
    buses = ([event.task for event in duty.events if event.kind == "drive"] for duty in plan.duties)
    return sum(before != after for each in buses for before, after in pairwise(each))


@pytest.mark.parametrize(("bus", "plugs"), [(DIESEL, None), (ELECTRIC, None), (ELECTRIC, 2)])
def test_among_plans_of_equal_cost_drivers_keep_their_bus(bus, plugs, monkeypatch):
    instance = shuttles(bus, 4, plugs)
    tidy = solved(instance, "sequential", rounds=0)
    monkeypatch.setattr(methods, "fewer_changes_of_bus", lambda schedule, *_: schedule)
    rough = solved(instance, "sequential", rounds=0)
    assert tidy.total_cost <= rough.total_cost + 1e-4
    assert changes_of_bus(tidy) < changes_of_bus(rough)
    assert bus is not DIESEL or changes_of_bus(tidy) == 0


@pytest.fixture(scope="module")
def example_with_reliefs(tmp_path_factory):
    """Drivers may change at two stops on the way, but can get there and away only by driving."""
    folder = tmp_path_factory.mktemp("example")
    shutil.copytree(example_scenario().parent, folder, dirs_exist_ok=True)
    sites = json.loads((folder / "sites.geojson").read_text())
    sites["features"][2]["properties"]["break_room"] = False
    for stop in ("town-hall", "old-mill"):
        properties = {"site_id": stop, "stop_id": stop, "relief": True}
        sites["features"].append({"type": "Feature", "properties": properties, "geometry": None})
    (folder / "sites.geojson").write_text(json.dumps(sites))
    settings = (folder / "scenario.toml").read_text().partition("[crew]")[0]
    rules = "rules = 'eu'\ntravel = false\nmid_trip_reliefs = true\nunpaid_breaks = true\nguarantee_min = 300"
    (folder / "scenario.toml").write_text(f"{settings}[crew]\n{rules}")
    return load_day(load_scenario(folder / "scenario.toml"), folder).instance


@pytest.mark.parametrize("whole_trips_first", [True, False])
def test_no_driver_is_stranded_at_a_relief_in_mid_trip(example_with_reliefs, whole_trips_first, monkeypatch):
    if not whole_trips_first:
        monkeypatch.setattr(start, "_joined_in_mid_trip", lambda problem, pieces: pieces)
    plan = solved(example_with_reliefs, "sequential", rounds=0, gap=1.0)
    assert not plan.unserved
    assert len(plan.tasks) <= len(solved(example_with_reliefs, "vehicles", rounds=0, gap=1.0).tasks) + 2
