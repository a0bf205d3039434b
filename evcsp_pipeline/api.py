"""Planning, simulating and re-planning from Python. The commands call these too."""

import datetime
import importlib
import json
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from evcsp_assets.errors import InputError
from evcsp_assets.warehouse import Simulation, Version, Warehouse
from evcsp_pipeline.places import default_warehouse
from evcsp_pipeline.sources import given_source, remember
from evcsp_solver.plan import Progress


def plan(
    scenario: Path | str | None = None,
    *,
    warehouse: Path | str | None = None,
    overrides: Mapping[str, Any] | None = None,
    method: str | None = None,
    date: datetime.date | str | None = None,
    time_limit_s: float | None = None,
    seed: int | None = None,
    gap: float | None = None,
    rounds: int | None = None,
    threads: int | None = None,
    from_version: str | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    on_message: Callable[[str], None] | None = None,
) -> Version:
    """Plans one day of a scenario file (None: the bundled example), stores it, and returns the new version.

    `overrides` sets any scenario key by its dotted name; the named arguments win over it. `from_version` solves a
    stored version again from the warehouse alone, in place of a scenario. Ctrl-C during the solve stores the best plan
    so far. Raises InputError for bad input, with nothing stored.
    """
    solve = {"method": method, "time_limit_s": time_limit_s, "seed": seed, "gap": gap, "rounds": rounds}
    named = {f"solve.{key}": value for key, value in solve.items()} | {"solve.threads": threads, "date": date}
    changes = {**(overrides or {}), **{key: value for key, value in named.items() if value is not None}}
    changes = json.loads(json.dumps(changes, default=str))  # The run's record must be able to hold them.

    folder = Path(default_warehouse() if warehouse is None else warehouse)
    source = given_source(scenario, from_version, folder).changed(changes)
    settings = source.load(folder)

    # Dagster takes seconds to import, which a misspelt key should not have to wait for.
    # A new warehouse's catalog is built meanwhile, by a thread that has nothing left to import.
    importlib.import_module("evcsp_assets.warehouse.publish")
    with ThreadPoolExecutor(1) as pool:
        opening = pool.submit(Warehouse, folder, create=True)
        from evcsp_assets.solving import Listener
        from evcsp_pipeline.launch import run_here
    store = opening.result()
    remember(store, settings.name, source)

    listener = Listener(on_progress or _ignore, on_message or _ignore, stop_on_ctrl_c=True)
    return run_here(store, source, settings, listener)


def simulate(
    version: Version | str | None = None,
    *,
    warehouse: Path | str | None = None,
    delays: Path | str | None = None,
    days: int | None = None,
    seed: int | None = None,
    vary_consumption: bool = False,
    overrides: Mapping[str, Any] | None = None,
    replan_every_min: float | None = None,
    scenarios: int | None = None,
    replan_limit_s: float | None = None,
    on_message: Callable[[str], None] | None = None,
) -> Simulation:
    """Plays a stored version (None: the newest) through days of delays, stores the result, and returns it.

    The days are those of the table `delays`, or else drawn from the scenario's model, whose keys `overrides` may set.
    Raises InputError for bad input, with nothing stored.
    """
    from evcsp_assets.delays import run as simulating
    from evcsp_assets.delays.rolled import Rolling
    from evcsp_assets.reports import write_report

    store, stored = _opened(version, warehouse)
    given: dict[str, Any] = {"scenarios": scenarios, "time_limit_s": replan_limit_s}
    given = {name: value for name, value in given.items() if value is not None}
    if given and replan_every_min is None:
        raise InputError("--scenarios and --replan-limit are for a rolling day; add --replan-every")
    rolling = None if replan_every_min is None else Rolling(replan_every_min, **given)
    file = None if delays is None else Path(delays)
    request = simulating.Request(file, days, seed, vary_consumption, overrides or {}, rolling)
    simulation = simulating.simulate(store, stored, request, on_message or _ignore)
    write_report(store, stored.version_id, store.layout.report(stored.version_id))
    return simulation


def replan(
    version: Version | str | None = None,
    *,
    at: str,
    events: Path | str,
    warehouse: Path | str | None = None,
    time_limit_s: float | None = None,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
) -> Version:
    """Re-plans a stored version (None: the newest) from a time such as "14:30" on, and returns the new version.

    `events` is a table of what has happened, and `overrides` may set the keys of `[replan]`. Raises InputError for bad
    input, with nothing stored.
    """
    from evcsp_assets.replan.run import Request, replan_version
    from evcsp_assets.reports import write_report

    store, parent = _opened(version, warehouse)
    changes = {**(overrides or {}), **({} if time_limit_s is None else {"replan.time_limit_s": time_limit_s})}
    replanned = replan_version(store, parent, Request(at, Path(events), seed, changes))
    write_report(store, replanned.version_id, store.layout.report(replanned.version_id))
    return replanned


def _opened(version: Version | str | None, warehouse: Path | str | None) -> tuple[Warehouse, Version]:
    if isinstance(version, Version):
        warehouse, version = version.layout.root if warehouse is None else warehouse, version.version_id
    store = Warehouse(default_warehouse() if warehouse is None else warehouse)
    return store, store.version(version)


def _ignore(news: object) -> None:
    pass
