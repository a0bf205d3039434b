"""The one reader of tables: CSV and workbooks in any spelling, and the attributes of geodata."""

from evcsp_assets.tables.columns import Column, typed_table
from evcsp_assets.tables.reader import read_table

__all__ = ["Column", "read_table", "typed_table"]
