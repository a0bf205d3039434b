"""What `[robust]` changes in the solver's instance: a reserve of charge, and a price on expected delay."""

from dataclasses import replace

from evcsp_assets.errors import InputError
from evcsp_assets.instance.references import References
from evcsp_solver.instance import Instance, VehicleType


def made_robust(instance: Instance, references: References) -> Instance:
    scenario, robust = references.scenario, references.scenario.robust
    references.select("delays.route_factors", "route", scenario.delays.route_factors)
    if robust.soc_reserve:
        if not any(bus.battery_kwh for bus in instance.vehicle_types):
            references.refuse("robust.soc_reserve", "no vehicle type has a battery")
        instance = replace(instance, vehicle_types=tuple(_reserved(bus, references) for bus in instance.vehicle_types))
    if references.faults:
        raise InputError(*references.faults)
    if not robust.delay_price:
        return instance

    from evcsp_assets.delays.pricing import passed_on  # It loads numba, which reading a scenario need not wait for.

    return replace(instance, late_cost=robust.delay_price * passed_on(instance, references))


def _reserved(bus: VehicleType, references: References) -> VehicleType:
    reserve = references.scenario.robust.soc_reserve
    if bus.battery_kwh is None:
        return bus
    if bus.soc_min + reserve >= bus.soc_max - 1e-9:
        usable = f"type '{bus.name}' can use only {bus.soc_max - bus.soc_min:g} of its battery"
        references.refuse("robust.soc_reserve", f"{reserve:g} leaves nothing to drive on: {usable}")
    return replace(bus, soc_min=bus.soc_min + reserve)
