"""The tables that say what was planned."""

import pandera.pandas as pa

from evcsp_assets.schemas.columns import (
    ENDS_AFTER_START,
    NOT_NEGATIVE,
    ends,
    flag,
    number,
    position,
    table,
    text,
    times,
    whole,
)

VERSIONS = table(
    "One row for each stored plan. A version never changes.",
    ["version_id"],
    version_id=text("Names the version, in this and every other table."),
    scenario=text("The scenario's name."),
    service_date=pa.Column(pa.Date, nullable=True, description="The day planned. Null for a trips table with no date."),
    parent_version_id=text("The version that this one was made from, if any.", nullable=True),
    method=text("How it was solved.", among=("integrated", "sequential", "vehicles", "crew")),
    status=text("Partial if any trip is unserved.", among=("complete", "partial")),
    created_at=pa.Column("datetime64[us]", description="When it was stored, in UTC."),
    input_hash=text("A hash of all the inputs and settings."),
    feed_hash=text("The key of its feed in the gtfs schema. Null without a feed.", nullable=True),
    sites_hash=text("The key of its sites in the geo schema."),
    product_version=text("The release of evcsp that made it."),
    format_version=whole("The layout of its files."),
    settings=text("The whole scenario as JSON, defaults included."),
    solve_hash=text("A hash of all that the solver read. Null if the solve was stopped.", nullable=True),
    run_id=text("The Dagster run that stored it, if any.", nullable=True),
)

LOCATIONS = table(
    "Terminals and sites. Stops close together are one location.",
    ["location_id"],
    location_id=text("Names the location. For a site it is the site_id."),
    name=text("The name of the site, or of a stop there.", nullable=True),
    **position(),
    site_id=text("The site here. Null where there is none.", nullable=True),
)

SITES = table(
    "Depots, chargers, relief points and crew bases as planned with, the scenario's [chargers] applied.",
    ["site_id"],
    site_id=text("Names the site, and its location."),
    name=text("The site's name.", nullable=True),
    **position(),
    depot=flag("Buses start and end their day here."),
    relief=flag("Drivers may join or leave a bus here."),
    crew_base=flag("Duties start and end here."),
    break_room=flag("Without one, drivers may wait here but take no break."),
    sign_on_min=number("The time that signing on takes.", NOT_NEGATIVE),
    sign_off_min=number("The time that signing off takes.", NOT_NEGATIVE),
    relief_min=number("The least stand at which a driver may leave or join a bus.", NOT_NEGATIVE),
    break_walk_min=number("The part of a break here that does not count.", NOT_NEGATIVE),
    charger_kw=number("The most power into one battery. 0 without a charger.", NOT_NEGATIVE),
    charger_plugs=number("How many buses can charge at once. Null: no limit.", NOT_NEGATIVE, nullable=True),
    grid_kw=number("The most that all plugs draw together. Null: no limit.", NOT_NEGATIVE, nullable=True),
)

TRIPS = table(
    "The day's timetabled passenger journeys, served or not.",
    ["trip_id"],
    ENDS_AFTER_START,
    trip_id=text("The GTFS id; ID@HH:MM:SS for a departure from frequencies."),
    gtfs_trip_id=text("The trip in the feed. Null without a feed.", nullable=True),
    route_id=text("The trip's route.", nullable=True),
    **ends(),
    **times("Its departure", "Its arrival"),
    km=number("Its length.", NOT_NEGATIVE),
    agency_block_id=text("The block that the agency gave it, if any.", nullable=True),
    route_name=text("The route as passengers know it.", nullable=True),
    from_stop=text("Its first stop.", nullable=True),
    to_stop=text("Its last stop.", nullable=True),
    shape_id=text("Its shape in the feed, if any.", nullable=True),
)

DEADHEADS = table(
    "The empty runs that a bus may make. A run with no row does not exist.",
    ["from_location", "to_location"],
    **ends(),
    duration_s=whole("The time that it takes.", NOT_NEGATIVE),
    km=number("Its length.", NOT_NEGATIVE),
    source=text("Where the figures come from.", among=("table", "roads", "estimate")),
)

TRIP_RELIEFS = table(
    "Where drivers may change in the middle of a trip. It has rows only with crew.mid_trip_reliefs.",
    ["trip_id", "time_s"],
    trip_id=text("The trip."),
    location_id=text("The relief point."),
    stop_id=text("The trip's stop there."),
    time_s=whole("When the bus arrives, in seconds of the service day."),
)

TRAVEL_TIMES = table(
    "The times of crew.travel_times. Any other travel takes the deadhead's time by crew.travel_factor.",
    ["from_location", "to_location"],
    **ends(),
    duration_s=whole("The time that it takes.", NOT_NEGATIVE),
)

TRIP_LOADS = table(
    "The passengers that each trip must have room for. Trips with no load have no row.",
    ["trip_id"],
    trip_id=text("The trip."),
    passengers=number("Its load.", NOT_NEGATIVE),
    source=text(
        "Given, or the distribution that fitted its counts best.",
        among=("given", "uniform", "poisson", "geometric", "negative_binomial"),
    ),
    counts=whole("How many past counts were fitted.", NOT_NEGATIVE),
    aic=number("The fit's Akaike information criterion. Null for a given load.", nullable=True),
    standing_share=number("The share of a bus's standing places that count on this trip.", pa.Check.in_range(0, 1)),
)
