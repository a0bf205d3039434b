"""The tables that describe buses, chargers, prices and passenger loads."""

from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    field_validator,
    model_serializer,
    model_validator,
)

from evcsp_assets.scenario.values import (
    Amount,
    Clock,
    Count,
    File,
    Minutes,
    Name,
    Names,
    Period,
    Positive,
    PositiveShare,
    Section,
    Share,
)
from evcsp_solver.instance import DAY_S

ELECTRIC_ONLY = (
    "soc_min",
    "soc_max",
    "kwh_per_km",
    "deadhead_kwh_per_km",
    "heating_kw",
    "idle_kw",
    "charge_curve",
    "min_charge_min",
    "charge_efficiency",
    "cost_per_kwh",
    "cost_per_kwh_charged",
    "battery_price_per_kwh",
)


class VehicleType(Section):
    name: Name
    battery_kwh: Positive | None = None
    soc_min: Share = 0.15
    soc_max: PositiveShare = 0.95
    kwh_per_km: Amount = 1.3
    deadhead_kwh_per_km: Amount | None = None
    heating_kw: Amount | None = None
    idle_kw: Amount = 0
    charge_curve: tuple[tuple[PositiveShare, Positive], ...] = ()
    min_charge_min: Minutes = 5
    charge_efficiency: PositiveShare = 1
    seats: Count | None = None
    standing: Count = 0
    cost_per_day: Amount = 200
    cost_per_km: Amount = Field(default_factory=lambda given: 0.05 if given.get("battery_kwh") else 0.75)
    cost_per_kwh: Amount = 0
    cost_per_kwh_charged: Amount = 0
    battery_price_per_kwh: Amount = 0
    available: dict[Name, Count] | None = None
    rent_per_day: Amount | None = None

    @model_validator(mode="after")
    def _makes_sense(self) -> Self:
        faults = []
        if self.battery_kwh is None:
            if given := [key for key in ELECTRIC_ONLY if key in self.model_fields_set and getattr(self, key)]:
                faults.append(
                    f"it has no battery_kwh, so it is a diesel: add battery_kwh, or remove {', '.join(given)}"
                )
        elif self.soc_min >= self.soc_max:
            faults.append(f"soc_min ({self.soc_min:g}) must be below soc_max ({self.soc_max:g})")
        if any(a[0] >= b[0] for a, b in pairwise(self.charge_curve)):
            faults.append("the shares in charge_curve must rise from one pair to the next")
        elif self.charge_curve and self.charge_curve[-1][0] < self.soc_max:
            faults.append(f"charge_curve ends at {self.charge_curve[-1][0]:g}, short of soc_max ({self.soc_max:g})")
        if self.rent_per_day is not None and self.available is None:
            faults.append("rent_per_day prices the buses beyond `available`, which is not given")
        if self.standing and self.seats is None:
            faults.append("standing is given without seats")
        if faults:
            raise ValueError("; ".join(faults))
        return self

    @model_serializer(mode="wrap")
    def _without_what_a_diesel_lacks(self, handler: SerializerFunctionWrapHandler) -> dict[str, Any]:
        return {key: value for key, value in handler(self).items() if self.battery_kwh or key not in ELECTRIC_ONLY}


STANDARD_BUS: dict[str, Any] = {
    "name": "electric-12m",
    "battery_kwh": 350,
    "charge_curve": [[0.8, 300], [1.0, 75]],
    "cost_per_kwh": 0.32,
}
"""The fleet of a scenario that names none."""


class Energy(Section):
    """The day's conditions, for every electric type."""

    heating_kw: Amount = 0
    usable_share: PositiveShare = 1
    consumption_factor: Positive = 1
    route_factors: dict[Name, Positive] = Field(default_factory=dict)


class Charger(Section):
    kw: Amount | None = None
    plugs: Count | None = None
    grid_kw: Amount | None = None


class Chargers(Charger):
    """Overrides of the sites file: for every site that has a charger there, and then site by site."""

    sites: dict[Name, Charger] = Field(default_factory=dict)


def _pairs(value: Any) -> Any:
    return list(value.items()) if isinstance(value, dict) else value


ByTimeOfDay = Annotated[tuple[tuple[Clock, Amount], ...], BeforeValidator(_pairs)]
"""Amounts that each hold from a time of day until the next."""


def round_the_clock(amounts: tuple[tuple[int, float], ...], what: str) -> tuple[tuple[int, float], ...]:
    starts = [start for start, _ in amounts]
    if not starts or not all(0 <= start < DAY_S for start in starts):
        raise ValueError(f'must give {what} from times between "0:00" and "23:59"; they repeat every day')
    if len(set(starts)) < len(starts):
        raise ValueError(f"gives two {what} for one time")
    return tuple(sorted(amounts))


class Tariff(Section):
    sites: Names = ()
    prices: ByTimeOfDay

    @field_validator("prices")
    @classmethod
    def _cover_one_day(cls, prices: tuple[tuple[int, float], ...]) -> tuple[tuple[int, float], ...]:
        return round_the_clock(prices, "prices")

    def from_midnight(self) -> tuple[tuple[int, float], ...]:
        """The evening's last price runs on past midnight."""
        return self.prices if self.prices[0][0] == 0 else ((0, self.prices[-1][1]), *self.prices)


class Restriction(Section):
    routes: Names = ()
    trips: Names = ()
    depots: Names = ()
    vehicle_types: Names = ()

    @model_validator(mode="after")
    def _says_what_and_to_what(self) -> Self:
        if not (self.routes or self.trips) or not (self.depots or self.vehicle_types):
            raise ValueError("needs routes or trips, and the depots or vehicle_types that may run them")
        return self


class Loads(Section):
    given: File | None = None
    counts: File | None = None
    quantile: Annotated[PositiveShare, Field(lt=1)] = 0.95
    peaks: tuple[Period, ...] = ((7 * 3600, 9 * 3600), (16 * 3600, 18 * 3600))
    peak_standing_share: Share = 0.5
    marked_routes: Names = ()
    marked_trips: Names = ()
