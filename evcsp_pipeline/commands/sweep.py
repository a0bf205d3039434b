"""Plan every combination of some settings, and chart their cost and fleet.

Each combination is an ordinary run, stored under a scenario name of its own. Ctrl-C stores the run in hand and ends the
sweep with the runs so far. Exit 0: every plan is complete. Exit 2: bad input. Exit 3: some are partial or were refused.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from evcsp_assets.errors import InputError
from evcsp_pipeline.commands.plan import PARTIAL, add_solve_flags, solve_overrides

if TYPE_CHECKING:
    from evcsp_assets.scenario import Scenario
    from evcsp_assets.sweep import Outcome, Point
    from evcsp_pipeline.sources import Source


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", nargs="?", type=Path, help="a TOML file (default: the bundled example)")
    parser.add_argument(
        "--set",
        action="append",
        required=True,
        metavar="KEY=V1,V2",
        help="a scenario key and the values to try, such as vehicle_types.battery_kwh=300,400; repeat it for a grid",
    )
    parser.add_argument("--name", help="what the runs' names start with (default: the scenario's name)")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: a file in the warehouse's reports folder")
    add_solve_flags(parser)


def run(args: argparse.Namespace) -> int:
    from evcsp_assets import sweep
    from evcsp_assets.warehouse import Warehouse
    from evcsp_pipeline.out_paths import checked_out
    from evcsp_pipeline.sources import given_source
    from evcsp_pipeline.terminal.table import format_table, plain

    fixed = solve_overrides(args)
    source = given_source(args.scenario, None, args.warehouse).changed(fixed)
    name = source.changed({} if args.name is None else {"name": args.name}).load(args.warehouse).name
    points = sweep.grid(name, sweep.read_axes(args.set, list(fixed)))
    scenarios = _loaded(source, points, args.warehouse)
    inputs = [path for scenario in scenarios for path in scenario.input_files().values()]
    out = args.out and checked_out(args.out, args.warehouse, [*inputs, Path(source.path or "")])

    outcomes = _plan_all(args, fixed, points, scenarios)
    planned = [outcome for outcome in outcomes if not outcome.refusal]
    header, rows = sweep.outcome_table(outcomes)
    print(f"\n{format_table(header, rows, right=range(len(header) - 2))}\n\n{plain(sweep.conclusion(outcomes))}")
    out = out or Warehouse(args.warehouse).layout.report(f"sweep-{planned[0].version_id}")
    print(f"Table and chart: {sweep.write_sweep(name, outcomes, out)}")
    if len(outcomes) < len(points):
        raise KeyboardInterrupt
    return 0 if all(outcome.complete for outcome in outcomes) else PARTIAL


def _loaded(source: "Source", points: "list[Point]", warehouse: Path) -> "list[Scenario]":
    """Checks every combination first, so that a bad value in the last does not wait for hours of solving."""
    scenarios = []
    faults: list[str] = []
    for point in points:
        try:
            scenarios.append(source.changed(point.overrides).load(warehouse))
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*dict.fromkeys(faults))
    return scenarios


def _plan_all(
    args: argparse.Namespace, fixed: dict[str, Any], points: "list[Point]", scenarios: "list[Scenario]"
) -> "list[Outcome]":
    """Holds at least one plan. A combination that the timetable or the sites refuse does not stop the others."""
    from evcsp_assets.sweep import Outcome
    from evcsp_pipeline.api import plan
    from evcsp_pipeline.terminal.progress import ProgressLine
    from evcsp_pipeline.terminal.table import plain

    outcomes: list[Outcome] = []
    faults: list[str] = []
    for number, (point, scenario) in enumerate(zip(points, scenarios, strict=True), 1):
        line = ProgressLine(scenario.solve.time_limit_s if scenario.solve.rounds is None else None)
        line.say(f"Run {number} of {len(points)}: {plain(point.name)}")
        try:
            overrides = fixed | point.overrides
            version = plan(
                args.scenario, warehouse=args.warehouse, overrides=overrides, on_progress=line.show, on_message=line.say
            )
        except InputError as error:
            faults += error.faults
            line.say(f"Refused: {plain(error.faults[0])}")
            outcomes.append(Outcome(point, refusal=" ".join(error.faults)))
            continue
        except KeyboardInterrupt:
            if all(outcome.refusal for outcome in outcomes):
                raise
            break
        finally:
            line.clear()
        outcomes.append(Outcome(point, version.version_id, version.kpis))
        if "interrupted" in set(version.table("notices")["code"]):
            break
    if all(outcome.refusal for outcome in outcomes):
        raise InputError(*dict.fromkeys(faults))
    return outcomes
