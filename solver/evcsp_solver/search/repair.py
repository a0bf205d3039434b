"""Finding a place for the trips that the first schedule left out."""

from functools import partial

import numpy as np

from evcsp_solver.search.board import Board
from evcsp_solver.search.crew_parts import linked_part
from evcsp_solver.search.neighbours import related
from evcsp_solver.search.task_parts import tasks_part


def serve_more(board: Board, with_crew: bool, seed: int, until: float) -> None:
    """Tries each trip that is left out a few times, with ever more of the schedule around it."""
    dice = np.random.default_rng(seed)
    problem, tries = board.schedule.problem, np.zeros(board.schedule.problem.size, np.int64)
    while len(waiting := board.schedule.unserved[tries[board.schedule.unserved] < 4]):
        basis, trip = board.schedule, waiting[np.argmin(tries[waiting])]
        # Alone, a trip is quickly tried, so that is done whatever the clock says.
        if tries[trip] and board.clock.past(until):
            return
        waiting = waiting[tries[waiting] == tries[trip]]
        apart_s = problem.run_s[problem.destination[trip], problem.origin[waiting]] * 8 + abs(
            problem.start[waiting] - problem.start[trip]
        )
        unserved = np.union1d(waiting[np.argsort(apart_s)[: (12, 20, 8, 1)[tries[trip]]]], [trip])
        days, owner = (basis.drivers, basis.driver_of) if with_crew else (basis.buses, basis.bus_of)
        chosen = related(problem, owner, unserved, (0, 6, 12, 12)[tries[trip]], dice, np.zeros(len(days), dtype=bool))
        chosen = chosen[:0] if with_crew and (problem.trips["then"] >= 0).any() else chosen
        part = linked_part(basis, chosen, unserved) if with_crew else tasks_part(basis, chosen, unserved)
        if change := part.solve(dice, partial(board.clock.left_s, until) if tries[trip] else lambda: np.inf):
            board.offer(change, basis)
        tries[unserved] += 1
