"""The stages between a planner's files and the warehouse, as plain functions."""

from importlib import metadata


def product_version() -> str:
    """The installed release, or "unknown" when the source is run without being installed."""
    try:
        return metadata.version("evcsp")
    except metadata.PackageNotFoundError:
        return "unknown"
