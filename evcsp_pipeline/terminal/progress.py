"""A solve as it goes: one line that is rewritten on a terminal, and a line now and then in a log."""

import shutil
import sys
from contextlib import suppress

from evcsp_solver.plan import Progress

LOG_EVERY_S = 10
LOG_AT_MOST_EVERY_S = 2


def describe(moment: Progress, time_limit_s: float | None = None) -> str:
    parts = ["no plan yet" if moment.cost is None else f"cost {moment.cost:,.0f}"]
    if moment.lower_bound:
        parts.append(f"bound {moment.lower_bound:,.0f}")
        if moment.cost is not None:
            parts.append(f"gap {moment.cost / moment.lower_bound - 1:.1%}")
    if moment.vehicles:
        parts.append("1 bus" if moment.vehicles == 1 else f"{moment.vehicles} buses")
    if moment.duties:
        parts.append("1 duty" if moment.duties == 1 else f"{moment.duties} duties")
    clock = f"{moment.elapsed_s:.0f} s"
    if time_limit_s is not None:
        clock = f"{max(time_limit_s - moment.elapsed_s, 0):.0f} s left"
    return f"{clock}: {', '.join(parts)} ({moment.phase})"


def is_news(moment: Progress, last: Progress | None) -> bool:
    """Whether a moment deserves a line of its own in a log."""
    if last is None or (last.cost is None and moment.cost is not None):
        return True
    changed = (moment.phase, moment.cost) != (last.phase, last.cost)
    return moment.elapsed_s - last.elapsed_s >= (LOG_AT_MOST_EVERY_S if changed else LOG_EVERY_S)


class ProgressLine:
    """Writes to standard error, which leaves standard output to the summary."""

    def __init__(self, time_limit_s: float | None) -> None:
        self._time_limit_s = time_limit_s
        self._last: Progress | None = None
        self._width = 0
        self.has_plan = False

    def show(self, moment: Progress) -> None:
        self.has_plan |= moment.cost is not None
        text = describe(moment, self._time_limit_s)
        if sys.stderr.isatty():
            text = text[: shutil.get_terminal_size().columns - 1]
            _write(f"\r{text:{self._width}}")
            self._width = len(text)
        elif is_news(moment, self._last):
            self._last = moment
            _write(f"{text}\n")

    def say(self, message: str) -> None:
        self.clear()
        _write(f"{message}\n")

    def clear(self) -> None:
        if self._width:
            _write(f"\r{'':{self._width + 2}}\r")
            self._width = 0


def _write(text: str) -> None:
    with suppress(OSError):  # A reader that has gone must not cost the solve.
        print(text, end="", file=sys.stderr, flush=True)
