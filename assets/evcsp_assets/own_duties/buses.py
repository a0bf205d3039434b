"""The buses that the duties drive, by name: a stored version's tasks, or blocks of the timetable."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from evcsp_assets.blocks.drive import drive, home_depots
from evcsp_assets.blocks.published import published_blocks
from evcsp_assets.errors import InputError
from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_assets.reports.view import PlanView
from evcsp_assets.text import counted, some
from evcsp_assets.warehouse import Version
from evcsp_solver.instance import Instance, VehicleType
from evcsp_solver.plan import Task, TaskEvent

Buses = list[tuple[str, Task]]
"""A block that no one bus can run has a task for each of its parts, under one name."""


def stored_buses(version: Version, instance: Instance) -> Buses:
    """Without their energy and cost, which no rule for drivers reads."""
    view = PlanView({name: version.table(name) for name in ("tasks", "task_events")})
    places = {place.id: position for position, place in enumerate(instance.locations)}
    trips = {trip_id: position for position, trip_id in enumerate(instance.trips.ids)}
    events = [event for events in view.task_events.values() for event in events]
    for what, named, known in (
        ("locations", {end for event in events for end in (event.from_location, event.to_location)}, places),
        ("trips", {event.trip_id for event in events if event.trip_id}, trips),
    ):
        if lacking := named - known.keys():
            raise InputError(
                f"version {version.version_id} has {what} that the scenario lacks: {some(sorted(lacking))}"
            )

    def task(task_id: str) -> Task:
        chain = (
            TaskEvent(
                e.kind, places[e.from_location], places[e.to_location], e.start_s, e.end_s, trip=trips.get(e.trip_id)
            )
            for e in view.task_events[task_id]
        )
        return Task(places[view.tasks[task_id].depot], 0, tuple(chain), 0.0)

    return [(task_id, task(task_id)) for task_id in view.tasks]


def block_buses(day: Day, own_blocks: Mapping[int, str], notices: list[Notice]) -> Buses:
    """Each block from its nearest depot and back. `own_blocks` moves trips, by position, to other blocks."""
    instance = day.instance
    names = [own_blocks.get(trip, block) for trip, block in enumerate(day.trips["agency_block_id"])]
    numbers, block_ids = pd.factorize(pd.Series(names, dtype="str"))
    if blockless := [instance.trips.ids[trip] for trip in np.flatnonzero(numbers < 0)]:
        message = f"No block or duty has {counted(len(blockless), 'trip')}: {some(blockless)}."
        notices.append(Notice("warning", "trips_without_duty", "duties", message))
    trips = replace(instance.trips, block=numbers.astype(np.int64))
    # A bus without a battery keeps to its block, where an electric one might go home to charge.
    instance = replace(instance, trips=trips, vehicle_types=(VehicleType("any"),))
    blocks, impossible = published_blocks(replace(day, instance=instance, block_ids=tuple(block_ids)))
    notices += impossible
    buses = []
    for block in blocks:
        for chain in block.chains:
            if not (depots := home_depots(instance, chain)):
                raise InputError(f"scenario '{day.scenario.name}': no depot has deadheads to and from block {block.id}")
            buses.append((block.id, drive(instance, chain, 0, depots[0])))
    return buses
