"""A scenario's keys and defaults. docs/scenario.md says what each one means."""

import json
from collections import Counter
from collections.abc import Mapping
from functools import reduce
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, field_validator, model_validator

from evcsp_assets.errors import InputError
from evcsp_assets.scenario.crew import DEFAULT_PRESET, Crew, presets
from evcsp_assets.scenario.delays import Delays, Robust
from evcsp_assets.scenario.faults import describe
from evcsp_assets.scenario.fleet import STANDARD_BUS, Chargers, Energy, Loads, Restriction, Tariff, VehicleType
from evcsp_assets.scenario.keys import KeyFault, overridden, plain
from evcsp_assets.scenario.replan import Replan
from evcsp_assets.scenario.values import (
    Amount,
    AnyCase,
    Count,
    Date,
    File,
    Flag,
    Minutes,
    Name,
    Names,
    OneOrMany,
    Positive,
    PositiveCount,
    Section,
    Seed,
    Share,
)
from evcsp_solver.options import Options

FILE_KEYS = (
    "feed",
    "trips",
    "sites",
    "network.deadheads",
    "network.roads",
    "loads.given",
    "loads.counts",
    "crew.rules",
    "crew.travel_times",
    "robust.history",
)


def is_url(value: object) -> bool:
    return isinstance(value, str) and value.strip().lower().startswith(("http://", "https://"))


class Network(Section):
    terminal_radius_m: Amount = 300
    min_layover_min: Minutes = 0
    deadheads: File | None = None
    roads: File | None = None
    estimate_missing: Flag = True
    detour_factor: Annotated[Positive, Field(ge=1)] = 1.3
    speed_kmh: Positive = 30


class Solve(Section):
    method: Annotated[Literal["integrated", "sequential", "vehicles", "crew"], AnyCase] = "integrated"
    time_limit_s: Positive = 60
    seed: Seed = 0
    gap: Share = 0
    rounds: Count | None = None
    threads: PositiveCount | None = None

    def options(self) -> Options:
        return Options(**dict(self))


class Scenario(Section):
    """All the settings of one plan. Make one with `load_scenario`."""

    name: Name
    feed: Path | str | None = None
    """A path, or as text an http(s) address."""
    date: Date | None = None
    routes: Names = ()
    route_types: Annotated[tuple[Count, ...], OneOrMany] = ()
    trips: File | None = None
    sites: File
    network: Network = Network()
    solve: Solve = Solve()
    vehicle_types: Annotated[tuple[VehicleType, ...], OneOrMany] = (VehicleType(**STANDARD_BUS),)
    crew: Crew = Field(default_factory=lambda: Crew(**presets()[DEFAULT_PRESET]))
    energy: Energy = Energy()
    chargers: Chargers = Chargers()
    tariffs: Annotated[tuple[Tariff, ...], OneOrMany] = ()
    restrictions: Annotated[tuple[Restriction, ...], OneOrMany] = ()
    loads: Loads = Loads()
    delays: Delays = Delays()
    robust: Robust = Robust()
    replan: Replan = Replan()

    @field_validator("feed", mode="plain")
    @classmethod
    def _path_or_address(cls, feed: Any) -> Path | str | None:
        if not isinstance(feed, Path | str | None):
            raise ValueError("must be a path or an http(s) address, in quotes")
        return feed if feed is None or is_url(feed) else Path(feed)

    @field_validator("vehicle_types")
    @classmethod
    def _named_apart(cls, types: tuple[VehicleType, ...]) -> tuple[VehicleType, ...]:
        if not types:
            raise ValueError("must list at least one type")
        if twice := [name for name, count in Counter(kind.name for kind in types).items() if count > 1]:
            raise ValueError(f"two types are named '{twice[0]}'")
        return types

    @field_validator("tariffs")
    @classmethod
    def _one_a_site(cls, tariffs: tuple[Tariff, ...]) -> tuple[Tariff, ...]:
        named = Counter(site for tariff in tariffs for site in set(tariff.sites) or {""})
        if twice := [site for site, count in named.items() if count > 1]:
            raise ValueError(f"site '{twice[0]}' has two tariffs" if twice[0] else "two tariffs name no sites")
        return tariffs

    @model_validator(mode="after")
    def _has_one_timetable(self) -> Self:
        if (self.feed is None) == (self.trips is None):
            raise ValueError("give the timetable once: either `feed` (GTFS) or `trips` (a table)")
        if self.trips and self.route_types:
            raise ValueError("route_types chooses among a feed's routes; a trips table has no route types")
        if self.trips and self.crew.mid_trip_reliefs:
            raise ValueError("crew.mid_trip_reliefs needs a feed's stop times; in a trips table, cut the trip in two")
        return self

    @property
    def feed_url(self) -> str | None:
        return self.feed if isinstance(self.feed, str) else None

    def input_files(self) -> dict[str, Path]:
        """The files that the scenario reads, by dotted key. A feed's address is not among them."""
        values = {key: reduce(getattr, key.split("."), self) for key in FILE_KEYS}
        return {key: value for key, value in values.items() if isinstance(value, Path)}

    def with_files(self, files: Mapping[str, Path]) -> "Scenario":
        """The same scenario reading other copies of its files."""
        return self._changed(files)

    def changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        """A copy with other values under some dotted keys."""
        for dotted, rules in overrides.items():
            if plain(dotted) == "crew.rules" and str(rules).strip().casefold() != str(self.crew.rules).casefold():
                cause = "stored settings do not say which keys came from their rules; plan the scenario's file instead"
                raise InputError(f"scenario '{self.name}': {dotted}: {cause}")
        return self._changed(overrides)

    def _changed(self, overrides: Mapping[str, Any]) -> "Scenario":
        settings, faults = overridden(json.loads(self.to_settings()), overrides, Scenario)
        return self._from_tables(settings, f"scenario '{self.name}'", faults)

    def without_robustness(self) -> "Scenario":
        """For the real day, when the reserve of charge is there to be used."""
        return self.model_copy(update={"robust": Robust()})

    def to_settings(self) -> str:
        """Every setting as JSON, defaults and the preset's rules included, so that later releases read it alike."""
        return self.model_dump_json()

    @classmethod
    def from_settings(cls, settings: str) -> "Scenario":
        return cls._from_tables(json.loads(settings), "stored settings", [])

    @classmethod
    def _from_tables(cls, tables: dict[str, Any], origin: str, faults: list[KeyFault]) -> "Scenario":
        try:
            scenario = cls.model_validate(tables)
        except ValidationError as error:
            faults = [*faults, *describe(error)]
        if faults:
            raise InputError(*(f"{origin}: {fault.text(tables)}" for fault in faults))
        return scenario
