"""What the page of a solved plan says, read without a browser."""

import re
from dataclasses import replace
from html import unescape
from pathlib import Path

import pytest
from report.html import pump

import maintopt
from maintopt import InputError, Plan
from maintopt.report.answers.solve import page
from maintopt.report.charts import solve as charts

INSTANCES = Path(__file__).parents[3] / "instances"
# cost = 100/T + 0.0004·T: 0.4 at the best T of 500, and 0.5 at today's 250.
PUMP = pump.PUMP | {"current_interval": 250}


def solved(*assets, **settings):
    return maintopt.solve(Plan(assets, **{"time_unit": "h"} | settings), "direct")


@pytest.fixture(autouse=True)
def no_frontier(monkeypatch):
    """It takes most of a page's time, and its figures are tested by themselves."""
    monkeypatch.setattr(page, "frontier", lambda plan, points: None)
    monkeypatch.setattr(charts, "frontier_charts", lambda frontier, result: {})


@pytest.fixture
def words(tmp_path):
    def of(result):
        maintopt.write_report(result, tmp_path / "plan.html")
        html = (tmp_path / "plan.html").read_text(encoding="utf-8")
        main = html[html.index("<main>") : html.index("</main>")]
        return " ".join(unescape(re.sub(r"<((?:no)?script).*?</\1>|<[^>]*>", " ", main)).split())

    return of


def test_it_opens_with_the_decision_in_money_a_year(words):
    text = words(solved(PUMP))
    assert 'Replace "pump" every 500 h' in text[:100]
    assert "Cost 3,504 a year, or 0.4 an hour" in text
    assert "Against today Saves 876 a year (20%)" in text
    assert "Against running to failure Far better" in text


def test_a_unit_of_use_has_no_year(words):
    assert "Cost 0.4 per km Against today Saves 0.1 per km (20%)" in words(
        solved(PUMP, time_unit="km")
    )


def test_a_plan_that_is_dearer_than_today_says_why(words):
    # The bound gives 100/125 + 0.05 = 0.85 an hour.
    text = words(solved(PUMP | {"max_interval": 125}))
    assert "Against today Adds 3,066 a year (70%). Today's intervals break a limit." in text


def test_limits_that_hold_only_in_sampled_scenarios_are_not_said_to_hold(words):
    plan = maintopt.read_plan(INSTANCES / "robust.toml")
    plan = plan.replace(design="sample", samples=8, reliability=0.996)
    text = words(maintopt.solve(plan, "direct"))
    assert "Limits At risk" in text
    assert "All hold" not in text


def test_doubts_come_before_the_figures(words):
    result = replace(solved(PUMP), status="feasible", gap=0.03, warnings=("Mind the gap.",))
    text = words(result)
    assert text.index("others could save at most 3%") < text.index("Cost 3,504")
    assert text.index("Mind the gap.") < text.index("Cost 3,504")


def test_an_infeasible_plan_gets_its_diagnosis(words):
    limits = {"reliability": 0.99, "mission_time": 100}
    text = words(solved(PUMP | {"min_interval": 200}, limits=limits))
    assert "There are no intervals to act on" in text
    assert "the best attainable is 0.9802" in text  # exp(−100 · 200/1000²)


def test_a_picture_that_fails_is_said_to_be_missing(words, monkeypatch):
    monkeypatch.setattr(charts, "accuracy_charts", lambda *_: 1 / 0)
    text = words(result := solved(PUMP))
    assert "could not be drawn" in text
    assert "Cost 3,504" in text
    with pytest.raises(ZeroDivisionError):
        maintopt.figures(result)


def test_a_large_fleet_features_those_with_most_to_gain(words):
    fleet = [PUMP | {"name": f"p{n}", "current_interval": 600 + n} for n in range(400)]
    text = words(solved(*fleet))
    assert re.findall(r"(p\d+) \S+ weeks \d+ h Replace", text) == [
        f"p{n}" for n in range(399, 391, -1)
    ]
    assert "only 8 of the 400 assets" in text
    assert "maintopt frontier gives it" in text


@pytest.mark.parametrize(
    "name", sorted(path.name for path in INSTANCES.iterdir() if path.suffix in (".toml", ".csv"))
)
def test_every_example_has_all_its_pictures(name, words):
    result = maintopt.solve(maintopt.read_plan(INSTANCES / name), "direct")
    text = words(result)
    assert not re.search(r"could not be drawn|\bnan\b|\bNone\b(?! set)", text)
    assert text.count("probability plot") == len(result.plan.fits)


def test_an_input_is_never_overwritten(tmp_path):
    source = tmp_path / "plan.toml"
    source.write_text(text := (INSTANCES / "age.toml").read_text())
    (link := tmp_path / "plan.html").symlink_to(source)
    with pytest.raises(InputError, match="this is an input"):
        maintopt.write_report(maintopt.solve(maintopt.read_plan(source), "direct"), link)
    assert source.read_text() == text


def test_only_a_result_has_a_report(tmp_path):
    with pytest.raises(InputError, match="a Plan has no report"):
        maintopt.write_report(Plan([PUMP]), tmp_path / "plan.html")


def test_a_notebook_gets_a_small_static_summary():
    fleet = [PUMP | {"name": f"<script>{n}"} for n in range(500)]
    html = solved(*fleet)._repr_html_()
    assert "the least cost is 1,752,000 a year (200 an hour)" in html
    assert "&lt;script&gt;9<" in html
    assert "<script" not in html
    assert len(html) < 10_000
