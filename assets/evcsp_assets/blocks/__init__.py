"""The agency's own blocks, run as published: which ones an electric bus can manage, and what they all cost."""

from evcsp_assets.blocks.fleet import AgencyFleet, agency_fleet
from evcsp_assets.blocks.verdicts import BlockCheck, Verdict, check_blocks

__all__ = ["AgencyFleet", "BlockCheck", "Verdict", "agency_fleet", "check_blocks"]
