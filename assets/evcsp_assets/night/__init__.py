"""Overnight charging, scheduled after the solve on what the daytime charges leave of each depot's plugs and power."""

from evcsp_assets.night.depots import Night, plan_night

__all__ = ["Night", "plan_night"]
