"""A stored version in the formats that other systems and the depot read."""

from datetime import date
from pathlib import Path

from evcsp_assets.errors import InputError
from evcsp_assets.exports import tods
from evcsp_assets.exports.database import write_database
from evcsp_assets.exports.depot_sheets import depot_sheets
from evcsp_assets.exports.feed_rows import Tables, csv_bytes, write_zip
from evcsp_assets.exports.gtfs import feed_with_blocks
from evcsp_assets.exports.workbook import write_workbook
from evcsp_assets.reports.view import PlanView
from evcsp_assets.warehouse import Version, Warehouse
from evcsp_assets.warehouse.disk import write_atomically


def export(warehouse: Warehouse, version: Version, kind: str, out: Path) -> None:
    match kind:
        case "gtfs":
            write_zip(feed_with_blocks(*_with_feed(version, kind)), out)
        case "tods":
            _write_folder(tods.tods_tables(*_with_feed(version, kind)), out)
        case "xlsx":
            write_workbook(depot_sheets(PlanView(version.tables()), version.record), out)
        case "duckdb":
            write_database(warehouse, version, out)
        case _:
            raise InputError(f"there is no format '{kind}'; there are gtfs, tods, xlsx and duckdb")


def _with_feed(version: Version, kind: str) -> tuple[PlanView, Tables, date]:
    feed = version.feed()
    if feed is None:
        raise InputError(
            f"version {version.version_id} was planned from a trips table, and the {kind} format refers to a GTFS "
            "feed; export it as xlsx or duckdb"
        )
    return PlanView(version.tables()), {name: feed.table(name) for name in feed.tables}, version.record["service_date"]


def _write_folder(tables: Tables, out: Path) -> None:
    for name, file in tods.FILES.items():
        if name in tables:
            write_atomically(out / file, csv_bytes(tables[name]))
        else:
            (out / file).unlink(missing_ok=True)  # An earlier export's file would pass for part of this one.
