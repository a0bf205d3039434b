"""The report, driven in headless Chromium."""

import base64
import io
import re

import pytest
from PIL import Image
from playwright.sync_api import expect

from evcsp_assets.reports import chart_images, headline
from evcsp_assets.reports.chart_data import steps
from tests.outputs.awkward import FORMULA, MARKUP, ROUTE

CHARTS = ("battery", "lowest", "power", "plug", "work", "map", "cost", "course")
PIXEL_OF = """(band, [time, row]) => {
    const { xaxis, yaxis, margin } = band._fullLayout, frame = band.getBoundingClientRect();
    return [frame.left + margin.l + xaxis.l2p(time), frame.top + margin.t + yaxis.l2p(row)];
}"""
MARKED = (
    """(root) => [...root.querySelectorAll(".ytick")].map((tick) => tick.textContent).filter((t) => t[0] === "▸")"""
)


@pytest.fixture
def report(opened):
    """The one that planning wrote."""
    return lambda version: opened(version.layout.report(version.version_id))


def first_band(page, chart):
    band = page.locator(f"#{chart} .bands > div").first
    band.scroll_into_view_if_needed()
    return band


def marked(page, chart):
    return {name[1:] for name in page.locator(chart).evaluate(MARKED)}


def test_it_opens_with_the_plans_figures_and_draws_every_chart(report, example):
    page, kpis = report(example), example.kpis
    expect(page.locator(".lead")).to_contain_text(
        f"306 trips with {kpis['vehicles']:.0f} buses and {kpis['duties']:.0f} duties, for {kpis['total_cost']:,.0f}"
    )
    buses = page.locator("#agency tr").nth(1).locator("td").all_inner_texts()
    assert buses[:2] == [f"{kpis['agency_vehicles']:.0f}", f"{kpis['vehicles']:.0f}"]
    assert kpis["agency_vehicles"] < kpis["agency_blocks"]
    for chart in CHARTS:
        assert page.locator(f"#{chart}-chart .trace path").count(), chart

    def drawn(chart, reading):
        return page.locator(f"#{chart}-chart").evaluate(f"({{ data }}) => {reading}")

    assert sum(drawn("cost", "data.flatMap((trace) => trace.x)")) == pytest.approx(kpis["total_cost"])
    tasks, loads = example.table("tasks"), example.table("site_loads")
    assert drawn("lowest", "data[1].y") == pytest.approx(sorted(100 * tasks.lowest_kwh / tasks.battery_kwh))
    page.select_option("#load-site", label="Canal Depot")
    assert max(drawn("power", "data[0].y")) == pytest.approx(loads.query("location_id == 'depot'").kw.max(), abs=0.01)
    assert drawn("plug", "data[1].y") == [12, 12]
    page.select_option("#map-route", label="2")
    assert drawn("map", "data.filter((trace) => trace.line?.width === 4).map((trace) => trace.name)") == ["Route 2"]


def test_hovering_zooming_and_filtering(report, example):
    page = report(example)
    events = example.table("task_events").merge(example.table("trips")[["trip_id", "route_name"]])
    trip = events.query("task_id == 'T02'").sort_values("seq").iloc[0]
    band = first_band(page, "task-chart")
    page.mouse.move(*band.evaluate(PIXEL_OF, [int(trip.start_s + trip.end_s) // 2, 1]))
    expect(page.locator("#tip")).to_contain_text(f"Route {trip.route_name}, bus T02")
    expect(page.locator("#tip")).to_contain_text(f"Trip {trip.trip_id}")

    page.mouse.move(*band.evaluate(PIXEL_OF, [8 * 3600, 3]))
    page.mouse.down()
    page.mouse.move(*band.evaluate(PIXEL_OF, [10 * 3600, 3]), steps=4)
    page.mouse.up()
    expect(page.locator("#task-chart .ruler")).to_contain_text("8:30")
    assert band.evaluate("(band) => band.layout.xaxis.range") == pytest.approx([8 * 3600, 10 * 3600], abs=120)

    names = page.locator("#task-chart .bands .ytick")
    page.select_option("#task-chart [name=route]", label="5")
    expect(names).to_have_text(sorted(set(events.query("route_name == '5'").task_id)))
    page.click("#task-chart [name=reset]")
    expect(page.locator("#task-chart .ruler")).not_to_contain_text("8:30")
    page.fill("#task-chart [name=find]", trip.trip_id.upper())
    expect(names).to_have_text(["T02"])
    page.fill("#task-chart [name=find]", "no such thing")
    expect(page.locator("#task-chart output")).to_contain_text("0 of")


def test_choosing_a_duty_marks_its_buses_and_choosing_a_bus_its_duties(report, example):
    page, drives = report(example), example.table("duty_events").query("kind == 'drive'")
    page.mouse.click(*first_band(page, "duty-chart").evaluate(PIXEL_OF, [12 * 3600, 2]))
    expect(page.locator("#chosen-duty .card h4")).to_contain_text("Duty D03")
    assert marked(page, "#task-chart") == set(drives.query("duty_id == 'D03'").task_id)

    page.select_option("#task-chart [name=chosen]", label="T01")
    expect(page.locator("#chosen-duty")).to_be_hidden()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")  # Which draws the rows that are out of view.
    assert marked(page, "#duty-chart") == set(drives.query("task_id == 'T01'").duty_id)
    assert page.locator("#duty-chart .bands .ytick").count() == example.kpis["duties"]


def test_the_cards_hold_each_trip_once_and_print_one_to_a_page(report, example):
    page = report(example)
    page.click("#show-cards")
    expect(page.locator("#cards .card")).to_have_count(example.kpis["duties"])
    on_cards = [text for text in page.locator("#cards td:last-child").all_text_contents() if text]
    assert sorted(on_cards) == sorted(example.table("trips").trip_id)

    page.evaluate("() => { window.print = () => {}; }")  # A headless browser has no dialog, and would be done at once.
    page.click("#print-cards")
    assert len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) == example.kpis["duties"]


def test_markup_in_names_is_shown_and_not_run(report, awkward):
    page = report(awkward)
    page.click("#show-cards")
    page.select_option("#duty-chart [name=chosen]", label="D01")
    assert {MARKUP, FORMULA, f"Route {ROUTE}"} <= set(page.locator("#cards td").all_text_contents())
    assert {MARKUP, f"Route {ROUTE}"} <= set(page.locator("#map-chart text").all_text_contents())
    expect(page.locator("h1")).to_contain_text("<u>awkward</u>")
    expect(page.locator("#cards td").first).to_have_text(re.compile("^−0:"))
    page.mouse.move(*first_band(page, "task-chart").evaluate(PIXEL_OF, [12 * 60, 0]))
    expect(page.locator("#tip")).to_contain_text(MARKUP)
    assert page.locator("img, u, s").count() == 0
    assert page.evaluate("window.ran") is None


def test_a_partial_plan_with_no_duties_batteries_or_coordinates(report, without_feed):
    page = report(without_feed)
    expect(page.locator(".alert")).to_contain_text("Trips not served: 1")
    expect(page.locator(".lead")).to_contain_text("1 of the day's 2 trips with 1 bus,")
    expect(page.locator("#network")).to_contain_text("no map")
    expect(page.locator(".notice.error")).to_contain_text("Trip b")
    page.select_option("#task-chart [name=chosen]", label="T01")
    assert marked(page, "#task-chart") == {"T01"}
    assert page.locator("#drivers, #batteries, #charging, #duty-cards").count() == 0


def test_the_command_writes_where_it_is_told(evcsp, example, warehouse, tmp_path):
    out = tmp_path / "new folder" / "plan.html"
    code, printed, _ = evcsp("report", "example", "--out", out, "--warehouse", warehouse)
    assert (code, str(out) in printed) == (0, True)
    assert out.read_bytes() == example.layout.report(example.version_id).read_bytes()


def test_the_assets_pictures(example, without_feed):
    images = chart_images(example.tables())
    assert set(images) == {"tasks", "duties", "charging", "cost", "course"}
    for markdown in images.values():
        picture = Image.open(io.BytesIO(base64.b64decode(re.fullmatch(r"!\[.+]\(data:.+?,(.+)\)", markdown)[1])))
        assert {(0, 114, 178), (230, 159, 0)} & {colour for _, colour in picture.convert("RGB").getcolors(10**6)}
    assert not {"duties", "charging"} & set(chart_images(without_feed.tables()))


@pytest.mark.parametrize(
    ("method", "kpis", "words"),
    [
        ("integrated", {"lower_bound": 1000.9, "gap": 0.01201}, "under these rules can cost less than 1,000, so"),
        ("integrated", {"lower_bound": 1000.9, "gap": 0.01201}, "at most 1.3% dearer"),
        ("sequential", {"lower_bound": 1000, "gap": 0.013}, "No plan that keeps these bus tasks"),
        ("sequential", {"lower_bound": 1000, "gap": 0.013}, "at most 1.3% dearer"),
        ("vehicles", {"lower_bound": 1013, "gap": 0}, "proven that no plan under these rules costs less"),
        ("integrated", {}, "No lower bound was proven"),
    ],
)
def test_the_words_claim_no_more_than_is_proven(method, kpis, words):
    assert words in headline.proof(method, {"total_cost": 1013, **kpis})


def test_spells_that_touch_are_not_counted_twice():
    assert steps([(0, 10, 1), (10, 20, 1), (5, 10, 2)]) == ([0, 5, 10, 20], [1, 3, 1, 0])
