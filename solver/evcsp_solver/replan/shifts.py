"""A driver's whole day around the legs that they are given, judged by the plain checker, and its price."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from evcsp_solver.check.breach import Breach
from evcsp_solver.check.costs import duty_cost
from evcsp_solver.check.duties import best_duty, day_breaches, type_breaches
from evcsp_solver.plan import Duty, DutyEvent
from evcsp_solver.replan.commutes import Commutes, Spot
from evcsp_solver.replan.drivers import Driver
from evcsp_solver.replan.legs import Key, Leg, is_under_way
from evcsp_solver.replan.runs import Run, drawn_delays
from evcsp_solver.replan.situation import Situation

WANTS_BREAK = ("break_total", "break_longest", "meal", "max_stretch", "type_break")


@dataclass(frozen=True)
class Shift:
    duty: Duty | None
    """None if the driver need not come."""
    breaches: tuple[Breach, ...] = ()
    penalty: float = 0.0
    """The part of `price` that is for broken rules and risky connections."""
    price: float = 0.0

    def rides(self) -> set[int]:
        events = self.duty.events if self.duty else ()
        return {event.task for event in events if event.kind == "travel" and event.task is not None}


class _Tasks:
    """The runs as the checker reads them."""

    def __init__(self, runs: Mapping[int, Run]) -> None:
        self._runs = runs

    def __getitem__(self, bus: int) -> Any:
        return self._runs[bus].task


class Shifter:
    def __init__(
        self, day: Situation, runs: Mapping[int, Run], driver: Driver, legs: Sequence[Leg], rests: Mapping[Key, int]
    ) -> None:
        """`rests` has the least stay before some legs: a break for which the bus is held."""
        self.day, self.driver, self.legs, self.rests = day, driver, legs, rests
        self.ways = Commutes(day, runs)
        self.tasks: Any = _Tasks(runs)
        under_way = driver.under_way
        self.stay = under_way if under_way and under_way.kind in ("wait", "break") else None
        self.split = under_way if under_way and under_way.kind == "split" else None

    def ready(self) -> dict[Key, int]:
        """When the driver can be there, for each leg that they do not simply drive on into."""
        legs, ways, ready = self.legs, self.ways, {}
        if legs and not is_under_way(legs[0].key):
            ready[legs[0].key] = self._first_ready_s(legs[0])
        for before, leg in pairwise(legs):
            rest_s = self.rests.get(leg.key, 0)
            if rest_s or not leg.follows(before):
                free_s = before.end_s if leg.follows(before) else before.leave_s
                ready[leg.key] = ways.arrival_s(Spot(before.destination, free_s), leg) + rest_s
        return ready

    def as_planned(self) -> Shift:
        assert self.driver.planned is not None
        return self._priced(self.driver.planned, self._judged(self.driver.planned))

    def best(self, kind: int | None) -> Shift:
        """The first way to lay out the day that is legal, else the least bad. It is of type `kind` if that fits."""
        if not self.legs and not self.driver.started:
            return Shift(None)
        best: Shift | None = None
        for cuts in self._cuts():
            for split_at in self._splits(cuts):
                shift = self._shift(self._events(cuts, split_at), kind)
                for opening_s, closing_s in self._outer_breaks(shift):
                    other = self._shift(self._events(cuts, split_at, opening_s, closing_s), kind)
                    shift = min(shift, other, key=lambda each: each.price)
                    if not shift.breaches:
                        break
                if not shift.breaches:
                    return shift
                best = shift if best is None or shift.price < best.price else best
        assert best is not None
        return best

    def _first_ready_s(self, leg: Leg) -> int:
        day, driver, ways = self.day, self.driver, self.ways
        if self.split or not driver.started:
            base = self.split.origin if self.split else ways.first_base(ways.bases(driver, self.legs), leg.origin)
            from_s = max(driver.free_s, self.split.start_s + day.crew.split_s) if self.split else driver.free_s
            return ways.arrival_s(Spot(base, from_s + day.places[base].sign_on_s), leg)
        (place, since_s), _ = ways.spot(driver)
        rest_s = self.rests.get(leg.key, 0)
        if self.stay and self.stay.kind == "break":
            since_s, rest_s = since_s + max(rest_s, 0 if day.outlook else ways.shortest_break_s(place)), 0
        return ways.arrival_s(Spot(place, max(since_s, day.at_s)), leg) + rest_s

    def _cuts(self) -> Iterator[frozenset[int]]:
        """Each choice of the legs before which the driver is off the bus."""
        day, ways = self.day, self.ways
        needed, stands = set(), {}
        for at, (before, leg) in enumerate(pairwise(self.legs), 1):
            if not leg.follows(before) or leg.key in self.rests:
                needed.add(at)
            elif leg.opens and leg.start_s >= leg.relieved_s and day.places[leg.origin].relief:
                stands[at] = leg.join_s - before.leave_s
        breaks = {at for at, s in stands.items() if s >= ways.shortest_break_s(self.legs[at].origin)}
        planned = {at for at, s in stands.items() if s > 0 and self.legs[at].key in day.planned_joins}
        choices = [planned & breaks if self.driver.planned else breaks, breaks, planned]
        if day.crew.max_pieces < len(breaks) + len(needed) + 1 or day.crew.min_piece_s or self._limits_pieces():
            choices += [set(), *({at} for at in sorted(breaks, key=lambda at: -stands[at])[:3])]
        yield from dict.fromkeys(frozenset(needed | choice) for choice in choices)

    def _limits_pieces(self) -> bool:
        return any(kind.max_pieces <= len(self.legs) for kind in self.day.crew.duty_types)

    def _splits(self, cuts: frozenset[int]) -> list[int | None]:
        crew, legs = self.day.crew, self.legs
        if self.split or any(e.kind == "split" for e in self.driver.past) or not any(k.split for k in crew.duty_types):
            return [None]
        gaps = {at: legs[at].join_s - legs[at - 1].leave_s for at in cuts}
        if legs and self.driver.started and not is_under_way(legs[0].key):
            gaps[0] = legs[0].join_s - max(self.ways.spot(self.driver)[0].time_s, self.day.at_s)
        at = max(gaps, key=gaps.__getitem__, default=None)
        if at is None or gaps[at] < crew.split_s:
            return [None]
        return [at, None]

    def _outer_breaks(self, shift: Shift) -> list[tuple[int, int]]:
        crew = self.day.crew
        wanting = [breach for breach in shift.breaches if breach.rule in WANTS_BREAK]
        if not wanting or not crew.outer_breaks or self.day.outlook:
            return []
        lengths = [crew.break_s, 1]
        for breach in wanting:
            if breach.rule == "break_total":
                lengths.append(round(breach.by_s))
            elif breach.rule != "max_stretch":
                lengths += [need.longest_s for need in crew.break_needs] + [meal.length_s for meal in crew.meals]
                lengths += [kind.longest_break_s for kind in crew.duty_types]
        length_s = min(max(lengths), crew.break_max_s)
        return [(0, length_s), *([] if self.driver.started else [(length_s, 0)])]

    def _events(
        self, cuts: frozenset[int], split_at: int | None, opening_s: int = 0, closing_s: int = 0
    ) -> list[DutyEvent]:
        day, driver, ways, legs, stay = self.day, self.driver, self.ways, self.legs, self.stay
        events, bases, spot = list(driver.past), ways.bases(driver, legs), None
        if self.split and not legs:
            return events
        if driver.started and not self.split and not (legs and is_under_way(legs[0].key)):
            spot, ride = ways.spot(driver)
            events += ride
        for first, end in pairwise([0, *sorted(cuts), len(legs)] if legs else []):
            leg, last = legs[first], legs[end - 1]
            if is_under_way(leg.key):
                pass
            elif spot is None:
                base = self.split.origin if self.split else ways.first_base(bases, leg.origin)
                walk_s = day.places[leg.origin].break_walk_s if opening_s else 0
                events += self._resuming(base, driver.free_s, leg, opening_s + walk_s, self.split)
            elif first == split_at and (split := self._split(spot, leg, stay)):
                events += split
            else:
                events += self._between(spot, leg, stay)
            start_s = leg.join_s if is_under_way(leg.key) else min(leg.join_s, events[-1].end_s)
            if events[-1].kind == "drive" and events[-1].task == leg.bus and events[-1].end_s == start_s:
                events[-1] = replace(events[-1], destination=last.destination, end_s=last.leave_s)
            else:
                events.append(DutyEvent("drive", leg.origin, last.destination, start_s, last.leave_s, leg.bus))
            spot, stay = Spot(last.destination, last.leave_s), None
        assert spot is not None
        return events + ways.signing_off(spot, ways.last_base(bases, spot.place), stay, closing_s)

    def _resuming(self, base: int, from_s: int, leg: Leg, break_s: int, split: DutyEvent | None) -> list[DutyEvent]:
        events = self.ways.signing_on(base, from_s, leg, break_s)
        if not split:
            return events
        # A split that would be too long ends early, and the driver stays at the bus's place instead.
        if (over_s := events[0].start_s - split.start_s - self.day.crew.split_max_s) > 0:
            events = self.ways.signing_on(base, from_s, leg, break_s + over_s)
        return [replace(split, end_s=events[0].start_s), *events]

    def _split(self, spot: Spot, leg: Leg, stay: DutyEvent | None) -> list[DutyEvent]:
        base = self.ways.split_base(spot.place, leg.origin)
        leaving = self.ways.signing_off(spot, base, stay)
        from_s = leaving[-1].end_s
        resuming = self._resuming(base, from_s, leg, 0, DutyEvent("split", base, base, from_s, from_s))
        return leaving + resuming if resuming[0].end_s > from_s and resuming[-1].end_s <= leg.join_s else []

    def _between(self, spot: Spot, leg: Leg, stay: DutyEvent | None) -> list[DutyEvent]:
        """A stay that would be too long ends early, if the bus is there to sit in."""
        ways = self.ways
        events = ways.between(spot, leg.origin, leg.join_s, stay, leg)
        if events and (last := events[-1]).kind != "travel" and leg.vacant_s < leg.join_s:
            longest_s = ways.longest_stay_s(leg.origin, last.kind) if self.day.places[leg.origin].relief else 0
            if (end_s := max(leg.vacant_s, last.start_s + longest_s)) < last.end_s:
                events[-1:] = [replace(last, end_s=end_s)] if end_s > last.start_s else []
                if not events and end_s > spot.time_s:
                    return [last]
        return events

    def _shift(self, events: Sequence[DutyEvent], kind: int | None) -> Shift:
        instance, kinds, chain = self.day.lenient, self.day.crew.duty_types, tuple(events)
        split = any(event.kind == "split" for event in chain)
        start_s, end_s = chain[0].start_s, chain[-1].end_s
        for position in sorted(
            range(len(kinds)), key=lambda at: (at != kind, kinds[at].max_share < 1, kinds[at].extra_cost)
        ):
            window, duty = kinds[position].window, Duty(position, chain, 0.0)
            fits = window.start_from_s <= start_s <= window.start_by_s and window.end_from_s <= end_s <= window.end_by_s
            if fits and kinds[position].split == split and not any(type_breaches(instance, "", duty)):
                duty = Duty(position, chain, duty_cost(instance, duty))
                return self._priced(duty, list(day_breaches(instance, "", duty, self.tasks)))
        duty = best_duty(instance, chain)
        return self._priced(duty, self._judged(duty))

    def _judged(self, duty: Duty) -> list[Breach]:
        instance = self.day.lenient
        return [*type_breaches(instance, "", duty), *day_breaches(instance, "", duty, self.tasks)]

    def _priced(self, duty: Duty, found: Sequence[Breach]) -> Shift:
        day, driver, prices = self.day, self.driver, self.day.prices
        breaches = tuple(breach for breach in found if breach.rule != "no_drive")
        penalty = sum(map(day.breach_price, breaches)) + (self._risk() if day.outlook else 0.0)
        changes = sum(day.planned_driver.get(leg.key) != driver.number for leg in self.legs)
        changes += driver.extensions(duty.events[0].start_s, duty.events[-1].end_s)
        price = duty.cost + penalty + prices.per_change * changes + (0 if driver.planned else prices.per_spare_driver)
        if driver.can_work and not self.legs and (self.split or len(breaches) < len(found)):
            # Who has been kept for the day is sent home without work only if there is none.
            price += day.crew.cost_per_duty + day.rule_price / 5
        return Shift(duty, breaches, penalty, price)

    def _risk(self) -> float:
        """The mean price of the delay that the driver would carry from one bus to the next."""
        day, risk = self.day, 0.0
        assert day.outlook is not None
        for before, leg in pairwise(self.legs):
            if leg.bus != before.bus and leg.due_s <= day.outlook.until_s and (drawn := drawn_delays(day, before)):
                slack_s = leg.start_s - before.end_s - day.ways.travel(before.destination, leg.origin)[0]
                late_s = day.late_s(leg)
                risk += sum(day.prices.lateness(late_s + max(0, s - slack_s)) for s in drawn) / len(drawn)
                risk -= day.prices.lateness(late_s)
        return risk
