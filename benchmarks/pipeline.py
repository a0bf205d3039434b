"""All but the solve: the wall time of `evcsp plan` on riga, integrated, less its `solve_s`.

That takes in Python's start, reading the feed, Dagster, loading the compiled solver, the check, storing and the report.
The first run makes the warehouse, and the second finds it there. `--help` is the median of nine runs.
The product's modules are byte-compiled beforehand, as an installer does.
"""

import compileall
import statistics
import sys
from pathlib import Path

from benchmarks.bench import CHECKOUT, compile_solver, run_measured
from benchmarks.figures import Figure

EVCSP = [sys.executable, "-m", "evcsp_pipeline"]


def measure(shared: Path, work: Path) -> list[Figure]:
    from evcsp_assets.warehouse import Warehouse

    compile_solver()
    for package in ("assets/evcsp_assets", "solver/evcsp_solver", "evcsp_pipeline"):
        compileall.compile_dir(CHECKOUT / package, quiet=2)
    log, warehouse = work / "log", work / "warehouse"
    scenario = shared / "cases" / "riga" / "scenario.toml"
    figures = []
    for which in ("new", "existing"):
        usage = run_measured([*EVCSP, "plan", scenario, "--time-limit", "20", "--warehouse", warehouse], log)
        rest_s = usage.wall_s - (Warehouse(warehouse).version().kpis["solve_s"] or 0)
        figures.append(Figure(f"riga, all but the solve, {which} warehouse", rest_s, "s", below=10))
    help_s = statistics.median(run_measured([*EVCSP, "--help"], log).wall_s for _ in range(9))
    return [*figures, Figure("evcsp --help", help_s, "s", below=0.5)]
