"""A scheduler's own duties, or those of a stored version, held against the rules and costed."""

from evcsp_assets.own_duties.judge import DutyCheck
from evcsp_assets.own_duties.sources import check_table, check_version

__all__ = ["DutyCheck", "check_table", "check_version"]
