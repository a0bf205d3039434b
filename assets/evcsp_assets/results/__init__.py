"""From the solver's plan to the tables of a version."""

from evcsp_assets.results.tables import plan_tables

__all__ = ["plan_tables"]
