"""The ways in: the Dagster definitions, the `evcsp` command and the Python API.

The names in `__all__` are the whole Python API; docs/api.md describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evcsp_assets.errors import InputError, RunError
    from evcsp_assets.warehouse import Simulation, Version, Warehouse
    from evcsp_pipeline.api import plan, replan, simulate

__all__ = ["InputError", "RunError", "Simulation", "Version", "Warehouse", "plan", "replan", "simulate"]

# Imported on first use, so that `evcsp --help` loads no library.
_HOMES = {
    "InputError": "evcsp_assets.errors",
    "RunError": "evcsp_assets.errors",
    "Simulation": "evcsp_assets.warehouse",
    "Version": "evcsp_assets.warehouse",
    "Warehouse": "evcsp_assets.warehouse",
    "plan": "evcsp_pipeline.api",
    "replan": "evcsp_pipeline.api",
    "simulate": "evcsp_pipeline.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)
