"""What a re-plan decides on: each bus's route, and the legs of it that need a driver.

A leg's key names it by its trip, so a leg keeps its driver when that trip moves to another bus.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

Key = tuple[int, int]
"""A trip and a part. Parts from 0 are the trip itself, cut at its relief points; those below 0 are the deadheads that
lead to it, and those from AFTER the deadheads that follow it. What is under way, and the way home, are filed under
`own(bus)` in place of a trip."""

AFTER = 1000
LONG_AGO = -(10**8)


def own(bus: int) -> int:
    return -1 - bus


class Step(NamedTuple):
    """The bus drives at once to `via`, stands or charges there, and leaves just in time for the trip."""

    trip: int
    """`own(bus)` in a route's last step, which leads to the depot."""
    via: int


Route = tuple[Step, ...]


class Move(NamedTuple):
    key: Key
    origin: int
    destination: int
    start_s: int
    end_s: int


class Leg(NamedTuple):
    key: Key
    origin: int
    destination: int
    start_s: int
    end_s: int
    bus: int
    join_s: int
    """When a driver who begins a piece with this leg takes the bus over."""
    leave_s: int
    """When a driver who ends a piece with it is free."""
    position: int
    opens: bool
    """Whether the driver may change before it."""
    vacant_s: int
    """The earliest that a new driver could sit down."""
    relieved_s: int
    """The earliest that it can start after a change of drivers."""
    due_s: int
    """When it would start if it never waited for a driver. A duty's legs are in this order."""

    def follows(self, other: "Leg") -> bool:
        return self.bus == other.bus and self.position == other.position + 1

    def is_as(self, other: "Leg") -> bool:
        """Whether both are the same to their driver."""
        return self[:8] == other[:8]


def is_departure(key: Key) -> bool:
    return key[0] >= 0 and key[1] == 0


def is_under_way(key: Key) -> bool:
    return key[0] < 0 and key[1] == 0


def segments(legs: Sequence[Leg]) -> Iterator[Sequence[Leg]]:
    """The stretches between two chances to change the driver."""
    first = 0
    for position in range(1, len(legs) + 1):
        if position == len(legs) or legs[position].opens:
            yield legs[first:position]
            first = position
