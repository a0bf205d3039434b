"""The manual keeps up with the scenario's keys and the tables."""

import re
import shutil
from pathlib import Path

import pytest

from evcsp_assets.instance import load_day
from evcsp_assets.results import plan_tables
from evcsp_assets.scenario import Scenario, load_scenario
from evcsp_assets.scenario.keys import all_keys
from evcsp_assets.schemas.manual import MARK, tables_manual
from tests.model.village import village_day
from tests.solver.brute_force import best_plan

ROOT = Path(__file__).resolve().parents[2]
TABLES = (ROOT / "docs" / "tables.md").read_text(encoding="utf-8")
SETTINGS = "".join(
    (ROOT / "docs" / page).read_text(encoding="utf-8")
    for page in ("scenario.md", "rules.md", "fleet.md", "delays.md", "replan.md")
)


def test_the_columns_are_those_of_the_schemas():
    assert TABLES.partition(MARK)[2] == tables_manual()


def test_every_key_is_documented():
    assert [path for path in all_keys(Scenario) if not re.search(rf"`\[*{path[-1]}\]*`", SETTINGS)] == []


def test_every_kpi_is_documented(tmp_path):
    day = village_day(tmp_path, trips=["t,1,A,8:00,A,9:00,5,x"])
    names = plan_tables(day, best_plan(day.instance, with_crew=True))["kpis"]["name"]
    general = {re.sub(r"^(vehicles|duties)_.*", r"\1_TYPE", name).replace("kw_D", "kw_SITE") for name in names}
    assert general == set(re.findall(r"`(\w+)`", "".join(re.findall(r"(?m)^\|.*?\|", TABLES.split("## ")[1]))))


@pytest.mark.parametrize("snippet", re.findall(r"```toml\n(.*?)```", SETTINGS, re.DOTALL), ids=lambda text: text[:20])
def test_a_snippet_works_on_the_example(tmp_path, snippet):
    folder = shutil.copytree(ROOT / "data" / "example", tmp_path / "example")
    whole = snippet.startswith(("extends", "feed"))
    text = snippet.replace("gtfs.zip", "gtfs") if whole else f'extends = "scenario.toml"\n{snippet}'
    (folder / "variant.toml").write_text(text, encoding="utf-8")
    assert len(load_day(load_scenario(folder / "variant.toml"), tmp_path / "store").trips) == 306
