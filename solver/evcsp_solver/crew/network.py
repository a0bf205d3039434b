"""The drivers' network. A duty is a path from a sign-on arc to a node at which the driver has left a bus.

Each relief point has a waiting line with a node for each departure. A driver joins it by a wait, which has a limit,
or by a break, which skips ahead by the least length of one. Each crew base has a further line for splits.
"""

from typing import NamedTuple

import numpy as np

from evcsp_solver.crew.legs import Legs
from evcsp_solver.lines import Lines, ranges, smallest
from evcsp_solver.problem import Problem
from evcsp_solver.records import NEVER, Array, record

DRIVE, LINE, WAIT_IN, BREAK_IN, BREAK_OUT, KEEP, SIGN_ON, SIGN_OFF, SPLIT_LINE, RESUME = range(10)
"""A `BREAK_OUT` is a break and then a travel, to a place with no break room. `KEEP` is a stay of no time."""
NODE = record(
    **dict.fromkeys(("time", "walk", "trail"), np.int64),
    **dict.fromkeys(("place", "home"), np.int32),
    **dict.fromkeys(("in_line", "in_split", "break_room", "away"), bool),
)
"""From a node that is `away`, signing off takes a travel."""
ARC = record(tail=np.int32, at=np.int32, leg=np.int32, kind=np.int16, travels=bool)
"""`at` is when the stay, the duty or the split begins, or when a `BREAK_OUT` ends. `leg` is what a drive drives, or a
sign-on's opening break."""
LONGEST_BREAK_OUT_S = 7200


class CrewNetwork(NamedTuple):
    nodes: Array
    arcs: Array
    first_arc: Array
    """Arcs are in order of their head."""
    legs: Array
    leg_arc: Array
    leg_head: Array
    """Homes by legs, with -1 for a leg that the home's drivers may not drive."""


def build_crew_network(
    problem: Problem, legs: Legs, reach: int | None, relaxed: bool = False, opening_breaks: bool = False
) -> CrewNetwork:
    """From each place, drivers travel to the `reach` nearest others, or to all. Each home has a network of its own."""
    leg_arc, leg_head = np.full((2, len(problem.homes.depot), len(legs.origin)), -1)
    nodes, arcs, heads, done_nodes, done_arcs = [], [], [], 0, 0
    for home, depot in enumerate(problem.homes.depot):
        own = np.flatnonzero((legs.depot < 0) | (depot < 0) | (legs.depot == depot))
        builder = _Builder(problem, Legs(*(field[own] for field in legs)), home, reach, relaxed)
        own_nodes, own_arcs, head = builder.build(own, opening_breaks)
        by_head = np.argsort(head, kind="stable")
        leg_arc[home, own], leg_head[home, own] = (
            done_arcs + np.argsort(by_head)[: len(own)],
            done_nodes + head[: len(own)],
        )
        own_arcs["tail"] += done_nodes * (own_arcs["tail"] >= 0)
        nodes.append(own_nodes)
        arcs.append(own_arcs.take(by_head))
        heads.append(done_nodes + head[by_head])
        done_nodes, done_arcs = done_nodes + len(own_nodes), done_arcs + len(head)
    facts = legs.facts.copy()
    facts["boards"] = legs.from_joint < 0
    first_arc = np.searchsorted(np.concatenate(heads), np.arange(done_nodes + 1))
    return CrewNetwork(_joined(nodes), _joined(arcs), first_arc, facts, leg_arc, leg_head)


def _joined(tables: list[Array]) -> Array:
    return tables[0] if len(tables) == 1 else np.concatenate(tables, dtype=tables[0].dtype)


class _Builder:
    """Nodes are numbered: departures, arrivals, joints, splits."""

    def __init__(self, problem: Problem, legs: Legs, home: int, reach: int | None, relaxed: bool) -> None:
        self.problem, self.legs, self.home, self.reach, self.relaxed = problem, legs, home, reach, relaxed
        boards, alights = legs.from_joint < 0, legs.to_joint < 0
        self.board = Lines(legs.origin[boards], legs.start_tick[boards])
        self.alight = Lines(legs.destination[alights], legs.end_tick[alights])
        self.joints = np.unique(np.concatenate([legs.from_joint[~boards], legs.to_joint[~alights]]))
        self.board_s, self.alight_s = (
            np.append(self.board.moment // problem.ticks, 0),
            self.alight.moment // problem.ticks,
        )
        self.at_alight, self.at_joint = len(self.board), len(self.board) + len(self.alight)
        self.at_split = self.at_joint + len(self.joints)
        self.walk_s = problem.places["walk_s"].copy()
        if relaxed and problem.rules.travel:
            # A break may come before its travel, where the walk is shorter.
            self.walk_s[:] = self.walk_s[problem.relief].min()
        self.batches: list[tuple[Array, dict[str, Array | int]]] = []

    def build(self, numbers: Array, opening_breaks: bool) -> tuple[Array, Array, Array]:
        """The nodes in order of time, the arcs with the legs' first, and the arcs' heads."""
        self._drives(numbers)
        self._add(self.board.linked + 1, tail=self.board.linked, kind=LINE)
        self._sign_ons(opening_breaks)
        self._stays()
        nodes, order = self._nodes(self._splits())
        rank = np.append(np.argsort(order), -1)
        head = rank[np.concatenate([heads for heads, _ in self.batches])]
        arcs, done = np.zeros(len(head), ARC), 0
        for heads, fields in self.batches:
            for name, value in fields.items():
                arcs[name][done : done + len(heads)] = rank[value] if name == "tail" else value
            done += len(heads)
        return nodes.take(order), arcs, head

    def _add(self, head: Array, where: Array | None = None, **fields: Array | int) -> None:
        if where is not None:
            head = head[where]
            fields = {name: value[where] if isinstance(value, np.ndarray) else value for name, value in fields.items()}
        self.batches.append((head, fields))

    def _drives(self, numbers: Array) -> None:
        legs = self.legs
        tail, head = (self.at_joint + self.joints.searchsorted(joint) for joint in (legs.from_joint, legs.to_joint))
        tail = np.where(legs.from_joint < 0, self.board.first_from(legs.origin, legs.start_tick), tail)
        head = np.where(
            legs.to_joint < 0, self.at_alight + self.alight.first_from(legs.destination, legs.end_tick), head
        )
        self._add(head, tail=tail, kind=DRIVE, leg=numbers)

    def _sign_ons(self, opening_breaks: bool) -> None:
        problem, place, homes = self.problem, self.board.place, self.problem.homes
        lead_s, nodes = homes.lead_s[self.home, place], np.arange(len(place))
        begin, travels = self.board_s[:-1] - lead_s, homes.on_base[self.home, place] != place
        self._add(nodes, lead_s < NEVER, tail=-1, kind=SIGN_ON, at=begin, travels=travels)
        if problem.rules.outer_breaks and (self.relaxed or opening_breaks):
            able = (lead_s < NEVER) & (self.relaxed | problem.places["break_room"][place])
            for net_s in [problem.rules.break_s] if self.relaxed else _break_lengths(problem):
                rest_s = np.maximum(net_s + self.walk_s[place], 1)
                self._add(nodes, able, tail=-1, kind=SIGN_ON, at=begin - rest_s, leg=rest_s, travels=travels)

    def _stays(self) -> None:
        problem, board, board_s, relaxed, walk_s = self.problem, self.board, self.board_s, self.relaxed, self.walk_s
        rules, ticks, room = problem.rules, problem.ticks, problem.places["break_room"]
        leaver, there = _travels(problem, self.alight.place, np.unique(board.place), self.reach)
        here, left = self.alight.place[leaver], self.alight_s[leaver]
        travel_s, way = problem.travel_s[here, there], {"tail": self.at_alight + leaver, "travels": here != there}
        arrival = left + travel_s

        node = board.first_from(there, self.alight.moment[leaver] + travel_s * ticks)
        fits = (node >= 0) & (relaxed | (board_s[node] - arrival <= rules.wait_max_s))
        if rules.break_between_pieces and not rules.ride_along:
            # Only a driver who keeps the bus does without a break, and an attended bus never waits alone.
            at_once = problem.relief[there] & ~problem.parks[there]
            self._add(node, fits & at_once & (here == there) & (board_s[node] == arrival), kind=KEEP, **way)
            fits &= (here == there) & ~at_once
        self._add(node, fits, kind=WAIT_IN, at=arrival, **way)

        node = board.first_from(there, (arrival + np.maximum(walk_s[there] + rules.break_s, 1)) * ticks)
        fits = (node >= 0) & (relaxed | (board_s[node] - arrival <= rules.break_max_s + walk_s[there]))
        self._add(node, fits & (room[there] | (relaxed & room[here])), kind=BREAK_IN, at=arrival, **way)

        first = board.first_from(there, (arrival + np.maximum(walk_s[here] + rules.break_s, 1)) * ticks)
        if len(some := np.flatnonzero(room[here] & ~room[there] & (first >= 0) & (not relaxed))):
            latest = arrival + walk_s[here] + min(rules.break_max_s, max(LONGEST_BREAK_OUT_S, 2 * rules.break_s))
            node, owner = ranges(first[some], board.count_before(there[some], (latest[some] + 1) * ticks))
            end = board_s[node] - travel_s[some][owner]
            self._add(node, tail=self.at_alight + leaver[some][owner], kind=BREAK_OUT, at=end, travels=True)

    def _splits(self) -> Lines:
        problem, board, alight = self.problem, self.board, self.alight
        resumes, bases, resume_s = _near_bases(problem, board.place, self.relaxed, self.reach, signing_on=True)
        split = Lines(bases, self.board_s[resumes] - resume_s)
        self._add(self.at_split + split.linked + 1, tail=self.at_split + split.linked, kind=SPLIT_LINE)
        node = self.at_split + split.first_from(bases, self.board_s[resumes] - resume_s)
        self._add(resumes, tail=node, kind=RESUME, travels=bases != board.place[resumes])
        leaver, bases, sign_off_s = _near_bases(problem, alight.place, self.relaxed, self.reach, signing_on=False)
        signed_off, travels = self.alight_s[leaver] + sign_off_s, bases != alight.place[leaver]
        node = split.first_from(bases, signed_off + max(problem.rules.split_s, 1))
        self._add(
            self.at_split + node, node >= 0, tail=self.at_alight + leaver, kind=SIGN_OFF, at=signed_off, travels=travels
        )
        return split

    def _nodes(self, split: Lines) -> tuple[Array, Array]:
        problem, board, alight, joints, homes = self.problem, self.board, self.alight, self.joints, self.problem.homes
        joint_tick = np.where(joints % 2, problem.end_tick[joints // 2], problem.start_tick[joints // 2])
        tick = np.concatenate([board.moment, alight.moment, joint_tick, split.moment * problem.ticks])
        phase = np.concatenate(
            [np.full(len(board), 3), np.full(len(alight), 2), np.where(joints % 2, 1, 4), 0 * split.place]
        )
        nodes = np.zeros(len(tick), NODE)
        nodes["time"], nodes["trail"], nodes["home"] = tick // problem.ticks, NEVER, self.home
        boarding, leaving, splitting = (
            nodes[: self.at_alight],
            nodes[self.at_alight : self.at_joint],
            nodes[self.at_split :],
        )
        boarding["walk"], boarding["in_line"] = self.walk_s[board.place], True
        leaving["trail"] = homes.trail_s[self.home, alight.place]
        leaving["away"] = homes.off_base[self.home, alight.place] != alight.place
        leaving["walk"] = self.walk_s[problem.relief].min() if self.relaxed else self.walk_s[alight.place]
        leaving["break_room"] = problem.places["break_room"][alight.place]
        splitting["place"], splitting["in_split"] = split.place, True
        return nodes, np.lexsort((phase, tick))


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
