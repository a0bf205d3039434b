"""One scenario's day, from its files to a stored version. Each stage is worked out once, when first asked for."""

import shutil
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from evcsp_assets.deadheads import Deadheads, build_deadheads
from evcsp_assets.download import fetch_feed
from evcsp_assets.driver_places import DriverPlaces, driver_places
from evcsp_assets.errors import InputError, RunError
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.gtfs.ingest import ingest_feed
from evcsp_assets.hashes import input_hash, solve_hash
from evcsp_assets.inputs import all_faults
from evcsp_assets.instance import Day, build_instance
from evcsp_assets.locations import Places, place_trips
from evcsp_assets.notices import Notice
from evcsp_assets.results import plan_tables
from evcsp_assets.scenario import Scenario
from evcsp_assets.sites import Sites, read_sites
from evcsp_assets.solving import Listener, Solved, on_ctrl_c, solve_with_checkpoints
from evcsp_assets.timetable import Timetable, day_timetable
from evcsp_assets.warehouse import Version, Warehouse
from evcsp_assets.warehouse.checkpoint import Checkpoint
from evcsp_assets.warehouse.files import change_mark, copy_input
from evcsp_assets.warehouse.publish import Draft, prepare, publish
from evcsp_solver.check import Breach, check_plan
from evcsp_solver.plan import Plan


@dataclass(frozen=True)
class Choices:
    parent: Version | None = None
    """The version being solved again, whose stored feed is read."""
    reuse: bool = False
    """Take an equal solve's plan in place of solving, and store nothing if these very inputs are stored."""
    run_id: str | None = None
    listener: Listener = field(default_factory=Listener)


class DayRun:
    def __init__(self, warehouse: Warehouse, scenario: Scenario, choices: Choices, ending: ExitStack) -> None:
        self.warehouse, self.settings, self.choices, self._ending = warehouse, scenario, choices, ending
        self.scratch = ending.enter_context(warehouse.scratch())
        self._download_notices: tuple[Notice, ...] = ()
        self._marks = {path: change_mark(path) for path in self._own_files().values()}
        self._breaches: tuple[Plan, list[Breach]] | None = None

    @classmethod
    @contextmanager
    def open(cls, warehouse: Warehouse, scenario: Scenario, choices: Choices | None = None) -> Iterator["DayRun"]:
        warehouse.clear_leftovers()
        with ExitStack() as ending:
            yield cls(warehouse, scenario, choices or Choices(), ending)

    @cached_property
    def scenario(self) -> Scenario:
        """The settings, with a feed's address replaced by its download."""
        if not self.settings.feed_url or self.choices.parent:
            return self.settings
        file, self._download_notices = fetch_feed(self.settings.feed_url, self.warehouse.layout.cache, self.scratch)
        return self.settings.with_files({"feed": file})

    @cached_property
    def feed(self) -> Feed | None:
        if stored := self.choices.parent and self.choices.parent.feed():
            # A copy, so that removing the parent meanwhile does no harm.
            return Feed.open(shutil.copytree(stored.folder, self.scratch / "gtfs" / stored.feed_hash))
        path = self.scenario.feed
        with self._all_faults():
            return ingest_feed(Path(path), self.scratch / "gtfs") if path else None

    @cached_property
    def timetable(self) -> Timetable:
        feed = self.feed
        with self._all_faults():
            return day_timetable(self.scenario, feed)

    @cached_property
    def sites(self) -> Sites:
        timetable = self.timetable
        with self._all_faults():
            return read_sites(self.scenario, timetable)

    @cached_property
    def places(self) -> Places:
        timetable, sites = self.timetable, self.sites
        with self._all_faults():
            return place_trips(self.scenario, timetable, sites)

    @cached_property
    def deadheads(self) -> Deadheads:
        return build_deadheads(self.scenario, self.places, self.warehouse.layout.cache)

    @cached_property
    def drivers(self) -> DriverPlaces:
        return driver_places(self.scenario, self.feed, self.timetable, self.sites, self.places)

    @cached_property
    def day(self) -> Day:
        places, sites, deadheads = self.places, self.sites.table, self.deadheads.table
        day = build_instance(self.scenario, places.trips, places.locations, sites, deadheads, self.feed, self.drivers)
        self._keep_inputs()
        return day

    @cached_property
    def solve_hash(self) -> str:
        return solve_hash(self.day.instance, self.scenario.solve.options())

    @cached_property
    def solved(self) -> Solved:
        # The claim lasts until the version is stored, so a run that waited for it finds that version.
        self._ending.callback(self._checkpoint.release)
        if not self._checkpoint.claim(wait=False) and self.choices.reuse:
            self.choices.listener.on_message("Another run is at the same solve; waiting for its plan.")
            self._checkpoint.claim(wait=True)
        if self.choices.reuse and (equal := self.warehouse.newest(solve_hash=self.solve_hash)):
            message = f"The trips and settings are those of version {equal.version_id}, so its plan was reused."
            self.choices.listener.on_message(message)
            return Solved(equal.plan(), (Notice("info", "reused", "solve", message),), reused_from=equal.version_id)
        options = self.scenario.solve.options()
        return solve_with_checkpoints(self.day.instance, options, self._checkpoint, self.choices.listener)

    @cached_property
    def version(self) -> Version:
        solved = self.solved
        same = solved.reused_from and self.warehouse.newest(input_hash=self._input_hash, solve_hash=self.solve_hash)
        with on_ctrl_c((lambda: None) if self.choices.listener.stop_on_ctrl_c else None):
            version = same or self.store(solved)
            self._checkpoint.drop()
        return version

    @property
    def is_solved(self) -> bool:
        return "solved" in vars(self)

    def breaches(self, plan: Plan) -> list[Breach]:
        if not self._breaches or self._breaches[0] is not plan:
            with_crew = self.scenario.solve.method != "vehicles"
            self._breaches = plan, check_plan(self.day.instance, plan, with_crew=with_crew)
        return self._breaches[1]

    def store(self, result: Plan | Solved) -> Version:
        """Checks a plan and publishes it. A solved plan has no other way in, so none is ever stored unchecked."""
        solved = Solved(result) if isinstance(result, Plan) else result
        if breaches := self.breaches(solved.plan):
            raise illegal_plan(breaches)
        stages = (self.timetable, self.sites, self.places, self.deadheads, self.drivers)
        notices = [*self._download_notices, *(notice for stage in stages for notice in stage.notices), *solved.notices]
        parent = self.choices.parent
        record = {
            "scenario": self.settings.name,
            "service_date": self.timetable.date,
            "parent_version_id": parent.version_id if parent else solved.reused_from,
            "method": self.settings.solve.method,
            "status": "partial" if solved.plan.unserved else "complete",
            "input_hash": self._input_hash,
            "feed_hash": self.feed.feed_hash if self.feed else None,
            "sites_hash": self.sites.sites_hash,
            "solve_hash": None if solved.interrupted else self.solve_hash,
            "run_id": self.choices.run_id,
            "settings": self.settings.to_settings(),
        }
        with ThreadPoolExecutor(1) as pool:
            preparing = pool.submit(prepare, self.warehouse.layout, self.feed)
            tables = plan_tables(self.day, solved.plan, notices=notices)
        preparing.result()
        draft = Draft(record, tables, solved.plan, self.sites.table, self.feed, self._copies)
        return publish(self.warehouse.layout, self.scratch, draft)

    @cached_property
    def _checkpoint(self) -> Checkpoint:
        return Checkpoint(self.warehouse.layout, self.solve_hash, self.scratch)

    def _own_files(self) -> dict[str, Path]:
        files = self.settings.input_files()
        return {key: path for key, path in files.items() if not (key == "feed" and self.choices.parent)}

    def _keep_inputs(self) -> None:
        """Copies the inputs before the solve, during which the user may well go on editing them."""
        files = {key: path for key, path in self._own_files().items() if key != "feed"}
        self._copies = {key: copy_input(path, self.scratch / "files") for key, path in files.items()}
        self._input_hash = input_hash(self.settings, self.feed.feed_hash if self.feed else None)
        if changed := [path for path, mark in self._marks.items() if change_mark(path) != mark]:
            raise InputError(*(f"{path}: changed while it was being read; run again" for path in changed))

    @contextmanager
    def _all_faults(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            if self.choices.parent:
                raise
            raise all_faults(self.scenario, error) from None


def illegal_plan(breaches: list[Breach]) -> RunError:
    listed = "".join(f"\n  {breach}" for breach in breaches[:10])
    return RunError(f"the checker refused the solver's plan, so it was not stored. This is a fault in evcsp.{listed}")
