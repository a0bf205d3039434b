"""The speed of `evcsp replan`, and a rolling day beside plans that are kept all day."""

import csv
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from benchmarks.bench import Bench, run_measured
from benchmarks.cases import COMPLETE_OR_PARTIAL
from benchmarks.figures import Figure, Outcome, percent
from benchmarks.rows import BUFFERS_MIN

if TYPE_CHECKING:
    from evcsp_pipeline import Simulation, Version

AT, AT_S = "10:00", 36_000
DAYS, EVERY_MIN, REPLANS_A_DAY = 5, 60, 20
STARTED = """
select kind, task_id, trip_id, start_s from task_events where version_id = $version and start_s < $at_s
union all select kind, duty_id, task_id, start_s from duty_events where version_id = $version and start_s < $at_s
"""


def speed(bench: Bench, case: str, limit_s: float) -> Outcome:
    from evcsp_pipeline import Warehouse, plan

    folder, events = bench.work / "warehouse", bench.work / "events.csv"
    parent = plan(bench.scenario(case), warehouse=folder, time_limit_s=bench.limit(limit_s))
    with events.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([("kind", "subject", "value"), *_one_of_each_kind(parent)])
    command = [sys.executable, "-m", "evcsp_pipeline", "replan", "--at", AT, "--events", str(events)]
    command += ["--warehouse", str(folder), *(["--time-limit", str(bench.longest_s)] if bench.longest_s else [])]
    usage = run_measured(command, bench.work / "replan.log", COMPLETE_OR_PARTIAL)

    warehouse = Warehouse(folder)
    version = warehouse.version()
    kpis = version.kpis
    before, after = (
        set(warehouse.sql(STARTED, {"version": each.version_id, "at_s": AT_S}).fillna("").itertuples(index=False))
        for each in (parent, version)
    )
    figures = [
        Figure("whole command", usage.wall_s, "s"),
        Figure("search", kpis["solve_s"], "s"),
        Figure("changes", kpis["changes"]),
        Figure("spare buses", kpis["spare_vehicles"]),
        Figure("spare drivers", kpis["spare_duties"]),
        Figure("late trips", kpis["late_trips"]),
        Figure("trips and rules not saved", int((version.table("notices")["severity"] == "error").sum())),
        Figure("breaches not named", _unnamed(version)),
        # A driver who is not called back has no split.
        Figure("started events changed", sum(event.kind != "split" for event in before - after)),
    ]
    return Outcome(figures)


def _one_of_each_kind(version: "Version") -> Iterator[tuple[str, str, float | str]]:
    """They hit the buses under way that have most of their day left, and the busiest charger."""
    tasks, events, steps = version.table("tasks"), version.table("task_events"), version.table("duty_events")
    under_way = events.query("kind == 'trip' and start_s < @AT_S < end_s").merge(
        tasks, on="task_id", suffixes=("", "_")
    )
    late, cut, broken, low, left = under_way.sort_values(["end_s_", "task_id"]).tail(5).itertuples()
    ahead = events.query("start_s >= @AT_S").sort_values("start_s")
    yield "delay", str(late.trip_id), 20
    yield "cancel", ahead[(ahead["kind"] == "trip") & (ahead["task_id"] == cut.task_id)]["trip_id"].iloc[0], ""
    yield "breakdown", str(broken.task_id), ""
    yield "soc", str(low.task_id), round(0.7 * low.kwh_start)
    yield "charger_out", ahead.query("kind == 'charge'")["from_location"].mode().iloc[0], ""
    driving = steps.query("kind == 'drive' and start_s < @AT_S < end_s")
    yield "absent", driving[driving["task_id"] == left.task_id]["duty_id"].iloc[0], ""


def _unnamed(version: "Version") -> int:
    """Of what the checker finds in the plan as its tables have it."""
    from evcsp_assets.delays.stored import stored_plan
    from evcsp_assets.replan.stored import stored_running
    from evcsp_solver.replan.verdict import findings

    stored, told = stored_plan(version), "\n".join(version.table("notices")["message"])
    return sum(str(each.breach) not in told for each in findings(stored.day.instance, stored_running(version, stored)))


def rolling(bench: Bench, case: str, limit_s: float) -> Outcome:
    """Each figure is named by its way of running the day, a colon, and its measure."""
    from evcsp_pipeline import plan, simulate

    folder, played = bench.work / "warehouse", {}
    for minutes in BUFFERS_MIN:
        settings = {"network.min_layover_min": minutes}
        version = plan(bench.scenario(case), warehouse=folder, time_limit_s=bench.limit(limit_s), overrides=settings)
        played[f"static, buffer of {minutes} min" if minutes else "static"] = simulate(version, days=DAYS)
    static = played["static"]
    each_s = bench.limit(REPLANS_A_DAY) / REPLANS_A_DAY
    rolled = simulate(static.version_id, warehouse=folder, days=DAYS, replan_every_min=EVERY_MIN, replan_limit_s=each_s)
    played["rolling"] = rolled
    figures = [figure for way, simulation in played.items() for figure in _means(way, simulation)]
    change = percent(rolled.means["delay_cost"] / static.means["delay_cost"] - 1)
    return Outcome([*figures, Figure("delay cost against static", change, "%")])


def _means(way: str, simulation: "Simulation") -> Iterator[Figure]:
    means = simulation.means
    yield Figure(f"{way}: buses", round(means["vehicles"], 1))
    yield Figure(f"{way}: duties", round(means["duties"], 1))
    yield Figure(f"{way}: cost", round(means["plan_cost"]))
    yield Figure(f"{way}: trips late", percent(means["late_trip_share"]), "%")
    yield Figure(f"{way}: delay cost", round(means["delay_cost"]))
    yield Figure(f"{way}: duties violated", percent(means["violated_duty_share"]), "%")
    yield Figure(f"{way}: buses stranded", percent(means["stranded_bus_share"]), "%")
    yield Figure(f"{way}: trips not served", round(means["unserved_trips"], 1))
