"""`evcsp check` on a scheduler's own duties and on stored ones, and what the outputs make of reliefs and rides."""

import csv
import io
import shutil

import openpyxl
import pandas as pd
import pytest

from evcsp_assets.day_run import DayRun
from evcsp_assets.own_duties.names import Lookup
from evcsp_assets.scenario import load_scenario
from evcsp_assets.warehouse import Warehouse
from evcsp_pipeline.cli import main
from evcsp_solver.check import best_duty
from evcsp_solver.check.costs import task_cost
from evcsp_solver.plan import DutyEvent, Plan, Task, TaskEvent
from tests.inputs.made_up import Town
from tests.model.village import DIESEL, write_village
from tests.solver.towns import at

TRIPS = (
    "t1,1,A,6:00,B,8:00,30,b1",
    "t2,1,B,8:10,A,10:30,30,b1",
    "t3,1,A,11:15,A,13:00,30,b1",
    "t 4,1,A,23:30,A,25:00,9,b2",
)
EU = f"[crew]\nrules = 'eu'\ncost_per_duty = 0\ncost_per_hour = 60\n{DIESEL}"
NIGHT = "N,b2,23:30,1:00"


@pytest.fixture
def check(tmp_path, capsys):
    """Gives the exit code, each duty's cost, and the breaches."""

    def run(*lines, header="duty,block,start,end", settings=EU, trips=TRIPS):
        scenario = write_village(tmp_path, settings, trips)
        (tmp_path / "duties.csv").write_text("\n".join([header, *lines]))
        return checked(capsys, scenario, "--duties", tmp_path / "duties.csv", "--warehouse", tmp_path / "none")

    return run


def checked(capsys, *arguments):
    code = main(["check", "--csv", *map(str, arguments)])
    out, err = capsys.readouterr()
    rows = list(csv.DictReader(io.StringIO(out)))
    costs = {row["duty_id"]: float(row["cost"]) for row in rows if row["cost"]}
    return (code, costs, [row["breach"] for row in rows if row["rule"]]) if rows else (code, err)


def test_pieces_get_their_depot_runs_travels_and_breaks(check):
    assert check("E,b1,6:00,10:30", "L,B1,11:15,13:00", NIGHT) == (0, {"E": 290, "L": 125, "N": 110}, [])
    assert check("E,b1,5:50,10:30", "E,b1,11:15,13:10", NIGHT) == (0, {"E": 440, "N": 110}, [])


def test_a_breach_is_told_under_the_users_names(check):
    code, _, breaches = check("Early 1,b1,,", NIGHT)
    assert code == 3
    assert breaches == [
        "Duty Early 1 drives from 05:50 without its break (45 or 15 + 30 min) "
        "for 385 min, 115 min over the limit of 270 min."
    ]
    assert check("E,b1,6:00,8:00", "L,b1,8:10,13:00", NIGHT)[2][-1] == (
        "Task b1 is left or joined by a driver at B at 08:00, which is no relief point."
    )
    assert check("E,b1,6:00,10:30", NIGHT)[2] == ["Task b1 moves with no driver between 10:30 and 13:10 (160 min)."]
    assert "has two drivers, duties E and L" in check("E,b1,6:00,11:30", "L,b1,11:15,13:00", NIGHT)[2][-1]


@pytest.mark.parametrize("rows", [["E,t1 t2 t3"], ['E,"t1, t2"', "E,t3"], ["E,t3", "E,t1", "E,t2"]])
@pytest.mark.parametrize("trips", [TRIPS, [trip[:-2] for trip in TRIPS]], ids=["blocks", "no blocks"])
def test_a_duty_may_be_a_list_of_trips(check, rows, trips):
    assert check(*rows, "N,t 4", header="Run,Trips", trips=trips) == (0, {"E": 440, "N": 110}, [])


def test_a_long_gap_becomes_a_split(check):
    long_day = EU.replace("'eu'", "'eu'\nmax_spread_min = 1200\nsplit_max_min = 700")
    assert check("E,b1,6:00,10:30", "L,b1,11:15,13:00", "L,b2,23:30,25:00", settings=long_day) == (
        0,
        {"E": 290, "L": 235},
        [],
    )


def test_a_gap_is_filled_to_suit_the_type_that_is_given(check):
    unpaid = EU.replace("'eu'", "'eu'\nunpaid_breaks = true\nsplit_min = 10\ndriving.max_drive_min = 480")
    lines = ("E,b1,6:00,10:30", "E,b1,11:15,13:00")
    for kind, cost in (("straight", 395), ("broken", 415)):
        typed = (*(f"{line},{kind}" for line in lines), f"{NIGHT},")
        assert check(*typed, header="duty,block,start,end,type", settings=unpaid) == (0, {"E": cost, "N": 110}, [])


def test_types_are_chosen_to_keep_the_shares_unless_given(check):
    us, lines = EU.replace("'eu'", "'us'"), ("E,b1,6:00,10:30", "L,b1,11:15,13:00", NIGHT)
    assert check(*lines, settings=us) == (0, {"E": 480, "L": 480, "N": 125}, [])
    code, _, breaches = check(*(f"{line},Tripper" for line in lines), header="duty,block,start,end,type", settings=us)
    assert (code, breaches) == (3, ["The plan has 0 of 3 duties of type straight, 2 fewer than a share of 0.65 needs."])


@pytest.mark.parametrize(
    ("header", "line", "told"),
    [
        ("duty,block,start,end", "E,b7,6:00,8:00", "row 2, column task: 'b7' is not among the timetable's blocks"),
        ("duty,block,start,end", "E,b1,16:00,18:00", "row 2, column start: that bus is out only from 5:50 to 13:10"),
        ("duty,block,start,end", "E,b1,8:00,6:00", "row 2, column end: 6:00 is before the start"),
        ("duty,block,start,end", "E,b1,8:00,", "row 2, column end: it is empty"),
        ("duty,trips", "E,t1 t9", "row 2, column trips: 't9' is not a trip of this day"),
        ("duty,block,start,end,from", "E,b1,6:00,8:00,Z", "row 2, column from: 'Z' is no location"),
        ("duty,block,kind", "E,b1,brake", "row 2, column kind: 'brake' is no kind of event; did you mean 'break'?"),
        ("duty,start,end", "E,6:00,8:00", "no row names a bus or a trip"),
        ("block,start,end", "b1,6:00,8:00", "column duty: it is missing"),
    ],
)
def test_a_bad_table_is_refused(check, header, line, told):
    code, message = check(line, header=header)
    assert code == 2 and told in message


RULES = """
mid_trip_reliefs = true
ride_along = true
travel_times = "walks.csv"
cost_per_duty = 0
cost_per_hour = 60
guarantee_min = 30
overtime_after_min = 40
overtime_premium = 0.5
weights = { short_min = 30, per_short_duty = 3, target_min = 30, edge_min = 5 }
"""


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A relief in mid-trip: one driver rides out to it, and the other walks home. The inputs are then deleted."""
    town, folder = Town(tmp_path_factory.mktemp("inputs")), tmp_path_factory.mktemp("stored") / "warehouse"
    town.stop("M", 4).trip("out", stops="AMB").trip("back", "08:30:00", "09:00:00", "BMA")
    town.sites.append({"site_id": "market", "stop_id": "M", "relief": 1})
    (town.folder / "union.toml").write_text(RULES)
    (town.folder / "walks.csv").write_text("from,to,minutes\nmarket,depot,7\n")
    scenario = load_scenario(town.scenario(f"crew.rules = 'union.toml'\n{DIESEL}"))
    with DayRun.open(Warehouse(folder, create=True), scenario) as run:
        instance, trips = run.day.instance, run.day.instance.trips
        columns = zip(
            *(each.tolist() for each in (trips.origin, trips.destination, trips.start_s, trips.end_s, trips.km)),
            strict=True,
        )
        events = tuple(TaskEvent("trip", *row, trip=trip) for trip, row in enumerate(columns))

        def duty(*steps):
            return best_duty(
                instance, [DutyEvent(kind, a, b, at(t0), at(t1), *bus) for kind, a, b, t0, t1, *bus in steps]
            )

        on = ("sign_on", 0, 0, "8:00", "8:00")
        duties = (
            duty(
                on,
                ("drive", 0, 1, "8:00", "8:12", 0),
                ("travel", 1, 0, "8:12", "8:19"),
                ("sign_off", 0, 0, "8:19", "8:19"),
            ),
            duty(
                on,
                ("travel", 0, 1, "8:00", "8:12", 0),
                ("drive", 1, 0, "8:12", "9:00", 0),
                ("sign_off", 0, 0, "9:00", "9:00"),
            ),
        )
        version = run.store(Plan((Task(0, 0, events, task_cost(instance, Task(0, 0, events, 0)).total),), duties))
    shutil.rmtree(town.folder)
    return version, folder


LEGAL = (0, {"D01": 33, "D02": 70}, [])


def test_a_version_is_checked_again_without_its_files(stored, capsys):
    version, folder = stored
    assert checked(capsys, "--version", version.version_id, "--warehouse", folder) == LEGAL
    assert main(["check", "--version", "town", "--warehouse", str(folder)]) == 0
    assert capsys.readouterr().out.endswith("No breaches. The duties cost 103.00.\n")


def test_the_tables_count_the_drive_and_the_pay(stored):
    version, _ = stored
    assert version.table("duties")[["drive_s", "paid_s"]].to_numpy().tolist() == [[720, 1800], [2880, 3600]]
    wanted = {
        "guarantee_hours": 11 / 60,
        "overtime_hours": 1 / 3,
        "cost_overtime": 10,
        "cost_weights": 3,
        "cost_hours": 90,
    }
    wanted |= {
        "short_duties": 1,
        "off_target_hours": 41 / 60,
        "edge_breaks": 0,
        "bus_changes": 0,
        "pay_to_platform": 1.5,
    }
    assert {name: version.kpis[name] for name in wanted} == pytest.approx(wanted)


def test_duty_events_as_csv_are_judged_as_they_stand(stored, tmp_path, capsys):
    warehouse, file = ("--warehouse", str(stored[1])), tmp_path / "events.csv"
    main(["sql", "--csv", "from duty_events", *warehouse])
    text = capsys.readouterr().out
    file.write_text(text)
    assert checked(capsys, "--duties", file, *warehouse) == LEGAL
    file.write_text(text.replace(str(at("8:19")), str(at("8:17"))))
    assert checked(capsys, "--duties", file, *warehouse)[2] == [
        "Duty D01 travels from market to depot at 08:12 in 5 min, but that takes 7 min."
    ]


def test_the_workbook_names_the_ride_and_reads_back(stored, tmp_path, capsys):
    warehouse, file = ("--warehouse", str(stored[1])), tmp_path / "plan.xlsx"
    assert main(["export", "--format", "xlsx", "--out", str(file), *warehouse]) == 0
    sheet = openpyxl.load_workbook(file)["Duty sheets"]
    assert [(row[0], row[6]) for row in sheet.iter_rows(values_only=True) if row[1] == "travel"] == [
        ("D01", None),
        ("D02", "T01"),
    ]
    capsys.readouterr()
    # Its run guide has only the pieces, and travelling out alone is a minute quicker than the ride.
    assert checked(capsys, "--duties", file, *warehouse) == (0, {"D01": 33, "D02": 68.5}, [])


def test_tods_marks_both_sides_of_a_relief_in_mid_trip(stored, tmp_path):
    assert main(["export", "--format", "tods", "--out", str(tmp_path / "tods"), "--warehouse", str(stored[1])]) == 0
    events = pd.read_csv(tmp_path / "tods" / "run_events.txt", dtype=str).query("trip_id == 'out'")
    columns = ["run_id", "start_location", "start_mid_trip", "end_location", "end_mid_trip"]
    assert events[columns].to_numpy().tolist() == [["D01", "A", "2", "M", "1"], ["D02", "M", "1", "B", "2"]]


def test_a_name_is_found_in_another_case_if_all_its_spellings_mean_one_place():
    places = Lookup([("station", 0), ("mill", 1)], [("Station", 0), ("Mill", 2)])
    assert (places("STATION"), places("MILL"), places("Mill")) == ({0}, set(), {2})
