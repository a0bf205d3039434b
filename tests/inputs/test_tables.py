"""Users' tables and site files, as programs save them."""

import datetime as dt
import re
import warnings

import geopandas
import openpyxl
import pytest
import shapely
from pandas.testing import assert_frame_equal

from evcsp_assets.text import decode, parse_clock, parse_date, parse_number
from tests.inputs.made_up import notice, point, read, refusal

TABLES = {
    "trips": "trip_id,route_id,from,start,to,end,km\n"
    "007,1,Dépôt,06:05,Mill,06:35,10.5\n7,1,Mill,23:50,Dépôt,25:10,9.25\n",
    "sites": "site_id,depot,relief,charger_kw\nDépôt,true,true,150\nMill,false,true,22.5\n",
    "deadheads": "from,to,minutes,km\nDépôt,Mill,12.5,8.2\nMill,Dépôt,14,8.4\n",
}


def write_tables(folder, save=str.encode):
    folder.mkdir(exist_ok=True)
    for name, text in TABLES.items():
        (folder / f"{name}.csv").write_bytes(save(text))
    path = folder / "scenario.toml"
    path.write_text('name = "t"\ntrips = "trips.csv"\nsites = "sites.csv"\nnetwork.deadheads = "deadheads.csv"\n')
    return path


def assert_same(day, clean):
    assert_frame_equal(day.places.trips, clean.places.trips)
    assert_frame_equal(day.deadheads.table, clean.deadheads.table)
    assert day.sites.sites_hash == clean.sites.sites_hash


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    return read(write_tables(tmp_path_factory.mktemp("clean")))


def test_clean_tables_give_their_values(clean):
    trips = clean.places.trips[["trip_id", "from_location", "start_s", "end_s", "km"]]
    assert trips.to_numpy().tolist() == [["007", "Dépôt", 21900, 23700, 10.5], ["7", "Mill", 85800, 90600, 9.25]]
    assert list(clean.deadheads.table.duration_s) == [750, 840]
    assert clean.sites.table[["crew_base", "charger_kw"]].to_numpy().tolist() == [[True, 150], [False, 22.5]]


SAVED = {
    "european": lambda t: t.replace(",", ";").replace(".", ",").replace("\n", "\r\n").encode("cp1252"),
    "unicode text": lambda t: t.replace(",", "\t").encode("utf-16"),
    "title and empty rows": lambda t: ("Spring timetable, draft\n,,,\n" + t.replace("\n", "\n,,,\n")).encode(
        "utf-8-sig"
    ),
    "headings": lambda t: re.sub("^.*", lambda m: m[0].title().replace("_", " "), t).replace(",", " , ").encode(),
    "Yes and blank": lambda t: t.replace("true", "Yes").replace("false", "").encode(),
    "x and FALSE": lambda t: t.replace("true", "x").replace("false", "FALSE").encode(),
    "a stray byte": lambda t: t.encode().replace("Dépôt".encode(), "Dép".encode() + b"\xf4t", 1),
    "times": lambda t: t.replace("06:05", "6.05").replace("06:35", "6:35:00").replace("23:50", "11:50 PM").encode(),
}


@pytest.mark.parametrize("way", SAVED)
def test_tables_saved_any_way_give_the_clean_result(tmp_path, clean, way):
    assert_same(read(write_tables(tmp_path, SAVED[way])), clean)


def test_one_workbook_may_hold_all_three_tables(tmp_path, clean):
    def typed(cell):
        if ":" in cell:
            return dt.timedelta(seconds=parse_clock(cell))
        return float(cell) if re.fullmatch(r"[1-9][\d.]*", cell) else {"true": True, "false": False}.get(cell, cell)

    book = openpyxl.Workbook()
    for name, text in TABLES.items():
        sheet = book.create_sheet(name)
        for line in ["Spring timetable", *text.splitlines()]:
            sheet.append([typed(cell) for cell in line.split(",")])
    book.save(tmp_path / "all.xlsx")
    files = dict.fromkeys(["trips", "sites", "network.deadheads"], "all.xlsx")
    assert_same(read(write_tables(tmp_path), **files), clean)


def test_the_faults_of_all_tables_come_together(tmp_path):
    def spoil(text):
        return text.replace("06:35", "6:75").replace("9.25", "-1").replace("22.5", "?").replace(",14,", ",,").encode()

    assert re.findall(r"(\w+)\.csv, row (\d), column (\w+)", refusal(write_tables(tmp_path, spoil))) == [
        ("trips", "2", "end"),
        ("trips", "3", "km"),
        ("sites", "3", "charger_kw"),
        ("deadheads", "3", "minutes"),
    ]


def test_other_files_may_name_a_place_in_another_case_but_the_trips_may_not(tmp_path, clean):
    scenario = write_tables(tmp_path, lambda text: (text if "trip_id" in text else text.upper()).encode())
    day = read(scenario)
    assert_frame_equal(day.deadheads.table, clean.deadheads.table)
    assert day.places.locations[["location_id", "site_id"]].to_numpy().tolist() == [
        ["Dépôt", "DÉPÔT"],
        ["Mill", "MILL"],
    ]
    (tmp_path / "trips.csv").write_text(TABLES["trips"].replace("1,Mill", "1,MILL"), encoding="utf-8")
    assert "differs from" in refusal(scenario)


def test_a_misspelt_site_gets_a_notice(tmp_path):
    day = read(write_tables(tmp_path, lambda text: text.replace("Mill,false", "Mil,false").encode()))
    assert "did you mean 'Mill'" in notice(day, "site_unreachable").message


@pytest.mark.parametrize(
    "name, code_page", [("Улица Гагарина, автовокзал", "cp1251"), ("東京駅八重洲口バスのりば", "cp932")]
)
def test_other_code_pages_are_guessed(name, code_page):
    assert decode(f"name\n{name}\n".encode(code_page)) == (f"name\n{name}\n", code_page)


def test_a_misspelt_optional_column_is_not_passed_over(tmp_path):
    scenario = write_tables(tmp_path, lambda text: text.replace("charger_kw", "chargr_kw").encode())
    assert "did you mean 'charger_kw'" in refusal(scenario)


@pytest.mark.parametrize("parse, text", [(parse_date, "03/04/2026"), (parse_number, "1,234"), (parse_clock, "0.25")])
def test_ambiguous_values_are_refused_with_both_readings(parse, text):
    with pytest.raises(ValueError, match=r"could (mean|be) .* or "):
        parse(text)


@pytest.mark.parametrize(
    "text", ["2026-03-24", "20260324", "24.03.2026", "24/3/2026", "3/24/2026", "Tue 24 March 2026"]
)
def test_dates_are_read_in_any_clear_spelling(text):
    assert parse_date(text) == dt.date(2026, 3, 24)


@pytest.mark.parametrize(
    "file, crs", [("s.geojson", 4326), ("s.geojson", 3857), ("s.gpkg", 25832), ("s.shp", 25832), ("s.kml", 4326)]
)
def test_sites_are_the_same_in_any_format_and_crs_with_a_depot_drawn_as_an_area(town, file, crs):
    rows = [
        {"site_id": "007", "name": "Dépôt", "depot": 1, "charger_kw": 150.0, "charger_plugs": 4, "sign_on_min": 10},
        {"site_id": "7", "name": "Mill", "depot": 0, "charger_kw": 22.5, "charger_plugs": 1, "sign_on_min": 0},
    ]
    points = [point(0, 1), point(10)]
    town.sites = [row | {"lon": lon, "lat": lat} for row, (lon, lat) in zip(rows, points, strict=True)]
    scenario = town.trip("t").scenario()
    shapes = [shapely.Point(points[0]).buffer(0.0005), shapely.Point(points[1])]
    if file.endswith(".shp"):  # which holds one kind of shape
        shapes[1] = shapes[1].buffer(0.0001)
    sites = geopandas.GeoDataFrame(rows, geometry=shapes, crs=4326).to_crs(crs)
    with warnings.catch_warnings(action="ignore"):  # that a shapefile cuts its field names
        sites.to_file(town.folder / file, driver="KML" if file.endswith(".kml") else None)
    assert_frame_equal(read(scenario, sites=file).sites.table, read(scenario).sites.table, atol=1e-6, rtol=0)


def test_projected_points_with_no_crs_are_refused_with_the_cause(town):
    town.sites = [{"site_id": "depot", "x": 571_000, "y": 5_539_000, "depot": 1}]
    assert "not degrees" in town.trip("t").refusal()
