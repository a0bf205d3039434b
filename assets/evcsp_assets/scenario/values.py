"""The kinds of value that a scenario holds, each read as people write it."""

import datetime as dt
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from evcsp_assets.text import parse_clock, parse_date, parse_number

LARGEST = 10**9
"""No cost, power or size comes near this, and the solver's arithmetic stays sound below it."""

WEEK_MIN = 7 * 24 * 60


class Section(BaseModel):
    """A table of the scenario file."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def clock_text(seconds: int) -> str:
    """`6:05`, or `6:05:30` where the seconds matter."""
    minutes, rest = divmod(abs(int(seconds)), 60)
    return f"{'-' if seconds < 0 else ''}{minutes // 60}:{minutes % 60:02d}{f':{rest:02d}' if rest else ''}"


def to_seconds(minutes: float) -> int:
    return round(minutes * 60)


def _number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    if isinstance(value, str):
        text = value.strip()
        return parse_number(text[:-1].strip()) / 100 if text.endswith("%") else parse_number(text)
    return value


def _clock(value: Any) -> int:
    if isinstance(value, dt.time):
        return value.hour * 3600 + value.minute * 60 + value.second
    if not isinstance(value, str):
        raise ValueError(f'must be a time of day in quotes, such as "16:30", not {value}')
    text = value.strip()
    return -parse_clock(text[1:]) if text.startswith("-") else parse_clock(text)


def _date(value: Any) -> Any:
    if isinstance(value, dt.datetime):
        return value.date()
    return value if isinstance(value, dt.date) else parse_date(str(value).strip())


def _name(value: Any) -> Any:
    if isinstance(value, float):
        raise ValueError(f"must be in quotes: as a number, {value} has lost its spelling")
    if isinstance(value, int) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float | dict) else value


def _folded(value: Any) -> Any:
    return value.strip().casefold() if isinstance(value, str) else value


def _forwards(period: tuple[int, int]) -> tuple[int, int]:
    if period[0] >= period[1]:
        raise ValueError('must end after it starts; write a time after midnight as, say, "25:30"')
    return period


AnyCase = BeforeValidator(_folded)
OneOrMany = BeforeValidator(_listed)

Amount = Annotated[float, Field(ge=0, le=LARGEST), BeforeValidator(_number)]
Positive = Annotated[float, Field(gt=0, le=LARGEST), BeforeValidator(_number)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_number)]
PositiveShare = Annotated[float, Field(gt=0, le=1), BeforeValidator(_number)]
Minutes = Annotated[float, Field(ge=0, le=WEEK_MIN), BeforeValidator(_number)]
Count = Annotated[int, Field(ge=0, le=LARGEST), BeforeValidator(_number)]
PositiveCount = Annotated[int, Field(ge=1, le=LARGEST), BeforeValidator(_number)]
Seed = Annotated[int, Field(ge=0, lt=2**32), BeforeValidator(_number)]
Flag = Annotated[bool, AnyCase]
Name = Annotated[str, Field(min_length=1), BeforeValidator(_name)]
Names = Annotated[tuple[Name, ...], OneOrMany]
Date = Annotated[dt.date, BeforeValidator(_date)]
Clock = Annotated[int, BeforeValidator(_clock), PlainSerializer(clock_text, return_type=str)]
"""Seconds of the service day, written as a time."""
Period = Annotated[tuple[Clock, Clock], AfterValidator(_forwards)]
File = Path
