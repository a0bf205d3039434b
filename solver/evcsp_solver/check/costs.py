"""The cost of a task by its parts, and the times and cost of a duty, worked out from their events."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from evcsp_solver.check.energy import PowerStep, charge_profile, full_kwh, used_kwh
from evcsp_solver.instance import DAY_S, NIGHT_S, Instance, VehicleType
from evcsp_solver.plan import Duty, DutyEvent, Task


class TaskCost(NamedTuple):
    day: float
    distance: float
    energy: float = 0.0
    day_charging: float = 0.0
    """`cost_per_kwh_charged` on what is charged by day."""
    losses: float = 0.0
    day_tariff: float = 0.0
    night_tariff: float = 0.0
    wear: float = 0.0
    rent: float = 0.0

    @property
    def total(self) -> float:
        return sum(self)


def task_cost(instance: Instance, task: Task) -> TaskCost:
    """What the task's events cost; its stored cost is not read."""
    bus = instance.vehicle_types[task.vehicle_type]
    distance = bus.cost_per_km * sum(event.km for event in task.events)
    rent = (bus.rent_per_day or 0.0) if task.rented else 0.0
    if bus.battery_kwh is None:
        return TaskCost(bus.cost_per_day, distance, rent=rent)

    level = full_kwh(bus)
    used = charged = day_tariff = wear = 0.0
    for event in task.events:
        if event.measured and event.kwh_start is not None:
            level = event.kwh_start
        if event.kind == "charge" and event.kwh_end is not None:
            place = instance.locations[event.origin]
            steps = charge_profile(bus, place.charger_kw, level, event.kwh_end, event.start_s)
            day_tariff += sum(tariff_cost(place.tariff, step) for step in steps) / bus.charge_efficiency
            wear += wear_cost(bus, level, event.kwh_end)
            charged += event.kwh_end - level
            level = event.kwh_end
        else:
            kwh = used_kwh(instance, bus, event)
            used += kwh
            level -= kwh
    night_price = lowest_night_price(instance.locations[task.depot].tariff)
    return TaskCost(
        day=bus.cost_per_day,
        distance=distance,
        energy=bus.cost_per_kwh * used,
        day_charging=bus.cost_per_kwh_charged * charged,
        losses=bus.cost_per_kwh * used * (1 / bus.charge_efficiency - 1),
        day_tariff=day_tariff,
        night_tariff=night_price * (full_kwh(bus) - level) / bus.charge_efficiency,
        wear=wear + wear_cost(bus, level, full_kwh(bus)),
        rent=rent,
    )


def lowest_night_price(tariff: tuple[tuple[int, float], ...]) -> float:
    dusk, dawn = NIGHT_S
    at_dusk = [price for second, price in tariff if second <= dusk][-1:]
    return min(at_dusk + [price for second, price in tariff if not dawn <= second <= dusk], default=0.0)


def wear_cost(bus: VehicleType, kwh_start: float, kwh_end: float) -> float:
    """The battery life that one charge uses up, in money."""
    if not bus.battery_kwh or not bus.battery_price_per_kwh:
        return 0.0
    before, after = (math.exp(2.519 * (1 - kwh / bus.battery_kwh)) for kwh in (kwh_start, kwh_end))
    return bus.battery_price_per_kwh * bus.battery_kwh * (before - after) / 4825.4


def tariff_cost(tariff: tuple[tuple[int, float], ...], step: PowerStep) -> float:
    """The price of drawing a step's power for its time, under a tariff that repeats every day."""
    if not tariff:
        return 0.0
    changes = [second for second, _ in tariff] + [DAY_S]
    midnight = math.floor(step.start_s / DAY_S) * DAY_S
    now, period, cost = step.start_s, bisect_right(changes, step.start_s - midnight) - 1, 0.0
    while now < step.end_s:
        if period == len(tariff):
            midnight, period = midnight + DAY_S, 0
        until = min(step.end_s, midnight + changes[period + 1])
        cost += tariff[period][1] * step.kw * (until - now) / 3600
        now, period = until, period + 1
    return cost


def spread_s(duty: Duty) -> int:
    return duty.events[-1].end_s - duty.events[0].start_s


def length_s(duty: Duty) -> int:
    return spread_s(duty) - sum(event.end_s - event.start_s for event in duty.events if event.kind == "split")


def net_break_s(instance: Instance, event: DutyEvent) -> int:
    """The part of a break that counts: all but the walk."""
    return event.end_s - event.start_s - instance.locations[event.origin].break_walk_s


def work_s(duty: Duty) -> int:
    return length_s(duty) - sum(event.end_s - event.start_s for event in duty.events if event.kind == "break")


def moving_s(task: Task, start_s: int, end_s: int) -> int:
    """How long the bus moves between two times."""
    total_s = 0
    for event in task.events[bisect_right(task.events, start_s, key=attrgetter("end_s")) :]:
        if event.start_s >= end_s:
            break
        if event.kind in ("trip", "deadhead"):
            total_s += min(event.end_s, end_s) - max(event.start_s, start_s)
    return total_s


def drive_s(duty: Duty, tasks: Sequence[Task]) -> int:
    return sum(moving_s(tasks[e.task], e.start_s, e.end_s) for e in pieces(duty) if e.task is not None)


def pieces(duty: Duty) -> list[DutyEvent]:
    return [event for event in duty.events if event.kind == "drive"]


def parts(duty: Duty) -> list[Sequence[DutyEvent]]:
    """The events on each side of a split."""
    splits = [index for index, event in enumerate(duty.events) if event.kind == "split"]
    return [duty.events[before + 1 : after] for before, after in pairwise([-1, *splits, len(duty.events)])]


def bus_changes(duty: Duty) -> int:
    return sum(before.task != after.task for before, after in pairwise(pieces(duty)))


class DutyMeasures(NamedTuple):
    """All that a duty is paid or priced by."""

    paid_s: int
    guaranteed_s: int
    """The part of `paid_s` that only makes up the guarantee."""
    net_break_s: int
    overtime_s: int
    premium_spread_s: int
    changes: int
    short: int
    off_target_s: int
    edge_breaks: int


def duty_measures(instance: Instance, duty: Duty) -> DutyMeasures:
    crew, weights, length = instance.crew, instance.crew.weights, length_s(duty)
    breaks_s = edge_breaks = 0
    for part in parts(duty):
        if breaks := [event for event in part if event.kind == "break"]:
            breaks_s += sum(net_break_s(instance, event) for event in breaks)
            edge_breaks += breaks[0].start_s - part[0].start_s < weights.edge_s
            edge_breaks += part[-1].end_s - breaks[-1].end_s < weights.edge_s
    earned_s = length - breaks_s if crew.unpaid_breaks else length
    paid_s = max(earned_s, crew.duty_types[duty.duty_type].guarantee_s)
    return DutyMeasures(
        paid_s=paid_s,
        guaranteed_s=paid_s - earned_s,
        net_break_s=breaks_s,
        overtime_s=max(0, earned_s - crew.overtime_s),
        premium_spread_s=max(0, spread_s(duty) - crew.spread_premium_s),
        changes=bus_changes(duty),
        short=length < weights.short_s,
        off_target_s=abs(length - weights.target_s),
        edge_breaks=edge_breaks,
    )


class DutyCost(NamedTuple):
    duties: float
    hours: float
    duty_extras: float
    breaks: float
    overtime: float
    spread_premium: float
    weights: float


def duty_cost_parts(instance: Instance, duty: Duty) -> DutyCost:
    crew, weights, has = instance.crew, instance.crew.weights, duty_measures(instance, duty)
    return DutyCost(
        duties=crew.cost_per_duty,
        hours=crew.cost_per_hour * has.paid_s / 3600,
        duty_extras=crew.duty_types[duty.duty_type].extra_cost,
        breaks=crew.cost_per_break_hour * has.net_break_s / 3600,
        overtime=crew.overtime_premium * crew.cost_per_hour * has.overtime_s / 3600,
        spread_premium=crew.spread_premium * crew.cost_per_hour * has.premium_spread_s / 3600,
        weights=weights.per_change * has.changes
        + weights.per_short_duty * has.short
        + weights.per_hour_off_target * has.off_target_s / 3600
        + weights.per_edge_break * has.edge_breaks,
    )


def duty_cost(instance: Instance, duty: Duty) -> float:
    """What the duty's events cost; its stored cost is not read."""
    return sum(duty_cost_parts(instance, duty))
