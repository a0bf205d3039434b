"""The report of one version."""

from pathlib import Path

from evcsp_assets.reports import figures, headline
from evcsp_assets.reports.charging import site_uses
from evcsp_assets.reports.chart_data import chart_data
from evcsp_assets.reports.delays import DelayView, days_played, departures_run_by
from evcsp_assets.reports.pages import write_page
from evcsp_assets.reports.route_map import route_map
from evcsp_assets.reports.view import PlanView, Row, grouped
from evcsp_assets.warehouse import Warehouse

BESIDE_AGENCY = ("vehicles", "flat_vehicles", "deadhead_km", "vehicle_cost")
MORE_FIGURES = (
    "cancelled_trips",
    "late_trips",
    "spare_vehicles",
    "spare_duties",
    "trip_km",
    "deadhead_km",
    "used_kwh",
    "day_charges",
    "rented_vehicles",
    "paid_hours",
    "pay_to_platform",
    "bus_changes",
    "expected_delay_cost",
)


def write_report(warehouse: Warehouse, version_id: str, out: Path) -> Path:
    version = warehouse.version(version_id)
    plan, record = PlanView(version.tables()), version.record
    kpis, method = plan.kpis, record["method"]
    # The agency's blocks met none of a re-plan's events, so the two are not like for like.
    agency = {} if plan.rows("replans") else figures.agency_kpis(kpis)
    day = headline.day_name(record)
    data = chart_data(plan) | {"map": route_map(plan, version.feed()), "scenario": record["scenario"], "day": day}
    simulations = version.simulations()
    delays = DelayView(plan, simulations[-1]) if simulations else None
    data["delays"] = delays.by_hour() if delays else []
    return write_page(
        "report.html",
        out,
        record=record,
        day=day,
        method=headline.METHODS[method],
        kpis=kpis,
        gap=headline.gap_text(kpis["gap"]) if "gap" in kpis else None,
        outcome=headline.outcome(method, kpis),
        proof=headline.proof(method, kpis),
        saving=headline.saving(kpis),
        agency=agency,
        beside_agency=_beside(agency, kpis) if agency else [],
        agency_remarks=figures.agency_remarks(kpis) if agency else [],
        more_figures=[(figures.FIGURES[name], kpis[name]) for name in MORE_FIGURES if kpis.get(name)],
        duty_totals=figures.duty_totals(plan),
        site_uses=site_uses(plan),
        electric=any(task.battery_kwh for task in plan.tasks.values()),
        notices=_by_kind(plan.rows("notices")),
        trips_run=figures.trips_run(kpis),
        replans=plan.rows("replans", "seq"),
        happened=[(each, headline.happening(each)) for each in plan.rows("replan_events", "seq")],
        changes=plan.rows("replan_changes", "seq"),
        delays=delays,
        runs=departures_run_by(plan) if delays else {},
        simulations=[(each.record, days_played(each.record)) for each in simulations],
        data=data,
    )


def _beside(agency: figures.Kpis, kpis: figures.Kpis) -> list[tuple[str, ...]]:
    ours = {"flat_vehicles": 0.0, **kpis}  # The checker lets no plan with a flat bus be stored.
    return [
        (figures.FIGURES[name].label, *map(figures.number, pair), figures.change(*pair))
        for name in BESIDE_AGENCY
        if any(pair := (agency.get(name), ours.get(name)))
    ]


def _by_kind(notices: list[Row]) -> list[list[Row]]:
    """They are stored with the gravest first."""
    return [kind for alike in grouped(notices, "severity").values() for kind in grouped(alike, "code").values()]
