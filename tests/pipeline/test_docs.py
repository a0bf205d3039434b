import re
from pathlib import Path

import pytest

import evcsp_pipeline
from evcsp_pipeline.cli import build_parser

ROOT = Path(__file__).resolve().parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """What the API page's example leaves behind."""
    names = {}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("docs"))
        exec(blocks("api.md", "python")[0], names)
    return names


@pytest.fixture(scope="module")
def answers(example):
    return [example["warehouse"].sql(query) for query in blocks("queries.md", "sql")]


def test_the_api_example_plans_the_bundled_town(example):
    assert example["version"].status == "complete"
    assert len(example["duties"]) == example["version"].kpis["duties"] > 0
    assert len(example["charges"]) == example["version"].kpis["day_charges"]


def test_each_of_the_ten_queries_gives_rows(answers):
    assert [not answer.empty for answer in answers] == [True] * 10


def test_the_queries_agree_with_the_kpis(example, answers):
    kpis = example["version"].kpis
    assert answers[0].total_cost[0] == answers[1].cost[0] == kpis["total_cost"]
    assert len(answers[2]) == answers[2].duty_id.count() == answers[9].trips.sum() == kpis["trips"]
    assert list(answers[3].kind.iloc[[0, -1]]) == ["sign_on", "sign_off"]
    assert answers[4].spare_kwh.min() > -1e-6
    assert answers[5].kwh.sum() == pytest.approx(kpis["day_charged_kwh"] + kpis["night_charged_kwh"])
    assert answers[6].buses.max() <= kpis["vehicles"]
    assert answers[7].paid_h.sum() == pytest.approx(kpis["paid_hours"])
    assert answers[8].km.sum() <= kpis["deadhead_km"] + 1e-6


def test_every_command_flag_and_api_name_is_documented():
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    commands = build_parser()._subparsers._group_actions[0].choices
    flags = {flag for command in commands.values() for flag in re.findall(r"--[a-z-]+", command.format_usage())}
    assert [name for name in (*commands, *flags, *evcsp_pipeline.__all__) if name not in manual] == []


def test_every_link_leads_somewhere():
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                slugs = [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
                assert anchor in slugs, (page.name, file, anchor)
