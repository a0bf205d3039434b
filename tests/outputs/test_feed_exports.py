"""The GTFS and TODS exports, against both validators and against what the feed said before."""

import json
import subprocess
import sysconfig
import zipfile
from collections import Counter
from datetime import timedelta
from pathlib import Path

import gtfs_guru
import gtfs_kit
import pandas as pd
import pytest

from evcsp_assets.exports.feed_rows import csv_bytes
from evcsp_assets.exports.tods import tods_tables
from evcsp_assets.reports.view import PlanView
from evcsp_pipeline import plan
from tests.outputs.awkward import BUS_TRIPS, FORMULA
from tests.village import store_village


@pytest.fixture(params=["example", "awkward"])
def version(request):
    return request.getfixturevalue(request.param)


def source(version):
    return json.loads(version.record["settings"])["feed"]


def read(file):
    return pd.read_csv(file, dtype=str, keep_default_na=False)


def gtfs_errors(feed, version):
    return Counter(
        error.code for error in gtfs_guru.validate(str(feed), date=str(version.record["service_date"])).errors()
    )


def tods_validate(*arguments):
    program = Path(sysconfig.get_path("scripts"), "tods-validate")
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_valid_tods(folder, version):
    result = tods_validate(folder, "--gtfs", source(version), "--profile", "strict", "--format", "json")
    assert [finding for finding in json.loads(result)["findings"] if finding["severity"] != "INFO"] == []


def journeys(feed, day):
    """What riders see on a day, as gtfs-kit reads it: each trip's row, with its `calls`."""
    trips = feed.trips[feed.trips.service_id.isin(feed.get_active_services(f"{day:%Y%m%d}"))].set_index("trip_id")
    times = feed.stop_times.sort_values("stop_sequence")
    calls = (times.stop_id + " " + times.departure_time + ";").groupby(times.trip_id).sum()
    return trips.join(calls.rename("calls")).drop(columns="service_id").sort_index()


def blocks(version):
    """Each bus's trips, named by what does not change with their ids."""
    trips = version.table("task_events").query("kind == 'trip'")
    return sorted(sorted(zip(bus.start_s, bus.from_location, strict=True)) for _, bus in trips.groupby("task_id"))


def test_gtfs_is_valid_and_changes_nothing_but_the_days_blocks(version, exported):
    out, day = exported(version, "gtfs", "feed.zip"), version.record["service_date"]
    assert gtfs_errors(out, version) == gtfs_errors(source(version), version) == {}
    before, after = (gtfs_kit.read_feed(feed, dist_units="km") for feed in (source(version), out))
    for other in (day + timedelta(offset) for offset in range(-3, 8) if offset):
        pd.testing.assert_frame_equal(journeys(after, other), journeys(before, other))
    old, new = (journeys(feed.expand_frequencies(), day) for feed in (before, after))
    assert sorted(new.route_id + new.calls) == sorted(old.route_id + old.calls)
    assert new.block_id.nunique() == version.kpis["vehicles"]
    assert new.block_id.count() == version.kpis["trips"]


def test_planning_the_exported_feed_with_crew_finds_the_same_blocks(version, exported, tmp_path):
    scenario = Path(source(version)).parent / "scenario.toml"
    feed = exported(version, "gtfs", "feed.zip")
    again = plan(scenario, warehouse=tmp_path / "again", overrides={"feed": feed}, method="crew", rounds=0)
    assert blocks(again) == blocks(version)


def test_a_copied_trip_keeps_its_transfers_and_takes_no_block_id_of_the_agencys(awkward, exported):
    with zipfile.ZipFile(exported(awkward, "gtfs", "feed.zip")) as feed:
        trips, transfers = (read(feed.open(f"{name}.txt")) for name in ("trips", "transfers"))
    assert (f"{FORMULA}@20300108", "007@20300108") in zip(transfers.from_trip_id, transfers.to_trip_id, strict=True)
    assert set(trips.query("block_id == 'T01'").trip_id) == {FORMULA, "007"}
    assert "shuttle-back" not in set(trips.trip_id)


def test_tods_is_valid_with_each_trip_in_one_run(version, exported, tmp_path):
    folder = exported(version, "tods", "tods")
    assert_valid_tods(folder, version)
    tods_validate("merge", folder, "--gtfs", source(version), "-o", tmp_path / "merged.zip")
    assert "block_trips_with_overlapping_stop_times" not in gtfs_errors(tmp_path / "merged.zip", version)
    events = read(folder / "run_events.txt")
    assert sorted(events.query("event_type == 'trip'").trip_id) == sorted(version.table("trips").trip_id)
    deadheads = read(folder / "trips_supplement.txt").query("TODS_trip_type != ''")
    assert len(deadheads) == (version.table("task_events").kind == "deadhead").sum()
    assert set(deadheads.trip_id) <= set(events.trip_id)
    assert events.run_id.nunique() == version.kpis["duties"]
    assert list(read(folder / "stops_supplement.txt").TODS_location_type) == ["garage"]
    kwh = read(folder / "charging_sessions.txt").kwh.astype(float).sum()
    assert kwh == pytest.approx(version.kpis["day_charged_kwh"] + version.kpis["night_charged_kwh"], abs=1)


def test_tods_puts_what_starts_before_midnight_on_the_day_before(awkward, exported):
    folder = exported(awkward, "tods", "tods")
    dates = read(folder / "calendar_dates_supplement.txt")
    events = read(folder / "run_events.txt").merge(dates)
    eve = events.query("date == '20300107'")
    # 3.34 km × 1.3 at 30 km/h takes 9 minutes, to a trip at 00:02; signing on takes 10.
    assert eve[["event_type", "start_time", "end_time"]].to_numpy().tolist() == [
        ["sign-on", "23:43:00", "23:53:00"],
        ["pull-out", "23:53:00", "24:02:00"],
    ]
    assert events.query("trip_id == 'last'")[["date", "end_time"]].to_numpy().tolist() == [["20300108", "25:10:00"]]
    assert (events.event_type == "trip").sum() == BUS_TRIPS


def test_tods_writes_a_relief_inside_a_trip_as_two_rows(awkward, tmp_path):
    tables, feed = awkward.tables(), awkward.feed()
    trip = tables["task_events"].query("trip_id == 'owl'").iloc[0]
    events, midway_s = tables["duty_events"], trip.start_s + 600
    at = events.query("task_id == @trip.task_id and start_s < @midway_s < end_s").index[0]
    relief = events.loc[[at]].assign(duty_id="D99", seq=1, start_s=midway_s, from_location="mill")
    events.loc[at, ["end_s", "to_location"]] = midway_s, "mill"
    added = {
        "duty_events": relief,
        "duties": tables["duties"].head(1).assign(duty_id="D99"),
        "locations": pd.DataFrame([{"location_id": "mill", "name": "Mill", "lon": 4.03, "lat": 52.01}]),
    }
    tables |= {name: pd.concat([tables[name], rows], ignore_index=True) for name, rows in added.items()}
    package = tods_tables(
        PlanView(tables), {name: feed.table(name) for name in feed.tables}, awkward.record["service_date"]
    )
    for name, table in package.items():
        (tmp_path / f"{name}.txt").write_bytes(csv_bytes(table))
    assert_valid_tods(tmp_path, awkward)
    halves = package["run_events"].query("trip_id == 'owl'").loc[:, "start_location":]
    assert halves.to_numpy().tolist() == [
        ["quay", "00:02:00", "2", "mill", "00:12:00", "1"],
        ["mill", "00:12:00", "1", "hill", "00:22:00", "2"],
    ]


def test_tods_leaves_no_file_of_an_earlier_export_and_keeps_the_users_own(awkward, village, exported, tmp_path):
    folder = exported(awkward, "tods", "tods")
    (folder / "notes.txt").write_text("mine")
    diesels = store_village(village, tmp_path / "warehouse")
    exported(diesels, "tods", "tods")
    left = {file.name for file in folder.iterdir()}
    assert {"notes.txt", "trips_supplement.txt"} <= left
    assert not {"run_events.txt", "charging_sessions.txt"} & left
    assert_valid_tods(folder, diesels)
