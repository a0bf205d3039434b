"""Quicker writing of one run's events to Dagster's SQLite files."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import dagster as dg
import sqlalchemy

INDEX = "index"
BUSY_S = 30


@contextmanager
def logs_kept_open(instance: dg.DagsterInstance, run_id: str) -> Iterator[None]:
    """Dagster connects, compiles its SQL and syncs the file anew for each of a run's hundreds of events and look-ups.

    That takes seconds. While this lasts, it is lent connections that stay open.
    """
    storage: Any = instance.event_log_storage
    if not hasattr(storage, "path_for_shard"):
        yield
        return
    instance.all_logs(run_id)  # Makes the run's file.
    engines = {shard: _engine(storage.path_for_shard(shard)) for shard in (INDEX, run_id)}
    own_connection = storage.run_connection

    def run_connection(run_id: str | None = None) -> Any:
        return engines[run_id].begin() if run_id in engines else own_connection(run_id)

    lent: dict[str, Callable[..., Any]] = {
        "run_connection": run_connection,
        "index_connection": engines[INDEX].begin,
        "has_table": cache(storage.has_table),
    }
    vars(storage).update(lent)
    try:
        yield
    finally:
        for name in lent:
            delattr(storage, name)
        for engine in engines.values():
            engine.dispose()


def _engine(path: str) -> sqlalchemy.Engine:
    def connect() -> sqlite3.Connection:
        connection = sqlite3.connect(path, timeout=BUSY_S, check_same_thread=False)
        # With a write-ahead log, a power cut may then lose the last events, but cannot damage the file.
        connection.execute("pragma synchronous = normal")
        return connection

    return sqlalchemy.create_engine("sqlite://", creator=connect, poolclass=sqlalchemy.QueuePool)
