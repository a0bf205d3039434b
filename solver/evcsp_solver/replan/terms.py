"""What a re-plan is given: the day as it stands, what has happened, and the prices of putting it right."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from evcsp_solver.plan import Plan

Kind = Literal["delay", "cancel", "breakdown", "soc", "charger_out", "absent"]


@dataclass(frozen=True)
class Incident:
    """A row of the dispatcher's events. In the solver, an *event* is a step of a task or duty."""

    kind: Kind
    subject: str
    """The id of a trip, task, location or duty."""
    at_s: int
    """When it became known."""
    value: float | None = None
    """Minutes of extra running time, or kWh."""
    fleet: tuple[int, int] | None = None
    """The depot and type of an own bus, which is no spare even once its task has left the plan."""


@dataclass(frozen=True)
class Running:
    """A plan in operation: the ids of its tasks and duties, by position, and all that has happened so far."""

    plan: Plan
    task_ids: tuple[str, ...]
    duty_ids: tuple[str, ...]
    with_crew: bool = True
    incidents: tuple[Incident, ...] = ()
    at_s: int | None = None
    """When it was last re-planned."""

    def subjects(self, kind: Kind) -> set[str]:
        return {incident.subject for incident in self.incidents if incident.kind == kind}


@dataclass(frozen=True)
class Prices:
    """They are weighed against the plan's cost, of which they are no part."""

    per_change: float = 10.0
    """Each trip given to another bus, each trip or deadhead given to another driver, each further charge, and each
    quarter of an hour that a duty takes from the driver's free time."""
    per_spare_bus: float = 100.0
    per_spare_driver: float = 100.0
    per_late_departure: float = 5.0
    per_late_min_squared: float = 2.0
    call_s: int = 20 * 60
    """How long it takes a driver to come and sign on, if that was not planned for then."""

    def lateness(self, late_s: float) -> float:
        return self.per_late_departure + self.per_late_min_squared * (late_s / 60) ** 2 if late_s > 0 else 0.0


@dataclass(frozen=True)
class Limits:
    time_s: float = 12.0
    seed: int = 0
    trials: int | None = None
    """How many changes may be tried, in place of the time limit. The re-plan is then the same every time."""


@dataclass(frozen=True)
class Outlook:
    """Scenarios of the delays still to come. Lateness up to `until_s` is priced at its mean over them."""

    extra_s: NDArray[np.int64]
    """Scenarios by trips, on top of the times that the plan expects."""
    until_s: int
