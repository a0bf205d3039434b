"""The table that prices what a re-plan does."""

from evcsp_assets.scenario.values import Amount, Minutes, Positive, Section, to_seconds
from evcsp_solver.replan.terms import Limits, Prices


class Replan(Section):
    per_change: Amount = Prices.per_change
    per_spare_bus: Amount = Prices.per_spare_bus
    per_spare_driver: Amount = Prices.per_spare_driver
    per_late_departure: Amount = Prices.per_late_departure
    per_late_min_squared: Amount = Prices.per_late_min_squared
    call_min: Minutes = Prices.call_s // 60
    time_limit_s: Positive = Limits.time_s

    def prices(self) -> Prices:
        return Prices(**self.model_dump(exclude={"call_min", "time_limit_s"}), call_s=to_seconds(self.call_min))
