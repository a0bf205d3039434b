"""How far and how fast an empty bus goes, judged by the feed's own trips."""

import numpy as np
import pandas as pd

from evcsp_assets.geo import Floats, between_km, great_circle_km
from evcsp_assets.locations import estimated_seconds
from evcsp_assets.scenario.model import Network
from evcsp_assets.timetable import Timetable

EMPTY_SPEED_GAIN = 1.1
"""An empty bus calls at no stops, but it is in the same traffic."""


def fitted_network(timetable: Timetable) -> Network:
    """Routes wind to reach passengers, so the detour is that of the straighter ones."""
    trips, points, network = timetable.trips, timetable.terminals[["lon", "lat"]], Network()
    straight = great_circle_km(*points.loc[trips.from_stop].to_numpy().T, *points.loc[trips.to_stop].to_numpy().T)
    if (apart := straight > 2).any():
        detour = np.clip(np.quantile(trips.km[apart] / straight[apart], 0.25), 1.2, 1.5)
        network = network.model_copy(update={"detour_factor": round(float(detour) * 20) / 20})
    hours = (trips.end_s - trips.start_s) / 3600
    if (timed := hours > 0).any():
        speed = np.clip(EMPTY_SPEED_GAIN * trips.km[timed].sum() / hours[timed].sum(), 15, 70)
        network = network.model_copy(update={"speed_kmh": round(float(speed))})
    return network


def empty_runs(locations: pd.DataFrame, network: Network) -> tuple[Floats, Floats]:
    """Estimated seconds and km between all locations; the same both ways."""
    points = locations[["lon", "lat"]].to_numpy(float)
    km = between_km(points, points) * network.detour_factor
    return estimated_seconds(km, network), km


def numbered_ends(trips: pd.DataFrame, locations: pd.DataFrame, location_of: dict[str, str]) -> pd.DataFrame:
    """The trips with `origin` and `destination` as positions among the locations, and `duration_s`."""
    ids = pd.Index(locations.location_id)
    return trips.assign(
        origin=ids.get_indexer(trips.from_stop.map(location_of)),
        destination=ids.get_indexer(trips.to_stop.map(location_of)),
        duration_s=trips.end_s - trips.start_s,
    )
