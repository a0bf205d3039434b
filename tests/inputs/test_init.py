"""`evcsp init`. That plans come of its files is tested in test_plans.py."""

import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import geopandas
import pytest

from evcsp_assets.scenario import load_scenario
from tests.inputs.made_up import notice, read


@pytest.fixture
def init(town, evcsp):
    def run(*flags):
        code, out, err = evcsp("init", town.zip(), "--dir", town.folder / "new", *flags)
        assert (code, err) == (0, "")
        return town.folder / "new" / "scenario.toml", out

    return run


def shuttle(town, stops="AB"):
    for hour in range(6, 20):
        town.trip(f"{stops}-out{hour}", f"{hour}:00:00", f"{hour}:25:00", stops)
        town.trip(f"{stops}-back{hour}", f"{hour}:30:00", f"{hour}:55:00", stops[::-1])
    return town


def test_a_town_gets_one_depot_the_standard_rules_and_a_list_of_guesses(town, init):
    shuttle(town).tables["stops"][0]["stop_name"] = 'Gare "Süd"\x1b[2J'
    path, out = init("--date", "5 Jan 2026")
    scenario, sites = load_scenario(path), geopandas.read_file(path.with_name("sites.geojson"))
    assert (str(scenario.date), scenario.network.speed_kmh) == ("2026-01-05", 30)
    assert scenario.crew.duty_types["night"].start_by == 24 * 3600 and scenario.crew.max_stretch_min == 240
    assert sites.crs == 4326 and list(sites.name[sites.depot]) == ['Gare "Süd"\x1b[2J']
    assert "28 trips" in out and "1. Depots" in out and "\x1b" not in out
    assert notice(read(path), "sites_guessed").subject == "depot-1"


def test_the_folder_moves_with_its_feed(town, init):
    shuttle(town)
    init()
    moved = town.folder.rename(town.folder.with_name("moved"))
    assert len(read(moved / "new" / "scenario.toml").places.trips) == 28


def test_towns_far_apart_get_a_depot_each(town, init):
    shuttle(shuttle(town.stop("C", 0, 90).stop("D", 10, 90)), "CD")
    assert read(init()[0]).sites.table.depot.sum() == 2


def test_the_radius_widens_for_stops_that_blocks_join(town, init):
    town.stop("C", 10.7).trip("in", block_id="b").trip("out", "08:30:00", "09:00:00", "CA", block_id="b")
    assert load_scenario(init()[0]).network.terminal_radius_m == 400


@pytest.mark.parametrize("km, fleet", [(10, [350]), (120, [500]), (250, [350, None])])
def test_the_battery_grows_with_the_longest_trip_until_a_diesel_is_needed(town, init, km, fleet):
    town.stop("far", km).trip("t", "08:00:00", "11:00:00", ["A", "far"])
    assert [kind.battery_kwh for kind in load_scenario(init()[0]).vehicle_types] == fleet


def test_routes_and_route_types_are_passed_on(town, init):
    town.add("routes", route_id="wire", route_type=11).trip("bus").trip("trolley", route_id="wire")
    assert list(read(init("--route-types", 11, "--routes", "wire")[0]).places.trips.trip_id) == ["trolley"]


@pytest.mark.parametrize("present", ["scenario.toml", "sites.geojson"])
def test_nothing_is_overwritten(town, evcsp, tmp_path, present):
    (tmp_path / present).write_text("mine")
    code, _, err = evcsp("init", town.trip("t").zip(), "--dir", tmp_path)
    assert code == 2 and present in err
    assert {path.name: path.read_text() for path in tmp_path.glob("s*")} == {present: "mine"}


def test_a_refused_feed_leaves_no_folder(town, evcsp, tmp_path):
    code, _, err = evcsp("init", town.trip("t").zip(), "--dir", tmp_path / "new", "--date", "2030-01-01")
    assert code == 2 and "2026-12-31" in err and not (tmp_path / "new").exists()


def test_a_feed_may_be_given_by_address(town, evcsp, tmp_path):
    town.trip("t").zip()
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=town.folder)) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/feed.zip"
        assert evcsp("init", url, "--dir", tmp_path / "new")[0] == 0
    assert load_scenario(tmp_path / "new" / "scenario.toml").feed_url == url
