"""Which trips a feed runs on a day, and when."""

import csv
import datetime as dt

from evcsp_assets.gtfs.ingest import ingest_feed
from evcsp_assets.timetable import feed_timetable
from tests.inputs.made_up import by_trip, notice


def test_times_pass_midnight_and_need_no_leading_zero(town):
    day = town.trip("late", "23:50:00", "25:10:00").trip("early", "6:05:00", "6:35:00").read()
    assert by_trip(day, "end_s")["late"] - by_trip(day, "start_s")["late"] == 80 * 60
    assert by_trip(day, "start_s")["early"] == 6 * 3600 + 300


def test_a_clock_that_wraps_at_midnight_is_named_as_the_cause(town):
    day = town.trip("good").trip("wraps", "23:50:00", "00:10:00").read()
    found = notice(day, "trip_ends_before_start")
    assert list(by_trip(day, "km")) == ["good"]
    assert found.subject == "wraps" and "24:10:00" in found.message


def test_the_day_the_clocks_change_keeps_its_timetabled_hours(town):
    town.service("spring", "20210328", "20210328").trip("t", "00:30:00", "03:30:00", service_id="spring")
    day = town.read("date = 2021-03-28")
    assert by_trip(day, "end_s")["t"] - by_trip(day, "start_s")["t"] == 3 * 3600


def test_frequencies_give_the_departure_between_two_periods_once(town):
    town.trip("f", "00:00:00", "00:25:00")
    town.add("frequencies", trip_id="f", start_time="06:00:00", end_time="07:00:00", headway_secs=1800)
    town.add("frequencies", trip_id="f", start_time="07:00:00", end_time="08:00:00", headway_secs=1200)
    trips = town.read().places.trips
    assert list(trips.trip_id) == [f"f@{time}:00" for time in ("06:00", "06:30", "07:00", "07:20", "07:40")]
    assert set(trips.end_s - trips.start_s) == {1500} and set(trips.gtfs_trip_id) == {"f"}


def test_a_period_that_is_no_multiple_of_its_headway_keeps_its_last_departure(town):
    town.trip("f").add("frequencies", trip_id="f", start_time="23:30:00", end_time="24:20:00", headway_secs=1200)
    assert list(by_trip(town.read(), "km")) == ["f@23:30:00", "f@23:50:00", "f@24:10:00"]


def test_one_added_date_needs_no_calendar(town):
    del town.tables["calendar"]
    day = town.trip("t").add("calendar_dates", service_id="daily", date="20260304", exception_type=1).read()
    assert (day.timetable.date, list(by_trip(day, "km"))) == (dt.date(2026, 3, 4), ["t"])


def test_the_default_date_is_a_weekday_on_which_all_services_have_begun(town):
    town.trip("old").service("new", "20260606", "20261231").trip("new", service_id="new")
    town.add("calendar_dates", service_id="daily", date="20260608", exception_type=2)
    day = town.read()
    assert (day.timetable.date, len(day.places.trips)) == (dt.date(2026, 6, 9), 2)
    assert "2026-06-09" in notice(town.read("date = 2026-02-02"), "date_partly_served").message


def test_a_date_outside_the_feed_is_refused_with_the_dates_covered(town):
    assert "covers 2026-01-01 to 2026-12-31" in town.trip("t").refusal("date = 2027-01-01")


def test_only_bus_routes_are_planned_unless_more_are_asked_for(town):
    town.trip("bus")
    for kind in (0, 200, 715, 800):
        town.add("routes", route_id=f"type{kind}", route_type=kind).trip(f"t{kind}", route_id=f"type{kind}")
    assert set(by_trip(town.read(), "km")) == {"bus", "t200", "t715"}
    assert "t800" in by_trip(town.read("route_types = [800]"), "km")
    assert set(by_trip(town.read('routes = ["1"]'), "km")) == {"bus"}
    assert "did you mean 'type715'" in town.refusal('routes = ["type7155"]')


def test_every_trip_left_out_is_in_a_notice(town):
    town.trip("good").trip("no_calls", stops="").trip("one_call", stops="A").trip("untimed", end="")
    town.trip("no_route", route_id="gone").trip("no_service", service_id="gone")
    town.trip("empty1", calls={"pickup_type": "11"}).trip("empty2", calls={"pickup_type": "11"})
    day = town.read()
    assert list(by_trip(day, "km")) == ["good"]
    assert {each.code: each.subject for each in day.notices if "left out" in each.message} == {
        "trip_too_few_stops": "no_calls, one_call",
        "trip_no_times": "untimed",
        "trip_no_pickup": "empty1, empty2",
        "route_unknown": "no_route",
        "service_unknown": "no_service",
    }


def test_stop_times_are_sorted_by_number_and_may_be_blank_between_the_ends(town):
    for km in range(1, 10):
        town.stop(str(km), km)
    town.trip("t", stops="A123456789B").tables["stop_times"].sort(key=lambda row: str(row["stop_sequence"]))
    (trip,) = town.read().places.trips.itertuples()
    assert (trip.from_stop, trip.to_stop, trip.end_s - trip.start_s) == ("A", "B", 1800)


def test_twin_trips_are_both_kept_with_a_notice(town):
    day = town.trip("a").trip("b").read()
    assert len(day.places.trips) == 2 and notice(day, "trips_duplicate").subject == "a, b"


def test_a_block_that_spans_two_services_is_one_block_when_both_run(town):
    town.service("school", "20260101", "20261231", "1111100").trip("a", block_id="b")
    town.trip("c", "09:00:00", "09:30:00", "BA", block_id="b", service_id="school")
    assert by_trip(town.read("date = 2026-01-05"), "agency_block_id") == {"a": "b", "c": "b"}
    assert by_trip(town.read("date = 2026-01-04"), "agency_block_id") == {"a": "b"}


def test_every_faulty_cell_is_reported_at_once_with_file_row_and_column(town):
    town.trip("a", "8:61:00").trip("b", end="soon").service("bad", "20261301", "20261231")
    town.sites.append({"site_id": "x", "stop_id": "B", "charger_kw": "fast"})
    message = town.refusal()
    for place in (
        "stop_times.txt, row 2, column departure_time",
        "stop_times.txt, row 5, column arrival_time",
        "calendar.txt, row 3, column start_date",
        "sites.csv, row 3, column charger_kw",
    ):
        assert place in message


def test_real_feeds_give_their_known_day_and_trips_at_bus_speeds(shared, tmp_path):
    with (shared / "feeds" / "INDEX.csv").open(encoding="utf-8") as index:
        rows = list(csv.DictReader(index))
    assert rows
    for row in rows:
        day = feed_timetable(ingest_feed(shared / "feeds" / f"{row['name']}.zip", tmp_path), row["name"])
        assert (str(day.date), len(day.trips)) == (row["busiest_weekday"], int(row["bus_trips"])), row["name"]
        timed = day.trips[day.trips.end_s > day.trips.start_s]
        assert (timed.km / (timed.end_s - timed.start_s) * 3600).between(5, 80).mean() > 0.99, row["name"]
