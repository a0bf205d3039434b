"""Play a stored plan through days of delays, and store how it fares.

The days are drawn from the scenario's [delays] model, or read from a table. The version's report then shows the result.
"""

import argparse
import json
import sys
from pathlib import Path

from evcsp_pipeline.commands.report import add_version


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_version(parser)
    add = parser.add_argument
    add("--delays", type=Path, metavar="FILE", help="a table of day, trip_id, extra_min, in place of the model")
    add("--days", type=int, metavar="N", help="days to draw (default: 1000, or 10 with --replan-every)")
    add("--seed", type=int, metavar="N", help="of the days drawn (default: 0)")
    add("--set", action="append", default=[], metavar="KEY=V", help="change the model, as in delays.extra_share=0.1")
    add("--vary-consumption", action="store_true", help="draw the consumption also for the days of --delays")
    add("--json", action="store_true", help="print the means over the days as one JSON object")
    add = parser.add_argument_group("a rolling day").add_argument
    add("--replan-every", type=float, metavar="MIN", help="re-plan the rest of the day at this interval")
    add("--scenarios", type=int, metavar="N", help="days of delays that each re-plan looks ahead over (default: 5)")
    add("--replan-limit", type=float, metavar="S", help="seconds for each re-plan (default: 1)")


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.sweep import read_settings
    from evcsp_pipeline.api import simulate
    from evcsp_pipeline.terminal.simulation import simulation_summary
    from evcsp_pipeline.terminal.table import plain

    simulation = simulate(
        args.version,
        warehouse=args.warehouse,
        delays=args.delays,
        days=args.days,
        seed=args.seed,
        vary_consumption=args.vary_consumption,
        overrides=read_settings(args.set),
        replan_every_min=args.replan_every,
        scenarios=args.scenarios,
        replan_limit_s=args.replan_limit,
        on_message=lambda message: print(plain(message), file=sys.stderr),
    )
    if args.json:
        about = {name: simulation.record[name] for name in ("simulation_id", "version_id", "days")}
        print(json.dumps(about | simulation.means))
    else:
        print(simulation_summary(simulation))
    return 0
