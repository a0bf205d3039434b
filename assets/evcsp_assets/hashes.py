"""The two hashes that decide whether work has been done before."""

import hashlib
import json
from dataclasses import fields, is_dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from evcsp_assets import product_version
from evcsp_assets.scenario import Scenario
from evcsp_assets.warehouse.files import content_hash
from evcsp_solver.instance import Instance
from evcsp_solver.options import Options


def input_hash(scenario: Scenario, feed_hash: str | None) -> str:
    """The settings and the content of each input, wherever the files lie and however the feed is packed."""
    contents = {key: content_hash(path) for key, path in scenario.input_files().items() if key != "feed"}
    if feed_hash:
        contents["feed"] = feed_hash
    return _hash(json.loads(scenario.with_files({key: Path(text) for key, text in contents.items()}).to_settings()))


def solve_hash(instance: Instance, options: Options) -> str:
    """All that the solver reads. Trip ids are left out, as many feeds give the same trips new ids each day."""
    trips = replace(instance.trips, ids=(), block=instance.trips.block if options.method == "crew" else None)
    return _hash([replace(instance, trips=trips), options, product_version()])


def _hash(value: object) -> str:
    return hashlib.sha256(json.dumps(value, default=_plain, sort_keys=True).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, np.ndarray):
        return [value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    return value.item() if isinstance(value, np.generic) else dict(value)
