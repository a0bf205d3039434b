import datetime as dt
import tomllib

import pytest

from evcsp_assets.errors import InputError
from evcsp_assets.scenario import Scenario, load_scenario, scenario_chain
from evcsp_assets.scenario.crew import Crew
from tests.model.village import BUS, DIESEL, write_village


def load(folder, settings, overrides=None):
    return load_scenario(write_village(folder, settings), overrides)


def faults(folder, settings, overrides=None):
    with pytest.raises(InputError) as caught:
        load(folder, settings, overrides)
    return caught.value.faults


def test_a_timetable_and_sites_are_enough(tmp_path):
    scenario = load(tmp_path, "")
    assert (scenario.solve.method, scenario.crew.rules) == ("integrated", "nl")
    assert [kind.battery_kwh for kind in scenario.vehicle_types] == [350]
    assert scenario.trips == tmp_path / "trips.csv"


def test_the_solve_table_becomes_the_solvers_options(tmp_path):
    table = "[solve]\nmethod = 'crew'\ntime_limit_s = 5\nseed = 3\ngap = '2%'\nrounds = 4\nthreads = 1"
    options = load(tmp_path, table).solve.options()
    assert vars(options) == {"method": "crew", "time_limit_s": 5, "seed": 3, "gap": 0.02, "rounds": 4, "threads": 1}


def test_a_time_limit_given_later_replaces_the_files_rounds(tmp_path):
    solve = load(tmp_path, "solve.rounds = 4", {"solve.time_limit_s": "7"}).solve
    assert (solve.rounds, solve.time_limit_s) == (None, 7)


def test_crew_tables_merge_with_the_preset_and_lists_replace(tmp_path):
    rules = load(
        tmp_path, "[crew]\nbreak_needs = [{over_min = 300, total_min = 30}]\nduty_types.broken.extra_cost = 20"
    ).crew.for_solver()
    broken = {kind.name: kind for kind in rules.duty_types}["broken"]
    assert (broken.extra_cost, broken.split, broken.max_share, broken.window.end_by_s) == (20, True, 0.3, 70200)
    assert [(need.over_s, need.total_s) for need in rules.break_needs] == [(18000, 1800)]
    assert (len(rules.duty_types), rules.max_length_s) == (6, 32400)


def test_the_nl_preset_is_the_contracts(tmp_path, shared):
    assert load(tmp_path, "").crew == Crew(**tomllib.loads((shared / "audit" / "nl.toml").read_text()))


def test_a_variant_in_another_folder_changes_only_what_it_names(tmp_path):
    base = write_village(tmp_path, BUS + DIESEL)
    (tmp_path / "variants").mkdir()
    winter = tmp_path / "variants" / "winter.toml"
    winter.write_text('extends = "../scenario.toml"\nenergy.heating_kw = 8\nvehicle_types.e.battery_kwh = 90\n')
    changes = {"name": "winter", "energy.heating_kw": 8, "vehicle_types.e.battery_kwh": 90}
    assert load_scenario(winter) == load_scenario(base, changes)
    assert [kind.battery_kwh for kind in load_scenario(winter).vehicle_types] == [90, None]
    assert scenario_chain(winter) == [winter, base]


def test_a_fault_in_a_parent_names_the_parent(tmp_path):
    write_village(tmp_path, "solve.seed = -1")
    (tmp_path / "child.toml").write_text('extends = "scenario.toml"')
    with pytest.raises(InputError, match=r"scenario\.toml, line 6: solve\.seed: must be at least 0"):
        load_scenario(tmp_path / "child.toml")


def test_stored_settings_give_the_same_scenario(tmp_path):
    extras = "[[tariffs]]\nprices = {'7:00' = 0.3, '23:00' = 0.1}\n[[restrictions]]\nroutes = 1\ndepots = 'D'"
    scenario = load(tmp_path, "date = 2026-03-03" + BUS + "available = {D = 1}" + DIESEL + extras)
    assert Scenario.from_settings(scenario.to_settings()).to_settings() == scenario.to_settings()
    assert Scenario.from_settings(scenario.to_settings()).tariffs == scenario.tariffs


def test_a_bare_vehicle_key_changes_every_electric_type(tmp_path):
    scenario = load(tmp_path, BUS + DIESEL).changed({"vehicle_types.battery_kwh": 50})
    assert [kind.battery_kwh for kind in scenario.vehicle_types] == [50, None]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("[solve]\ntime_limit = 5", "line 7: solve.time_limit: unknown key. Did you mean 'time_limit_s'?"),
        ("network.speed = 25", "Did you mean 'speed_kmh'?"),
        ("[crew]\ndate = 2026-01-05", "goes at the top of the file"),
        ("solve.method = 'fast'", "solve.method: must be 'integrated'"),
        ("solve.time_limit_s = nan", "solve.time_limit_s: must be"),
        ("solve.seed = true", "must be a number, not true or false"),
        ("solve.seed = 1\nsolve.seed = 2", "given twice"),
        ("date = '01/02/2026'", "line 6: date:"),
        ("feed = 'trips.csv'", "either `feed` (GTFS) or `trips`"),
        ("loads.given = 'trip.csv'", "Did you mean 'trips.csv'?"),
        ("loads.given = 'https://example.com/a.csv'", "only `feed` may be an address"),
        ("extends = 'scenario.toml'", "in a circle"),
        ("extends = 'absent.toml'", "there is no scenario file"),
        ("routes = [1.10]", "has lost its spelling"),
        ("crew.rules = 'mars'", "there is no preset 'mars'; this release has nl"),
        ("crew.break_min = 90", "break_min (90) is above break_max_min (60)"),
        ("crew.duty_types.late.end_by = '2:30'", 'after midnight as, say, "25:30"'),
        (BUS.replace("soc_max = 1", "soc_max = 95"), "vehicle_types[e].soc_max: must be at most 1, not 95; write"),
        (BUS.replace("soc_min = 0", "soc_min = 1"), "must be below soc_max"),
        (BUS + "charge_curve = [[0.8, 100]]", "short of soc_max"),
        (BUS + "rent_per_day = 50", "beyond `available`"),
        (BUS + BUS, "two types are named 'e'"),
        (DIESEL + "kwh_per_km = 1", "it is a diesel"),
        ("vehicle_types.other.battery_kwh = 1", "no vehicle type of this name"),
        ("[[tariffs]]\nprices = {'25:00' = 1}", "repeat every day"),
        ("[[tariffs]]\nprices = {'0:00' = 1}\n" * 2, "two tariffs name no sites"),
        ("[[restrictions]]\nroutes = ['1']", "the depots or vehicle_types that may run them"),
        ("[solve", "line 6: not valid TOML"),
    ],
)
def test_a_fault_names_the_file_the_key_and_the_cause(tmp_path, settings, words):
    (fault,) = faults(tmp_path, settings)
    assert "scenario.toml" in fault
    assert words in fault


def test_all_faults_come_at_once(tmp_path):
    found = faults(tmp_path, "colour = 1\nsolve.seed = -1\ncrew.travel = 7", {"solve.gap": "much"})
    assert len(found) == 4
    assert sum("override solve.gap" in fault for fault in found) == 1


@pytest.mark.parametrize(
    "typed",
    [
        "date = 2026-03-13\n[Solve]\nMethod = Crew\nTime Limit S = 90",
        "date = “2026-03-13”\n[solve]\nmethod = ‘crew’\ntime-limit-s = '90'",
        "date = 20260313\n[solve]\nmethod = ' CREW ';\ntime_limit_s = 90.0\n```",
    ],
)
def test_settings_are_read_as_people_type_them(tmp_path, typed):
    scenario = load(tmp_path, typed)
    assert (scenario.date, scenario.solve.method, scenario.solve.time_limit_s) == (dt.date(2026, 3, 13), "crew", 90)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_windows_saves_it(tmp_path, encoding):
    path = write_village(tmp_path)
    text = path.read_text().replace("village", "Zürich").replace('"trips.csv"', '".\\Trips.csv"')
    path.write_text(text, encoding=encoding, newline="\r\n")
    scenario = load_scenario(path)
    assert (scenario.name, scenario.trips) == ("Zürich", tmp_path / "trips.csv")


@pytest.mark.parametrize("name", ["公交".encode("gbk"), "Zürich".encode() + b"\xe9"])
def test_letters_in_an_unsure_code_page_are_refused(tmp_path, name):
    path = write_village(tmp_path)
    path.write_bytes(path.read_bytes().replace(b"village", name))
    with pytest.raises(InputError, match="UTF-8"):
        load_scenario(path)
