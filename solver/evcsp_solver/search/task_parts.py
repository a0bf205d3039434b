"""Some tasks as a part."""

import numpy as np

from evcsp_solver.bus.connections import line_moves
from evcsp_solver.bus.pricer import TaskPricer
from evcsp_solver.engine.master import Master
from evcsp_solver.engine.rows import Rows
from evcsp_solver.records import Array
from evcsp_solver.schedule import Schedule
from evcsp_solver.search.parts import NOTHING, Part, apart, cost_at_start, leaving_out
from evcsp_solver.search.slots import Slots

FEW_PAIRS = 10_000
"""Up to this many pairs of a trip and a place, a part is offered every connection."""
COUNT_BOOST = 12.0


def tasks_part(schedule: Schedule, chosen: Array, unserved: Array = NOTHING, keep_fleet: bool = False) -> Part:
    """The chosen tasks, before there are duties. The connections inside a block stay as they are."""
    problem, (buses, others) = schedule.problem, apart(schedule.buses, chosen)
    slots = Slots(problem, buses)
    open_out, open_in = ~slots.in_block, ~np.roll(slots.in_block, 1)
    leaving, reaching = np.append(slots.trips[open_out], unserved), np.append(slots.trips[open_in], unserved)
    hubs = problem.hubs_for(schedule.wage)
    places = np.union1d(hubs, problem.origin[reaching])
    offered = line_moves(
        problem,
        leaving,
        reaching,
        places,
        hubs,
        None if len(leaving) * len(places) <= FEW_PAIRS else 10,
        schedule.guide,
    )
    rows, bus_worth = Rows(), float(problem.fleets["per_day"].min()) * keep_fleet
    moves, cover, glued = slots.network(rows, offered, open_out, open_in, unserved, schedule.wage, bus_worth)
    pricer = TaskPricer(problem, rows, moves, cover, None, buses, others, schedule.wage, glued=glued)
    if keep_fleet:
        # With the buses paid for by their count, the trips' duals are as fine as the costs that are left to save.
        count = rows.table[pricer.count_row]
        count["target"], count["dual"], count["boost"] = len(buses), bus_worth, COUNT_BOOST
        # Were it free to rise, it would creep up during a dive, spread too thinly over the peak's rows to be seen.
        count["low"], count["high"] = -bus_worth, bus_worth
    master = Master(rows, [pricer])
    master.add(pricer.known(), x=1.0)
    master.add(leaving_out(problem, cover[unserved]), x=1.0)
    return Part(master, buses, (), cost_at_start(master))
