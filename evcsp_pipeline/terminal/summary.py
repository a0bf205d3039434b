"""The lines with which `evcsp plan` and `evcsp replan` end."""

from itertools import groupby

from evcsp_assets.warehouse import Version
from evcsp_pipeline.terminal.table import plain

SHOWN_OF_A_KIND = 3
FATES = {"unserved_trips": "not served", "cancelled_trips": "cancelled", "late_trips": "leaving late"}


def summary(version: Version) -> str:
    record, kpis = version.record, {name: value for name, value in version.kpis.items() if value is not None}
    day = f", {record['service_date']:%A %Y-%m-%d}" if record["service_date"] else ""
    title = f"{plain(record['scenario'])}{day}: a {record['status']} plan, {record['method']} method"
    places = [("Version", version.version_id), ("Warehouse", str(version.layout.root))]
    if (report := version.layout.report(version.version_id)).exists():
        places.append(("Report", str(report)))
    figures = _figures(kpis, record["method"])
    blocks = [title, aligned(figures), _notices(version), aligned(places)]
    return "\n\n".join(block for block in blocks if block)


def _figures(kpis: dict[str, float], method: str) -> list[tuple[str, str]]:
    fates = " and ".join(f"{kpis[name]:,.0f} {fate}" for name, fate in FATES.items() if kpis.get(name))
    lines = [("Trips", f"{kpis['trips']:,.0f}" + (f", with {fates}" if fates else ""))]
    agency, replanned = "", "changes" in kpis
    if "agency_vehicles" in kpis and not replanned and kpis.get("agency_trip_share", 1) >= 1:
        agency = f" (the agency's own blocks need {kpis['agency_vehicles']:,.0f})"
    lines.append(("Buses", f"{kpis['vehicles']:,.0f}{agency}"))
    cost = f"{kpis['total_cost']:,.2f}"
    if method != "vehicles":
        lines.append(("Duties", f"{kpis['duties']:,.0f}"))
        cost += f" (buses {kpis['vehicle_cost']:,.2f}, drivers {kpis['crew_cost']:,.2f})"
    lines.append(("Cost", cost))
    if kpis.get("start_cost", 0) > kpis["total_cost"] + 0.005:
        saved = 1 - kpis["total_cost"] / kpis["start_cost"]
        lines.append(("Saving", f"{saved:.1%} on the buses-first plan that it began with ({kpis['start_cost']:,.2f})"))
    if "gap" in kpis:
        scope = " for these bus tasks" if method in ("sequential", "crew") else ""
        lines.append(("Gap", f"{kpis['gap']:.2%} above the proven lower bound{scope} ({kpis['lower_bound']:,.2f})"))
    elif not replanned:
        lines.append(("Gap", "no lower bound was proven"))
    return [*lines, ("Solve", f"{kpis['solve_s']:.1f} s")]


def _notices(version: Version) -> str:
    notices = version.table("notices")
    serious = notices[notices["severity"] != "info"].sort_values(["severity", "code"], kind="stable")
    lines = []
    for (severity, _), group in groupby(serious.itertuples(), key=lambda notice: (notice.severity, notice.code)):
        messages = [notice.message for notice in group]
        lines += [f"  {severity}: {plain(message)}" for message in messages[:SHOWN_OF_A_KIND]]
        if len(messages) > SHOWN_OF_A_KIND:
            lines.append(f"  ... and {len(messages) - SHOWN_OF_A_KIND:,} more of this kind")
    if len(notices) > len(lines):
        lines.append(f"  The report and the table `notices` list all notices ({len(notices):,}).")
    return "\n".join(lines)


def aligned(lines: list[tuple[str, str]]) -> str:
    return "\n".join(f"  {label:<11}{text}" for label, text in lines)
