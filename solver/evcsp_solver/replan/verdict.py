"""What the plain checker finds in a re-plan, and which of it the events themselves have caused."""

from dataclasses import replace
from typing import NamedTuple

from evcsp_solver.check import Breach, Names, crew_breaches
from evcsp_solver.check.fleet import fleet_breaches
from evcsp_solver.check.references import reference_breaches
from evcsp_solver.check.tasks import task_breaches
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Unserved
from evcsp_solver.replan.expected import expected_instance, stranding_places, with_fetching
from evcsp_solver.replan.terms import Running

IDLE = {"no_trip", "pull_out_to_pull_in", "min_charge", "no_drive"}
"""A bus or driver left without work, or a charge that was stopped. No one is the worse for these."""
MALFORMED = {"reference", "chain", "cover", "unserved", "cost", "stored_kwh", "two_drivers", "no_driver"}


class Finding(NamedTuple):
    breach: Breach
    excused: bool
    """It follows from the events, and is no rule that a plan could have saved."""


def findings(instance: Instance, running: Running) -> list[Finding]:
    """Every breach, at the expected times and under the ids of the tasks and duties."""
    expected, cancelled = expected_instance(instance, running), running.subjects("cancel")
    left_out = [Unserved(trip, "cancelled") for trip, name in enumerate(instance.trips.ids) if name in cancelled]
    plan = replace(running.plan, unserved=(*running.plan.unserved, *left_out))
    if unknown := list(reference_breaches(expected, plan)):
        return [Finding(breach, False) for breach in unknown]
    found, broken = [Finding(breach, False) for breach in fleet_breaches(expected, plan)], running.subjects("breakdown")
    for name, task in zip(running.task_ids, plan.tasks, strict=True):
        excuses = IDLE | ({"depot"} if name in broken else set())
        found += [Finding(each, each.rule in excuses) for each in task_breaches(expected, f"Task {name}", task)]
    if running.with_crew:
        names = Names(running.task_ids, running.duty_ids)
        breaches = crew_breaches(expected, plan, names)
        places = stranding_places(running)
        real = crew_breaches(with_fetching(expected, places), plan, names) if places and breaches else breaches
        found += [Finding(each, each.rule in IDLE) for each in real]
        found += [Finding(each, True) for each in breaches if each not in real]
    return found
