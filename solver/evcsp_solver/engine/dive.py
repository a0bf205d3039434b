"""From the master's fractions to whole tasks and duties: fix what it is surest of, price again, and repeat."""

from collections.abc import Callable, Sequence

import numpy as np

from evcsp_solver.engine.columns import DUTY
from evcsp_solver.engine.master import Master
from evcsp_solver.records import Array
from evcsp_solver.tune import T


def dive(
    master: Master, to_beat: float, count_rows: Sequence[int], dice: np.random.Generator, hurry: Callable[[], bool]
) -> bool:
    """Whether the fixed columns meet every row that must be met exactly. Gives up once `to_beat` is out of reach."""
    rows, exact = master.rows, (master.rows["low"] < 0) & (master.rows["high"] > 0)
    scale = abs(float(rows["dual"] @ rows["target"])) + 1e-6
    tolerance = T.tol * scale
    master.generate(T.root, tolerance, hurry, patience=5)
    if T.log: print("root", round(master.value,1), "beat", round(to_beat,1), "rows", len(rows), master.covers.sum(), "cols", len(master.x), "counts", -master.lacking[count_rows], len(master._decoders))
    for row in count_rows if T.counts else ():
        count = -master.lacking[row]
        rows["target"][row] = np.ceil(count - dice.uniform(0.1, 0.6))
        rows["low"][row], rows["high"][row] = rows["low"].min(), rows["high"].max()
        master.generate(2 * T.step, tolerance, hurry)
    decided = np.zeros(len(rows), dtype=bool)
    while (master.covers & ~master.closed).any():
        if master.value > to_beat + T.slack * scale and T.slack:
            master.generate(2 * T.step, tolerance / 3, hurry)
            if master.value > to_beat + T.slack * scale:
                return False
        if hurry() or not len(master.x):
            return False
        if not (T.links and _fix_links(master, decided, dice)):
            _fix_columns(master, dice)
        if (master.covers & ~master.closed).any():
            master.generate(T.step, tolerance, hurry, patience=1)
        if T.log > 1: print("  ", round(master.value,1), len(master.fixed), decided.sum(), round(np.abs(master.lacking[exact]).sum(),2), len(master._decoders))
    return bool((np.abs(rows["target"][exact]) < 1e-6).all())


def _flows(master: Master) -> Array:
    weight = np.repeat(master.x * (master.columns["side"] != DUTY), np.diff(master.entries.first))
    return np.bincount(master.entries.row, weight, len(master.rows))


def _fix_links(master: Master, decided: Array, dice: np.random.Generator) -> bool:
    """Settles which moves the buses make. Returns False once they are all settled."""
    rows = master.rows
    links = np.flatnonzero(((rows["out_of"] >= 0) | (rows["into"] >= 0)) & ~decided & ~master.closed)
    flow = _flows(master)[links]
    links, flow = links[flow > 0.02], flow[flow > 0.02]
    unsure = (flow < T.lsure) & (rows["high"][links] > 0)
    if not unsure.any():
        return False
    order = np.argsort(-flow * dice.uniform(0.9, 1.0, len(flow)))
    order = order[flow[order] < T.lsure]
    chosen = np.append(links[flow >= T.lsure], links[order[: 1 + int(T.share * (flow[order] > 0.5).sum())]])
    decided[chosen] = True
    master.fix_links(chosen)
    return True


def _fix_columns(master: Master, dice: np.random.Generator) -> None:
    score = master.x * dice.uniform(0.9, 1.0, len(master.x))
    duties = master.columns["side"] == DUTY
    if duties.any() and score[duties].max() > 0.01:
        score = np.where(duties | (master.x > 0.99), score, 0.0)
    order = np.argsort(-score)
    sure = int((score > 0.9 * T.sure).sum())
    unsure = 1 + int(T.share * ((score > 0.3).sum() - sure))
    master.fix_columns(order[: sure + (unsure if not sure or score[order[min(sure, len(order) - 1)]] > 0.5 else 0)].tolist())
