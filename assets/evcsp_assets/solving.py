"""Getting a day's plan: from an equal solve that is already stored, from a checkpoint onward, or afresh."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from evcsp_assets.notices import Notice
from evcsp_assets.warehouse.checkpoint import Checkpoint
from evcsp_solver.check import check_plan
from evcsp_solver.instance import Instance
from evcsp_solver.options import Options
from evcsp_solver.plan import Plan, Progress

LEAST_SHARE = 0.1
"""Of the time limit, that a resumed solve gets however little was left."""
SAVING_SHARE = 0.02
"""The most of a solve's time that goes to its checkpoints."""


@dataclass(frozen=True)
class Solved:
    plan: Plan
    notices: tuple[Notice, ...] = ()
    interrupted: bool = False
    reused_from: str | None = None


@dataclass(frozen=True)
class Listener:
    """Whoever follows a solve."""

    on_progress: Callable[[Progress], None] = lambda progress: None
    on_message: Callable[[str], None] = lambda message: None
    stop_on_ctrl_c: bool = False


def solve_with_checkpoints(instance: Instance, options: Options, checkpoint: Checkpoint, listener: Listener) -> Solved:
    from evcsp_solver.compile import compile_kernels, is_compiled
    from evcsp_solver.solve import solve

    if not is_compiled():
        listener.on_message("Compiling the solver. This happens once, takes about a minute and is outside the limit.")
    compile_kernels()

    notices = []
    start = _resumable(instance, options, checkpoint)
    spent_s = start.solve_s if start else 0.0
    if start:
        left_s = max(options.time_limit_s - spent_s, LEAST_SHARE * options.time_limit_s)
        options = replace(options, time_limit_s=left_s)
        message = f"Resumed from a plan costing {start.total_cost:,.2f}, which a run saved after {spent_s:.0f} s."
        notices.append(Notice("info", "resumed", "solve", message))
        listener.on_message(message)

    stop, began = threading.Event(), time.monotonic()
    saver = _Saver(checkpoint, began - spent_s)

    def later(moment: Progress) -> Progress:
        return replace(moment, elapsed_s=moment.elapsed_s + spent_s)

    def on_progress(moment: Progress) -> None:
        saver.save_if_due()
        listener.on_progress(later(moment))

    with on_ctrl_c(stop.set if listener.stop_on_ctrl_c else None, keep=stop.is_set):
        plan = solve(instance, options, start=start, on_progress=on_progress, on_plan=saver.offer, stop=stop)
        plan = replace(plan, solve_s=plan.solve_s + spent_s, course=tuple(map(later, plan.course)))
        checkpoint.write(plan)
    if stop.is_set():
        message = f"The solve was stopped after {plan.solve_s:.0f} s; this is the best plan found by then."
        notices.append(Notice("warning", "interrupted", "solve", message))
    return Solved(plan, tuple(notices), interrupted=stop.is_set())


@dataclass
class _Saver:
    """Saves each better plan, as often as its share of the time allows."""

    checkpoint: Checkpoint
    began: float
    unsaved: Plan | None = None
    due: float = 0.0

    def offer(self, plan: Plan) -> None:
        self.unsaved = plan
        self.save_if_due()

    def save_if_due(self) -> None:
        now = time.monotonic()
        if self.unsaved and now >= self.due:
            self.checkpoint.write(replace(self.unsaved, solve_s=now - self.began))
            self.unsaved, self.due = None, now + (time.monotonic() - now) / SAVING_SHARE


def _resumable(instance: Instance, options: Options, checkpoint: Checkpoint) -> Plan | None:
    # A limit in rounds promises the same plan every time, which a resumed solve would not give.
    saved = checkpoint.read() if options.rounds is None else None
    return saved if saved and not check_plan(instance, saved, with_crew=options.method != "vehicles") else None


@contextmanager
def on_ctrl_c(act: Callable[[], object] | None, keep: Callable[[], bool] = lambda: False) -> Iterator[None]:
    """Calls `act` in place of raising KeyboardInterrupt. Only the main thread gets signals.

    If `keep` holds at the end, an enclosing use is left to undo this one: a key that is held down would else strike
    before the result is in safe hands.
    """
    if act is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, lambda number, frame: act())
    try:
        yield
    finally:
        if not keep():
            signal.signal(signal.SIGINT, before)
