"""Whether a plan names only things that exist. The other checks rely on it."""

from collections.abc import Iterable, Iterator, Sized

from evcsp_solver.check.breach import Breach
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan

TASK_KINDS = {"trip", "deadhead", "charge", "wait"}
DUTY_KINDS = {"sign_on", "drive", "wait", "break", "travel", "split", "sign_off"}


def reference_breaches(instance: Instance, plan: Plan) -> Iterator[Breach]:
    for number, task in enumerate(plan.tasks, 1):
        name = f"Task {number}"
        yield from _kinds(name, {event.kind for event in task.events}, TASK_KINDS)
        yield from _unknown(name, "vehicle type", [task.vehicle_type], instance.vehicle_types)
        yield from _unknown(name, "trip", (e.trip for e in task.events if e.kind == "trip"), instance.trips)
        places = {task.depot, *(e.origin for e in task.events), *(e.destination for e in task.events)}
        yield from _unknown(name, "location", places, instance.locations)
    for number, duty in enumerate(plan.duties, 1):
        name = f"Duty {number}"
        yield from _kinds(name, {event.kind for event in duty.events}, DUTY_KINDS)
        yield from _unknown(name, "duty type", [duty.duty_type], instance.crew.duty_types)
        on_a_bus = (event for event in duty.events if event.kind == "drive" or event.task is not None)
        yield from _unknown(name, "task", (event.task for event in on_a_bus), plan.tasks)
        places = {*(e.origin for e in duty.events), *(e.destination for e in duty.events)}
        yield from _unknown(name, "location", places, instance.locations)
    yield from _unknown("The plan", "unserved trip", (left.trip for left in plan.unserved), instance.trips)


def _kinds(name: str, kinds: set[str], known: set[str]) -> Iterator[Breach]:
    if not kinds:
        yield Breach(name, "reference", "has no events")
    for kind in sorted(kinds - known):
        yield Breach(name, "reference", f"has an event of the unknown kind {kind!r}")


def _unknown(name: str, what: str, positions: Iterable[int | None], among: Sized) -> Iterator[Breach]:
    for position in positions:
        if position is None or not 0 <= position < len(among):
            yield Breach(name, "reference", f"names the {what} at position {position}, which does not exist")
