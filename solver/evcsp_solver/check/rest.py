"""The breaks that a duty must have: by the clock, by its work, for meals, and by its driving."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile

from evcsp_solver.check.breach import Breach, clock, over, span, too_long, too_short, under
from evcsp_solver.check.costs import moving_s, net_break_s, parts, work_s
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, DutyEvent, Task
from evcsp_solver.rules import NO_LIMIT, DrivingRule, Window


def rest_breaches(instance: Instance, name: str, duty: Duty, tasks: Sequence[Task]) -> Iterator[Breach]:
    its_parts = parts(duty)
    worked_s = work_s(duty) if len(its_parts) == 1 else None
    for part in filter(None, its_parts):
        yield from _stretches(instance, name, part)
        yield from _needs(instance, name, part, worked_s)
    if len(its_parts) == 1:
        yield from _meals(instance, name, duty)
    if instance.crew.driving.max_drive_s < NO_LIMIT:
        yield from _driving(instance, name, duty, tasks)


def misfits(window: Window, duty: Duty) -> Iterator[tuple[str, int]]:
    """How the duty lies outside a window, in words and in seconds."""
    for verb, at, earliest, latest in (
        ("starts", duty.events[0].start_s, window.start_from_s, window.start_by_s),
        ("ends", duty.events[-1].end_s, window.end_from_s, window.end_by_s),
    ):
        if at < earliest:
            yield f"{verb} at {clock(at)}, {span(earliest - at)} too early", earliest - at
        if at > latest:
            yield f"{verb} at {clock(at)}, {span(at - latest)} too late", at - latest


def _stretches(instance: Instance, name: str, part: Sequence[DutyEvent]) -> Iterator[Breach]:
    breaks, limit_s = [event for event in part if event.kind == "break"], instance.crew.max_stretch_s
    starts = [part[0].start_s, *(event.end_s for event in breaks)]
    ends = [*(event.start_s for event in breaks), part[-1].end_s]
    for start_s, end_s in zip(starts, ends, strict=True):
        if end_s - start_s > limit_s:
            what = f"goes without a break from {clock(start_s)} for"
            yield too_long(name, "max_stretch", what, end_s - start_s, limit_s)


def _needs(instance: Instance, name: str, part: Sequence[DutyEvent], worked_s: int | None) -> Iterator[Breach]:
    """`worked_s` is None for a part of a split duty."""
    counted = [net_break_s(instance, event) for event in part if event.kind == "break"]
    total_s, longest_s = sum(counted), max(counted, default=0)
    for need in instance.crew.break_needs:
        measure_s = worked_s if need.by_work else part[-1].end_s - part[0].start_s
        lacks_long = longest_s < need.longest_s and len(counted) < need.or_count
        if measure_s is None or measure_s <= need.over_s or not (lacks_long or total_s < need.total_s):
            continue
        works = f"works {span(measure_s)} from {clock(part[0].start_s)}"
        if total_s < need.total_s:
            yield too_short(name, "break_total", f"{works} with breaks of", total_s, need.total_s)
        if lacks_long:
            few = f"only {len(counted)} of {need.or_count} breaks, and " if need.or_count < NO_LIMIT else ""
            yield too_short(name, "break_longest", f"{works} with {few}a longest break of", longest_s, need.longest_s)


def _meals(instance: Instance, name: str, duty: Duty) -> Iterator[Breach]:
    for meal in instance.crew.meals:
        if any(misfits(meal.applies, duty)):
            continue
        inside = [
            net_break_s(instance, event)
            for event in duty.events
            if event.kind == "break" and meal.opens_s <= event.start_s and event.end_s <= meal.closes_s
        ]
        if not inside or max(inside) < meal.length_s:
            what = f"has a meal break between {clock(meal.opens_s)} and {clock(meal.closes_s)} of"
            yield too_short(name, "meal", what, max(inside, default=0), meal.length_s)


@dataclass
class _Period:
    start_s: int
    driving_s: int = 0
    pauses_s: int = 0
    last_drive_s: int = 0


def _driving(instance: Instance, name: str, duty: Duty, tasks: Sequence[Task]) -> Iterator[Breach]:
    rule = instance.crew.driving
    periods, met = [_Period(duty.events[0].start_s)], [0] * len(rule.patterns_s)
    pauses_s, unpaused_s = 0, [0]
    for event in _without_outer_waits(duty):
        if event.kind == "drive" and event.task is not None:
            driven_s = moving_s(tasks[event.task], event.start_s, event.end_s)
            periods[-1].driving_s += driven_s
            periods[-1].last_drive_s = event.end_s
            unpaused_s[-1] += driven_s
        if event.kind not in ("wait", "break", "split"):
            continue
        counted_s = net_break_s(instance, event) if event.kind == "break" else event.end_s - event.start_s
        pause_s = counted_s if counted_s >= rule.pause_s else 0
        if counted_s >= rule.pause_s:
            pauses_s += pause_s
            unpaused_s.append(0)
        if event.kind != "wait":
            met = [done + (counted_s >= pattern[done]) for done, pattern in zip(met, rule.patterns_s, strict=True)]
        if any(done == len(pattern) for done, pattern in zip(met, rule.patterns_s, strict=True)):
            periods.append(_Period(event.end_s))
            met = [0] * len(met)
        else:
            periods[-1].pauses_s += pause_s
    for period in periods:
        if period.driving_s <= rule.max_drive_s:
            continue
        why_not: str | None = ""
        if rule.pause_share:
            why_not = _share_fault(rule, pauses_s, unpaused_s)
        elif rule.within_s:
            why_not = _period_fault(rule, period)
        if why_not is not None:
            drives = f"drives from {clock(period.start_s)} without {_patterns(rule)}"
            detail = f"{drives} for {over(period.driving_s, rule.max_drive_s)}{why_not}"
            yield Breach(name, "driving_break", detail, period.driving_s - rule.max_drive_s)


def _without_outer_waits(duty: Duty) -> Iterator[DutyEvent]:
    """Waiting before a part's first drive, or after its last, is no pause from driving."""
    outer = set()
    for part in parts(duty):
        for events in (part, reversed(part)):
            outer |= {e for e in takewhile(lambda event: event.kind != "drive", events) if e.kind == "wait"}
    return (event for event in duty.events if event not in outer)


def _share_fault(rule: DrivingRule, pauses_s: int, unpaused_s: list[int]) -> str | None:
    needs_s = rule.pause_share * sum(unpaused_s)
    if pauses_s < needs_s - 1e-6:
        return f"; its pauses total {under(pauses_s, math.ceil(needs_s - 1e-6))} in their place"
    if max(unpaused_s) > rule.max_drive_s:
        return f"; it drives {span(max(unpaused_s))} with no pause at all"
    return None


def _period_fault(rule: DrivingRule, period: _Period) -> str | None:
    if period.pauses_s < rule.pause_total_s:
        return f"; its pauses total {under(period.pauses_s, rule.pause_total_s)} in their place"
    if period.last_drive_s - period.start_s > rule.within_s:
        return f"; with pauses alone it goes on for {over(period.last_drive_s - period.start_s, rule.within_s)}"
    return None


def _patterns(rule: DrivingRule) -> str:
    listed = " or ".join(" + ".join(f"{part_s / 60:g}" for part_s in pattern) for pattern in rule.patterns_s)
    return f"its break ({listed} min)" if listed else "a break that counts"
