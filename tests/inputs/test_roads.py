"""Deadheads from the real Valhalla. CI sets EVCSP_TEST_ROADS, so that these cannot be skipped there."""

import importlib.util
import os
import shutil
import sys

import numpy as np
import pytest

from evcsp_assets import roads
from evcsp_assets.errors import InputError
from evcsp_assets.geo import between_km
from tests.inputs.made_up import notice, point

with_valhalla = pytest.mark.skipif(
    not (importlib.util.find_spec("valhalla") or os.environ.get("EVCSP_TEST_ROADS")),
    reason="the extra `roads` is not installed; it needs Python 3.12",
)
ROADS = 'network.roads = "map.osm.pbf"\n'


def write_map(path):
    """A made-up map. A to B is 10 km by a one-way busway, and 14 km back. An island has its own road."""
    import osmium

    ways = [
        ([(1, 0), (9, 0)], {"oneway": "yes", "access": "no", "bus": "yes"}),
        ([(11, 0), (9, 0), (9, 2), (1, 2), (1, 0), (-1, 0)], {}),
        ([(0, 8), (3, 8)], {}),
    ]
    nodes = {corner: number for number, corner in enumerate(dict.fromkeys(c for way, _ in ways for c in way), 1)}
    with osmium.SimpleWriter(str(path)) as writer:
        for corner, number in nodes.items():
            writer.add_node(osmium.osm.mutable.Node(id=number, location=point(*corner)))
        for number, (way, tags) in enumerate(ways, 1):
            tags = {"highway": "primary", "maxspeed": "50", **tags}
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=[nodes[corner] for corner in way], tags=tags))
    return path


def runs(day):
    return day.deadheads.table.set_index(["from_location", "to_location"])


@with_valhalla
def test_the_table_wins_over_roads_and_roads_over_the_estimate(town):
    write_map(town.folder / "map.osm.pbf")
    (town.folder / "runs.csv").write_text("from,to,minutes,km\nC,B,7,5\n")
    town.stop("C", 5, 2).stop("island", 1, 8).stop("away", 5, -20)
    town.trip("a").trip("b", stops="AC").trip("c", stops=["island", "away"])
    day = town.read(ROADS + 'network.deadheads = "runs.csv"')
    found = runs(day)
    assert found.km["depot", "B"] == pytest.approx(10, abs=0.1)
    assert found.km["B", "depot"] == pytest.approx(14, abs=0.1)
    assert 12 * 60 <= found.duration_s["depot", "B"] <= 20 * 60
    assert list(found.source[[("C", "B"), ("B", "C"), ("B", "island"), ("away", "B")]]) == [
        "table",
        "roads",
        "estimate",
        "estimate",
    ]
    assert set(notice(day, "no_road_route").subject.split(", ")) == {"away", "island"}
    assert set(runs(town.read(ROADS + "network.estimate_missing = false")).source) == {"roads"}


@with_valhalla
def test_tiles_and_matrices_are_cached_by_content(tmp_path, monkeypatch):
    points, cache = np.array([point(0), point(10), point(5, 2)]), tmp_path / "cache"
    first = roads.road_matrix(write_map(tmp_path / "map.osm.pbf"), points, cache)
    copy = tmp_path / "copy.osm.pbf"
    shutil.copy(tmp_path / "map.osm.pbf", copy)
    monkeypatch.delattr(roads, "_build_tiles")
    monkeypatch.setattr(roads, "BLOCK", 2)
    assert roads.road_matrix(copy, points[::-1], cache)[1] == pytest.approx(first[1][::-1, ::-1])
    monkeypatch.delattr(roads, "_route")
    np.testing.assert_array_equal(roads.road_matrix(copy, points, cache), first)


@with_valhalla
@pytest.mark.parametrize("kept, cause", [(0, "not an OpenStreetMap"), (-20, "could not build")])
def test_a_damaged_map_is_refused(tmp_path, kept, cause):
    path = write_map(tmp_path / "map.osm.pbf")
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=cause):
        roads.road_matrix(path, np.array([point(0), point(10)]), tmp_path)
    assert not list(tmp_path.rglob("tiles"))


@with_valhalla
def test_real_roads_are_longer_than_the_straight_line_at_bus_speeds(shared, tmp_path):
    vaduz_schaan_malbun = np.array([[9.5215, 47.1398], [9.5095, 47.1680], [9.6080, 47.1030]])
    seconds, km = roads.road_matrix(shared / "roads" / "liechtenstein.osm.pbf", vaduz_schaan_malbun, tmp_path)
    between = ~np.eye(3, dtype=bool)
    detours = km[between] / between_km(vaduz_schaan_malbun, vaduz_schaan_malbun)[between]
    speeds = km[between] / seconds[between] * 3600
    assert ((detours > 1) & (detours < 2) & (speeds > 25) & (speeds < 70)).all()


def test_without_the_extra_a_map_is_refused_with_what_to_install(town, monkeypatch):
    monkeypatch.setitem(sys.modules, "valhalla", None)
    (town.folder / "map.osm.pbf").touch()
    assert "evcsp[roads]" in town.trip("t").refusal(ROADS)
