import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from evcsp_assets.errors import InputError
from evcsp_assets.instance import load_day
from evcsp_assets.instance.load_fit import fit_loads
from evcsp_assets.results import plan_tables
from evcsp_assets.scenario import load_scenario
from evcsp_solver.plan import Plan, Unserved
from tests.model.village import BUS, DIESEL, messages, village_day, write_village
from tests.solver.brute_force import best_plan

FLEET = BUS + "seats = 30\nstanding = 20" + DIESEL + "seats = 50\nstanding = 40\n[loads]\n"


def fit(counts, quantile=0.95):
    return fit_loads(pd.Series(["t"] * len(counts)), pd.Series(counts), quantile).iloc[0]


def with_loads(folder, rows, more=""):
    (folder / "loads.csv").write_text("trip_id,load\n" + rows)
    return village_day(folder, FLEET + "given = 'loads.csv'\n" + more)


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("uniform", stats.randint(0, 41)),
        ("poisson", stats.poisson(25)),
        ("geometric", stats.nbinom(1, 0.1)),
        ("negative_binomial", stats.nbinom(5, 0.2)),
    ],
)
@pytest.mark.parametrize("quantile", [0.5, 0.95])
def test_the_fit_finds_the_distribution_that_made_the_counts(name, truth, quantile):
    fitted = fit(truth.ppf((np.arange(400) + 0.5) / 400), quantile)
    assert fitted["source"] == name
    assert fitted["passengers"] == pytest.approx(truth.ppf(quantile), abs=1)


def test_the_negative_binomial_is_the_most_likely_one():
    counts = [12, 15, 18, 20, 21, 22, 24, 25, 26, 28, 30, 33, 38, 45, 70]
    best = optimize.minimize(
        lambda x: -stats.nbinom.logpmf(counts, *x).sum(), (5, 0.2), bounds=((0.1, 99), (0.01, 0.99))
    )
    assert fit(counts)["aic"] == pytest.approx(4 + 2 * best.fun, abs=1e-3)


@pytest.mark.parametrize(("counts", "load"), [([0, 0, 0], 0), ([20], 28), ([20] * 9, 28)])
def test_few_or_equal_counts_still_give_a_load(counts, load):
    assert fit(counts)["passengers"] == load


@pytest.mark.parametrize(
    ("rows", "more", "cost"),
    [
        ("t2,30", "", 170),
        ("t2,31", "", 220),
        ("t1,40", "", 170),
        ("t1,41", "", 220),
        ("t1,40", "peaks = [['16:00', '18:00']]", 220),
        ("t2,50", "marked_trips = ['t2']", 170),
        ("t2,50", "marked_routes = ['2']", 170),
        ("t2,51", "marked_trips = ['t2']", 220),
    ],
)
def test_a_trip_gets_only_a_bus_that_is_big_enough(tmp_path, rows, more, cost):
    """t1 leaves in the peak and t2 after it. The small bus costs 170 and the large one 220."""
    assert best_plan(with_loads(tmp_path, rows, more).instance, with_crew=False).total_cost == cost


def test_a_given_load_wins_over_counts(tmp_path):
    (tmp_path / "counts.csv").write_text("trip_id;count\nt1;20\nt1;20\nt2;20\ngone;5\n")
    day = with_loads(tmp_path, "t2,7", "counts = 'counts.csv'")
    found = day.trip_loads[["trip_id", "passengers", "source", "counts"]].to_numpy().tolist()
    assert found == [["t1", 28, "poisson", 2], ["t2", 7, "given", 0]]
    assert any(notice.code == "loads_unused" and "'gone'" in notice.message for notice in day.notices)


def test_a_trip_too_full_for_any_bus_is_unserved_with_its_figures(tmp_path):
    day = with_loads(tmp_path, "t2,60")
    assert not day.instance.trips.allowed_types[1].any()
    (message,) = messages(plan_tables(day, Plan((), unserved=(Unserved(1, "no type may run it"),))), "trip_unserved")
    assert "its load of 60 is above the 50 places (seats alone) of the largest bus that may run it, diesel" in message


@pytest.mark.parametrize(("rows", "words"), [("t1,5\nt1,6", "row 3.*already has a load"), ("t1,-5", "row 2.*load")])
def test_a_bad_load_names_its_row(tmp_path, rows, words):
    with pytest.raises(InputError, match=words):
        with_loads(tmp_path, rows)


def test_loads_need_seats(tmp_path):
    (tmp_path / "loads.csv").write_text("trip_id,load\nt1,5")
    with pytest.raises(InputError, match=r"vehicle_types\[e\].seats: is needed"):
        village_day(tmp_path, "loads.given = 'loads.csv'" + BUS)


def test_a_trips_table_may_carry_its_own_loads(tmp_path):
    scenario = write_village(tmp_path, FLEET, ("t1,1,A,8:00,B,9:00,30,", "t2,2,B,9:30,A,10:30,30,31"))
    trips = tmp_path / "trips.csv"
    trips.write_text(trips.read_text().replace("block_id", "load"))
    allowed = load_day(load_scenario(scenario), tmp_path).instance.trips.allowed_types
    assert allowed.tolist() == [[True, True], [False, True]]
