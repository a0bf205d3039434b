"""A case through `evcsp plan`, as a user runs it, and then through the outside audit."""

import csv
import json
import math
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
from pathlib import Path

from benchmarks.bench import Bench, run_measured
from benchmarks.figures import Figure, Outcome, percent

COMPLETE_OR_PARTIAL = (0, 3)


def plan_case(
    bench: Bench, case: str, method: str, limit_s: float, seed: int = 0, threads: int | None = None
) -> Outcome:
    scenario = _scenario(bench, case)
    outcome = _planned(bench, scenario, method, limit_s, seed, threads)
    outcome.figures.append(Figure("audit faults", _audit(bench, scenario, bench.work / "warehouse")))
    return outcome


def under_preset(bench: Bench, case: str, preset: str, limit_s: float) -> Outcome:
    """The audit knows only rules like `nl`, so here the plan has passed the product's checker alone."""
    return _planned(bench, with_preset(bench, case, preset), "integrated", limit_s)


def with_preset(bench: Bench, case: str, preset: str) -> Path:
    """A copy of the case under other rules, without its changes to the duty types of `nl`."""
    source, copy = bench.scenario(case), bench.work / "scenario.toml"
    text = re.sub(r"(?ms)^\[crew\.duty_types\].*?(?=^\[|\Z)", "", source.read_text(encoding="utf-8"))
    settings = tomllib.loads(text)
    changes = {"rules": preset, **{key: str(source.parent / settings[key]) for key in ("feed", "sites")}}
    text, changed = re.subn(
        r"(?m)^(rules|feed|sites) = .*", lambda key: f"{key[1]} = {json.dumps(changes[key[1]])}", text
    )
    if changed != len(changes):
        raise RuntimeError(f"{source} must give rules, feed and sites once each")
    copy.write_text(text, encoding="utf-8")
    return copy


def _planned(
    bench: Bench, scenario: Path, method: str, limit_s: float, seed: int = 0, threads: int | None = None
) -> Outcome:
    warehouse = bench.work / "warehouse"
    command: list[str | Path] = [Path(sysconfig.get_path("scripts"), "evcsp"), "plan", scenario]
    command += ["--method", method, "--time-limit", str(bench.limit(limit_s)), "--seed", str(seed)]
    command += ["--warehouse", warehouse, *(["--threads", str(threads)] if threads else [])]
    command += ["--gap", str(bench.target_gap / 100 * 0.999)] if bench.target_gap else []
    usage = run_measured(command, bench.work / "plan.log", COMPLETE_OR_PARTIAL)

    import duckdb

    with duckdb.connect(warehouse / "evcsp.duckdb", read_only=True) as tables:
        kpis = dict(tables.sql("select name, value from kpis").fetchall())
        moments = tables.sql("select elapsed_ms / 1000, cost, lower_bound from solve_course order by seq").fetchall()
    rest_s = usage.wall_s - kpis["solve_s"]
    figures = [
        Figure("trips", kpis["trips"]),
        Figure("cost", round(kpis["total_cost"], 2)),
        Figure("buses", kpis["vehicles"]),
        Figure("duties", kpis["duties"]),
        Figure("bound", kpis["lower_bound"] and math.floor(100 * kpis["lower_bound"]) / 100),
        Figure("gap", percent(kpis["gap"]), "%"),
        Figure("first plan", next((at for at, cost, _ in moments if cost is not None), None), "s"),
        Figure("solve", kpis["solve_s"], "s"),
        Figure("rest of the run", rest_s, "s"),
        Figure("cores busy", usage.cpu_s / usage.wall_s),
        Figure("peak memory", usage.peak_gb, "GB"),
        Figure("unserved trips", kpis["unserved_trips"]),
    ]
    if bench.target_gap:
        figures.append(Figure("told to end at", bench.target_gap, "%"))
    return Outcome(figures, _thinned(moments))


def _scenario(bench: Bench, case: str) -> Path:
    """A case named `…-two-plugs` is a copy with two plugs at each charger, in the file that the audit reads too."""
    if not case.endswith("-two-plugs"):
        return bench.scenario(case)
    source = bench.scenario(case.removesuffix("-two-plugs"))
    for file in source.parent.iterdir():
        shutil.copyfile(file, bench.work / file.name)
    sites = list(csv.DictReader((bench.work / "sites.csv").read_text().splitlines()))
    with (bench.work / "sites.csv").open("w", newline="") as out:
        writer = csv.DictWriter(out, [*sites[0], "charger_plugs"])
        writer.writeheader()
        writer.writerows(site | {"charger_plugs": 2 if site["charger_kw"] else ""} for site in sites)
    return bench.work / source.name


def _audit(bench: Bench, scenario: Path, warehouse: Path) -> int:
    audit = subprocess.run(
        [sys.executable, "-B", bench.shared / "audit", scenario, warehouse], capture_output=True, text=True
    )
    if audit.stderr and audit.returncode:
        raise RuntimeError(f"the audit failed to run:\n{audit.stderr}")
    *faults, summary = audit.stdout.splitlines()
    for fault in faults:
        print(f"  audit: {fault}", file=sys.stderr)
    return json.loads(summary)["faults"]


def _thinned(moments: list[tuple[float, float | None, float | None]]) -> list[tuple[float, float | None, float | None]]:
    """The last moment of each 5% step in time, which is all that a plot can show."""
    steps = {math.floor(math.log(max(moment[0], 0.01), 1.05)): moment for moment in moments}
    return [(round(at, 2), cost and round(cost, 2), bound and round(bound, 2)) for at, cost, bound in steps.values()]
