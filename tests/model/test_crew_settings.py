"""The keys of `[crew]`, and rules in a file of the user's own."""

from importlib.resources import files

import pytest

from evcsp_assets.errors import InputError
from evcsp_assets.hashes import input_hash
from evcsp_assets.scenario import Scenario, load_scenario
from evcsp_assets.scenario.crew import presets
from evcsp_pipeline.automation.watched import scan
from evcsp_solver.rules import NO_LIMIT
from tests.model.village import village_day, write_village

OWN = 'crew.rules = "union.toml"\n'


def load(folder, settings, rules=None, **overrides):
    if rules is not None:
        (folder / "union.toml").write_text(rules, encoding="utf-8")
    return load_scenario(write_village(folder, settings), overrides)


def refusal(folder, settings, rules=None):
    with pytest.raises(InputError) as caught:
        load(folder, settings, rules)
    return str(caught.value)


@pytest.mark.parametrize("name", presets())
def test_a_preset_is_the_same_by_name_as_a_file_and_as_stored(tmp_path, name):
    named = load(tmp_path, f'crew.rules = "{name.upper()}"')
    copied = load(tmp_path, OWN, (files("evcsp_assets.scenario") / "presets" / f"{name}.toml").read_text())
    stored = Scenario.from_settings(copied.to_settings())
    assert named.crew.rules == name
    assert named.crew.for_solver() == copied.crew.for_solver() == stored.crew.for_solver()
    assert stored.input_files()["crew.rules"] == tmp_path / "union.toml"


@pytest.mark.parametrize("heading", ["", "[crew]\n"])
def test_a_rules_file_stands_alone_under_the_scenarios_keys(tmp_path, heading):
    rules = load(tmp_path, f"{OWN}crew.break_min = 20", f"{heading}Max Work min = 400\nbreak_min = 5").crew.for_solver()
    assert (rules.max_work_s, rules.break_s, rules.max_length_s, rules.meals) == (24_000, 1200, NO_LIMIT, ())


def test_a_rules_file_may_build_on_a_preset_and_name_files_beside_it(tmp_path):
    (tmp_path / "terms").mkdir()
    (tmp_path / "terms" / "walks.csv").write_text("from,to,minutes\nD,A,7\n")
    (tmp_path / "terms" / "own.toml").write_text(
        'rules = "eu"\ndriving.max_drive_min = 240\ntravel_times = "walks.csv"'
    )
    crew = load(tmp_path, 'crew.rules = "terms\\own.toml"').crew
    assert (crew.driving.max_drive_min, crew.driving.patterns_min) == (240, ((45,), (15, 30)))
    assert crew.travel_times == tmp_path / "terms" / "walks.csv"


def test_a_rules_file_is_an_input_and_no_scenario_of_its_own(tmp_path):
    hashes = [input_hash(load(tmp_path, OWN, f"max_work_min = {minutes}"), None) for minutes in (400, 401, 400)]
    assert hashes[0] == hashes[2] != hashes[1]
    (watched,), faults = scan(tmp_path)
    assert (tmp_path / "union.toml" in watched.scenario.input_files().values(), faults) == (True, [])


@pytest.mark.parametrize(
    ("rules", "told"),
    [
        ("\nmax_wrk_min = 400", "union.toml, line 2: crew.max_wrk_min: unknown key. Did you mean 'max_work_min'?"),
        ("\n[driving]\nmax_drive_min = -1", "union.toml, line 3: crew.driving.max_drive_min: must be at least 0"),
        ("break_min = 30\nbreak_max_min = 20", "union.toml: crew: break_min (30) is above break_max_min (20)"),
        ('rules = "other.toml"', "union.toml, line 1: crew.rules: a rules file can build only on a preset"),
        ("# nothing yet", "union.toml: there are no rules in this file"),
        (None, "scenario.toml, line 6: crew.rules: there is no file"),
    ],
)
def test_a_fault_in_a_rules_file_is_named_there(tmp_path, rules, told):
    assert told in refusal(tmp_path, OWN, rules)


@pytest.mark.parametrize(
    ("preset", "setting", "told"),
    [
        ("de", "split_min = 40", "split_min (40) must be at least that"),
        ("de", "driving = { within_min = 500, pause_total_min = 45 }", "not by both"),
        ("eu", "driving.pause_share = 0.1", "pause_share needs pause_min"),
        ("eu", "driving.pause_min = 10", "pause_min needs pause_share"),
        ("de", "driving.pause_share = '1/0'", "divides by 0"),
        ("pl", "driving.patterns_min = [[30]]", "patterns_min needs max_drive_min"),
        ("eu", "driving.patterns_min = [45, 15]", "must be a list in [ ]"),
        ("eu", "driving.patterns_min = [[]]", "an empty pattern"),
        ("eu", f"driving.patterns_min = {[[15] * 16] * 2}", "32 breaks in all, over the limit of 30"),
        ("eu", "break_min = 20", "has a break of 15 min, but none may be shorter than break_min (20)"),
        ("eu", "break_max_min = 40", "(45) is above break_max_min (40)"),
        ("eu", "duty_types.broken.longest_break_min = 30", "is for a type without a split"),
        ("eu", "duty_types.broken.max_pieces = 1", "at least two pieces"),
        ("us", "duty_types.tripper.min_share = 0.4", "min_share add up to more than 1"),
        ("us", "duty_types.straight.max_share = 0.5", "min_share (0.65) is above max_share (0.5)"),
        ("us", "duty_types.straight.max_count = 0", "max_count is 0"),
        ("huisman", "max_pieces = 1", "type early has min_pieces 2, but max_pieces is 1"),
        ("huisman", "max_piece_min = 20", "min_piece_min (30) is above max_piece_min (20)"),
        ("nl", "break_needs = { over_min = 300, or_count = 2 }", "it needs longest_min"),
        ("nl", "overtime_premium = 0.5", "overtime_premium needs overtime_after_min"),
        ("nl", "weights.per_short_duty = 10", "per_short_duty needs short_min"),
        ("nl", "travel = false\ntravel_times = 'deadheads.csv'", "but travel is false"),
        ("nl", "mid_trip_reliefs = true", "needs a feed's stop times"),
    ],
)
def test_what_cannot_be_honoured_is_refused(tmp_path, preset, setting, told):
    assert told in refusal(tmp_path, f"[crew]\nrules = '{preset}'\n{setting}")


def test_an_excuse_by_pauses_can_be_switched_off(tmp_path):
    rule = load(tmp_path, "[crew]\nrules = 'de'\ndriving.pause_share = 0").crew.for_solver().driving
    assert (rule.pause_s, rule.pause_share, rule.max_drive_s) == (NO_LIMIT, 0, 270 * 60)


def test_other_rules_are_an_override_of_a_file_but_not_of_stored_settings(tmp_path):
    scenario = load(tmp_path, "", **{"crew.rules": "gb"})
    assert scenario.crew.max_drive_min == 600
    with pytest.raises(InputError, match="plan the scenario's file instead"):
        scenario.changed({"crew.rules": "eu"})


def test_changes_left_over_from_nl_add_types_that_keep_to_the_presets_limits_and_pay(tmp_path):
    left_over = "duty_types = { broken = { extra_cost = 20 }, night = { start_by = '32:00' } }"
    eu, us = (village_day(tmp_path, f"[crew]\nrules = '{name}'\n{left_over}") for name in ("eu", "us"))
    assert [(kind.name, kind.split, kind.extra_cost) for kind in eu.instance.crew.duty_types] == [
        ("straight", False, 0),
        ("broken", True, 20),
        ("night", False, 0),
    ]
    assert [notice.subject for notice in eu.notices if notice.code == "duty_type_added"] == ["night"]
    assert [kind.name for kind in us.instance.crew.duty_types if kind.guarantee_s != 8 * 3600] == ["tripper"]
