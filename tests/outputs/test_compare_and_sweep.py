import re
import shutil

import pytest
from playwright.sync_api import expect

from evcsp_assets.compare import compare_versions
from evcsp_assets.sweep import Outcome, cheapest, conclusion, grid, read_axes
from evcsp_assets.warehouse import Warehouse
from tests.village import store_village, write_feed


def cells(printed, label):
    """The cells after a label, in the last row of the printed tables that has it."""
    rows = [re.split(r"\s{2,}", line.strip()) for line in printed.splitlines()]
    return [row[1:] for row in rows if row[0] == label][-1]


def test_compare_names_what_differs_and_where_the_money_moved(evcsp, village, tmp_path, opened):
    warehouse, out = tmp_path / "warehouse", tmp_path / "compare.html"
    store_village(village, warehouse)
    store_village(village, warehouse, **{"name": "<u>dear</u>", "vehicle_types.cost_per_day": 250})
    code, printed, _ = evcsp("compare", "village", "<u>dear</u>", "--out", out, "--warehouse", warehouse)
    assert code == 0
    assert cells(printed, "vehicle_types.diesel.cost_per_day") == ["200", "250"]
    assert cells(printed, "Buses, fixed cost") == ["1,600", "2,000", "+400"]
    assert cells(printed, "Total cost")[2] == "+400"
    assert len(cells(printed, "Distance")) == 2
    assert re.search(r"B costs 400 \(.*\) more a day than A, with as many buses", printed)

    page = opened(out)
    expect(page.locator("#inputs tbody tr")).to_have_count(1)
    expect(page.locator("h1")).to_have_text("village · <u>dear</u>")
    assert page.locator("#moved-chart").evaluate("(chart) => chart.data[0].x") == [400, 0]


def test_files_are_compared_by_content_and_not_by_place(village, tmp_path):
    first = store_village(village, tmp_path / "warehouse")
    moved = shutil.copytree(village.parent, tmp_path / "moved")
    assert compare_versions([first, store_village(moved / village.name, tmp_path / "warehouse")]).inputs == []
    write_feed(village.parent / "feed.zip", rounds=3)
    comparison = compare_versions([first, store_village(village, tmp_path / "warehouse")])
    assert [line.label for line in comparison.inputs] == ["feed"]
    assert comparison.remarks == ["B has 6 trips to run, and A has 8."]


def test_the_agencys_blocks_are_counted_as_buses(evcsp, example, without_feed, warehouse):
    code, printed, _ = evcsp("compare", example.version_id, "--agency", "--warehouse", warehouse)
    assert code == 0
    assert "32 block ids, 20 buses" in printed
    assert cells(printed, "Buses")[:2] == ["20", f"{example.kpis['vehicles']:.0f}"]
    assert cells(printed, "Cost of buses")[:2] == [
        f"{example.kpis[f'{of}vehicle_cost']:,.0f}" for of in ("agency_", "")
    ]
    assert "Total cost" not in printed
    code, _, errors = evcsp("compare", without_feed.version_id, "--agency", "--warehouse", warehouse)
    assert (code, "no blocks" in errors) == (2, True)


def test_compare_warns_when_costs_are_not_alike(example, without_feed):
    assert compare_versions([example, without_feed]).remarks[:2] == [
        "B is partial: its cost leaves out 1 trip not served.",
        "B has no duties, so its cost leaves out the drivers.",
    ]


def test_a_sweep_stores_each_combination_under_its_own_name(evcsp, village, tmp_path, opened):
    warehouse, out = tmp_path / "warehouse", tmp_path / "sweep.html"
    axes = ("--set", "vehicle_types.cost_per_day=300,100", "--set", "network.min_layover_min=0,10")
    code, printed, _ = evcsp("sweep", village, *axes, "--method", "vehicles", "--out", out, "--warehouse", warehouse)
    assert code == 0
    stored = Warehouse(warehouse).sql(
        "select scenario, value from latest.versions join kpis using (version_id) where name = 'cost_bus_days'"
    )
    # The bus turns in 5 minutes at the beach, so a layover of 10 needs a second bus.
    assert dict(stored.to_numpy()) == {
        "village+cost_per_day=300+min_layover_min=0": 300,
        "village+cost_per_day=300+min_layover_min=10": 600,
        "village+cost_per_day=100+min_layover_min=0": 100,
        "village+cost_per_day=100+min_layover_min=10": 200,
    }
    assert "with cost_per_day 100, min_layover_min 0." in printed
    page = opened(out)
    expect(page.locator("#runs tbody tr")).to_have_count(4)
    assert page.locator("#sweep-chart").evaluate("(chart) => chart.data.at(-1).x") == [1, 2, 1, 2]


def test_a_refused_run_does_not_stop_the_others(evcsp, village, tmp_path):
    arguments = ("--set", "date=2030-01-06,2030-01-07", "--method", "vehicles", "--warehouse", tmp_path / "warehouse")
    code, printed, _ = evcsp("sweep", village, *arguments)
    assert (code, cells(printed, "2030-01-06")[-1], cells(printed, "2030-01-07")[-2]) == (3, "refused", "complete")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--set", "vehicle_types.cost_per_day=1,-1"], "cost_per_day"),
        (["--set", "network.sped_kmh=20,30"], "speed_kmh"),
        (["--set", "network.speed_kmh"], "KEY=V1,V2"),
        (["--set", "network.speed_kmh=20,,30"], "empty"),
        (["--set", "network.speed_kmh=20,20"], "given twice"),
        (["--set", "solve.seed=1,2", "--seed", "3"], "set twice"),
        (["--set", "name=a,b"], "--name"),
        (["--set", "routes=[1"], "TOML"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_solved(evcsp, village, tmp_path, arguments, words):
    code, _, errors = evcsp("sweep", village, *arguments, "--warehouse", tmp_path / "warehouse")
    assert (code, words in errors, (tmp_path / "warehouse").exists()) == (2, True, False), errors


def test_values_keep_their_spelling_and_keys_stay_apart():
    assert read_axes(["routes=1.10, 007", "crew.meals=[], [{length_min = 5}]"]) == {
        "routes": ["1.10", "007"],
        "crew.meals": [[], [{"length_min": 5}]],
    }
    [point] = grid("town", read_axes(["chargers.kw=1", "chargers.sites.a.kw=2", "chargers.plugs=3"]))
    assert point.name == "town+chargers.kw=1+chargers.sites.a.kw=2+plugs=3"


def test_a_partial_plan_is_never_called_the_cheapest():
    points = grid("town", read_axes(["chargers.kw=1,2"]))
    partial = Outcome(points[0], "a", {"total_cost": 1, "unserved_trips": 5})
    complete = Outcome(points[1], "b", {"total_cost": 9, "unserved_trips": 0})
    assert cheapest([partial, complete]) is complete


@pytest.mark.parametrize(("bound", "doubted"), [(80, True), (95, False), (None, True)])
def test_the_cheapest_is_doubted_while_anothers_bound_lies_below_it(bound, doubted):
    best, other = grid("town", read_axes(["chargers.kw=1,2"]))
    outcomes = [Outcome(best, "a", {"total_cost": 90}), Outcome(other, "b", {"total_cost": 99, "lower_bound": bound})]
    assert ("1 of the others" in conclusion(outcomes)) == doubted
