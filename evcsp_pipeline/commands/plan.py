"""Plan a scenario's buses and drivers, and store the plan as a version.

Ctrl-C during the solve stores the best plan so far. Exit 0: a complete plan. Exit 2: bad input, with nothing stored.
Exit 3: a partial plan is stored, and its notices say which trips could not be served.
"""

import argparse
from pathlib import Path
from typing import Any, get_args

from evcsp_solver.options import Method

PARTIAL = 3
FLAG_KEYS = {
    "method": "solve.method",
    "date": "date",
    "time_limit": "solve.time_limit_s",
    "seed": "solve.seed",
    "gap": "solve.gap",
    "rounds": "solve.rounds",
    "threads": "solve.threads",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("scenario", nargs="?", type=Path, help="a TOML file (default: the bundled example)")
    source.add_argument("--from-version", metavar="VERSION", help="solve a stored version again, on its stored inputs")
    add_solve_flags(parser)


def add_solve_flags(parser: argparse.ArgumentParser) -> None:
    """The scenario checks the values, so that a flag and its key are held to the same rules."""
    parser.add_argument("--method", choices=get_args(Method), help="default: the scenario's, else integrated")
    parser.add_argument("--date", metavar="D", help="the service day, such as 2026-01-05")
    limit = parser.add_mutually_exclusive_group()
    limit.add_argument("--time-limit", metavar="S", help="seconds for the whole solve")
    limit.add_argument("--rounds", metavar="N", help="rounds in place of a time limit: the same plan every time")
    parser.add_argument("--seed", metavar="N", help="of the solver's random choices")
    parser.add_argument("--gap", metavar="G", help="end once the proven gap is at most this, such as 0.02")
    parser.add_argument("--threads", metavar="N", help="cores to use (default: all)")


def solve_overrides(args: argparse.Namespace) -> dict[str, Any]:
    return {key: getattr(args, flag) for flag, key in FLAG_KEYS.items() if getattr(args, flag) is not None}


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.solving import on_ctrl_c
    from evcsp_pipeline.api import plan
    from evcsp_pipeline.sources import given_source
    from evcsp_pipeline.terminal.progress import ProgressLine
    from evcsp_pipeline.terminal.summary import summary
    from evcsp_pipeline.terminal.table import plain

    overrides = solve_overrides(args)
    scenario = given_source(args.scenario, args.from_version, args.warehouse).changed(overrides).load(args.warehouse)
    solve = scenario.solve
    line = ProgressLine(solve.time_limit_s if solve.rounds is None else None)
    limit = f"up to {solve.time_limit_s:g} s" if solve.rounds is None else f"{solve.rounds} rounds"
    line.say(f"Planning {plain(scenario.name)} ({solve.method}, {limit}). Ctrl-C stores the best plan so far.")

    def unless_planned() -> None:  # Whoever is still pressing Ctrl-C must learn that the plan is stored.
        if not line.has_plan:
            raise KeyboardInterrupt

    with on_ctrl_c(unless_planned):
        try:
            version = plan(
                args.scenario,
                from_version=args.from_version,
                warehouse=args.warehouse,
                overrides=overrides,
                on_progress=line.show,
                on_message=line.say,
            )
        finally:
            line.clear()
        print(f"\n{summary(version)}")
        return PARTIAL if version.status == "partial" else 0
