"""Storing a version in a process of its own, to which something happens."""

import errno
import multiprocessing
import os
import resource
import signal
import sys

from tests.village import store_village

# The server imports once, so that each process starts in a moment.
PROCESSES = multiprocessing.get_context("forkserver")
PROCESSES.set_forkserver_preload([__name__, "gtfs_kit"])
CHANGES = {"os.rename", "os.mkdir", "os.remove", "os.rmdir", "shutil.copyfile"}
REFUSED = 28


def start(function, *arguments):
    process = PROCESSES.Process(target=function, args=arguments)
    process.start()
    return process


def exit_code(process):
    process.join(300)
    process.kill()
    return process.exitcode


def _before_each_change(folder, act):
    def hook(event, arguments):
        writes = event in CHANGES or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR))
        if writes and any(str(folder) in str(each) for each in arguments[:2]):
            act(event, str(arguments[1 if event == "os.rename" else 0]))

    sys.addaudithook(hook)


def list_changes(scenario, folder, listing):
    changes = []
    _before_each_change(folder, lambda event, path: changes.append(f"{event} {path}"))
    store_village(scenario, folder)
    listing.write_text("\n".join(changes))


def killed_at(scenario, folder, step):
    steps = iter(range(step))
    _before_each_change(folder, lambda *_: next(steps, None) is not None or os.kill(os.getpid(), signal.SIGKILL))
    store_village(scenario, folder)


def disk_full_from(scenario, folder, step):
    steps = iter(range(step))

    def write(event, path):
        if next(steps, None) is None and event not in ("os.remove", "os.rmdir") and not path.endswith(".lock"):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), path)

    _before_each_change(folder, write)
    _store_or_refuse(scenario, folder)


def files_cut_at(scenario, folder, size):
    """The system's own refusal, which also reaches what DuckDB and Arrow write."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))
    _store_or_refuse(scenario, folder)


def _store_or_refuse(scenario, folder):
    try:
        store_village(scenario, folder)
    except OSError:  # Which the command turns into a message.
        os._exit(REFUSED)
