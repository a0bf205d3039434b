"""When a bus can charge at a site whose plugs or grid connection are limited."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from evcsp_solver.check.breach import SLACK
from evcsp_solver.check.energy import charge_profile, full_kwh
from evcsp_solver.instance import Location, VehicleType

FOR_EVER = 10**8


class Booking(NamedTuple):
    site: int
    start_s: int
    end_s: int
    kw: float


def is_limited(place: Location) -> bool:
    return place.plugs is not None or place.grid_kw is not None


def peak_kw(bus: VehicleType, place: Location, kwh: float) -> float:
    """The most that a charge from this level draws."""
    steps = charge_profile(bus, place.charger_kw, kwh, full_kwh(bus))
    return max((step.kw for step in steps), default=0.0) / bus.charge_efficiency


def free_spells(place: Location, taken: Sequence[Booking], kw: float, from_s: int) -> Iterator[tuple[int, int]]:
    """The spells in which one more bus can draw so much, in order. `taken` are the site's other bookings."""
    plugs = FOR_EVER if place.plugs is None else place.plugs
    room_kw = FOR_EVER if place.grid_kw is None else place.grid_kw - kw + SLACK / 2
    taken = [booking for booking in taken if booking.end_s > from_s]
    free_since = None
    for time_s in sorted({from_s, *(max(from_s, time_s) for each in taken for time_s in (each.start_s, each.end_s))}):
        drawn = [each.kw for each in taken if each.start_s <= time_s < each.end_s]
        if len(drawn) < plugs and sum(drawn) <= room_kw:
            free_since = time_s if free_since is None else free_since
        elif free_since is not None:
            yield free_since, time_s
            free_since = None
    if free_since is not None:
        yield free_since, FOR_EVER
