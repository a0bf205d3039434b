"""Each plan is solved once for all these tests."""

import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

from evcsp_pipeline import plan
from tests.outputs.awkward import write_town


@pytest.fixture(scope="package")
def warehouse(tmp_path_factory):
    return tmp_path_factory.mktemp("outputs") / "warehouse"


@pytest.fixture(scope="package")
def example(warehouse):
    return plan(warehouse=warehouse, method="sequential", rounds=0)


@pytest.fixture(scope="package")
def awkward(warehouse):
    return plan(write_town(warehouse.parent / "awkward"), warehouse=warehouse)


@pytest.fixture(scope="package")
def without_feed(warehouse):
    """Diesel buses only, from a table of trips with no coordinates, one of which no bus can reach."""
    folder = warehouse.parent / "table"
    folder.mkdir()
    trips = "trip_id,route_id,from,start,to,end,km\na,1,yard,8:00,yard,9:00,20\nb,1,isle,8:00,isle,9:00,20\n"
    (folder / "trips.csv").write_text(trips)
    (folder / "sites.csv").write_text("site_id,depot\nyard,1\n")
    scenario = (
        'trips = "trips.csv"\nsites = "sites.csv"\nnetwork.estimate_missing = false\n[[vehicle_types]]\nname = "d"\n'
    )
    (folder / "scenario.toml").write_text(scenario)
    return plan(folder / "scenario.toml", warehouse=warehouse, method="vehicles", rounds=0)


@pytest.fixture
def exported(evcsp, tmp_path):
    def export(version, kind, name):
        arguments = ("--format", kind, "--out", tmp_path / name, "--warehouse", version.layout.root)
        code, _, errors = evcsp("export", version.version_id, *arguments)
        assert code == 0, errors
        return tmp_path / name

    return export


@pytest.fixture
def opened():
    """Opens a file and waits for its charts. The test fails on any console error, or request for anything else."""
    faults = []

    def open_page(file):
        # Started only now: its event loop would get in the way of Dagster's, in a test that plans first.
        playwright = ending.enter_context(sync_playwright())
        program = shutil.which("chromium") or playwright.chromium.executable_path
        if not Path(program).exists():
            pytest.skip("no Chromium: put `chromium` on the PATH, or run `playwright install chromium`")
        browser = playwright.chromium.launch(executable_path=program)
        page = browser.new_page(viewport={"width": 1360, "height": 900}, offline=True)
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("request", lambda request: request.url == file.as_uri() or faults.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn]")
        return page

    with ExitStack() as ending:
        yield open_page
    assert faults == []
