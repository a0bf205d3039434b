"""The first board: what has happened, with delay passed on and nothing yet done about it."""

from evcsp_solver.replan.board import Board
from evcsp_solver.replan.bus_changes import linked
from evcsp_solver.replan.driving import drive
from evcsp_solver.replan.legs import Key, Route, is_under_way, segments
from evcsp_solver.replan.situation import Situation


def first_board(day: Situation, lost: set[int]) -> Board:
    planned = Board(day, lost)
    routes = {}
    for bus in day.buses:
        steps = [] if bus.broken else [step for step in bus.route[:-1] if step.trip not in day.cancelled]
        tops_up = day.outlook is not None and any(step.via in day.chargers for step in steps)
        if bus.disturbed or tops_up or len(steps) < len(bus.route) - 1:
            routes[bus.number] = linked(day, bus, bus.route, steps)
            while drive(day, bus, routes[bus.number], {}, ()) is None:
                steps.pop()
                routes[bus.number] = linked(day, bus, bus.route, steps)
    absent = [driver.number for driver in day.drivers if driver.absent]
    handed: dict[Key, int] = {}
    for number in absent:
        legs = day.drivers[number].legs
        # Who is driving stays to the end of the trip, or to a relief point on its way.
        if keys := [leg.key for leg in legs if not is_under_way(leg.key)]:
            handed |= dict.fromkeys(keys, planned.spare_driver(set(handed.values())))
    board = planned.changed(routes, handed, drivers=absent)
    return board or _with_new_drivers(planned, routes, absent)


def _with_new_drivers(planned: Board, routes: dict[int, Route], absent: list[int]) -> Board:
    """Where drivers would wait for one another for ever, each bus gets its own, which no other bus can hold up."""
    day, handed = planned.day, dict[Key, int]()
    for run in planned.runs.values():
        spare = day.add_spare_driver().number
        for legs in segments(run.legs):
            handed |= {leg.key: spare for leg in legs if not is_under_way(legs[0].key)}
    everything = {bus: routes.get(bus, run.route) for bus, run in planned.runs.items()}
    board = planned.changed(everything, handed, rests=dict.fromkeys(planned.rests, 0), drivers=absent)
    assert board is not None
    return board


def within_batteries(board: Board) -> Board:
    """Leaves out the last trips of each bus that the search had no time to keep above its reserve."""
    for number in list(board.runs):
        trial, bus = board, board.day.buses[number]
        while trial.runs[number].shortage and len(route := trial.runs[number].route) > 1:
            shorter = trial.changed({number: linked(board.day, bus, route, route[:-2])})
            if shorter is None:
                break
            trial = shorter
            board = trial if trial.beats(board) else board
    return board
