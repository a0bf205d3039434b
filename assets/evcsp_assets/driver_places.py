"""What only drivers need of the map: reliefs in the middle of trips, and the user's travel times."""

from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from evcsp_assets.deadheads import DEADHEAD_COLUMNS, listed_runs
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.locations import Places
from evcsp_assets.notices import Notice
from evcsp_assets.reliefs import mid_trip_reliefs
from evcsp_assets.scenario import Scenario
from evcsp_assets.sites import Sites
from evcsp_assets.text import counted, some
from evcsp_assets.timetable import Timetable

TRAVEL_COLUMNS = tuple(column for column in DEADHEAD_COLUMNS if column.name != "km")


@dataclass(frozen=True)
class DriverPlaces:
    trip_reliefs: pd.DataFrame = field(default_factory=pd.DataFrame)
    travel_times: pd.DataFrame = field(default_factory=pd.DataFrame)
    notices: tuple[Notice, ...] = ()


def driver_places(
    scenario: Scenario, feed: Feed | None, timetable: Timetable, sites: Sites, places: Places
) -> DriverPlaces:
    notices: list[Notice] = []
    reliefs, travel_times = pd.DataFrame(), pd.DataFrame()
    if feed and scenario.crew.mid_trip_reliefs:
        reliefs = mid_trip_reliefs(scenario, feed, timetable, sites.table)
        notices += _unused_notices(reliefs, sites.table, places)
    if scenario.crew.travel_times:
        travel_times = _travel_times(scenario.crew.travel_times, sites.table, places, notices)
    return DriverPlaces(reliefs, travel_times, tuple(notices))


def _unused_notices(reliefs: pd.DataFrame, sites: pd.DataFrame, places: Places) -> list[Notice]:
    served = {*reliefs.location_id, *places.trips.from_location, *places.trips.to_location}
    needs = "A bus must call at a stop within terminal_radius_m of the site, and stand there for its relief_min."
    notices = [
        Notice("warning", "no_mid_trip_relief", site, f"No trip offers a relief at site {site}. {needs}")
        for site in sites.site_id[sites.relief & ~sites.depot & ~sites.site_id.isin(served)]
    ]
    if reliefs.empty and not notices:
        message = f"No trip passes a relief point on its way, so mid_trip_reliefs changes nothing. {needs}"
        notices.append(Notice("warning", "no_mid_trip_relief", "crew.mid_trip_reliefs", message))
    return notices


def _travel_times(path: Path, sites: pd.DataFrame, places: Places, notices: list[Notice]) -> pd.DataFrame:
    ids, runs = list(places.locations.location_id), listed_runs(path, TRAVEL_COLUMNS, "travel_times", places, notices)
    is_relief = places.locations.site_id.isin(sites.site_id[sites.relief]).to_numpy()
    if others := sorted({ids[end] for pair in runs for end in pair if not is_relief[end]}):
        message = (
            f"{path.name}: drivers travel only between relief points, "
            f"so the times for {counted(len(others), 'other location')} are not used: {some(others)}."
        )
        notices.append(Notice("info", "travel_times_unused", path.name, message))
    rows = [(ids[a], ids[b], run[0]) for (a, b), run in sorted(runs.items()) if is_relief[a] and is_relief[b]]
    return pd.DataFrame(rows, columns=["from_location", "to_location", "duration_s"])
