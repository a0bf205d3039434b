"""Turns one file of a feed into a Parquet file of trimmed text.

DuckDB reads a regular file directly. One with a title, blank lines, ragged rows or loose quoting is first rewritten by
the table reader, which is slower but names the row of each fault.
"""

import codecs
import csv
import itertools
import re
from dataclasses import dataclass
from pathlib import Path

import duckdb

from evcsp_assets import limits
from evcsp_assets.errors import InputError
from evcsp_assets.faults import Faults
from evcsp_assets.gtfs.archive import Member
from evcsp_assets.gtfs.feed import literal_path, quoted
from evcsp_assets.gtfs.spec import NEEDED_COLUMNS, planning_columns
from evcsp_assets.notices import Notice
from evcsp_assets.tables.layout import HEADER_WITHIN_ROWS, Layout, column_key, find_layout, split_rows, surplus_cause
from evcsp_assets.tables.reader import code_page_notice
from evcsp_assets.text import PADDING, STRAY_BYTES, did_you_mean, guess_code_page, unicode_encoding


@dataclass(frozen=True)
class StoredTable:
    columns: list[str]
    rows: int
    shifts: list[tuple[int, int]]
    """(from this record on, what to add to get its row in the file)."""


def convert_table(
    db: duckdb.DuckDBPyConnection, table: str, member: Member, target: Path, notices: list[Notice]
) -> StoredTable | None:
    """None for a file with nothing in it."""
    text, regular = target.parent.parent / "text.csv", target.parent.parent / "regular.csv"
    lines = _write_utf8(member, text, notices)
    with text.open(encoding="utf-8") as stream:
        top = list(itertools.islice(stream, HEADER_WITHIN_ROWS))
    layout = find_layout(top, {column_key(name) for name in planning_columns(table)})
    if layout is None:
        return None
    names = _column_names(table, member, layout, has_rows=lines > layout.header_row)
    if layout.header_row == 1:
        try:
            # One row a line proves that no line was skipped or swallowed.
            if _write_parquet(db, text, layout.separator, names, target) == lines - 1:
                return StoredTable([name for name in names if name], lines - 1, [(0, 2)])
        except duckdb.InvalidInputException:
            pass
    shifts = _rewrite(member, text, layout, regular)
    try:
        rows = _write_parquet(db, regular, ",", names, target)
    except duckdb.InvalidInputException as error:
        raise InputError(f"{member}: it cannot be read as a table ({str(error).splitlines()[0]})") from None
    return StoredTable([name for name in names if name], rows, shifts)


def _write_utf8(member: Member, target: Path, notices: list[Notice]) -> int:
    """Copies the file as UTF-8 with plain line ends, and returns the number of its last line with text."""
    encoding = unicode_encoding(next(member.chunks(), b""))
    try:
        return _transcode(member, target, encoding, "strict")
    except UnicodeError as error:
        if encoding != "utf-8-sig" or not isinstance(error, UnicodeDecodeError):
            raise InputError(f"{member}: it starts as {encoding.upper()} but is damaged") from None
        code_page = guess_code_page(error.object[: error.object.rfind(b"\n") + 1 or None])
    notices.append(code_page_notice(member.path.name, code_page))
    return _transcode(member, target, code_page, STRAY_BYTES)


def _transcode(member: Member, target: Path, encoding: str, errors: str) -> int:
    decoder = codecs.getincrementaldecoder(encoding)(errors)
    line_ends, held, has_text = 0, "", False
    with target.open("w", encoding="utf-8", newline="") as out:
        for number, chunk in enumerate(itertools.chain(member.chunks(), [b""])):
            text = held + decoder.decode(chunk.removeprefix(codecs.BOM_UTF8) if number == 0 else chunk, not chunk)
            # Line ends wait for the next chunk: they may be half of a pair, or the blank end of the file.
            body = text.rstrip("\r\n\x00\x1a")
            held = text[len(body) :][-limits.LINE_BYTES :]
            if "\x00" in body:
                raise InputError(f"{member}: it is not a text file")
            if "\r" in body:
                body = body.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            line_ends += body.count("\n")
            has_text = has_text or bool(body)
            out.write(body)
        out.write("\n")
    return line_ends + has_text


def _column_names(table: str, member: Member, layout: Layout, has_rows: bool) -> list[str]:
    """As GTFS spells them. A column with no heading gets an empty name, and is not stored."""
    if len(layout.header) > limits.COLUMNS:
        raise InputError(f"{member}: it has more than the limit of {limits.COLUMNS} columns")
    known = {column_key(name): name for name in planning_columns(table)}
    names = [known.get(column_key(h)) or re.sub(r"\W+", "_", h.lower()).strip("_") for h in layout.header]
    faults = [
        f"{member}, header, column {n}: it appears twice" for n in dict.fromkeys(names) if n and names.count(n) > 1
    ]
    needed = NEEDED_COLUMNS.get(table, ()) if has_rows else ()
    others = set(names) - set(known.values())
    faults += [
        f"{member}, header, column {n}: it is missing{did_you_mean(n, others)}" for n in needed if n not in names
    ]
    if not any(names) or "file_row_number" in names:
        faults.append(f"{member}, header: these are not the names of GTFS columns")
    if faults:
        raise InputError(*faults)
    return names


def _write_parquet(db: duckdb.DuckDBPyConnection, source: Path, separator: str, names: list[str], target: Path) -> int:
    # Every column is text: detecting types would merge the ids 1.10 and 1.1.
    columns = {f"c{i}": "varchar" for i in range(len(names))}
    # Trimming a set of characters is slow, and few cells need it.
    padded = "{0} < '#' or {0} >= '\x7f' or {0}[-1] not between '!' and '~'"
    trimmed = "case when " + padded + " then nullif(trim({0}, $padding), '') else {0} end"
    cells = ", ".join(f"{trimmed.format(f'c{i}')} as {quoted(name)}" for i, name in enumerate(names) if name)
    stored = [quoted(name) for name in names if name]
    query = f"""
        copy (
            select * from (
                select {cells} from read_csv(
                    $source, columns = $columns, delim = $separator, header = true, auto_detect = false,
                    quote = '"', escape = '"', new_line = '\\n', hive_partitioning = false
                )
            ) where coalesce({", ".join(stored)}) is not null
        ) to $target (format parquet, compression zstd)
    """
    arguments = {"columns": columns, "separator": separator, "padding": PADDING}
    return db.execute(query, {"source": literal_path(source), "target": str(target), **arguments}).fetchall()[0][0]


def _rewrite(member: Member, source: Path, layout: Layout, target: Path) -> list[tuple[int, int]]:
    faults, width = Faults(), len(layout.header)
    shifts = [(0, layout.header_row + 1)]
    with source.open(encoding="utf-8") as lines, target.open("w", encoding="utf-8", newline="") as out:
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(range(width))
        for record, (row, cells) in enumerate(split_rows(str(member), lines, layout)):
            if len(cells) > width and any(cells[width:]):
                faults.add(member, row, str(width + 1), surplus_cause(cells, width))
            if row - record != shifts[-1][1] and len(shifts) < 100_000:
                shifts.append((record, row - record))
            writer.writerow(cells[:width])
    faults.raise_any()
    return shifts
