"""Where a report or an export may be written."""

from collections.abc import Iterable
from pathlib import Path

from evcsp_assets.errors import InputError
from evcsp_assets.scenario import Scenario
from evcsp_assets.warehouse import Version
from evcsp_assets.warehouse.layout import MARKER, OWN_NAMES


def inputs_of(versions: Iterable[Version]) -> list[Path]:
    """Where the user's own files lay when these versions were planned."""
    scenarios = (Scenario.from_settings(version.record["settings"]) for version in versions)
    return [path for scenario in scenarios for path in scenario.input_files().values()]


def checked_out(out: Path, warehouse: Path, inputs: Iterable[Path], *, folder: bool = False) -> Path:
    """An earlier output is replaced, but never an input or a part of the warehouse."""
    out = out.expanduser()
    target, root = out.resolve(), warehouse.expanduser().resolve()
    if target.exists() and target.is_dir() != folder:
        wanted, found = ("folder", "file") if folder else ("file", "folder")
        raise InputError(f"--out {out}: this is a {found}; name a {wanted} to write")
    if blocking := [parent for parent in target.parents if parent.is_file()]:
        raise InputError(f"--out {out}: {blocking[0]} is a file, not a folder")
    if target == root or any(target.is_relative_to(root / name) for name in (*OWN_NAMES, MARKER)):
        raise InputError(f"--out {out}: this is part of the warehouse; name another place")
    if any(target.is_relative_to(path.resolve()) for path in inputs):
        raise InputError(f"--out {out}: the plan was made from this input, which would be changed; name another place")
    return out
