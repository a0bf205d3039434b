"""Runs evcsp, or its tests, in an environment of its own. It needs nothing but Python 3.11 or later.

    python3 run.py plan     any evcsp command, with its arguments
    python3 run.py test     the tests, on several cores; or with further arguments, pytest with those
    python3 run.py lint     ruff and mypy

The first use installs the pinned packages into .venv, and so does the next use after they change.
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
LEAST_PYTHON = (3, 11)
EXTRAS = {"test": "dev,cluster", "lint": "dev,cluster", "coordinator": "cluster", "worker": "cluster"}
LINTERS = (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"])


def install(extras: str) -> None:
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    # The checkout's place is part of it, since the install points there.
    wanted = hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extras or 'plain'}"
    if PYTHON.exists() and any(
        each.read_text() == wanted for each in VENV.glob(stamp.name if extras else "installed-*")
    ):
        return
    print(f"Installing evcsp into {VENV}. This happens once, and takes a minute or two.", file=sys.stderr, flush=True)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    has_pip = PYTHON.exists() and subprocess.run([*pip, "--version"], capture_output=True).returncode == 0
    if not has_pip and subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)], stdout=sys.stderr):
        sys.exit("No environment could be made. On Debian and Ubuntu, install the package python3-venv.")
    project = f".[{extras}]" if extras else "."
    if subprocess.call([*pip, "install", "-q", "-c", "constraints.txt", "-e", project], cwd=ROOT, stdout=sys.stderr):
        sys.exit("The install failed; pip's message is above. Run the command again to retry.")
    stamp.write_text(wanted)


def main(arguments: list[str]) -> int:
    if sys.version_info < LEAST_PYTHON:
        sys.exit(f"evcsp needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    if not arguments:
        print(__doc__)
        return 0
    install(EXTRAS.get(arguments[0], ""))
    module = [str(PYTHON), "-m"]
    if arguments[0] == "lint":
        return max(subprocess.call([*module, *linter], cwd=ROOT) for linter in LINTERS)
    if arguments[0] == "test":
        os.chdir(ROOT)
        command = [*module, "pytest", *(arguments[1:] or ["-n", "auto", "--maxprocesses", "4", "--dist", "loadfile"])]
    else:
        command = [str(PYTHON), "-P", "-m", "evcsp_pipeline", *arguments]
    if os.name == "nt":
        return subprocess.call(command)
    os.execv(command[0], command)  # In place of this process, so that Ctrl-C reaches the solve and nothing else.


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
