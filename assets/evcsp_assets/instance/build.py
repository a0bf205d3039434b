"""Puts the instance together, and refuses a scenario that does not fit its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from evcsp_assets.driver_places import DriverPlaces
from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.inputs import read_inputs
from evcsp_assets.instance import buses, loads, places
from evcsp_assets.instance.drivers import relief_rows, travel_matrix, type_notices
from evcsp_assets.instance.prices import price_notices
from evcsp_assets.instance.references import References
from evcsp_assets.instance.robust import made_robust
from evcsp_assets.notices import Notice
from evcsp_assets.scenario import Scenario
from evcsp_assets.scenario.values import to_seconds
from evcsp_assets.schemas import conform
from evcsp_solver.instance import Instance, Trips


@dataclass(frozen=True)
class Day:
    """The solver's instance, with the tables that name its trips and locations, row for row."""

    scenario: Scenario
    instance: Instance
    trips: pd.DataFrame
    locations: pd.DataFrame
    sites: pd.DataFrame
    deadheads: pd.DataFrame
    trip_loads: pd.DataFrame
    trip_reliefs: pd.DataFrame
    travel_times: pd.DataFrame
    block_ids: tuple[str, ...]
    """The agency's blocks, by their number in the instance."""
    overloaded: Mapping[str, str]
    """The trips that no bus is big enough for, each with the reason."""
    notices: tuple[Notice, ...]


def build_instance(
    scenario: Scenario,
    trips: pd.DataFrame,
    locations: pd.DataFrame,
    sites: pd.DataFrame,
    deadheads: pd.DataFrame,
    feed: Feed | None = None,
    drivers: DriverPlaces | None = None,
) -> Day:
    """Raises InputError with every setting that names something absent.

    With the `feed`, a misspelt route or trip is told apart from one that runs on another day.
    """
    own_loads = trips["load"] if "load" in trips else pd.Series(np.nan, index=trips.index)
    trips, locations = conform("trips", trips), conform("locations", locations)
    deadheads = conform("deadheads", deadheads)
    drivers = drivers or DriverPlaces()
    reliefs, travel_times = conform("trip_reliefs", drivers.trip_reliefs), conform("travel_times", drivers.travel_times)
    # A version from before break rooms has none of this column.
    sites = sites.assign(
        break_room=sites["break_room"].astype("boolean").fillna(True) if "break_room" in sites else True
    )
    references = References(scenario, trips, feed)
    sites = places.with_charger_settings(scenario, conform("sites", sites), references)
    solver_locations = places.solver_locations(scenario, locations, sites, references)
    depots = buses.depots_by_id(solver_locations)
    vehicle_types = tuple(buses.solver_type(k, scenario.energy, depots, references) for k in scenario.vehicle_types)
    permitted, allowed_depots = buses.permissions(scenario, solver_locations, references)
    trip_loads = loads.trip_loads(scenario.loads, own_loads, references)
    allowed_types = permitted & loads.big_enough(scenario, trip_loads, references)
    consumption = buses.consumption_factors(scenario.energy, references)
    block, block_ids = pd.factorize(trips["agency_block_id"])
    if not depots:
        references.refuse("sites", f"{scenario.sites.name} has no depot")
    if scenario.solve.method == "crew" and block_ids.empty:
        references.refuse("solve.method", "`crew` cuts duties for the agency's blocks, but no trip has a block_id")
    if references.faults:
        raise InputError(*references.faults)

    ids = pd.Index(locations["location_id"])
    solver_trips = Trips(
        ids=tuple(trips["trip_id"]),
        origin=places.positions(trips["from_location"], ids),
        destination=places.positions(trips["to_location"], ids),
        # Copies, since pandas hands out read-only arrays, for which numba would compile everything anew.
        start_s=trips["start_s"].to_numpy(copy=True),
        end_s=trips["end_s"].to_numpy(copy=True),
        km=trips["km"].to_numpy(copy=True),
        consumption_factor=consumption,
        allowed_types=None if allowed_types.all() else allowed_types,
        allowed_depots=allowed_depots,
        block=block.astype(np.int64),
        reliefs=relief_rows(reliefs, pd.Index(trips["trip_id"]), ids),
    )
    instance = Instance(
        solver_locations,
        solver_trips,
        *places.deadhead_matrices(deadheads, ids),
        vehicle_types=vehicle_types,
        crew=scenario.crew.for_solver(),
        min_layover_s=to_seconds(scenario.network.min_layover_min),
        travel_s=travel_matrix(travel_times, ids),
    )
    instance = made_robust(instance, references)
    too_full = pd.DataFrame(permitted, index=trips["trip_id"])[~allowed_types.any(axis=1)]
    return Day(
        scenario,
        instance,
        trips,
        locations,
        sites,
        deadheads,
        trip_loads,
        reliefs,
        travel_times,
        block_ids=tuple(block_ids),
        overloaded=loads.overloaded(scenario, trip_loads, too_full),
        notices=(*references.notices, *price_notices(scenario), *type_notices(scenario.crew)),
    )


def load_day(scenario: Scenario, folder: Path, cache: Path | None = None) -> Day:
    """Runs every input stage, with `folder` for the ingested feed and, unless `cache` is given, downloads and roads.

    The day has the notices of all stages, and its scenario has the date that was chosen.
    """
    cache = cache or folder / "cache"
    download_notices: tuple[Notice, ...] = ()
    if scenario.feed_url:
        from evcsp_assets.download import fetch_feed

        folder.mkdir(parents=True, exist_ok=True)
        file, download_notices = fetch_feed(scenario.feed_url, cache, folder)
        scenario = scenario.with_files({"feed": file})
    inputs = read_inputs(scenario, folder / "feeds", cache)
    scenario = scenario.model_copy(update={"date": inputs.timetable.date})
    tables = inputs.places.trips, inputs.places.locations, inputs.sites.table, inputs.deadheads.table
    day = build_instance(scenario, *tables, inputs.feed, inputs.drivers)
    return replace(day, notices=(*download_notices, *inputs.notices, *day.notices))
