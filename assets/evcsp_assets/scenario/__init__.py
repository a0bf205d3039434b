"""The scenario file: its keys and defaults, and how it is read, extended and stored."""

from evcsp_assets.scenario.load import load_scenario, scenario_chain
from evcsp_assets.scenario.model import Scenario

__all__ = ["Scenario", "load_scenario", "scenario_chain"]
