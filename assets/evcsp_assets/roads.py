"""Bus times and distances by road, from Valhalla on a local map. Tiles and matrices are cached by content."""

import copy
import hashlib
import itertools
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from evcsp_assets.errors import InputError
from evcsp_assets.geo import Floats, great_circle_km

OFF_ROAD_M = 500
"""A point farther than this from any bus road is off the map. Valhalla by itself would move it up to 35 km."""
OFF_ROAD_KMH = 15
"""Between a point and its road, as through a depot's yard."""
AT_THE_KERB_KM = 0.03
BLOCK = 100
"""Points a side in one request. Valhalla's memory grows with their number."""
CACHE_FORMAT = 1


def road_matrix(osm: Path, points: Floats, cache: Path) -> tuple[Floats, Floats]:
    """Seconds and km from each (lon, lat) row to each other; NaN where there is no route."""
    valhalla = _valhalla(osm)
    folder = cache / "roads" / f"{_map_hash(osm)}-{valhalla.__version__}-{CACHE_FORMAT}"
    stored = folder / f"{hashlib.sha256(points.round(7).tobytes()).hexdigest()[:32]}.npy"
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder / "lock"):
        if not stored.exists():
            with tempfile.TemporaryDirectory(dir=folder, prefix=".draft-") as name:
                draft, tiles = Path(name), folder / "tiles"
                if not tiles.exists():
                    _build_tiles(valhalla, osm, draft).rename(tiles)
                np.save(draft / stored.name, _route(valhalla.Actor(_write_config(valhalla, tiles, draft)), points))
                (draft / stored.name).rename(stored)
    seconds, km = np.load(stored)
    return seconds, km


def _valhalla(osm: Path) -> Any:
    try:
        import valhalla
    except ImportError:
        raise InputError(
            f"{osm}: `network.roads` needs the extra `roads`, on Python 3.12 or later: install 'evcsp[roads]'"
        ) from None
    return valhalla


def _map_hash(osm: Path) -> str:
    try:
        with osm.open("rb") as stream:
            if b"OSMHeader" not in stream.read(64):
                raise InputError(f"{osm}: this is not an OpenStreetMap .osm.pbf file")
            stream.seek(0)
            return hashlib.file_digest(stream, "sha256").hexdigest()[:32]
    except OSError as error:
        raise InputError(f"{osm}: cannot be read: {error.strerror}") from None


def _write_config(valhalla: Any, tiles: Path, folder: Path) -> Path:
    config = copy.deepcopy(valhalla.get_config(tile_extract="", tile_dir=tiles))
    # The defaults name files under /data, which must not be read if they happen to exist.
    for unused in ("tile_extract", "traffic_extract", "admin", "timezone", "landmarks", "transit_dir"):
        config["mjolnir"].pop(unused, None)
    config.pop("additional_data", None)
    config["thor"]["source_to_target_algorithm"] = "costmatrix"
    config["service_limits"]["bus"] |= {
        "max_locations": BLOCK,
        "max_matrix_location_pairs": BLOCK * BLOCK,
        "max_matrix_distance": 3_000_000,
    }
    (folder / "valhalla.json").write_text(json.dumps(config), encoding="utf-8")
    return folder / "valhalla.json"


def _build_tiles(valhalla: Any, osm: Path, draft: Path) -> Path:
    tiles = draft / "tiles"
    tiles.mkdir()
    source = osm.resolve()
    if source.suffix != ".pbf":  # the builder tells the format by the name
        source = draft / "map.osm.pbf"
        source.write_bytes(osm.read_bytes())
    environment = dict(os.environ)
    if sys.platform == "win32":
        environment["PATH"] = f"{valhalla.PYVALHALLA_DIR.parent / 'pyvalhalla.libs'}{os.pathsep}{environment['PATH']}"
    builder = valhalla.PYVALHALLA_DIR / "bin" / "valhalla_build_tiles"
    command = [builder, "-c", _write_config(valhalla, tiles, draft), source]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", cwd=draft, env=environment)
    if done.returncode or not any(tiles.rglob("*.gph")):
        said = " ".join(done.stderr.split()[-30:]).rpartition("what():")[2].strip() or "it has no roads"
        raise InputError(f"{osm}: Valhalla could not build a road network from it: {said}")
    return tiles


def _route(actor: Any, points: Floats) -> Floats:
    seconds, km = matrices = np.full((2, len(points), len(points)), np.nan)
    # One point off the map would fail its whole request.
    off_road_km = np.array([_off_road_km(actor, point) for point in points])
    on_map = np.flatnonzero(~np.isnan(off_road_km))
    blocks = [on_map[start : start + BLOCK] for start in range(0, len(on_map), BLOCK)]
    for rows, columns in itertools.product(blocks, blocks):
        seconds[np.ix_(rows, columns)], km[np.ix_(rows, columns)] = _block(actor, points[rows], points[columns])
    yard_km = np.where(off_road_km > AT_THE_KERB_KM, off_road_km, 0)
    km += yard_km[:, None] + yard_km
    seconds += (yard_km[:, None] + yard_km) / OFF_ROAD_KMH * 3600
    return matrices


def _location(point: Floats) -> dict[str, float]:
    return {"lon": float(point[0]), "lat": float(point[1]), "search_cutoff": OFF_ROAD_M}


def _off_road_km(actor: Any, point: Floats) -> float:
    if np.isnan(point).any():
        return np.nan
    edges = actor.locate({"costing": "bus", "locations": [_location(point)]})[0]["edges"] or ()
    away = (great_circle_km(point[0], point[1], edge["correlated_lon"], edge["correlated_lat"]) for edge in edges)
    return min(map(float, away), default=np.nan)


def _block(actor: Any, sources: Floats, targets: Floats) -> Floats:
    from valhalla import ValhallaError

    ends = {"sources": [_location(p) for p in sources], "targets": [_location(p) for p in targets]}
    try:
        found = actor.matrix({"costing": "bus", "verbose": False, **ends})["sources_to_targets"]
    except ValhallaError:
        # Points in regions that no road joins are refused together, so the rest are found by halving.
        if len(sources) > 1:
            return np.concatenate([_block(actor, half, targets) for half in np.array_split(sources, 2)], axis=1)
        if len(targets) > 1:
            return np.concatenate([_block(actor, sources, half) for half in np.array_split(targets, 2)], axis=2)
        return np.full((2, 1, 1), np.nan)
    return np.array([found["durations"], found["distances"]], dtype=float)
