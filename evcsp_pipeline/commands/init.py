"""Write a first scenario.toml and sites.geojson for a GTFS feed.

Depots, relief points, crew bases, chargers and buses are guessed from the timetable. Nothing is overwritten.
"""

import argparse
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from evcsp_assets.errors import InputError
from evcsp_assets.text import counted, parse_date, some
from evcsp_pipeline.terminal.table import plain

if TYPE_CHECKING:
    from evcsp_assets.starter import Starter

LARGE_DAY_TRIPS = 10_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("feed", help="a GTFS zip, folder or http(s) address")
    parser.add_argument("--dir", type=Path, required=True, help="the folder to write the two files in")
    parser.add_argument("--date", metavar="D", help="the service day (default: the busiest weekday)")
    parser.add_argument("--routes", nargs="+", default=(), metavar="R", help="only these, by id or short name")
    parser.add_argument(
        "--route-types", nargs="+", type=int, default=(), metavar="N", help="to plan besides buses, such as 11 or 800"
    )


def run(args: argparse.Namespace) -> int:
    from evcsp_assets.starter import write_starter

    try:
        date = None if args.date is None else parse_date(args.date)
    except ValueError as error:
        raise InputError(f"--date: {error}") from None
    if any(kind < 0 for kind in args.route_types):
        raise InputError("--route-types: a route type is a whole number from 0 up")
    for line in _summary(write_starter(args.feed, args.dir, date, args.routes, args.route_types)):
        print(plain(line))
    return 0


def _summary(starter: "Starter") -> Iterator[str]:
    trips, sites, network, needs = starter.timetable.trips, starter.sites, starter.network, starter.needs
    day = f"{starter.timetable.date:%A} {starter.timetable.date}"
    routes = counted(trips.route_id.nunique(), "route")
    yield f"{day}: {counted(len(trips), 'trip')} on {routes}, {trips.km.sum():,.0f} km."
    yield from (f"  {notice.severity}: {notice.message}" for notice in starter.timetable.notices)
    yield ""
    yield f"Wrote {starter.scenario_file} and {starter.sites_file}."
    yield "All but the timetable is a guess. Correct these, in this order:"
    depots = sites.name[sites.depot]
    guesses = [
        f"Depots ({len(depots)}): put at {some(depots, 3)}. Move them to the real ones, in QGIS or an editor.",
        f"Chargers ({(sites.charger_kw > 0).sum()}), with no limit on plugs: keep those that you have or plan.",
        f"Relief points ({len(sites)}) and crew bases ({sites.crew_base.sum()}).",
        f"Buses: {needs.battery_kwh:g} kWh{' and diesels' * needs.diesel}, with their consumption and costs.",
        " ".join(["Drivers: Dutch rules and pay.", *needs.reasons.values()]),
        f"Empty runs: {network.detour_factor:g} × the straight line at {network.speed_kmh:g} km/h. A map is better.",
    ]
    yield from (f"  {number}. {guess}" for number, guess in enumerate(guesses, 1))
    yield ""
    flags = " --method vehicles --time-limit 600" * (len(trips) > LARGE_DAY_TRIPS)
    yield f"Next: evcsp plan {shlex.quote(str(starter.scenario_file))}{flags}"
