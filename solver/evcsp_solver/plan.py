"""What the solver returns: tasks and duties as unbroken chains of events."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True, slots=True)
class TaskEvent:
    kind: Literal["trip", "deadhead", "charge", "wait"]
    origin: int
    destination: int
    start_s: int
    end_s: int
    km: float = 0.0
    kwh_start: float | None = None
    """None for a diesel."""
    kwh_end: float | None = None
    trip: int | None = None
    measured: bool = False
    """In a re-plan, `kwh_start` comes from a reading of the battery, whatever the events before it left there."""


@dataclass(frozen=True)
class Task:
    depot: int
    vehicle_type: int
    events: tuple[TaskEvent, ...]
    cost: float
    rented: bool = False


@dataclass(frozen=True, slots=True)
class DutyEvent:
    kind: Literal["sign_on", "drive", "wait", "break", "travel", "split", "sign_off"]
    origin: int
    destination: int
    start_s: int
    end_s: int
    task: int | None = None
    """For a drive, or a travel that is a ride on a bus, the position of its task in the plan."""


@dataclass(frozen=True)
class Duty:
    duty_type: int
    events: tuple[DutyEvent, ...]
    cost: float


@dataclass(frozen=True)
class Unserved:
    """A trip left out of the plan, and the limit at fault in a planner's words."""

    trip: int
    reason: str


@dataclass(frozen=True)
class Progress:
    """A moment of a solve. The cost is that of the best legal plan so far."""

    elapsed_s: float
    phase: str
    cost: float | None
    lower_bound: float | None
    vehicles: int = 0
    duties: int = 0


@dataclass(frozen=True)
class Plan:
    tasks: tuple[Task, ...]
    duties: tuple[Duty, ...] = ()
    unserved: tuple[Unserved, ...] = ()
    lower_bound: float | None = None
    start_cost: float | None = None
    """For `integrated`, the cost of the sequential plan that it began with."""
    buses_lacking: int = 0
    """How many more buses would have served the trips that the fleet could not."""
    cut_blocks: tuple[tuple[int, int], ...] = ()
    """For `crew`: each agency block that could not stay whole, with its number of parts."""
    solve_s: float = 0.0
    course: tuple[Progress, ...] = ()

    @property
    def vehicle_cost(self) -> float:
        return sum(task.cost for task in self.tasks)

    @property
    def crew_cost(self) -> float:
        return sum(duty.cost for duty in self.duties)

    @property
    def total_cost(self) -> float:
        return self.vehicle_cost + self.crew_cost

    @property
    def gap(self) -> float | None:
        return self.total_cost / self.lower_bound - 1 if self.lower_bound else None
