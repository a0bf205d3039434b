"""The user's depots, chargers, relief points and crew bases."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.geo import Floats, great_circle_km, on_earth
from evcsp_assets.notices import Notice
from evcsp_assets.scenario import Scenario
from evcsp_assets.tables import Column, read_table
from evcsp_assets.tables.geodata import point_of, read_geodata
from evcsp_assets.text import counted, did_you_mean, known_spellings, some
from evcsp_assets.timetable import Timetable

FARTHEST_KM = 200
"""From the nearest stop. A site beyond it has wrong coordinates."""

_MINUTES = ("sign_on_min", "sign_off_min", "relief_min", "break_walk_min")
_FIELDS = (
    Column("site_id", unique=True, aliases=("site",)),
    Column("name", aliases=("site_name",)),
    Column("lon", "number", aliases=("longitude", "lng", "long", "x", "stop_lon")),
    Column("lat", "number", aliases=("latitude", "y", "stop_lat")),
    Column("stop_id"),
    *(Column(flag, "flag") for flag in ("depot", "relief", "crew_base")),
    Column("break_room", "flag", nullable=True),
    *(Column(name, "minutes", least=0, most=600) for name in _MINUTES),
    Column("charger_kw", "number", least=0, most=10_000),
    Column("charger_plugs", "integer", least=0, most=100_000, aliases=("plugs",)),
    Column("grid_kw", "number", least=0, most=1_000_000),
)
SITE_COLUMNS = (*_FIELDS, Column("wkt", aliases=("geometry", "geom")), Column("note", aliases=("notes", "comment")))


@dataclass(frozen=True)
class Sites:
    table: pd.DataFrame
    """One row a site, with defaults filled in and implied flags set. `charger_plugs` and `grid_kw`: NaN is no limit."""
    sites_hash: str
    """Of the table, so the same for every format and spelling."""
    notices: tuple[Notice, ...]


def read_sites(scenario: Scenario, timetable: Timetable) -> Sites:
    path, faults = scenario.sites, Faults()
    notices: list[Notice] = []
    sites = read_site_rows(path, notices, faults)
    if scenario.trips:
        _place_among_places(path, sites, timetable, scenario.network.deadheads is not None, faults)
    else:
        _place_among_stops(path, sites, timetable.stops, faults)
    faults.raise_any()
    if not sites.depot.any():
        raise InputError(f"{path}, column depot: no site is a depot; mark at least one with 1")
    if not sites.crew_base.any():
        sites["crew_base"] = sites.depot
    sites["relief"] |= sites.depot | sites.crew_base
    for site in sites[
        sites.charger_kw.fillna(0).eq(0) & (sites.charger_plugs.gt(0) | sites.grid_kw.gt(0))
    ].itertuples():
        message = f"Site {site.site_id} has plugs or a grid limit but no charger_kw, so no bus charges there by day."
        notices.append(Notice("warning", "site_without_power", site.site_id, message))
    if len(guesses := sites.site_id[sites.note.str.startswith("Guess:")]):
        message = (
            f"The plan rests on {counted(len(guesses), 'site')} that `evcsp init` guessed: {some(guesses)}. "
            "Correct each in the sites file, and clear its note."
        )
        notices.append(Notice("warning", "sites_guessed", ", ".join(guesses), message))
    blank = sites.site_id[sites.break_room.isna() & sites.relief]
    if len(blank) and set(sites.break_room.dropna()) == {True}:
        message = f"A blank break_room means that there is one, as at {some(blank)}. Write 0 where there is none."
        notices.append(Notice("warning", "break_room_blank", ", ".join(blank), message))
    sites["break_room"] = sites.break_room.fillna(True).astype(bool)
    for column in ("sign_on_min", "sign_off_min"):
        sites.loc[sites.crew_base & sites[column].isna(), column] = float(getattr(scenario.crew, column))
    sites = sites.fillna({"name": sites.site_id, **dict.fromkeys([*_MINUTES, "charger_kw"], 0.0)})
    # Seven decimals are a centimetre: formats and projections then agree on a point.
    table = sites[[field.name for field in _FIELDS]].round({"lon": 7, "lat": 7}).reset_index(drop=True)
    digest = hashlib.sha256(table.to_csv(index=False, lineterminator="\n").encode()).hexdigest()
    return Sites(table, digest[:16], tuple(notices))


def read_site_rows(path: Path, notices: list[Notice], faults: Faults) -> pd.DataFrame:
    """The file by itself, before it is compared with the timetable."""
    if path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls"):
        sites = read_table(path, SITE_COLUMNS, notices, faults, sheet="sites")
        sites[["point_lon", "point_lat"]] = np.array(
            [_wkt_point(path, site, faults) for site in sites.itertuples()], dtype=float
        ).reshape(-1, 2)
    else:
        sites = read_geodata(path, SITE_COLUMNS, notices, faults)
    if len(sites) > limits.LOCATIONS:
        raise InputError(f"{path}: it has more than the limit of {limits.LOCATIONS:,} sites")
    # A point that was moved in a GIS wins over the lon and lat fields that it was made from.
    drawn = sites.point_lon.notna()
    sites["lon"], sites["lat"] = sites.point_lon.where(drawn, sites.lon), sites.point_lat.where(drawn, sites.lat)
    sites["site_id"] = sites.site_id.fillna(sites.name).fillna(sites.stop_id)
    sites["faulty"] = False
    repeated = sites.site_id.duplicated()
    for site in sites.itertuples():
        if pd.isna(site.site_id):
            if not faults.has(path, site.row, "site_id"):
                faults.add(path, site.row, "site_id", "it is empty")
        elif repeated[site.Index] and not faults.has(path, site.row, "site_id"):
            faults.add(path, site.row, "site_id", f"two sites are named {site.site_id!r}")
        if faults.has(path, site.row, "lon", "lat", "wkt") or pd.isna(site.site_id):
            sites.loc[site.Index, "faulty"] = True
        elif cause := _impossible(site.lon, site.lat):
            faults.add(path, site.row, "lon/lat", f"site {site.site_id!r} {cause}")
            sites.loc[site.Index, "faulty"] = True
    return sites[~sites.faulty]


def _wkt_point(path: Path, site: Any, faults: Faults) -> tuple[float, float]:
    shape = None if pd.isna(site.wkt) else shapely.from_wkt(site.wkt, on_invalid="ignore")
    if shape is None and pd.notna(site.wkt):
        faults.add(path, site.row, "wkt", f"{site.wkt[:40]!r} is not a geometry such as POINT (4.49 52.16)")
    return point_of(shape)


def _impossible(lon: float, lat: float) -> str | None:
    if np.isnan(lon) != np.isnan(lat):
        return "has only one of its two coordinates"
    if np.isnan(lon) or on_earth(lon, lat):
        return None
    at = f"is at longitude {lon:g}, latitude {lat:g}"
    if on_earth(lat, lon):
        return f"{at}; latitude and longitude seem to be swapped"
    if max(abs(lon), abs(lat)) > 180:
        return f"{at}, which are not degrees; save it as a GeoPackage or shapefile that names its CRS"
    return f"{at}, which is no real place"


def _place_among_stops(path: Path, sites: pd.DataFrame, stops: pd.DataFrame, faults: Faults) -> None:
    by_id = stops.set_index("stop_id")[["lon", "lat"]]
    # A station needs no point of its own if its platforms have theirs.
    by_id = by_id.combine_first(stops.groupby("parent_station")[["lon", "lat"]].mean())
    points = by_id.dropna().to_numpy(float)
    for site in sites.itertuples():
        stop = site.site_id if pd.isna(site.stop_id) and np.isnan(site.lon) else site.stop_id
        if pd.notna(site.stop_id) and stop not in by_id.index:
            faults.add(
                path, site.row, "stop_id", f"{stop!r} is not a stop of the feed{did_you_mean(stop, by_id.index)}"
            )
        elif not np.isnan(site.lon):
            _check_distance(path, site, points, "stop", faults)
        elif stop in by_id.index and by_id.loc[stop].notna().all():
            sites.loc[site.Index, ["lon", "lat", "stop_id"]] = [*by_id.loc[stop], stop]
        else:
            cause = (
                f"site {site.site_id!r} has no place; give it a geometry, lon and lat, or a stop_id with coordinates"
            )
            faults.add(path, site.row, "lon/lat", cause)


def _place_among_places(path: Path, sites: pd.DataFrame, timetable: Timetable, has_runs: bool, faults: Faults) -> None:
    """With a trips table, a site is the place that its `stop_id` or its `site_id` names, or a location of its own."""
    places = set(timetable.stops.stop_id)
    named = sites.stop_id.fillna(sites.site_id)
    sites["stop_id"] = named.map(known_spellings(named, places)).astype("str").fillna(sites.stop_id)
    taken: dict[str, str] = {}
    located = sites.dropna(subset=["lon"])
    for site in sites.itertuples():
        place = site.site_id if pd.isna(site.stop_id) else site.stop_id
        if place in places:
            if taken.setdefault(place, site.site_id) != site.site_id:
                faults.add(path, site.row, "stop_id", f"place {place!r} is already site {taken[place]!r}")
            elif place != site.site_id and site.site_id in places:
                faults.add(path, site.row, "stop_id", f"the site is place {site.site_id!r}, so it cannot be {place!r}")
        elif pd.notna(site.stop_id):
            faults.add(path, site.row, "stop_id", f"{place!r} is not a place in the trips{did_you_mean(place, places)}")
        elif np.isnan(site.lon) and not has_runs:
            cause = f"{place!r} is not a place in the trips, and has no coordinates or deadheads to reach it by"
            faults.add(path, site.row, "site_id", cause + did_you_mean(place, places))
        if not np.isnan(site.lon) and len(located) > 2:
            _check_distance(path, site, located.drop(site.Index)[["lon", "lat"]].to_numpy(float), "other site", faults)


def _check_distance(path: Path, site: Any, others: Floats, what: str, faults: Faults) -> None:
    away_km = great_circle_km(others[:, 0], others[:, 1], site.lon, site.lat).min()
    swapped_km = great_circle_km(others[:, 0], others[:, 1], site.lat, site.lon).min()
    swapped = away_km > 30 and swapped_km < min(away_km / 10, FARTHEST_KM)
    if swapped or away_km > FARTHEST_KM:
        hint = "latitude and longitude seem to be swapped" if swapped else "check its coordinates and the file's CRS"
        cause = f"site {site.site_id!r} is {away_km:,.0f} km from the nearest {what}; {hint}"
        faults.add(path, site.row, "lon/lat", cause)
