"""One version as a DuckDB file of real tables, with its simulations, and the feed and sites that it was made from."""

import tempfile
from pathlib import Path

import duckdb

from evcsp_assets.warehouse import Version, Warehouse
from evcsp_assets.warehouse.catalog import casts, select_none
from evcsp_assets.warehouse.columns import Table
from evcsp_assets.warehouse.disk import flush
from evcsp_assets.warehouse.layout import SIMULATIONS
from evcsp_assets.warehouse.sql import identifier, literal, unglobbed


def write_database(warehouse: Warehouse, version: Version, out: Path) -> None:
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".evcsp-", dir=out.parent) as folder:
        draft = Path(folder) / "plan.duckdb"
        try:
            with duckdb.connect() as connection:
                # Without the old storage version, DuckDB 1.x clients cannot open the file.
                connection.execute(f"attach {literal(str(draft))} as plan (storage_version 'v1.0.0'); use plan")
                _fill(connection, warehouse, version)
                connection.execute("checkpoint")
        except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
            raise OSError(f"{out} could not be written: {error}") from error
        flush(draft)
        # The log of an earlier file of this name would be replayed onto the new one.
        out.with_name(f"{out.name}.wal").unlink(missing_ok=True)
        draft.replace(out)


def _fill(connection: duckdb.DuckDBPyConnection, warehouse: Warehouse, version: Version) -> None:
    connection.execute("create schema latest; create schema gtfs; create schema geo")
    folders = [version.folder, *(simulation.folder for simulation in version.simulations())]
    for name, table in (warehouse.described_tables("main") | warehouse.described_tables(SIMULATIONS)).items():
        files = [file for folder in folders if (file := folder / f"{name}.parquet").exists()]
        rows = " union all by name ".join([f"({select_none(table)})", *map(_read, files)])
        _create(connection, "main", name, f"select {casts(table)} from ({rows})", table)
        # Queries written for the warehouse then work on the file as they are.
        connection.execute(f"create view latest.{identifier(name)} as from main.{identifier(name)}")
    for schema in ("gtfs", "geo"):
        described = warehouse.described_tables(schema)
        key = f"select {literal(version.record['feed_hash'] or '')} as feed_hash, * " if schema == "gtfs" else ""
        for name, file in version.table_files(schema).items():
            _create(connection, schema, name, key + _read(file), described.get(name, {"comment": "", "columns": {}}))


def _read(file: Path) -> str:
    return f"from read_parquet({literal(unglobbed(file))}, hive_partitioning = false)"


def _create(connection: duckdb.DuckDBPyConnection, schema: str, name: str, rows: str, about: Table) -> None:
    table = f"{schema}.{identifier(name)}"
    connection.execute(f"create table {table} as {rows}; comment on table {table} is {literal(about['comment'])}")
    for column in connection.sql(f"from {table}").columns:
        if column in about["columns"]:
            comment = literal(about["columns"][column]["comment"])
            connection.execute(f"comment on column {table}.{identifier(column)} is {comment}")
