"""A made-up feed on a grid of kilometres, which each test changes in one way."""

import copy
import csv
import io
import math
import zipfile

import pytest

from evcsp_assets.errors import InputError
from evcsp_assets.inputs import read_inputs
from evcsp_assets.scenario import load_scenario

KM_PER_DEGREE = 111.19508
DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def point(east_km, north_km=0):
    """(lon, lat)."""
    return round(10 + east_km / KM_PER_DEGREE / math.cos(math.radians(50)), 7), round(50 + north_km / KM_PER_DEGREE, 7)


def csv_text(rows):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(key for row in rows for key in row)), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def write_zip(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


class Town:
    """Stops A and B, 10 km apart, a depot at A, daily service in 2026, and no trips yet."""

    def __init__(self, folder):
        self.folder, self.feed = folder, folder / "feed.zip"
        folder.mkdir(parents=True, exist_ok=True)
        agency = {"agency_name": "Made up", "agency_url": "https://example.org", "agency_timezone": "Europe/Berlin"}
        self.tables = {"agency": [agency], "routes": [{"route_id": "r", "route_short_name": "1", "route_type": 3}]}
        self.sites = [{"site_id": "depot", "stop_id": "A", "depot": 1}]
        self.stop("A", 0).stop("B", 10).service("daily", "20260101", "20261231")

    def add(self, table, **row):
        self.tables.setdefault(table, []).append(row)
        return self

    def stop(self, name, east_km, north_km=0, **more):
        lon, lat = point(east_km, north_km)
        return self.add("stops", **{"stop_id": name, "stop_name": name, "stop_lat": lat, "stop_lon": lon, **more})

    def service(self, name, start, end, days="1111111"):
        return self.add(
            "calendar", service_id=name, **dict(zip(DAYS, days, strict=True)), start_date=start, end_date=end
        )

    def shape(self, name, *corners):
        for number, (lon, lat) in enumerate(point(*corner) for corner in corners):
            self.add("shapes", shape_id=name, shape_pt_lat=lat, shape_pt_lon=lon, shape_pt_sequence=number)
        return self

    def trip(self, name, start="08:00:00", end="08:30:00", stops="AB", calls=None, **more):
        """Stops between the ends have no times. `calls` gives further columns of stop_times, a value for each stop."""
        self.add("trips", **{"route_id": "r", "service_id": "daily", "trip_id": name, **more})
        for number, stop in enumerate(stops):
            time = start if number == 0 else end if number == len(stops) - 1 else ""
            row = {"arrival_time": time, "departure_time": time, "stop_id": stop, "stop_sequence": number + 1}
            self.add(
                "stop_times", trip_id=name, **row, **{key: values[number] for key, values in (calls or {}).items()}
            )
        return self

    def files(self):
        return {f"{name}.txt": csv_text(copy.copy(rows)).encode() for name, rows in self.tables.items()}

    def zip(self, files=None):
        return write_zip(self.feed, files or self.files())

    def scenario(self, settings="", files=None):
        self.zip(files)
        (self.folder / "sites.csv").write_text(csv_text(self.sites), encoding="utf-8")
        path = self.folder / "scenario.toml"
        path.write_text(f'name = "town"\nfeed = "feed.zip"\nsites = "sites.csv"\n{settings}', encoding="utf-8")
        return path

    def read(self, settings="", files=None):
        return read(self.scenario(settings, files))

    def refusal(self, settings="", files=None):
        return refusal(self.scenario(settings, files))


def read(scenario, **overrides):
    return read_inputs(load_scenario(scenario, overrides), scenario.parent / "store", scenario.parent / "cache")


def refusal(scenario, **overrides):
    with pytest.raises(InputError) as caught:
        read(scenario, **overrides)
    return str(caught.value)


def notice(inputs, code):
    """The one notice of this kind."""
    (found,) = [each for each in inputs.notices if each.code == code]
    return found


def by_trip(inputs, column):
    return inputs.places.trips.set_index("trip_id")[column].to_dict()
