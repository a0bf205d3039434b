"""The rules for one driver's day, and the limits over all duties."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from evcsp_solver.check.breach import Breach, chain_breaches, clock, differs, over, span, under
from evcsp_solver.check.costs import duty_cost, length_s, net_break_s, spread_s
from evcsp_solver.instance import NO_RUN, Instance
from evcsp_solver.plan import Duty, DutyEvent
from evcsp_solver.rules import Window

STAYS = ("wait", "break")


def duty_breaches(instance: Instance, name: str, duty: Duty) -> Iterator[Breach]:
    yield from chain_breaches(instance, name, duty.events, ("drive", "travel"))
    splits = [index for index, event in enumerate(duty.events) if event.kind == "split"]
    yield from _type(instance, name, duty, len(splits))
    for event in duty.events:
        yield from _event(instance, name, event)
    for before, after in pairwise([-1, *splits, len(duty.events)]):
        part = duty.events[before + 1 : after]
        yield from _order(name, part)
        if part:
            yield from _rest(instance, name, part)
    if not splits:
        yield from _meals(instance, name, duty)
    cost = duty_cost(instance, duty)
    if differs(duty.cost, cost):
        yield Breach(name, "cost", f"is stored at a cost of {duty.cost:.3f}, but its events cost {cost:.3f}")


def mix_breaches(instance: Instance, duties: Sequence[Duty]) -> Iterator[Breach]:
    crew, count = instance.crew, len(duties)
    for what, measure, limit_s in (
        ("length", length_s, crew.max_mean_length_s),
        ("spread", spread_s, crew.max_mean_spread_s),
    ):
        if (total_s := sum(map(measure, duties))) > limit_s * count:
            yield Breach("The plan", f"max_mean_{what}", f"has a mean duty {what} of {over(total_s / count, limit_s)}")
    long = sum(length_s(duty) > crew.long_duty_s for duty in duties)
    shares = [("max_long_share", f"longer than {span(crew.long_duty_s)}", long, crew.max_long_share)]
    for position, used in Counter(duty.duty_type for duty in duties).items():
        kind = crew.duty_types[position]
        shares.append(("max_share", f"of type {kind.name}", used, kind.max_share))
    for rule, what, used, share in shares:
        if (excess := used - math.floor(share * count + 1e-9)) > 0:
            allowed = f"{excess} more than a share of {share:g} allows"
            yield Breach("The plan", rule, f"has {used} of {count} duties {what}, {allowed}")


def _misfits(window: Window, duty: Duty) -> Iterator[str]:
    for verb, at, earliest, latest in (
        ("starts", duty.events[0].start_s, window.start_from_s, window.start_by_s),
        ("ends", duty.events[-1].end_s, window.end_from_s, window.end_by_s),
    ):
        if at < earliest:
            yield f"{verb} at {clock(at)}, {span(earliest - at)} too early"
        if at > latest:
            yield f"{verb} at {clock(at)}, {span(at - latest)} too late"


def _type(instance: Instance, name: str, duty: Duty, splits: int) -> Iterator[Breach]:
    kind = instance.crew.duty_types[duty.duty_type]
    for misfit in _misfits(kind.window, duty):
        yield Breach(name, "duty_type", f"{misfit} for type {kind.name}")
    if splits != kind.split:
        yield Breach(name, "duty_type", f"has {splits} splits, but type {kind.name} has {int(kind.split)}")
    if length_s(duty) > (limit_s := min(instance.crew.max_length_s, kind.max_length_s)):
        yield Breach(name, "max_length", f"has a length of {over(length_s(duty), limit_s)}")


def _event(instance: Instance, name: str, event: DutyEvent) -> Iterator[Breach]:
    crew, place, takes_s = instance.crew, instance.locations[event.origin], event.end_s - event.start_s
    has = f"has a {event.kind.replace('_', '-')} at {place.id} at {clock(event.start_s)}"
    if event.kind in ("sign_on", "sign_off", "split") and not place.crew_base:
        yield Breach(name, "crew_base", f"{has}, which is no crew base")
    if event.kind in STAYS and not place.relief:
        yield Breach(name, "relief_point", f"{has}, which is no relief point")
    if event.kind in ("sign_on", "sign_off"):
        if takes_s != (needs_s := place.sign_on_s if event.kind == "sign_on" else place.sign_off_s):
            yield Breach(name, event.kind, f"{has} of {span(takes_s)}, but there it takes {span(needs_s)}")
    elif event.kind == "travel":
        yield from _travel(instance, name, event)
    elif event.kind != "drive":
        counted_s, least_s, most_s = {
            "wait": (takes_s, 0, crew.wait_max_s),
            "break": (net_break_s(instance, event), crew.break_s, crew.break_max_s),
            "split": (takes_s, crew.split_s, crew.split_max_s),
        }[event.kind]
        if counted_s < least_s:
            yield Breach(name, f"{event.kind}_min", f"{has} that counts for {under(counted_s, least_s)}")
        if counted_s > most_s:
            yield Breach(name, f"{event.kind}_max", f"{has} that counts for {over(counted_s, most_s)}")


def _travel(instance: Instance, name: str, event: DutyEvent) -> Iterator[Breach]:
    origin, destination = instance.locations[event.origin], instance.locations[event.destination]
    run_s, takes_s = int(instance.deadhead_s[event.origin, event.destination]), event.end_s - event.start_s
    exact_s = run_s * instance.crew.travel_factor
    # 600 * 1.1 is a hair above 660 in floating point, so rounding it up may give either.
    needs_s = (math.ceil(exact_s - 1e-6), math.ceil(exact_s))
    if not instance.crew.travel:
        fault = "but drivers may not travel without a bus"
    elif run_s >= NO_RUN or event.origin == event.destination:
        fault = "but there is no such way"
    elif not (origin.relief and destination.relief):
        fault = "but drivers travel only between relief points"
    elif takes_s not in needs_s:
        fault = f"in {span(takes_s)}, but that takes {span(needs_s[0])}"
    else:
        return
    yield Breach(name, "travel", f"travels from {origin.id} to {destination.id} at {clock(event.start_s)} {fault}")


def _order(name: str, part: Sequence[DutyEvent]) -> Iterator[Breach]:
    """The kinds of event that may follow one another from a sign-on to its sign-off."""
    kinds = [event.kind for event in part]
    if kinds[:1] != ["sign_on"] or kinds.count("sign_on") > 1:
        yield Breach(name, "sign_on", "does not sign on just at its start and after a split")
    if kinds[-1:] != ["sign_off"] or kinds.count("sign_off") > 1:
        yield Breach(name, "sign_off", "does not sign off just at its end and before a split")
    if "drive" not in kinds:
        yield Breach(name, "no_drive", "signs on for no driving")
    for before, after in pairwise(part):
        if before.kind in STAYS and after.kind in STAYS:
            yield Breach(name, "one_stay", f"has one stay cut in two at {clock(after.start_s)}")
        if before.kind == after.kind == "drive" and before.task == after.task:
            yield Breach(name, "one_drive", f"has one drive cut in two at {clock(after.start_s)}")
    for before, after in pairwise(event for event in part if event.kind not in STAYS):
        if before.kind == after.kind == "travel":
            yield Breach(name, "one_travel", f"travels again at {clock(after.start_s)} without having driven")


def _rest(instance: Instance, name: str, part: Sequence[DutyEvent]) -> Iterator[Breach]:
    crew, breaks = instance.crew, [event for event in part if event.kind == "break"]
    starts = [part[0].start_s, *(event.end_s for event in breaks)]
    ends = [*(event.start_s for event in breaks), part[-1].end_s]
    for start_s, end_s in zip(starts, ends, strict=True):
        if end_s - start_s > crew.max_stretch_s:
            stretch = over(end_s - start_s, crew.max_stretch_s)
            yield Breach(name, "max_stretch", f"goes without a break from {clock(start_s)} for {stretch}")
    counted = [net_break_s(instance, event) for event in breaks]
    part_s, total_s, longest_s = part[-1].end_s - part[0].start_s, sum(counted), max(counted, default=0)
    works = f"works {span(part_s)} from {clock(part[0].start_s)}"
    for need in crew.break_needs:
        if part_s > need.over_s and total_s < need.total_s:
            yield Breach(name, "break_total", f"{works} with breaks of {under(total_s, need.total_s)}")
        if part_s > need.over_s and longest_s < need.longest_s:
            yield Breach(name, "break_longest", f"{works} with a longest break of {under(longest_s, need.longest_s)}")


def _meals(instance: Instance, name: str, duty: Duty) -> Iterator[Breach]:
    for meal in instance.crew.meals:
        if any(_misfits(meal.applies, duty)):
            continue
        inside = [
            net_break_s(instance, event)
            for event in duty.events
            if event.kind == "break" and meal.opens_s <= event.start_s and event.end_s <= meal.closes_s
        ]
        if not inside or max(inside) < meal.length_s:
            window = f"between {clock(meal.opens_s)} and {clock(meal.closes_s)}"
            yield Breach(name, "meal", f"has a meal break {window} of {under(max(inside, default=0), meal.length_s)}")
