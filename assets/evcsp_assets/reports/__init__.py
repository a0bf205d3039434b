"""A stored plan for people to look at: the HTML report, and the pictures on the Dagster assets."""

from evcsp_assets.reports.images import chart_images
from evcsp_assets.reports.report import write_report

__all__ = ["chart_images", "write_report"]
