"""Short ways to write out a tiny made-up instance, and to change one part of it."""

from dataclasses import replace

import numpy as np

from evcsp_solver.instance import NO_RUN, Instance, Location, Trips
from evcsp_solver.rules import CrewRules

MIN, HOUR = 60, 3600
PAY = CrewRules(max_length_s=9 * HOUR, travel=True, cost_per_duty=100.0, cost_per_hour=60.0)


def at(clock):
    hours, minutes = clock.split(":")
    return int(hours) * HOUR + int(minutes) * MIN


def depot(name, **fields):
    return Location(name, depot=True, relief=True, crew_base=True, **fields)


def town(locations, trips, buses, crew=PAY):
    """Trips are (from, start, to, end, km). Every deadhead takes 10 minutes for 5 km."""
    rows = [(origin, destination, at(start), at(end), float(km)) for origin, start, destination, end, km in trips]
    timetable = Trips(tuple(f"t{n}" for n in range(len(rows))), *map(np.array, zip(*rows, strict=True)))
    apart = 1 - np.eye(len(locations), dtype=np.int64)
    return Instance(tuple(locations), timetable, apart * 10 * MIN, apart * 5.0, tuple(buses), crew)


def changed_at(items, position, **fields):
    return (*items[:position], replace(items[position], **fields), *items[position + 1 :])


def with_place(instance, place, **fields):
    return replace(instance, locations=changed_at(instance.locations, place, **fields))


def with_bus(instance, kind=0, **fields):
    return replace(instance, vehicle_types=changed_at(instance.vehicle_types, kind, **fields))


def with_crew(instance, **fields):
    return replace(instance, crew=replace(instance.crew, **fields))


def with_trips(instance, **columns):
    return replace(instance, trips=replace(instance.trips, **{name: np.array(v) for name, v in columns.items()}))


def with_run(instance, origin, destination, takes_s=NO_RUN, km=0.0):
    deadhead_s, deadhead_km = instance.deadhead_s.copy(), instance.deadhead_km.copy()
    deadhead_s[origin, destination], deadhead_km[origin, destination] = takes_s, km
    return replace(instance, deadhead_s=deadhead_s, deadhead_km=deadhead_km)
