import runpy
from pathlib import Path

import pytest

from evcsp_assets.blocks import check_blocks
from evcsp_assets.errors import InputError
from evcsp_assets.instance import load_day
from evcsp_assets.scenario import load_scenario

DATA = Path(__file__).resolve().parents[2] / "data"


def example_day(folder, file="scenario.toml", overrides=None):
    return load_day(load_scenario(DATA / "example" / file, overrides), folder)


def test_the_script_writes_the_example_that_is_bundled(tmp_path):
    runpy.run_path(str(DATA / "make_example.py"))["write_example"](tmp_path)
    written = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.*")]
    assert len(written) == 9
    for path in written:
        assert (tmp_path / path).read_text() == (DATA / "example" / path).read_text(), path


def test_the_example_has_rush_hours_and_no_warnings(tmp_path):
    day = example_day(tmp_path)
    by_hour = (day.trips["start_s"] // 3600).value_counts()
    assert len(day.trips) == 306
    assert by_hour[8] > 1.5 * by_hour[12] < by_hour[17]
    assert day.notices == ()


def test_winter_takes_more_charging_by_day(tmp_path):
    checks = [check_blocks(example_day(tmp_path, file)) for file in ("scenario.toml", "winter.toml")]
    mild, cold = (sum(verdict.charged_kwh or 0 for verdict in check.verdicts) for check in checks)
    assert cold > 1.5 * mild


def test_a_route_that_rests_on_the_day_is_told_from_a_misspelt_one(tmp_path):
    sunday = example_day(tmp_path, overrides={"date": "2026-03-08", "energy.route_factors.X": 2})
    assert [notice.code for notice in sunday.notices] == ["not_running"]
    with pytest.raises(InputError, match="there is no route 'Y'"):
        example_day(tmp_path, overrides={"energy.route_factors.Y": 2})
