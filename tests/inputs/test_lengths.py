import pytest

from tests.inputs.made_up import by_trip, notice


def km(town):
    return by_trip(town.read(), "km")["t"]


def test_a_loop_is_as_long_as_its_closed_shape(town):
    town.stop("E", 4).stop("F", 4, 4).shape("square", (0, 0), (4, 0), (4, 4), (0, 4), (0, 0))
    assert km(town.trip("t", stops="AEFA", shape_id="square")) == pytest.approx(16, abs=0.02)


def test_out_and_back_along_one_street_counts_both_ways(town):
    town.shape("s", (0, 0), (10, 0), (0, 0))
    assert km(town.trip("t", stops="ABA", shape_id="s")) == pytest.approx(20, abs=0.02)


@pytest.mark.parametrize("stated", [10, 6.21, 10000, 32808])
def test_distances_are_read_in_any_unit(town, stated):
    town.stop("C", 9).trip("t", stops="AC", calls={"shape_dist_traveled": [0, stated]})
    assert km(town) == pytest.approx(10, abs=0.02)


def test_a_trip_on_part_of_its_shape_has_that_part(town):
    town.stop("C", 4).shape("s", (0, 0), (15, 0))
    assert km(town.trip("t", stops="CB", shape_id="s")) == pytest.approx(6, abs=0.02)


def test_distances_count_from_the_first_stop(town):
    town.stop("C", 4).trip("t", stops="CB", calls={"shape_dist_traveled": [4000, 10000]})
    assert km(town) == 6


@pytest.mark.parametrize("corners", [(), [(0, 20), (10, 20)], [(10, 0), (0, 0)]], ids=["none", "elsewhere", "reversed"])
def test_with_no_usable_shape_the_length_is_estimated_with_a_notice(town, corners):
    day = town.shape("s", *corners).trip("t", shape_id="s").read()
    assert by_trip(day, "km")["t"] == pytest.approx(11.5, abs=0.02)
    assert notice(day, "length_estimated").subject == "t"


def test_a_misplaced_stop_on_the_way_is_skipped_with_a_notice(town):
    day = town.stop("X", 5, stop_lat=0, stop_lon=0).trip("t", stops="AXB").read()
    assert by_trip(day, "km")["t"] == pytest.approx(11.5, abs=0.02)
    assert notice(day, "stops_unplaced").subject == "X"
