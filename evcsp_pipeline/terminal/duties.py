"""What `evcsp check` prints of duties."""

import csv
from collections import defaultdict
from collections.abc import Iterator
from typing import TextIO

from evcsp_assets.own_duties import DutyCheck
from evcsp_assets.scenario.values import clock_text
from evcsp_pipeline.terminal.table import format_table, plain
from evcsp_solver.check import Breach
from evcsp_solver.check.costs import drive_s, duty_measures, length_s, pieces, spread_s, work_s

HEADER = ("duty", "type", "from", "to", "pieces", "spread", "work", "driving", "paid", "cost", "breaches")
CSV_HEADER = ("duty_id", "duty_type", "start_s", "end_s", "spread_s", "length_s", "work_s", "drive_s", "paid_s", "cost")


def duty_report(check: DutyCheck) -> str:
    by_duty, rows = _by_subject(check), []
    for duty, (name, kind, start, end, spread, _, work, drive, paid, cost) in zip(
        check.plan.duties, _duty_rows(check), strict=True
    ):
        times = [clock_text(seconds // 60 * 60) for seconds in (start, end, spread, work, drive, paid)]
        rules = ", ".join(dict.fromkeys(breach.rule for breach in by_duty[f"Duty {name}"]))
        rows.append((name, kind, *times[:2], len(pieces(duty)), *times[2:], f"{cost:,.2f}", rules))
    count, broken = len(rows), len(check.breaches)
    verdict = f"{broken:,} {'breach' if broken == 1 else 'breaches'}" if broken else "No breaches"
    sections = [
        f"{count:,} {'duty' if count == 1 else 'duties'} on {check.buses_are}",
        format_table(HEADER, rows, right=range(2, 10)),
        "\n".join(plain(str(breach)) for breach in check.breaches),
        "\n".join(notice_lines(check)),
        f"{verdict}. The duties cost {check.plan.crew_cost:,.2f}.",
    ]
    return "\n\n".join(filter(None, sections))


def notice_lines(check: DutyCheck) -> Iterator[str]:
    return (f"{notice.severity}: {plain(notice.message)}" for notice in check.notices)


def write_csv(check: DutyCheck, file: TextIO) -> None:
    """A row for each breach, and for each duty that has none. A duty's figures stand on its first row only."""
    writer, by_subject = csv.writer(file, lineterminator="\n"), _by_subject(check)
    writer.writerow((*CSV_HEADER, "rule", "by_min", "breach"))
    blank = [""] * len(CSV_HEADER)
    for row in _duty_rows(check):
        breaches = [_cells(breach) for breach in by_subject.pop(f"Duty {row[0]}", [])] or [("", "", "")]
        writer.writerow((*row, *breaches[0]))
        writer.writerows((row[0], *blank[1:], *cells) for cells in breaches[1:])
    writer.writerows((*blank, *_cells(breach)) for breaches in by_subject.values() for breach in breaches)


def _cells(breach: Breach) -> tuple[object, ...]:
    return breach.rule, round(breach.by_s / 60, 2) if breach.by_s else "", str(breach)


def _by_subject(check: DutyCheck) -> dict[str, list[Breach]]:
    breaches = defaultdict(list)
    for breach in check.breaches:
        breaches[breach.subject].append(breach)
    return breaches


def _duty_rows(check: DutyCheck) -> Iterator[tuple]:
    for name, duty in zip(check.names.duties, check.plan.duties, strict=True):
        kind, ends = check.instance.crew.duty_types[duty.duty_type], (duty.events[0].start_s, duty.events[-1].end_s)
        clocks = spread_s(duty), length_s(duty), work_s(duty), drive_s(duty, check.plan.tasks)
        yield name, kind.name, *ends, *clocks, duty_measures(check.instance, duty).paid_s, round(duty.cost, 2)
