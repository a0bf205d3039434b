"""Reads a user's CSV or workbook as a typed table."""

import io
import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.notices import Notice
from evcsp_assets.tables.columns import Column, typed_table
from evcsp_assets.tables.layout import HEADER_WITHIN_ROWS, find_layout, split_rows, surplus_cause
from evcsp_assets.tables.workbook import workbook_rows
from evcsp_assets.text import decode, read_bytes


def read_table(
    path: Path,
    columns: Sequence[Column],
    notices: list[Notice] | None = None,
    faults: Faults | None = None,
    sheet: str | tuple[str, ...] | None = None,
) -> pd.DataFrame:
    """One column for each of `columns`, and `row`, the number that the user's editor shows.

    Given `faults`, those of single cells are added to it and the cells left blank, so that the caller can check the
    rest. Otherwise they are raised together. `sheet` picks among the sheets of a workbook that fit equally well.
    """
    notices = [] if notices is None else notices
    found = Faults() if faults is None else faults
    raw = read_bytes(path)
    known = {key for column in columns for key in column.keys}
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or password-protected Excel file; save it as plain xlsx or CSV")
    if raw.startswith(b"PK\x03\x04"):
        header, rows = workbook_rows(path, raw, known, sheet if isinstance(sheet, tuple) else [sheet or path.stem])
        table = typed_table(str(path), header, rows, columns, notices, found)
    else:
        table = _read_text_table(path, raw, known, columns, notices, found)
    if faults is None:
        found.raise_any()
    return table


def code_page_notice(file: str, code_page: str) -> Notice:
    message = f"{file} is not UTF-8 and was read as {code_page}. If its names look wrong, save it as UTF-8."
    if code_page == "utf-8":
        message = f"{file} is UTF-8 but for a few bytes, which were read as cp1252. Check its names."
    return Notice("info" if code_page == "cp1252" else "warning", "encoding_guessed", file, message)


def _read_text_table(
    path: Path, raw: bytes, known: set[str], columns: Sequence[Column], notices: list[Notice], faults: Faults
) -> pd.DataFrame:
    try:
        text, code_page = decode(raw)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if code_page:
        notices.append(code_page_notice(path.name, code_page))
    text = re.sub(r"\r+\n|\r", "\n", text)
    if text.count("\n") > limits.TABLE_ROWS:
        raise InputError(f"{path}: it has more than the limit of {limits.TABLE_ROWS:,} rows")
    layout = find_layout(list(itertools.islice(io.StringIO(text), HEADER_WITHIN_ROWS)), known)
    if layout is None:
        raise InputError(f"{path}: the file is empty")
    width = len(layout.header)
    if width > limits.COLUMNS:
        raise InputError(f"{path}: it has more than the limit of {limits.COLUMNS} columns")
    rows = []
    for number, cells in split_rows(str(path), io.StringIO(text), layout):
        if any(cells[width:]):
            faults.add(path, number, str(width + 1), surplus_cause(cells, width))
        elif not (cells[0].startswith("#") and not any(cells[1:])):
            rows.append((number, cells))
    return typed_table(str(path), layout.header, rows, columns, notices, faults, commas=layout.separator == ";")
