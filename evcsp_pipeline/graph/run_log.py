"""The solver's progress in Dagster's run log."""

import logging
from dataclasses import dataclass, replace

from evcsp_assets import late_imports
from evcsp_assets.solving import Listener
from evcsp_pipeline.terminal.progress import describe, is_news
from evcsp_solver.plan import Progress


@dataclass
class RunLog:
    log: logging.Logger
    also: Listener
    last: Progress | None = None

    def listener(self) -> Listener:
        return replace(self.also, on_progress=self._progress, on_message=self._message)

    def _progress(self, moment: Progress) -> None:
        self.also.on_progress(moment)
        if moment.cost is not None:  # No sooner, or it would hold up the first plan.
            late_imports.begin()
        if is_news(moment, self.last):
            self.last = moment
            self.log.info(describe(moment))

    def _message(self, message: str) -> None:
        self.also.on_message(message)
        self.log.info(message)
