"""Every spell on a plug, by day and overnight, and what it adds up to at each site."""

from typing import Literal, NamedTuple

from evcsp_assets.reports.view import PlanView, grouped


class Session(NamedTuple):
    start_s: int
    end_s: int
    task_id: str
    location_id: str
    period: Literal["day", "night"]
    kwh_start: float
    kwh_end: float

    @property
    def kwh(self) -> float:
        return self.kwh_end - self.kwh_start


class SiteUse(NamedTuple):
    location_id: str
    name: str
    day_kwh: float
    night_kwh: float
    peak_plugs: int
    plugs: float | None
    peak_kw: float
    grid_kw: float | None


def charging_sessions(plan: PlanView) -> list[Session]:
    """In order of start."""
    by_day = [
        Session(event.start_s, event.end_s, event.task_id, event.from_location, "day", event.kwh_start, event.kwh_end)
        for events in plan.task_events.values()
        for event in events
        if event.kind == "charge"
    ]
    overnight = [
        Session(row.start_s, row.end_s, row.task_id, row.location_id, "night", row.kwh_start, row.kwh_end)
        for row in plan.rows("night_charges")
    ]
    return sorted(by_day + overnight)


def site_uses(plan: PlanView) -> list[SiteUse]:
    """Each site with a charger, the highest peak first."""
    sessions = grouped(charging_sessions(plan), "location_id")

    def kwh(site: str, period: str) -> float:
        return sum(session.kwh for session in sessions.get(site, ()) if session.period == period)

    uses = [
        SiteUse(
            site,
            plan.place(site),
            day_kwh=kwh(site, "day"),
            night_kwh=kwh(site, "night"),
            peak_plugs=max(spell.plugs_used for spell in spells),
            plugs=spells[0].plugs,
            peak_kw=max(spell.kw for spell in spells),
            grid_kw=spells[0].grid_kw,
        )
        for site, spells in grouped(plan.rows("site_loads"), "location_id").items()
    ]
    return sorted(uses, key=lambda use: -use.peak_kw)
