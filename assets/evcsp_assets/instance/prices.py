"""Each site's tariff, and notices about energy prices that are probably not what was meant."""

import pandas as pd

from evcsp_assets.instance.references import References
from evcsp_assets.notices import Notice
from evcsp_assets.scenario import Scenario
from evcsp_assets.scenario.fleet import Energy

Prices = tuple[tuple[int, float], ...]


def site_tariffs(scenario: Scenario, sites: pd.DataFrame, references: References) -> dict[str, Prices]:
    """A tariff that names its sites wins over the one that names none."""
    charging = list(sites["site_id"][sites["depot"] | (sites["charger_kw"] > 0)])
    prices: dict[str, Prices] = {}
    for number, tariff in sorted(enumerate(scenario.tariffs, 1), key=lambda entry: bool(entry[1].sites)):
        named = references.find_all(f"tariffs[{number}].sites", tariff.sites, list(sites["site_id"]), "site")
        prices |= dict.fromkeys(named if tariff.sites else charging, tariff.from_midnight())
    if idle := [site for site in prices if site not in charging]:
        references.warn("tariff_unused", idle[0], f"No bus can charge at {', '.join(idle)}, so a tariff there is idle.")
    if prices and (free := [site for site in charging if site not in prices]):
        message = f"No tariff covers {', '.join(free)}, so the plan favours charging there."
        references.warn("no_tariff", free[0], message)
    return prices


def price_notices(scenario: Scenario) -> list[Notice]:
    electric = [kind for kind in scenario.vehicle_types if kind.battery_kwh]
    notices = []
    if not electric and (scenario.tariffs or scenario.energy != Energy()):
        message = "No vehicle type has a battery_kwh, so [energy] and [[tariffs]] change nothing."
        notices.append(Notice("warning", "no_electric_type", "vehicle_types", message))
    for kind in electric:
        if scenario.tariffs and kind.cost_per_kwh:
            message = (
                f"{kind.name} pays its cost_per_kwh of {kind.cost_per_kwh:g} on top of the tariffs. "
                "Set it to 0 if the tariffs are the whole price."
            )
            notices.append(Notice("info", "energy_price", kind.name, message))
        elif not (scenario.tariffs or kind.cost_per_kwh):
            message = f"{kind.name} has no cost_per_kwh and there is no tariff, so the energy that it uses is free."
            notices.append(Notice("info", "energy_price", kind.name, message))
    return notices
