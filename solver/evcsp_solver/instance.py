"""What the solver is given: a day's trips, places, buses and rules.

Places, trips and types are named by their position. Times are whole seconds of the service day.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.rules import CrewRules

NO_RUN = 10**9
"""The duration of a deadhead that does not exist."""

DAY_S = 86_400
NIGHT_S = (22 * 3600, 6 * 3600)
"""Overnight charging is costed at the depot's lowest tariff between these two times of day."""


@dataclass(frozen=True)
class Location:
    """A terminal or site. Depots and crew bases must be marked as relief points too."""

    id: str
    depot: bool = False
    relief: bool = False
    crew_base: bool = False
    sign_on_s: int = 0
    sign_off_s: int = 0
    relief_s: int = 0
    break_walk_s: int = 0
    charger_kw: float = 0.0
    """Most power into one battery."""
    plugs: int | None = None
    grid_kw: float | None = None
    """Most power that all plugs draw together, losses included."""
    tariff: tuple[tuple[int, float], ...] = ()
    """(from this second of the day, price of a kWh drawn), sorted, the first from 0. It repeats every 24 hours."""
    break_room: bool = True
    """Without one, a relief point allows waits but no breaks."""


@dataclass(frozen=True)
class Trips:
    """The timetable, one array entry a trip, in any order."""

    ids: tuple[str, ...]
    origin: NDArray[np.int64]
    destination: NDArray[np.int64]
    start_s: NDArray[np.int64]
    end_s: NDArray[np.int64]
    km: NDArray[np.float64]
    consumption_factor: NDArray[np.float64] | None = None
    """Scales `kwh_per_km` on each trip."""
    allowed_types: NDArray[np.bool_] | None = None
    """Trips by vehicle types."""
    allowed_depots: NDArray[np.bool_] | None = None
    """Trips by locations; only the depots' columns are read."""
    block: NDArray[np.int64] | None = None
    """The agency's block of each trip, or -1. Only the `crew` method reads it."""
    reliefs: NDArray[np.int64] | None = None
    """Rows of (trip, relief point, time), where drivers may change on the way. Each time is strictly inside its trip,
    and no trip has one twice."""

    def __len__(self) -> int:
        return len(self.ids)


@dataclass(frozen=True)
class VehicleType:
    """A kind of bus. Without a battery it is a diesel, and has no energy or energy costs.

    A trip uses `km * kwh_per_km * consumption_factor`, a deadhead `km * deadhead_kwh_per_km`, and both `heating_kw`
    for their time. A charge runs at the most that the curve and the charger allow, from its start until it has its kWh.

    On top of the contract's task cost come: the losses, `cost_per_kwh * used * (1 / charge_efficiency - 1)`; the site's
    tariff on each kWh drawn by day; the depot's lowest night tariff on each kWh drawn overnight; and `rent_per_day`
    if rented.
    """

    name: str
    battery_kwh: float | None = None
    soc_min: float = 0.0
    soc_max: float = 1.0
    kwh_per_km: float = 0.0
    deadhead_kwh_per_km: float | None = None
    """None: as `kwh_per_km`."""
    heating_kw: float = 0.0
    idle_kw: float = 0.0
    charge_curve: tuple[tuple[float, float], ...] = ()
    """(up to this share of the battery, at most this many kW). Empty: the charger's power throughout."""
    min_charge_s: int = 0
    charge_efficiency: float = 1.0
    cost_per_day: float = 0.0
    cost_per_km: float = 0.0
    cost_per_kwh: float = 0.0
    cost_per_kwh_charged: float = 0.0
    battery_price_per_kwh: float = 0.0
    available: Mapping[int, int] | None = None
    """Buses by depot. None: no limit. Once given, an unlisted depot has none."""
    rent_per_day: float | None = None
    """Extra cost of each bus beyond `available`, at any depot. None: there are none to rent."""


@dataclass(frozen=True)
class Instance:
    """One day to plan. The deadhead matrices are locations by locations, zero on the diagonal."""

    locations: tuple[Location, ...]
    trips: Trips
    deadhead_s: NDArray[np.int64]
    deadhead_km: NDArray[np.float64]
    vehicle_types: tuple[VehicleType, ...]
    crew: CrewRules = field(default_factory=CrewRules)
    min_layover_s: int = 0
    travel_s: NDArray[np.int64] | None = None
    """The user's own times for a driver without a bus, in place of the deadhead's by `travel_factor`. Locations by
    locations, -1 where none is given."""
    late_cost: NDArray[np.float64] | None = None
    """Trips by whole minutes of slack: the price of the delay that a trip is expected to pass on, if its bus, or a
    driver who leaves that bus, has only so long to spare before the next departure. It never rises with the slack,
    and is 0 beyond the last column. The search weighs it against the plan's cost, of which it is no part."""
    depot_hours_s: tuple[int, int] | None = None
    """If given, a pull-out or pull-in may stop at one charger that has no price and no limit on plugs, provided that
    the bus leaves and is back within these times. For the `vehicles` method only."""
