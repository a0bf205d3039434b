"""Awkward timetables, all the way to a stored plan."""

import csv
import io
import re
import zipfile

import duckdb
import pytest

from evcsp_assets.scenario import load_scenario


@pytest.fixture
def plan(evcsp, tmp_path):
    """Plans a scenario, and gives the exit code, the KPIs and the notices by code."""

    def run(scenario, *flags):
        code, _, err = evcsp("plan", scenario, "--warehouse", tmp_path / "warehouse", *(flags or ("--rounds", 1)))
        assert code in (0, 3), err
        with duckdb.connect(tmp_path / "warehouse" / "evcsp.duckdb", read_only=True) as db:
            kpis, notices = db.sql("select name, value from kpis").fetchall(), "select code, message from notices"
            return code, dict(kpis), dict(db.sql(notices).fetchall())

    return run


def test_a_pull_out_before_midnight_gives_a_plan_and_valid_times_in_exports(town, plan, evcsp, tmp_path):
    town.stop("C", 5.7).trip("t", "00:05:00", "00:30:00", "CA")
    assert plan(town.scenario("date = 2026-01-06"))[0] == 0
    for kind in ("gtfs", "tods"):
        assert (
            evcsp("export", "--format", kind, "--out", tmp_path / kind, "--warehouse", tmp_path / "warehouse")[0] == 0
        )
    files = [zipfile.ZipFile(tmp_path / "gtfs").read("stop_times.txt"), (tmp_path / "tods/run_events.txt").read_bytes()]
    rows = [row for raw in files for row in csv.DictReader(io.StringIO(raw.decode()))]
    times = [value for row in rows for key, value in row.items() if key.endswith("_time")]
    assert "23:50:00" in times and all(re.fullmatch(r"\d\d:[0-5]\d:[0-5]\d", time) for time in times)


def test_one_bus_leaves_80_m_from_where_it_arrived_in_the_same_minute(town, plan):
    town.stop("C", 10.08).trip("in").trip("out", "08:30:00", "09:00:00", "CA")
    assert plan(town.scenario())[1]["vehicles"] == 1


def test_a_block_whose_trips_overlap_takes_two_buses_with_a_notice(town, plan):
    town.trip("a", "08:00:00", "09:00:00", block_id="b").trip("c", "08:50:00", "09:30:00", "BA", block_id="b")
    _, kpis, notices = plan(town.scenario())
    assert kpis["vehicles"] == kpis["agency_vehicles"] == 2 and "block b" in notices["block_overlap"]


def test_with_one_trip_in_seven_blocked_all_are_planned_and_the_comparison_is_partial(town, plan):
    for hour in range(6, 13):
        town.trip(f"t{hour}", f"{hour}:00:00", f"{hour}:30:00", block_id="b" if hour == 6 else "")
    code, kpis, notices = plan(town.scenario())
    assert (code, kpis["trips"], kpis["agency_trip_share"]) == (0, 7, pytest.approx(1 / 7))
    assert "partial" in notices["blocks_partial"]


def test_the_agencys_fleet_is_its_buses_out_at_once_and_not_its_blocks(town, plan):
    for number, hour in enumerate([7, 7, 7, 16, 16]):
        town.trip(f"t{number}", f"{hour}:0{number}:00", f"{hour}:50:00", block_id=f"b{number}")
    _, kpis, _ = plan(town.scenario())
    assert (kpis["agency_blocks"], kpis["agency_vehicles"]) == (5, 3)


def test_a_misspelt_key_exits_2_with_the_nearest_real_one(town, evcsp, tmp_path):
    code, _, err = evcsp("plan", town.trip("t").scenario("network.speed_kph = 25"), "--warehouse", tmp_path / "w")
    assert code == 2 and "speed_kmh" in err


@pytest.mark.parametrize("km, end, limit", [(150, "10:00:00", "battery_kwh"), (20, "13:00:00", "max_stretch_min")])
def test_a_trip_beyond_a_limit_exits_3_and_names_the_limit(town, plan, km, end, limit):
    town.stop("far", km / 2).trip("good").trip("long", "08:00:00", end, ["A", "far", "A"])
    code, kpis, notices = plan(town.scenario('[[vehicle_types]]\nname = "e"\nbattery_kwh = 200'))
    assert (code, kpis["vehicles"]) == (3, 1)
    assert any(limit in message for message in notices.values())


def test_trips_that_all_overlap_get_a_plan_even_with_no_time_to_solve(town, plan):
    for minute in range(10, 30):
        town.trip(f"t{minute}", f"08:{minute}:00", f"09:{minute}:00")
    code, kpis, _ = plan(town.scenario(), "--time-limit", 0.01)
    assert (code, kpis["vehicles"]) == (0, 20)


@pytest.mark.parametrize(
    "km, minutes, keeps_rules",
    [(10, 30, True), (120, 170, True), (300, 330, False), (500, 600, False)],
    ids=["town", "rural", "coach", "overnight coach"],
)
def test_init_lets_every_trip_be_served_at_any_hour(town, evcsp, plan, km, minutes, keeps_rules):
    town.stop("far", km)
    for start in [*range(0, 30 * 60, 190), 18 * 60 + 25]:
        times = (f"{minute // 60}:{minute % 60:02}:00" for minute in (start, start + minutes))
        town.trip(f"t{start}", *times, ["A", "far"] if start % 20 else ["far", "A"])
    assert evcsp("init", town.zip(), "--dir", town.folder)[0] == 0
    crew = load_scenario(town.folder / "scenario.toml").crew
    assert (crew.max_stretch_min == 240 and len(crew.meals) == 1) == keeps_rules
    code, _, notices = plan(town.folder / "scenario.toml")
    assert code == 0, notices
