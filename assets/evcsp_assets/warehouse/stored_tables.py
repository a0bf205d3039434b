"""Reading the tables in the folder of a version or a simulation."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from evcsp_assets.warehouse.catalog import select_none
from evcsp_assets.warehouse.columns import Register
from evcsp_assets.warehouse.layout import Layout
from evcsp_assets.warehouse.sql import literal, unglobbed

if TYPE_CHECKING:
    import pandas as pd


class StoredTables:
    """What a later release added is null, or has no rows."""

    def __init__(self, layout: Layout, schema: str, folder: Path) -> None:
        self._layout, self._schema, self._folder = layout, schema, folder
        self._register = Register.read(layout).schemas[schema]

    def frames(self, *names: str) -> "dict[str, pd.DataFrame]":
        """With no names, all."""
        with duckdb.connect() as connection:
            return {name: self._rows(connection, name).df() for name in names or self._register}

    def records(self, name: str) -> list[dict[str, Any]]:
        """The rows as plain Python values."""
        with duckdb.connect() as connection:
            rows = self._rows(connection, name)
            return [dict(zip(rows.columns, row, strict=True)) for row in rows.fetchall()]

    def _rows(self, connection: duckdb.DuckDBPyConnection, name: str) -> duckdb.DuckDBPyRelation:
        if name not in self._register:  # An older warehouse that we may not write to has not learnt of it.
            from evcsp_assets.warehouse.publish import with_own_tables

            self._register = with_own_tables(Register.read(self._layout)).schemas[self._schema]
        if name not in self._register:
            raise KeyError(f"no table '{name}'; there are {', '.join(self._register)}")
        rows, file = f"({select_none(self._register[name])})", self._folder / f"{name}.parquet"
        if file.exists() or not self._folder.exists():  # What was removed must fail, not look empty.
            rows += f" union all by name from read_parquet({literal(unglobbed(file))}, hive_partitioning = false)"
        return connection.sql(rows)
