"""Putting names, text and paths into SQL as they are."""

import re
from pathlib import Path


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def unglobbed(path: Path | str) -> str:
    """DuckDB reads every path as a pattern, so a folder named `plans [old]` needs its signs made plain."""
    return re.sub(r"([*?\[])", r"[\1]", Path(path).as_posix())
