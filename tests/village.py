"""A made-up village of one bus route, small enough to plan in a moment."""

import zipfile

from evcsp_assets.day_run import DayRun
from evcsp_assets.scenario import load_scenario
from evcsp_assets.warehouse import Warehouse
from evcsp_solver.check.costs import task_cost
from evcsp_solver.plan import Plan, Task, TaskEvent

SCENARIO = """\
name = "{name}"
feed = "{feed}"
sites = "sites.csv"
date = 2030-01-07

[solve]
rounds = 1
threads = 1

[[vehicle_types]]
name = "diesel"
cost_per_day = 200
cost_per_km = 1
"""
SITES = """\
site_id,lon,lat,depot,relief
yard,174.700,-36.860,1,1
market,174.700,-36.850,0,1
"""
# Friday has the other weekdays' trips under its own ids, and Sunday has no service.
CALENDAR = """\
service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
week,1,1,1,1,0,0,0,20200101,20991231
fri,0,0,0,0,1,0,0,20200101,20991231
sat,0,0,0,0,0,1,0,20200101,20991231
"""


def feed_files(rounds=4):
    trips, times = ["route_id,service_id,trip_id"], ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
    for service, count in (("week", rounds), ("fri", rounds), ("sat", 2)):
        for hour in range(8, 8 + count):
            for minute, stops in ((0, ("market", "beach")), (25, ("beach", "market"))):
                trip = f"{service}-{hour}-{minute}"
                trips.append(f"1,{service},{trip}")
                for seq, stop in enumerate(stops):
                    clock = f"{hour:02}:{minute + 20 * seq:02}:00"
                    times.append(f"{trip},{clock},{clock},{stop},{seq}")
    return {
        "agency.txt": "agency_name,agency_url,agency_timezone\nMade up,https://example.com,Pacific/Auckland\n",
        "calendar.txt": CALENDAR,
        "routes.txt": "route_id,route_short_name,route_type\n1,1,3\n",
        "stops.txt": "stop_id,stop_name,stop_lon,stop_lat\nmarket,Market,174.7,-36.85\nbeach,Beach,174.76,-36.85\n",
        "trips.txt": "\n".join(trips),
        "stop_times.txt": "\n".join(times),
    }


def write_feed(file, rounds=4):
    with zipfile.ZipFile(file, "w") as archive:
        for name, text in feed_files(rounds).items():
            archive.writestr(name, text)
    return file


def write_village(folder, name="village", feed="feed.zip"):
    """Returns the scenario file. Its weekdays have 8 trips, and its Saturdays 4."""
    folder.mkdir(parents=True, exist_ok=True)
    write_feed(folder / "feed.zip")
    (folder / "sites.csv").write_text(SITES)
    (folder / "scenario.toml").write_text(SCENARIO.format(name=name, feed=feed))
    return folder / "scenario.toml"


def bus_for_each_trip(instance):
    """A legal plan with no drivers, for tests of storing that need no solver."""
    depot, trips = next(at for at, place in enumerate(instance.locations) if place.depot), instance.trips

    def run(origin, destination, start_s):
        end_s = start_s + int(instance.deadhead_s[origin, destination])
        return TaskEvent("deadhead", origin, destination, start_s, end_s, instance.deadhead_km[origin, destination])

    tasks = []
    for at in range(len(trips)):
        ends = (int(each[at]) for each in (trips.origin, trips.destination, trips.start_s, trips.end_s))
        trip = TaskEvent("trip", *ends, trips.km[at], trip=at)
        pull_out = run(depot, trip.origin, trip.start_s - int(instance.deadhead_s[depot, trip.origin]))
        events = (pull_out, trip, run(trip.destination, depot, trip.end_s))
        tasks.append(Task(depot, 0, events, task_cost(instance, Task(depot, 0, events, 0)).total))
    return Plan(tuple(tasks))


def store_village(scenario, folder, **changes):
    """Stores `bus_for_each_trip`, through every stage but the solve."""
    settings = load_scenario(scenario, {"solve.method": "vehicles", **changes})
    with DayRun.open(Warehouse(folder, create=True), settings) as run:
        return run.store(bus_for_each_trip(run.day.instance))
