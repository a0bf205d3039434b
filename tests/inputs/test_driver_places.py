"""Break rooms, sign-on times, reliefs in the middle of a trip, and the user's travel times."""

import pytest

from evcsp_assets.instance import load_day
from evcsp_assets.scenario import load_scenario
from tests.inputs.made_up import Town, notice

MID_TRIP = "crew.mid_trip_reliefs = true\n"


@pytest.fixture
def town(tmp_path):
    """M is a relief point 4 km along, with a second stop 200 m on. N is 100 m from the depot."""
    town = Town(tmp_path).stop("M", 4).stop("M2", 4.2).stop("N", 0.1).stop("P", 7)
    town.sites.append({"site_id": "market", "stop_id": "M", "relief": 1})
    return town


def timed(town, name, calls):
    """Each call is a stop, its arrival and its departure."""
    town.add("trips", route_id="r", service_id="daily", trip_id=name)
    for number, (stop, arrives, leaves) in enumerate(call.split(",") for call in calls.split()):
        town.add(
            "stop_times", trip_id=name, stop_id=stop, stop_sequence=number, arrival_time=arrives, departure_time=leaves
        )
    return town


def reliefs(town, settings=MID_TRIP):
    table = town.read(settings).drivers.trip_reliefs
    return [(trip, place, stop, time_s / 60 - 480) for trip, place, stop, time_s in table.itertuples(index=False)]


def day_of(town, settings):
    return load_day(load_scenario(town.scenario(settings)), town.folder / "store")


def test_there_are_no_reliefs_in_mid_trip_unless_asked_for(town):
    town.trip("t", stops="AMB")
    assert day_of(town, "").instance.trips.reliefs is None
    day = day_of(town, MID_TRIP)
    assert day.instance.trips.reliefs.tolist() == [[0, 1, 8 * 3600 + 12 * 60]]
    assert day.instance.locations[1].id == "market"
    assert "site_off_terminal" not in {each.code for each in day.notices}


def test_a_relief_is_at_the_arrival_and_needs_its_stand(town):
    timed(town, "stands", "A,8:00,8:00 M,8:10,8:12 B,8:30,8:30")
    timed(town, "passes", "A,8:01,8:01 M,8:11,8:12 B,8:30,8:30")
    assert reliefs(town) == [("stands", "market", "M", 10), ("passes", "market", "M", 11)]
    town.sites[1]["relief_min"] = 2
    assert reliefs(town) == [("stands", "market", "M", 10)]


def test_a_time_is_shared_out_between_the_nearest_timed_stops(town):
    timed(town, "t", "B,8:00,8:00 P,8:05,8:07 M,, A,8:21,8:21")
    assert reliefs(town) == [("t", "market", "M", 13)]


def test_a_pass_has_one_relief_and_a_terminal_none(town):
    timed(town, "t", "A,8:00,8:00 N,8:01,8:01 M2,8:09,8:09 M,8:10,8:10 P,8:15,8:15 M2,8:20,8:20 B,8:30,8:30")
    assert reliefs(town) == [("t", "market", "M", 10), ("t", "market", "M2", 20)]


def test_each_departure_from_frequencies_has_its_reliefs(town):
    timed(town, "f", "A,5:59,6:00 M,6:10,6:10 B,6:30,6:30")
    town.add("frequencies", trip_id="f", start_time="08:00:00", end_time="09:00:00", headway_secs=1800)
    assert reliefs(town) == [("f@08:00:00", "market", "M", 10), ("f@08:30:00", "market", "M", 40)]


def test_a_site_that_no_trip_passes_gets_a_notice(town):
    assert "market" in notice(town.trip("t").read(MID_TRIP), "no_mid_trip_relief").message


def test_a_bad_time_on_the_way_is_named(town):
    timed(town, "t", "A,8:00,8:00 M,soon,8:10 B,8:30,8:30")
    assert "stop_times.txt, row 3, column arrival_time: 'soon' is not a time" in town.refusal(MID_TRIP)


def test_a_site_has_a_break_room_unless_it_says_no(town):
    town.trip("t").sites[1]["break_room"] = "no"
    assert [place.break_room for place in day_of(town, "").instance.locations[:2]] == [True, False]
    town.sites[1]["break_room"] = "yes"
    assert notice(town.read(), "break_room_blank").subject == "depot"


def test_the_rules_sign_times_are_for_bases_that_set_none(town):
    town.trip("t").sites[0] |= {"sign_off_min": 0}
    places = day_of(town, "crew.rules = 'us'").instance.locations
    assert [(place.sign_on_s, place.sign_off_s) for place in places[:2]] == [(600, 0), (0, 0)]


def test_travel_times_come_from_the_users_table(town):
    (town.folder / "walks.csv").write_text("From;To;Minutes\nDEPOT;M;7,5\nmarket;B;3\n")
    day = day_of(town.trip("t"), "crew.travel_times = 'walks.csv'")
    assert day.instance.travel_s.tolist() == [[-1, 450, -1], [-1, -1, -1], [-1, -1, -1]]
    assert [each.code for each in day.notices if "walks" in each.subject] == ["travel_times_unused"]
    (town.folder / "walks.csv").write_text("from,to,minutes\ndepot,markt,7\n")
    assert "row 2, column to: 'markt' is not a site" in town.refusal("crew.travel_times = 'walks.csv'")
