"""The scenario as nested tables, before its values are checked: spelling of keys, merging, and dotted overrides."""

import copy
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, get_args, get_origin

from pydantic import BaseModel

Tables = dict[str, Any]
KeyPath = tuple[str | int, ...]
Model = type[BaseModel]


@dataclass(frozen=True)
class KeyFault:
    path: KeyPath
    cause: str

    def text(self, tables: Tables) -> str:
        """The key, with an entry of a list called by its name or number, and the cause."""
        words: list[str] = []
        value: Any = tables
        for step in self.path:
            value = _child(value, step)
            if isinstance(step, int) and words:
                words[-1] += f"[{value['name'] if isinstance(value, dict) and 'name' in value else step + 1}]"
            else:
                words.append(str(step))
        return f"{'.'.join(words)}: {self.cause}" if words else self.cause


def _child(value: Any, step: str | int) -> Any:
    try:
        return value[step]
    except (LookupError, TypeError):
        return None


def plain(key: str) -> str:
    """A key without the letter case, spaces and hyphens that people vary."""
    return re.sub(r"[\s-]+", "_", key.strip().casefold())


def suggestion(word: str, known: list[str]) -> str:
    """` Did you mean 'x'?` for the nearest known word, or nothing."""
    by_plain = {plain(name): name for name in known}
    near = get_close_matches(plain(word), list(by_plain), n=1)
    return f" Did you mean '{by_plain[near[0]]}'?" if near else ""


def _section(model: Model, key: str) -> tuple[Model | None, Any]:
    """The model of the tables under a key, and whether they come in a tuple, in a dict by name, or alone (None)."""
    annotation = model.model_fields[key].annotation
    for candidate in (annotation, *get_args(annotation)):
        if get_origin(candidate) is None and isinstance(candidate, type) and issubclass(candidate, BaseModel):
            return candidate, get_origin(annotation)
    return None, None


def all_keys(model: Model, prefix: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    for key in model.model_fields:
        yield (*prefix, key)
        inner, holder = _section(model, key)
        if inner:
            yield from all_keys(inner, (*prefix, key, "NAME") if holder is dict else (*prefix, key))


def _unknown(key: str, model: Model, root: Model) -> str:
    here = list(model.model_fields)
    # The commonest slip is to leave off the unit.
    longer = [known for known in here if known.startswith(f"{plain(key)}_")]
    if near := get_close_matches(plain(key), here, n=1, cutoff=0.8) or longer:
        return f"unknown key. Did you mean '{near[0]}'?"
    elsewhere = {path[-1]: path for path in sorted(all_keys(root), key=len, reverse=True) if path[-1] not in here}
    if near := get_close_matches(plain(key), list(elsewhere), n=1, cutoff=0.8):
        section = ".".join(elsewhere[near[0]][:-1])
        place = f"under [{section}]" if section else "at the top of the file, above the first [table]"
        return f"unknown key here. Did you mean '{near[0]}', which goes {place}?"
    hint = suggestion(key, here)
    return f"unknown key.{hint or ' The keys here are ' + ', '.join(here) + '.'}"


def respelt(tables: Any, model: Model, faults: list[KeyFault], root: Model, path: KeyPath = ()) -> Any:
    """The tables with each key as the model spells it. Unknown keys are dropped and added to `faults`."""
    if not isinstance(tables, dict):
        return tables
    result: Tables = {}
    for written, value in tables.items():
        key = plain(written)
        if key not in model.model_fields:
            faults.append(KeyFault((*path, written), _unknown(written, model, root)))
            continue
        if key in result:
            faults.append(KeyFault((*path, written), f"'{key}' is given twice"))
        inner, holder = _section(model, key)
        if inner and isinstance(value, list):
            value = [respelt(item, inner, faults, root, (*path, key, i)) for i, item in enumerate(value)]
        elif inner and isinstance(value, dict) and _holds_names(key, value, inner, holder):
            value = {name: respelt(item, inner, faults, root, (*path, key, name)) for name, item in value.items()}
        elif inner:
            value = respelt(value, inner, faults, root, (*path, key))
        result[key] = value
    return result


def _holds_names(key: str, table: Tables, model: Model, holder: Any) -> bool:
    return holder is dict or (key == "vehicle_types" and by_name(table, model))


def by_name(table: Tables, model: Model) -> bool:
    """Whether this is `[vehicle_types.NAME]` tables, not the keys of one type."""
    return all(isinstance(value, dict) and plain(name) not in model.model_fields for name, value in table.items())


def _same_name(name: str, known: Mapping[str, Any]) -> str:
    return name if name in known else next((other for other in known if plain(other) == plain(name)), name)


def merged(base: Tables, over: Tables) -> Tables:
    """Tables merge and lists replace."""
    result = dict(base)
    for key, value in over.items():
        below = result.get(key)
        if key == "duty_types" and isinstance(value, dict) and isinstance(below, dict):
            value = {_same_name(name, below): item for name, item in value.items()}
        result[key] = merged(below, value) if isinstance(value, dict) and isinstance(below, dict) else value
    return result


def with_types_changed(types: list[Any], changes: Tables, faults: list[KeyFault]) -> list[Any]:
    """Merges keys into the vehicle types that `changes` names."""
    names = [str(_child(kind, "name")) for kind in types]
    for name in changes.keys() - set(names):
        cause = f"there is no vehicle type of this name to change.{suggestion(name, names)}"
        faults.append(KeyFault(("vehicle_types", name), f"{cause} To define types, use [[vehicle_types]]."))
    return [merged(kind, changes[name]) if name in changes else kind for name, kind in zip(names, types, strict=True)]


def overridden(tables: Tables, overrides: Mapping[str, Any], root: Model) -> tuple[Tables, list[KeyFault]]:
    """A copy of the tables with a value set under each dotted key."""
    result = copy.deepcopy(tables)
    faults = []
    # Rounds replace the time limit, so a new time limit would otherwise be ignored.
    if "solve.time_limit_s" in map(plain, overrides) and isinstance(result.get("solve"), dict):
        result["solve"].pop("rounds", None)
    for dotted, value in overrides.items():
        if cause := _assign(result, dotted, value, root, root):
            faults.append(KeyFault((dotted,), cause))
    return result, faults


def _assign(table: Any, dotted: str, value: Any, model: Model, root: Model) -> str | None:
    """Sets one value in place, or says why it cannot."""
    written, _, rest = dotted.partition(".")
    key = plain(written)
    if key not in model.model_fields:
        return _unknown(written, model, root)
    if not isinstance(table, dict):
        return "what it would change is not a table"
    if not rest:
        table[key] = value
        return None
    inner, holder = _section(model, key)
    if holder is not tuple and not isinstance(table.get(key), dict):
        table[key] = {}
    if inner is None:
        table[key][rest] = value
        return None
    if holder is None:
        return _assign(table[key], rest, value, inner, root)
    if holder is dict:
        # Ids may hold dots and keys do not, so the last step is the key.
        name, _, last = rest.rpartition(".")
        if not name:
            return f"name a key too, as in {key}.{rest}.{next(iter(inner.model_fields))}"
        return _assign(table[key].setdefault(_same_name(name, table[key]), {}), last, value, inner, root)
    entries = table.get(key, [])
    entries = entries if isinstance(entries, list) else [entries]
    chosen, rest = _entries(entries, rest, inner)
    if not chosen:
        names = [str(_child(entry, "name") or i) for i, entry in enumerate(entries)]
        return f"{key} has no such entry" + (f"; it has {', '.join(names)}" if names else "")
    return next(filter(None, [_assign(entry, rest, value, inner, root) for entry in chosen]), None)


def _entries(entries: list[Any], dotted: str, model: Model) -> tuple[list[Any], str]:
    """The entries of a list that a dotted key picks, by name or position, and the rest of the key."""
    for labels in ([_child(entry, "name") for entry in entries], range(len(entries))):
        for label, entry in zip(labels, entries, strict=True):
            if dotted.startswith(f"{label}."):
                return [entry], dotted.removeprefix(f"{label}.")
    if "." in dotted and plain(dotted.partition(".")[0]) not in model.model_fields:
        return [], dotted
    # A bare key means every entry; among vehicle types, every electric one.
    return [entry for entry in entries if _child(entry, "battery_kwh")] or entries, dotted
