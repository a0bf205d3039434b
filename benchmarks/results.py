"""The results file: the newest run of each row, with when, on what and at which commit it ran."""

import datetime
import json
import os
import platform
import re
import subprocess
from dataclasses import asdict, dataclass
from pathlib import Path

from benchmarks.bench import CHECKOUT
from benchmarks.figures import Figure, Outcome


@dataclass(frozen=True)
class Result:
    outcome: Outcome | None
    """None: the run failed."""
    hardware: str
    commit: str
    date: str


Results = dict[str, Result]


def stamped(outcome: Outcome | None, commit: str) -> Result:
    return Result(outcome, _hardware(), commit, datetime.date.today().isoformat())


def current_commit() -> str:
    """With a plus if the product's code differs from it."""

    def git(*words: str) -> str:
        return subprocess.run(["git", *words], cwd=CHECKOUT, capture_output=True, text=True).stdout.strip()

    changed = git("status", "--porcelain", "solver", "assets", "evcsp_pipeline")
    return (git("rev-parse", "--short", "HEAD") or "unknown") + ("+" if changed else "")


def read_results(path: Path) -> Results:
    results = {}
    for name, stored in (json.loads(path.read_text()) if path.exists() else {}).items():
        if outcome := stored.pop("outcome"):
            outcome = Outcome([Figure(**figure) for figure in outcome["figures"]], outcome["course"])
        results[name] = Result(outcome, **stored)
    return results


def merge_result(path: Path, name: str, result: Result) -> None:
    """One line a row, so that a commit shows which rows were run again."""
    lines = []
    for key, value in sorted((read_results(path) | {name: result}).items()):
        stored = asdict(value)
        if outcome := stored["outcome"]:
            outcome["figures"] = [
                {k: v for k, v in figure.items() if k == "value" or v not in (None, "")}
                for figure in outcome["figures"]
            ]
        lines.append(f"{json.dumps(key)}: {json.dumps(stored, default=float)}")
    draft = path.with_suffix(".draft")
    draft.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    draft.replace(path)


def _hardware() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    system = f"{platform.system()}, Python {platform.python_version()}"
    return f"{cores} cores of {model[1] if model else platform.machine()}, {memory_gib:.0f} GiB, {system}"
