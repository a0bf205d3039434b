"""The agency's blocks as chains of trips that one bus can drive with the scenario's deadheads."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_assets.scenario.values import clock_text
from evcsp_solver.instance import NO_RUN, Instance

Chain = list[int]


@dataclass(frozen=True)
class Block:
    id: str
    chains: list[Chain]
    """More than one where the block is impossible as published."""


def published_blocks(day: Day) -> tuple[list[Block], list[Notice]]:
    """In order of start. The scenario's least layover is a rule for new plans, and is not asked of these."""
    instance, trips = day.instance, day.instance.trips
    chains: dict[str, list[Chain]] = defaultdict(list)
    notices: dict[str, Notice] = {}
    for trip in np.lexsort((trips.end_s, trips.start_s)).tolist():
        if trips.block is None or trips.block[trip] < 0:
            continue
        name = day.block_ids[trips.block[trip]]
        latest_first = sorted(chains[name], key=lambda chain: -trips.end_s[chain[-1]])
        chain = next((chain for chain in latest_first if _can_follow(instance, chain[-1], trip)), None)
        if chain is not None:
            chain.append(trip)
            continue
        chains[name].append([trip])
        # Trips that overlap got their notice when the timetable was read.
        if latest_first and trips.end_s[latest_first[0][-1]] <= trips.start_s[trip] and name not in notices:
            notices[name] = _no_time(instance, name, latest_first[0][-1], trip)
    return [Block(name, found) for name, found in chains.items()], list(notices.values())


def _can_follow(instance: Instance, before: int, after: int) -> bool:
    trips, seconds = instance.trips, instance.deadhead_s
    here, there, gap = trips.destination[before], trips.origin[after], trips.start_s[after] - trips.end_s[before]
    if seconds[here, there] <= gap:
        return True
    depots = (position for position, place in enumerate(instance.locations) if place.depot)
    return any(seconds[here, depot] + seconds[depot, there] <= gap for depot in depots)


def _no_time(instance: Instance, block: str, before: int, after: int) -> Notice:
    trips = instance.trips
    here, there = trips.destination[before], trips.origin[after]
    seconds = instance.deadhead_s[here, there]
    run = "the scenario has no such deadhead" if seconds >= NO_RUN else f"the deadhead takes {seconds / 60:g} min"
    message = (
        f"Block {block} is impossible as published: trip {trips.ids[before]} reaches {instance.locations[here].id} "
        f"at {clock_text(trips.end_s[before])} and trip {trips.ids[after]} leaves {instance.locations[there].id} "
        f"at {clock_text(trips.start_s[after])}, but {run}."
    )
    return Notice("warning", "block_impossible", block, message)
