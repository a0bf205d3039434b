"""How long each trip is: along its shape, else by the feed's distances, else estimated from its stops."""

from collections import Counter
from dataclasses import dataclass

import gtfs_kit
import numpy as np
import pandas as pd
import shapely

from evcsp_assets.geo import Floats, flatten_km, hops_km, on_earth
from evcsp_assets.gtfs.cells import Cells, sql_number

STOP_TO_STOP_FACTOR = 1.15
"""Road length over the straight lines between stops, where the feed has no measured trip to tell."""
UNITS_KM = (0.0003048, 0.001, 1.0, 1.609344)
"""Feet, metres, kilometres and miles: GTFS does not say which `shape_dist_traveled` is in."""
OFF_SHAPE_KM = 0.25
MOST_SHAPE_POINTS = 20_000


@dataclass(frozen=True)
class Pattern:
    """What the trips with one length share."""

    points: Floats
    shape_id: str | None
    stated: float
    """Last `shape_dist_traveled` less the first, or NaN."""


def read_shapes(cells: Cells, shape_ids: pd.Series) -> dict[str, Floats]:
    cells.db.register("wanted_shapes", pd.DataFrame({"shape_id": shape_ids.dropna().unique()}, dtype="str"))
    numbers = ", ".join(f"{sql_number(c)} as {c}" for c in ("shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"))
    points = cells.frame(
        f"select shape_id, {numbers} from shapes where shape_id in (select shape_id::varchar from wanted_shapes) "
        "order by record"
    ).dropna()
    points = points[on_earth(points.shape_pt_lon, points.shape_pt_lat)]
    points = points[points.duplicated("shape_id", keep=False)]
    if points.empty:
        return {}
    lines = gtfs_kit.geometrize_shapes(points)
    return {name: shapely.get_coordinates(line) for name, line in zip(lines.shape_id, lines.geometry, strict=True)}


def measure(patterns: list[Pattern], shapes: dict[str, Floats]) -> tuple[Floats, np.ndarray]:
    """Each pattern's km, and its source: `shape`, `distances` or `estimate`."""
    straight = np.array([hops_km(pattern.points).sum() for pattern in patterns])
    km = np.array([_along_shape(p.points, shapes[p.shape_id]) if p.shape_id in shapes else np.nan for p in patterns])
    # No road is shorter than the straight lines, give or take where the stops stand.
    km[km < 0.85 * straight - 0.2] = np.nan
    source = np.where(np.isnan(km), "distances", "shape")
    km = np.where(np.isnan(km), _stated_km(np.array([p.stated for p in patterns]), straight, km), km)
    known = ~np.isnan(km) & (straight > 1)
    factor = np.clip(np.median(km[known] / straight[known]), 1, 1.5) if known.sum() >= 5 else STOP_TO_STOP_FACTOR
    return np.where(np.isnan(km), straight * factor, km).round(3), np.where(np.isnan(km), "estimate", source)


def _along_shape(stops: Floats, shape: Floats) -> float:
    """From the first stop to the last; NaN if the stops do not lie along the shape.

    The stops are matched to the shape in their order, at the least total offset. Taking each stop's nearest point would
    give a loop no length, and confuse the two sides of a street.
    """
    shape = shape[np.linspace(0, len(shape) - 1, min(len(shape), MOST_SHAPE_POINTS)).round().astype(int)]
    stops = stops[np.linspace(0, len(stops) - 1, min(len(stops), 200)).round().astype(int)]
    lengths = hops_km(shape)
    line, points = flatten_km(shape, shape[0]), flatten_km(stops, shape[0])
    (dx, dy), x, y = np.diff(line, axis=0).T, points[:, :1] - line[:-1, 0], points[:, 1:] - line[:-1, 1]
    share = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-18), 0, 1)
    offset = np.hypot(x - share * dx, y - share * dy)
    position = lengths.cumsum() - lengths + share * lengths
    # Where the shape passes a terminal twice, the trip is taken to run the longer way.
    cost = offset.copy()
    cost[0] += 0.05 * position[0] / max(lengths.sum(), 1)
    cost[-1] -= 0.05 * position[-1] / max(lengths.sum(), 1)
    for stop in range(1, len(stops)):
        cost[stop] += np.minimum.accumulate(cost[stop - 1])
    segments = [int(cost[-1].argmin())]
    for stop in range(len(stops) - 2, -1, -1):
        segments.append(int(cost[stop, : segments[-1] + 1].argmin()))
    offsets = offset[np.arange(len(stops)), segments[::-1]]
    if np.median(offsets) > OFF_SHAPE_KM:
        return np.nan
    # A shape that stops short of a terminal leaves the rest to be driven all the same.
    first, *_, last = np.flatnonzero(offsets <= OFF_SHAPE_KM).repeat(2)
    beyond = hops_km(stops[: first + 1]).sum() + hops_km(stops[last:]).sum()
    return float(position[last, segments[::-1][last]] - position[first, segments[::-1][first]] + beyond)


def _stated_km(stated: Floats, straight: Floats, by_shape: Floats) -> Floats:
    """In the unit that most of the feed uses, else in the one that fits the trip; NaN if none does."""
    readings = stated[:, None] * np.array(UNITS_KM)
    least = np.where(np.isnan(by_shape), 0.97 * straight, 0.9 * by_shape)
    fits = (readings >= least[:, None]) & (readings <= 3 * straight[:, None] + 3) & (readings > 0)
    votes = Counter(fits.argmax(axis=1)[fits.any(axis=1) & (straight > 0.5)])
    unit = fits.argmax(axis=1)
    if votes and (common := votes.most_common(1)[0])[1] >= 0.7 * votes.total():
        # A loop listed by its ends alone has no straight length to judge by.
        fits[:, common[0]] |= (straight <= 0.5) & (readings[:, common[0]] > 0) & (readings[:, common[0]] < 200)
        unit[fits[:, common[0]]] = common[0]
    return np.where(fits.any(axis=1), readings[np.arange(len(stated)), unit], np.nan)
