"""The day as kernels read it: arrays of records, and their names."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.jit import helper

Array = NDArray[Any]
Record = Any

NEVER = 10**9
"""A duration that rules its move out."""


@helper
def or_zero(seconds: int) -> int:
    return seconds if seconds < NEVER else 0


def record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


TRIP = record(
    origin=np.int64,
    destination=np.int64,
    start=np.int64,
    end=np.int64,
    km=float,
    loaded_km=float,
    then=np.int64,
    relieved_by=np.int64,
    taken_from=np.int64,
)
"""`loaded_km` is km by the consumption factor. `then` is the next trip of a block that is to stay whole, or -1.
A driver who leaves at the first relief on the way is signed off at `relieved_by`, which is `NEVER` without one.
One who joins at the last signs on at `taken_from`."""

PLACE = record(
    depot=bool,
    relief=bool,
    staffed=bool,
    parks=bool,
    break_room=bool,
    idles=bool,
    priced=bool,
    relief_s=np.int64,
    walk_s=np.int64,
    lead_s=np.int64,
    trail_s=np.int64,
    plugs=np.int64,
    power=float,
)
"""A relief point is `staffed` if drivers can come and go without a bus. It `parks` if a bus may be left there.
`lead_s` and `trail_s` run from the nearest sign-on and to the nearest sign-off. `power` is in kWh a second.
`plugs` is -1 for no limit. Where charging is `priced`, in money or in plugs, a bus may not want all that it can get."""

BUS = record(
    depot=np.int64,
    kind=np.int64,
    electric=bool,
    battery=float,
    full=float,
    reserve=float,
    trip_kwh=float,
    run_kwh=float,
    heat=float,
    idle=float,
    min_charge_s=np.int64,
    efficiency=float,
    per_day=float,
    per_km=float,
    per_kwh=float,
    per_charged=float,
    per_night_kwh=float,
    wear=float,
    available=np.int64,
    rent=float,
    rentable=bool,
)
"""A fleet: the buses of one type at one depot. `heat` and `idle` are in kWh a second."""


class Day(NamedTuple):
    trips: Array
    places: Array
    run_s: Array
    run_km: Array
    fleets: Array
    curves: Array
    """Fleets by bands by (top in kWh, kWh a second)."""
    allowed: Array
    """Trips by fleets."""
    tariff_from: Array
    tariff_price: Array
    """Places by periods, for one day."""
    layover_s: int
    late: Array
    """As `Instance.late_cost`; it has no columns if delay has no price."""
