"""A made-up town with all that is hard to write out: frequencies, a pull-out before midnight, trips past 24:00, a tram
on the buses' service, a block named like a task, and names that look like markup and formulas."""

import csv

MARKUP = '<img src=x onerror="window.ran=1"></script><b>Quay</b> & {{ 7*7 }} %{x}'
FORMULA = "=1+1"
ROUTE = "<i>7</i>"
DAY = "2030-01-08"
SCENARIO = f"""\
name = "<u>awkward</u>"
feed = "gtfs"
sites = "sites.csv"
date = {DAY}

[solve]
method = "sequential"
rounds = 0

[[vehicle_types]]
name = "<s>e</s>"
battery_kwh = 200

[crew]
travel = true
"""
SITES = [
    ("site_id", "name", "lon", "lat", "depot", "relief", "charger_kw", "sign_on_min"),
    ("yard", "@SUM(A1)", 4.0, 51.97, 1, 1, 100, 10),
    ("quay", MARKUP, 4.0, 52.0, 0, 1, 0, 0),
]
OUT, BACK = ("quay", "mill", "hill"), ("hill", "mill", "quay-2")
TRIPS = [
    # id, route, service, block, first departure in minutes, stops
    ("owl", "bus", "week", "", 2, OUT),
    ("owl-back", "bus", "week", "", 25, BACK),
    (FORMULA, "bus", "week", "T01", 7 * 60, OUT),
    ("007", "bus", "week", "T01", 7 * 60 + 25, BACK),
    ("shuttle", "bus", "week", "", 0, OUT),
    ("shuttle-back", "bus", "fair", "", 0, BACK),
    ("fair", "bus", "fair", "", 7 * 60 + 10, OUT),
    ("last", "bus", "week", "", 24 * 60 + 50, OUT),
    ("tram", "tram", "week", "", 9 * 60, OUT),
    ("sunday", "bus", "sunday", "", 9 * 60, OUT),
]
BUS_TRIPS = 12
EARLY_MIN = {"owl-back": 8, "last": 4}
"""At their first stop before the bus can be: from the trip before, and from the depot."""


def _calls(trip_id, first_min, stops):
    for place, stop in enumerate(stops):
        leaves = first_min + 10 * place
        arrives = leaves - (EARLY_MIN.get(trip_id, 0) if place == 0 else 0)
        yield trip_id, *("{:02}:{:02}:00".format(*divmod(time, 60)) for time in (arrives, leaves)), stop, place + 1


WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
FEED = {
    "agency": [
        ("agency_id", "agency_name", "agency_url", "agency_timezone"),
        ("a", "Made up", "https://example.com", "Europe/Amsterdam"),
    ],
    "routes": [
        ("route_id", "agency_id", "route_short_name", "route_type"),
        ("bus", "a", ROUTE, 3),
        ("tram", "a", "T", 0),
    ],
    "stops": [
        ("stop_id", "stop_name", "stop_lon", "stop_lat"),
        ("quay", "Quay", 4.0, 52.0),
        ("quay-2", "Quay, arrivals", 4.001, 52.0),
        ("mill", "Mill", 4.03, 52.01),
        ("hill", "#N/A", 4.06, 52.0),
    ],
    "calendar": [
        ("service_id", *WEEKDAYS, "start_date", "end_date"),
        ("week", 1, 1, 1, 1, 1, 0, 0, 20300101, 20300131),
        ("sunday", 0, 0, 0, 0, 0, 0, 1, 20300101, 20300131),
    ],
    "calendar_dates": [("service_id", "date", "exception_type"), ("fair", 20300108, 1), ("week", 20300110, 2)],
    "trips": [("trip_id", "route_id", "service_id", "block_id"), *(trip[:4] for trip in TRIPS)],
    "stop_times": [
        ("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
        *(call for trip in TRIPS for call in _calls(trip[0], *trip[4:])),
    ],
    "frequencies": [
        ("trip_id", "start_time", "end_time", "headway_secs"),
        ("shuttle", "08:00:00", "11:00:00", 3600),
        ("shuttle-back", "08:25:00", "11:00:00", 3600),
    ],
    "transfers": [
        ("from_stop_id", "to_stop_id", "from_trip_id", "to_trip_id", "transfer_type"),
        ("hill", "hill", FORMULA, "007", 1),
    ],
}


def write_town(folder):
    """Returns the scenario file."""
    (folder / "gtfs").mkdir(parents=True)
    for name, rows in {"sites.csv": SITES, **{f"gtfs/{name}.txt": rows for name, rows in FEED.items()}}.items():
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "scenario.toml").write_text(SCENARIO)
    return folder / "scenario.toml"
