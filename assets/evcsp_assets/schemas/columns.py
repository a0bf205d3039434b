"""The few kinds of column that tables are made of."""

from typing import Any

import pandera.pandas as pa

NOT_NEGATIVE = pa.Check.ge(0)
ENDS_AFTER_START = pa.Check(lambda table: table["end_s"] >= table["start_s"], name="end_s is not before start_s")


def text(description: str, *, among: tuple[str, ...] = (), **options: Any) -> pa.Column:
    return pa.Column(str, [pa.Check.isin(among)] if among else [], description=description, **options)


def whole(description: str, *checks: pa.Check, nullable: bool = False) -> pa.Column:
    return pa.Column("Int64" if nullable else "int64", list(checks), description=description, nullable=nullable)


def number(description: str, *checks: pa.Check, nullable: bool = False) -> pa.Column:
    finite = pa.Check(lambda values: values.abs() < float("inf"), name="finite")
    return pa.Column("float64", [finite, *checks], description=description, nullable=nullable)


def flag(description: str) -> pa.Column:
    return pa.Column("bool", description=description)


def table(description: str, key: list[str], *checks: pa.Check, **columns: pa.Column) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(columns, list(checks), unique=key or None, description=description)


def position() -> dict[str, pa.Column]:
    absent = "Null for a place with no coordinates."
    return {
        "lon": number(f"Longitude, WGS 84. {absent}", pa.Check.in_range(-180, 180), nullable=True),
        "lat": number(f"Latitude, WGS 84. {absent}", pa.Check.in_range(-90, 90), nullable=True),
    }


def ends() -> dict[str, pa.Column]:
    return {"from_location": text("The location where it starts."), "to_location": text("The location where it ends.")}


def times(start: str = "When it starts", end: str = "When it ends") -> dict[str, pa.Column]:
    unit = "in seconds of the service day."
    return {"start_s": whole(f"{start}, {unit}"), "end_s": whole(f"{end}, {unit}")}
