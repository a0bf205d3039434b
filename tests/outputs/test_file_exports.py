"""The workbook, the database file, and the places where nothing may be written."""

import json
import shutil
from datetime import timedelta
from pathlib import Path

import duckdb
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.escape import unescape

from evcsp_assets.exports.workbook import TEXT, Sheet, write_workbook
from tests.outputs.awkward import FORMULA, MARKUP


def test_the_depots_sheets_agree_with_the_tables(example, exported):
    sheets, kpis = pd.read_excel(exported(example, "xlsx", "depot.xlsx"), sheet_name=None), example.kpis
    trips, events = sorted(example.table("trips").trip_id), example.table("task_events")
    for name in ("Block sheets", "Duty sheets"):
        assert sorted(sheets[name]["Trip"].dropna()) == trips
    assert sheets["Block sheets"].dropna(subset="Trip")["Duty"].notna().all()
    assert sheets["Run guide"]["Cost"].sum() == pytest.approx(kpis["crew_cost"])
    assert sum(sheets["Run guide"]["Paid"].dropna(), timedelta()) / timedelta(hours=1) == pytest.approx(
        kpis["paid_hours"]
    )

    leaving = events.query("kind == 'deadhead' and from_location == 'depot'")
    assert [time.total_seconds() for time in sheets["Pull-outs"]["Pull-out"]] == sorted(leaving.start_s)
    assert sheets["Pull-outs"]["Km"].sum() == pytest.approx(events.km.sum())
    drives = example.table("duty_events").query("kind == 'drive'").sort_values(["task_id", "start_s"])
    handed = drives.assign(off=drives.groupby("task_id").duty_id.shift()).dropna(subset="off").query("off != duty_id")
    reliefs = sheets["Reliefs"][["Block", "Duty off", "Duty on"]]
    assert (
        sorted(reliefs.to_numpy().tolist()) == sorted(handed[["task_id", "off", "duty_id"]].to_numpy().tolist()) != []
    )
    assert sheets["Charging plan"]["kWh"].sum() == pytest.approx(kpis["day_charged_kwh"] + kpis["night_charged_kwh"])

    by_type = example.table("duties").groupby("duty_type").cost.sum().to_dict()
    totals = {"All duties": kpis["crew_cost"], "Buses": kpis["vehicle_cost"], "Total": kpis["total_cost"]}
    assert sheets["Cost summary"].set_index("Duty type")["Cost"].to_dict() == pytest.approx(by_type | totals)


def test_names_and_ids_are_text_cells_and_odd_times_can_be_read(awkward, exported):
    workbook = openpyxl.load_workbook(exported(awkward, "xlsx", "depot.xlsx"))
    cells = [cell for sheet in workbook for row in sheet.iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s", "n", "d"}
    assert {FORMULA, "007", "@SUM(A1)", "#N/A", MARKUP, "-0:07"} <= {c.value for c in cells if c.data_type == "s"}
    assert timedelta(hours=25, minutes=10) in {cell.value for cell in cells}


def test_a_control_character_in_a_name_is_spelt_as_the_format_asks(tmp_path):
    write_workbook([Sheet("Names", {"Name": TEXT}, [["bell\x07"]])], tmp_path / "names.xlsx")
    assert unescape(openpyxl.load_workbook(tmp_path / "names.xlsx")["Names"]["A2"].value) == "bell\x07"


def test_the_database_file_holds_one_version_and_needs_no_warehouse(evcsp, example, awkward, warehouse, tmp_path):
    copy, out = shutil.copytree(warehouse, tmp_path / "copy"), tmp_path / "it's [a] plan.duckdb"
    out.write_text("an earlier file")
    assert evcsp("export", example.version_id, "--format", "duckdb", "--out", out, "--warehouse", copy)[0] == 0
    shutil.rmtree(copy)
    with duckdb.connect(out, read_only=True, config={"enable_external_access": False}) as file:
        for name, table in example.tables().items():
            pd.testing.assert_frame_equal(file.sql(f"from latest.{name}").df(), table)
        joined = "select count(*) from versions join gtfs.stops using (feed_hash) join geo.sites using (sites_hash)"
        assert file.sql(joined).fetchall() == [(len(example.feed().table("stops")) * len(example.table("sites")),)]


def test_a_plan_with_no_feed_has_a_workbook_and_a_database_only(evcsp, without_feed, warehouse, tmp_path):
    for kind, wanted, words in (
        ("gtfs", 2, "trips table"),
        ("tods", 2, "trips table"),
        ("xlsx", 0, "partial"),
        ("duckdb", 0, "partial"),
    ):
        arguments = ("--format", kind, "--out", tmp_path / kind, "--warehouse", warehouse)
        code, _, errors = evcsp("export", without_feed.version_id, *arguments)
        assert (code, words in errors, (tmp_path / kind).exists()) == (wanted, True, wanted == 0)


def test_no_output_replaces_an_input_or_the_warehouse(evcsp, awkward, warehouse, tmp_path):
    feed = Path(json.loads(awkward.record["settings"])["feed"])
    (tmp_path / "file").write_text("mine")
    for kind, out, words in (
        ("duckdb", warehouse / "evcsp.duckdb", "part of the warehouse"),
        ("tods", feed, "made from this input"),
        ("xlsx", feed.parent / "sites.csv", "made from this input"),
        ("gtfs", tmp_path, "this is a folder"),
        ("tods", tmp_path / "file", "this is a file"),
        ("gtfs", tmp_path / "file" / "feed.zip", "is a file, not a folder"),
    ):
        code, _, errors = evcsp("export", awkward.version_id, "--format", kind, "--out", out, "--warehouse", warehouse)
        assert (code, words in errors) == (2, True), errors
