"""TODS 2.1: supplements to the feed that was planned, the duties as runs, and the charging sessions.

GTFS has no time before 00:00:00. What starts earlier is written on the service day before, where it is a late evening.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import pandas as pd

from evcsp_assets.exports.feed_rows import (
    Tables,
    block_ids,
    column,
    day_trips,
    gtfs_date,
    gtfs_time,
    new_ids,
    service_ids,
    stop_times_of,
    unused,
)
from evcsp_assets.exports.stands import shortened_stands, with_times
from evcsp_assets.exports.tods_stops import Stops
from evcsp_assets.reports.charging import charging_sessions
from evcsp_assets.reports.view import Leg, PlanView, Row

SUPPLEMENTED = ("calendar_dates", "routes", "stops", "trips", "stop_times")
OWN_TABLES = ("run_events", "vehicles", "vehicle_assignments", "charging_sessions")
FILES = {name: f"{name}.txt" for name in (*(f"{table}_supplement" for table in SUPPLEMENTED), *OWN_TABLES)}
MID_TRIP, AT_TERMINAL = "1", "2"


@dataclass(frozen=True)
class ServiceDay:
    service_id: str
    day: date
    offset_s: int
    """From the start of this day to that of the planned one."""

    def time(self, time_s: int) -> str:
        return gtfs_time(time_s + self.offset_s)


@dataclass(frozen=True)
class Run:
    """A trip or deadhead as the supplemented feed has it."""

    trip_id: str
    first_stop: str
    last_stop: str


def tods_tables(plan: PlanView, feed: Tables, day: date) -> Tables:
    return {name: table for name, table in _Package(plan, feed, day).tables().items() if len(table)}


class _Package:
    def __init__(self, plan: PlanView, feed: Tables, day: date) -> None:
        self.plan, self.feed, self.day = plan, feed, day
        self.blocks = block_ids(plan, feed, day)
        self.days: dict[int, ServiceDay] = {}
        self.route_id = unused("deadhead", column(feed, "routes", "route_id"))
        self.source_rows = feed["trips"].drop_duplicates("trip_id").set_index("trip_id", drop=False)
        self.trip_ids = column(feed, "trips", "trip_id")
        trips = day_trips(plan, feed, self.blocks)
        trips["new_id"] = trips["source"]
        trips.loc[trips["departure"], "new_id"] = new_ids(trips.loc[trips["departure"], "trip_id"], self.trip_ids)
        self.trips = trips
        self.new_id = dict(zip(trips["trip_id"], trips["new_id"], strict=True))
        self.stop_times = stop_times_of(trips.assign(new_id=trips["trip_id"]), feed)
        self.stops = Stops(plan, feed, self.stop_times)
        self.runs = {(e.task_id, e.seq): run for events in plan.task_events.values() for e, run in self._runs(events)}

    def tables(self) -> Tables:
        deadheads = [e for events in self.plan.task_events.values() for e in events if e.kind == "deadhead"]
        trips = pd.concat([*self._revenue_trips(), pd.DataFrame(map(self._deadhead, deadheads))], ignore_index=True)
        calls = pd.DataFrame(call for event in deadheads for call in self._deadhead_calls(event))
        tables = {
            "trips_supplement": trips.dropna(axis="columns", how="all"),
            "stop_times_supplement": pd.concat([self._revenue_calls(), calls]).dropna(axis="columns", how="all"),
            "routes_supplement": pd.DataFrame([self._route()] if deadheads else []),
            "run_events": self._run_events(),
            "vehicles": pd.DataFrame(
                {"vehicle_id": self.blocks[task_id], "vehicle_label": task.vehicle_type}
                for task_id, task in self.plan.tasks.items()
            ),
            "vehicle_assignments": self._assignments(),
            "charging_sessions": pd.DataFrame(map(self._session, charging_sessions(self.plan))),
        }
        # These two come last: the tables above add the stops and the days that they use.
        tables["stops_supplement"] = pd.DataFrame(self.stops.added)
        tables["calendar_dates_supplement"] = pd.DataFrame(
            {"service_id": day.service_id, "date": gtfs_date(day.day), "exception_type": "1"}
            for _, day in sorted(self.days.items())
        )
        return tables

    def _day_of(self, start_s: int) -> ServiceDay:
        days_back = 0
        while start_s + self._offset_s(days_back) < 0:
            days_back += 1
        if days_back not in self.days:
            name = f"evcsp-{gtfs_date(self.day)}{'-eve' * days_back}"
            day = self.day - timedelta(days_back)
            self.days[days_back] = ServiceDay(unused(name, service_ids(self.feed)), day, self._offset_s(days_back))
        return self.days[days_back]

    def _offset_s(self, days_back: int) -> int:
        """Service days are counted from noon, so where the clocks change they lie 23 or 25 hours apart."""
        if not days_back:
            return 0
        try:
            zone = ZoneInfo(min(column(self.feed, "agency", "agency_timezone"), default="UTC"))
        except (ZoneInfoNotFoundError, ValueError, OSError):
            zone = ZoneInfo("UTC")
        noon, earlier = (datetime.combine(self.day - timedelta(back), time(12), zone) for back in (0, days_back))
        return round(noon.timestamp() - earlier.timestamp())

    def _runs(self, events: list[Row]) -> Iterator[tuple[Row, Run]]:
        """A deadhead leaves from the stop at which the bus arrived, and goes to the one from which it will leave."""
        moves = [event for event in events if event.kind in ("trip", "deadhead")]
        stop = None
        for event, following in zip(moves, [*moves[1:], None], strict=True):
            if event.kind == "trip":
                run = Run(self.new_id[event.trip_id], self.stops.first[event.trip_id], self.stops.last[event.trip_id])
            else:
                [trip_id] = new_ids([f"deadhead-{self.blocks[event.task_id]}-{event.seq}"], self.trip_ids)
                to_trip = following is not None and following.kind == "trip"
                goal = self.stops.first[following.trip_id] if following and to_trip else None
                run = Run(trip_id, stop or self.stops.at(event.from_location), goal or self.stops.at(event.to_location))
            stop = run.last_stop
            yield event, run

    def _revenue_trips(self) -> list[pd.DataFrame]:
        """No supplement reaches frequencies.txt, so its departures become trips, on all the days of their template."""
        listed = self.trips[~self.trips["departure"]].dropna(subset="block_id")
        departures = self.trips.query("departure and not cancelled")
        added = self.source_rows.loc[departures["source"]].set_index(departures.index)
        return [
            pd.DataFrame({"trip_id": listed["source"], "block_id": listed["block_id"]}),
            pd.DataFrame(
                {"trip_id": self.trips.query("departure or cancelled")["source"].unique(), "TODS_delete": "1"}
            ),
            added.assign(trip_id=departures["new_id"], block_id=departures["block_id"]),
        ]

    def _revenue_calls(self) -> pd.DataFrame:
        """All the calls of added departures and late trips, and those of other trips whose stand is cut."""
        added = self.trips.query("(departure or late) and not cancelled")["trip_id"]
        stands = shortened_stands(self.plan, self.stop_times, {"trip", "deadhead"})
        departures = with_times(self.stop_times[self.stop_times["trip_id"].isin(added)], stands)
        calls = pd.concat([departures, stands[~stands["trip_id"].isin(added)]])
        return calls.assign(trip_id=calls["trip_id"].map(self.new_id))

    def _route(self) -> dict[str, str]:
        route = {"route_id": self.route_id, "route_long_name": "Not in service", "route_type": "3"}
        agencies = column(self.feed, "agency", "agency_id")
        return route | {"agency_id": min(agencies)} if agencies else route

    def _deadhead(self, event: Row) -> dict[str, str]:
        return {
            "trip_id": self.runs[event.task_id, event.seq].trip_id,
            "block_id": self.blocks[event.task_id],
            "route_id": self.route_id,
            "service_id": self._day_of(event.start_s).service_id,
            "TODS_trip_type": self.plan.movement(event),
        }

    def _deadhead_calls(self, event: Row) -> Iterator[dict[str, str]]:
        run, day = self.runs[event.task_id, event.seq], self._day_of(event.start_s)
        for number, stop, time_s in ((1, run.first_stop, event.start_s), (2, run.last_stop, event.end_s)):
            yield {
                "trip_id": run.trip_id,
                "arrival_time": day.time(time_s),
                "departure_time": day.time(time_s),
                "stop_id": stop,
                "stop_sequence": str(number),
                "pickup_type": "1",
                "drop_off_type": "1",
            }

    def _run_events(self) -> pd.DataFrame:
        events = [event for duty_id, legs in self.plan.legs.items() for event in self._duty(duty_id, legs)]
        return pd.DataFrame(sorted(events, key=lambda event: event["service_id"]))

    def _duty(self, duty_id: str, legs: list[Leg]) -> Iterator[dict[str, str]]:
        for number, (leg, start, end) in enumerate(self._at_stops(legs), 1):
            run = self._run_of(leg)
            day = self._day_of(leg.event.start_s if run else leg.start_s)
            yield {
                "service_id": day.service_id,
                "run_id": duty_id,
                "event_sequence": str(number),
                "piece_id": f"{duty_id}-{leg.piece}" if leg.piece else "",
                "block_id": self.blocks.get(leg.event.task_id if leg.event else leg.rides_on or "", ""),
                "job_type": "operator",
                "event_type": self.plan.movement(leg.event) if leg.event else leg.kind.replace("_", "-"),
                "trip_id": run.trip_id if run else "",
                "start_location": start,
                "start_time": day.time(leg.start_s),
                "start_mid_trip": "" if not run else MID_TRIP if leg.joins_midway else AT_TERMINAL,
                "end_location": end,
                "end_time": day.time(leg.end_s),
                "end_mid_trip": "" if not run else MID_TRIP if leg.leaves_midway else AT_TERMINAL,
            }

    def _run_of(self, leg: Leg) -> Run | None:
        return self.runs.get((leg.event.task_id, leg.event.seq)) if leg.event else None

    def _at_stops(self, legs: list[Leg]) -> Iterator[tuple[Leg, str, str]]:
        """Each leg with its two stops, such that each starts where the last one ended.

        Where one trip ends at one stop of a terminal and the next leaves at once from another, a change of stop that
        takes no time is put between them.
        """
        ends = [self._fixed_stops(leg) for leg in legs]
        here = None
        for (leg, (start, end)), (_, (next_start, _)) in pairwise(
            [*zip(legs, ends, strict=True), (None, (None, None))]
        ):
            assert leg is not None
            if start and here and start != here:
                yield Leg("stop_change", leg.from_location, leg.from_location, leg.start_s, leg.start_s), here, start
            stands = leg.from_location == leg.to_location
            start = start or here or (next_start if stands else None) or self.stops.at(leg.from_location)
            here = end or next_start or (start if stands else self.stops.at(leg.to_location))
            yield leg, start, here

    def _fixed_stops(self, leg: Leg) -> tuple[str | None, str | None]:
        if (run := self._run_of(leg)) is None:
            return None, None
        return (
            self._midway(leg, leg.from_location, leg.start_s) if leg.joins_midway else run.first_stop,
            self._midway(leg, leg.to_location, leg.end_s) if leg.leaves_midway else run.last_stop,
        )

    def _midway(self, leg: Leg, location_id: str, time_s: int) -> str:
        if leg.kind == "trip":
            return self.stops.inside(leg.event.trip_id, location_id, time_s)
        return self.stops.at(location_id)

    def _assignments(self) -> pd.DataFrame:
        """One row for each service that a block has trips of."""
        service_of = self.source_rows["service_id"].to_dict()
        used = set()
        for task_id, events in self.plan.task_events.items():
            for event in events:
                if event.kind == "trip":
                    used.add((self.day, self.blocks[task_id], service_of[self.plan.trips[event.trip_id].gtfs_trip_id]))
                elif event.kind == "deadhead":
                    day = self._day_of(event.start_s)
                    used.add((day.day, self.blocks[task_id], day.service_id))
        return pd.DataFrame(
            {"date": gtfs_date(day), "service_id": service_id, "block_id": block, "vehicle_id": block}
            for day, block, service_id in sorted(used)
        )

    def _session(self, session: Row) -> dict[str, str]:
        day = self._day_of(session.start_s)
        return {
            "date": gtfs_date(day.day),
            "block_id": self.blocks[session.task_id],
            "stop_id": self.stops.at(session.location_id),
            "site_id": session.location_id,
            "session_type": session.period,
            "start_time": day.time(session.start_s),
            "end_time": day.time(session.end_s),
            "kwh": f"{session.kwh:.2f}",
        }
