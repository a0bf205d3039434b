"""Where a row runs, and what the measurements of a process and of a solve have in common."""

import math
import os
import resource
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from evcsp_assets.instance import Day
    from evcsp_solver.instance import Instance
    from evcsp_solver.options import Options
    from evcsp_solver.plan import Plan, Progress

CHECKOUT = Path(__file__).resolve().parent.parent
DRAWN_INSTANCES = 10


@dataclass(frozen=True)
class Bench:
    shared: Path
    work: Path
    """An empty folder."""
    longest_s: float | None = None
    """Cuts every time limit, for a trial of the benchmark itself."""
    until_target: bool = False
    """Whether a row whose target is a gap, to its bound or to a public set's best, ends on reaching it."""
    target_gap: float | None = None
    """That gap, in percent."""
    instances: int = DRAWN_INSTANCES
    """How many a row draws, if it gives means."""

    def limit(self, seconds: float) -> float:
        return min(seconds, self.longest_s or seconds)

    def scenario(self, case: str) -> Path:
        if case.endswith("-operations"):
            return self.shared / "cases" / case.removesuffix("-operations") / "operations.toml"
        return self.shared / "cases" / case / "scenario.toml"

    def day(self, case: str) -> "Day":
        from evcsp_assets.instance import load_day
        from evcsp_assets.scenario import load_scenario

        return load_day(load_scenario(self.scenario(case)), self.work)


class Usage(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_gb: float


def run_measured(command: Sequence[str | Path], log: Path, good_exits: Sequence[int] = (0,)) -> Usage:
    began = time.monotonic()
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as process:
        _, status, used = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode not in good_exits:
        raise RuntimeError(f"exit {process.returncode} from {' '.join(map(str, command))}\n{log.read_text()[-3000:]}")
    return Usage(time.monotonic() - began, used.ru_utime + used.ru_stime, _gb(used.ru_maxrss))


def own_peak_gb() -> float:
    return _gb(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def _gb(maxrss: int) -> float:
    return maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9


def compile_solver() -> None:
    from evcsp_solver.compile import compile_kernels, is_compiled

    if not is_compiled():
        print("Compiling the solver, outside any time limit.", file=sys.stderr)
    compile_kernels()


def checked_solve(instance: "Instance", options: "Options", enough: float = -math.inf) -> "Plan":
    """For an instance that no scenario file describes, so that the product's checker stands in for the audit.

    The solve ends once its cost is down to `enough`.
    """
    from evcsp_solver.check import check_plan
    from evcsp_solver.solve import solve

    compile_solver()
    stop = threading.Event()

    def watch(moment: "Progress") -> None:
        if moment.cost is not None and moment.cost <= enough:
            stop.set()

    plan = solve(instance, options, on_progress=watch, stop=stop)
    if breaches := check_plan(instance, plan, with_crew=options.method != "vehicles"):
        raise RuntimeError(f"the checker refused the plan: {' '.join(map(str, breaches[:5]))}")
    return plan
