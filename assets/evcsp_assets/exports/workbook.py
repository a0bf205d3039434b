"""Sheets of rows as an Excel workbook that is ready to print, with every text kept as text."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.pagebreak import Break

from evcsp_assets.scenario.values import clock_text
from evcsp_assets.warehouse.disk import write_atomically

TEXT, TIME, WHOLE, TENTHS, MONEY, SHARE = "@", "[h]:mm", "#,##0", "#,##0.0", "#,##0.00", "0%"
"""Number formats. A TIME column holds seconds."""

WIDEST = 60
MOST_PAGE_BREAKS = 1023
"""Excel's limit for a sheet."""
NOT_IN_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
"""Characters that the format spells as _xHHHH_, and the start of any text that looks like such a spelling."""
RULE = Border(top=Side(style="thin"))


@dataclass(frozen=True)
class Formatted:
    """A number whose format is not its column's."""

    value: float
    number_format: str


@dataclass(frozen=True)
class Sheet:
    name: str
    columns: dict[str, str]
    """Each heading, with its number format."""
    rows: Sequence[Sequence[Any]]
    ruled: bool = False
    """A line is drawn wherever the first column changes."""
    paged: bool = False
    """And a new page starts there."""


def write_workbook(sheets: Sequence[Sheet], out: Path) -> None:
    workbook = Workbook(write_only=True)
    for sheet in sheets:
        _fill(workbook.create_sheet(sheet.name), sheet)
    content = io.BytesIO()
    workbook.save(content)
    write_atomically(out, content.getvalue())


def _fill(page: Any, sheet: Sheet) -> None:
    formats = []
    for at, (heading, number_format) in enumerate(sheet.columns.items()):
        values = [row[at] for row in sheet.rows if row[at] is not None]
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        page.column_dimensions[get_column_letter(at + 1)].width = min(max(longest, len(heading) + 2, 9) + 2, WIDEST)
        with_seconds = number_format == TIME and any(value % 60 for value in values)
        formats.append(f"{TIME}:ss" if with_seconds else number_format)
    page.freeze_panes, page.print_title_rows = "A2", "1:1"
    page.page_setup.orientation, page.page_setup.fitToHeight = "landscape", 0
    page.sheet_properties.pageSetUpPr.fitToPage = True
    page.oddHeader.left.text, page.oddHeader.right.text = "&A", "&P / &N"
    page.auto_filter.ref = f"A1:{get_column_letter(len(formats))}{len(sheet.rows) + 1}"

    page.append([_heading(page, heading) for heading in sheet.columns])
    for at, row in enumerate(sheet.rows):
        cells = [_cell(page, value, number_format) for value, number_format in zip(row, formats, strict=True)]
        if at and row[0] != sheet.rows[at - 1][0] and (sheet.ruled or sheet.paged):
            for cell in cells:
                cell.border = RULE
            if sheet.paged and len(page.row_breaks) < MOST_PAGE_BREAKS:
                page.row_breaks.append(Break(id=at + 1))
        page.append(cells)


def _heading(page: Any, text: str) -> Any:
    cell = WriteOnlyCell(page, text)
    cell.font, cell.fill = Font(name="Calibri", size=11, bold=True, color="FFFFFF"), PatternFill("solid", "1C2733")
    return cell


def _cell(page: Any, value: Any, number_format: str) -> Any:
    if isinstance(value, Formatted):
        value, number_format = value.value, value.number_format
    if isinstance(value, str):
        return _text(page, value)
    if value is not None and number_format.startswith(TIME):
        if value < 0:  # Excel shows a negative time as ####.
            cell = _text(page, clock_text(value))
            cell.alignment = Alignment(horizontal="right")
            return cell
        value /= 86400
    cell = WriteOnlyCell(page, value)
    cell.number_format = number_format
    return cell


def _text(page: Any, text: str) -> Any:
    cell = WriteOnlyCell(page, NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", text))
    # openpyxl takes =A1 for a formula and #N/A for an error. The format keeps them text when the cell is edited too.
    cell.data_type, cell.number_format = "s", TEXT
    if len(text) > WIDEST:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
    return cell
