"""Gives a stored feed's text cells their types, naming the file, row and column of each that has none."""

from collections.abc import Callable

import pandas as pd

from evcsp_assets.faults import Faults
from evcsp_assets.gtfs.feed import Feed
from evcsp_assets.text import parse_number


def sql_number(column: str) -> str:
    """For columns too long to parse in Python. Null where it is no finite number."""
    number = f"coalesce(try_cast({column} as double), try_cast(replace({column}, ',', '.') as double))"
    return f"case when isfinite({number}) then {number} end"


def parse_whole(text: str) -> int:
    number = parse_number(text)
    if not number.is_integer() or not 0 <= number < 2**31:
        raise ValueError(f"{text!r} is not a whole number from 0 up")
    return int(number)


class Cells:
    """A feed opened for planning, with the faults found in it so far."""

    def __init__(self, feed: Feed, source: str) -> None:
        self.feed, self.source = feed, source
        self.db = feed.connect_for_planning()
        self.faults = Faults()

    def frame(self, query: str) -> pd.DataFrame:
        """Text columns are `str` even when they hold only nulls."""
        return self.db.sql(query).to_arrow_table().to_pandas()

    def fault(self, table: str, record: int, column: str, cause: str) -> None:
        self.faults.add(f"{self.source}, {table}.txt", self.feed.row_number(table, record), column, cause)

    def parse(
        self, table: str, rows: pd.DataFrame, column: str, parser: Callable[[str], object], required: bool = True
    ) -> pd.Series:
        """`rows` has the column and `record`. Each distinct text is parsed once; a faulty cell becomes NaN."""
        values, causes = {}, {}
        for text in rows[column].dropna().unique():
            try:
                values[text] = parser(text)
            except ValueError as error:
                causes[text] = str(error)
        faulty = rows[rows[column].isin(list(causes)) | (rows[column].isna() & required)]
        for text, record in zip(faulty[column], faulty.record, strict=True):
            self.fault(table, record, column, causes.get(text, "it is empty"))
        return rows[column].astype(object).map(values)

    def one_row_each(self, table: str, rows: pd.DataFrame, key: str) -> pd.DataFrame:
        """Drops exact repeats. Two rows that give one id different values are a fault."""
        distinct = rows.drop_duplicates([column for column in rows if column != "record"])
        for record in distinct.record[distinct[key].isna()]:
            self.fault(table, record, key, "it is empty")
        distinct = distinct.dropna(subset=[key])
        first = distinct.drop_duplicates(key)
        first_record = dict(zip(first[key], first.record, strict=True))
        again = distinct[distinct.duplicated(key)]
        for name, record in zip(again[key], again.record, strict=True):
            row = self.feed.row_number(table, first_record[name])
            self.fault(table, record, key, f"{name!r} is already in row {row}, with other values")
        return first
