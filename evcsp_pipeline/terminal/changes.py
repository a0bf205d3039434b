"""The lines with which `evcsp replan` begins."""

import textwrap

from evcsp_assets.text import counted
from evcsp_assets.warehouse import Version
from evcsp_pipeline.terminal.table import plain
from evcsp_solver.check.breach import clock

WIDTH = 120


def change_list(version: Version) -> str:
    tables, parent = version.tables("replans", "replan_changes"), version.record["parent_version_id"]
    changes = tables["replan_changes"].sort_values("seq")
    title = f"Re-planned {parent} at {clock(tables['replans']['at_s'].max())}"
    if changes.empty:
        return f"{title}: nothing changes."
    lines = [
        textwrap.fill(
            plain(change.message),
            WIDTH,
            initial_indent=f"  {clock(change.time_s // 60 * 60)}  ",
            subsequent_indent=" " * 11,
            break_on_hyphens=False,
            break_long_words=False,
        )
        for change in changes.itertuples()
    ]
    return "\n".join([f"{title}: {counted(len(changes), 'change')}.", "", *lines])
