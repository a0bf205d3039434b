"""One depot's night, minute by minute: first a schedule that fills every bus, then a move into the cheap hours."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

MINUTES = 24 * 60
NOTHING_KWH = 1e-6

Charging = dict[int, float]
"""The kWh that one battery takes in each minute on a plug."""


@dataclass(frozen=True)
class Stay:
    """A bus at the depot, from its first whole minute there up to the minute of its next pull-out."""

    arrives: int
    leaves: int
    bands: tuple[tuple[float, float], ...]
    """What it lacks, along its charge curve: (kWh since arrival at which the band ends, kWh a minute)."""
    efficiency: float = 1.0

    @property
    def needs(self) -> float:
        return self.bands[-1][0] if self.bands else 0.0

    def accepts(self, taken: float) -> float:
        """The most kWh in the next minute."""
        level, time = taken, 1.0
        for top, rate in self.bands:
            if top > level:
                spent = min(time, (top - level) / rate)
                level, time = level + spent * rate, time - spent
        return level - taken

    def minutes_left(self, taken: float) -> float:
        minutes = 0.0
        for top, rate in self.bands:
            if top > taken:
                minutes, taken = minutes + (top - taken) / rate, top
        return minutes


@dataclass
class Supply:
    """The plugs, and the kWh from the grid, that are free in each minute of the clock. Infinite: no limit."""

    plugs: list[float]
    kwh: list[float]

    def copy(self) -> "Supply":
        return Supply(list(self.plugs), list(self.kwh))

    def offers(self, stay: Stay, minute: int) -> float:
        free = self.kwh[minute % MINUTES] * stay.efficiency
        return free if self.plugs[minute % MINUTES] >= 1 and free > NOTHING_KWH else 0.0

    def take(self, stay: Stay, charging: Charging, sign: int = 1) -> None:
        for minute, kwh in charging.items():
            self.plugs[minute % MINUTES] -= sign
            self.kwh[minute % MINUTES] -= sign * kwh / stay.efficiency


def shortfall(stays: Sequence[Stay], schedule: Sequence[Charging]) -> float:
    lacking = (stay.needs - sum(charging.values()) for stay, charging in zip(stays, schedule, strict=True))
    return sum(kwh for kwh in lacking if kwh > 10 * NOTHING_KWH)


def fill(stays: Sequence[Stay], supply: Supply) -> list[Charging]:
    """Charges as early as possible. Where that cannot fill every bus, the schedule that comes nearest.

    The bus that leaves first goes first, which seldom unplugs anyone. If that fails, the one with the least time
    to spare does.
    """
    schedule = _run(stays, supply.copy(), lambda spare: spare >= 2)
    if shortfall(stays, schedule):
        sharing = _run(stays, supply.copy(), lambda spare: -1 if spare < 2 else spare // 10)
        return min(schedule, sharing, key=lambda candidate: shortfall(stays, candidate))
    return schedule


def _run(stays: Sequence[Stay], supply: Supply, rank: Callable[[float], float]) -> list[Charging]:
    schedule: list[Charging] = [{} for _ in stays]
    taken = [0.0] * len(stays)
    last_start = [stay.leaves - stay.minutes_left(0.0) for stay in stays]
    coming = sorted(range(len(stays)), key=lambda bus: -stays[bus].arrives)
    waiting: list[int] = []
    for minute in range(min(stay.arrives for stay in stays), max(stay.leaves for stay in stays)):
        while coming and stays[coming[-1]].arrives <= minute:
            waiting.append(coming.pop())
        waiting = [bus for bus in waiting if minute < stays[bus].leaves and stays[bus].needs - taken[bus] > NOTHING_KWH]
        waiting.sort(key=lambda bus: (rank(last_start[bus] - minute), stays[bus].leaves))
        for bus in waiting:
            stay = stays[bus]
            kwh = min(supply.offers(stay, minute), stay.accepts(taken[bus]))
            if not kwh:
                break
            supply.take(stay, {minute: kwh})
            schedule[bus][minute] = kwh
            taken[bus] += kwh
            last_start[bus] = stay.leaves - stay.minutes_left(taken[bus])
    return schedule


def cheapen(
    stays: Sequence[Stay], schedule: Sequence[Charging], supply: Supply, prices: Sequence[float]
) -> list[Charging]:
    """Moves one bus at a time to its cheapest free minutes. No bus gets less than it had.

    Going late first clears the start of the cheap hours for the buses that leave early. Going early again then leaves
    each bus time in hand before its pull-out.
    """
    result, supply = list(schedule), supply.copy()
    for stay, charging in zip(stays, result, strict=True):
        supply.take(stay, charging)
    for direction in (-1, 1):
        for bus in sorted(range(len(stays)), key=lambda bus: direction * stays[bus].leaves):
            stay = stays[bus]
            supply.take(stay, result[bus], sign=-1)
            free = [minute for minute in range(stay.arrives, stay.leaves) if supply.offers(stay, minute)]
            moved = _fill_from(stay, sorted(free[::direction], key=lambda minute: prices[minute % MINUTES]), supply)
            if moved is not None and price_of(moved, prices) <= price_of(result[bus], prices) + 1e-9:
                result[bus] = moved
            supply.take(stay, result[bus])
    return result


def price_of(charging: Charging, prices: Sequence[float]) -> float:
    return sum(kwh * prices[minute % MINUTES] for minute, kwh in charging.items())


def _fill_from(stay: Stay, preferred: list[int], supply: Supply) -> Charging | None:
    """Fills the battery in as few of the preferred minutes as will do."""
    count = math.ceil(stay.minutes_left(0.0) - 1e-9)
    while count <= len(preferred):
        charging = _charge_in(stay, sorted(preferred[:count]), supply)
        taken = sum(charging.values())
        if stay.needs - taken <= NOTHING_KWH:
            return charging
        # A further minute gives at most the curve's best rate.
        count += math.ceil((stay.needs - taken) / max(rate for _, rate in stay.bands))
    return None


def _charge_in(stay: Stay, minutes: Iterable[int], supply: Supply) -> Charging:
    charging, taken = {}, 0.0
    for minute in minutes:
        if stay.needs - taken <= NOTHING_KWH:
            break
        charging[minute] = min(supply.offers(stay, minute), stay.accepts(taken))
        taken += charging[minute]
    return charging
