"""What a battery gives and takes: energy use, the charge curve and a charge's power over time."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from evcsp_solver.instance import Instance, VehicleType
from evcsp_solver.plan import TaskEvent


class PowerStep(NamedTuple):
    """A spell of constant power into the battery. The grid gives `kw / charge_efficiency`."""

    start_s: float
    end_s: float
    kw: float


def full_kwh(bus: VehicleType) -> float:
    return bus.soc_max * (bus.battery_kwh or 0.0)


def reserve_kwh(bus: VehicleType) -> float:
    return bus.soc_min * (bus.battery_kwh or 0.0)


def used_kwh(instance: Instance, bus: VehicleType, event: TaskEvent) -> float:
    """The energy that an event takes from the battery. A diesel uses none, nor does a charge."""
    if bus.battery_kwh is None or event.kind == "charge":
        return 0.0
    hours = (event.end_s - event.start_s) / 3600
    if event.kind == "wait":
        place = instance.locations[event.origin]
        return 0.0 if place.depot or place.relief or place.charger_kw > 0 else bus.idle_kw * hours
    rate = bus.kwh_per_km
    if event.kind == "deadhead" and bus.deadhead_kwh_per_km is not None:
        rate = bus.deadhead_kwh_per_km
    if event.kind == "trip" and event.trip is not None and instance.trips.consumption_factor is not None:
        rate *= float(instance.trips.consumption_factor[event.trip])
    return event.km * rate + bus.heating_kw * hours


def charge_profile(
    bus: VehicleType, charger_kw: float, kwh_start: float, kwh_end: float, start_s: float = 0.0
) -> list[PowerStep]:
    """The power of a charge that begins at `start_s` and runs flat out until it has `kwh_end`, or can get no more."""
    steps = []
    for kwh, kw in _bands(bus, charger_kw, kwh_start, kwh_end):
        steps.append(PowerStep(start_s, start_s + kwh / kw * 3600, kw))
        start_s = steps[-1].end_s
    return steps


def kwh_after(bus: VehicleType, charger_kw: float, kwh_start: float, seconds: float) -> float:
    """The most that the battery can hold after charging for so long."""
    steps = charge_profile(bus, charger_kw, kwh_start, full_kwh(bus))
    return kwh_start + sum(s.kw * (min(s.end_s, seconds) - s.start_s) / 3600 for s in steps if s.start_s < seconds)


def seconds_to_charge(bus: VehicleType, charger_kw: float, kwh_start: float, kwh_end: float) -> float:
    """The least time from one level to another; infinite if the charger and the curve never get there."""
    bands = list(_bands(bus, charger_kw, kwh_start, kwh_end))
    if kwh_start + sum(kwh for kwh, _ in bands) < kwh_end - 1e-9:
        return math.inf
    return sum(kwh / kw * 3600 for kwh, kw in bands)


def _bands(bus: VehicleType, charger_kw: float, level: float, target: float) -> Iterator[tuple[float, float]]:
    """The kWh and the kW of each part of the curve that lies between two levels."""
    for share, accepted_kw in bus.charge_curve or ((1.0, charger_kw),):
        top = min(share * (bus.battery_kwh or 0.0), target)
        if top > level:
            kw = min(accepted_kw, charger_kw)
            if kw <= 0:
                return
            yield top - level, kw
            level = top
