"""What `evcsp check` prints."""

import csv
import math
from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields
from typing import TextIO

from evcsp_assets.blocks import BlockCheck, Verdict
from evcsp_assets.instance import Day
from evcsp_assets.scenario.values import clock_text
from evcsp_assets.text import counted
from evcsp_pipeline.terminal.table import format_table, plain

HEADER = ("block", "from", "to", "trips", "km", "result", "kWh charged", "kWh short", "where")
BARRED = {
    "not_allowed": "a restriction, a load or `available` rules this type out",
    "unreachable": "no depot has a deadhead to its start and from its end",
}


def block_report(day: Day, check: BlockCheck) -> str:
    date = f", {day.scenario.date:%A %Y-%m-%d}" if day.scenario.date else ""
    blocks = len({verdict.block_id for verdict in check.verdicts})
    sections = [f"{plain(day.scenario.name)}{date}: {counted(blocks, 'block')} of the agency's"]
    cut = {verdict.block_id for verdict in check.verdicts if verdict.part > 1}
    answers = []
    for name in dict.fromkeys(verdict.vehicle_type for verdict in check.verdicts):
        verdicts = [verdict for verdict in check.verdicts if verdict.vehicle_type == name]
        worst_last = sorted(verdicts, key=lambda verdict: (verdict.result != "runs", verdict.short_kwh or 0))
        rows = [_row(verdict, verdict.block_id in cut) for verdict in worst_last]
        sections.append(f"{plain(name)}\n{format_table(HEADER, rows)}")
        answers.append(_answer(name, verdicts, cut))
    sections += ["\n".join(notice_lines(check)), "\n".join(answers)]
    return "\n\n".join(section for section in sections if section)


def notice_lines(check: BlockCheck) -> Iterator[str]:
    return (f"{notice.severity}: {plain(notice.message)}" for notice in check.notices)


def write_csv(check: BlockCheck, file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(field.name for field in fields(Verdict))
    for verdict in check.verdicts:
        writer.writerow(round(value, 3) if isinstance(value, float) else value for value in astuple(verdict))


def _row(verdict: Verdict, is_cut: bool) -> tuple[object, ...]:
    where = BARRED.get(verdict.result)
    if verdict.fails_at_s is not None:
        where = f"{_minute(verdict.fails_at_s)}, on {verdict.fails_on}"
    name = f"{verdict.block_id} (part {verdict.part})" if is_cut else verdict.block_id
    km = None if verdict.km is None else round(verdict.km)
    # Rounded up, so that a block that fails is never 0 kWh short.
    charged, short = (None if kwh is None else math.ceil(kwh) for kwh in (verdict.charged_kwh, verdict.short_kwh))
    result = verdict.result.replace("_", " ")
    return name, _minute(verdict.start_s), _minute(verdict.end_s), verdict.trips, km, result, charged, short, where


def _minute(seconds: int) -> str:
    return clock_text(seconds // 60 * 60).rjust(5)


def _answer(name: str, verdicts: Sequence[Verdict], cut: set[str]) -> str:
    """Counts each block once: as impossible, else by its result."""
    whole = [verdict for verdict in verdicts if verdict.block_id not in cut]
    running = [verdict for verdict in whole if verdict.result == "runs"]
    shorts = [verdict.short_kwh for verdict in whole if verdict.short_kwh]
    line = f"{plain(name)} can run {len(running):,} of {counted(len(whole) + len(cut), 'block')}"
    line += (
        f", {sum(not verdict.charged_kwh for verdict in running):,} of them with no charge by day." if running else "."
    )
    if shorts:
        line += f" Out of range: {len(shorts):,}, by up to {math.ceil(max(shorts)):,} kWh."
    if barred := len(whole) - len(running) - len(shorts):
        line += f" Not allowed or unreachable: {barred:,}."
    if cut:
        line += f" Impossible for any bus as published: {len(cut):,}."
    return line
