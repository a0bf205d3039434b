import csv
import io

import pytest

from evcsp_assets.blocks import agency_fleet, check_blocks
from evcsp_assets.instance import load_day
from evcsp_assets.scenario import load_scenario
from evcsp_pipeline.cli import main
from evcsp_solver.check import check_plan
from evcsp_solver.plan import Plan
from tests.model.village import BUS, DIESEL, SITES, village_day, write_village

LONG = ("t1,1,A,8:00,B,9:00,60,x", "t2,1,B,9:30,A,10:30,60,x")
"""130 km with its pull-out and pull-in, for a battery of 100."""


def verdict(folder, settings=BUS, trips=LONG, sites=SITES):
    (only,) = check_blocks(village_day(folder, settings, trips, sites)).verdicts
    return only


def test_a_block_that_fails_says_where_and_by_how_much(tmp_path):
    found = verdict(tmp_path)
    assert (found.result, found.short_kwh, found.km) == ("fails", 30, 130)
    assert (found.fails_at_s, found.fails_on) == (10 * 3600 + 5 * 60, "trip t2 from B to A")


@pytest.mark.parametrize(("kw", "result", "charged", "short"), [(100, "runs", 30, None), (40, "fails", None, 10)])
def test_a_block_charges_in_its_stands(tmp_path, kw, result, charged, short):
    found = verdict(tmp_path, sites=(*SITES, f"B,false,false,{kw},"))
    assert (found.result, found.charged_kwh, found.short_kwh) == (result, charged, short)


def test_a_long_gap_is_spent_charging_at_the_depot(tmp_path):
    found = verdict(tmp_path, trips=(LONG[0], "t2,1,B,14:00,A,15:00,60,x"))
    assert (found.result, found.km, found.charged_kwh) == ("runs", 140, 40)


def test_a_restricted_block_is_not_allowed(tmp_path):
    settings = BUS + DIESEL + "[[restrictions]]\ntrips = 't2'\nvehicle_types = 'diesel'"
    assert verdict(tmp_path, settings).result == "not_allowed"


@pytest.mark.parametrize(("start", "code"), [("9:05", "block_impossible"), ("8:30", "block_overlap")])
def test_a_block_impossible_as_published_gets_a_notice_and_two_buses(tmp_path, start, code):
    day = village_day(tmp_path, trips=(LONG[0], f"t2,1,A,{start},B,10:00,9,x"))
    check = check_blocks(day)
    assert [(notice.code, notice.subject) for notice in check.notices] == [(code, "x")]
    assert [found.part for found in check.verdicts] == [1, 2]
    assert len(agency_fleet(day).tasks) == 2


def test_blocks_that_want_one_plug_at_once_get_a_notice(tmp_path):
    twins = [trip.replace("t", "u").replace("x", "y").replace(",60,", ",61,") for trip in LONG]
    (notice,) = check_blocks(village_day(tmp_path, BUS, (*LONG, *twins), (*SITES, "B,false,false,100,1"))).notices
    assert "2 plugs at B at 9:00, and it has 1" in notice.message


def test_the_agency_is_counted_in_buses_not_block_ids(tmp_path):
    trips = ("t1,1,A,8:00,B,9:00,10,x", "t2,1,A,8:30,B,9:30,10,y", "t3,1,B,16:00,A,17:00,10,z")
    day = village_day(tmp_path, trips=trips)
    agency = agency_fleet(day)
    assert (agency.blocks, len(agency.tasks), agency.flat) == (3, 2, 0)
    assert Plan(agency.tasks).total_cost == 2 * 100 + 30 + 4 * 5
    assert check_plan(day.instance, Plan(agency.tasks), with_crew=False) == []


@pytest.mark.parametrize(("fleet", "flat", "cost"), [(BUS, 1, 230), (BUS + DIESEL, 0, 280)])
def test_an_agency_block_out_of_range_takes_a_diesel_if_there_is_one(tmp_path, fleet, flat, cost):
    agency = agency_fleet(village_day(tmp_path, fleet, LONG))
    assert (agency.flat, agency.tasks[0].cost) == (flat, cost)


@pytest.mark.parametrize(("case", "buses"), [("emery-go-round", 9), ("kingston", 61)])
def test_real_agencies_need_as_many_buses_as_they_have_out_at_once(tmp_path, shared, case, buses):
    day = load_day(load_scenario(shared / "cases" / case / "scenario.toml"), tmp_path)
    assert len(agency_fleet(day).tasks) == buses


def test_the_command_answers_and_stores_nothing(tmp_path, capsys):
    scenario = write_village(tmp_path, trips=(*LONG, "t3,1,A,8:00,A,9:00,5,y"))
    command = ["check", str(scenario), "--warehouse", str(tmp_path / "warehouse")]
    assert main(command) == 0
    printed = capsys.readouterr().out
    assert "10:05, on trip t2 from B to A" in printed
    assert "e can run 1 of 2 blocks, 1 of them with no charge by day. Out of range: 1, by up to 30 kWh." in printed
    assert main([*command, "--csv"]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert {row["block_id"]: row["short_kwh"] for row in rows} == {"x": "30.0", "y": ""}
    assert not (tmp_path / "warehouse").exists()


@pytest.mark.parametrize(("village", "words"), [({}, "no trip has a block_id"), ({"settings": DIESEL}, "battery_kwh")])
def test_the_command_needs_blocks_and_a_battery(tmp_path, capsys, village, words):
    assert main(["check", str(write_village(tmp_path, **village))]) == 2
    assert words in capsys.readouterr().err
