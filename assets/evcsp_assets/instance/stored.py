"""A stored version's day, built again from its own tables."""

from evcsp_assets.driver_places import DriverPlaces
from evcsp_assets.instance.build import Day, build_instance
from evcsp_assets.scenario import Scenario
from evcsp_assets.warehouse import Version


def stored_day(version: Version, scenario: Scenario | None = None) -> Day:
    """Its trips and locations have the positions that the version's plan names. `scenario` replaces its settings."""
    trips, loads = version.table("trips"), version.table("trip_loads")
    given = loads[loads["source"] == "given"].set_index("trip_id")["passengers"]
    return build_instance(
        scenario or version.scenario(),
        trips.assign(load=trips["trip_id"].map(given).astype(float)),
        version.table("locations"),
        version.table("sites"),
        version.table("deadheads"),
        drivers=DriverPlaces(version.table("trip_reliefs"), version.table("travel_times")),
    )
