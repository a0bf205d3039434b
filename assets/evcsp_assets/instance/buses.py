"""The solver's vehicle types under the day's conditions, and which buses may run which trips."""

import numpy as np
from numpy.typing import NDArray

from evcsp_assets.instance.references import References
from evcsp_assets.scenario import Scenario, fleet
from evcsp_assets.scenario.values import to_seconds
from evcsp_assets.text import counted
from evcsp_solver.instance import Location, VehicleType


def depots_by_id(locations: tuple[Location, ...]) -> dict[str, int]:
    return {place.id: position for position, place in enumerate(locations) if place.depot}


def solver_type(
    kind: fleet.VehicleType, energy: fleet.Energy, depots: dict[str, int], references: References
) -> VehicleType:
    available = None
    if kind.available is not None:
        key = f"vehicle_types[{kind.name}].available"
        found = ((references.find(key, name, list(depots), "depot"), count) for name, count in kind.available.items())
        available = {depots[depot]: count for depot, count in found if depot is not None}
    if kind.battery_kwh is None:
        return VehicleType(
            kind.name,
            cost_per_day=kind.cost_per_day,
            cost_per_km=kind.cost_per_km,
            available=available,
            rent_per_day=kind.rent_per_day,
        )
    deadhead_rate = kind.deadhead_kwh_per_km
    return VehicleType(
        kind.name,
        battery_kwh=kind.battery_kwh,
        # What the cold makes unusable is lost at the bottom: the bus still leaves its depot at soc_max.
        soc_min=kind.soc_min + (1 - energy.usable_share) * (kind.soc_max - kind.soc_min),
        soc_max=kind.soc_max,
        kwh_per_km=kind.kwh_per_km * energy.consumption_factor,
        deadhead_kwh_per_km=None if deadhead_rate is None else deadhead_rate * energy.consumption_factor,
        heating_kw=energy.heating_kw if kind.heating_kw is None else kind.heating_kw,
        idle_kw=kind.idle_kw,
        charge_curve=kind.charge_curve,
        min_charge_s=to_seconds(kind.min_charge_min),
        charge_efficiency=kind.charge_efficiency,
        cost_per_day=kind.cost_per_day,
        cost_per_km=kind.cost_per_km,
        cost_per_kwh=kind.cost_per_kwh,
        cost_per_kwh_charged=kind.cost_per_kwh_charged,
        battery_price_per_kwh=kind.battery_price_per_kwh,
        available=available,
        rent_per_day=kind.rent_per_day,
    )


def consumption_factors(energy: fleet.Energy, references: References) -> NDArray[np.float64] | None:
    if not energy.route_factors:
        return None
    factors = np.ones(len(references.trips))
    for route, factor in energy.route_factors.items():
        factors[references.select("energy.route_factors", "route", [route])] = factor
    return factors


def permissions(
    scenario: Scenario, locations: tuple[Location, ...], references: References
) -> tuple[NDArray[np.bool_], NDArray[np.bool_] | None]:
    """Trips by the types, and by the depots, that may run them. A trip under several restrictions obeys all."""
    type_names, depots = [kind.name for kind in scenario.vehicle_types], depots_by_id(locations)
    types = np.ones((len(references.trips), len(type_names)), dtype=bool)
    limits_depots = any(restriction.depots for restriction in scenario.restrictions)
    places = np.ones((len(references.trips), len(locations)), dtype=bool) if limits_depots else None
    for number, restriction in enumerate(scenario.restrictions, 1):
        key = f"restrictions[{number}]"
        chosen = references.select(f"{key}.routes", "route", restriction.routes)
        chosen |= references.select(f"{key}.trips", "trip", restriction.trips)
        if names := references.find_all(f"{key}.vehicle_types", restriction.vehicle_types, type_names, "vehicle type"):
            types[chosen] &= np.isin(type_names, names)
        names = references.find_all(f"{key}.depots", restriction.depots, list(depots), "depot")
        if names and places is not None:
            places[chosen] &= np.isin([place.id for place in locations], names)
    barred = ~types.any(axis=1) if places is None else ~(types.any(axis=1) & places.any(axis=1))
    if barred.any():
        first = references.trips["trip_id"][barred].iloc[0]
        references.refuse(
            "restrictions", f"together they leave no bus for {counted(barred.sum(), 'trip')}, such as '{first}'"
        )
    return types, places
