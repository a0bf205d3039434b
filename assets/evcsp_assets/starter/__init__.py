"""A first scenario and sites file for a bare feed, guessed from its timetable."""

from evcsp_assets.starter.write import Starter, write_starter

__all__ = ["Starter", "write_starter"]
