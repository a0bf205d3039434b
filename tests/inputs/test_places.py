"""Terminals, sites and the empty runs between them."""

import pytest

from evcsp_assets.geo import great_circle_km
from tests.inputs.made_up import by_trip, notice, point


def runs(day):
    return {(r.from_location, r.to_location): (r.duration_s, r.km, r.source) for r in day.deadheads.table.itertuples()}


@pytest.mark.parametrize("lon, lat", [(0, 0), ("", ""), (50, 10)])
def test_a_terminal_in_no_believable_place_is_refused_by_name(town, lon, lat):
    message = town.stop("Z", 0, stop_lon=lon, stop_lat=lat).trip("t", stops="AZ").refusal()
    assert "stops.txt, row 4" in message and "terminal 'Z'" in message


def test_a_depot_with_swapped_coordinates_is_refused_by_name(town):
    town.sites = [{"site_id": "garage", "lon": 50, "lat": 10, "depot": 1}]
    message = town.trip("t").refusal()
    assert "'garage'" in message and "swapped" in message


def test_a_charger_at_a_station_serves_all_its_platforms(town):
    town.stop("P", 5, location_type=1).stop("P1", 4.9, parent_station="P").stop("P2", 5.1, parent_station="P")
    town.sites.append({"site_id": "charger", "stop_id": "P", "charger_kw": 300})
    day = town.trip("a", stops=["A", "P1"]).trip("b", stops=["A", "P2"]).read()
    assert by_trip(day, "to_location") == {"a": "charger", "b": "charger"}


def test_a_row_of_close_stops_does_not_chain_past_the_radius(town):
    for number in range(12):
        town.stop(f"s{number}", 5 + number * 0.2).trip(f"t{number}", stops=["A", f"s{number}"])
    day = town.read()
    ends = day.places.trips.merge(day.places.locations, left_on="to_location", right_on="location_id")
    ends = ends.merge(day.timetable.stops, left_on="to_stop", right_on="stop_id")
    assert great_circle_km(ends.lon_x, ends.lat_x, ends.lon_y, ends.lat_y).max() <= 0.3001
    assert ends.to_location.nunique() < 6


def test_stops_that_a_block_joins_stay_together_before_nearer_ones(town):
    town.stop("C", 10.5).stop("D", 10.75)
    town.trip("in", block_id="b").trip("out", "08:30:00", "09:00:00", "CA", block_id="b").trip("other", stops="AD")
    day = town.read()
    assert (
        by_trip(day, "to_location")["in"]
        == by_trip(day, "from_location")["out"]
        != by_trip(day, "to_location")["other"]
    )
    assert "B to C (500 m)" in notice(town.read("network.terminal_radius_m = 100"), "stops_kept_apart").message


def test_a_site_that_misses_its_terminal_gets_a_notice(town):
    lon, lat = point(10.4)
    town.sites.append({"site_id": "charger", "lon": lon, "lat": lat, "charger_kw": 300})
    assert "B, 400 m away" in notice(town.trip("t").read(), "site_off_terminal").message


def test_a_listed_run_wins_in_its_own_direction_and_the_rest_are_estimated(town):
    (town.folder / "runs.csv").write_text("from,to,minutes,km\nA,B,17.5,11\n")
    settings = '[network]\ndeadheads = "runs.csv"\ndetour_factor = 1.21\n'
    listed = {("depot", "B"): (1050, 11, "table")}
    assert runs(town.trip("t").read(settings)) == listed | {("B", "depot"): (25 * 60, 12.1, "estimate")}
    assert runs(town.read(settings + "estimate_missing = false")) == listed


def test_runs_that_name_nothing_or_disagree_are_refused(town):
    (town.folder / "runs.csv").write_text("from,to,minutes,km\ndepott,B,1,1\nA,B,1,1\nA,B,2,1\n")
    message = town.trip("t").refusal('network.deadheads = "runs.csv"')
    assert "row 2, column from" in message and "did you mean 'depot'" in message and "already in row 3" in message
