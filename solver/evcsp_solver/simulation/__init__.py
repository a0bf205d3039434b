"""Playing a plan through days of delays.

A departure waits for its bus and its driver, but never for a charge. So the times are worked out first (`moments`),
and from them the batteries (`charging`) and the drivers' rules (`duty_rules`). Arrays have one column a day.
"""

from evcsp_solver.simulation.days import Days, delay_cost
from evcsp_solver.simulation.replay import Actual, Replay

__all__ = ["Actual", "Days", "Replay", "delay_cost"]
