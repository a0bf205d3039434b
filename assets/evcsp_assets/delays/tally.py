"""The tables of a simulation, gathered over batches of days. Each batch may have a plan of its own."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from evcsp_assets.delays.rolled import RolledDay
from evcsp_assets.schemas import conform
from evcsp_assets.schemas.simulations import SIMULATION_SCHEMAS
from evcsp_solver.simulation.days import delay_cost
from evcsp_solver.simulation.replay import Actual

EXTREMES = {"max_late_min": "max", "lowest_kwh": "min", "slack_s": "min"}
"""Every other figure is summed, and at the end divided by the days."""


class Tally:
    def __init__(self) -> None:
        self._days: list[pd.DataFrame] = []
        self._sums: dict[str, list[pd.DataFrame]] = defaultdict(list)

    def add(self, actual: Actual, played: RolledDay) -> None:
        replay = actual.replay
        trip_ids, late_s = np.array(replay.instance.trips.ids, dtype=object), actual.late_s[:, replay.served]
        costs, overrun_s = delay_cost(late_s), np.maximum(actual.overrun_s + played.prolonged_s, 0)
        figures = {
            "day": actual.days.names,
            "late_trip_share": _mean(late_s > 0),
            "delay_cost": costs.sum(axis=1),
            "violated_duty_share": _mean(actual.violated),
            "stranded_bus_share": _mean(actual.stranded),
            "mean_late_min": _mean(late_s) / 60,
            "max_late_min": late_s.max(axis=1, initial=0) / 60,
            "overrun_min": overrun_s.sum(axis=1) / 60,
            "short_charges": actual.short_charges.sum(axis=1),
            "plug_wait_min": actual.queued_s.sum(axis=1) / 60,
            "plan_cost": played.plan.total_cost,
            "vehicles": len(played.plan.tasks),
            "duties": len(played.plan.duties),
            "unserved_trips": len(trip_ids) - len(replay.served),
            "replans": played.replans,
            "changes": played.changes,
        }
        self._days.append(pd.DataFrame(figures))
        self._add(
            "simulation_trips",
            trip_id=trip_ids[replay.served],
            late_share=(late_s > 0).sum(axis=0),
            mean_late_min=late_s.sum(axis=0) / 60,
            max_late_min=late_s.max(axis=0) / 60,
            delay_cost=costs.sum(axis=0),
        )
        self._add(
            "simulation_tasks",
            task_id=played.task_ids,
            stranded_share=actual.stranded.sum(axis=0),
            lowest_kwh=actual.lowest_kwh.min(axis=0),
            short_charges=actual.short_charges.sum(axis=0),
            plug_wait_min=actual.queued_s.sum(axis=0) / 60,
        )
        self._add(
            "simulation_duties",
            duty_id=played.duty_ids,
            violated_share=actual.violated.sum(axis=0),
            overrun_min=overrun_s.sum(axis=0) / 60,
        )
        by_duty = zip(played.duty_ids, actual.breaches, strict=True)
        broken = [(duty_id, rule, days.sum()) for duty_id, rules in by_duty for rule, days in rules.items()]
        self._sums["simulation_breaches"].append(pd.DataFrame(broken, columns=["duty_id", "rule", "violated_share"]))
        self._add_connections(actual, trip_ids)

    def tables(self) -> dict[str, pd.DataFrame]:
        days = pd.concat(self._days)
        tables = {"simulation_days": days}
        for name, batches in self._sums.items():
            key, rows = list(SIMULATION_SCHEMAS[name].unique or ()), pd.concat(batches)
            how = {column: EXTREMES.get(column, "sum") for column in rows.columns if column not in key}
            table = rows.groupby(key, as_index=False, sort=False).agg(how)
            tables[name] = table.assign(**{c: table[c] / len(days) for c in how if c not in EXTREMES})
        connections = tables["simulation_connections"]
        tables["simulation_connections"] = connections.sort_values("delay_cost", ascending=False, kind="stable")
        return {name: conform(name, table) for name, table in tables.items()}

    def _add(self, table: str, **columns: Any) -> None:
        self._sums[table].append(pd.DataFrame(columns))

    def _add_connections(self, actual: Actual, trip_ids: Any) -> None:
        passed = actual.passed
        which, keys = pd.factorize((passed.from_trip * len(trip_ids) + passed.to_trip) * 2 + passed.by_driver)
        slack_s = np.full(len(keys), np.iinfo(np.int64).max)
        np.minimum.at(slack_s, which, passed.slack_s)
        from_trip, to_trip = np.divmod(keys // 2, len(trip_ids))
        self._add(
            "simulation_connections",
            from_trip_id=trip_ids[from_trip],
            to_trip_id=trip_ids[to_trip],
            passed_by=np.where(keys % 2, "driver", "bus"),
            slack_s=slack_s,
            late_share=np.bincount(which),
            mean_late_min=np.bincount(which, passed.late_s / 60),
            delay_cost=np.bincount(which, delay_cost(passed.late_s)),
        )


def _mean(by_day: Any) -> Any:
    """0 where there is nothing to average, as for the duties of a plan for buses alone."""
    return by_day.sum(axis=1) / max(by_day.shape[1], 1)
