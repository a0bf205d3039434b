"""A made-up village as scenario files: depot D and terminals A and B, all 10 minutes and 5 km apart."""

from itertools import permutations

from evcsp_assets.instance import load_day
from evcsp_assets.scenario import load_scenario

SITE_HEADER = "site_id,depot,relief,charger_kw,charger_plugs"
SITES = ("D,true,true,60,", "A,false,true,,")
TRIPS = ("t1,1,A,8:00,B,9:00,30,", "t2,2,B,9:30,A,10:30,30,")
BUS = """
[[vehicle_types]]
name = "e"
battery_kwh = 100
soc_min = 0
soc_max = 1
kwh_per_km = 1
cost_per_day = 100
cost_per_km = 1
"""
DIESEL = """
[[vehicle_types]]
name = "diesel"
cost_per_day = 150
cost_per_km = 1
"""


def write_village(folder, settings=BUS, trips=TRIPS, sites=SITES):
    """Trips are `trip_id,route_id,from,start,to,end,km,block_id`. Returns the scenario file."""
    places = sorted({site.split(",")[0] for site in sites} | {trip.split(",")[i] for trip in trips for i in (2, 4)})
    tables = {
        "trips": ["trip_id,route_id,from,start,to,end,km,block_id", *trips],
        "sites": [SITE_HEADER, *sites],
        "deadheads": ["from,to,minutes,km", *(f"{a},{b},10,5" for a, b in permutations(places, 2))],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    files = 'name = "village"\ntrips = "trips.csv"\nsites = "sites.csv"\n'
    network = 'network.deadheads = "deadheads.csv"\nnetwork.estimate_missing = false\n'
    (folder / "scenario.toml").write_text(files + network + settings, encoding="utf-8")
    return folder / "scenario.toml"


def village_day(folder, settings=BUS, trips=TRIPS, sites=SITES):
    return load_day(load_scenario(write_village(folder, settings, trips, sites)), folder / "store")


def kpis_of(tables):
    return dict(zip(tables["kpis"]["name"], tables["kpis"]["value"], strict=True))


def messages(tables, code):
    return list(tables["notices"].query("code == @code")["message"])
