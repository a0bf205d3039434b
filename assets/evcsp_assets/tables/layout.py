"""Finds a table's separator and header in delimited text, and splits it into rows. GTFS files are read this way too."""

import csv
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.text import PADDING

HEADER_WITHIN_ROWS = 50
SEPARATORS = ",;\t|"


@dataclass(frozen=True)
class Layout:
    separator: str
    header_row: int
    """Counted from 1, as an editor does."""
    header: tuple[str, ...]


def column_key(heading: object) -> str:
    """`Charger (kW)` and `charger_kw` are one column."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(heading)).casefold())


def header_score(cells: Sequence[object], known: Collection[str]) -> int:
    return len({column_key(cell) for cell in cells[: limits.COLUMNS]}.intersection(known))


def find_layout(lines: Sequence[str], known: Collection[str]) -> Layout | None:
    """The header is the early line that holds most `known` column keys; failing any, the first line with text."""
    candidates = [
        Layout(separator, number, tuple(cell.strip(PADDING) for cell in cells))
        for number, line in enumerate(lines[:HEADER_WITHIN_ROWS], 1)
        if line.strip(PADDING + SEPARATORS) and not line.lower().startswith("sep=")
        for separator in SEPARATORS
        if (cells := _split(line, separator))
    ]
    return max(candidates, key=lambda c: (header_score(c.header, known), -c.header_row, len(c.header)), default=None)


def _split(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line.rstrip("\r\n")], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []


def split_rows(file: str, lines: Iterable[str], layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows below the header, from all of a file's lines. Cells are trimmed and empty rows left out."""
    pending: list[str] = []

    def below_header() -> Iterator[str]:
        for number, line in enumerate(lines, 1):
            if number > layout.header_row:
                pending.append(line)
                yield line

    width = len(layout.header)
    row = layout.header_row + 1
    try:
        for cells in csv.reader(below_header(), delimiter=layout.separator, skipinitialspace=True):
            if len(pending) > 1 and _swallows_rows(pending, layout):
                raise csv.Error
            cells = [cell.strip(PADDING) for cell in cells]
            if any(cells):
                yield row, cells + [""] * (width - len(cells))
            row += len(pending)
            pending.clear()
    except csv.Error:
        raise InputError(f"{file}, row {row}: a quotation mark opens a cell and is not closed") from None


def _swallows_rows(lines: list[str], layout: Layout) -> bool:
    """Whether a cell over several lines is a stray quotation mark's doing, and not a note with line breaks."""
    full_rows = sum(line.count(layout.separator) >= len(layout.header) - 1 for line in lines)
    return "".join(lines).count('"') % 2 == 1 or (full_rows > 1 and len(layout.header) > 1)


def surplus_cause(cells: Sequence[object], layout_width: int) -> str:
    return (
        f"it has {len(cells)} cells but the header has {layout_width}; "
        "put quotation marks around a cell that holds the separator, such as a decimal comma"
    )
