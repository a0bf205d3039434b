from dataclasses import replace

import pandas as pd
import pytest
from pandera.errors import SchemaErrors

from evcsp_assets.notices import Notice
from evcsp_assets.results import plan_tables
from evcsp_assets.schemas import SCHEMAS, conform, sql_types
from evcsp_solver.plan import Plan, Progress, Unserved
from tests.model.village import BUS, SITES, kpis_of, messages, village_day
from tests.solver.brute_force import best_plan

PRICES = "cost_per_kwh = 0.5\ncharge_efficiency = 0.8\nbattery_price_per_kwh = 100\n"
CREW = "[crew]\ncost_per_hour = 60\ncost_per_break_hour = 6\ntravel = false\nduty_types.early.extra_cost = 7"
TRIPS = ("t1,1,A,8:00,B,9:00,60,x", "t2,1,B,9:30,A,10:30,60,x")


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    return village_day(tmp_path_factory.mktemp("village"), BUS + PRICES + CREW, TRIPS, (*SITES, "B,false,false,80,"))


@pytest.fixture(scope="module")
def plan(day):
    course = (Progress(0.5, "start", None, None), Progress(1.25, "improve", 900, 500, 1, 1))
    return replace(best_plan(day.instance, with_crew=True), lower_bound=500, course=course)


@pytest.fixture(scope="module")
def tables(day, plan):
    return plan_tables(day, plan)


def test_a_plan_fills_every_table_but_versions_and_those_of_replans(tables):
    assert tables.keys() == SCHEMAS.keys() - {"versions", "replans", "replan_events", "replan_changes"}
    for name, table in tables.items():
        assert list(table) == list(SCHEMAS[name].columns)


def test_a_task_and_its_events(tables):
    events = tables["task_events"][["kind", "to_location", "end_s", "kwh_end"]].to_numpy().tolist()
    assert events == [
        ["deadhead", "A", 28800, 95],
        ["trip", "B", 32400, 35],
        ["charge", "B", 34200, 75],
        ["trip", "A", 37800, 15],
        ["deadhead", "D", 38400, 10],
    ]
    task = tables["tasks"].iloc[0]
    assert list(task[["task_id", "depot", "start_s", "km", "trips", "lowest_kwh"]]) == ["T01", "D", 28200, 130, 2, 10]


def test_a_duty_counts_only_moving_time_as_driving(tables):
    duty = tables["duties"].iloc[0]
    assert list(duty[["duty_type", "spread_s", "paid_s", "drive_s", "cost"]]) == ["early", 10200, 10200, 8400, 277]
    assert list(tables["duty_events"]["kind"]) == ["sign_on", "drive", "sign_off"]
    assert tables["duty_events"]["task_id"][1] == "T01"


def test_the_cost_parts_add_up(tables, plan):
    kpis = kpis_of(tables)
    parts = {name.removeprefix("cost_"): value for name, value in kpis.items() if name.startswith("cost_")}
    assert sum(parts.values()) == pytest.approx(kpis["total_cost"])
    assert parts.pop("wear") > 0
    paid = {"bus_days": 100, "km": 130, "energy": 65, "losses": 16.25, "duties": 100, "hours": 170, "duty_extras": 7}
    assert parts == pytest.approx(paid | dict.fromkeys(("rent", "breaks", "overtime", "spread_premium", "weights"), 0))
    assert kpis["gap"] == pytest.approx(plan.total_cost / 500 - 1)


def test_a_sites_load_includes_the_losses(tables):
    loads = tables["site_loads"].query("location_id == 'B' and plugs_used > 0")
    assert loads[["start_s", "end_s", "kw"]].to_numpy().tolist() == [[32400, 34200, 100]]
    assert (kpis_of(tables)["day_charged_kwh"], kpis_of(tables)["peak_kw"]) == (40, 100)


def test_the_course_is_stored_with_its_gaps(tables):
    course = tables["solve_course"]
    assert list(course["elapsed_ms"]) == [500, 1250]
    assert list(course["cost"].isna()) == [True, False]


def test_a_plan_with_nothing_served_says_why(day):
    left = (Unserved(1, "its 60 km are beyond the battery"), Unserved(0, "no bus is left."))
    earlier = [Notice("info", "earlier", "x", "Twice.")] * 2
    tables = plan_tables(day, Plan((), unserved=left, buses_lacking=2, cut_blocks=((0, 3),)), earlier)
    assert messages(tables, "trip_unserved") == [
        "Trip t1 (8:00 from A) is not served: no bus is left.",
        "Trip t2 (9:30 from B) is not served: its 60 km are beyond the battery.",
    ]
    assert "it needs 2 more buses" in messages(tables, "buses_lacking")[0]
    assert "Block x is cut into 3 parts" in messages(tables, "block_cut")[0]
    assert list(tables["notices"]["severity"]) == ["error"] * 3 + ["warning", "info"]
    assert (kpis_of(tables)["vehicles"], kpis_of(tables)["unserved_trips"]) == (0, 2)
    assert pd.isna(kpis_of(tables)["gap"])


@pytest.mark.parametrize(
    "change",
    [{"km": -1.0}, {"km": float("inf")}, {"trip_id": "same"}, {"end_s": 0}, {"start_s": 0.5}, {"from_location": None}],
)
def test_a_schema_refuses_a_broken_table(day, change):
    with pytest.raises(SchemaErrors):
        conform("trips", day.trips.assign(**change))


def test_ids_are_text_and_times_are_integers():
    for name in SCHEMAS:
        for column, sql in sql_types(name).items():
            assert not column.endswith("_id") or sql == "VARCHAR", (name, column)
            assert not column.endswith("_s") or sql == "BIGINT", (name, column)
