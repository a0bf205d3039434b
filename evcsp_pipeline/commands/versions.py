"""List the stored versions, or remove some.

Nothing is ever removed but by --remove or --keep.
"""

import argparse
from typing import TYPE_CHECKING

from evcsp_assets.errors import InputError

if TYPE_CHECKING:
    from evcsp_assets.warehouse import Warehouse

LISTING = """
select version_id, scenario, service_date, method, status, date_trunc('second', created_at) as created_utc,
    vehicles::integer as buses, duties::integer as duties, total_cost::decimal(18, 2) as cost,
    round(100 * gap, 2) as gap_percent, if(version_id in (select version_id from latest.versions), 'yes', '') as latest,
    coalesce(parent_version_id, '') as parent
from versions left join (pivot kpis on name in ('vehicles', 'duties', 'total_cost', 'gap') using max(value)
    group by version_id) using (version_id)
where $scenario is null or scenario = $scenario
order by created_at
"""
OLDER = """
select version_id from versions
where $scenario is null or scenario = $scenario
qualify row_number() over (partition by scenario, service_date order by created_at desc) > $keep
except select version_id from latest.versions
order by version_id
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenario", metavar="NAME", help="list or thin out this scenario only")
    removal = parser.add_mutually_exclusive_group()
    removal.add_argument("--remove", nargs="+", metavar="ID", help="remove these versions, each named by its whole id")
    removal.add_argument(
        "--keep",
        type=int,
        metavar="N",
        help="remove all but the newest N of each scenario and date, and the one in `latest`",
    )
    parser.add_argument("--dry-run", action="store_true", help="only say what would be removed")


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.warehouse import Warehouse
    from evcsp_pipeline.terminal.table import format_table

    warehouse = Warehouse(args.warehouse)
    if args.scenario is not None and not warehouse.newest(scenario=args.scenario):
        raise InputError(f"{warehouse.folder}: no version is of a scenario named '{args.scenario}'")
    if args.remove or args.keep is not None:
        chosen = _named(warehouse, args) if args.remove else _older(warehouse, args)
        if not args.dry_run:
            warehouse.remove(chosen)
        verb = "Would remove" if args.dry_run else "Removed"
        print("\n".join(f"{verb} {version_id}" for version_id in chosen) or "Nothing to remove.")
        return 0
    with warehouse.connect() as connection:
        result = connection.execute(LISTING, {"scenario": args.scenario})
        print(format_table([column[0] for column in result.description], result.fetchall()))
    return 0


def _named(warehouse: "Warehouse", args: argparse.Namespace) -> list[str]:
    # Whole ids only: a scenario's name would stand for its newest version, which is seldom the one meant.
    if args.scenario is not None:
        raise InputError("--remove names its versions itself; leave out --scenario")
    stored = {folder.name for folder in warehouse.layout.version_folders()}
    if unknown := [version_id for version_id in args.remove if version_id not in stored]:
        raise InputError(*(f"no version has the id '{each}', so none was removed" for each in unknown))
    return list(dict.fromkeys(args.remove))


def _older(warehouse: "Warehouse", args: argparse.Namespace) -> list[str]:
    if args.keep < 1:
        raise InputError("--keep must be at least 1")
    return list(warehouse.sql(OLDER, {"scenario": args.scenario, "keep": args.keep})["version_id"])
