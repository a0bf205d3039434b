"""Each fleet setting, from the scenario file to the best plan that brute force finds."""

import pytest

from evcsp_assets.errors import InputError
from tests.model.village import BUS, DIESEL, SITES, village_day
from tests.solver.brute_force import best_plan

# One electric bus drives 70 km for 170. Two drive 40 km each for 280; one diesel costs 220.
TWO_DEPOTS = (*SITES, "E,true,true,60,")
NO_DAY_CHARGE = BUS + "min_charge_min = 60\n"


@pytest.mark.parametrize(
    ("settings", "cost"),
    [
        (BUS + DIESEL, 170),
        (BUS + "available = {D = 0}" + DIESEL, 220),
        (BUS + "available = {D = 0}\nrent_per_day = 30" + DIESEL, 200),
        (BUS + DIESEL + "[[restrictions]]\nroutes = ['2']\nvehicle_types = ['diesel']", 220),
        (BUS + "[[restrictions]]\ntrips = 't1'\ndepots = 'D'\n[[restrictions]]\ntrips = 't2'\ndepots = 'e'", 280),
        (BUS + "cost_per_kwh = 1\ncharge_efficiency = 0.8", 170 + 70 / 0.8),
        (NO_DAY_CHARGE + "[[tariffs]]\nprices = {'7:00' = 0.5, '23:00' = 0.1}", 170 + 7),
        (NO_DAY_CHARGE + "[energy]\nusable_share = 0.71", 170),
        (NO_DAY_CHARGE + "[energy]\nusable_share = 0.69", 280),
        (NO_DAY_CHARGE + "[energy]\nheating_kw = 12", 170),
        (NO_DAY_CHARGE + "[energy]\nheating_kw = 13", 280),
        (NO_DAY_CHARGE + "heating_kw = 0\n[energy]\nheating_kw = 13", 170),
        (NO_DAY_CHARGE + "[energy]\nconsumption_factor = 1.5", 280),
        (NO_DAY_CHARGE + "[energy]\nroute_factors = {2 = 2.1}", 280),
        (NO_DAY_CHARGE + "deadhead_kwh_per_km = 4.1", 280),
        (BUS + "[energy]\nconsumption_factor = 1.5\n[chargers.sites.A]\nkw = 1", 280),
        ("network.min_layover_min = 31" + BUS, 280),
    ],
)
def test_a_setting_gives_the_cost_worked_out_for_it(tmp_path, settings, cost):
    day = village_day(tmp_path, settings, sites=TWO_DEPOTS)
    assert best_plan(day.instance, with_crew=False).total_cost == pytest.approx(cost)


def test_charger_settings_override_the_sites_file(tmp_path):
    settings = BUS + "charge_efficiency = 0.9\n[chargers]\nplugs = 3\n[chargers.sites.A]\nkw = 300\ngrid_kw = 100"
    places = {place.id: place for place in village_day(tmp_path, settings).instance.locations}
    assert (places["D"].charger_kw, places["D"].plugs, places["D"].grid_kw) == (60, 3, None)
    assert (places["A"].charger_kw, places["A"].plugs, places["A"].grid_kw) == (90, None, 100)


def test_a_sites_own_tariff_wins_and_the_last_price_runs_past_midnight(tmp_path):
    settings = BUS + "[[tariffs]]\nsites = 'E'\nprices = {'23:00' = 1, '7:00' = 2}\n[[tariffs]]\nprices = {'0:00' = 5}"
    tariffs = {place.id: place.tariff for place in village_day(tmp_path, settings, sites=TWO_DEPOTS).instance.locations}
    assert tariffs == {"A": (), "B": (), "D": ((0, 5),), "E": ((0, 1), (25200, 2), (82800, 1))}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (BUS + "available = {A = 1}", "vehicle_types[e].available: there is no depot 'A'"),
        (BUS + "[[restrictions]]\nroutes = '9'\ndepots = 'D'", "restrictions[1].routes: there is no route '9'"),
        (BUS + DIESEL + "[[restrictions]]\ntrips = 't1'\nvehicle_types = 'deisel'", "Did you mean 'diesel'?"),
        (
            BUS + DIESEL + "".join(f"[[restrictions]]\nroutes = 1\nvehicle_types = '{k}'\n" for k in ("e", "diesel")),
            "leave no bus for 1 trip, such as 't1'",
        ),
        (BUS + "[energy]\nroute_factors = {9 = 2}", "there is no route '9'"),
        (BUS + "[[tariffs]]\nsites = 'Z'\nprices = {'0:00' = 1}", "there is no site 'Z'"),
        (BUS + "[chargers.sites.A]\nplugs = 1", "there is no charger to limit"),
        (BUS + "[loads]\nquantile = 0.9", "no trip has a load"),
        ("solve.method = 'crew'", "no trip has a block_id"),
    ],
)
def test_a_setting_that_fits_nothing_is_refused(tmp_path, settings, words):
    with pytest.raises(InputError) as caught:
        village_day(tmp_path, settings)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("settings", "codes"),
    [
        (BUS + "cost_per_kwh = 1", set()),
        (BUS, {"energy_price"}),
        (BUS + "cost_per_kwh = 1\n[[tariffs]]\nprices = {'0:00' = 1}", {"energy_price"}),
        (BUS + "[[tariffs]]\nsites = 'A'\nprices = {'0:00' = 1}", {"tariff_unused", "no_tariff"}),
        (DIESEL + "[energy]\nheating_kw = 5", {"no_electric_type"}),
    ],
)
def test_doubtful_prices_get_a_notice(tmp_path, settings, codes):
    assert {notice.code for notice in village_day(tmp_path, settings).notices} == codes
