"""Say which of the feed's own blocks electric buses can run, or which rules some duties break.

Each block is driven as published, charging in its stands. For one that fails, the table says where the battery reaches
its floor and how many kWh it lacks. With --duties or --version, it lists the duties with their breaches and cost in
place of that, and exits 3 if there is a breach. Nothing is optimised and nothing is stored.
"""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evcsp_assets.instance import Day

BREACHES = 3


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a TOML file (default: the bundled example; for duties, the settings of their version)"
    parser.add_argument("scenario", nargs="?", type=Path, help=about)
    parser.add_argument("--date", metavar="D", help="the service day, such as 2026-01-05")
    parser.add_argument("--duties", type=Path, metavar="FILE", help="your own duties, as a CSV or workbook")
    parser.add_argument(
        "--version", metavar="VERSION", help="a stored plan: its buses and, without --duties, its duties"
    )
    parser.add_argument(
        "--csv", action="store_true", help="print CSV: a row for each block and electric type, or breach"
    )


def run(args: argparse.Namespace) -> int:
    return _check_blocks(args) if args.duties is None and args.version is None else _check_duties(args)


def _check_blocks(args: argparse.Namespace) -> int:
    from evcsp_assets.blocks import check_blocks
    from evcsp_pipeline.places import example_scenario
    from evcsp_pipeline.terminal.blocks import block_report, notice_lines, write_csv

    day = _day(args.scenario or example_scenario(), args.date, args.warehouse)
    check = check_blocks(day)
    if args.csv:
        write_csv(check, sys.stdout)
        sys.stderr.writelines(f"{line}\n" for line in notice_lines(check))
    else:
        print(block_report(day, check))
    return 0


def _check_duties(args: argparse.Namespace) -> int:
    from evcsp_assets.errors import InputError
    from evcsp_assets.own_duties import check_table, check_version
    from evcsp_assets.warehouse import Warehouse
    from evcsp_pipeline.terminal.duties import duty_report, notice_lines, write_csv

    if args.date and not args.scenario:
        raise InputError("--date needs a scenario; a stored version has its own day")
    version = None if args.version is None else Warehouse(args.warehouse).version(args.version)
    date = args.date or (version and version.record["service_date"])
    day = _day(args.scenario, date, args.warehouse) if args.scenario else None
    if version and args.duties is None:
        check = check_version(version, day)
    else:
        check = check_table(args.duties, day, version, lambda: Warehouse(args.warehouse))
    if args.csv:
        write_csv(check, sys.stdout)
        sys.stderr.writelines(f"{line}\n" for line in notice_lines(check))
    else:
        print(duty_report(check))
    return BREACHES if check.breaches else 0


def _day(path: Path, date: object, warehouse: Path) -> "Day":
    from tempfile import TemporaryDirectory

    from evcsp_assets.instance import load_day
    from evcsp_assets.scenario import load_scenario

    scenario = load_scenario(path, {"date": date} if date else None)
    with TemporaryDirectory(prefix="evcsp-") as folder:
        return load_day(scenario, Path(folder), _cache(warehouse))


def _cache(warehouse: Path) -> Path | None:
    """Downloads and road tiles are shared with a warehouse that exists, but none is made for them."""
    from evcsp_assets.errors import InputError
    from evcsp_assets.warehouse import Warehouse

    try:
        return Warehouse(warehouse).layout.cache
    except InputError:
        return None
