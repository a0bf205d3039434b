"""Choosing rows, merging their results, and the page that tells which targets are met."""

import numpy as np
import pytest

from benchmarks.__main__ import main
from benchmarks.figures import Figure, Outcome
from benchmarks.peer import count_buses
from benchmarks.results import merge_result, read_results, stamped
from benchmarks.rows import ROWS, select


def made_up(cost, gap, **others):
    figures = {"cost": cost, "gap": gap, "first plan": 1, "solve": 120, "unserved trips": 0, "audit faults": 0} | others
    course = [[1.0, 1.2 * cost, None], [120.0, cost, 0.98 * cost]]
    return stamped(Outcome([Figure(name, value) for name, value in figures.items()], course), "abc1234")


def test_rows_are_chosen_by_name_start_or_group():
    assert [row.name for row in select(["riga.vehicles", "masters", "riga.vehicles.120"])] == [
        "riga.vehicles.120",
        "masters.kingston",
    ]
    assert [row.name for row in select(["barrie.integrated.120"])] == ["barrie.integrated.120"]
    assert len(select(["all"])) == len(ROWS)
    assert sum(row.limit_s for row in select(["quick"])) < 300
    assert main(["list", "barri"]) == 2


def test_a_run_replaces_its_own_row_and_keeps_the_others(tmp_path):
    path, first, second = tmp_path / "results.json", made_up(100, 1), made_up(90, None)
    for name, result in (("a", first), ("b", first), ("a", second)):
        merge_result(path, name, result)
    assert read_results(path) == {"a": second, "b": first}


def test_the_page_tells_met_missed_failed_and_not_measured_apart(tmp_path):
    results, page = tmp_path / "results.json", tmp_path / "benchmarks.md"
    merge_result(results, "barrie.integrated.120", made_up(95, 3))
    merge_result(results, "barrie.sequential.120", made_up(100, 1))
    merge_result(results, "cairns.integrated.120", made_up(100, 3.01, **{"audit faults": 2}))
    merge_result(results, "cairns.sequential.120", made_up(100, 1))
    merge_result(results, "riga.integrated.600", made_up(100, None))
    merge_result(results, "kingston.vehicles.30", stamped(None, "abc1234"))
    assert main(["page", "--results", str(results), "--out", str(page)]) == 0
    text = page.read_text(encoding="utf-8")
    assert "| `barrie.integrated.120` | gap ≤ 3% | met |" in text
    assert "| `cairns.integrated.120` | gap ≤ 3% | **missed**: gap 3.01%; audit faults 2 |" in text
    assert "| `riga.integrated.600` | gap ≤ 8% | **missed**: gap none |" in text
    assert "| `kingston.vehicles.30` | gap ≤ 1% | **failed** |" in text
    assert "| `kingston.integrated.300` | gap ≤ 5% | not measured |" in text
    assert "| barrie | 120 s |  | 100 (0, 0) | 95 (0, 0) |  | -5.00% | met |" in text
    assert "| 100 (0, 0) | 100 (0, 0) |  | 0% | **missed**" in text
    assert page.with_suffix(".png").read_bytes().startswith(b"\x89PNG")


def test_the_peers_buses_are_counted_and_checked():
    follows = np.triu(np.ones((3, 3), dtype=bool), 1)
    assert count_buses({0: 2}, follows, np.full(3, 0.4)) == 2
    with pytest.raises(RuntimeError, match="batteries"):
        count_buses({0: 1, 1: 2}, follows, np.full(3, 0.4))
    with pytest.raises(RuntimeError, match="do not connect"):
        count_buses({2: 0}, follows, np.full(3, 0.4))
