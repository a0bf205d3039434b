"""A run's private folder, and the clearing of those that dead runs left.

A run holds a lock for as long as it lives. The system frees the lock however the process ends, so a free lock proves
that its run is dead, with no guess from ages or process ids.
"""

import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from evcsp_assets.warehouse.layout import Layout


def is_held(lock_file: Path) -> bool:
    try:
        with FileLock(lock_file, blocking=False):
            return False
    except Timeout:
        return True


@contextmanager
def scratch_folder(layout: Layout) -> Iterator[Path]:
    """A folder on the warehouse's own disk, so that what is made in it can be published by a rename."""
    folder = layout.work / uuid.uuid4().hex
    alive = FileLock(folder / "alive.lock", thread_local=False)
    with layout.lock():
        folder.mkdir(parents=True)
        alive.acquire()
    try:
        yield folder
    finally:
        alive.release()
        shutil.rmtree(folder, ignore_errors=True)


def clear_dead_folders(layout: Layout) -> int:
    """Removes the scratch folders of dead runs and counts them. Call it under the warehouse's lock."""
    cleared = 0
    for folder in layout.work.glob("*"):
        try:
            dead = folder.is_dir() and not is_held(folder / "alive.lock")
        except FileNotFoundError:
            continue  # Its run has just ended and is removing it.
        if dead:
            shutil.rmtree(folder, ignore_errors=True)
            cleared += 1
    return cleared
