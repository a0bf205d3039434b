"""`evcsp replan` on the village, whose one electric bus runs eight trips from 8:00, and what takes its result."""

import csv
import io
import json
import shutil
import zipfile

import pytest

import evcsp_pipeline
from evcsp_assets import reports
from evcsp_assets.day_run import DayRun
from evcsp_assets.scenario import load_scenario
from evcsp_pipeline import Warehouse
from tests.outputs.conftest import opened  # noqa: F401
from tests.village import write_village

SITES = """\
site_id,name,lon,lat,depot,relief,charger_kw
yard,Yard,174.700,-36.860,1,1,50
market,Market Square,174.700,-36.850,0,1,100
"""
BUS = {"name": "e", "battery_kwh": 200, "kwh_per_km": 1, "cost_per_day": 200, "available": {"yard": 2}}
MIXED = ("delay,week-9-0,12", "cancel,week-11-25,", "soc,T01,90", "Charger out,Market Square,")


@pytest.fixture(scope="module")
def planned(tmp_path_factory):
    scenario = write_village(tmp_path_factory.mktemp("replan"))
    scenario.with_name("sites.csv").write_text(SITES)
    settings = load_scenario(scenario, {"vehicle_types": [BUS], "solve.rounds": 0})
    with DayRun.open(Warehouse(scenario.with_name("warehouse"), create=True), settings) as run:
        return run.version


@pytest.fixture(scope="module")
def mixed(planned, tmp_path_factory):
    """Through the Python API, in a warehouse of its own."""
    folder = tmp_path_factory.mktemp("mixed")
    shutil.copytree(planned.layout.root, folder / "warehouse")
    return evcsp_pipeline.replan(at="9:10", events=write(folder, *MIXED), warehouse=folder / "warehouse")


@pytest.fixture
def warehouse(planned, tmp_path, monkeypatch):
    monkeypatch.setenv("EVCSP_WAREHOUSE", str(shutil.copytree(planned.layout.root, tmp_path / "warehouse")))
    monkeypatch.setattr(reports, "write_report", lambda *arguments: None)
    return Warehouse(tmp_path / "warehouse")


@pytest.fixture
def replan(evcsp, warehouse, tmp_path):
    return lambda at, rows, *more: evcsp("replan", "--at", at, "--events", write(tmp_path, *rows), *more)


def write(folder, *rows):
    (folder / "events.csv").write_text("".join(f"{line}\n" for line in ("kind,subject,value", *rows)))
    return folder / "events.csv"


def test_a_replan_names_its_parent_and_keeps_the_timetable(planned, mixed):
    assert (mixed.record["parent_version_id"], mixed.status) == (planned.version_id, "complete")
    assert mixed.table("trips").drop(columns="version_id").equals(planned.table("trips").drop(columns="version_id"))
    events = mixed.table("task_events").set_index("trip_id")
    assert events.loc["week-9-0", "end_s"] == 9 * 3600 + 32 * 60
    assert events.loc["week-9-25", "start_s"] == 9 * 3600 + 32 * 60
    assert "week-11-25" not in events.index
    figures = [mixed.kpis[name] for name in ("cancelled_trips", "unserved_trips", "late_trips", "delay_cost", "gap")]
    assert figures == [1, 0, 1, 490, None]
    assert list(mixed.table("replan_events")["kind"]) == ["delay", "cancel", "soc", "charger_out"]


def test_the_other_commands_take_a_replan(planned, mixed, evcsp):
    def run(*arguments):
        code, output, errors = evcsp(*arguments, "--warehouse", mixed.layout.root)
        assert code == 0, output + errors
        return output

    assert run("versions").splitlines()[-1].split()[-2:] == ["yes", planned.version_id]
    assert "B was re-planned at 9:10" in run("compare", planned.version_id, mixed.version_id)
    assert "No breaches" in run("check", "--version", mixed.version_id)
    calm = json.loads(
        run("simulate", "--days", 1, "--set", "delays.trip_share=0", "--set", "delays.gain_share=0", "--json")
    )
    assert (calm["delay_cost"], calm["violated_duty_share"]) == (490, 0)


def test_the_feed_exports_have_the_expected_times_and_no_cancelled_trip(mixed, evcsp, tmp_path):
    for kind, out in (("gtfs", "feed.zip"), ("tods", "tods"), ("xlsx", "plan.xlsx")):
        assert evcsp("export", "--format", kind, "--out", tmp_path / out, "--warehouse", mixed.layout.root)[0] == 0

    def times(text, trip_id):
        return [row["departure_time"] for row in csv.DictReader(io.StringIO(text)) if row["trip_id"] == trip_id]

    with zipfile.ZipFile(tmp_path / "feed.zip") as feed:
        calls = feed.read("stop_times.txt").decode()
    assert times(calls, "week-9-0@20300107") == ["09:00:00", "09:32:00"]
    assert times(calls, "week-9-25@20300107") == ["09:32:00", "09:52:00"]
    assert times(calls, "week-9-25") == ["09:25:00", "09:45:00"]
    assert (times(calls, "week-11-25@20300107"), len(times(calls, "week-11-25"))) == ([], 2)
    assert times((tmp_path / "tods" / "stop_times_supplement.txt").read_text(), "week-9-25") == ["09:32:00", "09:52:00"]
    trips = csv.DictReader(io.StringIO((tmp_path / "tods" / "trips_supplement.txt").read_text()))
    assert [row["trip_id"] for row in trips if row["TODS_delete"]] == ["week-11-25"]


def test_its_report_tells_what_happened_and_what_to_do(mixed, opened):  # noqa: F811
    page = opened(mixed.layout.report(mixed.version_id))
    assert "7 of the day's 8 trips" in page.inner_text(".lead")
    assert "Bus T01 has 90 kWh." in page.inner_text("#happened")
    assert page.locator("#to-do tr").count() == mixed.kpis["changes"] > 0


def test_replans_follow_one_another_until_a_trip_cannot_be_saved(replan, warehouse):
    code, output, _ = replan("8:30", ["Breakdown, t01"])
    assert code == 0
    assert "Spare bus TS01 (e) leaves yard" in output
    first = warehouse.version()
    assert "time does not run back" in replan("8:29", [])[2]

    code, output, _ = replan("10:30", ["breakdown,TS01,"])
    second = warehouse.version()
    assert (code, second.status, second.record["parent_version_id"]) == (3, "partial", first.version_id)
    errors = second.table("notices").query("severity == 'error'")
    assert errors[["code", "subject"]].to_numpy().tolist() == [["trip_unserved", f"week-11-{at}"] for at in (0, 25)]
    assert "Trip week-11-0 (11:00 from market) of TS01 is not served." in output
    assert list(second.table("replan_events")["is_new"]) == [False, True]


def test_prices_can_be_set_and_are_stored(replan, warehouse):
    assert (
        replan("8:30", ["delay,week-10-25,35"], "--set", "replan.per_late_min_squared=0", "--time-limit", "9")[0] == 0
    )
    version = warehouse.version()
    assert (version.kpis["spare_vehicles"], version.kpis["delay_cost"]) == (0, 10 * (20**2 + 15**2))
    assert json.loads(version.record["settings"])["replan"]["time_limit_s"] == 9


def test_an_event_that_comes_too_late_is_warned_of(replan):
    code, output, _ = replan("9:00", ["delay,week-8-0,3"])
    assert code == 0
    assert "nothing changes" in output
    assert "Trip week-8-0 is over" in output


def test_every_bad_row_is_named_and_nothing_is_stored(replan, warehouse):
    rows = {
        "dely,week-9-0,3": "did you mean 'delay'",
        "delay,week-9-1,3": "no trip 'week-9-1'",
        "delay,week-9-0,": "needs its minutes",
        "delay,week-9-25,-2": "below 0",
        "delay,week-10-0,soon": "soon",
        "cancel,week-8-0,": "what has started cannot be cancelled",
        "breakdown,T01,30": "takes no value",
        "soc,T01,201": "more than the 200 kWh",
        "charger_out,Beach,": "has no charger",
        "absent,T01,": "no duty 'T01'",
    }
    code, _, errors = replan("8:30", rows)
    assert (code, len(errors.splitlines()), len(warehouse.versions())) == (2, len(rows), 1)
    for number, cause in enumerate(rows.values(), 2):
        assert any(f"events.csv, row {number}," in line and cause in line for line in errors.splitlines()), cause


@pytest.mark.parametrize(
    ("at", "more", "message"),
    [
        ("noonish", (), "--at: "),
        ("9:00", ("--time-limit", "0"), "time_limit_s"),
        ("9:00", ("--seed", "-1"), "--seed: "),
        ("9:00", ("--set", "crew.cost_per_hour=1"), "only keys that start with 'replan.'"),
        ("9:00", ("--set", "replan.per_change=1,5"), "give one value"),
    ],
)
def test_a_bad_flag_is_refused(replan, at, more, message):
    code, _, errors = replan(at, [], *more)
    assert (code, message in errors) == (2, True), errors


def test_a_rolling_day_is_stored_as_a_simulation(evcsp, warehouse, tmp_path):
    (tmp_path / "delays.csv").write_text("day,trip_id,extra_min\nbad,week-9-25,90\n")
    static, rolling = (
        json.loads(evcsp("simulate", "--delays", tmp_path / "delays.csv", "--json", *more)[1])
        for more in ((), ("--replan-every", 30, "--replan-limit", 60))
    )
    assert (rolling["replans"], len(warehouse.versions())) == (6, 1)
    assert rolling["delay_cost"] < static["delay_cost"] / 2
    assert rolling["plan_cost"] > static["plan_cost"]
    assert (static["vehicles"], rolling["vehicles"]) == (1, 2)
    assert 0 < rolling["overrun_min"] <= static["overrun_min"]
    connections = warehouse.version().simulations()[-1].table("simulation_connections")
    assert 0 < connections["delay_cost"].sum() <= rolling["delay_cost"]
