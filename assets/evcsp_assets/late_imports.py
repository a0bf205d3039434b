"""Libraries that only a solved plan needs. They take over a second to import, which can pass while the solver works."""

import importlib
import threading
from functools import cache

MODULES = ("scipy.optimize", "matplotlib.figure", "matplotlib.backends.backend_agg")


def begin() -> None:
    _loader()


def wait() -> None:
    """Call it before importing one of them: two threads in one package may each see the other's half-made modules."""
    if _loader.cache_info().currsize:
        _loader().join()


@cache
def _loader() -> threading.Thread:
    thread = threading.Thread(target=lambda: [importlib.import_module(name) for name in MODULES])
    thread.start()
    return thread
