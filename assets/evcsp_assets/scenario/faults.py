"""Pydantic's errors in a planner's words."""

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from evcsp_assets.scenario.keys import KeyFault

EXPECTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text in quotes",
    "path": "a path in quotes",
    "tuple": "a list in [ ]",
    "dict": "a table",
    "model": "a table",
}
BOUNDS = {"ge": "at least", "gt": "above", "le": "at most", "lt": "below"}


def describe(error: ValidationError) -> list[KeyFault]:
    return [
        KeyFault(tuple(step for step in detail["loc"] if step != "[key]"), _cause(detail))
        for detail in error.errors()
        if detail["type"] != "default_factory_not_called"
    ]


def _cause(detail: ErrorDetails) -> str:
    kind, context, given = detail["type"], detail.get("ctx", {}), repr(detail["input"])[:60]
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "is missing"
    if kind == "string_too_short":
        return "must not be empty"
    if kind == "too_long":
        return f"must have {context['max_length']} values, not {context['actual_length']}"
    if kind == "literal_error":
        return f"must be {context['expected']}, not {given}"
    for bound, words in BOUNDS.items():
        if bound in context:
            hint = "; write a share as 0.8 for 80%" if bound in ("le", "lt") and context[bound] == 1 else ""
            return f"must be {words} {context[bound]:,.10g}, not {given}{hint}"
    expected = EXPECTED.get(kind.partition("_")[0])
    return f"must be {expected}, not {given}" if expected else detail["msg"]
