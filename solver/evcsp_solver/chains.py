"""What annealing does to two chains in time, be they tasks of trips or duties of pieces."""

from typing import NamedTuple

import numpy as np

from evcsp_solver.jit import helper
from evcsp_solver.records import Array


class Chains(NamedTuple):
    head: Array
    """Each chain's first item, or -1."""
    following: Array
    owner: Array
    start: Array
    end: Array
    spare: Array
    """The empty chains, after their count."""
    draft: Array
    """Two rows: the items of the two chains as a change would leave them."""
    drafted: Array
    dice: Array


def chains_of(runs: list[Array], start: Array, end: Array, seed: int) -> Chains:
    size = len(start)
    head, following, owner = np.full(size + 1, -1), np.full(size, -1), np.full(size, -1)
    for chain, run in enumerate(runs):
        head[chain], following[run[:-1]], owner[run] = run[0], run[1:], chain
    spare = np.zeros(size + 2, np.int64)
    spare[0] = size + 1 - len(runs)
    spare[1 : spare[0] + 1] = np.arange(size, len(runs) - 1, -1)
    dice = np.random.default_rng(seed).integers(1, 2**63, 1).astype(np.uint64)
    return Chains(head, following, owner, start, end, spare, np.zeros((2, size), np.int64), np.zeros(2, np.int64), dice)


def runs_of(chains: Chains) -> dict[int, Array]:
    items = np.flatnonzero(chains.owner >= 0)
    items = items[np.lexsort((chains.start[items], chains.owner[items]))]
    owners, first = np.unique(chains.owner[items], return_index=True)
    return dict(zip(owners.tolist(), np.split(items, first[1:]), strict=False))


@helper
def chance(chains: Chains) -> float:
    """A xorshift draw from [0, 1). Its state lives with the chains, so threads do not disturb each other."""
    state = chains.dice[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    chains.dice[0] = state
    return (state >> np.uint64(11)) * 2.0**-53


@helper
def pick(chains: Chains, count: int) -> int:
    return int(chance(chains) * count)


@helper
def copy_until(chains: Chains, side: int, item: int, before: int) -> int:
    """Drafts a chain's items from `item` on while they start before a moment. Returns the first one left."""
    while item >= 0 and chains.start[item] < before:
        chains.draft[side, chains.drafted[side]] = item
        chains.drafted[side] += 1
        item = chains.following[item]
    return item


@helper
def draft_exchange(chains: Chains, item: int, other: int, joined: int, run: int) -> bool:
    """Puts `joined`, of chain `other`, behind `item`, and gives `other` what was there.

    With a `run` of 0 the whole tails are swapped. Otherwise that many items move, and push out those in their way.
    Returns whether both drafts are in order of time.
    """
    forever = np.int64(1) << 62
    left, right = np.int64(0), np.int64(1)
    chains.drafted[0] = chains.drafted[1] = 0
    mine = copy_until(chains, left, chains.head[chains.owner[item]], chains.start[item] + 1)
    theirs = copy_until(chains, right, chains.head[other], chains.start[joined] if joined >= 0 else forever)
    tails_meet = mine >= 0 and chains.drafted[1] > 0 and run == 0
    if tails_meet and chains.end[chains.draft[1, chains.drafted[1] - 1]] > chains.start[mine]:
        return False
    until = forever
    if run:
        for _ in range(run):
            if theirs >= 0:
                until = chains.end[theirs]
                theirs = copy_until(chains, left, theirs, chains.start[theirs] + 1)
    else:
        theirs = copy_until(chains, left, theirs, forever)
    mine = copy_until(chains, right, mine, until)
    copy_until(chains, left, mine, forever)
    copy_until(chains, right, theirs, forever)
    for side in range(2):
        for position in range(1, chains.drafted[side]):
            if chains.end[chains.draft[side, position - 1]] > chains.start[chains.draft[side, position]]:
                return False
    return True


@helper
def adopt_draft(chains: Chains, side: int, chain: int) -> None:
    was_empty, count = chains.head[chain] < 0, chains.drafted[side]
    chains.head[chain] = chains.draft[side, 0] if count else -1
    for position in range(count):
        item = chains.draft[side, position]
        chains.owner[item] = chain
        chains.following[item] = chains.draft[side, position + 1] if position + 1 < count else -1
    if was_empty and count:
        chains.spare[0] -= 1
    elif not was_empty and not count:
        chains.spare[0] += 1
        chains.spare[chains.spare[0]] = chain
