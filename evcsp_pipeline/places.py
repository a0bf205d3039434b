"""Where things are when the user does not say."""

import os
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def default_warehouse() -> Path:
    return Path(os.environ.get("EVCSP_WAREHOUSE") or "warehouse")


def scenario_folder() -> Path | None:
    """The folder that the sensor and the schedule watch."""
    folder = os.environ.get("EVCSP_SCENARIOS")
    return Path(folder).resolve() if folder else None


def example_scenario() -> Path:
    """The bundled example: inside the package when installed from a wheel, else in the checkout."""
    installed = PACKAGE / "example" / "scenario.toml"
    return installed if installed.exists() else PACKAGE.parent / "data" / "example" / "scenario.toml"
