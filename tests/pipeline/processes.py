"""The command in a process of its own."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress


@contextmanager
def started(*arguments, **options):
    """The process leads its own group, so that all that it starts ends with it."""
    command = [sys.executable, "-m", "evcsp_pipeline", *map(str, arguments)]
    with subprocess.Popen(command, start_new_session=True, text=True, **options) as process:
        try:
            yield process
        finally:
            kill(process)


def kill(process):
    if process.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def wait_for(condition, *processes, limit_s=400, every_s=0.2):
    deadline = time.monotonic() + limit_s
    while not (result := condition()):
        assert all(process.poll() is None for process in processes), "a process ended too soon"
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(every_s)
    return result
