"""Passenger loads, and the buses that are big enough for them."""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evcsp_assets.errors import InputError
from evcsp_assets.instance.references import References
from evcsp_assets.notices import Notice
from evcsp_assets.scenario import Scenario
from evcsp_assets.scenario.fleet import Loads
from evcsp_assets.schemas import conform
from evcsp_assets.tables import Column, read_table
from evcsp_assets.text import counted
from evcsp_solver.instance import DAY_S


def trip_loads(settings: Loads, in_timetable: pd.Series, references: References) -> pd.DataFrame:
    """The `trip_loads` table. `loads.given` wins over a trips table's own loads, and those over fitted counts."""
    trips = references.trips
    loads = pd.DataFrame(
        {"trip_id": trips["trip_id"], "passengers": np.nan, "source": "given", "counts": 0, "aic": np.nan}
    )
    counts = _read(settings.counts, Column("count", "integer", required=True, least=0), references)
    if counts is not None:
        # scipy.stats takes most of a second to import, and few scenarios have counts.
        from evcsp_assets.instance.load_fit import fit_loads

        _lay_over(loads, fit_loads(counts["trip_id"], counts["count"], settings.quantile), references)
    own = pd.DataFrame({"trip_id": trips["trip_id"], "load": in_timetable.to_numpy()}).dropna()
    given = _read(settings.given, Column("load", "number", required=True, least=0), references)
    if given is not None:
        for row in given[given["trip_id"].duplicated()].to_dict("records"):
            references.faults.append(
                f"{settings.given}, row {row['row']}, column trip_id: trip '{row['trip_id']}' already has a load; "
                "several counts of one trip belong in loads.counts"
            )
    for table in (own, given):
        if table is not None:
            known = table[["trip_id"]].assign(passengers=table["load"], source="given", counts=0, aic=np.nan)
            _lay_over(loads, known, references)
    loads["standing_share"] = _standing_shares(settings, references)
    loads = loads.dropna(subset="passengers")
    if loads.empty and settings != Loads() and not (settings.given or settings.counts):
        references.refuse("loads", "no trip has a load: name a table in loads.given or loads.counts")
    return conform("trip_loads", loads)


def big_enough(scenario: Scenario, loads: pd.DataFrame, references: References) -> NDArray[np.bool_]:
    """Trips by vehicle types. A trip with no load fits any bus."""
    kinds = scenario.vehicle_types
    fits = np.ones((len(references.trips), len(kinds)), dtype=bool)
    if loads.empty:
        return fits
    for kind in kinds:
        if kind.seats is None:
            references.refuse(f"vehicle_types[{kind.name}].seats", "is needed, because trips have loads")
    seats, standing = np.array([kind.seats or 0 for kind in kinds]), np.array([kind.standing for kind in kinds])
    room = seats + np.outer(loads["standing_share"], standing)
    rows = pd.Index(references.trips["trip_id"]).get_indexer(loads["trip_id"])
    fits[rows] = loads["passengers"].to_numpy()[:, None] <= room + 1e-9
    return fits


def overloaded(scenario: Scenario, loads: pd.DataFrame, permitted: pd.DataFrame) -> dict[str, str]:
    """Why each trip in `permitted` (trip ids by the vehicle types that restrictions allow) has no bus big enough."""
    reasons = {}
    for load in loads[loads["trip_id"].isin(permitted.index)].to_dict("records"):
        share = load["standing_share"]
        kinds = [kind for kind, may in zip(scenario.vehicle_types, permitted.loc[load["trip_id"]], strict=True) if may]
        room, name = max(((kind.seats or 0) + share * kind.standing, kind.name) for kind in kinds)
        counted = f"seats and {share:.0%} of standing places" if share else "seats alone"
        reasons[load["trip_id"]] = (
            f"its load of {load['passengers']:g} is above the {room:g} places ({counted}) of the largest bus that may "
            f"run it, {name}; raise seats or standing, or list the trip in loads.marked_trips"
        )
    return reasons


def _read(path: Path | None, figure: Column, references: References) -> pd.DataFrame | None:
    """The rows of a load table that are about the day's trips."""
    if path is None:
        return None
    try:
        table = read_table(path, [Column("trip_id", "text", required=True), figure])
    except InputError as error:
        references.faults += error.faults
        return None
    others = [trip for trip in table["trip_id"].unique() if references.rows("trip", trip) is None]
    table = table[~table["trip_id"].isin(others)]
    if table.empty:
        references.warn("loads_unused", path.name, f"{path.name} has no row for any trip planned; check its trip_id.")
        return None
    if others:
        message = (
            f"{path.name} has rows for {counted(len(others), 'trip')} not among those planned, such as '{others[0]}'."
        )
        references.notices.append(Notice("info", "loads_unused", path.name, message))
    return table


def _lay_over(loads: pd.DataFrame, known: pd.DataFrame, references: References) -> None:
    """A row for a frequency-based trip serves all its departures, unless one has a row of its own."""
    source = np.full(len(loads), -1)
    for position, trip in sorted(enumerate(known["trip_id"]), key=lambda entry: "@" in entry[1]):
        source[references.rows("trip", trip)] = position
    for column in known.columns.drop("trip_id"):
        loads.loc[source >= 0, column] = known[column].to_numpy()[source[source >= 0]]


def _standing_shares(settings: Loads, references: References) -> NDArray[np.float64]:
    departure = references.trips["start_s"].to_numpy()
    shares = np.zeros(len(departure))
    for opens, closes in settings.peaks:
        shares[(departure - opens) % DAY_S < closes - opens] = settings.peak_standing_share
    shares[references.select("loads.marked_routes", "route", settings.marked_routes)] = 1
    shares[references.select("loads.marked_trips", "trip", settings.marked_trips)] = 1
    return shares
