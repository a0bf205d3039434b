"""Each depot's night: who stays how long, the charges, and what is lacking if they do not fit."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, groupby
from typing import Any, NamedTuple

import numpy as np

from evcsp_assets.night.schedule import MINUTES, Charging, Stay, Supply, cheapen, fill, price_of, shortfall
from evcsp_assets.notices import Notice
from evcsp_assets.site_load import SiteLoad
from evcsp_solver.check.costs import lowest_night_price, tariff_cost
from evcsp_solver.check.energy import PowerStep, charge_profile, full_kwh
from evcsp_solver.instance import DAY_S, Instance, Location, VehicleType
from evcsp_solver.plan import Task

STRONGEST_KW = 2000
"""No depot charger is proposed above this."""


@dataclass
class Night:
    rows: list[dict[str, Any]] = field(default_factory=list)
    """The rows of `night_charges`."""
    notices: list[Notice] = field(default_factory=list)
    shortfall_kwh: float = 0.0


class _Bus(NamedTuple):
    task_id: str
    kind: VehicleType
    pull_out_s: int
    pull_in_s: int
    kwh: float


class _Turn(NamedTuple):
    """A bus, and the task that it takes out the next day."""

    bus: _Bus
    next_task_id: str
    stay: Stay


def plan_night(instance: Instance, tasks: Mapping[str, Task], loads: defaultdict[int, SiteLoad]) -> Night:
    """Schedules every depot beside the daytime charges in `loads`, and adds the night's to them."""
    by_depot = defaultdict(list)
    for task_id, task in tasks.items():
        first, last = task.events[0], task.events[-1]
        # A bus that has broken down on the road does not come home.
        if last.kwh_end is not None and last.destination == task.depot:
            kind = instance.vehicle_types[task.vehicle_type]
            by_depot[task.depot].append(_Bus(task_id, kind, first.start_s, last.end_s, last.kwh_end))
    night = Night()
    for depot, buses in sorted(by_depot.items()):
        place, load = instance.locations[depot], loads[depot]
        turns = _turns(buses, place.charger_kw)
        stays, supply = [turn.stay for turn in turns], _supply(place, load)
        schedule = fill(stays, supply)
        needed = sum(full_kwh(bus.kind) - bus.kwh for bus in buses)
        lacking = shortfall(stays, schedule) if place.charger_kw else needed
        if lacking > 1e-3:
            night.shortfall_kwh += lacking
            night.notices.append(_warning(place, load, buses, lacking, needed))
        prices = [tariff_cost(place.tariff, PowerStep(60 * m, 60 * m + 60, kw=60)) for m in range(MINUTES)]
        varies = len({price for _, price in place.tariff}) > 1
        if varies:
            schedule = cheapen(stays, schedule, supply, [round(price, 9) for price in prices])
        plugs, kw = [0] * MINUTES, [0.0] * MINUTES
        for turn, charging in zip(turns, schedule, strict=True):
            night.rows += _spells(place, turn, charging, prices)
            for minute, kwh in charging.items():
                plugs[minute % MINUTES] += 1
                kw[minute % MINUTES] += 60 * kwh / turn.stay.efficiency
        load.plugs += np.repeat(plugs, 60)
        load.night_kw += np.repeat(kw, 60)
        if varies:
            night.notices += _dearer_than_costed(place, stays, schedule, prices)
    return night


def _dearer_than_costed(
    place: Location, stays: list[Stay], schedule: list[Charging], prices: list[float]
) -> list[Notice]:
    """The solver costs the night at the lowest night price, and not every kWh may fit into those hours."""
    lowest = lowest_night_price(place.tariff)
    extra = sum(
        (price_of(charging, prices) - lowest * sum(charging.values())) / stay.efficiency
        for stay, charging in zip(stays, schedule, strict=True)
    )
    message = (
        f"The night's charging at {place.id} does not all fit into the cheapest hours. "
        f"It costs {extra:,.2f} more than total_cost includes."
    )
    return [Notice("info", "night_tariff", place.id, message)] if extra >= 0.005 else []


def _turns(buses: Sequence[_Bus], charger_kw: float) -> list[_Turn]:
    """Within a type, the bus that can be full first takes the next day's first pull-out."""
    turns = []
    for name in dict.fromkeys(bus.kind.name for bus in buses):
        alike = [bus for bus in buses if bus.kind.name == name]
        stays = [(bus, _stay(bus, charger_kw)) for bus in alike]
        stays.sort(key=lambda entry: entry[1].arrives + entry[1].minutes_left(0.0))
        for (bus, stay), tomorrow in zip(stays, sorted(alike, key=lambda bus: bus.pull_out_s), strict=True):
            leaves = min((tomorrow.pull_out_s + DAY_S) // 60, stay.arrives + MINUTES)
            turns.append(_Turn(bus, tomorrow.task_id, replace(stay, leaves=leaves)))
    return turns


def _stay(bus: _Bus, charger_kw: float) -> Stay:
    steps = charge_profile(bus.kind, charger_kw, bus.kwh, full_kwh(bus.kind))
    tops = accumulate(step.kw * (step.end_s - step.start_s) / 3600 for step in steps)
    arrives = math.ceil(bus.pull_in_s / 60)
    bands = tuple(zip(tops, (step.kw / 60 for step in steps), strict=True))
    return Stay(arrives, arrives, bands, bus.kind.charge_efficiency)


def _supply(place: Location, daytime: SiteLoad) -> Supply:
    plugs = (math.inf if place.plugs is None else place.plugs) - daytime.plugs.reshape(MINUTES, 60).max(axis=1)
    kw = (math.inf if place.grid_kw is None else place.grid_kw) - daytime.day_kw.reshape(MINUTES, 60).max(axis=1)
    return Supply(plugs.tolist(), (np.maximum(kw, 0) / 60).tolist())


def _spells(place: Location, turn: _Turn, charging: Charging, prices: list[float]) -> Iterator[dict[str, Any]]:
    level, efficiency = turn.bus.kwh, turn.stay.efficiency
    for _, run in groupby(enumerate(sorted(charging)), key=lambda entry: entry[1] - entry[0]):
        spell = {minute: charging[minute] for _, minute in run}
        kwh = sum(spell.values())
        yield {
            "task_id": turn.bus.task_id,
            "next_task_id": turn.next_task_id,
            "location_id": place.id,
            "start_s": 60 * min(spell),
            "end_s": 60 * max(spell) + 60,
            "kwh": kwh,
            "kwh_start": level,
            "kwh_end": level + kwh,
            "kw": 60 * max(spell.values()) / efficiency,
            "cost": price_of(spell, prices) / efficiency,
        }
        level += kwh


def _warning(place: Location, daytime: SiteLoad, buses: Sequence[_Bus], lacking: float, needed: float) -> Notice:
    fleet = f"{len(buses)} buses need" if len(buses) > 1 else "bus needs"
    if place.charger_kw:
        fault = f"At {place.id}, {lacking:,.0f} of the {needed:,.0f} kWh that its {fleet} overnight do not fit."
    else:
        fault = f"{place.id} has no charger_kw, but its {fleet} {needed:,.0f} kWh overnight."
    return Notice("warning", "night_charging", place.id, f"{fault} {_remedy(place, daytime, buses)}")


def _remedy(place: Location, daytime: SiteLoad, buses: Sequence[_Bus]) -> str:
    """Lifts the limits on plugs and grid, then takes each back as far as the night still fits."""

    def fits(trial: Location, **changes: Any) -> bool:
        trial = replace(trial, **changes)
        stays = [turn.stay for turn in _turns(buses, trial.charger_kw)]
        return trial.charger_kw > 0 and not shortfall(stays, fill(stays, _supply(trial, daytime)))

    trial, needs = replace(place, plugs=None, grid_kw=None), []
    if not fits(trial):
        if not fits(trial, charger_kw=STRONGEST_KW):
            return "No charger would do: a bus is back too late to be full by its pull-out. It needs spare buses."
        kw = 5 * _least(lambda n: fits(trial, charger_kw=5 * n), int(place.charger_kw // 5), STRONGEST_KW // 5)
        trial = replace(trial, charger_kw=kw)
        needs.append(f"chargers of {kw} kW" + (f" (it has {place.charger_kw:g})" if place.charger_kw else ""))
    all_at_once = len(buses) + int(daytime.plugs.max())
    if place.plugs is not None:
        plugs = _least(lambda n: fits(trial, plugs=n), place.plugs, max(all_at_once, place.plugs))
        trial = replace(trial, plugs=plugs)
        needs += [f"{plugs} plugs (it has {place.plugs})"] if plugs > place.plugs else []
    if place.grid_kw is not None and not fits(trial, grid_kw=place.grid_kw):
        most = all_at_once * trial.charger_kw / min(bus.kind.charge_efficiency for bus in buses)
        kw = 5 * _least(lambda n: fits(trial, grid_kw=5 * n), int(place.grid_kw // 5), math.ceil(most / 5))
        needs.append(f"a grid_kw of {kw} (it has {place.grid_kw:g})")
    return f"They fit with {' and '.join(needs)}."


def _least(works: Callable[[int], bool], low: int, high: int) -> int:
    """The least number from `low` that works, given that `high` does. The answer is usually near `low`."""
    step = 1
    while low < high:
        middle = min(low + step - 1, (low + high) // 2)
        if works(middle):
            high = middle
        else:
            low, step = middle + 1, 4 * step
    return high
