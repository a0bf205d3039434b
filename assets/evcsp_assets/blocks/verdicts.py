"""Which of the agency's blocks each electric type can run, and where the others fail."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from evcsp_assets.blocks.drive import drive, home_depots, short_kwh
from evcsp_assets.blocks.published import Chain, published_blocks
from evcsp_assets.errors import InputError
from evcsp_assets.instance import Day
from evcsp_assets.notices import Notice
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.site_load import daytime_loads
from evcsp_solver.check.energy import reserve_kwh
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Task


@dataclass(frozen=True)
class Verdict:
    """One block with one electric type. A block that is impossible as published has one for each bus that it takes."""

    block_id: str
    part: int
    vehicle_type: str
    result: Literal["runs", "fails", "not_allowed", "unreachable"]
    trips: int
    start_s: int
    end_s: int
    depot: str | None = None
    km: float | None = None
    charged_kwh: float | None = None
    """What a block that runs must take in its stands."""
    short_kwh: float | None = None
    """How far the battery of a block that fails would fall below its floor."""
    fails_at_s: int | None = None
    """When the battery reaches its floor."""
    fails_on: str | None = None
    """The trip, deadhead or stand during which it does."""


@dataclass(frozen=True)
class BlockCheck:
    verdicts: tuple[Verdict, ...]
    notices: tuple[Notice, ...]


def check_blocks(day: Day) -> BlockCheck:
    """Judges each block by itself. Notices say where the blocks that run would together overfill a charger."""
    instance, name = day.instance, day.scenario.name
    electric = [kind for kind, bus in enumerate(instance.vehicle_types) if bus.battery_kwh]
    blocks, notices = published_blocks(day)
    if not electric:
        raise InputError(f"scenario '{name}': no vehicle type has a battery_kwh, so there is no range to check")
    if not blocks:
        raise InputError(
            f"scenario '{name}': no trip has a block_id, so there are no blocks to check; `evcsp plan` makes some"
        )
    verdicts = []
    for kind in electric:
        running = []
        for block in blocks:
            for part, chain in enumerate(block.chains, 1):
                verdict, task = _judge(instance, block.id, part, chain, kind)
                verdicts.append(verdict)
                running += [task] if task and verdict.result == "runs" else []
        notices += _crowded_chargers(instance, instance.vehicle_types[kind].name, running)
    of_inputs = (notice for notice in day.notices if notice.severity != "info" or notice.code == "blocks_partial")
    return BlockCheck(tuple(verdicts), (*of_inputs, *notices))


def _judge(instance: Instance, block_id: str, part: int, chain: Chain, kind: int) -> tuple[Verdict, Task | None]:
    bus, trips = instance.vehicle_types[kind], instance.trips
    times = int(trips.start_s[chain[0]]), int(trips.end_s[chain[-1]])
    verdict = Verdict(block_id, part, bus.name, "runs", len(chain), *times)
    depots = home_depots(instance, chain, kind)
    if not depots:
        return replace(verdict, result="not_allowed" if home_depots(instance, chain) else "unreachable"), None
    task = drive(instance, chain, kind, depots[0])
    if short_kwh(instance, task):
        others = (drive(instance, chain, kind, depot) for depot in depots[1:])
        task = min([task, *others], key=lambda task: short_kwh(instance, task))
    verdict = replace(verdict, depot=instance.locations[task.depot].id, km=sum(event.km for event in task.events))
    floor = reserve_kwh(bus)
    for event in task.events:
        before, after = event.kwh_start or 0.0, event.kwh_end or 0.0
        if after < floor - 1e-6:
            share = max(0.0, before - floor) / (before - after)
            here, there = instance.locations[event.origin].id, instance.locations[event.destination].id
            what = "the deadhead" if event.trip is None else f"trip {trips.ids[event.trip]}"
            return replace(
                verdict,
                result="fails",
                short_kwh=short_kwh(instance, task),
                fails_at_s=round(event.start_s + share * (event.end_s - event.start_s)),
                fails_on=f"the stand at {here}" if event.kind == "wait" else f"{what} from {here} to {there}",
            ), task
    return replace(verdict, charged_kwh=_charged_kwh(task)), task


def _charged_kwh(task: Task) -> float:
    return sum((event.kwh_end or 0.0) - (event.kwh_start or 0.0) for event in task.events if event.kind == "charge")


def _crowded_chargers(instance: Instance, type_name: str, tasks: list[Task]) -> Iterator[Notice]:
    for location, load in sorted(daytime_loads(instance, tasks).items()):
        place = instance.locations[location]
        for series, limit, unit in ((load.plugs, place.plugs, "plugs"), (load.kw, place.grid_kw, "kW")):
            if limit is not None and series.max() > limit + 1e-6:
                message = (
                    f"If {type_name} ran all the blocks that it can, they would want {series.max():.0f} {unit} at "
                    f"{place.id} at {clock_text(int(series.argmax()) // 60 * 60)}, and it has {limit:g}. "
                    "`evcsp plan --method crew` shares them out."
                )
                yield Notice("warning", "charger_crowded", place.id, message)
