"""The input stages in one call, and the faults of all input files in one error."""

from dataclasses import dataclass
from pathlib import Path

from evcsp_assets.deadheads import DEADHEAD_COLUMNS, Deadheads, build_deadheads
from evcsp_assets.driver_places import TRAVEL_COLUMNS, DriverPlaces, driver_places
from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.gtfs.ingest import ingest_feed
from evcsp_assets.locations import Places, place_trips
from evcsp_assets.notices import Notice
from evcsp_assets.scenario import Scenario
from evcsp_assets.sites import Sites, read_site_rows, read_sites
from evcsp_assets.tables import read_table
from evcsp_assets.timetable import Timetable, day_timetable


@dataclass(frozen=True)
class Inputs:
    feed: Feed | None
    timetable: Timetable
    sites: Sites
    places: Places
    deadheads: Deadheads
    drivers: DriverPlaces

    @property
    def notices(self) -> tuple[Notice, ...]:
        stages = (self.timetable, self.sites, self.places, self.deadheads, self.drivers)
        return tuple(notice for stage in stages for notice in stage.notices)


def read_inputs(scenario: Scenario, store: Path, cache: Path) -> Inputs:
    """The feed, which must be on this machine, is stored under `store`; road data is kept under `cache`."""
    try:
        feed = ingest_feed(Path(scenario.feed), store) if scenario.feed else None
        timetable = day_timetable(scenario, feed)
        sites = read_sites(scenario, timetable)
        places = place_trips(scenario, timetable, sites)
        deadheads = build_deadheads(scenario, places, cache)
        return Inputs(
            feed, timetable, sites, places, deadheads, driver_places(scenario, feed, timetable, sites, places)
        )
    except InputError as error:
        raise all_faults(scenario, error) from None


def all_faults(scenario: Scenario, error: InputError) -> InputError:
    """A stage's error, with the faults of the files that later stages would have read."""
    faults = Faults()
    with faults.gathering():
        read_site_rows(scenario.sites, [], faults)
    if scenario.network.deadheads:
        with faults.gathering():
            read_table(scenario.network.deadheads, DEADHEAD_COLUMNS, sheet="deadheads")
    if scenario.crew.travel_times:
        with faults.gathering():
            read_table(scenario.crew.travel_times, TRAVEL_COLUMNS, sheet="travel_times")
    try:
        faults.raise_any()
    except InputError as others:
        return InputError(*dict.fromkeys([*error.faults, *others.faults]))
    return error
