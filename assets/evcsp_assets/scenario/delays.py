"""The tables that describe delays, and what a plan does about them."""

from typing import Annotated, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from evcsp_assets.scenario.fleet import ByTimeOfDay, round_the_clock
from evcsp_assets.scenario.values import Amount, File, Name, Section, Share, clock_text

HOUR_S = 3600
USUAL_DAY = ((0, 0.5), (6, 1.0), (7, 2.0), (9, 1.0), (15, 2.0), (18, 1.0), (20, 0.5))


class Delays(Section):
    trip_share: Share = 0.3
    extra_share: Share = 0.05
    gain_share: Share = 0.02
    hour_factors: ByTimeOfDay = tuple((hour * HOUR_S, factor) for hour, factor in USUAL_DAY)
    route_factors: dict[Name, Amount] = Field(default_factory=dict)
    day_spread: Share = 0.25
    traffic_spread: Share = 0.4
    consumption_spread: Share = 0.05

    @field_validator("hour_factors")
    @classmethod
    def _cover_one_day(cls, factors: tuple[tuple[int, float], ...]) -> tuple[tuple[int, float], ...]:
        return round_the_clock(factors, "factors")

    @field_serializer("hour_factors")
    def _as_a_table(self, factors: tuple[tuple[int, float], ...]) -> dict[str, float]:
        """So that a dotted key changes one hour of stored settings, and leaves the others."""
        return {clock_text(start_s): factor for start_s, factor in factors}


class Robust(Section):
    delay_price: Amount = 0
    history: File | None = None
    soc_reserve: Annotated[Share, Field(lt=1)] = 0

    @model_validator(mode="after")
    def _history_is_priced(self) -> Self:
        if self.history and not self.delay_price:
            raise ValueError("history is what delay_price is paid on, so give a delay_price above 0 too")
        return self
