"""The drivers' network. A duty is a path from a sign-on arc to a node at which the driver has left a bus.

Each relief point has a waiting line with a node for each departure. A driver joins it by a wait, which has a limit,
or by a break, which skips ahead by the least length of one. Each crew base has a further line for splits.
"""

from typing import NamedTuple

import numpy as np

from evcsp_solver.lines import Lines, smallest
from evcsp_solver.moves import Moves, Pieces
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array, record

DRIVE, LINE, WAIT_IN, BREAK_IN, SIGN_ON, SIGN_OFF, SPLIT_LINE, RESUME = range(8)
NODE = record(time=np.int64, place=np.int64, walk=np.int64, trail=np.int64, in_line=bool, in_split=bool)
ARC = record(tail=np.int32, kind=np.int32, at=np.int32, leg=np.int32)
"""`at` is when the stay, the duty or the split begins. `leg` is what a drive drives, or a sign-on's opening break."""


class Legs(NamedTuple):
    """What there is to drive. A leg with a joint follows, or leads into, another with no change of driver."""

    origin: Array
    destination: Array
    start_tick: Array
    end_tick: Array
    from_joint: Array
    to_joint: Array
    """Twice a trip for its start, and one more for its end; or -1."""


class CrewNetwork(NamedTuple):
    nodes: Array
    arcs: Array
    first_arc: Array
    """Arcs are in order of their head."""
    leg_arc: Array
    leg_head: Array


def legs_of_pieces(pieces: Pieces) -> Legs:
    none = np.full(len(pieces.start), -1)
    return Legs(pieces.origin, pieces.destination, pieces.start_tick, pieces.end_tick, none, none)


def legs_of_moves(problem: Problem, moves: Moves) -> tuple[Legs, Array]:
    """The legs, and which of the moves they are: where drivers change freely, an empty move is mostly left out."""
    from_joint = np.where(moves.trip, 2 * moves.after, np.where(moves.opens, -1, 2 * moves.before + 1))
    to_joint = np.where(moves.trip, 2 * moves.before + 1, np.where(moves.closes, -1, 2 * moves.after))
    tied = ~moves.trip & ~moves.empty
    needed = np.append(~problem.free_relief[np.column_stack([problem.origin, problem.destination]).ravel()], True)
    needed[from_joint[tied]] = needed[to_joint[tied]] = True
    kept = np.flatnonzero(needed[from_joint] & needed[to_joint] | moves.trip)
    from_joint, to_joint = (np.where(needed[joint], joint, -1)[kept] for joint in (from_joint, to_joint))
    ends = (moves.origin[kept], moves.destination[kept], moves.start_tick[kept], moves.end_tick[kept])
    return Legs(*ends, from_joint, to_joint), kept


def build_crew_network(
    problem: Problem, legs: Legs, reach: int | None, relaxed: bool = False, opening_breaks: bool = False
) -> CrewNetwork:
    """From each place, drivers travel to the `reach` nearest others, or to all."""
    rules, ticks, places = problem.rules, problem.ticks, problem.places
    boards, alights = legs.from_joint < 0, legs.to_joint < 0
    board = Lines(legs.origin[boards], legs.start_tick[boards])
    alight = Lines(legs.destination[alights], legs.end_tick[alights])
    joints = np.unique(np.concatenate([legs.from_joint[~boards], legs.to_joint[~alights]]))
    joint_tick = np.where(joints % 2, problem.end_tick[joints // 2], problem.start_tick[joints // 2])
    board_s, alight_s = np.append(board.moment // ticks, 0), alight.moment // ticks
    walk_s = places["walk_s"].copy()
    if relaxed and rules.travel:
        # A break may come before its travel, where the walk is shorter.
        walk_s[:] = walk_s[problem.relief].min()

    resumes, bases, resume_s = _near_bases(problem, board.place, relaxed, reach, signing_on=True)
    split = Lines(bases, board_s[resumes] - resume_s)
    at_alight, at_joint, at_split = len(board), len(board) + len(alight), len(board) + len(alight) + len(joints)
    tail = np.where(
        boards, board.first_from(legs.origin, legs.start_tick), at_joint + joints.searchsorted(legs.from_joint)
    )
    head = at_alight + alight.first_from(legs.destination, legs.end_tick)
    head = np.where(alights, head, at_joint + joints.searchsorted(legs.to_joint))
    arcs: list[tuple[Array | int, Array, int, Array | int, Array | int]] = [
        (tail, head, DRIVE, 0, np.arange(len(tail))),
        (board.linked, board.linked + 1, LINE, 0, 0),
        (at_split + split.linked, at_split + split.linked + 1, SPLIT_LINE, 0, 0),
        (at_split + split.first_from(bases, board_s[resumes] - resume_s), resumes, RESUME, 0, 0),
    ]

    starts = np.flatnonzero(places["lead_s"][board.place] < NEVER)
    begin = board_s[starts] - places["lead_s"][board.place[starts]]
    arcs.append((-1, starts, SIGN_ON, begin, 0))
    for net_s in [rules.break_s] if relaxed else _break_lengths(problem) if opening_breaks else ():
        rest_s = np.maximum(net_s + walk_s[board.place[starts]], 1)
        arcs.append((-1, starts, SIGN_ON, begin - rest_s, rest_s))

    leaver, there = _travels(problem, alight.place, np.unique(board.place), reach)
    travel_s = problem.travel_s[alight.place[leaver], there]
    arrival_tick, arrival = alight.moment[leaver] + travel_s * ticks, alight_s[leaver] + travel_s
    node = board.first_from(there, arrival_tick)
    fits = (node >= 0) & (relaxed | (board_s[node] - arrival <= rules.wait_max_s))
    arcs.append((at_alight + leaver[fits], node[fits], WAIT_IN, arrival[fits], 0))
    node = board.first_from(there, (arrival + np.maximum(walk_s[there] + rules.break_s, 1)) * ticks)
    fits = (
        (node >= 0) & problem.relief[there] & (relaxed | (board_s[node] - arrival <= rules.break_max_s + walk_s[there]))
    )
    arcs.append((at_alight + leaver[fits], node[fits], BREAK_IN, arrival[fits], 0))

    leaver, bases, sign_off_s = _near_bases(problem, alight.place, relaxed, reach, signing_on=False)
    signed_off = alight_s[leaver] + sign_off_s
    node = split.first_from(bases, signed_off + max(rules.split_s, 1))
    arcs.append((at_alight + leaver[node >= 0], at_split + node[node >= 0], SIGN_OFF, signed_off[node >= 0], 0))

    tick = np.concatenate([board.moment, alight.moment, joint_tick, split.moment * ticks])
    phase = np.concatenate(
        [np.full(len(board), 3), np.full(len(alight), 2), np.where(joints % 2, 1, 4), 0 * split.place]
    )
    nodes = np.zeros(len(tick), NODE)
    nodes["time"], nodes["trail"] = tick // ticks, NEVER
    nodes["trail"][at_alight:at_joint] = places["trail_s"][alight.place]
    nodes["walk"][:at_alight], nodes["in_line"][:at_alight] = walk_s[board.place], True
    nodes["walk"][at_alight:at_joint] = walk_s[problem.relief].min() if relaxed else walk_s[alight.place]
    nodes["place"][at_split:], nodes["in_split"][at_split:] = split.place, True
    return _in_order(nodes, np.lexsort((phase, tick)), arcs)


def _break_lengths(problem: Problem) -> set[int]:
    rules = problem.rules
    wanted = [rules.break_s, *(meal.length_s for meal in rules.meals)]
    wanted += [seconds for need in rules.break_needs for seconds in (need.total_s, need.longest_s)]
    return {min(max(seconds, rules.break_s, 1), rules.break_max_s) for seconds in wanted}


def _travels(problem: Problem, origin: Array, places: Array, reach: int | None) -> tuple[Array, Array]:
    """Pairs of a position in `origin` and a place to go to, staying put among them."""
    origins, which = np.unique(origin, return_inverse=True)
    seconds = problem.travel_s[np.ix_(origins, places)]
    near = smallest(np.where(seconds < problem.longest_duty_s, seconds, np.inf), (reach or len(places)) + 1, axis=1)
    leaver, place = np.nonzero((near | (origins[:, None] == places))[which])
    return leaver, places[place]


def _near_bases(
    problem: Problem, place: Array, relaxed: bool, reach: int | None, signing_on: bool
) -> tuple[Array, Array, Array]:
    """Triples of a position in `place`, a crew base for a split, and the time between them with the signing."""
    bases = problem.bases if any(kind.split for kind in problem.rules.duty_types) else problem.bases[:0]
    if signing_on:
        seconds = (problem.travel_s[bases].T + problem.sign_on_s[bases])[place]
    else:
        seconds = (problem.travel_s[:, bases] + problem.sign_off_s[bases])[place]
    if relaxed:
        # One line stands for all bases.
        seconds, bases = seconds.min(axis=1, initial=NEVER)[:, None], np.zeros(1, np.int64)
    position, base = np.nonzero(smallest(np.where(seconds < NEVER, seconds, np.inf), 2 if reach else len(bases), 1))
    return position, bases[base], seconds[position, base]


def _in_order(
    nodes: Array, order: Array, batches: list[tuple[Array | int, Array, int, Array | int, Array | int]]
) -> CrewNetwork:
    rank = np.append(np.argsort(order), -1)
    head = rank[np.concatenate([batch[1] for batch in batches])]
    arcs, done = np.zeros(len(head), ARC), 0
    for tail, heads, kind, at, leg in batches:
        batch = arcs[done : done + len(heads)]
        batch["tail"], batch["kind"], batch["at"], batch["leg"] = rank[tail], kind, at, leg
        done += len(heads)
    by_head, legs = np.argsort(head, kind="stable"), len(batches[0][1])
    first_arc = np.searchsorted(head[by_head], np.arange(len(nodes) + 1))
    return CrewNetwork(nodes[order], arcs[by_head], first_arc, np.argsort(by_head)[:legs], head[:legs])
