"""`evcsp simulate`, its tables and its part of the report."""

import json
import shutil
from pathlib import Path

import duckdb
import pytest

from evcsp_assets.delays import history
from evcsp_assets.warehouse import publish
from evcsp_pipeline import InputError, Warehouse, simulate
from evcsp_solver.simulation import replay
from tests.outputs.conftest import opened  # noqa: F401
from tests.village import store_village

HEADLINE = ("late_trip_share", "delay_cost", "violated_duty_share", "stranded_bus_share")
# The duty has 15 minutes to spare, and the battery 8 kWh, which is 80 minutes of heating.
THREE_DAYS = ("mon,a,7.5", "mon,b,1", "tue,a,0", "wed,c,81")


@pytest.fixture
def run(evcsp, warehouse):
    return lambda *arguments: evcsp("simulate", *arguments, "--warehouse", warehouse.folder)


def test_the_means_of_a_file_are_exact(run, delays, warehouse):
    code, out, errors = run("--delays", delays(*THREE_DAYS), "--json")
    means = json.loads(out)
    assert (code, errors, means["days"], means["version_id"]) == (0, "", 3, warehouse.version().version_id)
    assert [means[name] for name in HEADLINE] == pytest.approx([2 / 9, 10 * (2.5**2 + 3.5**2) / 3, 1 / 3, 1 / 3])

    def rows(query):
        return warehouse.sql(f"{query} where simulation_id = ?", [means["simulation_id"]]).to_numpy().tolist()

    assert rows("select day, delay_cost, overrun_min from simulation_days") == [
        ["mon", 185, 3.5],
        ["tue", 0, 0],
        ["wed", 0, 81],
    ]
    assert rows("select from_trip_id, to_trip_id, passed_by, slack_s from simulation_connections") == [
        ["b", "c", "bus", 0],
        ["a", "b", "bus", 300],
    ]
    assert rows("select trip_id, max_late_min from latest.simulation_trips") == [["a", 0], ["b", 2.5], ["c", 3.5]]
    assert rows("select duty_id, rule from simulation_breaches") == [["D01", "max_length"]]
    assert rows("select task_id, round(lowest_kwh, 6) from simulation_tasks") == [["T01", 9.9]]


def test_delay_that_just_fits_does_no_harm(warehouse, delays):
    means = simulate(warehouse.version(), delays=delays("1,a,5", "1,c,15", "2,a,-10")).means
    assert [means[name] for name in HEADLINE] == [0, 0, 0, 0]


def test_a_seed_gives_the_same_days_however_many_are_played_at_once(warehouse, monkeypatch):
    version = warehouse.version()
    first, other = simulate(version, days=40), simulate(version, days=40, seed=1)
    monkeypatch.setattr(replay, "CELLS", 100)
    again = simulate(version, days=40)
    assert first.means == again.means != other.means
    for name in ("simulation_trips", "simulation_connections"):
        assert again.table(name)["delay_cost"].tolist() == pytest.approx(first.table(name)["delay_cost"].tolist())
        assert again.table(name)["delay_cost"].sum() == pytest.approx(first.means["delay_cost"])
    assert version.simulations() == [first, other, again]


def test_consumption_varies_on_a_files_days_only_if_asked(run, delays):
    file = delays(*(f"{day},a,0" for day in range(50)))
    asked = ("--vary-consumption", "--set", "delays.consumption_spread=0.2")
    plain, varied = (json.loads(run("--delays", file, "--json", *flags)[1]) for flags in ((), asked))
    assert plain["stranded_bus_share"] == varied["delay_cost"] == 0 < varied["stranded_bus_share"] < 1


def test_a_simulation_leaves_its_version_alone_and_goes_with_it(run, evcsp, warehouse, tmp_path):
    version = warehouse.version()
    before = {file: file.read_bytes() for file in version.folder.iterdir()}
    code, out, _ = run("--days", 30)
    assert code == 0
    assert "the mean of 30 days drawn with seed 0" in out
    assert before == {file: file.read_bytes() for file in version.folder.iterdir()}
    assert (
        evcsp("export", "--format", "duckdb", "--out", tmp_path / "x.duckdb", "--warehouse", warehouse.folder)[0] == 0
    )
    for file in (warehouse.layout.catalog, tmp_path / "x.duckdb"):
        with duckdb.connect(file, read_only=True) as client:
            assert client.execute("select count(*) from simulation_days").fetchone() == (30,)
    warehouse.remove([version.version_id])
    assert warehouse.sql("from simulations").empty


def test_a_failed_write_stores_nothing(run, warehouse, monkeypatch):
    write = publish.pq.write_table

    def fill_the_disk(table, where, **options):
        if "simulation_tasks" in str(where):
            raise OSError("No space left on device")
        write(table, where, **options)

    monkeypatch.setattr(publish.pq, "write_table", fill_the_disk)
    assert run("--days", 1)[0] == 1
    assert warehouse.sql("from simulation_days").empty


@pytest.mark.parametrize(
    ("rows", "flags", "fault"),
    [
        (["1,a,1", "1,aa,2"], (), "delays.csv, row 3, column trip_id: there is no trip 'aa'. Did you mean 'a'?"),
        (["1,a,1", "2,a,1", "1,a,2"], (), "row 4, column trip_id: trip 'a' already has a row for day 1"),
        (["1,a,soon"], (), "row 2, column extra_min"),
        (["1,a,"], (), "row 2, column extra_min: it is empty"),
        (["1,b,-31"], (), "trip 'b' takes 30 min, so it cannot gain 31"),
        ([], (), "delays.csv: it has no rows"),
        (["1,a,1"], ("--days", 5), "--days: the days are those of"),
        (["1,a,1"], ("--seed", 5), "--seed: with --delays nothing is drawn"),
        (["1,a,1"], ("--set", "delays.trip_share=1"), "not from the model"),
        (None, ("--delays", "absent.csv"), "absent.csv"),
        (None, ("--days", 0), "--days: must be from 1 to 100,000, not 0"),
        (None, ("--scenarios", 3), "add --replan-every"),
        (None, ("--replan-every", "nan"), "--replan-every: must be from 1"),
        (None, ("--set", "crew.break_min=5"), "only keys that start with 'delays.'"),
        (None, ("--set", "delays.trip_share=2"), "delays.trip_share"),
        (None, ("--set", "delays.route_factors.9=2"), "there is no route '9'"),
    ],
)
def test_bad_input_is_named_and_nothing_is_stored(evcsp, shuttle, delays, rows, flags, fault):
    warehouse, file = Warehouse(shuttle / "warehouse"), () if rows is None else ("--delays", delays(*rows))
    code, out, errors = evcsp("simulate", *flags, *file, "--warehouse", warehouse.folder)
    assert (code, out) == (2, "")
    assert fault in errors
    assert not warehouse.version().simulations()


def test_a_large_file_is_read_like_a_small_one(warehouse, delays, monkeypatch):
    version = warehouse.version()
    expected = simulate(version, delays=delays(*THREE_DAYS)).means
    monkeypatch.setattr(history, "LARGE_BYTES", 0)
    assert history._plain_table(delays(*THREE_DAYS)) is not None
    for rows in (THREE_DAYS, (" mon ,a ,7.5", "", *THREE_DAYS[1:])):
        assert simulate(version, delays=delays(*rows)).means == expected
    with pytest.raises(InputError, match="row 6, column trip_id: there is no trip 'z'"):
        simulate(version, delays=delays(*THREE_DAYS, "wed,z,1"))


def test_a_feeds_trips_of_other_days_are_passed_over(village, tmp_path, delays):
    version, said = store_village(village, tmp_path / "plans"), []
    simulate(version, delays=delays("1,week-8-0,3", "1,sat-8-0,3"), on_message=said.append)
    assert said == ["delays.csv has delays of 1 trip not planned here: sat-8-0."]
    with pytest.raises(InputError, match="none of its trips is among those planned"):
        simulate(version, delays=delays("1,sat-8-0,3"))


def test_a_plan_that_serves_nothing_can_be_simulated(plan_with):
    version = plan_with({"vehicle_types.battery_kwh": 5})
    means = simulate(version, days=2).means
    assert [means[name] for name in (*HEADLINE, "unserved_trips")] == [0, 0, 0, 0, 3]


def test_the_first_releases_versions_can_be_simulated(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "warehouse" / "stored" / "format-1.zip", tmp_path)
    for name in ("village", "table"):
        simulate(name, warehouse=tmp_path, days=5)
    assert Warehouse(tmp_path).sql("select unserved_trips from simulations order by 1").to_numpy().tolist() == [
        [0],
        [1],
    ]


def test_the_report_shows_the_newest_simulation(warehouse, delays, opened):  # noqa: F811
    version = warehouse.version()
    simulate(version, days=3)
    simulate(version, delays=delays(*THREE_DAYS))
    page = opened(warehouse.layout.report(version.version_id))
    assert page.locator("#delays .tiles b").all_inner_texts() == ["22.2%", "62", "33.3%", "33.3%"]
    worst = page.locator("#connections tr").nth(1).locator("th, td").all_inner_texts()
    assert worst == ["9:35", "far", "1 → <i>2", "b → c", "bus T01", "0.0", "33%", "1.2", "41"]
    assert page.locator("#late-chart").evaluate("({ data }) => data[0].y") == pytest.approx([0, 1 / 3], abs=1e-3)
    assert page.locator("#simulations tr").count() == 3
