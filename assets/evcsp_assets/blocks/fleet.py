"""The buses and the cost of the agency's own blocks, under the scenario's deadheads and prices."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from evcsp_assets import late_imports
from evcsp_assets.blocks.drive import drive, home_depots, short_kwh
from evcsp_assets.blocks.published import Chain, published_blocks
from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_solver.check.costs import TaskCost, task_cost, wear_cost
from evcsp_solver.check.energy import full_kwh, reserve_kwh, used_kwh
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Task

BATCH = 2000
"""Blocks joined in one assignment. More are taken in turns, by start, to bound time and memory."""
BUS_KM = 1e6
"""What a bus is worth in empty km when blocks are joined: the fewest buses come first."""


@dataclass(frozen=True)
class AgencyFleet:
    blocks: int
    tasks: tuple[Task, ...]
    """One for each bus, which may run several blocks in turn."""
    costs: tuple[TaskCost, ...]
    flat: int
    """The buses whose battery would fall below its floor. They are costed all the same."""
    notices: tuple[Notice, ...]


def agency_fleet(day: Day) -> AgencyFleet | None:
    """None if the timetable has no block that a depot can reach."""
    instance = day.instance
    blocks, notices = published_blocks(day)
    chains = sorted((chain for block in blocks for chain in block.chains), key=lambda c: instance.trips.start_s[c[0]])
    chains = [chain for chain in chains if home_depots(instance, chain)]
    if not chains:
        return None
    sent: Counter[tuple[int, int]] = Counter()
    joined = sorted(_joined(instance, chains), key=lambda chain: -instance.trips.km[chain].sum())
    tasks = [_cheapest_bus(instance, chain, sent) for chain in joined]
    costs = [_cost(instance, task) for task in tasks]
    return AgencyFleet(
        blocks=len(blocks),
        tasks=tuple(replace(task, cost=cost.total) for task, cost in zip(tasks, costs, strict=True)),
        costs=tuple(costs),
        flat=sum(short_kwh(instance, task) > 0 for task in tasks),
        notices=tuple(notices),
    )


def _joined(instance: Instance, chains: list[Chain]) -> list[Chain]:
    """The fewest buses that run the chains, with the fewest empty km. Only chains that share a depot are joined."""
    late_imports.wait()
    from scipy.optimize import linear_sum_assignment

    trips = instance.trips
    firsts, lasts = np.array([chain[0] for chain in chains]), np.array([chain[-1] for chain in chains])
    origin, destination = trips.origin[firsts], trips.destination[lasts]
    reach = [home_depots(instance, chain) for chain in chains]
    nearest = np.array([depots[0] for depots in reach])
    group = np.unique([str(sorted(depots)) for depots in reach], return_inverse=True)[1]
    out_km, in_km = instance.deadhead_km[nearest, origin], instance.deadhead_km[destination, nearest]
    follower: dict[int, int] = {}
    for begin in range(0, len(chains), BATCH):
        after = np.arange(begin, min(begin + BATCH, len(chains)))
        before = np.array([chain for chain in range(after[-1] + 1) if chain not in follower])
        run = np.ix_(destination[before], origin[after])
        possible = trips.end_s[lasts[before], None] + instance.deadhead_s[run] <= trips.start_s[firsts[after]]
        possible &= (before[:, None] < after) & (group[before, None] == group[after])
        saving = np.where(possible, BUS_KM + in_km[before, None] + out_km[after] - instance.deadhead_km[run], 0)
        rows, columns = linear_sum_assignment(saving, maximize=True)
        follower |= {int(before[i]): int(after[j]) for i, j in zip(rows, columns, strict=True) if possible[i, j]}
    buses = []
    for position in sorted(set(range(len(chains))) - set(follower.values())):
        buses.append(list(chains[position]))
        while position in follower:
            position = follower[position]
            buses[-1] += chains[position]
    return buses


def _cheapest_bus(instance: Instance, chain: Chain, sent: Counter[tuple[int, int]]) -> Task:
    """Prefers a bus that the fleet still has, then one whose battery lasts, then the cheapest."""

    def is_left(kind: int, depot: int) -> bool:
        available = instance.vehicle_types[kind].available
        return available is None or sent[kind, depot] < available.get(depot, 0)

    kinds = range(len(instance.vehicle_types))
    homes = {kind: depots for kind in kinds if (depots := home_depots(instance, chain, kind))}
    options = []
    for kind, depots in (homes or dict.fromkeys(kinds, home_depots(instance, chain))).items():
        depot = next((depot for depot in depots if is_left(kind, depot)), depots[0])
        for_rent = instance.vehicle_types[kind].rent_per_day is not None
        task = replace(drive(instance, chain, kind, depot), rented=for_rent and not is_left(kind, depot))
        rank = not (for_rent or is_left(kind, depot)), short_kwh(instance, task) > 0, _cost(instance, task).total
        options.append((rank, task))
    task = min(options, key=lambda option: option[0])[1]
    sent[task.vehicle_type, task.depot] += 1
    return task


def _cost(instance: Instance, task: Task) -> TaskCost:
    cost, bus = task_cost(instance, task), instance.vehicle_types[task.vehicle_type]
    if not short_kwh(instance, task):
        return cost
    # The wear formula explodes below an empty battery, so a flat bus wears as in full cycles from its floor.
    cycles = sum(used_kwh(instance, bus, event) for event in task.events) / (full_kwh(bus) - reserve_kwh(bus))
    return cost._replace(wear=cycles * wear_cost(bus, reserve_kwh(bus), full_kwh(bus)))
