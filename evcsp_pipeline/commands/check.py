"""Say which of the feed's own blocks the scenario's electric buses can run.

Each block is driven as published, charging in its stands. For one that fails, the table says where the battery reaches
its floor and how many kWh it lacks. Nothing is optimised and nothing is stored.
"""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", type=Path, help="a TOML file (default: the bundled example)")
    parser.add_argument("--date", metavar="D", help="the service day, such as 2026-01-05")
    parser.add_argument("--csv", action="store_true", help="print one CSV row for each block and electric type")


def run(args: argparse.Namespace) -> int:
    import sys
    from tempfile import TemporaryDirectory

    from evcsp_assets.blocks import check_blocks
    from evcsp_assets.instance import load_day
    from evcsp_assets.scenario import load_scenario
    from evcsp_pipeline.places import example_scenario
    from evcsp_pipeline.terminal.blocks import block_report, notice_lines, write_csv

    scenario = load_scenario(args.scenario or example_scenario(), {"date": args.date} if args.date else None)
    with TemporaryDirectory(prefix="evcsp-") as folder:
        day = load_day(scenario, Path(folder), _cache(args.warehouse))
    check = check_blocks(day)
    if args.csv:
        write_csv(check, sys.stdout)
        sys.stderr.writelines(f"{line}\n" for line in notice_lines(check))
    else:
        print(block_report(day, check))
    return 0


def _cache(warehouse: Path) -> Path | None:
    """Downloads and road tiles are shared with a warehouse that exists, but none is made for them."""
    from evcsp_assets.errors import InputError
    from evcsp_assets.warehouse import Warehouse

    try:
        return Warehouse(warehouse).layout.cache
    except InputError:
        return None
