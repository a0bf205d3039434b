"""When a solve must end."""

import math
import threading
import time

import numpy as np

from evcsp_solver.options import Options


class Clock:
    """Under a limit in rounds no share of the time ever passes, so nothing depends on the machine's speed."""

    def __init__(self, options: Options, stop: threading.Event | None) -> None:
        self._began, self._stop = time.monotonic(), stop or threading.Event()
        self.limit_s = options.time_limit_s if options.rounds is None else math.inf
        self.halt = np.zeros(1, dtype=bool)
        """Set when the solve has ended. It is an array so that a long kernel can watch it."""

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self._began

    @property
    def share(self) -> float:
        return 1.0 if self.halt[0] or self._stop.is_set() else self.elapsed_s / max(self.limit_s, 1e-9)

    def left_s(self, share: float) -> float:
        """Until that share of the time has passed."""
        return 0.0 if self.past(share) else self.limit_s * (share - self.share)

    def end(self) -> None:
        self.halt[0] = True

    def past(self, share: float) -> bool:
        return self.share >= share
