"""From the master's fractions to whole tasks and duties: fix what it is surest of, price again, and repeat.

A step that costs much is taken back, and smaller ones are tried in its place.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from evcsp_solver.engine.columns import DUTY
from evcsp_solver.engine.master import Master
from evcsp_solver.records import Array
from evcsp_solver.tune import T

Step = Callable[[Master], None]


def dive(
    master: Master, to_beat: float, count_rows: Sequence[int], dice: np.random.Generator, hurry: Callable[[], bool]
) -> Master | None:
    """A master whose fixed columns meet every row that must be met exactly. None once `to_beat` is out of reach."""
    rows, exact = master.rows, master.exact
    scale = abs(float(rows["dual"] @ rows["target"])) + 1e-6
    tolerance, covers = T.tol * scale, int(master.covers.sum())
    master.generate(int(T.root * (covers / 100) ** 0.5) + 10, T.rw, tolerance, hurry, fine=T.rfine)
    if T.log: print("root", round(master.value,1), "beat", round(to_beat,1), "rows", len(rows), covers, "counts", -master.lacking[count_rows], len(master._decoders))
    if master.value > to_beat - 1e-3 * tolerance + T.rslack * scale:
        return None
    for row in count_rows[:T.counts]:
        count = -master.lacking[row]
        rows["target"][row] = np.ceil(count - dice.uniform(*(T.up if row == count_rows[0] else (0.2, 0.8))))
        rows["high"][row] = 0.3 * scale / max(count, 1)
        rows["low"][row] = -rows["high"][row] * (row != count_rows[0])
    if T.counts:
        master.generate(2 * T.step, T.sw, tolerance, hurry)
    by_links = dice.random() < T.links
    while (master.covers & ~master.closed).any():
        if hurry() or not len(master.x) or master.value > to_beat + T.slack * scale:
            return None
        tried, before = [], _outlook(master)
        for step in (by_links and list(_link_steps(master, dice))) or _column_steps(master, dice):
            trial = master.copy()
            step(trial)
            trial.generate(T.step * bool((trial.covers & ~trial.closed).any()), T.sw, tolerance, hurry, fine=T.sfine)
            tried.append(trial)
            if _outlook(trial) < before + T.rise * scale / covers ** 0.5 or len(tried) >= T.tries:
                break
        master = min(tried, key=_outlook)
        if T.log > 1: print("  ", round(master.value,1), len(master.fixed), master.closed.sum(), round(np.abs(master.lacking[exact]).sum(),2), [round(_outlook(t)) for t in tried])
    return master if (np.abs(master.rows["target"][exact]) < 1e-6).all() else None


def _outlook(master: Master) -> float:
    """The duals take a while to show what rows that cannot be met will cost."""
    return master.value + T.pen * master.unit * float(np.square(master.lacking[master.exact]).sum())


def _link_steps(master: Master, dice: np.random.Generator) -> Iterator[Step]:
    """Ways to settle which moves the buses make. None once they are all settled."""
    rows = master.rows
    weight = np.repeat(master.x * (master.columns["side"] != DUTY), np.diff(master.entries.first))
    flow = np.bincount(master.entries.row, weight, len(rows)) * ((rows["out_of"] >= 0) | (rows["into"] >= 0))
    flow[master.closed | master.settled] = 0
    unsure = np.flatnonzero((flow > 0.1) & (flow < T.lsure))
    if not (rows["high"][unsure] > 0).any():
        return
    unsure = unsure[np.argsort(-flow[unsure] * dice.uniform(0.85, 1.0, len(unsure)))]
    many = np.append(np.flatnonzero(flow >= T.lsure), unsure[: 1 + int(T.share * flow[unsure].sum())])
    yield lambda trial: trial.fix_links(many)
    for link in unsure[1:3]:
        yield partial(Master.fix_links, links=np.array([link]))
    yield lambda trial: trial.close_link(unsure[0])


def _column_steps(master: Master, dice: np.random.Generator) -> Iterator[Step]:
    score: Array = master.x * dice.uniform(0.85, 1.0, len(master.x))
    duties = master.columns["side"] == T.side
    if duties.any() and score[duties].max() > 0.01:
        score = np.where(duties, score, 0.0)
    order = np.argsort(-score).tolist()
    count = max(int((score > 0.85 * T.sure).sum()), 1 + int(T.cshare * score.sum()))
    yield partial(Master.fix_columns, columns=order[:count])
    for column in order[count == 1 : 5]:
        yield partial(Master.fix_columns, columns=[column])
