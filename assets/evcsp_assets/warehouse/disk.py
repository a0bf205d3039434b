"""Writing so that a crash or a power cut leaves either the old thing or the whole new one."""

import os
import uuid
from pathlib import Path


def flush(path: Path) -> None:
    """Forces a file, or a folder's list of names, onto the disk."""
    if os.name == "nt" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_atomically(path: Path, content: bytes, via: Path | None = None) -> None:
    """Replaces a file by one rename. The draft lies in `via`, if given, so that a crash leaves it where we tidy."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = (via or path.parent) / f".{uuid.uuid4().hex}.draft"
    try:
        draft.write_bytes(content)
        flush(draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    flush(path.parent)


def move_folder(draft: Path, target: Path) -> None:
    """Publishes a finished folder by one rename."""
    for path in [*draft.rglob("*"), draft]:
        flush(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    draft.rename(target)
    flush(target.parent)
