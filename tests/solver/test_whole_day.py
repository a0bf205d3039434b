"""Dives from the whole day's master, charges on the runs from and to a depot, and the race of the two masters."""

from dataclasses import replace

import numpy as np
import pytest

from evcsp_solver.bus.settle import settle
from evcsp_solver.flow import solve_flow
from evcsp_solver.instance import Location, VehicleType
from evcsp_solver.options import Options
from evcsp_solver.probes import race_to_gap
from evcsp_solver.problem import Problem
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.whole_day import WholeDay
from evcsp_solver.solve import solve
from tests.solver.solved import solved
from tests.solver.towns import HOUR, depot, town, with_place, with_run

DIESEL = VehicleType("diesel", cost_per_day=1000.0, cost_per_km=1.0)


def shuttles():
    """Two lines, each between a depot and a terminal of its own: a bus for each, and no empty running."""
    places = [depot("north"), depot("south"), Location("lake"), Location("hill")]
    trips = [
        (ends[hour % 2], f"{hour}:00", ends[1 - hour % 2], f"{hour}:40", 10)
        for ends in ((0, 2), (1, 3))
        for hour in range(6, 14)
    ]
    return town(places, trips, (DIESEL,))


def schedule_of_chains(problem, chains):
    buses = tuple(settle(problem, 0, chain, problem.destination[chain[:-1]], []) for chain in chains)
    return Schedule(problem, buses, guide=solve_flow(problem, 0.0, lambda: False))


def dived(schedule, share):
    change = WholeDay().solve(schedule, share, np.random.default_rng(0), lambda: np.inf, 0.0)
    return change, change.applied_to(schedule)


def test_a_dive_over_all_tasks_drops_to_the_flows_fleet():
    problem = Problem(shuttles())
    alone = schedule_of_chains(problem, np.arange(problem.size)[:, None])
    assert dived(alone, 1.0)[1].cost == pytest.approx(2160)


def test_a_dive_over_some_tasks_keeps_the_others():
    problem = Problem(shuttles())
    start = schedule_of_chains(problem, np.arange(problem.size).reshape(2, 8).T)
    change, better = dived(start, 0.25)
    assert len(change.buses) <= len(change.old_buses) == 4
    assert better.cost < start.cost
    assert not len(better.unserved)


def far_depot():
    """A bus could drive both trips, but not get home after them without the charger, which is on its way."""
    places = [depot("depot"), Location("terminal"), Location("charger", charger_kw=60.0)]
    bus = VehicleType("bus", battery_kwh=100.0, kwh_per_km=1.0, cost_per_day=1000.0, cost_per_km=1.0)
    instance = town(places, [(1, "8:00", 1, "9:00", 43), (1, "9:00", 1, "10:00", 43)], (bus,))
    return with_run(with_run(instance, 0, 1, 1200, 9.0), 1, 0, 1200, 9.0)


@pytest.mark.parametrize(
    ("hours", "plugs", "buses"),
    [(None, None, 2), ((0, 24), None, 1), ((0, 24), 1, 2), ((8, 10), None, 2), ((0, 10), None, 1)],
    ids=["not allowed", "allowed", "few plugs", "no time", "on the way out"],
)
def test_a_bus_charges_on_its_depot_runs_only_where_and_when_it_may(hours, plugs, buses):
    instance = replace(
        with_place(far_depot(), 2, plugs=plugs), depot_hours_s=hours and (hours[0] * HOUR, hours[1] * HOUR)
    )
    plan = solved(instance, "vehicles")
    assert len(plan.tasks) == buses
    assert plan.lower_bound <= plan.total_cost


def test_charging_on_depot_runs_is_refused_with_drivers():
    with pytest.raises(ValueError, match="depot_hours_s"):
        solve(replace(far_depot(), depot_hours_s=(0, 24 * HOUR)), Options("integrated", rounds=1))


@pytest.mark.parametrize("master", ["pdhg", "simplex"])
def test_either_master_proves_a_small_days_gap(master):
    seconds, gap = race_to_gap(shuttles(), master, 0.01, 60.0)
    assert seconds is not None
    assert -1e-6 <= gap <= 0.01
