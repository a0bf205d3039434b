"""Against eflips-schedule-rust. It is AGPL, so it is installed and run in an environment of its own."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from benchmarks.bench import Bench, checked_solve
from benchmarks.figures import Figure, Outcome
from evcsp_solver.instance import NO_RUN, Instance, Location
from evcsp_solver.options import Options

PEER = "eflips-schedule-rust==3.0.2"
PEER_SCRIPT = """
import json, pathlib, sys, time, eflips_schedule_rust
graph = pathlib.Path(sys.argv[1]).read_text()
began = time.monotonic()
links = eflips_schedule_rust.solve(graph, max_delta_soc=1.0, max_duration=None)
pathlib.Path(sys.argv[2]).write_text(json.dumps({"seconds": time.monotonic() - began, "links": links}))
"""


def against_peer(bench: Bench, case: str, by_route: bool, limit_s: float, peer_limit_s: float) -> Outcome:
    day = bench.day(case)
    routes = day.trips["route_id"].factorize()[0]
    instance = _peers_problem(day.instance, routes if by_route else np.zeros_like(routes))
    plan = checked_solve(instance, Options("vehicles", bench.limit(limit_s)))
    buses = len(plan.tasks)
    figures = [
        Figure("buses", buses),
        Figure("that fleet after", next((m.elapsed_s for m in plan.course if m.vehicles == buses), None), "s"),
        Figure("solve", plan.solve_s, "s"),
        Figure("unserved trips", len(plan.unserved)),
    ]
    peer_buses, peer_s = _run_peer(bench, instance, peer_limit_s)
    extra = None if peer_buses is None else buses - peer_buses
    return Outcome(
        [*figures, Figure("peer's buses", peer_buses), Figure("peer's time", peer_s, "s"), Figure("extra buses", extra)]
    )


def connections(instance: Instance) -> NDArray[np.bool_]:
    """Trips by trips: whether one bus has the time to drive the second after the first."""
    trips = instance.trips
    ready_s = trips.end_s[:, None] + instance.deadhead_s[np.ix_(trips.destination, trips.origin)]
    follows = ready_s + instance.min_layover_s <= trips.start_s
    # Two trips that take no time could otherwise each follow the other.
    rank = np.lexsort((trips.end_s, trips.start_s)).argsort()
    return follows & (rank[:, None] < rank)


def _peers_problem(instance: Instance, route: NDArray[np.intp]) -> Instance:
    """No charging by day, energy for trips alone, and connections few enough for the peer to finish.

    A route's terminal in each clock hour becomes a location, from which a bus gets only to its next hour.
    """
    trips, (bus,) = instance.trips, instance.vehicle_types
    terminals = np.r_[trips.origin, trips.destination] + len(instance.locations) * np.tile(route, 2)
    ends = np.c_[terminals, np.r_[trips.start_s, trips.end_s] // 3600]
    slots, slot_of = np.unique(ends, axis=0, return_inverse=True)
    terminal, hour, depot = slots[:, 0], slots[:, 1], len(slots)
    deadhead_s = np.full((depot + 1, depot + 1), NO_RUN)
    deadhead_s[:depot, :depot][(terminal[:, None] == terminal) & (hour[:, None] + 1 == hour)] = 0
    # So far away that no bus can connect through it.
    deadhead_s[depot, :] = deadhead_s[:, depot] = (trips.end_s.max() - trips.start_s.min()) // 2 + 1
    np.fill_diagonal(deadhead_s, 0)
    places = [Location(f"terminal {place} in hour {at}") for place, at in slots]
    return Instance(
        (*places, Location("depot", depot=True, relief=True, crew_base=True)),
        replace(trips, origin=slot_of[: len(trips)], destination=slot_of[len(trips) :]),
        deadhead_s,
        np.zeros(deadhead_s.shape),
        (replace(bus, idle_kw=0.0),),
    )


def _run_peer(bench: Bench, instance: Instance, limit_s: float) -> tuple[int | None, float | None]:
    """Its buses and the seconds of its `solve` alone, or nothing if it does not finish."""
    trips, (bus,) = instance.trips, instance.vehicle_types
    share = trips.km * bus.kwh_per_km / ((bus.battery_kwh or 0.0) * (bus.soc_max - bus.soc_min))
    follows, graph, answer = connections(instance), bench.work / "graph.json", bench.work / "links.json"
    count, part_of = connected_components(follows, directed=False)
    parts: list[dict[str, list]] = [{"nodes": [], "edges": []} for _ in range(count)]
    for trip, used in enumerate(share.tolist()):
        parts[part_of[trip]]["nodes"].append({"id": trip, "weight": [used, None]})
    for first, second in np.argwhere(follows).tolist():
        wait_s = int(trips.start_s[second] - trips.end_s[first])
        parts[part_of[first]]["edges"].append({"source": first, "target": second, "weight": wait_s})
    graph.write_text(json.dumps(parts))
    command: list[str | Path] = [_install(bench.work / "peer"), "-I", "-c", PEER_SCRIPT, graph, answer]
    try:
        run = subprocess.run(command, capture_output=True, text=True, timeout=bench.limit(limit_s))
    except subprocess.TimeoutExpired:
        return None, None
    if run.returncode:
        raise RuntimeError(f"the peer failed:\n{run.stderr[-3000:]}")
    result = json.loads(answer.read_text())
    return count_buses(dict(result["links"]), follows, share), result["seconds"]


def count_buses(successor: dict[int, int], follows: NDArray[np.bool_], share: NDArray[np.float64]) -> int:
    """The chains that these links make, each of which must be possible in time and within one battery."""
    followers = set(successor.values())
    if len(followers) < len(successor) or not all(follows[link] for link in successor.items()):
        raise RuntimeError("the peer links trips that do not connect")
    firsts = set(range(len(share))) - followers
    for trip in firsts:
        used = share[trip]
        while trip in successor:
            trip = successor[trip]
            used += share[trip]
        if used > 1 + 1e-5:
            raise RuntimeError(f"one of the peer's buses uses {used:.3f} batteries")
    return len(firsts)


def _install(folder: Path) -> Path:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    python = folder / "bin" / "python"
    subprocess.run([python, "-I", "-m", "pip", "-qq", "--disable-pip-version-check", "install", PEER], check=True)
    return python
