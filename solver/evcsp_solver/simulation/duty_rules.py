"""The drivers' rules that delay can break, on many days at once. They have the names that the checker gives them."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.instance import Instance
from evcsp_solver.rules import NO_LIMIT, CrewRules, DrivingRule, DutyType, Window
from evcsp_solver.simulation.moments import Step

Daily = Any
"""One value for each day, or one for all."""
Verdicts = Iterator[tuple[str, Daily]]


class _Spell(NamedTuple):
    kind: str
    start_s: Daily
    end_s: Daily
    counted_s: Daily
    """A break's net length, a drive's time in a moving bus, or else the whole length."""


def broken_rules(
    instance: Instance, duty_type: int, steps: Sequence[Step], at_s: NDArray[np.int64]
) -> dict[str, NDArray[np.bool_]]:
    """The days on which the duty breaks each rule that it breaks at all. `at_s` is moments by days."""
    crew = instance.crew
    spells = [_spell(instance, step, at_s) for step in steps]
    splits = [at for at, spell in enumerate(spells) if spell.kind == "split"]
    parts = [part for before, after in pairwise([-1, *splits, len(spells)]) if (part := spells[before + 1 : after])]
    verdicts = [*_totals(crew, crew.duty_types[duty_type], spells), *_lengths(crew, spells)]
    for part in parts:
        verdicts += _rest(crew, part, split=bool(splits))
    if not splits:
        verdicts += _meals(crew, spells)
    if crew.driving.max_drive_s < NO_LIMIT:
        verdicts.append(("driving_break", _drives_too_long(crew.driving, _without_outer_waits(spells))))
    broken: dict[str, NDArray[np.bool_]] = {}
    for rule, days in verdicts:
        if np.any(days):
            broken[rule] = broken.get(rule, np.zeros(at_s.shape[1], dtype=bool)) | days
    return broken


def _spell(instance: Instance, step: Step, at_s: NDArray[np.int64]) -> _Spell:
    kind, start_s, end_s = step.event.kind, at_s[step.span.start], at_s[step.span.end]
    if kind == "drive":
        return _Spell(kind, start_s, end_s, sum(at_s[leg.end] - at_s[leg.start] for leg in step.legs))
    walk_s = instance.locations[step.event.origin].break_walk_s if kind == "break" else 0
    return _Spell(kind, start_s, end_s, end_s - start_s - walk_s)


def _of(kind: str, spells: Sequence[_Spell]) -> list[_Spell]:
    return [spell for spell in spells if spell.kind == kind]


def _whole_s(spells: Sequence[_Spell]) -> Daily:
    return sum(spell.end_s - spell.start_s for spell in spells)


def _count(breaks: Sequence[_Spell], least_s: int) -> Daily:
    return sum(spell.counted_s >= least_s for spell in breaks)


def _lacks_one(breaks: Sequence[_Spell], least_s: int) -> Daily:
    return least_s > 0 and _count(breaks, least_s) == 0


def _fits(window: Window, spells: Sequence[_Spell]) -> Daily:
    start_s, end_s = spells[0].start_s, spells[-1].end_s
    starts_well = (window.start_from_s <= start_s) & (start_s <= window.start_by_s)
    return starts_well & (window.end_from_s <= end_s) & (end_s <= window.end_by_s)


def _totals(crew: CrewRules, kind: DutyType, spells: Sequence[_Spell]) -> Verdicts:
    spread_s, breaks = spells[-1].end_s - spells[0].start_s, _of("break", spells)
    length_s = spread_s - _whole_s(_of("split", spells))
    yield "duty_type", ~_fits(kind.window, spells)
    yield "max_spread", spread_s > min(crew.max_spread_s, kind.max_spread_s)
    yield "max_length", length_s > min(crew.max_length_s, kind.max_length_s)
    yield "max_work", length_s - _whole_s(breaks) > min(crew.max_work_s, kind.max_work_s)
    yield "max_drive", sum(drive.counted_s for drive in _of("drive", spells)) > crew.max_drive_s
    yield "type_break", _lacks_one(breaks, kind.longest_break_s)


def _lengths(crew: CrewRules, spells: Sequence[_Spell]) -> Verdicts:
    bounds = {"break": (crew.break_s, crew.break_max_s), "split": (crew.split_s, crew.split_max_s)}
    for spell in spells:
        if spell.kind == "drive":
            yield "min_piece", spell.end_s - spell.start_s < crew.min_piece_s
            yield "max_piece", spell.end_s - spell.start_s > crew.max_piece_s
        elif spell.kind == "wait":
            yield "wait_max", spell.counted_s > crew.wait_max_s
        elif spell.kind in bounds:
            yield f"{spell.kind}_min", spell.counted_s < bounds[spell.kind][0]
            yield f"{spell.kind}_max", spell.counted_s > bounds[spell.kind][1]


def _rest(crew: CrewRules, part: Sequence[_Spell], split: bool) -> Verdicts:
    breaks = _of("break", part)
    starts = [part[0].start_s, *(spell.end_s for spell in breaks)]
    ends = [*(spell.start_s for spell in breaks), part[-1].end_s]
    for start_s, end_s in zip(starts, ends, strict=True):
        yield "max_stretch", end_s - start_s > crew.max_stretch_s
    length_s, total_s = part[-1].end_s - part[0].start_s, sum(spell.counted_s for spell in breaks)
    for need in crew.break_needs:
        if not (need.by_work and split):
            applies = length_s - (_whole_s(breaks) if need.by_work else 0) > need.over_s
            yield "break_total", applies & (total_s < need.total_s)
            if len(breaks) < need.or_count:
                yield "break_longest", applies & _lacks_one(breaks, need.longest_s)


def _meals(crew: CrewRules, spells: Sequence[_Spell]) -> Verdicts:
    for meal in crew.meals:
        meals = sum(
            (meal.opens_s <= spell.start_s) & (spell.end_s <= meal.closes_s) & (spell.counted_s >= meal.length_s)
            for spell in _of("break", spells)
        )
        yield "meal", _fits(meal.applies, spells) & (meals == 0)


def _without_outer_waits(spells: Sequence[_Spell]) -> list[_Spell]:
    """A wait is a pause only between two drives of one part."""

    def next_is_drive(others: Iterable[_Spell]) -> bool:
        return next((other.kind for other in others if other.kind in ("drive", "split")), None) == "drive"

    return [
        spell
        for at, spell in enumerate(spells)
        if spell.kind != "wait" or (next_is_drive(spells[at:]) and next_is_drive(reversed(spells[:at])))
    ]


def _drives_too_long(rule: DrivingRule, spells: Sequence[_Spell]) -> Daily:
    nothing = np.zeros_like(spells[0].start_s)
    began_s = drove_until_s = spells[0].start_s
    driven_s = paused_s = unpaused_s = all_driven_s = all_paused_s = nothing
    met = [nothing for _ in rule.patterns_s]
    too_long = never_paused = nothing > 0

    def period_too_long() -> Daily:
        excused = (rule.within_s > 0) & (paused_s >= rule.pause_total_s) & (drove_until_s - began_s <= rule.within_s)
        return (driven_s > rule.max_drive_s) & ~excused

    for spell in spells:
        if spell.kind == "drive":
            driven_s, unpaused_s = driven_s + spell.counted_s, unpaused_s + spell.counted_s
            all_driven_s, drove_until_s = all_driven_s + spell.counted_s, spell.end_s
            never_paused = never_paused | (unpaused_s > rule.max_drive_s)
        elif spell.kind in ("wait", "break", "split"):
            ends = nothing > 0
            for at, pattern in enumerate(rule.patterns_s if spell.kind != "wait" else ()):
                met[at] = met[at] + (spell.counted_s >= np.take(pattern, met[at]))
                ends = ends | (met[at] == len(pattern))
            too_long = too_long | (ends & period_too_long())
            pauses = spell.counted_s >= rule.pause_s
            all_paused_s, unpaused_s = all_paused_s + pauses * spell.counted_s, unpaused_s * ~pauses
            driven_s, paused_s = driven_s * ~ends, (paused_s + pauses * spell.counted_s) * ~ends
            began_s, met = np.where(ends, spell.end_s, began_s), [count * ~ends for count in met]
    excused = (rule.pause_share > 0) & (all_paused_s >= rule.pause_share * all_driven_s - 1e-6) & ~never_paused
    return (too_long | period_too_long()) & ~excused
