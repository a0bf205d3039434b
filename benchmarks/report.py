"""The report of vilnius, planned with `--method sequential` for 120 s, in headless Chromium at 1360 × 900.

"Drawn" runs from the start of loading the file until every chart stands; a Gantt chart draws its further rows as they
scroll into view. Each time in the browser is the median of three, each in a fresh browser.
"""

import shutil
import statistics
import sys
from pathlib import Path

from benchmarks.bench import compile_solver, run_measured
from benchmarks.figures import Figure

TIME_LIMIT_S = 120
TRIES = 3
UNTIL_PAINTED = """async (act) => {
    const began = performance.now();
    const duty = document.querySelector("#duty-chart [name=chosen]");
    if (act === "choose") {
        duty.selectedIndex = duty.length >> 1;
        duty.dispatchEvent(new Event("change"));
    } else document.querySelector("#task-chart [name=in]").click();
    await new Promise((painted) => requestAnimationFrame(() => setTimeout(painted)));
    return performance.now() - began;
}"""


def measure(shared: Path, work: Path) -> list[Figure]:
    from evcsp_pipeline import plan

    compile_solver()
    scenario, warehouse = shared / "cases" / "vilnius" / "scenario.toml", work / "warehouse"
    plan(scenario, warehouse=warehouse, method="sequential", time_limit_s=TIME_LIMIT_S)
    return measure_report(warehouse, work)


def measure_report(warehouse: Path, work: Path) -> list[Figure]:
    file = work / "report.html"
    command = [sys.executable, "-m", "evcsp_pipeline", "report", "--warehouse", str(warehouse), "--out", str(file)]
    usage = run_measured(command, work / "report.log")
    drawn_s, choose_s, zoom_s = map(statistics.median, zip(*(_in_browser(file) for _ in range(TRIES)), strict=True))
    return [
        Figure("vilnius, size", file.stat().st_size / 1e6, "MB", below=15),
        Figure("vilnius, drawn", drawn_s, "s", at_most=3),
        Figure("vilnius, choosing a duty", choose_s, "s"),
        Figure("vilnius, zooming in", zoom_s, "s"),
        Figure("vilnius, `evcsp report`", usage.wall_s, "s"),
    ]


def _in_browser(file: Path) -> list[float]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1360, "height": 900})
        page.goto(file.resolve().as_uri())
        drawn_ms = float(page.locator("body[data-drawn]").get_attribute("data-drawn") or "nan")
        return [ms / 1000 for ms in (drawn_ms, *(page.evaluate(UNTIL_PAINTED, act) for act in ("choose", "zoom")))]
