"""Rows as aligned text."""

from collections.abc import Container, Sequence
from decimal import Decimal


def plain(text: str) -> str:
    """Shows control characters, with which a name from a feed could rewrite the screen."""
    return "".join(sign if sign.isprintable() else repr(sign)[1:-1] for sign in text)


def format_table(header: Sequence[str], rows: Sequence[Sequence[object]], right: Container[int] = ()) -> str:
    """Numbers are set to the right, and so are the columns at the positions in `right`."""
    lines = [[plain(name) for name in header], *([_cell(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    numbers = int | float | Decimal
    numeric = [at in right or any(isinstance(row[at], numbers) for row in rows) for at in range(len(header))]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "  ".join(
            cell.rjust(width) if flush else cell.ljust(width)
            for cell, width, flush in zip(line, widths, numeric, strict=True)
        ).rstrip()
        for line in lines
    )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"
    return "" if value is None else plain(str(value))
