"""Matches a table's headings to the columns that are wanted, and gives each cell its type."""

import difflib
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, Literal

import pandas as pd

from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.notices import Notice
from evcsp_assets.tables.layout import column_key
from evcsp_assets.text import PADDING, decimal_mark, format_clock, parse_clock, parse_flag, parse_number, some

NO_VALUE = {"-", "–", "—", "n/a", "na", "#n/a", "null", "none", "nan"}
"""Blank, in a column that is neither text nor required."""
UNITS = {"kw": "kw", "km": "km", "min": r"min(ute)?s?\.?", "minutes": r"min(ute)?s?\.?", "lon": "°", "lat": "°"}


@dataclass(frozen=True)
class Column:
    """Text is read as str, a flag as bool and the rest as float; a time is in seconds. A blank is NaN, or False."""

    name: str
    kind: Literal["text", "number", "integer", "flag", "time", "minutes"] = "text"
    required: bool = False
    least: float = -math.inf
    most: float = math.inf
    unique: bool = False
    aliases: tuple[str, ...] = ()
    nullable: bool = False
    """Whether a blank flag is told apart from a false one."""

    @property
    def keys(self) -> list[str]:
        # A shapefile cuts its field names to ten characters.
        return [column_key(name) for name in (self.name, self.name[:10], *self.aliases)]


def typed_table(
    file: str,
    header: Sequence[str],
    rows: Sequence[tuple[Any, Sequence[Any]]],
    columns: Sequence[Column],
    notices: list[Notice],
    faults: Faults,
    commas: bool = False,
) -> pd.DataFrame:
    """`rows` pairs each row's number with its cells. `commas`: `1,234` is a decimal unless other cells disagree."""
    positions = _match(file, header, columns, notices)
    rows = [(number, cells) for number, cells in rows if list(cells) != list(header)]  # repeated on each printed page
    numeric = [positions[c.name] for c in columns if c.name in positions and c.kind in ("number", "integer", "minutes")]
    marks = {decimal_mark(cell) for cell in {cells[i] for _, cells in rows for i in numeric} if isinstance(cell, str)}
    decimal = "," if "." not in marks and ("," in marks or commas) else "."
    if commas and marks <= {None} and not any("," in str(cells[i]) for _, cells in rows for i in numeric):
        decimal = "."
    table = {"row": pd.Series([number for number, _ in rows])}
    for column in columns:
        at = positions.get(column.name)
        values = [None] * len(rows) if at is None else _parse_column(file, rows, at, column, decimal, faults)
        if column.nullable:
            table[column.name] = pd.Series(values, dtype="boolean")
        elif column.kind == "flag":
            table[column.name] = pd.Series([bool(value) for value in values], dtype=bool)
        else:
            table[column.name] = pd.Series(values, dtype="str" if column.kind == "text" else float)
    return pd.DataFrame(table)


def _match(file: str, header: Sequence[str], columns: Sequence[Column], notices: list[Notice]) -> dict[str, int]:
    keys = [column_key(heading) for heading in header]
    positions, faults = {}, []
    for column in columns:
        if key := next((key for key in column.keys if key in keys), None):
            positions[column.name] = keys.index(key)
            if keys.count(key) > 1:
                faults.append(f"{file}, header, column {column.name}: it appears {keys.count(key)} times")
    unused = {key: header[i] for i, key in enumerate(keys) if key and i not in positions.values()}
    for column in columns:
        if column.name in positions:
            continue
        # A misspelt optional column would silently take its default.
        if close := difflib.get_close_matches(column.keys[0], unused, n=1, cutoff=0.84):
            faults.append(f"{file}, header, column {unused[close[0]]}: unknown; did you mean {column.name!r}?")
        elif column.required:
            has = some((repr(heading[:40]) for heading in header if heading), 12) or "nothing"
            faults.append(f"{file}, header, column {column.name}: it is missing; the header has {has}")
    if faults:
        raise InputError(*faults)
    if unused:
        name = PurePath(file).name
        notices.append(Notice("info", "columns_unused", name, f"{name}: not used: {some(unused.values(), 12)}."))
    return positions


def _parse_column(
    file: str, rows: Sequence[tuple[Any, Sequence[Any]]], at: int, column: Column, decimal: str, faults: Faults
) -> list[Any]:
    values: list[Any] = []
    parsed: dict[tuple[type, Any], Any] = {}
    first_row: dict[Any, Any] = {}
    for number, cells in rows:
        key = (type(cells[at]), cells[at])
        try:
            if key not in parsed:
                parsed[key] = _parse(cells[at], column, decimal)
            value = parsed[key]
            if column.unique and value is not None and (first := first_row.setdefault(value, number)) != number:
                raise ValueError(f"{value!r} is already in {first if isinstance(first, str) else f'row {first}'}")
        except ValueError as error:
            faults.add(file, number, column.name, str(error))
            value = None
        values.append(value)
    return values


def _parse(cell: Any, column: Column, decimal: str) -> str | float | bool | None:
    is_number = isinstance(cell, int | float) and not isinstance(cell, bool)
    text = str(int(cell) if is_number and float(cell).is_integer() else cell).strip(PADDING)
    if not text or (column.kind != "text" and not column.required and text.lower() in NO_VALUE):
        if column.required:
            raise ValueError("it is empty")
        return None
    if column.kind == "text":
        return unicodedata.normalize("NFC", text)
    if column.kind == "flag":
        return parse_flag(text)
    if column.kind == "time":
        # A workbook keeps a time as a fraction of a day.
        return parse_clock(format_clock(round(cell * 86_400)) if is_number and 0 <= cell < 2 else text)
    if column.kind == "minutes" and ":" in text:
        if text.count(":") == 1 and int(parse_clock(text)) >= 3600:
            raise ValueError(f"{text!r} could be hours and minutes or minutes and seconds; write a number of minutes")
        value = parse_clock(text) / 60
    else:
        if unit := UNITS.get(column.name.rsplit("_", 1)[-1]):
            text = re.sub(rf"(?i)(?<=\d)\s*{unit}$", "", text)
        value = parse_number(text, "." if is_number else decimal)
    if column.kind == "integer" and not value.is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    if value < column.least:
        raise ValueError(f"{text} is below the least allowed, {column.least:g}")
    if value > column.most:
        raise ValueError(f"{text} is above the most allowed, {column.most:g}")
    return value
