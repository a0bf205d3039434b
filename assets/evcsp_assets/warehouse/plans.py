"""A solver's plan as a file, for checkpoints and for days that reuse a solve."""

import gzip
import json
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from evcsp_solver.plan import Plan


def plan_bytes(plan: Plan) -> bytes:
    text = json.dumps(plan, default=_plain, separators=(",", ":"))
    return gzip.compress(text.encode(), compresslevel=1, mtime=0)


def read_plan(file: Path) -> Plan:
    return TypeAdapter(Plan).validate_json(gzip.decompress(file.read_bytes()))


def _plain(value: Any) -> Any:
    """A dataclass or a numpy number. `asdict` would copy every value, and a checkpoint holds up the solve."""
    return {name: getattr(value, name) for name in value.__dataclass_fields__} if is_dataclass(value) else value.item()
