import json
import shutil

import duckdb
import pytest

from evcsp_assets import product_version
from evcsp_assets.errors import InputError
from evcsp_assets.warehouse import Warehouse
from tests.village import store_village, write_feed, write_village


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Two Mondays, a Saturday, and a Monday of another scenario with another feed."""
    folder = tmp_path_factory.mktemp("versions")
    village, other = write_village(folder / "village"), write_village(folder / "other", "o'ther")
    write_feed(other.with_name("feed.zip"), rounds=3)
    runs = [(village, {}), (village, {"solve.seed": 5}), (village, {"date": "2030-01-12"}), (other, {})]
    return folder / "warehouse", [store_village(file, folder / "warehouse", **more).version_id for file, more in runs]


@pytest.fixture
def copy(stored, tmp_path):
    return shutil.copytree(stored[0], tmp_path / "copy")


def ids_in(folder, table="versions"):
    return list(Warehouse(folder).sql(f"from {table} order by created_at")["version_id"])


def test_a_version_records_its_settings_hashes_and_release(stored):
    first, second, _, other = (Warehouse(stored[0]).version(each).record for each in stored[1])
    assert json.loads(second["settings"])["solve"]["seed"] == 5
    assert (first["product_version"], first["format_version"]) == (product_version(), 1)
    assert first["input_hash"] != second["input_hash"]
    assert first["feed_hash"] == second["feed_hash"] != other["feed_hash"]


def test_the_input_hash_goes_by_content_not_place(stored, village, tmp_path):
    elsewhere = store_village(village, tmp_path / "warehouse")
    assert elsewhere.record["input_hash"] == Warehouse(stored[0]).version(stored[1][0]).record["input_hash"]


def test_latest_has_the_newest_of_each_scenario_and_date(stored):
    assert ids_in(stored[0], "latest.versions") == stored[1][1:]


def test_a_version_is_found_by_id_scenario_or_prefix(stored):
    warehouse, ids = Warehouse(stored[0]), stored[1]
    assert [warehouse.resolve(name) for name in (None, "village", ids[0], ids[1][:-1])] == [ids[3], ids[2], *ids[:2]]
    with pytest.raises(InputError, match="4 versions start with '2'"):
        warehouse.version("2")
    with pytest.raises(InputError, match="no version or scenario"):
        warehouse.version("../geo")


def test_every_table_and_column_has_a_comment(stored):
    with duckdb.connect(stored[0] / "evcsp.duckdb", read_only=True) as client:
        for listing in ("duckdb_views()", "duckdb_columns()"):
            comments = client.sql(f"select comment from {listing} where not internal and schema_name != 'internal'")
            assert len(comments) > 30
            assert all(comment for (comment,) in comments.fetchall())


def test_listing_shows_each_version(stored, evcsp):
    code, listing, _ = evcsp("versions", "--warehouse", stored[0])
    assert code == 0
    assert [line.split()[0] for line in listing.splitlines()[2:]] == stored[1]
    assert len(evcsp("versions", "--scenario", "o'ther", "--warehouse", stored[0])[1].splitlines()) == 3


def test_keep_removes_the_older_and_a_dry_run_nothing(stored, copy, evcsp):
    assert evcsp("versions", "--keep", 1, "--dry-run", "--warehouse", copy)[1] == f"Would remove {stored[1][0]}\n"
    assert ids_in(copy) == stored[1]
    evcsp("versions", "--keep", 1, "--warehouse", copy)
    assert ids_in(copy) == stored[1][1:]


def test_removing_takes_only_the_inputs_that_no_version_uses(stored, copy, evcsp):
    assert evcsp("versions", "--remove", stored[1][0], stored[1][3], "--warehouse", copy)[0] == 0
    warehouse = Warehouse(copy)
    assert ids_in(copy) == stored[1][1:3]
    assert list(warehouse.sql("select distinct feed_hash from gtfs.trips").feed_hash) == [
        warehouse.version().record["feed_hash"]
    ]
    assert warehouse.version().scenario().sites.exists()


@pytest.mark.parametrize("flags", [("--remove", "village"), ("--keep", 0), ("--keep", 1, "--scenario", "vilage")])
def test_an_unclear_removal_removes_nothing(stored, evcsp, flags):
    assert evcsp("versions", *flags, "--warehouse", stored[0])[0] == 2
    assert ids_in(stored[0]) == stored[1]


def test_sql_prints_a_table_or_csv(stored, evcsp):
    query = "select 'a,b' as text, 1 / 3 as third, null as nothing"
    assert evcsp("sql", query, "--csv", "--warehouse", stored[0])[1] == f'text,third,nothing\n"a,b",{1 / 3},\n'
    assert evcsp("sql", query, "--warehouse", stored[0])[1].splitlines()[2].split() == ["a,b", "0.3333333333"]


@pytest.mark.parametrize("query", ["selec 1", "from nowhere", "drop view trips", " "])
def test_a_bad_query_exits_2(stored, evcsp, query):
    code, output, message = evcsp("sql", query, "--warehouse", stored[0])
    assert (code, output) == (2, "")
    assert message.startswith("evcsp: ")


def test_reading_makes_no_warehouse(tmp_path, evcsp):
    code, _, message = evcsp("sql", "select 1", "--warehouse", tmp_path / "typo")
    assert code == 2
    assert "no warehouse here" in message
    assert not (tmp_path / "typo").exists()
