"""Gathers the faults of an input, so that the user sees them all at once."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from evcsp_assets.errors import InputError

MOST_PER_COLUMN = 20


class Faults:
    def __init__(self) -> None:
        self._found: list[str] = []
        self._counts: Counter[tuple[str, str]] = Counter()
        self._cells: set[tuple[str, object, str]] = set()

    def add(self, file: object, row: object, column: str, cause: str) -> None:
        """`row` is a row's number, or the words for a place in a file that has no rows."""
        self._cells.add((str(file), row, column))
        self._counts[str(file), column] += 1
        if self._counts[str(file), column] <= MOST_PER_COLUMN:
            self._found.append(f"{file}, {row if isinstance(row, str) else f'row {row}'}, column {column}: {cause}")

    def has(self, file: object, row: object, *columns: str) -> bool:
        return any((str(file), row, column) in self._cells for column in columns)

    def is_full(self, file: object, column: str) -> bool:
        """Whether further faults of this column are only counted."""
        return self._counts[str(file), column] >= MOST_PER_COLUMN

    def add_text(self, *faults: str) -> None:
        self._found += faults

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.add_text(*error.faults)

    def raise_any(self) -> None:
        unlisted = [
            f"{file}, column {column}: {count - MOST_PER_COLUMN:,} more rows have faults"
            for (file, column), count in self._counts.items()
            if count > MOST_PER_COLUMN
        ]
        if self._found:
            raise InputError(*dict.fromkeys(self._found + unlisted))
