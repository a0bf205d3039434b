"""Re-plan the rest of a day after delays, breakdowns and absences, and store it as a new version.

All that has started stays. Exit 0: all is saved. Exit 2: bad input, with nothing stored. Exit 3: a partial plan is
stored, and its notices name each trip or rule that could not be saved.
"""

import argparse
from pathlib import Path

from evcsp_pipeline.commands.plan import PARTIAL
from evcsp_pipeline.commands.report import add_version


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_version(parser)
    add = parser.add_argument
    add("--at", required=True, metavar="HH:MM", help="the time of the service day; after midnight, 25:10 and so on")
    about = "a table of kind, subject, value; the kinds are delay, cancel, breakdown, soc, charger_out and absent"
    add("--events", required=True, type=Path, metavar="FILE", help=about)
    add(
        "--time-limit",
        metavar="S",
        help="seconds for the search (default: the scenario's replan.time_limit_s, else 12)",
    )
    add("--seed", type=int, default=0, metavar="N", help="of the search's random choices")
    add("--set", action="append", default=[], metavar="KEY=V", help="change a price, as in replan.per_change=50")


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.sweep import read_settings
    from evcsp_pipeline.api import replan
    from evcsp_pipeline.terminal.changes import change_list
    from evcsp_pipeline.terminal.summary import summary

    version = replan(
        args.version,
        at=args.at,
        events=args.events,
        warehouse=args.warehouse,
        time_limit_s=args.time_limit,
        seed=args.seed,
        overrides=read_settings(args.set),
    )
    print(f"{change_list(version)}\n\n{summary(version)}")
    return PARTIAL if version.status == "partial" else 0
