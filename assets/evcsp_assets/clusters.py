"""Groups terminal stops so that none is farther than a radius from its group's point."""

from collections.abc import Iterable

import numpy as np
import shapely

from evcsp_assets.geo import EARTH_RADIUS_KM, Floats, flatten_km, great_circle_km, unflatten


def enclosing_circle(points: Floats) -> tuple[Floats, float]:
    """The centre and the radius in km of the smallest circle around (lon, lat) rows."""
    if (points == points[0]).all():
        return points[0], 0.0
    middle = shapely.minimum_bounding_circle(shapely.multipoints(flatten_km(points, points[0]))).centroid
    centre = unflatten(middle.x, middle.y, points[0]).round(7)
    return centre, float(great_circle_km(*points.T, *centre).max())


def cluster(points: Floats, radius_km: float, joined: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Groups of row numbers. `joined` pairs are put together first, in their order; then neighbours, nearest first."""
    groups = {i: [i] for i in range(len(points))}
    group_of = list(range(len(points)))
    refused = set()
    for a, b in [*joined, *_neighbours(points, radius_km)]:
        keep, drop = sorted((group_of[a], group_of[b]))
        if keep == drop or (keep, drop) in refused:
            continue
        # Groups only grow, so two that do not fit in one circle never will.
        if enclosing_circle(points[groups[keep] + groups[drop]])[1] > radius_km:
            refused.add((keep, drop))
            continue
        for member in groups[drop]:
            group_of[member] = keep
        groups[keep] += groups.pop(drop)
    return [sorted(members) for members in groups.values()]


def _neighbours(points: Floats, radius_km: float) -> list[tuple[int, int]]:
    lon, lat = np.radians(points).T
    in_space = EARTH_RADIUS_KM * np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    # Seen along one axis, points are no farther apart than in space.
    seen = shapely.points(in_space[:, :2])
    pairs = shapely.STRtree(seen).query(seen, "dwithin", radius_km + 1e-9).T
    apart = np.linalg.norm(in_space[pairs[:, 0]] - in_space[pairs[:, 1]], axis=1)
    near = (pairs[:, 0] < pairs[:, 1]) & (apart <= radius_km)
    pairs, apart = pairs[near], apart[near].round(9)
    return [(a, b) for a, b in pairs[np.lexsort((pairs[:, 1], pairs[:, 0], apart))].tolist()]
