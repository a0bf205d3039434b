"""Write a version for other systems and for the depot.

gtfs: the feed with the plan's blocks, as a zip. tods: deadheads, runs and charging, as a folder. xlsx: the depot's
sheets, as a workbook. duckdb: all the version's tables, as one database file.
"""

import argparse
import sys
from pathlib import Path

from evcsp_pipeline.commands.report import add_version

FORMATS = ("gtfs", "tods", "xlsx", "duckdb")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_version(parser)
    parser.add_argument("--format", required=True, type=str.lower, choices=FORMATS, help="what to write")
    parser.add_argument("--out", required=True, type=Path, metavar="PATH", help="the file, or for tods the folder")


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.exports import export
    from evcsp_assets.warehouse import Warehouse
    from evcsp_pipeline.out_paths import checked_out, inputs_of

    warehouse = Warehouse(args.warehouse)
    version = warehouse.version(args.version)
    out = checked_out(args.out, warehouse.folder, inputs_of([version]), folder=args.format == "tods")
    export(warehouse, version, args.format, out)
    print(f"Wrote version {version.version_id} as {args.format} to {out}")
    if unserved := version.kpis.get("unserved_trips"):
        print(f"evcsp: warning: the plan is partial; trips with no bus or driver: {unserved:,.0f}", file=sys.stderr)
    return 0
