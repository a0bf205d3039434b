"""Tasks as columns, for every fleet."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from evcsp_solver.bus.depot_runs import settle_with_stops
from evcsp_solver.bus.labelling import LABEL, STEP, Search, label_tasks, trace_tasks
from evcsp_solver.bus.network import Plugged, build_bus_network, plug_intervals
from evcsp_solver.bus.settle import mean_prices, settle
from evcsp_solver.engine.columns import TASK, Columns, Shortfall
from evcsp_solver.engine.rows import Rows
from evcsp_solver.engine.sparse import along_paths, dot, joined, sparse, touching
from evcsp_solver.lines import Lines, ranges
from evcsp_solver.moves import Moves
from evcsp_solver.problem import UNLIMITED, Problem
from evcsp_solver.records import Array
from evcsp_solver.schedule import BusDay, plugged_spells

DETERRENT = 0.08
"""As a share of the best reduced cost: what a trip's each use by an earlier column of the round counts against it."""
PLUG_HOUR = 1e-4
"""As a share of `Problem.dear`: a token price, so that no bus sits on a scarce plug for nothing."""


class Links(NamedTuple):
    """The rows that tie buses to drivers: one set of them, or one for each depot if drivers are tied to theirs."""

    moves: Array
    """Sets by moves: a row, or -1."""
    trip: Array
    trip_rows: Array
    """Sets by entries: the rows that driving the `trip` enters."""
    depot: Array
    """By trip: the depot that its bus must keep, or -1."""


class TaskPricer:
    side = TASK

    def __init__(
        self,
        problem: Problem,
        rows: Rows,
        moves: Moves,
        cover: Array,
        links: Links | None,
        known: Sequence[BusDay] = (),
        others: Sequence[BusDay] = (),
        wage: float = 0.0,
        relaxed: bool = False,
        glued: Array | None = None,
    ) -> None:
        """`cover` is each trip's row, or -1. Without `links` there are no drivers to meet.

        The `known` tasks can be made of these moves. The `others` stay as they are, with their buses and plugs.
        After a `glued` trip, a through move stands in for an unattended stand that is not to change.
        """
        self.problem, self._moves, self._cover, self._links, self._wage = problem, moves, cover, links, wage
        self._known, self._relaxed, self.rooms = known, relaxed, (40, 160) if relaxed else (8, 24)
        self.most = 3 * len(known)
        """Columns a round."""
        self._trips = np.unique(np.append(moves.before, moves.after))
        self._trips = self._trips[self._trips >= 0]
        self._glued = np.zeros(problem.size, dtype=bool) if glued is None else glued
        self._slots = [
            tuple(moves.key.searchsorted(keys) for keys in replace(bus, attended=through).slots(problem))
            for bus, through in ((bus, bus.attended | self._glued[bus.trips[:-1]]) for bus in known)
        ]
        taken, plugged = plugged_spells(problem, list(others)), self._plugged()
        breaks = Lines(np.tile(taken[0], 2), np.append(taken[1], taken[2]))
        self.network = build_bus_network(problem, self._trips, moves, links is not None, plugged, breaks, relaxed)
        arcs, fleets, self.arc_count = self.network.arcs, problem.fleets, len(self.network.arcs)

        on_plug = np.flatnonzero((arcs["plug_to"] > arcs["plug_from"]) & (problem.places["plugs"][arcs["via"]] >= 0))
        spells = arcs["via"][on_plug], arcs["plug_from"][on_plug], arcs["plug_to"][on_plug]
        site, start, end = (np.concatenate(parts) for parts in zip(spells, taken, plugged[:3], strict=True))
        self._intervals = Lines(np.tile(site, 2), np.append(start, end))
        plugs = problem.places["plugs"][self._intervals.place]
        free = plugs - np.bincount(plug_intervals(self._intervals, *taken)[0], minlength=len(plugs))
        scarce = plugs >= 0
        self._plug_row = np.full(len(plugs), -1)
        self._plug_row[scarce] = rows.add(scarce.sum(), target=free[scarce], low=-problem.dear, runs_out=True)
        interval, owner = plug_intervals(self._intervals, *spells)
        number = np.arange(len(arcs))
        shared = (number, np.append(cover, -1)[arcs["trip"]], 1.0), (on_plug[owner], self._plug_row[interval], 1.0)
        sets = len(links.moves) if links else 1
        self._entries = [sparse(len(arcs), *shared, *self._linked(each)) for each in range(sets)]
        self._all_entries = reduce(joined, self._entries)
        self._set_of = problem.depots.searchsorted(fleets["depot"]) * (sets > 1)
        spare = fleets["available"] - np.bincount([bus.fleet for bus in others], minlength=len(fleets))
        limited = fleets["available"] < UNLIMITED
        in_hand = np.bincount([bus.fleet for bus in known], minlength=len(fleets))
        firm = limited & ~fleets["rentable"] & (in_hand <= spare) & (not relaxed)
        target, price = np.maximum(spare, 0) * limited, np.where(firm, 1e3 * problem.dear, fleets["rent"])
        self.fleet_rows = rows.add(len(fleets), target=target, low=-price * limited, runs_out=firm, priced=~firm)
        self.count_row = int(rows.add(1)[0])
        self._side_rows = np.append(self.fleet_rows, self.count_row)
        self._side = np.hstack([np.eye(len(fleets)), np.ones((len(fleets), 1))])
        self._pull_outs = np.flatnonzero(arcs["tail"] < 0)
        self._token = np.zeros(len(arcs))
        self._token[on_plug] = PLUG_HOUR * problem.dear / 3600 * (spells[2] - spells[1])
        by_type = {int(bus["kind"]): bus for bus in fleets}
        self._by_type = {kind: self._steps(bus) for kind, bus in by_type.items()}
        self._costs = [self._fleet_costs(fleet) for fleet in range(len(fleets))]
        self._labels = np.empty(4 * len(self.network.node_trip), LABEL)

    def price(self, duals: Array, closed: Array, fine: bool) -> tuple[Columns, Shortfall]:
        problem, network, fleets = self.problem, self.network, self.problem.fleets
        worth = [np.where(touching(entries, closed), -np.inf, dot(entries, duals)) for entries in self._entries]
        pull_outs, side_worth = self._pull_outs, self._side @ duals[self._side_rows]
        least, found = np.zeros(problem.size), []
        most = max(self.most // int(len(fleets) ** 0.5), 8)
        for fleet, bus in enumerate(fleets):
            cost = self._costs[fleet] - worth[self._set_of[fleet]]
            cost[pull_outs] += np.inf if closed[self.fleet_rows[fleet]] else -side_worth[fleet]
            steps, curve = self._by_type[int(bus["kind"])][0], problem.day.curves[fleet]
            search = Search(steps, cost, network.first_arc, network.node_trip, curve, self.rooms[fine], self._relaxed)
            self._labels, first, ending = label_tasks(search, bus, self._labels, problem.size)
            np.minimum(least, ending, out=least)
            uses = np.zeros(problem.size + 1, np.int64)
            found.append(
                trace_tasks(search, bus, self._labels, first, uses, most, -DETERRENT * ending.min(initial=0.0))
            )
        first = np.append(0, np.cumsum(np.concatenate([np.diff(bounds) for bounds, _, _ in found])))
        path, reduced = (np.concatenate([each[part] for each in found]) for part in (1, 2))
        fleet_of = np.repeat(np.arange(len(fleets)), [len(each[2]) for each in found])
        in_sets = path + self.arc_count * np.repeat(self._set_of[fleet_of], np.diff(first))
        entries = along_paths(self._all_entries, first, in_sets, self._side_rows, self._side[fleet_of])

        def decode(column: int) -> BusDay | None:
            return self._bus_day(int(fleet_of[column]), path[first[column] : first[column + 1]][::-1])

        least = least[least < 0]
        shortfall = Shortfall(least, least / max(fleets["per_day"].min(), 1e-9))
        return Columns(TASK, reduced + dot(entries, duals), entries, decode), shortfall

    def knowing(self, known: Sequence[BusDay]) -> "TaskPricer":
        """One with other known tasks, which another thread may use. There must be no links."""
        twin = copy.copy(self)
        twin._known, twin._labels = known, np.empty_like(self._labels)
        twin._slots = [(np.zeros(0, np.int64),) * 2] * len(known)
        return twin

    def known(self) -> Columns:
        batches, known = [], self._known
        for column, (bus, (into, out_of)) in enumerate(zip(known, self._slots, strict=True)):
            spells = plugged_spells(self.problem, [bus])
            rows = [self._cover[bus.trips], self._plug_row[plug_intervals(self._intervals, *spells)[0]]]
            rows.append(self._side_rows[[bus.fleet, -1]])
            if self._links is not None:
                rows.append(self._links.moves[self._set_of[bus.fleet], np.union1d(into, out_of)])
                if len(self._links.trip):
                    rows.append(self._links.trip_rows[self._set_of[bus.fleet], np.isin(self._links.trip, bus.trips)])
            batches.append((np.full(sum(map(len, rows)), column), np.concatenate(rows), 1.0))
        cost = np.array([bus.cost + bus.late + self._wage * bus.driver_s for bus in known])
        return Columns(TASK, cost, sparse(len(known), *batches), known.__getitem__)

    def _linked(self, number: int) -> list[tuple[Array, Array, float]]:
        """The arcs' entries in one set of link rows."""
        arcs, links = self.network.arcs, self._links
        if links is None:
            return []
        order = np.argsort(links.trip)
        entry, arc = ranges(*(links.trip.searchsorted(arcs["trip"], side, order) for side in ("left", "right")))
        by_move = np.append(links.moves[number], -1)[arcs["move"]]
        return [(np.arange(len(arcs)), by_move, 1.0), (arc, links.trip_rows[number, order[entry]], 1.0)]

    def _plugged(self) -> Plugged:
        rows = [np.zeros((0, 4), np.int64)]
        for bus, (_, out_of) in zip(self._known, self._slots, strict=True):
            if len(bus.charges) and self.problem.places["priced"].any():
                stand = bus.charges[:, 0]
                through = np.where(bus.attended[stand] | self._glued[bus.trips[stand]], out_of[stand], -1)
                rows.append(np.column_stack([bus.via[stand], bus.charges[:, 1:], through]))
        return Plugged(*np.concatenate(rows).T)

    def _steps(self, bus: Array) -> tuple[Array, Array]:
        """The arcs as a type of bus finds them, and their costs."""
        problem, arcs, moves = self.problem, self.network.arcs, self._moves
        move, via, trip, is_trip = arcs["move"], arcs["via"], problem.trips[arcs["trip"]], arcs["trip"] >= 0
        origin, destination = (np.where(move >= 0, end[move], via) for end in (moves.origin, moves.destination))
        origin = np.where(arcs["tail"] < 0, arcs["depot"], origin)
        destination = np.where((arcs["depot"] >= 0) & ~is_trip, arcs["depot"], destination)
        out_km, in_km = problem.run_km[origin, via], problem.run_km[via, destination]
        out_s, in_s = problem.run_s[origin, via], problem.run_s[via, destination]
        trip_s = (trip["end"] - trip["start"]) * is_trip
        steps, place = np.zeros(len(arcs), STEP), problem.places[via]
        steps["tail"], steps["power"] = arcs["tail"], place["power"]
        steps["before"] = out_km * bus["run_kwh"] + out_s * bus["heat"] + arcs["stand_s"] * bus["idle"] * place["idles"]
        steps["after"] = in_km * bus["run_kwh"] + (in_s + trip_s) * bus["heat"]
        steps["after"] += trip["loaded_km"] * is_trip * bus["trip_kwh"]
        steps["plug_s"] = arcs["plug_to"] - arcs["plug_from"]
        tariff = mean_prices(problem.day, via.copy(), arcs["plug_from"].copy(), arcs["plug_to"].copy())
        steps["price"] = bus["per_charged"] + tariff / bus["efficiency"]
        cost = bus["per_km"] * (out_km + in_km + trip["km"] * is_trip) + bus["per_kwh"] * (
            steps["before"] + steps["after"]
        )
        cost += self._token + bus["per_day"] * (arcs["tail"] < 0)
        if (late := problem.day.late).size:
            before = np.append(self.network.node_trip, -1)[arcs["tail"]]
            tight = (before >= 0) & (arcs["depot"] < 0) & (arcs["stand_s"] < 60 * late.shape[1])
            cost[tight] += late[before[tight], arcs["stand_s"][tight] // 60]
        if self._wage:
            through = (arcs["tail"] >= 0) & is_trip & (self.network.node_trip[arcs["tail"]] >= 0)
            attended = ~(place["staffed"] & place["parks"]) | (through & (arcs["stand_s"] < place["relief_s"]))
            stand_s = np.maximum(arcs["stand_s"], steps["plug_s"])
            cost += self._wage * (out_s + in_s + trip_s + stand_s * attended)
        cost[arcs["plugs_in"] & ((steps["plug_s"] < bus["min_charge_s"]) | ~bus["electric"])] = np.inf
        return steps, cost

    def _fleet_costs(self, fleet: int) -> Array:
        arcs, bus = self.network.arcs, self.problem.fleets[fleet]
        allowed = np.append(self.problem.day.allowed[:, fleet], True)[arcs["trip"]]
        if self._links is not None:
            allowed &= np.append((self._links.depot < 0) | (self._links.depot == bus["depot"]), True)[arcs["trip"]]
        at_home = (arcs["depot"] < 0) | (arcs["depot"] == bus["depot"])
        return np.where(allowed & at_home, self._by_type[int(bus["kind"])][1], np.inf)

    def _bus_day(self, fleet: int, path: Array) -> BusDay | None:
        arcs = self.network.arcs[path]
        driven = np.flatnonzero(arcs["trip"] >= 0)
        windows: list[list[int]] = []
        for position in np.flatnonzero(arcs["plug_to"] > arcs["plug_from"]).tolist():
            stand, arc = int(driven.searchsorted(position)) - 1, arcs[position]
            if windows and windows[-1][0] == stand and windows[-1][2] == arc["plug_from"] and not arc["plugs_in"]:
                windows[-1][2] = int(arc["plug_to"])
            else:
                windows.append([stand, int(arc["plug_from"]), int(arc["plug_to"])])
        trips = arcs["trip"][driven]
        if arcs["plugs_in"][[0, -1]].any():
            return settle_with_stops(self.problem, fleet, trips, arcs["via"][np.append(driven, -1)], np.array(windows))
        attended = None if self._links is None else (np.diff(driven) == 1) & ~self._glued[trips[:-1]]
        return settle(self.problem, fleet, trips, arcs["via"][driven[1:]], np.array(windows), attended)
