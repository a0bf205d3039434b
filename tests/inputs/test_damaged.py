"""Seeded damage to good files. A parser reads the result or refuses it; nothing else may come out.

EVCSP_TEST_DAMAGE multiplies the number of files tried.
"""

import os
import random
import re

import geopandas
import numpy as np
import pandas as pd
import pytest

from evcsp_assets.errors import InputError
from evcsp_assets.text import parse_clock, parse_date, parse_flag, parse_number
from tests.inputs.made_up import point, read
from tests.inputs.test_tables import write_tables

TIMES = int(os.environ.get("EVCSP_TEST_DAMAGE", "1"))
ODD = ["", " ", '"', "'", ",", ";", "\n", "\r", "\0", "-1", "0", "1e999", "nan", "inf", "9" * 30, "99:99:99", "٣", "²"]
ODD += ["null", "[]", "{}", "true", "A", "0.0001", "00010101", "99991231", "\ufeff", "x" * 300]


def damaged(raw, draw):
    for _ in range(draw.choice([1, 1, 2, 4])):
        at, lines = draw.randrange(len(raw) + 1), raw.splitlines(keepends=True) or [b""]
        row, cells = draw.randrange(len(lines)), list(re.finditer(rb'[^,\n" ]+', raw))
        kind = draw.randrange(10)
        if kind == 0:
            raw = raw[:at]
        elif kind == 1:
            raw = raw[:at] + draw.randbytes(draw.randint(1, 4)) + raw[at + draw.randint(0, 4) :]
        elif kind == 2:
            raw = b"".join(lines[:row] + lines[row + 1 :])
        elif kind == 3:
            raw = b"".join([*lines[:row], draw.choice(lines), *lines[row:]])
        elif cells:
            cell = draw.choice(cells)
            new = draw.choice(cells)[0] if kind == 4 else draw.choice(ODD).encode()
            raw = raw[: cell.start()] + new + raw[cell.end() :]
    return raw


def is_read(scenario, case, **overrides):
    """What is read must be fit to plan, and what is refused must name a file."""
    try:
        day = read(scenario, **overrides)
    except InputError as error:
        assert all(str(scenario.parent) in fault for fault in error.faults), case
        return False
    except Exception as error:
        error.add_note(f"The damaged file: {case}")
        raise
    trips, known = day.places.trips, day.places.locations.location_id
    assert trips.trip_id.is_unique and known.is_unique and (trips.end_s >= trips.start_s).all(), case
    assert trips.from_location.isin(known).all() and trips.to_location.isin(known).all(), case
    assert np.isfinite(trips.km).all() and (trips.km >= 0).all() and day.sites.table.depot.any(), case
    return True


def test_damaged_feeds(town):
    town.stop("C", 5, parent_station="P").shape("s", (0, 0), (5, 0), (10, 0))
    town.trip("a", stops="ACB", shape_id="s", block_id="b", calls={"shape_dist_traveled": [0, 5, 10]})
    town.trip("b", "08:30:00", "09:00:00", "BC", block_id="b")
    town.add("frequencies", trip_id="b", start_time="09:00:00", end_time="10:00:00", headway_secs=1800)
    town.add("calendar_dates", service_id="daily", date="20260101", exception_type=2)
    good, draw, outcomes = town.files(), random.Random(1), set()
    for _ in range(30 * TIMES):
        name = draw.choice([*good, "stop_times.txt", "stops.txt"])
        change = {name: damaged(good[name], draw)}
        outcomes.add(is_read(town.scenario(files=good | change), change))
    assert outcomes == {True, False}


def test_damaged_zips(town):
    scenario, draw = town.trip("a").scenario(), random.Random(2)
    good, outcomes = town.feed.read_bytes(), set()
    for _ in range(30 * TIMES):
        raw = bytearray(good)
        for at in draw.sample(range(len(raw)), 5):
            raw[at] = draw.randrange(256)
        town.feed.write_bytes(raw)
        outcomes.add(is_read(scenario, raw))
    assert False in outcomes


@pytest.mark.parametrize(
    "file", ["trips.csv", "sites.csv", "deadheads.csv", "sites.geojson", "sites.kml", "sites.xlsx"]
)
def test_damaged_tables(tmp_path, file):
    scenario, path, draw = write_tables(tmp_path), tmp_path / file, random.Random(file)
    sites = pd.read_csv(tmp_path / "sites.csv")
    if path.suffix == ".xlsx":
        sites.to_excel(path, index=False)
    elif path.suffix != ".csv":
        points = geopandas.points_from_xy(*zip(point(0), point(8), strict=True), crs=4326)
        geopandas.GeoDataFrame(sites, geometry=points).to_file(path, driver="KML" if path.suffix == ".kml" else None)
    overrides = {"sites": file} if path.stem == "sites" else {}
    good, outcomes = path.read_bytes(), set()
    assert is_read(scenario, good, **overrides)
    for _ in range(20 * TIMES):
        path.write_bytes(raw := damaged(good, draw))
        outcomes.add(is_read(scenario, raw, **overrides))
    assert False in outcomes


@pytest.mark.parametrize("parse", [parse_clock, parse_date, parse_flag, parse_number])
def test_a_value_is_read_or_refused_in_words_that_quote_it(parse):
    draw = random.Random(3)
    for _ in range(2000 * TIMES):
        text = "".join(draw.choices([*ODD, *"0123456789:.-/ ", "pm", "may", "2026"], k=draw.randint(1, 6)))
        try:
            parse(text)
        except ValueError as error:
            assert repr(text) in str(error)
