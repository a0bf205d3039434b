"""Write a version's report: one HTML file that works offline."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_version(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: reports/VERSION.html in the warehouse")


def add_version(parser: argparse.ArgumentParser) -> None:
    about = "an id, the start of one, or a scenario's name for its newest version (default: the newest)"
    parser.add_argument("version", nargs="?", metavar="VERSION", help=about)


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.reports import write_report
    from evcsp_assets.warehouse import Warehouse
    from evcsp_pipeline.out_paths import checked_out, inputs_of

    warehouse = Warehouse(args.warehouse)
    version = warehouse.version(args.version)
    out = checked_out(args.out or warehouse.layout.report(version.version_id), warehouse.folder, inputs_of([version]))
    write_report(warehouse, version.version_id, out)
    print(f"Wrote the report of version {version.version_id} to {out}")
    return 0
