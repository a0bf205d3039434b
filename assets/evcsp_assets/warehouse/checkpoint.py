"""The best plan of a solve in progress, kept so that a retry need not start again."""

import time
import zlib
from contextlib import suppress
from pathlib import Path

from filelock import FileLock, Timeout

from evcsp_assets.warehouse.disk import write_atomically
from evcsp_assets.warehouse.layout import Layout
from evcsp_assets.warehouse.plans import plan_bytes, read_plan
from evcsp_solver.plan import Plan

KEPT_FOR_S = 30 * 86_400


class Checkpoint:
    """One solve's file. Only the run that has claimed it reads or writes it."""

    def __init__(self, layout: Layout, solve_hash: str, scratch: Path) -> None:
        self._file = layout.checkpoints / f"{solve_hash}.json.gz"
        self._lock = FileLock(layout.checkpoints / f"{solve_hash}.lock", thread_local=False)
        self._scratch = scratch

    def claim(self, wait: bool) -> bool:
        """False if a live run is at the same solve."""
        try:
            self._lock.acquire(blocking=wait)
        except Timeout:
            return False
        return True

    def release(self) -> None:
        self._lock.release(force=True)

    def read(self) -> Plan | None:
        try:
            return read_plan(self._file) if self._lock.is_locked else None
        except (OSError, EOFError, ValueError, zlib.error):
            return None

    def write(self, plan: Plan) -> None:
        # A full disk costs the safety net, and must not cost the solve: there may be room again at its end.
        with suppress(OSError):
            if self._lock.is_locked:
                write_atomically(self._file, plan_bytes(plan), via=self._scratch)

    def drop(self) -> None:
        if self._lock.is_locked:
            self._file.unlink(missing_ok=True)


def clear_forgotten_checkpoints(layout: Layout) -> None:
    """Removes those that no retry has come for."""
    for file in layout.checkpoints.glob("*.json.gz"):
        with suppress(FileNotFoundError):
            if time.time() - file.stat().st_mtime > KEPT_FOR_S:
                file.unlink()
