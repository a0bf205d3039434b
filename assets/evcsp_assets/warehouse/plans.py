"""A solver's plan as a file, for checkpoints and for days that reuse a solve."""

import gzip
import json
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from evcsp_solver.plan import Plan


def plan_bytes(plan: Plan) -> bytes:
    text = json.dumps(asdict(plan), default=lambda number: number.item(), separators=(",", ":"))
    return gzip.compress(text.encode(), compresslevel=1, mtime=0)


def read_plan(file: Path) -> Plan:
    return TypeAdapter(Plan).validate_json(gzip.decompress(file.read_bytes()))
