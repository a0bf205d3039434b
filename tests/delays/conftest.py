"""A made-up shuttle, planned once. Its one bus runs a, b and c, with 5 and then 0 minutes between them."""

import shutil

import pytest

from evcsp_assets import reports
from evcsp_assets.day_run import DayRun
from evcsp_assets.scenario import load_scenario
from evcsp_pipeline import Warehouse

FILES = {
    "trips.csv": """\
trip_id,route_id,from,start,to,end,km
a,1,yard,8:00,hub,9:00,30
b,1,hub,9:05,far,9:35,20
c,<i>2,far,9:35,yard,10:05,20
""",
    "sites.csv": "site_id,depot\nyard,1\n",
    "scenario.toml": """\
name = "shuttle"
trips = "trips.csv"
sites = "sites.csv"
network.estimate_missing = false
solve = { rounds = 0, threads = 1 }
crew = { max_length_min = 140, duty_types = { early = { end_by = "16:30" } } }

[[vehicle_types]]
name = "e"
battery_kwh = 100
soc_min = 0.1
soc_max = 1
kwh_per_km = 1
heating_kw = 6
""",
}


@pytest.fixture(scope="session")
def shuttle(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shuttle")
    for name, text in FILES.items():
        (folder / name).write_text(text)
    _store(folder, Warehouse(folder / "warehouse", create=True), {})
    return folder


def _store(folder, warehouse, changes):
    with DayRun.open(warehouse, load_scenario(folder / "scenario.toml", changes)) as run:
        return run.version


@pytest.fixture
def plan_with(shuttle, warehouse):
    return lambda changes: _store(shuttle, warehouse, changes)


@pytest.fixture(autouse=True)
def no_report_unless_opened(request, monkeypatch):
    """Writing it is a third of a small simulation's time."""
    if "opened" not in request.fixturenames:
        monkeypatch.setattr(reports, "write_report", lambda *arguments: None)


@pytest.fixture
def warehouse(shuttle, tmp_path):
    return Warehouse(shutil.copytree(shuttle / "warehouse", tmp_path / "warehouse"))


@pytest.fixture
def delays(tmp_path):
    def write(*rows, header="day,trip_id,extra_min"):
        (tmp_path / "delays.csv").write_text("".join(f"{line}\n" for line in (header, *rows)))
        return tmp_path / "delays.csv"

    return write
