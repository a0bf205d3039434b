"""From a scenario and its input tables to the solver's instance."""

from evcsp_assets.instance.build import Day, build_instance, load_day

__all__ = ["Day", "build_instance", "load_day"]
