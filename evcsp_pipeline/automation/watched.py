"""The scenarios in the watched folder, and what the sensor and the schedule need to know of each."""

import datetime
import os
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from evcsp_assets.download import cached_feed, fetch_feed
from evcsp_assets.errors import InputError
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.gtfs.ingest import ingest_feed
from evcsp_assets.scenario import Scenario, load_scenario, scenario_chain
from evcsp_assets.warehouse import Warehouse
from evcsp_assets.warehouse.files import change_mark

POLL_ADDRESS_S = 900
"""How often the server of a feed is asked whether it has changed."""
_zones: dict[str, ZoneInfo | None] = {}
"""By the feed's change mark, so that a tick with nothing to do reads no feed."""


@dataclass(frozen=True)
class Watched:
    path: Path
    scenario: Scenario

    def feed_file(self, warehouse: Warehouse, scratch: Path) -> Path | None:
        url = self.scenario.feed_url
        if url is None:
            return self.scenario.input_files().get("feed")
        copy = cached_feed(url, warehouse.layout.cache)
        asked = copy.with_name("asked")
        if not asked.exists() or time.time() - asked.stat().st_mtime > POLL_ADDRESS_S:
            copy.parent.mkdir(parents=True, exist_ok=True)
            asked.touch()
            fetch_feed(url, warehouse.layout.cache, scratch)
        if not copy.exists():
            raise InputError(f"{self.path}: its feed could not be downloaded yet; `evcsp plan` tells why")
        return copy

    def feed(self, warehouse: Warehouse, scratch: Path) -> Feed | None:
        file = self.feed_file(warehouse, scratch)
        return ingest_feed(file, scratch / "gtfs") if file else None

    def local_date(self, moment: datetime.datetime, warehouse: Warehouse, scratch: Path) -> datetime.date:
        """The date at the agency. A trips table, or a feed with no valid time zone, goes by this machine's."""
        file = self.feed_file(warehouse, scratch)
        mark = change_mark(file) if file else ""
        if mark not in _zones:
            _zones[mark] = _agency_zone(self.feed(warehouse, scratch))
        return moment.astimezone(_zones[mark]).date()

    def change_marks(self, warehouse: Warehouse, scratch: Path) -> list[str]:
        files = {**self.scenario.input_files(), "feed": self.feed_file(warehouse, scratch)}
        return [change_mark(file)[:16] for file in (*scenario_chain(self.path), *files.values()) if file]


def scan(folder: Path) -> tuple[list[Watched], list[str]]:
    """The scenarios in a folder and below it, and the faults of the TOML files that are none."""
    found = []
    failed: dict[Path, tuple[str, ...]] = {}
    for path in _toml_files(folder):
        try:
            found.append(Watched(path, load_scenario(path)))
        except InputError as error:
            failed[path.resolve()] = error.faults
    rules = {file.resolve() for each in found if isinstance(file := each.scenario.crew.rules, Path)}
    faults = [fault for path, its_faults in failed.items() if path not in rules for fault in its_faults]
    names = Counter(each.scenario.name for each in found)
    faults += [
        f"{each.path}: another scenario is also named '{each.scenario.name}'"
        for each in found
        if names[each.scenario.name] > 1
    ]
    return [each for each in found if names[each.scenario.name] == 1], faults


def _agency_zone(feed: Feed | None) -> ZoneInfo | None:
    if feed and "agency" in feed.tables:
        with suppress(KeyError, IndexError, ValueError, OSError, ZoneInfoNotFoundError):
            return ZoneInfo(feed.table("agency")["agency_timezone"].dropna().iloc[0])
    return None


def _toml_files(folder: Path) -> list[Path]:
    files = []
    for parent, folders, names in os.walk(folder):
        # Hidden names are editors' and copiers' drafts; a warehouse inside the folder is large and holds no scenario.
        folders[:] = [name for name in folders if name[0] != "." and not Path(parent, name, "evcsp.json").exists()]
        files += [Path(parent, name) for name in names if name.lower().endswith(".toml") and name[0] != "."]
    return sorted(files)
