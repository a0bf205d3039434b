"""Figures that come from two rows. Where either is not measured, there is none."""

from benchmarks.figures import Figure, percent
from benchmarks.results import Results
from benchmarks.rows import METHODS, QBUZZ, SIDE_BY_SIDE_S

MAY_TIE = {*QBUZZ, "emery-go-round"}
ABOUT_LINEAR = 15
"""The most that a count may grow when the trips grow tenfold."""


def values(results: Results, row: str) -> dict[str, float | None]:
    outcome = results[row].outcome if row in results else None
    return {figure.name: figure.value for figure in outcome.figures} if outcome else {}


def cost_change(results: Results, row: str, baseline: str) -> float | None:
    """In percent. A plan that leaves trips out is no basis for a comparison."""
    new, old = values(results, row), values(results, baseline)
    cost, base = new.get("cost"), old.get("cost")
    whole = not new.get("unserved trips") and not old.get("unserved trips")
    return percent(cost / base - 1) if cost and base and whole else None


def methods(results: Results) -> dict[str, list[Figure]]:
    table = {}
    for case, limit_s in SIDE_BY_SIDE_S.items():
        crew, sequential, integrated = (f"{case}.{method}.{limit_s}" for method in METHODS)
        figures = []
        if (change := cost_change(results, integrated, crew)) is not None:
            figures.append(Figure("integrated against crew", change, "%"))
        if (change := cost_change(results, integrated, sequential)) is not None:
            at_most, below = (0, None) if case in MAY_TIE else (None, 0)
            figures.append(Figure("integrated against sequential", change, "%", at_most=at_most, below=below))
        table[case] = figures
    return table


def cores(results: Results) -> list[Figure]:
    change = cost_change(results, "barrie.integrated.120", "barrie.integrated.120.threads1")
    return [] if change is None else [Figure("barrie's cost on all cores against one", change, "%", below=0)]


def tenfold(results: Results) -> list[Figure]:
    small, large = values(results, "growth.barrie.x1"), values(results, "growth.barrie.x10")
    return [
        Figure(f"growth in {name}", grown / size, "×", at_most=ABOUT_LINEAR)
        for name, size in small.items()
        if size and (grown := large.get(name)) and name not in ("trips", "gap", "memory before the solve")
    ]
