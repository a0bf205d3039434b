"""The rows of an xlsx workbook."""

import datetime as dt
import io
import itertools
import warnings
import zipfile
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.tables.layout import HEADER_WITHIN_ROWS, column_key, header_score
from evcsp_assets.text import PADDING, format_clock

Rows = list[tuple[int, list[Any]]]


def workbook_rows(path: Path, raw: bytes, known: Collection[str], sheet_names: Sequence[str]) -> tuple[list[str], Rows]:
    """The header and numbered rows of the sheet that has most of the `known` columns."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _best_sheet(path, raw, known, sheet_names)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets out whatever its zip and XML readers raise
        raise InputError(f"{path}: this is not a readable xlsx workbook ({error})") from None


def _best_sheet(path: Path, raw: bytes, known: Collection[str], sheet_names: Sequence[str]) -> tuple[list[str], Rows]:
    import openpyxl

    unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(raw)).infolist())
    if unpacked > limits.TABLE_BYTES:
        raise InputError(f"{path}: it unpacks to {unpacked:,} bytes, over the limit of {limits.TABLE_BYTES:,}")
    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    found = []
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state a wrong size
        top = list(itertools.islice(sheet.iter_rows(values_only=True), HEADER_WITHIN_ROWS)) or [()]
        scores = [header_score(row, known) for row in top]
        is_named = column_key(sheet.title) in map(column_key, sheet_names)
        rank = (max(scores), sheet.sheet_state == "visible", is_named)
        found.append((rank, sheet, scores.index(max(scores)) + 1, top))
    rank, sheet, header_row, top = max(found, key=lambda candidate: candidate[0])
    if rank[0] and len(alike := [other.title for r, other, _, _ in found if r == rank]) > 1:
        raise InputError(f"{path}: the sheets {', '.join(alike)} all have the columns; name one {sheet_names[0]!r}")
    header = [str(_value(cell)) for cell in top[header_row - 1]]
    rows: Rows = []
    for number, cells in enumerate(sheet.iter_rows(min_row=header_row + 1, max_col=len(header) or 1), header_row + 1):
        if number > limits.TABLE_ROWS:
            raise InputError(f"{path}: it has more than the limit of {limits.TABLE_ROWS:,} rows")
        values = [_value(cell.value, cell.number_format or "") for cell in cells]
        if any(value != "" for value in values):
            rows.append((number, values))
    return header, rows


def _value(value: Any, number_format: str = "") -> Any:
    """What the user sees in the cell, except that numbers stay numbers."""
    if isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    elif isinstance(value, dt.datetime) and value.year <= 1900:
        value = value - dt.datetime(1899, 12, 31)
    if isinstance(value, dt.timedelta):
        return format_clock(round(value.total_seconds()))
    if isinstance(value, int) and len(number_format) > 1 and set(number_format) == {"0"}:
        return str(value).zfill(len(number_format))
    return "" if value is None else value.strip(PADDING) if isinstance(value, str) else value
