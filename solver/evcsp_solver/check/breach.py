"""A broken rule, and the words in which the checks tell of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from evcsp_solver.instance import Instance
from evcsp_solver.plan import DutyEvent, Plan, TaskEvent

SLACK = 1e-3
"""The rounding allowed in a kWh, a kW, a km or a cost. Times get none."""


@dataclass(frozen=True)
class Breach:
    subject: str
    """A task or duty (counted from 1, in the order of the plan), a trip, a site or the plan as a whole."""
    rule: str
    """A short fixed name, such as `soc_min` or `max_stretch`."""
    detail: str
    """The rest of a sentence that begins with the subject."""
    by_s: float = 0.0
    """How far a driver's rule about time is missed. 0 for any other rule."""
    by_count: int = 0
    """By how many duties a limit on their mix is missed."""

    def __str__(self) -> str:
        return f"{self.subject} {self.detail}."


@dataclass(frozen=True)
class Names:
    """What to call a plan's tasks and duties, in its order."""

    tasks: Sequence[str]
    duties: Sequence[str]

    @classmethod
    def counted(cls, plan: Plan) -> "Names":
        return cls(*([str(number) for number in range(1, len(each) + 1)] for each in (plan.tasks, plan.duties)))


def differs(stored: float | None, expected: float) -> bool:
    """Written so that a missing value or a NaN differs from everything."""
    return stored is None or not abs(stored - expected) <= SLACK


def clock(time_s: float) -> str:
    minutes, seconds = divmod(abs(round(time_s)), 60)
    text = f"{'-' if time_s < 0 else ''}{minutes // 60:02}:{minutes % 60:02}"
    return f"{text}:{seconds:02}" if seconds else text


def span(duration_s: float) -> str:
    minutes, seconds = divmod(abs(duration_s), 60)
    parts = [f"{minutes:.0f} min"] if minutes or not seconds else []
    return ("-" if duration_s < 0 else "") + " ".join([*parts, f"{seconds:.3g} s"] if seconds else parts)


def over(actual_s: float, limit_s: float) -> str:
    return f"{span(actual_s)}, {span(actual_s - limit_s)} over the limit of {span(limit_s)}"


def under(actual_s: float, least_s: float) -> str:
    return f"{span(actual_s)}, {span(least_s - actual_s)} short of the {span(least_s)} needed"


def too_long(name: str, rule: str, what: str, actual_s: float, limit_s: float) -> Breach:
    return Breach(name, rule, f"{what} {over(actual_s, limit_s)}", actual_s - limit_s)


def too_short(name: str, rule: str, what: str, actual_s: float, least_s: float) -> Breach:
    return Breach(name, rule, f"{what} {under(actual_s, least_s)}", least_s - actual_s)


def chain_breaches(
    instance: Instance, name: str, events: Sequence[TaskEvent | DutyEvent], moving: tuple[str, ...]
) -> Iterator[Breach]:
    """Events follow one another with no gap in time or place, and only the `moving` kinds go anywhere."""
    places = instance.locations
    for event in events:
        if event.start_s % 1 or event.end_s % 1:
            yield Breach(name, "whole_seconds", f"has a {event.kind} from {event.start_s} s to {event.end_s} s")
        if event.end_s < event.start_s:
            early = span(event.start_s - event.end_s)
            yield Breach(name, "chain", f"has a {event.kind} at {clock(event.start_s)} that ends {early} earlier")
        if event.kind not in moving and event.origin != event.destination:
            way = f"from {places[event.origin].id} to {places[event.destination].id}"
            yield Breach(name, "chain", f"gets {way} during a {event.kind} at {clock(event.start_s)}")
    for before, after in pairwise(events):
        if before.end_s != after.start_s:
            fault = "a gap" if before.end_s < after.start_s else "an overlap"
            by_s, then = abs(after.start_s - before.end_s), f"its {after.kind} at {clock(after.start_s)}"
            yield Breach(name, "chain", f"has {fault} of {span(by_s)} before {then}", by_s)
        if before.destination != after.origin:
            way = f"from {places[before.destination].id} to {places[after.origin].id}"
            yield Breach(name, "chain", f"jumps {way} at {clock(after.start_s)}")
