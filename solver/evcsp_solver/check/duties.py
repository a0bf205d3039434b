"""The rules for one driver's day, and the limits over all duties."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from evcsp_solver.check.breach import Breach, chain_breaches, clock, differs, span, too_long, too_short
from evcsp_solver.check.costs import (
    bus_changes,
    drive_s,
    duty_cost,
    length_s,
    net_break_s,
    parts,
    pieces,
    spread_s,
    work_s,
)
from evcsp_solver.check.rest import misfits, rest_breaches
from evcsp_solver.check.travel import travel_breaches
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Duty, DutyEvent, Task
from evcsp_solver.rules import NO_LIMIT

STAYS = ("wait", "break")


def duty_breaches(instance: Instance, name: str, duty: Duty, tasks: Sequence[Task]) -> Iterator[Breach]:
    """Of one duty by itself. Only the tasks that it drives or rides on are read."""
    yield from type_breaches(instance, name, duty)
    yield from day_breaches(instance, name, duty, tasks)
    cost = duty_cost(instance, duty)
    if differs(duty.cost, cost):
        yield Breach(name, "cost", f"is stored at a cost of {duty.cost:.3f}, but its events cost {cost:.3f}")


def best_duty(instance: Instance, events: Sequence[DutyEvent]) -> Duty:
    """These events, costed, as the cheapest type that they fit or, failing that, the one that they miss by least."""

    def rank(duty: Duty) -> tuple[int, float, float]:
        missed = list(type_breaches(instance, "", duty))
        return (
            sum(not breach.by_s for breach in missed),
            sum(breach.by_s for breach in missed),
            duty_cost(instance, duty),
        )

    best = min((Duty(kind, tuple(events), 0.0) for kind in range(len(instance.crew.duty_types))), key=rank)
    return Duty(best.duty_type, best.events, duty_cost(instance, best))


def type_breaches(instance: Instance, name: str, duty: Duty) -> Iterator[Breach]:
    """The limits that may differ from one type of duty to another."""
    crew, kind = instance.crew, instance.crew.duty_types[duty.duty_type]
    for misfit, by_s in misfits(kind.window, duty):
        yield Breach(name, "duty_type", f"{misfit} for type {kind.name}", by_s)
    if (splits := sum(event.kind == "split" for event in duty.events)) != kind.split:
        yield Breach(name, "duty_type", f"has {splits} splits, but type {kind.name} has {int(kind.split)}")
    for rule, what, measure, limit_s in (
        ("max_length", "has a length of", length_s, min(crew.max_length_s, kind.max_length_s)),
        ("max_spread", "has a spread of", spread_s, min(crew.max_spread_s, kind.max_spread_s)),
        ("max_work", "works for", work_s, min(crew.max_work_s, kind.max_work_s)),
    ):
        if limit_s < NO_LIMIT and measure(duty) > limit_s:
            yield too_long(name, rule, what, measure(duty), limit_s)
    count, most = len(pieces(duty)), min(crew.max_pieces, kind.max_pieces)
    if count > most:
        yield Breach(name, "max_pieces", f"has {count} pieces, {count - most} more than type {kind.name} may have")
    if 0 < count < kind.min_pieces:
        yield Breach(name, "min_pieces", f"has only {count} of the {kind.min_pieces} pieces of type {kind.name}")
    if kind.longest_break_s:
        longest_s = max((net_break_s(instance, event) for event in duty.events if event.kind == "break"), default=0)
        if longest_s < kind.longest_break_s:
            what = f"is of type {kind.name} with a longest break of"
            yield too_short(name, "type_break", what, longest_s, kind.longest_break_s)


def day_breaches(instance: Instance, name: str, duty: Duty, tasks: Sequence[Task]) -> Iterator[Breach]:
    """The rules that hold whatever the duty's type."""
    yield from chain_breaches(instance, name, duty.events, ("drive", "travel"))
    for event in duty.events:
        if event.kind == "travel":
            yield from travel_breaches(instance, name, event, tasks)
        elif event.kind != "drive":
            yield from _off_the_bus(instance, name, event)
    for part in parts(duty):
        yield from _order(name, part)
        if not instance.crew.outer_breaks:
            yield from _outer_breaks(name, part)
    yield from rest_breaches(instance, name, duty, tasks)
    yield from _pieces(instance, name, duty, tasks)
    yield from _home(instance, name, duty, tasks)


def mix_breaches(instance: Instance, duties: Sequence[Duty]) -> Iterator[Breach]:
    crew, count = instance.crew, len(duties)
    for what, measure, limit_s in (
        ("length", length_s, crew.max_mean_length_s),
        ("spread", spread_s, crew.max_mean_spread_s),
    ):
        if (total_s := sum(map(measure, duties))) > limit_s * count:
            yield too_long("The plan", f"max_mean_{what}", f"has a mean duty {what} of", total_s / count, limit_s)
    long = sum(length_s(duty) > crew.long_duty_s for duty in duties)
    shares = [("max_long_share", f"longer than {span(crew.long_duty_s)}", long, crew.max_long_share)]
    by_type = Counter(duty.duty_type for duty in duties)
    for position, kind in enumerate(crew.duty_types):
        used, what = by_type[position], f"of type {kind.name}"
        shares.append(("max_share", what, used, kind.max_share))
        if (lack := math.ceil(kind.min_share * count - 1e-9) - used) > 0:
            needed = f"{lack} fewer than a share of {kind.min_share:g} needs"
            yield Breach("The plan", "min_share", f"has {used} of {count} duties {what}, {needed}", by_count=lack)
        if used > kind.max_count:
            allowed = f"{used - kind.max_count} more than the {kind.max_count} allowed"
            yield Breach(
                "The plan", "max_count", f"has {used} duties {what}, {allowed}", by_count=used - kind.max_count
            )
    for rule, what, used, share in shares:
        if (excess := used - math.floor(share * count + 1e-9)) > 0:
            allowed = f"{excess} more than a share of {share:g} allows"
            yield Breach("The plan", rule, f"has {used} of {count} duties {what}, {allowed}", by_count=excess)


def _off_the_bus(instance: Instance, name: str, event: DutyEvent) -> Iterator[Breach]:
    crew, place, takes_s = instance.crew, instance.locations[event.origin], event.end_s - event.start_s

    def has() -> str:
        return f"has a {event.kind.replace('_', '-')} at {place.id} at {clock(event.start_s)}"

    if event.kind not in STAYS and not place.crew_base:
        yield Breach(name, "crew_base", f"{has()}, which is no crew base")
    if event.kind in STAYS and not place.relief:
        yield Breach(name, "relief_point", f"{has()}, which is no relief point")
    elif event.kind == "break" and not place.break_room:
        yield Breach(name, "break_room", f"{has()}, where there is no break room")
    if event.kind in ("sign_on", "sign_off"):
        if takes_s != (needs_s := place.sign_on_s if event.kind == "sign_on" else place.sign_off_s):
            detail = f"{has()} of {span(takes_s)}, but there it takes {span(needs_s)}"
            yield Breach(name, event.kind, detail, abs(needs_s - takes_s))
        return
    counted_s, least_s, most_s = {
        "wait": (takes_s, 0, crew.wait_max_s),
        "break": (net_break_s(instance, event), crew.break_s, crew.break_max_s),
        "split": (takes_s, crew.split_s, crew.split_max_s),
    }[event.kind]
    if counted_s < least_s:
        yield too_short(name, f"{event.kind}_min", f"{has()} that counts for", counted_s, least_s)
    if counted_s > most_s:
        yield too_long(name, f"{event.kind}_max", f"{has()} that counts for", counted_s, most_s)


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


def _outer_breaks(name: str, part: Sequence[DutyEvent]) -> Iterator[Breach]:
    drives = [index for index, event in enumerate(part) if event.kind == "drive"]
    for index, event in enumerate(part):
        if event.kind == "break" and drives and not drives[0] < index < drives[-1]:
            side = "before its first" if index < drives[0] else "after its last"
            detail = f"has a break at {clock(event.start_s)}, {side} drive"
            yield Breach(name, "outer_break", detail, event.end_s - event.start_s)


def _pieces(instance: Instance, name: str, duty: Duty, tasks: Sequence[Task]) -> Iterator[Breach]:
    crew = instance.crew
    if crew.max_drive_s < NO_LIMIT and (driven_s := drive_s(duty, tasks)) > crew.max_drive_s:
        yield too_long(name, "max_drive", "drives for", driven_s, crew.max_drive_s)
    for piece in pieces(duty):
        if (piece_s := piece.end_s - piece.start_s) < crew.min_piece_s:
            yield too_short(name, "min_piece", f"has a piece from {clock(piece.start_s)} of", piece_s, crew.min_piece_s)
        if piece_s > crew.max_piece_s:
            yield too_long(name, "max_piece", f"has a piece from {clock(piece.start_s)} of", piece_s, crew.max_piece_s)
    if crew.break_between_pieces:
        for before, after in pairwise(event for event in duty.events if event.kind in ("drive", "break", "split")):
            if before.kind == after.kind == "drive":
                yield Breach(name, "break_between_pieces", f"has no break before its piece at {clock(after.start_s)}")
    if (changes := bus_changes(duty)) > crew.max_changes:
        excess = f"{changes - crew.max_changes} more than the limit of {crew.max_changes}"
        yield Breach(name, "max_changes", f"changes bus {'once' if changes == 1 else f'{changes} times'}, {excess}")


def _home(instance: Instance, name: str, duty: Duty, tasks: Sequence[Task]) -> Iterator[Breach]:
    crew, places = instance.crew, instance.locations
    first, last = duty.events[0].origin, duty.events[-1].destination
    if crew.same_base and first != last:
        yield Breach(name, "same_base", f"signs on at {places[first].id}, but off at {places[last].id}")
    if not crew.tied_to_depot:
        return
    depots = sorted({tasks[piece.task].depot for piece in pieces(duty) if piece.task is not None})
    if len(depots) > 1:
        yield Breach(name, "tied_to_depot", f"drives buses of {' and '.join(places[depot].id for depot in depots)}")
    elif depots and places[depots[0]].crew_base:
        for verb, place in (("on", first), ("off", last)):
            if place != depots[0]:
                detail = f"drives buses of {places[depots[0]].id}, but signs {verb} at {places[place].id}"
                yield Breach(name, "tied_to_depot", detail)
