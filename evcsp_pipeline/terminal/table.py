"""Rows as aligned text."""

from collections.abc import Sequence
from decimal import Decimal


def plain(text: str) -> str:
    """Shows control characters, with which a name from a feed could rewrite the screen."""
    return "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in text)


def format_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [[plain(name) for name in header], *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numeric = [any(isinstance(row[at], int | float | Decimal) for row in rows) for at in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.rjust(width) if right else cell.ljust(width)
            for cell, width, right in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else plain(str(value))
