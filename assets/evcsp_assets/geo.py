"""Distances on the globe."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

EARTH_RADIUS_KM = 6371.0088

Floats = NDArray[np.float64]


def great_circle_km(lon1: ArrayLike, lat1: ArrayLike, lon2: ArrayLike, lat2: ArrayLike) -> Floats:
    x1, y1, x2, y2 = (np.radians(np.asarray(degrees, dtype=float)) for degrees in (lon1, lat1, lon2, lat2))
    haversine = np.sin((y2 - y1) / 2) ** 2 + np.cos(y1) * np.cos(y2) * np.sin((x2 - x1) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))


def hops_km(points: Floats) -> Floats:
    """From each (lon, lat) row to the next."""
    return great_circle_km(points[:-1, 0], points[:-1, 1], points[1:, 0], points[1:, 1])


def between_km(origins: Floats, destinations: Floats) -> Floats:
    """From every (lon, lat) row of one array to every row of the other."""
    return great_circle_km(origins[:, :1], origins[:, 1:], destinations[:, 0], destinations[:, 1])


def flatten_km(points: Floats, centre: Floats) -> Floats:
    """(east, north) of a nearby centre, also across the date line."""
    east = ((points[:, 0] - centre[0] + 180) % 360 - 180) * np.cos(np.radians(centre[1]))
    return np.radians(np.column_stack([east, points[:, 1] - centre[1]])) * EARTH_RADIUS_KM


def unflatten(east_km: float, north_km: float, centre: Floats) -> Floats:
    east, north = np.degrees(np.array([east_km, north_km]) / EARTH_RADIUS_KM)
    return np.array([(centre[0] + east / np.cos(np.radians(centre[1])) + 180) % 360 - 180, centre[1] + north])


def on_earth(lon: ArrayLike, lat: ArrayLike) -> NDArray[np.bool_]:
    """False for blanks, for values out of range, and for 0, 0, which exporters write for "unknown"."""
    x, y = np.abs(np.asarray(lon, dtype=float)), np.abs(np.asarray(lat, dtype=float))
    return (x <= 180) & (y <= 90) & ((x > 1e-6) | (y > 1e-6))
