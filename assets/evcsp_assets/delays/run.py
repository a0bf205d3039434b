"""Playing a stored version through days of delays, and storing the result."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from evcsp_assets.delays.history import History, read_history
from evcsp_assets.delays.model import draw_days
from evcsp_assets.delays.rolled import RolledDay, Rolling
from evcsp_assets.delays.stored import StoredPlan, stored_plan
from evcsp_assets.delays.tally import Tally
from evcsp_assets.errors import InputError
from evcsp_assets.instance.references import References
from evcsp_assets.scenario.keys import plain
from evcsp_assets.schemas.simulations import MEANS
from evcsp_assets.warehouse import Simulation, Version, Warehouse
from evcsp_assets.warehouse.files import content_hash
from evcsp_assets.warehouse.publish import publish_simulation
from evcsp_solver.simulation.days import Days
from evcsp_solver.simulation.replay import Replay

DAYS, ROLLED_DAYS, MOST_DAYS = 1000, 10, 100_000


@dataclass(frozen=True)
class Request:
    """What is None takes its default. A setting that would have no effect is refused."""

    delays: Path | None = None
    days: int | None = None
    seed: int | None = None
    vary_consumption: bool = False
    """For a file's days. The model's always vary."""
    overrides: Mapping[str, Any] = field(default_factory=dict)
    """Keys of `[delays]`, by their dotted names."""
    rolling: Rolling | None = None

    def faults(self) -> Iterator[str]:
        limits: list[tuple[str, float | None, float, float]] = [
            ("--days", self.days, 1, MOST_DAYS),
            ("--seed", self.seed, 0, 2**32 - 1),
        ]
        if rolling := self.rolling:
            limits += [
                ("--replan-every", rolling.every_min, 1, 1440),
                ("--scenarios", rolling.scenarios, 1, 1000),
                ("--replan-limit", rolling.time_limit_s, 0.01, 3600),
            ]
        for flag, value, least, most in limits:
            if value is not None and not least <= value <= most:
                yield f"{flag}: must be from {least:,} to {most:,}, not {value:,}"
        for key in self.overrides:
            if not plain(key).startswith("delays."):
                yield f"--set {key}: a stored plan never changes, so only keys that start with 'delays.' can be set"
            elif self.delays and not self.rolling:
                if plain(key) != "delays.consumption_spread":
                    yield f"--set {key}: the delays come from {self.delays}, not from the model"
                elif not self.vary_consumption:
                    yield f"--set {key}: with --delays, consumption varies only with --vary-consumption"
        if self.delays and self.days is not None:
            yield f"--days: the days are those of {self.delays}"
        if self.delays and self.seed is not None and not self.draws:
            yield "--seed: with --delays nothing is drawn, unless you add --vary-consumption or --replan-every"

    @property
    def draws(self) -> bool:
        return not self.delays or self.vary_consumption or self.rolling is not None


def simulate(
    warehouse: Warehouse, version: Version, request: Request, say: Callable[[str], None] = lambda message: None
) -> Simulation:
    if faults := list(request.faults()):
        raise InputError(*faults)
    stored = stored_plan(version)
    scenario = stored.day.scenario.changed(request.overrides)
    stored = replace(stored, day=replace(stored.day, scenario=scenario))
    history = _checked_history(version, stored, request, say)
    count = len(history.names) if history else request.days or (ROLLED_DAYS if request.rolling else DAYS)
    seed = request.seed or 0

    def days(numbers: range) -> Days:
        if history and not request.vary_consumption:
            return history.days(numbers)
        drawn = draw_days(scenario.delays, stored.day.trips, numbers, seed)
        return replace(history.days(numbers), consumption=drawn.consumption) if history else drawn

    tally = Tally()
    if request.rolling:
        _play_rolled(version, stored, days(range(count)), request.rolling, seed, tally, say)
    else:
        replay, unchanged = (
            Replay(stored.day.instance, stored.plan),
            RolledDay(stored.plan, stored.task_ids, stored.duty_ids),
        )
        for first in range(0, count, replay.days_at_once):
            tally.add(replay.play(days(range(count)[first : first + replay.days_at_once])), unchanged)
    tables = tally.tables()
    record = {
        "days": count,
        "delays_file": request.delays and request.delays.name,
        "delays_hash": request.delays and content_hash(request.delays),
        "seed": seed if request.draws else None,
        "model": scenario.delays.model_dump_json() if request.draws else None,
        "consumption_varies": (not history or request.vary_consumption) and scenario.delays.consumption_spread > 0,
        "replan_every_min": request.rolling and request.rolling.every_min,
        "replan_scenarios": request.rolling and request.rolling.scenarios,
        "replan_limit_s": request.rolling and request.rolling.time_limit_s,
        **{name: float(tables["simulation_days"][name].mean()) for name in MEANS},
    }
    with warehouse.scratch() as scratch:
        return publish_simulation(version, scratch, record, tables)


def _checked_history(
    version: Version, stored: StoredPlan, request: Request, say: Callable[[str], None]
) -> History | None:
    scenario = stored.day.scenario
    references = References(scenario, stored.day.trips, version.feed())
    references.select("delays.route_factors", "route", scenario.delays.route_factors)
    if references.faults:
        raise InputError(*references.faults)
    history = read_history(request.delays, references) if request.delays else None
    for notice in references.notices:
        say(notice.message)
    priced = version.scenario().robust.history
    if request.delays and priced and content_hash(priced) == content_hash(request.delays):
        say(f"This plan was made for the days of {request.delays.name}, so it will do better on them than on others.")
    return history


def _play_rolled(
    version: Version,
    stored: StoredPlan,
    days: Days,
    rolling: Rolling,
    seed: int,
    tally: Tally,
    say: Callable[[str], None],
) -> None:
    from evcsp_assets.replan.rolling import roll

    for number, (actual, rolled) in enumerate(roll(version, stored, days, rolling, seed), 1):
        tally.add(actual, rolled)
        say(f"Day {number} of {len(days)}: {rolled.replans} re-plans made {rolled.changes} changes.")
