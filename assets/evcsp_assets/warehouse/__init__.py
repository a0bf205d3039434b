"""The folder of stored plans: one folder of Parquet files a version, and a DuckDB catalog of views over them.

A DuckDB file admits one writer or many readers, so nothing but views lives in it, and no run ever needs it open.
"""

from evcsp_assets.warehouse.layout import FORMAT_VERSION
from evcsp_assets.warehouse.simulation import Simulation
from evcsp_assets.warehouse.store import Warehouse
from evcsp_assets.warehouse.version import Version

__all__ = ["FORMAT_VERSION", "Simulation", "Version", "Warehouse"]
