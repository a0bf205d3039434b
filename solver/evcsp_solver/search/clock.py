"""When a solve must end."""

import math
import threading
import time

from evcsp_solver.options import Options


class Clock:
    """Under a limit in rounds no share of the time ever passes, so nothing depends on the machine's speed."""

    def __init__(self, options: Options, stop: threading.Event | None) -> None:
        self._began, self._stop = time.monotonic(), stop or threading.Event()
        self.limit_s = options.time_limit_s if options.rounds is None else math.inf
        self.ended = False

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began

    @property
    def share(self) -> float:
        return 1.0 if self.ended or self._stop.is_set() else self.elapsed_s / max(self.limit_s, 1e-9)

    def past(self, share: float) -> bool:
        return self.share >= share
