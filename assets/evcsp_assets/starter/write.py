"""From a feed to a folder with `scenario.toml` and `sites.geojson`."""

import datetime as dt
import os
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from evcsp_assets.download import fetch_feed
from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.ingest import ingest_feed
from evcsp_assets.locations import refuse_too_many_locations, split_joins, stop_locations
from evcsp_assets.scenario.model import Network, is_url
from evcsp_assets.starter.needs import Needs, lone_trip_needs
from evcsp_assets.starter.network import fitted_network, numbered_ends
from evcsp_assets.starter.sites import propose_sites
from evcsp_assets.starter.texts import scenario_text, sites_text
from evcsp_assets.timetable import Timetable, feed_timetable

SCENARIO_FILE, SITES_FILE = "scenario.toml", "sites.geojson"
RADII_M = (300, 400, 500)


@dataclass(frozen=True)
class Starter:
    timetable: Timetable
    network: Network
    sites: pd.DataFrame
    needs: Needs
    scenario_file: Path
    sites_file: Path


def write_starter(
    feed: str, folder: Path, date: dt.date | None = None, routes: Sequence[str] = (), route_types: Sequence[int] = ()
) -> Starter:
    """`feed` is a path or an http(s) address. Writes both files or neither, and replaces none."""
    scenario_file, sites_file = folder / SCENARIO_FILE, folder / SITES_FILE
    if present := [path for path in (scenario_file, sites_file) if os.path.lexists(path)]:
        raise InputError(*(f"{path}: it exists, and init overwrites nothing; choose another --dir" for path in present))
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: this is a file, and --dir needs a folder")
    with tempfile.TemporaryDirectory(prefix="evcsp-") as name:
        scratch = Path(name)
        source = fetch_feed(feed, scratch / "cache", scratch)[0] if is_url(feed) else Path(feed)
        timetable = feed_timetable(ingest_feed(source, scratch / "gtfs"), feed, date, routes, route_types)
    network, sites = _network_and_sites(feed, timetable)
    locations, location_of = stop_locations(timetable, sites, network)
    needs = lone_trip_needs(numbered_ends(timetable.trips, locations, location_of), locations, sites, network)
    head = {
        "name": folder.resolve().name.strip() or "town",
        "feed": feed if is_url(feed) else _path_from(folder, source),
        "date": timetable.date,
        "routes": list(routes),
        "route_types": list(route_types),
        "sites": SITES_FILE,
    }
    scenario = scenario_text({key: value for key, value in head.items() if value}, network, needs)
    _write_new({sites_file: sites_text(sites), scenario_file: scenario})
    return Starter(timetable, network, sites, needs, scenario_file, sites_file)


def _network_and_sites(feed: str, timetable: Timetable) -> tuple[Network, pd.DataFrame]:
    """With the least radius that parts fewest of the stops which the agency's blocks join with no time to drive."""
    fitted, tried = fitted_network(timetable), []
    for radius_m in RADII_M:
        network = fitted.model_copy(update={"terminal_radius_m": radius_m})
        refuse_too_many_locations(feed, len(stop_locations(timetable, pd.DataFrame(), network)[0]))
        sites = propose_sites(timetable, network)
        parted = split_joins(timetable, stop_locations(timetable, sites, network)[1], network).times.sum()
        tried.append((parted, network, sites))
        if not parted:
            break
    return min(tried, key=lambda attempt: attempt[0])[1:]


def _path_from(folder: Path, feed: Path) -> str:
    """Relative where the two are near, so that they can be moved together."""
    folder, feed = folder.resolve(), feed.resolve()
    near = any(feed.is_relative_to(above) for above in (folder, *folder.parents[:2]) if above != above.parent)
    return Path(os.path.relpath(feed, folder) if near else feed).as_posix()


def _write_new(texts: dict[Path, str]) -> None:
    written: list[Path] = []
    try:
        for path, text in texts.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("xb") as file:
                written.append(path)
                file.write(text.encode())
    except (OSError, UnicodeError) as error:
        for done in written:
            done.unlink()
        raise InputError(f"{path}: cannot be written: {getattr(error, 'strerror', error)}") from None
