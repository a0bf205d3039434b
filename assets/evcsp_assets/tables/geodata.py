"""Reads a GIS file as a typed table, with one point in longitude and latitude for each feature."""

import json
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import geopandas
import pandas as pd
import pyogrio
import shapely

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.notices import Notice
from evcsp_assets.tables.columns import Column, typed_table
from evcsp_assets.tables.layout import column_key
from evcsp_assets.tables.reader import code_page_notice
from evcsp_assets.text import decode, read_bytes

# Fields that KML and GIS programs add by themselves.
_BUILT_IN = {"id", "fid", "objectid", "description", "timestamp", "begin", "end", "altitudemode", "tessellate"}
_BUILT_IN |= {"extrude", "visibility", "draworder", "icon", "snippet"}


def read_geodata(path: Path, columns: Sequence[Column], notices: list[Notice], faults: Faults) -> pd.DataFrame:
    """As `read_table`, with `row` as "feature N", and the geometry in `point_lon` and `point_lat` (NaN if none)."""
    layers = _read_layers(path, notices)
    # A GeoPackage may hold other layers too, and each folder of a KML file is a layer.
    named = [layer for layer in layers if {column_key(name) for name in layer} & set(columns[0].keys)]
    tables, count = [], 0
    for layer in named or layers:
        header = [name for name in layer if name != "geometry" and column_key(name) not in _BUILT_IN]
        cells = layer[header].to_numpy(object)
        rows = [(f"feature {count + i}", [_cell(value) for value in row]) for i, row in enumerate(cells, 1)]
        points = [point_of(shape) for shape in _in_degrees(path, layer)]
        table = typed_table(str(path), header, rows, columns, notices, faults)
        located = pd.DataFrame(points, columns=["point_lon", "point_lat"], index=[row for row, _ in rows], dtype=float)
        tables.append(table.join(located, on="row"))
        count += len(rows)
    return pd.concat(tables, ignore_index=True)


def point_of(shape: shapely.Geometry | None) -> tuple[float, float]:
    """An area's centre, or a point inside it if the centre is not."""
    if shape is None or shape.is_empty:
        return float("nan"), float("nan")
    with warnings.catch_warnings(action="ignore"):
        point = shape.centroid
        if shapely.get_dimensions(shape) == 2 and shape.is_valid and not shape.contains(point):
            point = shape.representative_point()
    return (float("nan"), float("nan")) if point.is_empty else (point.x, point.y)


def _cell(value: Any) -> Any:
    if not pd.api.types.is_scalar(value):
        return str(value)
    return "" if pd.isna(value) else value.item() if hasattr(value, "item") else value


def _read_layers(path: Path, notices: list[Notice]) -> list[pd.DataFrame]:
    source = path if path.is_dir() else _readable(path, notices)
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = [
                geopandas.read_file(source, layer=index, rows=limits.LOCATIONS + 1)
                for index in range(len(pyogrio.list_layers(source)))
            ]
    except (RuntimeError, ValueError, TypeError, shapely.errors.ShapelyError) as error:
        hint = " Keep the .shx, .dbf and .prj files beside it." if path.suffix.lower() == ".shp" else ""
        cause = re.sub(r"'?/vsimem/\S+|;? It might help.*", "", str(error)).strip(" .")
        raise InputError(f"{path}: it cannot be read as geodata ({cause}).{hint}") from None
    if not (layers := [layer for layer in layers if len(layer)]):
        raise InputError(f"{path}: it has no features")
    return layers


def _readable(path: Path, notices: list[Notice]) -> Path | bytes:
    """GDAL reads JSON and KML only as UTF-8, and does not say where JSON is broken."""
    raw = read_bytes(path)
    suffix = path.suffix.lower()
    if suffix not in (".json", ".geojson", ".kml"):
        return path.resolve()
    try:
        text, code_page = decode(raw)
        if suffix == ".kml":
            if code_page and (declared := re.match(r"\s*<\?xml[^>]*encoding=.(?!utf)([\w-]+)", text, re.IGNORECASE)):
                text, code_page = raw.decode(declared[1]), None
            text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
        else:
            text = json.dumps(_with_text_properties(json.loads(text, strict=False, object_pairs_hook=_no_repeats)))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}, column {error.colno}: this is not JSON: {error.msg}") from None
    except (ValueError, LookupError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    if code_page:
        notices.append(code_page_notice(path.name, code_page))
    return text.encode()


def _no_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found and found[key] != value:
            raise ValueError(f"one object gives {key!r} twice, as {found[key]!r} and {value!r}")
        found[key] = value
    return found


def _with_text_properties(document: Any) -> Any:
    """GDAL would guess a type for each property, turning the id "08:15" into a time, and match names by case."""
    features = document.get("features", [document]) if isinstance(document, dict) else None
    if not isinstance(features, list):
        raise ValueError("this is JSON but not GeoJSON: it has no list of features")
    if isinstance(crs := document.get("crs"), dict) and str(crs.get("type")).lower() in ("link", "url"):
        raise ValueError("its crs is a link, which is not followed; name the CRS by its EPSG code")
    spelling: dict[str, str] = {}
    for feature in features:
        if isinstance(feature, dict) and "properties" in feature:
            feature["type"] = "Feature"  # GDAL passes over any other spelling without a word
        if isinstance(feature, dict) and isinstance(properties := feature.get("properties"), dict):
            # The leading space stops the guess; it is trimmed with all other padding.
            feature["properties"] = {
                spelling.setdefault(column_key(key), key): f" {value}" if isinstance(value, str) else value
                for key, value in properties.items()
            }
    return document


def _in_degrees(path: Path, layer: pd.DataFrame) -> list[shapely.Geometry | None]:
    if not isinstance(layer, geopandas.GeoDataFrame):
        return [None] * len(layer)
    try:
        return list((layer.geometry if layer.crs is None else layer.geometry.to_crs(4326)).values)
    except RuntimeError as error:
        raise InputError(f"{path}: its CRS cannot be turned into longitude and latitude ({error})") from None
