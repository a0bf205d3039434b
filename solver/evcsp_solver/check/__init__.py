"""The plain checker: whether a plan is legal, and costs what it says.

It works from the instance and the plan's events alone, and shares no logic with the search, so that a fault there is
not repeated here.
"""

from evcsp_solver.check.breach import SLACK, Breach, Names
from evcsp_solver.check.drivers import driver_breaches
from evcsp_solver.check.duties import best_duty, duty_breaches, mix_breaches
from evcsp_solver.check.fleet import fleet_breaches
from evcsp_solver.check.references import reference_breaches
from evcsp_solver.check.tasks import task_breaches
from evcsp_solver.instance import Instance
from evcsp_solver.plan import Plan

__all__ = ["Breach", "Names", "best_duty", "check_plan", "crew_breaches"]


def check_plan(instance: Instance, plan: Plan, with_crew: bool) -> list[Breach]:
    """Every rule that the plan breaks. Without crew, as for the `vehicles` method, it must have no duties."""
    breaches = list(reference_breaches(instance, plan))
    if breaches:
        return breaches
    for number, task in enumerate(plan.tasks, 1):
        breaches += task_breaches(instance, f"Task {number}", task)
    breaches += fleet_breaches(instance, plan)
    if with_crew:
        breaches += crew_breaches(instance, plan, Names.counted(plan))
    elif plan.duties:
        breaches.append(Breach("The plan", "no_crew", f"is for buses alone, but has {len(plan.duties)} duties"))
    if plan.lower_bound is not None and not plan.lower_bound <= plan.total_cost + SLACK:
        excess = f"{plan.lower_bound - plan.total_cost:.3f} above its cost of {plan.total_cost:.3f}"
        breaches.append(Breach("The plan", "lower_bound", f"has a lower bound {excess}"))
    return breaches


def crew_breaches(instance: Instance, plan: Plan, names: Names) -> list[Breach]:
    """The drivers' rules alone, with the tasks taken as they are."""
    breaches: list[Breach] = []
    for name, duty in zip(names.duties, plan.duties, strict=True):
        breaches += duty_breaches(instance, f"Duty {name}", duty, plan.tasks)
    return [*breaches, *driver_breaches(instance, plan, names), *mix_breaches(instance, plan.duties)]
