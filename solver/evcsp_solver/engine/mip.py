"""Whole numbers by HiGHS: the best choice among the columns in a master's pool."""

import highspy
import numpy as np

from evcsp_solver.engine.master import Master

MOST_NODES = 50


def finish_by_mip(master: Master, to_beat: float, count_rows: list[int], limit_s: float) -> Master | None:
    """A copy with a whole plan fixed, or None if none below `to_beat` was found."""
    rows, count = master.rows, len(master.x)
    target = rows["target"].copy()
    binding = master.exact | ((rows["high"] == 0) & (rows["low"] < 0))
    binding[count_rows] = False
    highs = highspy.Highs()
    options = {
        "output_flag": False,
        "threads": 1,
        "mip_max_nodes": MOST_NODES,
        "mip_rel_gap": 1e-7,
        "time_limit": limit_s,
    }
    for option, value in (options | {"objective_bound": to_beat - master.fixed_cost}).items():
        if highs.setOptionValue(option, value) != highspy.HighsStatus.kOk:
            raise RuntimeError(f"HiGHS refused the option {option}")
    none = np.zeros(0, np.int32)
    low, high = np.where(master.exact & binding, target, -np.inf), np.where(binding, target, np.inf)
    highs.addRows(len(rows), low, high, 0, none, none, np.zeros(0))
    first, row = master.entries.first[:-1].astype(np.int32), master.entries.row.astype(np.int32)
    highs.addCols(count, master.cost, np.zeros(count), np.ones(count), len(row), first, row, master.entries.value)
    highs.changeColsIntegrality(count, np.arange(count, dtype=np.int32), np.ones(count, np.uint8))
    for rented in np.flatnonzero(binding & rows["priced"]):
        highs.addCol(-rows["low"][rented], 0.0, np.inf, 1, np.array([rented], np.int32), np.array([-1.0]))
    highs.run()
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    whole = master.copy()
    whole.fix_columns(np.flatnonzero(np.array(highs.getSolution().col_value[:count]) > 0.5).tolist())
    return whole
