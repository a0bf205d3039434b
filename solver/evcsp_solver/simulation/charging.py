"""The batteries, given when the buses move.

A charge begins at its planned time, or when the bus has come and has a plug; buses get plugs in the order in which they
ask. It ends at its planned time or, if the planned level is not reached by then, when it is or when the bus leaves.
"""

import math
from collections import defaultdict
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.check.energy import used_kwh
from evcsp_solver.instance import Instance
from evcsp_solver.jit import kernel
from evcsp_solver.plan import Plan, Task, TaskEvent
from evcsp_solver.problem import usable_plugs
from evcsp_solver.simulation.moments import NONE, Moments

ROUNDING_S = 0.01

USE = np.dtype(
    [
        ("fixed_kwh", np.float64),
        ("driving_kwh", np.float64),  # Scaled by the consumption of `trip`.
        ("trip", np.int64),
        ("heating_kw", np.float64),  # From the moment `start` to `end`.
        ("idle_kw", np.float64),  # From the moment `arrived` to `start`.
        ("arrived", np.int64),
        ("start", np.int64),
        ("end", np.int64),
    ]
)
CHARGE = np.dtype(
    [
        ("row", np.int64),
        ("task", np.int64),
        ("site", np.int64),
        ("start_s", np.int64),
        ("end_s", np.int64),
        ("target_kwh", np.float64),
        ("arrived", np.int64),
        ("leaves", np.int64),
    ]
)


class Levels(NamedTuple):
    kwh: NDArray[np.float64]
    """At the end of each event of each electric bus."""
    moving_kwh: NDArray[np.float64]
    """What each of these events uses on the move."""
    asked_s: NDArray[np.int64]
    """For each charge, when the bus is ready for a plug."""
    start_s: NDArray[np.int64]
    """For a charge that is missed, when the bus leaves."""
    end_s: NDArray[np.int64]
    charged_kwh: NDArray[np.float64]


class Batteries:
    def __init__(self, instance: Instance, plan: Plan, moments: Moments) -> None:
        self._instance, self._plan = instance, plan
        self.rows: dict[int, slice] = {}
        """For each electric task, its events' rows in `Levels.kwh`."""
        uses: list[tuple[Any, ...]] = []
        charges: list[tuple[Any, ...]] = []
        for number, task in enumerate(plan.tasks):
            if task.events[0].kwh_start is not None:
                self.rows[number] = slice(len(uses), len(uses) + len(task.events))
                self._add_task(number, task, moments, uses, charges)
        self._uses, self.charges = np.array(uses, dtype=USE), np.array(charges, dtype=CHARGE)
        self._tops_kwh, self._kw = self._curves()
        self._first_plugs = np.array([0, *accumulate(self._plugs())], dtype=np.int64)

    def levels(self, at_s: NDArray[np.int64], consumption: NDArray[np.float64] | None) -> Levels:
        """`at_s` is moments by days, and `consumption` trips by days."""
        uses, charges = self._uses, self.charges
        factor = 1.0 if consumption is None else consumption[uses["trip"]]
        start_s = at_s[uses["start"]]
        moving = uses["driving_kwh"][:, None] * factor
        moving = moving + uses["heating_kw"][:, None] / 3600 * (at_s[uses["end"]] - start_s)
        idling = uses["idle_kw"][:, None] / 3600 * (start_s - at_s[uses["arrived"]])
        changes = -(uses["fixed_kwh"][:, None] + moving + idling)

        def moment_or(name: str, planned: str) -> NDArray[np.int64]:
            return np.where(charges[name][:, None] == NONE, charges[planned][:, None], at_s[charges[name]])

        leaves_s = moment_or("leaves", "end_s")
        asked_s = np.maximum(moment_or("arrived", "start_s"), charges["start_s"][:, None])
        plugged_s, unplugged_s, charged = asked_s.copy(), leaves_s.copy(), np.zeros(asked_s.shape)
        if len(charges):
            _queue(
                charges,
                np.ascontiguousarray(np.argsort(asked_s, axis=0, kind="stable")),
                np.ascontiguousarray(self._running_sums(changes)[charges["row"]]),
                (self._tops_kwh, self._kw, self._first_plugs),
                (np.empty(self._first_plugs[-1], np.int64), np.empty((len(self._plan.tasks), 2))),
                (plugged_s, unplugged_s, charged),
            )
            changes[charges["row"]] += charged
        return Levels(self._running_sums(changes), moving, asked_s, plugged_s, unplugged_s, charged)

    def _running_sums(self, changes: NDArray[np.float64]) -> NDArray[np.float64]:
        sums = np.empty_like(changes)
        for rows in self.rows.values():
            np.cumsum(changes[rows], axis=0, out=sums[rows])
        return sums

    def _add_task(self, number: int, task: Task, moments: Moments, uses: list[Any], charges: list[Any]) -> None:
        """A re-plan's reported level is kept as a jump. A move's use is the instance's, never its levels'."""
        bus, moves = self._instance.vehicle_types[task.vehicle_type], moments.moves[number]
        trip = next((event.trip for event in task.events if event.trip is not None), 0)
        level, arrived = 0.0, NONE
        for position, event in enumerate(task.events):
            assert event.kwh_start is not None and event.kwh_end is not None
            jump, used = level - event.kwh_start, event.kwh_start - event.kwh_end
            hours, level = (event.end_s - event.start_s) / 3600, event.kwh_end
            an_hour_here = TaskEvent("wait", event.origin, event.origin, 0, 3600)
            idle_kw = 0.0 if arrived == NONE else used_kwh(self._instance, bus, an_hour_here)
            if position in moves:
                trip = trip if event.trip is None else event.trip
                driving = used_kwh(self._instance, bus, event) - bus.heating_kw * hours
                uses.append((jump, driving, trip, bus.heating_kw, idle_kw, arrived, *moves[position]))
                arrived = moves[position].end
                continue
            if event.kind == "charge":
                leaves = next((span.start for at, span in moves.items() if at > position), NONE)
                charges.append((len(uses), number, event.origin, event.start_s, event.end_s, level, arrived, leaves))
            # A stand's idling is counted with the move that ends it.
            besides = 0.0 if event.kind == "charge" else used - idle_kw * hours
            uses.append((jump + besides, 0.0, trip, 0.0, 0.0, NONE, NONE, NONE))

    def _curves(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each charge, the level up to which each band of its curve holds, and the power there."""
        types = self._instance.vehicle_types
        shape = len(self.charges), max([1, *(len(bus.charge_curve) for bus in types)])
        tops_kwh, kw = np.zeros(shape), np.zeros(shape)
        for row, (task, site, target_kwh) in enumerate(self.charges[["task", "site", "target_kwh"]].tolist()):
            bus, charger_kw = types[self._plan.tasks[task].vehicle_type], self._instance.locations[site].charger_kw
            for band, (share, accepted_kw) in enumerate(bus.charge_curve or ((1.0, charger_kw),)):
                tops_kwh[row, band] = min(share * (bus.battery_kwh or 0.0), target_kwh)
                kw[row, band] = min(accepted_kw, charger_kw)
        return tops_kwh, kw

    def _plugs(self) -> list[int]:
        """At each location; 0 for no limit. There are never fewer than the plan itself uses at once."""
        changes: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for site, start_s, end_s in self.charges[["site", "start_s", "end_s"]].tolist():
            changes[site] += [(start_s, 1), (end_s, -1)]
        plugs = []
        for site, place in enumerate(self._instance.locations):
            usable = usable_plugs(place, self._instance.vehicle_types) if site in changes else -1
            in_plan = max(accumulate(change for _, change in sorted(changes[site])), default=0)
            plugs.append(0 if usable < 0 or usable >= len(changes[site]) else max(usable, in_plan, 1))
        return plugs


@kernel
def _queue(
    charges: NDArray[np.void],
    order: NDArray[np.int64],
    uncharged_kwh: NDArray[np.float64],
    sites: tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.int64]],
    scratch: tuple[NDArray[np.int64], NDArray[np.float64]],
    results: tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.float64]],
) -> None:
    """The results' times come in as when each bus asks for a plug, and when it leaves."""
    tops_kwh, kw, first_plugs = sites
    free_s, buses = scratch  # For each bus: the kWh charged so far, and when its last charge ended.
    start_s, end_s, charged_kwh = results
    for day in range(order.shape[1]):
        for plug in range(len(free_s)):
            free_s[plug] = -(2**40)
        for task in range(len(buses)):
            buses[task, 0], buses[task, 1] = 0.0, -(2.0**40)
        for turn in range(len(charges)):
            row = order[turn, day]
            charge, leaves_s = charges[row], end_s[row, day]
            task, site = charge["task"], charge["site"]
            begins_s, plug = max(start_s[row, day], int(buses[task, 1])), NONE
            for other in range(first_plugs[site], first_plugs[site + 1]):
                if plug == NONE or free_s[other] < free_s[plug]:
                    plug = other
            before = level = uncharged_kwh[row, day] + buses[task, 0]
            if level >= charge["target_kwh"]:
                end_s[row, day] = start_s[row, day]
                continue
            if plug != NONE:
                begins_s = max(begins_s, free_s[plug])
            if begins_s >= leaves_s:
                start_s[row, day] = leaves_s
                continue
            now_s = float(begins_s)
            for band in range(kw.shape[1]):
                if kw[row, band] > 0 and tops_kwh[row, band] > level:
                    takes_s = min((tops_kwh[row, band] - level) / kw[row, band] * 3600, leaves_s - now_s)
                    level += takes_s * kw[row, band] / 3600
                    now_s += takes_s
            ends_s = min(leaves_s, max(charge["end_s"], math.ceil(now_s - ROUNDING_S)))
            start_s[row, day], end_s[row, day], charged_kwh[row, day] = begins_s, ends_s, level - before
            buses[task, 0] += level - before
            buses[task, 1] = ends_s
            if plug != NONE:
                free_s[plug] = ends_s
