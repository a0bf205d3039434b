"""The model of delays, the reserve of charge and the price on expected delay."""

import numpy as np
import pandas as pd
import pytest

from evcsp_assets.delays.model import PRICING, draw_days
from evcsp_assets.instance import load_day
from evcsp_assets.scenario import load_scenario
from evcsp_assets.scenario.delays import Delays
from evcsp_pipeline import InputError, simulate

HOUR = 3600
TRIPS = pd.DataFrame(
    {"route_id": ["1", "1", "1", "x"], "route_name": ["1", "1", "1", "2"], "start_s": HOUR * np.array([8, 8, 26, 8])}
).assign(end_s=lambda trips: trips["start_s"] + 1000)


@pytest.fixture
def instance(shuttle, tmp_path):
    return lambda changes: load_day(load_scenario(shuttle / "scenario.toml", changes), tmp_path).instance


def test_the_model_has_the_means_that_its_keys_state():
    model = Delays(trip_share=0.5, extra_share=0.1, hour_factors={"7:00": 2, "20:00": 0.5}, route_factors={"2": 3})
    days = draw_days(model, TRIPS, range(6000))
    over = np.where(days.extra_s >= 0, days.extra_s, np.nan)
    assert np.nanmean(over, axis=0) == pytest.approx([200, 200, 50, 600], rel=0.07)
    assert (days.extra_s == -20).mean() == pytest.approx(0.5, abs=0.02)
    assert [days.consumption.mean(), days.consumption.std()] == pytest.approx([1, 0.05], abs=0.003)
    together = pd.DataFrame(over).corr()[0]
    assert together[1] > together[3] + 0.03 > 0.03, "a route's hour shares its traffic, and all share the day's"


def test_a_day_depends_on_its_number_seed_and_purpose_alone():
    def day_seven(numbers, **options):
        return draw_days(Delays(trip_share=1), TRIPS, numbers, **options).extra_s[-1].tolist()

    assert day_seven([6]) == day_seven(range(7))
    assert all(day_seven([6]) != day_seven([6], **other) for other in ({"seed": 1}, {"purpose": PRICING}))


def test_the_price_is_on_the_delay_passed_on_with_that_inherited(instance, delays):
    rows = [f"{day},a,15" for day in range(3)]
    late_cost = instance({"robust.delay_price": 0.5, "robust.history": delays(*rows)}).late_cost
    for trip, late_min in enumerate((15, 10, 8)):  # The last connection counts as having the least slack, 2 minutes.
        assert late_cost[trip] == pytest.approx(0.5 * 10 * np.maximum(late_min - np.arange(61), 0) ** 2)
    assert instance({}).late_cost is None


def test_the_models_price_falls_with_slack_and_rises_with_a_routes_factor(instance):
    usual = instance({"robust.delay_price": 1}).late_cost
    worse = instance({"robust.delay_price": 1, "delays.route_factors.<i>2": 3}).late_cost
    assert (np.diff(usual) <= 0).all()
    assert usual[0, 0] > usual[0, 5] > 0
    assert (worse[:2] == usual[:2]).all()
    assert worse[2, 0] > 2 * usual[2, 0]


def test_a_priced_plan_states_its_expected_delay_and_keeps_its_history(plan_with, warehouse, delays):
    file, said = delays("1,a,7"), []
    changes = {"robust.delay_price": 1, "robust.history": file}
    plain = warehouse.version()
    priced = plan_with(changes)
    assert priced.kpis["total_cost"] == plain.kpis["total_cost"]
    assert (
        priced.kpis["expected_delay_cost"]
        == simulate(priced, delays=file, on_message=said.append).means["delay_cost"]
        == 80
    )
    assert "made for the days of delays.csv" in said[0]
    assert "expected_delay_cost" not in plain.kpis


def test_the_reserve_binds_the_plan_but_is_there_to_be_used(plan_with, delays):
    assert plan_with({"robust.soc_reserve": "9%"}).status == "partial"
    version = plan_with({"robust.soc_reserve": 0.08})
    assert version.status == "complete"
    assert simulate(version, delays=delays("1,c,80", "2,c,81")).table("simulation_days")[
        "stranded_bus_share"
    ].tolist() == [0, 1]


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"robust.soc_reserve": 0.9}, "leaves nothing to drive on"),
        ({"robust.soc_reserve": 0.1, "vehicle_types": [{"name": "diesel"}]}, "no vehicle type has a battery"),
        ({"robust.history": "trips.csv"}, "give a delay_price above 0 too"),
        ({"robust.history": "trips.csv", "robust.delay_price": 1}, "column day: it is missing"),
        ({"delays.route_factors.7": 2}, "there is no route '7'"),
        ({"delays.hour_factors": {"25:00": 2}}, "must give factors from times between"),
    ],
)
def test_a_setting_that_cannot_be_honoured_is_refused(instance, changes, fault):
    with pytest.raises(InputError, match=fault):
        instance(changes)
