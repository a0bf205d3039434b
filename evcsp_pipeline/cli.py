"""The `evcsp` command: finds the subcommands, and turns errors into messages and exit codes."""

import argparse
import gc
import importlib
import os
import pkgutil
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from evcsp_assets import product_version
from evcsp_assets.errors import InputError, RunError
from evcsp_pipeline import commands
from evcsp_pipeline.places import default_warehouse

FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130
WITHOUT_WAREHOUSE = {"init"}


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="evcsp", description="Plan electric buses and their drivers together.")
    parser.add_argument("--version", action="version", version=f"evcsp {product_version()}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = importlib.import_module(f"{commands.__name__}.{found.name}")
        about = module.__doc__ or ""
        subparser = subparsers.add_parser(found.name, help=about.partition("\n")[0], description=about)
        module.add_arguments(subparser)
        if found.name not in WITHOUT_WAREHOUSE:
            subparser.add_argument(
                "--warehouse",
                type=Path,
                default=default_warehouse(),
                metavar="DIR",
                help="the folder of stored plans (default: $EVCSP_WAREHOUSE, else ./warehouse)",
            )
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    args = build_parser().parse_args(argv)
    try:
        code = args.run(args)
        sys.stdout.flush()
        return code
    except InputError as error:
        return _fail(BAD_INPUT, *error.faults)
    except KeyboardInterrupt:
        return _fail(INTERRUPTED, "interrupted")
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (OSError, RunError) as error:
        return _fail(FAILED, str(error))


def console() -> int:
    """The installed command."""
    # The libraries make a million lasting objects. Searching them for garbage, again and again and once more at exit,
    # would take over a second.
    gc.set_threshold(200_000, 50)
    code = main()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The work is done, and the exit code must say how.
    gc.freeze()
    return code


def _fail(code: int, *faults: str) -> int:
    for fault in faults:
        print(f"evcsp: {fault}", file=sys.stderr)
    return code
