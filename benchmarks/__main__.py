"""Measure cost, gap, time and memory against their targets. With no command, run every row."""

import argparse
import json
import math
import multiprocessing
import sys
import tempfile
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from benchmarks.bench import CHECKOUT, DRAWN_INSTANCES, Bench, compile_solver
from benchmarks.page import verdict, write_page
from benchmarks.results import current_commit, merge_result, read_results, stamped
from benchmarks.rows import GROUPS, STAGES, Row, select

RESULTS = CHECKOUT / "benchmarks" / "results.json"
MISSED, BAD_INPUT = 1, 2


def seconds(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def count(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, action: Callable[[argparse.Namespace], int], about: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=about, description=about)
        added.set_defaults(action=action, command=name)
        return added

    run = command("run", _run, "run rows, and merge them into the results file")
    for chooser in (run, command("list", _list, "list rows and their time limits")):
        about = f"all, quick, a group ({', '.join(GROUPS)}), a row, or the start of rows' names up to a dot"
        chooser.add_argument("names", nargs="*", default=["all"], metavar="NAME", help=about)
    run.add_argument(
        "--shared", type=Path, default=CHECKOUT.parent / "shared", metavar="DIR", help="default: ../shared"
    )
    run.add_argument("--results", type=Path, metavar="FILE", help="default: benchmarks/results.json")
    run.add_argument("--trial", type=seconds, metavar="S", help="cut each limit to this; recorded only with --results")
    run.add_argument("--until-target", action="store_true", help="end each row that has a target gap on reaching it")
    run.add_argument("--instances", type=count, default=DRAWN_INSTANCES, metavar="N", help="for each huisman row")
    run.add_argument("--keep", type=Path, metavar="DIR", help="leave each row's warehouse and log here")
    page = command("page", _page, "write docs/benchmarks.md and its plot from the results file")
    page.add_argument("--results", type=Path, default=RESULTS, metavar="FILE")
    page.add_argument("--out", type=Path, default=CHECKOUT / "docs" / "benchmarks.md", metavar="FILE")
    for name in ("wen", "pepin"):
        public = command(name, _solve_file, f"solve one file of the {name} set, plain or gzipped")
        public.add_argument("file", type=Path)
        public.add_argument("--time-limit", type=seconds, default=60.0, metavar="S")
        public.add_argument("--seed", type=int, default=0, metavar="N")
        public.add_argument("--out", type=Path, metavar="FILE", help="where to write the plan as JSON")
    return parser


def main(argv: Sequence[str]) -> int:
    args = build_parser().parse_args(argv or ["run"])
    if "names" in args:
        try:
            args.rows = select(args.names)
        except KeyError as error:
            return _refuse(f"no row or group is named {error}; `python -m benchmarks list` shows them")
    for file in (vars(args).get("out"), vars(args).get("results")):
        if file and (file.is_dir() or not file.parent.is_dir()):
            return _refuse(f"{file} cannot be written: it is a folder, or its folder does not exist")
    return args.action(args)


def _refuse(fault: str) -> int:
    print(f"benchmarks: {fault}", file=sys.stderr)
    return BAD_INPUT


def _list(args: argparse.Namespace) -> int:
    groups = {row.name: group for group, rows in GROUPS.items() for row in rows}
    for row in args.rows:
        print(f"{groups[row.name]:10} {row.name:45} {f'{row.limit_s} s' if row.limit_s else ''}")
    print(f"{len(args.rows)} rows, whose limits add up to {sum(row.limit_s for row in args.rows) / 60:.0f} min")
    return 0


def _run(args: argparse.Namespace) -> int:
    if not (args.shared / "cases").is_dir():
        return _refuse(f"{args.shared} has no cases; name the folder of shared data with --shared")
    if args.keep:
        args.keep.mkdir(parents=True, exist_ok=True)
    results, missed = args.results or (None if args.trial else RESULTS), []
    _in_new_process(compile_solver)
    for row in args.rows:
        print(f"{row.name} …", flush=True)
        if not _run_row(row, args, results):
            missed.append(row.name)
    print(f"{len(args.rows) - len(missed)} of {len(args.rows)} rows met their targets.")
    if missed:
        print(f"Not met: {' '.join(missed)}")
    return MISSED if missed else 0


def _run_row(row: Row, args: argparse.Namespace, results: Path | None) -> bool:
    commit = current_commit()
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(tempfile.mkdtemp(prefix=f"{row.name}-", dir=args.keep or scratch)).resolve()
        bench = Bench(args.shared.resolve(), work, args.trial, args.until_target, instances=args.instances)
        try:
            outcome = _in_new_process(row.run, bench)
        except Exception:  # One row's failure must not cost the hours of the others.
            traceback.print_exc()
            outcome = None
    if results:
        merge_result(results, row.name, stamped(outcome, commit))
    if outcome is None:
        return False
    figures = row.judged(outcome.figures)
    between = "\n  " if row.name in STAGES else "; "
    print(f"  {between.join(f'{figure.name} {figure.shown}' for figure in figures)}")
    print(f"  {verdict(figures).replace('*', '')}", flush=True)
    return all(figure.met is not False for figure in figures)


def _in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """So that no row's peak memory counts that of another."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _page(args: argparse.Namespace) -> int:
    if args.results != RESULTS and not args.results.exists():
        return _refuse(f"{args.results} does not exist")
    write_page(read_results(args.results), args.out)
    print(f"Wrote {args.out}")
    return 0


def _solve_file(args: argparse.Namespace) -> int:
    from benchmarks.public import VEHICLE_COST, BadFile, IllegalTasks
    from benchmarks.public_runs import READERS, solve_problem
    from evcsp_solver.options import Options

    try:
        result = solve_problem(READERS[args.command](args.file), Options("vehicles", args.time_limit, args.seed))
    except BadFile as error:
        return _refuse(str(error))
    except IllegalTasks as error:
        print(f"benchmarks: {args.file}: {error}", file=sys.stderr)
        return MISSED
    if args.out:
        args.out.write_text(json.dumps(result) + "\n")
    cost, buses, bound = result["cost"], len(result["tasks"]), result["lower_bound"]
    proven = "no bound" if bound is None else f"lower bound {bound:,.3f}"
    print(f"Cost {cost:,.3f}: {buses} buses and {cost - VEHICLE_COST * buses:,.3f} besides; {proven}")
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
