"""Three buses are at the depot from 22:00 to 06:00, and each needs 300 kWh: five hours on a 60 kW plug."""

import random

import numpy as np
import pytest

from evcsp_assets.blocks import agency_fleet
from evcsp_assets.results import plan_tables
from evcsp_solver.plan import Plan
from tests.model.village import BUS, kpis_of, messages, village_day

LARGE = BUS.replace("battery_kwh = 100", "battery_kwh = 400")
TRIPS = [f"t{n},{n},D,6:00,D,22:00,300,b{n}" for n in range(3)]


def night(folder, settings="", depot="60,", trips=TRIPS):
    day = village_day(folder, LARGE + settings, trips, [f"D,true,true,{depot}"])
    return plan_tables(day, Plan(agency_fleet(day).tasks))


def test_with_plugs_to_spare_every_bus_charges_on_arrival(tmp_path):
    tables = night(tmp_path)
    spells = tables["night_charges"][["start_s", "end_s", "kwh", "kwh_end"]].to_numpy()
    assert spells == pytest.approx(np.array([[22 * 3600, 27 * 3600, 300, 400]] * 3))
    loads = tables["site_loads"][["start_s", "end_s", "plugs_used", "kw"]].to_numpy().tolist()
    assert loads == [[0, 10800, 3, 180], [10800, 79200, 0, 0], [79200, 86400, 3, 180]]
    assert kpis_of(tables)["peak_kw"] == kpis_of(tables)["peak_kw_D"] == 180


def test_two_plugs_do_if_the_buses_take_turns(tmp_path):
    tables = night(tmp_path, depot="60,2")
    assert not messages(tables, "night_charging")
    assert kpis_of(tables)["night_charged_kwh"] == pytest.approx(900)
    assert tables["site_loads"]["plugs_used"].max() == 2


@pytest.mark.parametrize(
    ("settings", "depot", "short", "remedy"),
    [
        ("", "60,1", 420, "They fit with 2 plugs (it has 1)."),
        ("", "30,", 180, "They fit with chargers of 40 kW (it has 30)."),
        ("", ",", 900, "They fit with chargers of 40 kW."),
        ("[chargers]\ngrid_kw = 100", "60,", 100, "They fit with a grid_kw of 115 (it has 100)."),
        ("[chargers]\ngrid_kw = 30", "60,", 660, "They fit with a grid_kw of 115 (it has 30)."),
        ("charge_curve = [[1, 30]]", "60,", 180, "No charger would do"),
    ],
)
def test_a_night_that_does_not_fit_says_what_it_needs(tmp_path, settings, depot, short, remedy):
    tables = night(tmp_path, settings, depot)
    (message,) = messages(tables, "night_charging")
    assert remedy in message
    assert kpis_of(tables)["night_shortfall_kwh"] == pytest.approx(short)
    assert "error" not in set(tables["notices"]["severity"])


def test_the_night_moves_to_the_cheap_hours_and_pays_for_losses(tmp_path):
    tables = night(tmp_path, "charge_efficiency = 0.8\n[[tariffs]]\nprices = {'0:30' = 0.1, '7:00' = 0.5}")
    kpis = kpis_of(tables)
    assert set(tables["night_charges"]["start_s"]) == {24.5 * 3600}
    assert (kpis["night_tariff_paid"], kpis["cost_energy"], kpis["peak_kw"]) == pytest.approx((112.5, 112.5, 225))
    assert not messages(tables, "night_tariff")


def test_cheap_hours_that_are_too_short_get_a_notice(tmp_path):
    tables = night(tmp_path, "[[tariffs]]\nprices = {'1:00' = 0.1, '5:00' = 0.5}")
    assert kpis_of(tables)["night_tariff_paid"] == pytest.approx(720 * 0.1 + 180 * 0.5)
    assert "72.00 more than total_cost" in messages(tables, "night_tariff")[0]


def test_a_bus_that_is_back_late_takes_a_late_pull_out(tmp_path):
    tables = night(tmp_path, trips=["a,1,D,5:00,D,26:00,300,a", "b,2,D,9:00,D,18:00,300,b"])
    turns = tables["night_charges"][["task_id", "next_task_id"]].to_numpy().tolist()
    assert turns == [["T01", "T02"], ["T02", "T01"]]
    assert kpis_of(tables)["night_shortfall_kwh"] == 0


@pytest.mark.parametrize("seed", range(6))
def test_any_night_keeps_the_limits_and_accounts_for_every_kwh(tmp_path, seed):
    draw = random.Random(seed).randint
    trips = [f"t{n},{n},D,{draw(4, 9)}:{draw(10, 59)},D,{draw(17, 25)}:07,{draw(50, 390)},b{n}" for n in range(8)]
    plugs, grid_kw = draw(2, 6), draw(150, 400)
    settings = f"charge_efficiency = 0.9\ncharge_curve = [[0.8, 150], [1, 40]]\n[chargers]\ngrid_kw = {grid_kw}\n"
    tables = night(tmp_path, settings + "[[tariffs]]\nprices = {'1:00' = 1, '6:00' = 2}", f"100,{plugs}", trips)
    kpis, loads, tasks = kpis_of(tables), tables["site_loads"], tables["tasks"].set_index("task_id")
    assert loads["plugs_used"].max() <= plugs
    assert loads["kw"].max() <= grid_kw + 1e-4
    assert kpis["night_charged_kwh"] + kpis["night_shortfall_kwh"] == pytest.approx(kpis["used_kwh"])
    assert (loads["kw"] * (loads["end_s"] - loads["start_s"])).sum() / 3600 * 0.9 == pytest.approx(
        kpis["night_charged_kwh"]
    )
    for spell in tables["night_charges"].itertuples():
        assert tasks["end_s"][spell.task_id] <= spell.start_s
        assert spell.end_s <= tasks["start_s"][spell.next_task_id] + 86400
        least_h = (min(spell.kwh_end, 320) - min(spell.kwh_start, 320)) / 100
        least_h += (max(spell.kwh_end, 320) - max(spell.kwh_start, 320)) / 40
        assert least_h * 3600 <= spell.end_s - spell.start_s + 1e-3
