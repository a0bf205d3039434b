"""Writes the bundled example's feed and sites: `python data/make_example.py [FOLDER]`.

Alderwick is made up, and lies in the North Sea so that nobody takes it for a real town. Its own blocks are those of a
diesel fleet: each bus keeps to one route, with no thought for range. The scenario files beside the feed are not
generated.
"""

import csv
import json
import math
import sys
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any, NamedTuple

STATION_LON, STATION_LAT = 3.5, 53.5
KM_A_DEGREE = 111.195
RUSH_HOURS = ((7 * 60, 9 * 60), (16 * 60, 18 * 60))
EVENING_MIN = 20 * 60
RUSH_SLOWDOWN = 1.12
LAYOVER_MIN = 4
FIRST_DAY, LAST_DAY = "20260101", "20351231"

Point = tuple[float, float]
"""Km east and north of the station."""
Row = dict[str, Any]

STOPS: dict[str, Point] = {
    "Station": (0, 0),
    "Market Square": (0.6, 0.9),
    "Town Hall": (1.0, 2.1),
    "Orchard Road": (2.3, 3.0),
    "North Park": (2.7, 4.6),
    "Hospital": (4.1, 5.8),
    "Library": (-1.1, 0.7),
    "Old Mill": (-2.0, 1.9),
    "Stadium": (-3.4, 2.4),
    "University": (-4.4, 4.3),
    "Canal Bridge": (1.3, -0.8),
    "Brickworks": (3.1, -1.1),
    "Fish Market": (5.2, -2.6),
    "Lighthouse Lane": (6.8, -2.8),
    "Harbour": (8.2, -4.0),
    "South Gate": (-0.7, -1.7),
    "Cemetery": (-2.2, -3.4),
    "Windmill": (-4.9, -4.5),
    "Elm Corner": (-7.4, -7.0),
    "Oakfield": (-10.6, -8.1),
    "Allotments": (1.5, 6.3),
    "Water Tower": (-0.6, 5.6),
    "High School": (-2.6, 5.5),
    "Ring Road": (3.6, 1.0),
    "Business Park": (6.9, 1.9),
}

SITES: list[tuple[Point, Row]] = [
    (
        (1.9, -2.3),
        {"site_id": "depot", "name": "Canal Depot", "depot": True, "crew_base": True, "sign_on_min": 10}
        | {"sign_off_min": 5, "charger_kw": 100, "charger_plugs": 12},
    ),
    (
        STOPS["Station"],
        {"site_id": "station", "name": "Station", "relief": True, "crew_base": True, "sign_on_min": 5}
        | {"sign_off_min": 5, "charger_kw": 300, "charger_plugs": 2},
    ),
    (STOPS["Hospital"], {"site_id": "hospital", "name": "Hospital", "relief": True, "break_walk_min": 2}),
]


class Route(NamedTuple):
    name: str
    stops: str
    kmh: float
    first_min: int
    last_min: int
    rush_headway_min: int
    day_headway_min: int | None
    """None: in the rush hours only."""


ROUTES = [
    Route("1", "Station, Market Square, Town Hall, Orchard Road, North Park, Hospital", 21, 345, 1410, 15, 30),
    Route("2", "Station, Library, Old Mill, Stadium, University", 20, 380, 1340, 15, 30),
    Route("3", "Station, Canal Bridge, Brickworks, Fish Market, Lighthouse Lane, Harbour", 25, 370, 1330, 20, 60),
    Route("4", "Station, South Gate, Cemetery, Windmill, Elm Corner, Oakfield", 33, 355, 1380, 30, 60),
    Route("5", "Hospital, Allotments, Water Tower, High School, University", 26, 435, 1160, 30, 60),
    Route("X", "Station, Market Square, Ring Road, Business Park", 30, 425, 1080, 20, None),
]


def lon_lat(point: Point) -> tuple[float, float]:
    lat = STATION_LAT + point[1] / KM_A_DEGREE
    return round(STATION_LON + point[0] / KM_A_DEGREE / math.cos(math.radians(lat)), 6), round(lat, 6)


def stop_id(name: str) -> str:
    return name.lower().replace(" ", "-")


def street(stops: list[str]) -> list[Point]:
    """The stops, with a bend between each two: the same one in both directions."""
    points = [STOPS[stops[0]]]
    for here, there in pairwise(stops):
        (x1, y1), (x2, y2) = sorted([STOPS[here], STOPS[there]])
        points += [((x1 + x2) / 2 - (y2 - y1) / 6, (y1 + y2) / 2 + (x2 - x1) / 6), STOPS[there]]
    return points


def km_along(points: list[Point]) -> list[float]:
    return [0.0, *accumulate(math.dist(*leg) for leg in pairwise(points))]


def in_rush(minute: int, service: str) -> bool:
    return service == "weekday" and any(start <= minute < end for start, end in RUSH_HOURS)


def departures(route: Route, service: str) -> Iterator[int]:
    """From the route's first stop, in minutes."""
    minute = route.first_min + (0 if service == "weekday" else 120)
    while minute <= route.last_min:
        if in_rush(minute, service):
            yield minute
            minute += route.rush_headway_min
        elif route.day_headway_min:
            yield minute
            minute += route.day_headway_min if service == "weekday" and minute < EVENING_MIN else 60
        else:
            minute += route.rush_headway_min


def add_route(feed: dict[str, list[Row]], route: Route) -> None:
    stops = route.stops.split(", ")
    ways = [stops, stops[::-1]]
    names = {"route_short_name": route.name, "route_long_name": f"{stops[0]} - {stops[-1]}"}
    feed["routes"].append({"route_id": route.name, "agency_id": "alderwick", **names, "route_type": 3})
    for direction, way in enumerate(ways):
        points = street(way)
        for seq, (point, km) in enumerate(zip(points, km_along(points), strict=True), 1):
            lon, lat = lon_lat(point)
            place = {"shape_pt_lat": lat, "shape_pt_lon": lon, "shape_pt_sequence": seq}
            feed["shapes"].append(
                {"shape_id": f"{route.name}-{direction}", **place, "shape_dist_traveled": f"{km:.3f}"}
            )
    for service in ("weekday", "weekend"):
        free_at: list[int] = []
        for minute in departures(route, service):
            # The bus that came back last goes out again, so that the rush hour's extra buses go home.
            waiting = [bus for bus, free in enumerate(free_at) if minute - 90 <= free <= minute]
            bus = max(waiting, key=free_at.__getitem__, default=len(free_at))
            for direction, way in enumerate(ways):
                minute = add_trip(feed, route, service, direction, way, minute, bus) + LAYOVER_MIN
            free_at[bus : bus + 1] = [minute]


def add_trip(
    feed: dict[str, list[Row]], route: Route, service: str, direction: int, way: list[str], start: int, bus: int
) -> int:
    """Returns the minute of its arrival."""
    prefix = route.name if service == "weekday" else f"w{route.name}"
    trip_id = f"{prefix}-{('out', 'in')[direction]}-{start // 60:02}{start % 60:02}"
    trip = {"route_id": route.name, "service_id": service, "trip_id": trip_id, "trip_headsign": way[-1]}
    trip |= {"direction_id": str(direction), "block_id": f"{prefix}-{bus + 1}", "shape_id": f"{route.name}-{direction}"}
    feed["trips"].append(trip)
    pace = 60 / route.kmh * (RUSH_SLOWDOWN if in_rush(start, service) else 1)
    for seq, (name, km) in enumerate(zip(way, km_along(street(way))[::2], strict=True), 1):
        minute = start + round(km * pace)
        times = dict.fromkeys(("arrival_time", "departure_time"), f"{minute // 60:02}:{minute % 60:02}:00")
        call = {"stop_id": stop_id(name), "stop_sequence": seq, "shape_dist_traveled": f"{km:.3f}"}
        feed["stop_times"].append({"trip_id": trip_id, **times, **call})
    return minute


def make_feed() -> dict[str, list[Row]]:
    feed: dict[str, list[Row]] = defaultdict(list)
    name, url = "Alderwick Buses (made up)", "https://example.com"
    feed["agency"].append({"agency_id": "alderwick", "agency_name": name, "agency_url": url, "agency_timezone": "UTC"})
    feed["feed_info"].append(
        {"feed_publisher_name": name, "feed_publisher_url": url, "feed_lang": "en", "feed_version": "1"}
        | {"feed_start_date": FIRST_DAY, "feed_end_date": LAST_DAY, "feed_contact_url": url}
    )
    days = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
    for service, runs in (("weekday", "1111100"), ("weekend", "0000011")):
        week = dict(zip(days, runs, strict=True))
        feed["calendar"].append({"service_id": service, **week, "start_date": FIRST_DAY, "end_date": LAST_DAY})
    for stop, point in STOPS.items():
        lon, lat = lon_lat(point)
        feed["stops"].append({"stop_id": stop_id(stop), "stop_name": stop, "stop_lat": lat, "stop_lon": lon})
    for route in ROUTES:
        add_route(feed, route)
    return feed


def write_example(folder: Path) -> None:
    (folder / "gtfs").mkdir(parents=True, exist_ok=True)
    for table, rows in make_feed().items():
        with (folder / "gtfs" / f"{table}.txt").open("w", encoding="utf-8", newline="") as file:
            writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
            writer.writeheader()
            writer.writerows(rows)
    features = [
        {"type": "Feature", "properties": fields, "geometry": {"type": "Point", "coordinates": lon_lat(point)}}
        for point, fields in SITES
    ]
    text = json.dumps({"type": "FeatureCollection", "features": features}, indent=2)
    (folder / "sites.geojson").write_text(text + "\n", encoding="utf-8", newline="\n")


if __name__ == "__main__":
    write_example(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "example")
