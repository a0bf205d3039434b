"""`evcsp.duckdb`: views over the Parquet files, with comments.

The views match files by pattern, so a client that stays open sees each new version, and publishing never touches the
catalog. It is rebuilt, and swapped in by a rename, only when the folder has moved or the register has grown.
"""

import hashlib
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import duckdb

from evcsp_assets import product_version
from evcsp_assets.warehouse.columns import Register, Table
from evcsp_assets.warehouse.disk import write_atomically
from evcsp_assets.warehouse.layout import PLACEHOLDER, SIMULATIONS, Layout
from evcsp_assets.warehouse.sql import identifier, literal, unglobbed

RANK_PREFIX = "rank"


def rank_name(scenario: str, service_date: object, preferred: bool, created_us: int) -> str:
    """The name of an empty file in a version's folder, from which `latest` is found without opening any file."""
    day = hashlib.sha256(repr((scenario, str(service_date))).encode()).hexdigest()[:20]
    return f"{RANK_PREFIX}.{day}.{preferred:d}{created_us:020d}"


@contextmanager
def open_copy(catalog: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """Opens a private copy, which works even while a client holds the catalog itself for writing."""
    with tempfile.TemporaryDirectory(prefix="evcsp-") as folder:
        copy = shutil.copyfile(catalog, Path(folder) / catalog.name)
        with duckdb.connect(copy, read_only=True) as connection:
            yield connection


def is_current(layout: Layout) -> bool:
    try:
        with open_copy(layout.catalog) as connection:
            return connection.execute("select * from internal.built_for").fetchall() == [_stamp(layout)]
    except (FileNotFoundError, duckdb.Error):
        return False


def update(layout: Layout, register: Register) -> None:
    """Saves the register and rebuilds the catalog, unless both are current. Call it under the warehouse's lock."""
    if register.is_saved(layout) and is_current(layout):
        return
    for leftover in layout.root.glob(".*.draft"):
        leftover.unlink()
    # In this order, since a reader with no lock may build its own views from the saved register.
    _write_placeholders(layout, register)
    register.save(layout)
    # Built elsewhere, as DuckDB cannot write to a path that has a question mark.
    with tempfile.TemporaryDirectory(prefix="evcsp-") as folder:
        draft = Path(folder) / layout.catalog.name
        build(layout, register, draft)
        # A writing client's log belongs to the file being replaced, and would be replayed onto the new one.
        layout.catalog.with_suffix(".duckdb.wal").unlink(missing_ok=True)
        write_atomically(layout.catalog, draft.read_bytes())


def build(layout: Layout, register: Register, target: Path) -> None:
    try:
        with duckdb.connect() as connection:
            # Without the old storage version, DuckDB 1.x clients cannot open the file.
            connection.execute(f"attach {literal(str(target))} as evcsp (storage_version 'v1.0.0'); use evcsp; begin")
            for schema in ("internal", "latest", *map(shown_in, register.schemas)):
                connection.execute(f"create schema if not exists {identifier(schema)}")
            connection.execute("create table internal.built_for (root text, release text, register text)")
            connection.execute("insert into internal.built_for values (?, ?, ?)", _stamp(layout))
            views = []
            for schema, tables in register.schemas.items():
                for name, table in tables.items():
                    rows = select_all(layout, schema, name, table)
                    views.append(_view(shown_in(schema), name, table, rows))
                    if shown_in(schema) == "main":
                        rows += f" where version_id in ({_latest_ids(layout)})"
                        views.append(_view("latest", name, table, rows))
            # In one call, during which other threads have the interpreter to themselves.
            connection.execute("; ".join([*views, "commit; checkpoint"]))
    except (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException) as error:
        raise OSError(f"{layout.catalog} could not be written: {error}") from error


def shown_in(schema: str) -> str:
    return "main" if schema == SIMULATIONS else schema


def select_all(layout: Layout, schema: str, name: str, table: Table) -> str:
    files = literal(f"{unglobbed(layout.area(schema))}/*/{unglobbed(name)}.parquet")
    keyed = "true, hive_types_autocast = false" if schema == "gtfs" else "false"
    return f"select {casts(table)} from read_parquet({files}, union_by_name = true, hive_partitioning = {keyed})"


def casts(table: Table) -> str:
    return ", ".join(
        f"cast({identifier(name)} as {column['type']}) as {identifier(name)}"
        for name, column in table["columns"].items()
    )


def select_none(table: Table) -> str:
    nulls = (f"cast(null as {column['type']}) as {identifier(name)}" for name, column in table["columns"].items())
    return f"select {', '.join(nulls)} limit 0"


def _latest_ids(layout: Layout) -> str:
    ranks = literal(f"{unglobbed(layout.area('main'))}/*/{RANK_PREFIX}.*")
    return (
        "select arg_max(path[-2], path[-1] || path[-2]) "
        f"from (select parse_path(file) as path from glob({ranks})) group by split_part(path[-1], '.', 2)"
    )


def _view(schema: str, name: str, table: Table, rows: str) -> str:
    view = f"{identifier(schema)}.{identifier(name)}"
    comments = [f"comment on view {view} is {literal(table['comment'])}"]
    comments += [
        f"comment on column {view}.{identifier(column)} is {literal(about['comment'])}"
        for column, about in table["columns"].items()
    ]
    return f"create view {view} as {rows}; {'; '.join(comments)}"


def _write_placeholders(layout: Layout, register: Register) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with duckdb.connect() as connection:
        for schema, tables in register.schemas.items():
            for name, table in tables.items():
                content = pa.BufferOutputStream()
                pq.write_table(pa.table(connection.sql(select_none(table))), content)
                file = layout.folder(schema, PLACEHOLDER) / f"{name}.parquet"
                empty = content.getvalue().to_pybytes()
                if not file.exists() or file.read_bytes() != empty:
                    write_atomically(file, empty, via=layout.root)


def _stamp(layout: Layout) -> tuple[str, str, str]:
    return str(layout.root), _release(), hashlib.sha256(layout.tables.read_bytes()).hexdigest()


@cache
def _release() -> str:
    """Checkouts between two releases differ in their tables too. Reading the schemas is quicker than importing them."""
    sources = sorted((Path(__file__).parents[1] / "schemas").glob("*.py"))
    return f"{product_version()} {hashlib.sha256(b''.join(map(Path.read_bytes, sources))).hexdigest()[:12]}"
