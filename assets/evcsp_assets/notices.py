"""A row of the `notices` table: something that the planner should know, short of an error in the input."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Notice:
    severity: Literal["info", "warning", "error"]
    code: str
    subject: str
    message: str
