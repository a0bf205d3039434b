"""The tables inside `[crew]`, and their form for the solver."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from evcsp_assets.scenario.values import (
    Amount,
    Clock,
    Count,
    Flag,
    Minutes,
    OneOrMany,
    Period,
    PositiveCount,
    Section,
    Share,
    clock_text,
    to_seconds,
)
from evcsp_assets.text import parse_number
from evcsp_solver import rules as solver

MOST_PATTERN_PARTS = 30
"""The search keeps a duty's progress through all patterns in one machine word."""


def limit_s(minutes: float | None) -> int:
    return solver.NO_LIMIT if minutes is None else to_seconds(minutes)


def limit(count: int | None) -> int:
    return solver.NO_LIMIT if count is None else min(count, solver.NO_LIMIT)


def refuse_empty_ranges(section: Section, *pairs: tuple[str, str]) -> None:
    for least, most in pairs:
        low, high = getattr(section, least), getattr(section, most)
        if high is not None and low > high:
            raise ValueError(f"{least} ({low:g}) is above {most} ({high:g})")


def refuse_without(section: Section, *pairs: tuple[str, str]) -> None:
    """The first key of each pair means nothing without the second."""
    for key, needed in pairs:
        if getattr(section, key) and getattr(section, needed) is None:
            raise ValueError(f"{key} needs {needed}")


def _fraction(value: Any) -> Any:
    if not isinstance(value, str) or value.count("/") != 1:
        return value
    above, below = (parse_number(side.strip()) for side in value.split("/"))
    if not below:
        raise ValueError(f"{value} divides by 0")
    return above / below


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
    inclusive: Flag = False
    by_work: Flag = False
    total_min: Minutes = 0
    longest_min: Minutes = 0
    or_count: PositiveCount | None = None

    @model_validator(mode="after")
    def _has_an_alternative(self) -> Self:
        if self.or_count and not self.longest_min:
            raise ValueError("or_count stands in for one break of longest_min, so it needs longest_min")
        return self

    def for_solver(self) -> solver.BreakNeed:
        over_s, total_s, longest_s = map(to_seconds, (self.over_min, self.total_min, self.longest_min))
        return solver.BreakNeed(over_s - self.inclusive, total_s, longest_s, limit(self.or_count), self.by_work)


class Meal(Bounds):
    window: Period
    length_min: Minutes

    def for_solver(self) -> solver.Meal:
        return solver.Meal(self.bounds(), *self.window, to_seconds(self.length_min))


class Driving(Section):
    max_drive_min: Minutes | None = None
    patterns_min: Annotated[tuple[tuple[Annotated[Minutes, Field(gt=0)], ...], ...], OneOrMany] = ()
    pause_min: Minutes | None = None
    pause_share: Annotated[Share, BeforeValidator(_fraction)] = 0.0
    pause_total_min: Minutes | None = None
    within_min: Minutes = 0

    @model_validator(mode="after")
    def _can_be_kept(self) -> Self:
        refuse_without(self, *((key, "max_drive_min") for key in ("patterns_min", "pause_share", "within_min")))
        refuse_without(
            self, ("pause_share", "pause_min"), ("within_min", "pause_min"), ("within_min", "pause_total_min")
        )
        if self.pause_share and self.within_min:
            raise ValueError("pauses can excuse driving by pause_share or by within_min, not by both: set one to 0")
        if self.pause_total_min and "within_min" not in self.model_fields_set:
            raise ValueError("pause_total_min needs within_min")
        if self.pause_min is not None and not self.model_fields_set & {"pause_share", "within_min"}:
            raise ValueError("pause_min needs pause_share, or pause_total_min and within_min")
        if not all(self.patterns_min):
            raise ValueError("patterns_min has an empty pattern")
        if (count := sum(map(len, self.patterns_min))) > MOST_PATTERN_PARTS:
            raise ValueError(f"patterns_min has {count} breaks in all, over the limit of {MOST_PATTERN_PARTS}")
        return self

    def for_solver(self) -> solver.DrivingRule:
        return solver.DrivingRule(
            max_drive_s=limit_s(self.max_drive_min),
            patterns_s=tuple(tuple(map(to_seconds, pattern)) for pattern in self.patterns_min),
            pause_s=limit_s(self.pause_min if self.pause_share or self.within_min else None),
            pause_share=self.pause_share,
            pause_total_s=to_seconds(self.pause_total_min or 0) if self.within_min else 0,
            within_s=to_seconds(self.within_min),
        )


class DutyType(Bounds):
    max_length_min: Minutes | None = None
    max_spread_min: Minutes | None = None
    max_work_min: Minutes | None = None
    split: Flag = False
    min_pieces: PositiveCount = 1
    max_pieces: PositiveCount | None = None
    longest_break_min: Minutes = 0
    min_share: Share = 0.0
    max_share: Share = 1.0
    max_count: Count | None = None
    guarantee_min: Minutes | None = None
    extra_cost: Amount = 0.0

    @model_validator(mode="after")
    def _can_be_worked(self) -> Self:
        refuse_empty_ranges(self, ("min_pieces", "max_pieces"), ("min_share", "max_share"))
        if self.split and self.longest_break_min:
            raise ValueError("longest_break_min is for a type without a split; split_min bounds the split")
        if self.split and self.max_pieces == 1:
            raise ValueError("a split duty has at least two pieces, but max_pieces is 1")
        if self.min_share and self.max_count == 0:
            raise ValueError("min_share asks for duties of this type, but max_count is 0")
        return self

    def for_solver(self, name: str, guarantee_min: float) -> solver.DutyType:
        """`guarantee_min` is that of the whole crew."""
        return solver.DutyType(
            name,
            self.bounds(),
            max_length_s=limit_s(self.max_length_min),
            split=self.split,
            max_share=self.max_share,
            extra_cost=self.extra_cost,
            min_share=self.min_share,
            max_count=limit(self.max_count),
            max_spread_s=limit_s(self.max_spread_min),
            max_work_s=limit_s(self.max_work_min),
            min_pieces=self.min_pieces,
            max_pieces=limit(self.max_pieces),
            longest_break_s=to_seconds(self.longest_break_min),
            guarantee_s=to_seconds(guarantee_min if self.guarantee_min is None else self.guarantee_min),
        )


class Weights(Section):
    per_change: Amount = 0.0
    short_min: Minutes | None = None
    per_short_duty: Amount = 0.0
    target_min: Minutes | None = None
    per_hour_off_target: Amount = 0.0
    edge_min: Minutes | None = None
    per_edge_break: Amount = 0.0

    @model_validator(mode="after")
    def _each_has_its_measure(self) -> Self:
        refuse_without(
            self, ("per_short_duty", "short_min"), ("per_hour_off_target", "target_min"), ("per_edge_break", "edge_min")
        )
        return self

    def for_solver(self) -> solver.Weights:
        return solver.Weights(
            per_change=self.per_change,
            short_s=to_seconds(self.short_min or 0),
            per_short_duty=self.per_short_duty,
            target_s=to_seconds(self.target_min or 0),
            per_hour_off_target=self.per_hour_off_target,
            edge_s=to_seconds(self.edge_min or 0),
            per_edge_break=self.per_edge_break,
        )
