"""TOML as people type it. A line that is not TOML but has one clear meaning is read; any other is a fault."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from evcsp_assets.errors import InputError
from evcsp_assets.scenario.keys import KeyPath, plain
from evcsp_assets.text import decode, read_bytes

MAX_BYTES = 5_000_000
MAX_REPAIRS = 200
SETTING = re.compile(r"""\s*(?P<key>[^=#\[\]{}]+?)\s*=\s*(?P<value>(?:"[^"]*"|'[^']*'|[^#])*?)\s*(?:#.*)?""")
HEADER = re.compile(r"\s*(?P<open>\[\[?)(?P<key>[^\[\],=#]*[^\W\d][^\[\],=#]*)(?P<close>\]\]?)\s*(?:#.*)?")
QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")
WINDOWS_PATH = re.compile(
    r"""(?i)^(\s*(?:\w+\.)?(?:extends|feed|trips|sites|deadheads|roads|given|counts|rules|travel_times)\s*=\s*)"([^"']*\\[^"']*)\""""
)
WORD_PROCESSOR = str.maketrans({"“": '"', "”": '"', "„": '"', "‘": "'", "’": "'", "\xa0": " ", "\u200b": ""})


class ScenarioText:
    """One file's tables, and the line on which each key stands."""

    def __init__(self, path: Path, kind: str = "scenario") -> None:
        if not path.is_file():
            hint = " It is a folder: name the .toml file in it." if path.is_dir() else ""
            raise InputError(f"{path}: there is no such {kind} file.{hint}")
        if path.suffix.lower() == ".zip" and kind == "scenario":
            raise InputError(f"{path}: this is a zip, not a scenario. `evcsp init` writes a scenario for a GTFS feed.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path}: a {kind} file has at most {MAX_BYTES // 10**6} MB; is this the right file?")
        self.path = path
        # In double quotes, TOML would read the \t of "data\trips.csv" as a tab.
        self.lines = [WINDOWS_PATH.sub(_forward_slashes, line) for line in _lines(path)]
        self.tables = self._parse()

    def _parse(self) -> dict[str, Any]:
        faults: list[str] = []
        tried: set[int] = set()
        while len(tried) < MAX_REPAIRS:
            try:
                tables = tomllib.loads("\n".join(self.lines) + "\n")
            except (ValueError, RecursionError) as error:
                cause, _, place = str(error).partition(" (at ")
                found = re.match(r"line (\d+)", place)
                index = int(found[1]) - 1 if found else len(self.lines)
                if index >= len(self.lines):
                    raise InputError(*faults, f"{self.path}: not valid TOML: {error}") from None
                line = self.lines[index]
                repaired = _repaired(line, first=not any(map(_says_something, self.lines[:index])))
                if index not in tried and repaired != line:
                    self.lines[index] = repaired
                else:
                    cause = "this key is given twice" if cause.startswith("Cannot overwrite") else cause
                    faults.append(f"{self.path}, line {index + 1}: not valid TOML ({cause}): {line.strip()[:80]}")
                    # Past a broken header or bracket, further errors would only be its echoes.
                    if not SETTING.fullmatch(line) or line.count("[") != line.count("]"):
                        break
                    self.lines[index] = ""
                tried.add(index)
            else:
                if not faults:
                    return tables
                break
        raise InputError(*faults or [f"{self.path}: not a TOML file"])

    def line_of(self, path: KeyPath) -> tuple[int, int]:
        """How many steps of a key's path this file spells out, and on which line (from 1); else (0, 0)."""
        wanted = tuple(plain(step) if isinstance(step, str) else step for step in path)
        best = (0, 0)
        table: KeyPath = ()
        entries: dict[KeyPath, int] = {}
        for number, line in enumerate(self.lines, start=1):
            if header := HEADER.fullmatch(line):
                table = _steps(header["key"])
                if header["open"] == "[[":
                    entries[table] = entries.get(table, -1) + 1
                    table = (*table, entries[table])
                here = table
            elif setting := SETTING.fullmatch(line):
                here = (*table, *_steps(setting["key"]))
            else:
                continue
            if wanted[: len(here)] == here and len(here) > best[0]:
                best = (len(here), number)
        return best


def _lines(path: Path) -> list[str]:
    """TOML is UTF-8. Another code page is accepted where a wrong guess is harmless or unlikely."""
    try:
        text, code_page = decode(read_bytes(path))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    lines = re.split(r"\r*\n|\r", text)
    # Western text seldom has two accented letters running; anything else read as Western has little else.
    doubtful = re.compile(r"[^\x00-\x7f]{2}" if code_page == "cp1252" else r"[^\x00-\x7f]")
    for number, line in enumerate(lines, start=1):
        if code_page and _says_something(line) and doubtful.search(line.translate(WORD_PROCESSOR)):
            raise InputError(f"{path}, line {number}: this is not UTF-8, so its letters are unsure; save it as UTF-8")
    return lines


def _forward_slashes(match: re.Match[str]) -> str:
    return match[1] + '"' + re.sub(r"\\\\?(?!u[0-9a-fA-F]{4})", "/", match[2]) + '"'


def _steps(dotted: str) -> KeyPath:
    return tuple(plain(step.strip().strip("\"'")) for step in dotted.split("."))


def _says_something(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith("#")


def _bare(key: str) -> str:
    return key if QUOTED.search(key) else re.sub(r"(?<=\w) +(?=\w)", "_", key.strip())


def _repaired(line: str, first: bool) -> str:
    line = line.translate(WORD_PROCESSOR)
    if header := HEADER.fullmatch(line):
        return header["open"] + _bare(header["key"]) + header["close"]
    setting = SETTING.fullmatch(line)
    if setting is None:
        is_title = first and not re.search(r"[=\[\]:,;]", line)
        return "" if is_title or line.startswith("```") else _repaired_values(line)
    key, value = _bare(setting["key"]), setting["value"].rstrip(";").strip()
    if value and not re.search(r"""["'\[\]{}=]""", value) and not _is_toml(value):
        # As text, it goes to the parser of dates, times or numbers that its key calls for.
        return f"{key} = {json.dumps(value, ensure_ascii=False)}"
    return f"{key} = {_repaired_values(value)}"


def _repaired_values(text: str) -> str:
    """Mends `True` and unquoted times inside lists and inline tables."""
    parts = QUOTED.split(text)
    for i in range(0, len(parts), 2):
        parts[i] = re.sub(r"(?i)\b(true|false)\b", lambda match: match[0].lower(), parts[i])
        parts[i] = re.sub(r"(?<![\w:])\d+:\d\d(:\d\d)?(?![\w:])", r'"\g<0>"', parts[i])
    return "".join(parts)


def _is_toml(value: str) -> bool:
    try:
        tomllib.loads(f"key = {value}")
    except ValueError:
        return False
    return True
