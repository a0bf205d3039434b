"""The `[crew]` table: the rules of a preset or a file with the scenario's own on top, and their form for the solver."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, field_validator, model_validator

from evcsp_assets.scenario.crew_tables import (
    BreakNeed,
    Driving,
    DutyType,
    Meal,
    Weights,
    limit,
    limit_s,
    refuse_empty_ranges,
    refuse_without,
)
from evcsp_assets.scenario.values import (
    Amount,
    Count,
    File,
    Flag,
    Minutes,
    Name,
    OneOrMany,
    Positive,
    PositiveCount,
    Section,
    Share,
    to_seconds,
)
from evcsp_solver import rules as solver

DEFAULT_PRESET = "nl"


def presets() -> dict[str, dict[str, Any]]:
    """The default first."""
    folder = files("evcsp_assets.scenario") / "presets"
    found = {file.name.removesuffix(".toml"): file for file in folder.iterdir() if file.name.endswith(".toml")}
    names = sorted(found, key=lambda name: (name != DEFAULT_PRESET, name))
    return {name: tomllib.loads(found[name].read_text(encoding="utf-8")) for name in names}


def names_a_file(rules: object) -> bool:
    """A preset's name is one bare word."""
    return isinstance(rules, Path) or (isinstance(rules, str) and any(sign in rules for sign in "./\\"))


class Crew(Section):
    rules: Path | str = DEFAULT_PRESET
    """A file, or as text the name of a preset."""
    max_length_min: Minutes | None = None
    max_spread_min: Minutes | None = None
    max_work_min: Minutes | None = None
    max_drive_min: Minutes | None = None
    max_stretch_min: Minutes | None = None
    break_min: Minutes = 0
    break_max_min: Minutes | None = None
    wait_max_min: Minutes | None = None
    split_min: Minutes = 0
    split_max_min: Minutes | None = None
    outer_breaks: Flag = True
    break_needs: Annotated[tuple[BreakNeed, ...], OneOrMany] = ()
    meals: Annotated[tuple[Meal, ...], OneOrMany] = ()
    driving: Driving = Driving()
    max_pieces: PositiveCount | None = None
    min_piece_min: Minutes = 0
    max_piece_min: Minutes | None = None
    break_between_pieces: Flag = False
    max_changes: Count | None = None
    duty_types: dict[Name, DutyType] = Field(default_factory=dict)
    max_mean_length_min: Minutes | None = None
    max_mean_spread_min: Minutes | None = None
    long_duty_min: Minutes | None = None
    max_long_share: Share = 1.0
    sign_on_min: Minutes = 0
    sign_off_min: Minutes = 0
    travel: Flag = True
    travel_factor: Positive = 1.0
    travel_times: File | None = None
    ride_along: Flag = False
    mid_trip_reliefs: Flag = False
    same_base: Flag = False
    tied_to_depot: Flag = False
    attended: Flag = False
    cost_per_duty: Amount = 100.0
    cost_per_hour: Amount = 65.0
    cost_per_break_hour: Amount = 0.0
    unpaid_breaks: Flag = False
    guarantee_min: Minutes = 0
    overtime_after_min: Minutes | None = None
    overtime_premium: Amount = 0.0
    spread_premium_after_min: Minutes | None = None
    spread_premium: Amount = 0.0
    weights: Weights = Weights()

    @field_validator("rules", mode="plain")
    @classmethod
    def _preset_or_file(cls, rules: Any) -> Path | str:
        if names_a_file(rules):
            return Path(rules)
        if not isinstance(rules, str):
            raise ValueError("must be the name of a preset or a file, in quotes")
        if (name := rules.strip().casefold()) not in presets():
            raise ValueError(
                f"there is no preset '{name}'; this release has {', '.join(presets())}. "
                'Write your own limits under [crew], or name a file of them, such as "rules.toml"'
            )
        return name

    @model_validator(mode="after")
    def _can_be_kept(self) -> Self:
        refuse_empty_ranges(
            self, ("break_min", "break_max_min"), ("split_min", "split_max_min"), ("min_piece_min", "max_piece_min")
        )
        refuse_without(self, ("overtime_premium", "overtime_after_min"), ("spread_premium", "spread_premium_after_min"))
        if self.travel_times and not self.travel:
            raise ValueError("travel_times gives times for drivers who travel, but travel is false")
        return self

    @model_validator(mode="after")
    def _types_fit(self) -> Self:
        kinds = self.duty_types.values()
        if kinds and sum(kind.max_share for kind in kinds) < 1 - 1e-9:
            raise ValueError("the duty types' max_share add up to less than 1, so some duties could have no type")
        if sum(kind.min_share for kind in kinds) > 1 + 1e-9:
            raise ValueError("the duty types' min_share add up to more than 1")
        for name, kind in self.duty_types.items():
            if self.max_pieces is not None and kind.min_pieces > self.max_pieces:
                raise ValueError(f"type {name} has min_pieces {kind.min_pieces}, but max_pieces is {self.max_pieces}")
            self._refuse_beyond_break_max(f"longest_break_min of type {name}", kind.longest_break_min)
        return self

    @model_validator(mode="after")
    def _breaks_can_be_had(self) -> Self:
        for part_min in (part_min for pattern in self.driving.patterns_min for part_min in pattern):
            if part_min < self.break_min:
                raise ValueError(
                    f"driving.patterns_min has a break of {part_min:g} min, but none may be shorter than "
                    f"break_min ({self.break_min:g}); change one of them"
                )
            self._refuse_beyond_break_max("a break in driving.patterns_min", part_min)
        splits = any(kind.split for kind in self.duty_types.values())
        for need in self.break_needs:
            if splits and need.by_work and self.split_min < (needs_min := max(need.total_min, need.longest_min)):
                raise ValueError(
                    f"a split stands in for the {needs_min:g} min of breaks that a need by_work asks, "
                    f"so split_min ({self.split_min:g}) must be at least that"
                )
        return self

    def _refuse_beyond_break_max(self, what: str, minutes: float) -> None:
        if self.break_max_min is not None and minutes > self.break_max_min:
            raise ValueError(f"{what} ({minutes:g}) is above break_max_min ({self.break_max_min:g})")

    def for_solver(self) -> solver.CrewRules:
        kinds = self.duty_types or {"any": DutyType()}
        return solver.CrewRules(
            max_length_s=limit_s(self.max_length_min),
            max_stretch_s=limit_s(self.max_stretch_min),
            break_s=to_seconds(self.break_min),
            break_max_s=limit_s(self.break_max_min),
            wait_max_s=limit_s(self.wait_max_min),
            split_s=to_seconds(self.split_min),
            split_max_s=limit_s(self.split_max_min),
            break_needs=tuple(need.for_solver() for need in self.break_needs),
            meals=tuple(meal.for_solver() for meal in self.meals),
            duty_types=tuple(kind.for_solver(name, self.guarantee_min) for name, kind in kinds.items()),
            max_mean_length_s=limit_s(self.max_mean_length_min),
            max_mean_spread_s=limit_s(self.max_mean_spread_min),
            long_duty_s=limit_s(self.long_duty_min),
            max_long_share=self.max_long_share,
            travel=self.travel,
            travel_factor=self.travel_factor,
            cost_per_duty=self.cost_per_duty,
            cost_per_hour=self.cost_per_hour,
            cost_per_break_hour=self.cost_per_break_hour,
            max_spread_s=limit_s(self.max_spread_min),
            max_work_s=limit_s(self.max_work_min),
            max_drive_s=limit_s(self.max_drive_min),
            driving=self.driving.for_solver(),
            outer_breaks=self.outer_breaks,
            max_pieces=limit(self.max_pieces),
            min_piece_s=to_seconds(self.min_piece_min),
            max_piece_s=limit_s(self.max_piece_min),
            break_between_pieces=self.break_between_pieces,
            max_changes=limit(self.max_changes),
            unpaid_breaks=self.unpaid_breaks,
            overtime_s=limit_s(self.overtime_after_min),
            overtime_premium=self.overtime_premium,
            spread_premium_s=limit_s(self.spread_premium_after_min),
            spread_premium=self.spread_premium,
            weights=self.weights.for_solver(),
            same_base=self.same_base,
            tied_to_depot=self.tied_to_depot,
            attended=self.attended,
            ride_along=self.ride_along,
        )
