"""From a scenario file, those that it extends and any overrides, to a checked Scenario."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from evcsp_assets.errors import InputError
from evcsp_assets.scenario.crew import names_a_file
from evcsp_assets.scenario.faults import describe
from evcsp_assets.scenario.fleet import STANDARD_BUS, VehicleType
from evcsp_assets.scenario.keys import (
    KeyFault,
    Tables,
    by_name,
    merged,
    overridden,
    plain,
    respelt,
    suggestion,
    with_types_changed,
)
from evcsp_assets.scenario.model import FILE_KEYS, Scenario, is_url
from evcsp_assets.scenario.rules_file import rules_beneath
from evcsp_assets.scenario.toml_text import ScenarioText


class _WithExtends(Scenario):
    """The keys of a file: a scenario's, and the one that loading uses up."""

    extends: Path | None = None


def load_scenario(path: Path | str, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Reads a scenario file, or raises InputError with all its faults.

    `overrides` sets values by dotted key, such as `solve.seed` or `vehicle_types.NAME.battery_kwh`.
    Paths are relative to the file that gives them, and in `overrides` to the scenario file.
    """
    texts = _chain(Path(path))
    messages: list[str] = []
    tables: Tables = {"vehicle_types": [STANDARD_BUS]}
    for text in reversed(texts):
        faults: list[KeyFault] = []
        tables = _extended(tables, text, faults)
        messages += [_message(fault, text.tables, [text]) for fault in faults]

    changes = dict(overrides or {})
    tables, faults = overridden(tables, changes, Scenario)
    messages += [f"{path}: override {fault.text(tables)}" for fault in faults]
    _resolve_files(tables, texts[0].path.parent)
    rules, rules_text = rules_beneath(tables)
    if rules_text:
        _resolve_files({"crew": rules}, rules_text.path.parent)
        messages += [_message(fault, {"crew": rules}, [rules_text]) for fault in rules_text.faults]
    tables = merged({"crew": rules}, tables)
    faults = _missing_files(tables)
    try:
        scenario = Scenario.model_validate(tables)
    except ValidationError as error:
        faults += describe(error)
    for fault in faults:
        if any(_sets(dotted, fault) for dotted in changes):
            messages.append(f"{path}: override {fault.text(tables)}")
        elif rules_text and fault in rules_text.own_faults():
            messages.append(_message(fault, tables, [rules_text]))
        else:
            messages.append(_message(fault, tables, [*texts, rules_text] if rules_text else texts))
    if messages:
        raise InputError(*messages)
    return scenario


def scenario_chain(path: Path | str) -> list[Path]:
    """The scenario file, then the one that it extends, and so on."""
    return [text.path.resolve() for text in _chain(Path(path))]


def _chain(path: Path) -> list[ScenarioText]:
    texts = [ScenarioText(path)]
    while True:
        child = texts[-1]
        written = next((value for key, value in child.tables.items() if plain(key) == "extends"), None)
        if written is None:
            return texts
        parent = _resolved(written, child.path.parent)
        if not isinstance(parent, Path) or not os.path.isfile(parent):
            cause = f"there is no scenario file {parent}"
        elif any(parent.samefile(text.path) for text in texts):
            cause = f"the scenarios extend each other in a circle, through {parent.name}"
        else:
            texts.append(ScenarioText(parent))
            continue
        raise InputError(_message(KeyFault(("extends",), cause), {}, [child]))


def _extended(base: Tables, text: ScenarioText, faults: list[KeyFault]) -> Tables:
    own = respelt(text.tables, _WithExtends, faults, _WithExtends)
    own.pop("extends", None)
    # A name is never inherited: the variant would take its parent's place in the warehouse.
    file = text.path.resolve()
    own.setdefault("name", (file.parent.name if file.stem.lower() == "scenario" else "") or file.stem)
    _resolve_files(own, text.path.parent)
    types = own.get("vehicle_types")
    if isinstance(types, dict) and by_name(types, VehicleType) and isinstance(base["vehicle_types"], list):
        own["vehicle_types"] = with_types_changed(base["vehicle_types"], types, faults)
    elif isinstance(types, dict):
        own["vehicle_types"] = [types]
    if own.keys() & {"feed", "trips"}:
        base = {key: value for key, value in base.items() if key not in ("feed", "trips")}
    return merged(base, own)


def _file_settings(tables: Tables) -> list[tuple[Tables, tuple[str, ...]]]:
    """The table and key path of each file that is named."""
    paths = [tuple(dotted.split(".")) for dotted in FILE_KEYS]
    holders = [(tables.get(path[0]) if len(path) > 1 else tables, path) for path in paths]
    given = [(table, path) for table, path in holders if isinstance(table, dict) and path[-1] in table]
    return [(table, path) for table, path in given if path != ("crew", "rules") or names_a_file(table["rules"])]


def _resolve_files(tables: Tables, folder: Path) -> None:
    for table, path in _file_settings(tables):
        table[path[-1]] = _resolved(table[path[-1]], folder)


def _resolved(written: Any, folder: Path) -> Any:
    if is_url(written) or not isinstance(written, str | Path) or not str(written).strip():
        return written.strip() if isinstance(written, str) else written
    name = written if isinstance(written, Path) else written.strip().replace("\\", "/")
    path = folder.resolve() / os.path.expanduser(name)
    return _in_any_case(Path(os.path.realpath(path) if ".." in path.parts and "\0" not in str(path) else path))


def _in_any_case(path: Path) -> Path:
    """Windows and macOS ignore letter case, so a scenario written there may spell a file's name otherwise."""
    if os.path.exists(path) or path.parent == path:
        return path
    folder = _in_any_case(path.parent)
    alike = [name for name in _names_in(folder) if name.casefold() == path.name.casefold()]
    return folder / alike[0] if len(alike) == 1 else path


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)
    except (OSError, ValueError):
        return []


def _missing_files(tables: Tables) -> list[KeyFault]:
    faults = []
    for table, path in _file_settings(tables):
        value = table[path[-1]]
        if isinstance(value, Path) and not os.path.exists(value):
            faults.append(KeyFault(path, f"there is no file {value}.{suggestion(value.name, _names_in(value.parent))}"))
        elif value == "":
            faults.append(KeyFault(path, "must not be empty"))
        elif is_url(value) and path != ("feed",):
            faults.append(KeyFault(path, "must be a file on this machine; only `feed` may be an address"))
    return faults


def _sets(dotted: str, fault: KeyFault) -> bool:
    steps = [plain(step) for step in dotted.split(".")]
    return bool(fault.path) and (steps[0], steps[-1]) == (fault.path[0], fault.path[-1])


def _message(fault: KeyFault, tables: Tables, texts: list[ScenarioText]) -> str:
    """Names the file that spells out most of the key; among equals, the one that has the last word."""
    text = max(texts, key=lambda text: text.line_of(fault.path)[0])
    line = text.line_of(fault.path)[1]
    return f"{text.path}{f', line {line}' if line else ''}: {fault.text(tables)}"
