"""One way to run the rest of the day. A change makes a new board, on which all times have settled again."""

import copy
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from evcsp_solver.check.duties import mix_breaches
from evcsp_solver.replan.legs import AFTER, LONG_AGO, Key, Leg, Route, Step, is_under_way, own, segments
from evcsp_solver.replan.plugs import Booking
from evcsp_solver.replan.runs import Run, new_run, planned_run
from evcsp_solver.replan.shifts import Shift, Shifter
from evcsp_solver.replan.situation import Situation
from evcsp_solver.replan.sketch import MOST_PASSES, sketch

MOST_CACHED = 50_000


class Board:
    def __init__(self, day: Situation, lost: Iterable[int]) -> None:
        """The day as it was planned. What has happened is yet to be put on it."""
        self.day, self.lost = day, frozenset(lost)
        self.runs = {bus.number: planned_run(day, bus) for bus in day.buses}
        self.legs = {leg.key: leg for run in self.runs.values() for leg in run.legs}
        self.work = {driver.number: tuple(leg.key for leg in driver.legs) for driver in day.drivers}
        self.owner, self.rests = dict(day.planned_driver), dict(day.planned_rests)
        self.kinds: dict[int, int] = {}
        self.ready: dict[Key, int] = {}
        self.shifts = {number: self._shifter(number).as_planned() for number in self.work}
        for number in self.work:
            self.ready |= {key: min(s, self.legs[key].join_s) for key, s in self._shifter(number).ready().items()}
        self.planned_runs, self.planned_shifts = dict(self.runs), dict(self.shifts)
        self.planned_mix_price = self.mix_price
        self._verdicts: dict[object, Shift] = {}

    @cached_property
    def own_price(self) -> float:
        """All but `mix_price`, which takes longer to find."""
        parts = sum(run.price for run in self.runs.values()) + sum(shift.price for shift in self.shifts.values())
        return parts + self.day.lost_price * len(self.lost) + self._rent()

    @cached_property
    def mix_price(self) -> float:
        duties = [shift.duty for shift in self.shifts.values() if shift.duty]
        return sum(map(self.day.breach_price, mix_breaches(self.day.instance, duties)))

    @property
    def price(self) -> float:
        return self.own_price + self.mix_price

    def beats(self, other: "Board") -> bool:
        return self.own_price < other.price - 1e-4 and self.price < other.price - 1e-4

    def route(self, bus: int) -> Route:
        return self.runs[bus].route if bus in self.runs else (Step(own(bus), self.day.buses[bus].depot),)

    def legs_of(self, driver: int) -> list[Leg]:
        return [self.legs[key] for key in self.work.get(driver, ())]

    def holds_up(self, leg: Leg) -> bool:
        """Whether the leg starts late because its bus waits for its driver."""
        return leg.start_s > leg.due_s and self.ready.get(leg.key, LONG_AGO) >= leg.start_s

    def spare_buses(self) -> list[int]:
        """One that is not in use of each depot and type that has one to give."""
        day, sent, spares = self.day, self._sent(), []
        for fleet in day.fleets:
            kind = day.types[fleet[1]]
            if kind.available is None or kind.rent_per_day is not None or sent[fleet] < kind.available.get(fleet[0], 0):
                idle = (
                    b for b in day.buses if not b.planned and (b.depot, b.kind) == fleet and not self._out(b.number)
                )
                spares.append((next(idle, None) or day.add_spare_bus(*fleet)).number)
        return spares

    def spare_driver(self, but: Iterable[int] = ()) -> int:
        idle = (d for d in self.day.drivers if not (d.planned or self.work.get(d.number) or d.number in but))
        return (next(idle, None) or self.day.add_spare_driver()).number

    def changed(
        self,
        routes: Mapping[int, Route] | None = None,
        handed: Mapping[Key, int] | None = None,
        rests: Mapping[Key, int] | None = None,
        kinds: Mapping[int, int] | None = None,
        drivers: Iterable[int] = (),
        most: float = math.inf,
    ) -> "Board | None":
        """With new routes, legs handed to other drivers, rests (0: none) or duty types. None if that cannot be run.

        Of buses that want the same plug, the first in `routes` gets it. `drivers` are looked at anew in any case. The
        work is given up once the price looks sure to pass `most`.
        """
        board = copy.copy(self)
        for name in ("own_price", "mix_price"):
            vars(board).pop(name, None)
        for name in ("runs", "legs", "work", "owner", "ready", "shifts"):
            setattr(board, name, getattr(self, name).copy())
        if rests:
            board.rests = {key: rest_s for key, rest_s in (self.rests | dict(rests)).items() if rest_s}
        if kinds:
            board.kinds = self.kinds | dict(kinds)
        touched = {*drivers, *(kinds or ()), *(self.owner[key] for key in rests or ())}
        owners = dict(handed or {})
        if routes and not board._reroute(routes, owners, touched):
            return None
        board._hand_over(owners, touched)
        if not board._settle(touched, board._room(touched, most)) or board._room(touched, most) < 0:
            return None
        for number in touched:
            board.shifts[number] = board._shift(number)
        return board

    def _room(self, touched: set[int], most: float) -> float:
        """By how much the buses' price may yet rise, if the duties being changed all come out well."""
        hoped = sum(self.shifts[number].penalty for number in touched if number in self.shifts)
        room = most - self.own_price + hoped + self.day.rule_price / 5
        del self.own_price
        return room

    def _reroute(self, routes: Mapping[int, Route], owners: dict[Key, int], touched: set[int]) -> bool:
        day = self.day
        old = [self.runs.pop(bus) for bus in routes if bus in self.runs]
        before = {step.trip for run in old for step in run.route[:-1]}
        after = {step.trip for route in routes.values() for step in route[:-1]}
        self.lost = (self.lost | before) - after - day.cancelled
        gone = [leg.key for run in old for leg in run.legs]
        for key in gone:
            del self.legs[key]
            self.ready.pop(key, None)
        for bus, route in routes.items():
            if not self._run(bus, route):
                return False
        if day.running.with_crew:
            touched |= {self.owner[key] for key in gone} | self._riders(routes)
            for bus in routes:
                self._staff(bus, owners)
            for key in gone:
                if key not in self.legs:
                    del self.owner[key]
        return True

    def _staff(self, bus: int, owners: dict[Key, int]) -> None:
        """One driver for each stretch between reliefs: who had its first leg, else the driver before or after it."""
        day, stretches = self.day, list(segments(self.runs[bus].legs))
        chosen: list[int | None] = []
        for legs in stretches:
            # A deadhead alone does not say who drives the trips that follow it.
            keys = sorted((leg.key for leg in legs), key=lambda key: not 0 <= key[1] < AFTER)
            if is_under_way(keys[0]):
                chosen.append(self.owner[keys[0]])
                continue
            had = (owners.get(key, self.owner.get(key, day.planned_driver.get(key))) for key in keys)
            chosen.append(next((number for number in had if number is not None and day.drivers[number].can_work), None))
        spare = None
        for at, legs in enumerate(stretches):
            number = chosen[at]
            if number is None and all(not 0 <= leg.key[1] < AFTER for leg in legs):
                sides = [*chosen[max(0, at - 1) : at], *chosen[at + 1 : at + 3]]
                beside = sides[::-1] if legs[0].key[1] < 0 <= legs[0].key[0] and at else sides
                number = next((each for each in beside if each is not None and day.drivers[each].can_work), None)
            if number is None:
                number = spare = self.spare_driver(set(owners.values())) if spare is None else spare
            chosen[at] = number
            owners.update((leg.key, number) for leg in legs)

    def _hand_over(self, owners: Mapping[Key, int], touched: set[int]) -> None:
        gained = defaultdict(list)
        for key, number in owners.items():
            if key in self.legs and self.owner.get(key) != number:
                touched.add(self.owner.get(key, number))
                self.owner[key] = number
                self.rests = {k: s for k, s in self.rests.items() if k != key} if key in self.rests else self.rests
                gained[number].append(key)
        touched.update(gained)
        rerouted = {number for key, number in owners.items() if key in self.legs}
        for number in touched | rerouted:
            keys = [key for key in self.work.get(number, ()) if self.owner.get(key) == number] + gained[number]
            if number in rerouted:
                keys.sort(key=self._order)
            self.work[number] = tuple(keys)
        touched |= rerouted

    def _order(self, key: Key) -> tuple[int, bool, int, int]:
        """The same order for all duties, so that no drivers wait for one another in a ring."""
        first = leg = self.legs[key]
        while not first.opens and first.position:
            first = self.runs[leg.bus].legs[first.position - 1]
        return first.due_s, first.end_s > first.start_s, leg.bus, leg.position

    def _settle(self, touched: set[int], room: float) -> bool:
        """Passes delay from drivers to buses and back, until each leg leaves as soon as it can."""
        day, drivers = self.day, set(touched)
        # A first sketch of the times spares most buses from being driven again and again.
        drafts = {} if day.crew.attended or day.crew.ride_along else sketch(self, touched, room)
        if drafts is None:
            return False
        buses = set(drafts) or set(self.await_drivers(drivers))
        for _ in range(MOST_PASSES):
            if not buses:
                return True
            drivers = self._riders(buses) | (touched if day.crew.ride_along else set())
            for bus in sorted(buses):
                old = self.runs.pop(bus)
                legs = drafts.pop(bus, old.legs)
                if not self._run(bus, old.route):
                    return False
                if [leg.key for leg in legs] != [leg.key for leg in self.runs[bus].legs]:
                    self._restaff(bus, old, drivers)
                else:
                    pairs = zip(legs, self.runs[bus].legs, strict=True)
                    drivers.update(self.owner[new.key] for was, new in pairs if was != new)
                room -= self.runs[bus].price - old.price
            if room < -day.rule_price:
                return False
            touched |= drivers
            buses = set(self.await_drivers(drivers))
        return False

    def await_drivers(self, drivers: Iterable[int]) -> dict[int, dict[int, int | None]]:
        """Notes when these drivers can be at each leg. Returns the legs that this may move, with the time before."""
        moved: dict[int, dict[int, int | None]] = defaultdict(dict)
        for number in drivers:
            ready = self._shifter(number).ready()
            for key in self.work[number]:
                was, now = self.ready.get(key), ready.get(key)
                if was == now:
                    continue
                if _moves_leg(leg := self.legs[key], was, now):
                    moved[leg.bus][leg.position] = was
                if now is None:
                    del self.ready[key]
                else:
                    self.ready[key] = now
        return moved

    def _restaff(self, bus: int, old: Run, drivers: set[int]) -> None:
        """A planned way between two trips may have had other deadheads than the one that is driven now."""
        owners: dict[Key, int] = {}
        self._staff(bus, owners)
        drivers.update(self.owner[leg.key] for leg in old.legs)
        for key in {leg.key for leg in old.legs} - owners.keys():
            del self.legs[key], self.owner[key]
        self._hand_over(owners, drivers)

    def _run(self, bus: int, route: Route) -> bool:
        taken: list[Booking] = [booking for run in self.runs.values() for booking in run.bookings]
        run = new_run(self.day, self.day.buses[bus], route, self.ready, taken)
        if run is not None:
            self.runs[bus] = run
            self.legs.update((leg.key, leg) for leg in run.legs)
        return run is not None

    def _riders(self, buses: Iterable[int]) -> set[int]:
        if not self.day.crew.ride_along:
            return set()
        return {number for number, shift in self.shifts.items() if not shift.rides().isdisjoint(buses)}

    def _shifter(self, driver: int) -> Shifter:
        return Shifter(self.day, self.runs, self.day.drivers[driver], self.legs_of(driver), self.rests)

    def _shift(self, number: int) -> Shift:
        driver, shifter = self.day.drivers[number], self._shifter(number)
        legs, kind = shifter.legs, self.kinds.get(number, driver.planned.duty_type if driver.planned else None)
        rests = tuple((leg.key, self.rests[leg.key]) for leg in legs if leg.key in self.rests)
        if driver.planned and (driver.done or (kind == driver.planned.duty_type and self._as_planned(number, legs))):
            planned = self.planned_shifts[number]
            if driver.done or not planned.breaches or all(key in self.day.planned_rests for key, _ in rests):
                return planned
        if self.day.crew.ride_along:
            return shifter.best(kind)
        name = (number, kind, rests, *legs)
        if name not in self._verdicts:
            if len(self._verdicts) > MOST_CACHED:
                self._verdicts.clear()
            self._verdicts[name] = shifter.best(kind)
        return self._verdicts[name]

    def _as_planned(self, number: int, legs: Sequence[Leg]) -> bool:
        driver = self.day.drivers[number]
        return (
            len(legs) == len(driver.legs)
            and all(map(Leg.is_as, legs, driver.legs))
            and all(
                leg.follows(before) == planned.follows(planned_before)
                and (leg.key in self.ready or leg.key not in self.day.planned_joins or leg.start_s >= leg.relieved_s)
                for before, leg, planned_before, planned in zip(
                    legs, legs[1:], driver.legs, driver.legs[1:], strict=False
                )
            )
            and all(self.runs[bus] is self.planned_runs[bus] for bus in self.planned_shifts[number].rides())
        )

    def _out(self, bus: int) -> bool:
        return bus in self.runs and self.runs[bus].task is not None

    def _sent(self) -> Counter[tuple[int, int]]:
        """A bus that has broken down or run low in its depot is not there for others either."""
        buses = self.day.buses
        return Counter((bus.depot, bus.kind) for bus in buses if self._out(bus.number) or bus.broken or bus.measured)

    def _rent(self) -> float:
        price = 0.0
        if any(kind.available is not None for kind in self.day.types):
            for (depot, number), count in self._sent().items():
                kind = self.day.types[number]
                if kind.available is not None and (beyond := count - kind.available.get(depot, 0)) > 0:
                    price += beyond * (1e3 * self.day.lost_price if kind.rent_per_day is None else kind.rent_per_day)
        return price


def _moves_leg(leg: Leg, was_s: int | None, now_s: int | None) -> bool:
    """Whether a leg's times may change, now that its driver comes at another time. None: they are on the bus."""
    if now_s is not None and (now_s > leg.join_s or leg.relieved_s > leg.start_s):
        return True
    held = was_s is not None and max(was_s, leg.relieved_s) >= leg.join_s and leg.start_s > leg.due_s > LONG_AGO
    return held and (now_s is None or was_s is None or now_s < was_s)
