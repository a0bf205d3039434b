"""Every later release must open the warehouses in stored/. Add one for each new format, and never remake one.

format-1.zip is by release 0.1.0: the made-up village with an electric bus, and a partial plan of a trips table.
"""

import datetime
import os
import shutil
from pathlib import Path

import pytest

import evcsp_pipeline
from evcsp_assets import product_version
from evcsp_assets.warehouse import FORMAT_VERSION, Warehouse, catalog, publish

STORED = Path(__file__).with_name("stored")


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(STORED / "format-1.zip", tmp_path / "warehouse")
    return tmp_path / "warehouse"


def test_the_current_format_is_among_them():
    assert (STORED / f"format-{FORMAT_VERSION}.zip").exists()


def test_format_1_reads_as_it_was_stored(folder):
    warehouse = Warehouse(folder)
    with warehouse.connect() as connection:
        assert connection.execute(
            "select scenario, service_date, status, round(value, 2) from latest.versions join latest.kpis "
            "using (version_id) where name = 'total_cost' order by created_at"
        ).fetchall() == [("village", datetime.date(2030, 1, 7), "complete", 602.26), ("table", None, "partial", 333)]
        for schema in ("main", "gtfs", "geo"):
            for table in warehouse.described_tables(schema):
                connection.execute(f"from {schema}.{table}").fetchall()
        assert connection.execute("select count(*) from gtfs.trips").fetchone() == (20,)
    assert [len(warehouse.version(name).plan().unserved) for name in ("village", "table")] == [0, 1]


def test_format_1_is_reported_exported_and_solved_again(folder, tmp_path, evcsp):
    assert evcsp("report", "table", "--out", tmp_path / "plan.html", "--warehouse", folder)[0] == 0
    assert evcsp("export", "village", "--format", "gtfs", "--out", tmp_path / "plan.zip", "--warehouse", folder)[0] == 0
    again = evcsp_pipeline.plan(from_version="village", warehouse=folder)
    assert again.kpis["total_cost"] == pytest.approx(602.26, abs=0.01)


@pytest.mark.parametrize("writable", [True, False])
def test_a_table_added_since_has_no_rows(folder, monkeypatch, writable):
    with monkeypatch.context() as before:
        before.setattr(catalog, "_release", product_version)
        before.setattr(publish, "with_own_tables", lambda register: register)
        assert not Warehouse(folder).described_tables("simulations")
    monkeypatch.setattr(os, "access", lambda path, mode: writable)
    warehouse = Warehouse(folder)
    assert warehouse.version().table("trip_reliefs").empty
    assert bool(warehouse.described_tables("simulations")) == writable
