"""Guesses depots, relief points, crew bases and chargers, each at a terminal."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from evcsp_assets.geo import Floats
from evcsp_assets.locations import stop_locations
from evcsp_assets.scenario.model import Network
from evcsp_assets.starter.network import empty_runs, numbered_ends
from evcsp_assets.text import counted
from evcsp_assets.timetable import Timetable

SIGN_ON_MIN, SIGN_OFF_MIN = 10, 5
DEPOT_KW, TERMINAL_KW = 150, 300
AT_THE_WHEEL_S = 215 * 60
"""What fits in four hours with signing on and off, and some minutes to spare."""
DEPOT_REACH_S = 45 * 60
"""A trip is within a depot's reach if its pull-out and pull-in take at most twice this more than from its own end."""
BASE_REACH_S = 25 * 60
RELIEF_SHARE, CHARGER_SHARE = 0.95, 0.8
"""Of the trips, that are to start or end at one."""
RELIEF_TRIPS, BASE_TRIPS, CHARGER_TRIPS = 6, 20, 20
"""The fewest trips that justify one."""


def propose_sites(timetable: Timetable, network: Network) -> pd.DataFrame:
    """The columns of a sites file, depots first."""
    locations, location_of = stop_locations(timetable, pd.DataFrame(), network)
    seconds, _ = empty_runs(locations, network)
    trips = numbered_ends(timetable.trips, locations, location_of)
    links = trips.groupby(["origin", "destination"]).duration_s.agg(trips="size", duration_s="max").reset_index()
    trip_ends = np.bincount([*trips.origin, *trips.destination], minlength=len(locations))

    depots = _depots(links, seconds)
    bases = [*depots, *_far_ends(links, seconds, depots)]
    reliefs = [*bases, *_busiest_ends(_relief_needs(links), bases, RELIEF_SHARE, RELIEF_TRIPS)]
    for place in sorted(reliefs, key=lambda place: -trip_ends[place]):
        if trip_ends[place] >= BASE_TRIPS and seconds[place, bases].min() > BASE_REACH_S:
            bases.append(place)
    chargers = _busiest_ends(links, (), CHARGER_SHARE, CHARGER_TRIPS)

    rows = []
    for number, place in enumerate(dict.fromkeys([*reliefs, *chargers]), 1):
        is_depot, is_base = place in depots, place in bases
        role = "depot" if is_depot else "crew base" if is_base else "relief point"
        rows.append(
            {
                "site_id": f"depot-{number}" if is_depot else f"terminal-{number - len(depots)}",
                **locations.iloc[place][["name", "lon", "lat"]],
                "depot": is_depot,
                "relief": True,
                "crew_base": is_base,
                "sign_on_min": SIGN_ON_MIN * is_base,
                "sign_off_min": SIGN_OFF_MIN * is_base,
                "charger_kw": TERMINAL_KW if place in chargers else DEPOT_KW * is_depot,
                "note": f"Guess: a {role}, put at a terminal with {counted(trip_ends[place], 'trip end')} a day.",
            }
        )
    return pd.DataFrame(rows).round({"lon": 7, "lat": 7})


def _empty_s(links: pd.DataFrame, seconds: Floats) -> Floats:
    """Pull-out plus pull-in, by link and place."""
    return seconds[links.origin].astype(np.float32) + seconds[links.destination].astype(np.float32)


def _depots(links: pd.DataFrame, seconds: Floats) -> list[int]:
    """Greedily: the place that reaches most of the remaining trips, and of those the nearest to them."""
    empty_s, trips = _empty_s(links, seconds), links.trips.to_numpy(np.float32)
    least_s = seconds[links.origin, links.destination]
    most_s = np.minimum(least_s + 2 * DEPOT_REACH_S, AT_THE_WHEEL_S - links.duration_s.to_numpy())
    # A trip too long for one driver to take out and back gets a depot near an end, and a crew base at the other.
    most_s = np.where(
        most_s < least_s, np.maximum(least_s, np.minimum(least_s + DEPOT_REACH_S, AT_THE_WHEEL_S)), most_s
    )
    reaches = empty_s <= np.maximum(most_s, empty_s.min(axis=1))[:, None]
    depots: list[int] = []
    while trips.any():
        served = trips @ reaches
        near_best = np.flatnonzero(served >= 0.9 * served.max())
        mean_s = trips @ (empty_s * reaches)[:, near_best] / served[near_best]
        depots.append(int(near_best[mean_s.argmin()]))
        trips = np.where(reaches[:, depots[-1]], np.float32(0), trips)
    for depot in depots[:0:-1]:
        if reaches[:, [other for other in depots if other != depot]].any(axis=1).all():
            depots.remove(depot)
    return depots


def _far_ends(links: pd.DataFrame, seconds: Floats, depots: list[int]) -> list[int]:
    """Where another driver must take over, as pull-out, trip and pull-in are too long for one."""
    too_long = links[_empty_s(links, seconds[:, depots]).min(axis=1) + links.duration_s > AT_THE_WHEEL_S]
    return sorted({*too_long.origin, *too_long.destination} - set(depots))


def _relief_needs(links: pd.DataFrame) -> pd.DataFrame:
    """A link needs a relief point at one end, or at both if there and back is too long without a break."""
    long = 2 * links.duration_s > AT_THE_WHEEL_S - 30 * 60
    both = links[long]
    return pd.concat([links[~long], both.assign(origin=both.destination), both.assign(destination=both.origin)])


def _busiest_ends(links: pd.DataFrame, given: Collection[int], share: float, fewest: int) -> list[int]:
    """Greedily, the places at which most trips start or end that touch no place given or chosen."""
    left, chosen = links[~links.origin.isin(given) & ~links.destination.isin(given)], []
    while left.trips.sum() > (1 - share) * links.trips.sum():
        ends = [*left.origin, *left.destination]
        gains = np.bincount(ends, [*left.trips, *(left.trips * (left.origin != left.destination))])
        if gains.max() < fewest:
            break
        chosen.append(int(gains.argmax()))
        left = left[(left.origin != chosen[-1]) & (left.destination != chosen[-1])]
    return chosen
