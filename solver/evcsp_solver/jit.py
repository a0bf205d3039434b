"""How kernels are compiled, and where the compiled code is kept."""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba

PACKAGE = Path(__file__).parent
SHARED = ("jit.py", "records.py", "chains.py", "bus/battery.py", "spells.py")
SHARED_WITHIN = {
    "bus": ("bus/judge.py",),
    "crew": ("crew/terms.py", "crew/tally.py", "crew/labels.py", "crew/crossing.py", "crew/judge.py"),
}
"""Compiled into other files' kernels, anywhere or in one folder. Numba only notices a change to a kernel's own file."""


def kernel(function: Callable[..., Any]) -> Any:
    """Compiles a function that Python calls. It runs without the GIL."""
    folder = cache_folder()
    if folder and (shared := SHARED_WITHIN.get(function.__module__.split(".")[-2])):
        folder /= _digest(shared)
    # Numba reads this setting once, here; putting it back leaves the user's own functions alone.
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=folder is not None, nogil=True, error_model="numpy")(function)
    finally:
        numba.config.CACHE_DIR = before  # type: ignore[attr-defined]


def helper(function: Callable[..., Any]) -> Any:
    """Compiles a function that only kernels call. It cannot allocate, which spares it all reference counting."""
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(error_model="numpy", forceinline=True, **options)(function)


@cache
def cache_folder() -> Path | None:
    """The first place that can be written to, so that a read-only install compiles only once too."""
    for home in _homes():
        folder = home / f"kernels-{_digest(SHARED)}"
        try:
            home.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


@cache
def _digest(names: tuple[str, ...]) -> str:
    digest = hashlib.sha256(f"{sys.version} {numba.__version__}".encode())
    for name in names:
        digest.update((PACKAGE / name).read_bytes())
    return digest.hexdigest()[:12]


def _homes() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield PACKAGE / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "evcsp"
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    shared = Path(tempfile.gettempdir()) / f"evcsp-{user}"
    # Cached code is run, so a folder that someone else made is never used.
    if not shared.exists() or not isinstance(user, int) or shared.lstat().st_uid == user:
        yield shared
