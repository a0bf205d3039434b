import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import duckdb
import pytest

from evcsp_assets.day_run import DayRun
from evcsp_assets.errors import InputError, RunError
from evcsp_assets.scenario import load_scenario
from evcsp_assets.warehouse import Warehouse
from evcsp_assets.warehouse.columns import Register
from tests.village import bus_for_each_trip, store_village, write_village
from tests.warehouse import mishaps

WHOLE = """
select (select count(*) from trips t where t.version_id = v.version_id),
    (select count(*) from task_events t where t.version_id = v.version_id),
    (select value from kpis t where t.version_id = v.version_id and name = 'vehicles'),
    (select count(*) from geo.sites t where t.sites_hash = v.sites_hash),
    (select count(*) from gtfs.stops t where t.feed_hash = v.feed_hash)
from versions v
"""


def whole_versions(folder):
    """Counts the versions, having made sure that each is whole and that nothing else shows or is left over."""
    warehouse = Warehouse(folder, create=True)
    with warehouse.connect() as connection:
        rows = connection.sql(WHOLE).fetchall()
        assert connection.execute("select count(*) from tasks").fetchone() == (8 * len(rows),)
    assert rows == [(8, 24, 8, 2, 2)] * len(rows)
    warehouse.clear_leftovers()
    assert not list(warehouse.layout.work.glob("*"))
    assert len(list(warehouse.layout.files.glob("*/sites.csv"))) == bool(rows)
    return len(rows)


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    """Moments in the first run on a new warehouse: around each rename that publishes, and a spread of the others."""
    folder = tmp_path_factory.mktemp("steps")
    process = mishaps.start(mishaps.list_changes, write_village(folder), folder / "warehouse", folder / "list")
    assert mishaps.exit_code(process) == 0
    changes = (folder / "list").read_text().splitlines()
    renames = [at for at, line in enumerate(changes) if line.startswith("os.rename") and "/_empty/" not in line]
    assert len(renames) >= 7
    return sorted({*renames, renames[-1] + 1, *range(3, len(changes), len(changes) // 4)}), renames[-1]


def test_a_kill_at_any_moment_leaves_the_version_whole_or_absent(village, tmp_path, steps):
    moments, published = steps
    for step in moments:
        folder = tmp_path / f"warehouse-{step}"
        assert mishaps.exit_code(mishaps.start(mishaps.killed_at, village, folder, step)) == -signal.SIGKILL
        assert whole_versions(folder) == (step > published), step
    survivor = tmp_path / f"warehouse-{published}"
    store_village(village, survivor)
    assert whole_versions(survivor) == 1


def test_a_full_disk_stores_nothing(village, tmp_path, steps):
    moments, published = steps
    for step in [each for each in moments if each <= published][::-3]:
        folder = tmp_path / f"warehouse-{step}"
        assert mishaps.exit_code(mishaps.start(mishaps.disk_full_from, village, folder, step)) == mishaps.REFUSED
        assert whole_versions(folder) == 0


@pytest.mark.parametrize("size", [100, 3_000])
def test_files_cut_short_cost_no_earlier_version(village, tmp_path, size):
    store_village(village, tmp_path / "warehouse")
    process = mishaps.start(mishaps.files_cut_at, village, tmp_path / "warehouse", size)
    assert mishaps.exit_code(process) == mishaps.REFUSED
    assert whole_versions(tmp_path / "warehouse") == 1


def test_parallel_runs_on_a_new_warehouse_all_store(village, tmp_path):
    folder = tmp_path / "warehouse"
    processes = [mishaps.start(mishaps.list_changes, village, folder, tmp_path / f"list-{n}") for n in range(4)]
    assert [mishaps.exit_code(process) for process in processes] == [0] * 4
    assert whole_versions(folder) == 4


@pytest.mark.parametrize("read_only", [True, False])
def test_an_open_client_blocks_no_run_and_sees_its_version(village, tmp_path, read_only):
    folder = tmp_path / "warehouse"
    store_village(village, folder)
    client = f"""
import duckdb, sys
db = duckdb.connect(sys.argv[1], read_only={read_only})
for _ in sys.stdin:
    print(db.execute("select count(*) from versions").fetchone()[0], flush=True)
"""
    command = [sys.executable, "-c", client, folder / "evcsp.duckdb"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        print(file=process.stdin, flush=True)
        assert process.stdout.readline() == "1\n"
        store_village(village, folder)
        assert whole_versions(folder) == 2
        assert process.communicate("\n")[0] == "2\n"


def test_a_query_works_while_a_new_feeds_tables_are_being_registered(village, tmp_path, monkeypatch):
    reader, save, counts = Warehouse(tmp_path / "warehouse", create=True), Register.save, []
    monkeypatch.setattr(Register, "save", lambda *given: (save(*given), counts.append(len(reader.versions()))))
    store_village(village, reader.folder)
    assert counts == [0]


def test_a_live_runs_folder_is_never_cleared(tmp_path):
    warehouse = Warehouse(tmp_path, create=True)
    with warehouse.scratch() as live:
        (live / "draft").touch()
        dead = shutil.copytree(live, live.with_name("dead"))
        Warehouse(tmp_path).clear_leftovers()
        assert (live / "draft").exists()
        assert not dead.exists()


def test_an_illegal_plan_is_not_stored(village, tmp_path):
    warehouse = Warehouse(tmp_path / "warehouse", create=True)
    with DayRun.open(warehouse, load_scenario(village, {"solve.method": "vehicles"})) as run:
        plan = bus_for_each_trip(run.day.instance)
        with pytest.raises(RunError, match="checker refused"):
            run.store(replace(plan, tasks=plan.tasks[1:]))
    assert whole_versions(warehouse.folder) == 0


def test_an_input_that_changes_while_it_is_read_is_refused(village, tmp_path):
    with DayRun.open(Warehouse(tmp_path / "warehouse", create=True), load_scenario(village)) as run:
        assert len(run.sites.table) == 2
        (village.parent / "sites.csv").write_text("site_id,lon,lat,depot\nother,174.7,-36.9,1\n")
        with pytest.raises(InputError, match=r"sites\.csv: changed while"):
            _ = run.day


def test_a_copy_reads_only_its_own_files(village, tmp_path, evcsp):
    original, copy = tmp_path / "original", tmp_path / "it's a [copy] *?"
    first = store_village(village, original)
    shutil.copytree(original, copy)
    store_village(village, original)
    assert evcsp("sql", "select version_id from versions", "--csv", "--warehouse", copy)[1].split()[1:] == [
        first.version_id
    ]
    shutil.rmtree(original)
    shutil.rmtree(village.parent)
    with duckdb.connect(copy / "evcsp.duckdb", read_only=True) as client:
        assert client.execute("select count(*) from latest.trips").fetchone() == (8,)
    assert whole_versions(copy) == 1
    assert Warehouse(copy).version().scenario().sites.is_relative_to(copy)


def test_a_damaged_catalog_is_rebuilt(village, tmp_path):
    store_village(village, tmp_path / "warehouse")
    (tmp_path / "warehouse" / "evcsp.duckdb").write_bytes(b"torn")
    assert whole_versions(tmp_path / "warehouse") == 1


@pytest.mark.parametrize("command", [("versions",), ("sql", "select 1"), ("plan",)])
def test_a_newer_format_is_refused_and_left_alone(tmp_path, evcsp, command):
    (tmp_path / "evcsp.json").write_text('{"format_version": 99}')
    code, _, message = evcsp(*command, "--warehouse", tmp_path)
    assert code == 2
    assert "format 99" in message
    assert "upgrade evcsp" in message
    assert {file.name for file in tmp_path.iterdir()} <= {"evcsp.json", "evcsp.lock"}


def test_a_folder_of_other_files_is_not_taken_over(tmp_path):
    (tmp_path / "work" / "thesis").mkdir(parents=True)
    with pytest.raises(InputError, match="already holds 'work'"):
        Warehouse(tmp_path, create=True)
    assert (tmp_path / "work" / "thesis").exists()
