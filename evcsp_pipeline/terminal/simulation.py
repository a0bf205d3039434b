"""The lines with which `evcsp simulate` ends."""

from evcsp_assets.reports.delays import DelayView
from evcsp_assets.reports.view import PlanView
from evcsp_assets.warehouse import Simulation, Version
from evcsp_pipeline.terminal.summary import aligned
from evcsp_pipeline.terminal.table import format_table, plain

SHOWN = 5


def simulation_summary(simulation: Simulation) -> str:
    version = Version(simulation.layout, simulation.version_id)
    plan = PlanView(version.tables("trips", "locations"))
    view, means = DelayView(plan, simulation), simulation.means
    rolling = simulation.record["replan_every_min"]
    figures = [
        ("Late", f"{means['late_trip_share']:.1%} of trips; {means['mean_late_min']:.2f} min a trip"),
        ("Delay cost", f"{means['delay_cost']:,.0f}"),
    ]
    if version.kpis["duties"]:
        figures.append(("Violated", f"{means['violated_duty_share']:.1%} of duties"))
    if view.electric:
        charges = f"; {means['short_charges']:.1f} charges cut short, {means['plug_wait_min']:.1f} min in plug queues"
        figures.append(("Stranded", f"{means['stranded_bus_share']:.1%} of buses{'' if rolling else charges}"))
    if rolling:
        changes = f"{means['replans']:.1f}, with {means['changes']:.1f} changes"
        figures.append(("Re-plans", f"{changes}; the plan then costs {means['plan_cost']:,.2f}"))
    if means["unserved_trips"]:
        figures.append(("Unserved", f"{means['unserved_trips']:,.1f} trips"))
    places = [("Simulation", simulation.simulation_id), ("Version", version.version_id)]
    if (report := version.layout.report(version.version_id)).exists():
        places.append(("Report", str(report)))
    title = f"{plain(version.record['scenario'])}, the mean of {plain(view.days)}"
    return "\n\n".join(filter(None, [title, aligned(figures), _connections(view), aligned(places)]))


def _connections(view: DelayView) -> str:
    rows = [
        (
            link.leaves,
            link.place,
            link.routes,
            link.row.passed_by,
            f"{link.row.slack_s / 60:.3g}",
            f"{link.row.delay_cost:,.0f}",
        )
        for link in view.connections(SHOWN)
    ]
    table = format_table(("Leaves", "From", "Routes", "Waits for", "Slack, min", "Delay cost"), rows, right=(0, 4, 5))
    return (
        "\n".join(["The connections that pass on most delay:", *(f"  {line}" for line in table.splitlines())])
        if rows
        else ""
    )
