"""The map's lines and points, in km east and north of the network's middle."""

import math
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import shapely

from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.reports.chart_data import route_names
from evcsp_assets.reports.view import PlanView, Row

KM_PER_DEGREE = 111.195
DETAIL = 1 / 2500
"""Bends smaller than this share of the network's width are left out."""
ROLES = {"depot": "depot", "charger_kw": "charger", "crew_base": "crew base", "relief": "relief point"}

SHAPES = """
select shape_id as key, list([lon, lat] order by try_cast(shape_pt_sequence as double)) as points
from (select *, try_cast(shape_pt_lon as double) as lon, try_cast(shape_pt_lat as double) as lat from shapes)
where shape_id in (select key from wanted) and abs(lon) <= 180 and abs(lat) <= 90 and (lon != 0 or lat != 0)
group by all
"""
CALLS = """
select trip_id as key, list([lon, lat] order by try_cast(stop_sequence as double)) as points
from stop_times
join (select stop_id, try_cast(stop_lon as double) as lon, try_cast(stop_lat as double) as lat from stops)
    using (stop_id)
where trip_id in (select key from wanted) and abs(lon) <= 180 and abs(lat) <= 90 and (lon != 0 or lat != 0)
group by all
"""


def route_map(plan: PlanView, feed: Feed | None) -> dict[str, Any] | None:
    """None where fewer than two places have coordinates."""
    placed = {key: (place.lon, place.lat) for key, place in plan.locations.items() if place.lon is not None}
    if len(placed) < 2:
        return None
    plane = _Plane(list(placed.values()))
    points = {key: plane.line([point])[0] for key, point in placed.items()}
    runs = Counter(
        tuple(sorted((event.from_location, event.to_location)))
        for events in plan.task_events.values()
        for event in events
        if event.kind == "deadhead" and {event.from_location, event.to_location} <= points.keys()
    )
    sites = {site.site_id: site for site in plan.rows("sites")}
    return {
        "routes": _route_lines(plan, feed, placed, plane),
        "deadheads": [[points[here], points[there], count] for (here, there), count in runs.items()],
        "places": [
            {"name": plan.place(key), "at": point, "roles": _roles(sites.get(plan.locations[key].site_id))}
            for key, point in points.items()
        ],
    }


def _roles(site: Row) -> list[str]:
    return [role for column, role in ROLES.items() if site and getattr(site, column)]


class _Plane:
    def __init__(self, points: list[tuple[float, float]]) -> None:
        self.middle = np.array([points[0][0], np.mean([lat for _, lat in points])])
        self.scale = np.array([math.cos(math.radians(self.middle[1])), 1]) * KM_PER_DEGREE
        self.tolerance_km = float(np.ptp(self._km(points), axis=0).max()) * DETAIL

    def _km(self, points: list) -> np.ndarray:
        # The remainder keeps a network that spans the 180th meridian in one piece.
        return ((np.array(points) - self.middle + 180) % 360 - 180) * self.scale

    def line(self, points: list) -> list[list[float]]:
        km = self._km(points)
        if len(km) > 2:
            km = shapely.get_coordinates(shapely.LineString(km).simplify(self.tolerance_km, preserve_topology=False))
        return km.round(3).tolist()


def _route_lines(plan: PlanView, feed: Feed | None, placed: dict[str, tuple[float, float]], plane: _Plane) -> list:
    """For each route, a line for each pair of terminals: its shape, else its stops, else a straight line."""
    patterns = {(plan.route(t.trip_id), t.from_location, t.to_location): t for t in plan.trips.values()}
    shapes = _paths(feed, "shapes", SHAPES, {trip.shape_id for trip in patterns.values()})
    unshaped = {trip.gtfs_trip_id for trip in patterns.values() if trip.shape_id not in shapes}
    calls = _paths(feed, "stop_times", CALLS, unshaped)
    lines: dict[str, list] = {route: [] for route in route_names(plan)}
    for (route, *ends), trip in patterns.items():
        path = shapes.get(trip.shape_id) or calls.get(trip.gtfs_trip_id) or [placed[e] for e in ends if e in placed]
        if len(path) > 1:
            lines[route].append(plane.line(path))
    return list(lines.values())


def _paths(feed: Feed | None, table: str, query: str, keys: set[str | None]) -> dict[str, list]:
    wanted = sorted(key for key in keys if key)
    if feed is None or table not in feed.tables or not wanted:
        return {}
    with feed.connect_for_planning() as connection:
        connection.register("wanted", pd.DataFrame({"key": wanted}))
        return dict(connection.execute(query).fetchall())
