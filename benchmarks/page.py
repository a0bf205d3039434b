"""docs/benchmarks.md: the text of page.md, with the results file's tables in its gaps."""

import ast
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from string import Template

from benchmarks import comparisons, delays, plot
from benchmarks.figures import Figure
from benchmarks.results import Results
from benchmarks.rows import GROUPS, METHODS, ROWS, SIDE_BY_SIDE_S, Row

HERE = Path(__file__).parent
NOT_MEASURED = "not measured"
ONLY_IF_MISSED = {"unserved trips", "audit faults", "bound over best known"}


def write_page(results: Results, page: Path) -> None:
    results = {name: result for name, result in results.items() if name in ROWS}
    picture = page.with_suffix(".png")
    drawn = plot.draw(results, picture)
    lateness = page.with_name(f"{page.stem}-delays.png")
    gaps = {group: _rows_table(rows, results) for group, rows in GROUPS.items() if group != "stages"}
    text = Template((HERE / "page.md").read_text(encoding="utf-8")).substitute(
        gaps,
        summary=_summary(results),
        hardware=_hardware(results),
        plot=f"![Cost and bound against time]({picture.name})" if drawn else "Not measured.",
        lateness=f"![Cost against lateness]({lateness.name})" if delays.draw(results, lateness) else "Not measured.",
        buffers=_figures_table(delays.against_buffers(results)),
        rolling=_ways_table(GROUPS["rolling"][0], results),
        methods=_methods(results),
        cores=_figures_table(comparisons.cores(results)),
        tenfold=_figures_table(comparisons.tenfold(results)),
        stages="\n\n".join(_stage(row, results) for row in GROUPS["stages"]),
    )
    page.write_text(text, encoding="utf-8")


def verdict(figures: Iterable[Figure]) -> str:
    judged = [figure for figure in figures if figure.met is not None]
    missed = "; ".join(f"{figure.name} {figure.shown}" for figure in judged if not figure.met)
    return f"**missed**: {missed}" if missed else "met" if judged else "no target"


def _figures(row: Row, results: Results) -> list[Figure]:
    outcome = results[row.name].outcome if row.name in results else None
    return row.judged(outcome.figures) if outcome else []


def _state(row: Row, results: Results) -> str:
    if row.name not in results:
        return NOT_MEASURED
    return verdict(_figures(row, results)) if results[row.name].outcome else "**failed**"


def _table(head: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    cells = [head, ["---"] * len(head), *lines]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in cells)


def _rows_table(rows: list[Row], results: Results) -> str:
    shown = {row.name: {figure.name: figure.shown for figure in _figures(row, results)} for row in rows}
    names = [name for name in dict.fromkeys(n for found in shown.values() for n in found) if name not in ONLY_IF_MISSED]
    lines = [
        [
            f"`{row.name}`",
            "; ".join(f"{target.name} {target.target}" for target in row.targets),
            _state(row, results),
            *(shown[row.name].get(name, "") for name in names),
        ]
        for row in rows
    ]
    return _table(["Row", "Target", "Result", *map(str.capitalize, names)], lines)


def _figures_table(figures: list[Figure]) -> str:
    words = {True: "met", False: "**missed**", None: ""}
    lines = [[figure.name, figure.shown, figure.target, words[figure.met]] for figure in figures]
    return _table(["Figure", "Value", "Target", "Result"], lines) if figures else "Not measured."


def _ways_table(row: Row, results: Results) -> str:
    """A line for each way in figures named `way: measure`, and then the row's other figures."""
    figures, ways = _figures(row, results), defaultdict[str, dict[str, str]](dict)
    for way, _, measure, shown in ((*figure.name.partition(": "), figure.shown) for figure in figures):
        if measure:
            ways[way][measure] = shown
    if not ways:
        return "The run **failed**." if row.name in results else "Not measured."
    head = ["Plan", *map(str.capitalize, next(iter(ways.values())))]
    table = _table(head, ([way, *shown.values()] for way, shown in ways.items()))
    return f"{table}\n\n{_figures_table([figure for figure in figures if ': ' not in figure.name])}"


def _methods(results: Results) -> str:
    lines = []
    for case, figures in comparisons.methods(results).items():
        shown, limit_s = {figure.name: figure.shown for figure in figures}, SIDE_BY_SIDE_S[case]
        plans = [_plan(comparisons.values(results, f"{case}.{method}.{limit_s}")) for method in METHODS]
        changes = [shown.get(f"integrated against {method}", "") for method in METHODS[:2]]
        lines.append([case, f"{limit_s} s", *plans, *changes, verdict(figures) if changes[1] else NOT_MEASURED])
    named = [f"`{method}`" for method in METHODS]
    return _table(["Case", "Limit", *named, *(f"Against {name}" for name in named[:2]), "Result"], lines)


def _plan(values: dict[str, float | None]) -> str:
    cost, buses, duties = (values.get(name) for name in ("cost", "buses", "duties"))
    return f"{cost:,.0f} ({buses or 0:.0f}, {duties or 0:.0f})" if cost else ""


def _stage(row: Row, results: Results) -> str:
    source = HERE / f"{row.name}.py"
    method = ast.get_docstring(ast.parse(source.read_text(encoding="utf-8"))) if source.exists() else None
    failed = row.name in results and not results[row.name].outcome
    table = "The run **failed**." if failed else _figures_table(_figures(row, results))
    return "\n\n".join(filter(None, [f"### `{row.name}`", method, table]))


def _summary(results: Results) -> str:
    lines = []
    for group, rows in GROUPS.items():
        states = Counter(_state(row, results).partition(":")[0] for row in rows)
        met, missed = states["met"] + states["no target"], states["**missed**"] + states["**failed**"]
        lines.append([f"`{group}`", *map(str, (len(rows), met, missed, states[NOT_MEASURED]))])
    return _table(["Group", "Rows", "All targets met", "Missed or failed", "Not measured"], lines)


def _hardware(results: Results) -> str:
    runs = defaultdict(list)
    for result in results.values():
        runs[result.hardware].append(result)
    lines = [
        [
            hardware,
            str(len(found)),
            *(", ".join(sorted({getattr(r, key) for r in found})) for key in ("date", "commit")),
        ]
        for hardware, found in runs.items()
    ]
    return _table(["Hardware", "Rows", "Dates", "Commits"], lines) if lines else "No row is measured."
