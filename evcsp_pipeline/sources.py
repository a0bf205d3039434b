"""Where a run gets its scenario. A partition has only a name, so the warehouse remembers which file goes by it."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from evcsp_assets.errors import InputError
from evcsp_assets.scenario import Scenario, load_scenario
from evcsp_assets.warehouse import Warehouse
from evcsp_assets.warehouse.disk import write_atomically
from evcsp_pipeline.places import example_scenario


@dataclass(frozen=True)
class Source:
    """A scenario file or a stored version, with changes by dotted key."""

    path: str | None = None
    version: str | None = None
    overrides: Mapping[str, Any] = field(default_factory=dict)

    def changed(self, overrides: Mapping[str, Any]) -> "Source":
        return replace(self, overrides={**self.overrides, **overrides})

    def load(self, warehouse: Path) -> Scenario:
        changes = dict(self.overrides)
        if self.path:
            return load_scenario(self.path, changes)
        if "feed" in changes or "trips" in changes:
            raise InputError("a version is solved again on its stored timetable; plan a scenario file to use another")
        return Warehouse(warehouse).version(self.version).scenario().changed(changes)


def given_source(scenario: Path | str | None, version: str | None, warehouse: Path) -> Source:
    if scenario is not None and version is not None:
        raise InputError("give a scenario or a version to solve again, not both")
    if version is not None:
        return Source(version=Warehouse(warehouse).resolve(version))
    return Source(path=str(Path(example_scenario() if scenario is None else scenario).absolute()))


def remember(warehouse: Warehouse, name: str, source: Source) -> None:
    if source.path is None:
        return
    # Overrides belong to one run, unless they make a scenario of their own, as in a sweep.
    lasting = source if "name" in source.overrides else Source(source.path)
    content, file = json.dumps(asdict(lasting)).encode(), _entry(warehouse, name)
    if not file.exists() or file.read_bytes() != content:
        write_atomically(file, content)


def recall(warehouse: Warehouse, name: str) -> Source:
    """The file last planned under this name or, if it is gone, the newest version."""
    file = _entry(warehouse, name)
    source = Source(**json.loads(file.read_bytes())) if file.exists() else None
    if source and source.path and Path(source.path).exists():
        return source
    if newest := warehouse.newest(scenario=name):
        return Source(version=newest.version_id)
    raise InputError(f"no scenario is named '{name}'; plan it once, watch its folder, or set `scenario` to its file")


def _entry(warehouse: Warehouse, name: str) -> Path:
    return warehouse.folder / "scenarios" / f"{hashlib.sha256(name.encode()).hexdigest()[:32]}.json"
