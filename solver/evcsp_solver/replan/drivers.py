"""Each driver at the moment of re-planning."""

from dataclasses import dataclass, field
from functools import cached_property

from evcsp_solver.plan import Duty, DutyEvent
from evcsp_solver.replan.legs import Leg


@dataclass
class Driver:
    number: int
    free_s: int
    """For one who has not come yet, the earliest sign-on."""
    planned: Duty | None = None
    """None for a spare."""
    past: list[DutyEvent] = field(default_factory=list)
    under_way: DutyEvent | None = None
    """A drive, ride, stay or split whose end is still open. It is not in `past`."""
    absent: bool = False
    done: bool = False
    legs: list[Leg] = field(default_factory=list)
    """The rest of the day's driving, as it was planned."""

    @property
    def started(self) -> bool:
        return bool(self.past)

    @property
    def can_work(self) -> bool:
        return not (self.absent or self.done)

    def extensions(self, start_s: int, end_s: int) -> int:
        """The whole quarters of an hour by which a duty begins earlier or ends later than it was planned to."""
        if self.planned is None:
            return 0
        first, last = self.planned.events[0], self.planned.events[-1]
        return (max(0, first.start_s - start_s) + max(0, end_s - last.end_s)) // 900

    @cached_property
    def rest_so_far(self) -> tuple[int, int, int]:
        """When the last break or split ended, and how long the breaks and the split have been."""
        breaks, splits = ([event for event in self.past if event.kind == kind] for kind in ("break", "split"))
        rested_s = max((event.end_s for event in breaks + splits), default=self.past[0].start_s)
        return rested_s, sum(e.end_s - e.start_s for e in breaks), sum(e.end_s - e.start_s for e in splits)


def driver_at(number: int, duty: Duty, at_s: int, call_s: int) -> Driver:
    past = [event for event in duty.events if event.start_s < at_s]
    if not past:
        return Driver(number, min(duty.events[0].start_s, at_s + call_s), duty)
    driver, last = Driver(number, max(at_s, past[-1].end_s), duty, past), past[-1]
    if last.kind == "sign_off":
        if len(past) == len(duty.events):
            driver.done = True
            return driver
        driver.under_way = duty.events[len(past)]
    elif last.kind in ("wait", "break", "split") or last.task is not None:
        driver.under_way, driver.free_s = past.pop(), at_s
    if driver.under_way and driver.under_way.kind == "split":
        driver.free_s = max(driver.under_way.start_s, min(driver.under_way.end_s, at_s + call_s))
    return driver
