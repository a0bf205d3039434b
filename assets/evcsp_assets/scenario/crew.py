"""The `[crew]` table: a preset's rules with the scenario's own on top, and their form for the solver."""

import tomllib
from importlib.resources import files
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from evcsp_assets.scenario.values import (
    Amount,
    AnyCase,
    Clock,
    Flag,
    Minutes,
    Name,
    OneOrMany,
    Period,
    Positive,
    Section,
    Share,
    clock_text,
    to_seconds,
)
from evcsp_solver import rules as solver

DEFAULT_PRESET = "nl"


def presets() -> dict[str, dict[str, Any]]:
    folder = files("evcsp_assets.scenario") / "presets"
    found = (file for file in folder.iterdir() if file.name.endswith(".toml"))
    return {file.name.removesuffix(".toml"): tomllib.loads(file.read_text(encoding="utf-8")) for file in found}


def _limit_s(minutes: float | None) -> int:
    return solver.NO_LIMIT if minutes is None else to_seconds(minutes)


class Bounds(Section):
    start_from: Clock | None = None
    start_by: Clock | None = None
    end_from: Clock | None = None
    end_by: Clock | None = None

    @model_validator(mode="after")
    def _some_duty_fits(self) -> Self:
        for first, last in (("start_from", "start_by"), ("end_from", "end_by"), ("start_from", "end_by")):
            early, late = getattr(self, first), getattr(self, last)
            if early is not None and late is not None and early > late:
                raise ValueError(
                    f"{first} ({clock_text(early)}) is after {last} ({clock_text(late)}); "
                    'write a time after midnight as, say, "25:30"'
                )
        return self

    def bounds(self) -> solver.Window:
        given = {f"{key}_s": getattr(self, key) for key in Bounds.model_fields}
        return solver.Window(**{key: value for key, value in given.items() if value is not None})


class BreakNeed(Section):
    over_min: Minutes
    total_min: Minutes = 0
    longest_min: Minutes = 0


class Meal(Bounds):
    window: Period
    length_min: Minutes


class DutyType(Bounds):
    max_length_min: Minutes | None = None
    split: Flag = False
    max_share: Share = 1
    extra_cost: Amount = 0


class Crew(Section):
    rules: Annotated[str, AnyCase] = DEFAULT_PRESET
    max_length_min: Minutes | None = None
    max_stretch_min: Minutes | None = None
    break_min: Minutes = 0
    break_max_min: Minutes | None = None
    wait_max_min: Minutes | None = None
    split_min: Minutes = 0
    split_max_min: Minutes | None = None
    break_needs: Annotated[tuple[BreakNeed, ...], OneOrMany] = ()
    meals: Annotated[tuple[Meal, ...], OneOrMany] = ()
    duty_types: dict[Name, DutyType] = Field(default_factory=dict)
    max_mean_length_min: Minutes | None = None
    max_mean_spread_min: Minutes | None = None
    long_duty_min: Minutes | None = None
    max_long_share: Share = 1
    travel: Flag = True
    travel_factor: Positive = 1
    cost_per_duty: Amount = 100
    cost_per_hour: Amount = 65
    cost_per_break_hour: Amount = 0

    @field_validator("rules")
    @classmethod
    def _is_a_preset(cls, name: str) -> str:
        if name not in presets():
            raise ValueError(
                f"there is no preset '{name}'; this release has {', '.join(sorted(presets()))}. "
                "Write your own limits under [crew], where they override the preset's"
            )
        return name

    @model_validator(mode="after")
    def _ranges_are_not_empty(self) -> Self:
        for least, most in (("break_min", "break_max_min"), ("split_min", "split_max_min")):
            low, high = getattr(self, least), getattr(self, most)
            if high is not None and low > high:
                raise ValueError(f"{least} ({low:g}) is above {most} ({high:g})")
        if self.duty_types and sum(kind.max_share for kind in self.duty_types.values()) < 1 - 1e-9:
            raise ValueError("the duty types' max_share add up to less than 1, so some duties could have no type")
        return self

    def for_solver(self) -> solver.CrewRules:
        duty_types = tuple(
            solver.DutyType(
                name, kind.bounds(), _limit_s(kind.max_length_min), kind.split, kind.max_share, kind.extra_cost
            )
            for name, kind in self.duty_types.items()
        )
        return solver.CrewRules(
            max_length_s=_limit_s(self.max_length_min),
            max_stretch_s=_limit_s(self.max_stretch_min),
            break_s=to_seconds(self.break_min),
            break_max_s=_limit_s(self.break_max_min),
            wait_max_s=_limit_s(self.wait_max_min),
            split_s=to_seconds(self.split_min),
            split_max_s=_limit_s(self.split_max_min),
            break_needs=tuple(
                solver.BreakNeed(to_seconds(need.over_min), to_seconds(need.total_min), to_seconds(need.longest_min))
                for need in self.break_needs
            ),
            meals=tuple(solver.Meal(meal.bounds(), *meal.window, to_seconds(meal.length_min)) for meal in self.meals),
            duty_types=duty_types or solver.CrewRules().duty_types,
            max_mean_length_s=_limit_s(self.max_mean_length_min),
            max_mean_spread_s=_limit_s(self.max_mean_spread_min),
            long_duty_s=_limit_s(self.long_duty_min),
            max_long_share=self.max_long_share,
            travel=self.travel,
            travel_factor=self.travel_factor,
            cost_per_duty=self.cost_per_duty,
            cost_per_hour=self.cost_per_hour,
            cost_per_break_hour=self.cost_per_break_hour,
        )
