from pathlib import Path

import pandas as pd
import pytest

import maintopt
from maintopt.report.description import describe
from maintopt.report.html import figures, write_report
from maintopt.report.html.page import render_page

HALL = Path(__file__).parents[3] / "instances" / "calendar.toml"
MARKUP = "<img src=x><b>%{x}</b>"


def document(answer):
    return render_page(describe(answer))


def pumps(names, ages=0.0, **settings):
    """Each is best replaced every 280·√(1/4) = 140 days, which is 20 weeks."""
    keys = {"policy": "minimal_repair", "shape": 2, "scale": 280, "crew_hours": 3}
    costs = {"preventive_cost": 100, "failure_cost": 400}
    frame = pd.DataFrame({"name": names, "current_age": ages, **keys, **costs})
    settings = {"start": "2027-01-04", "period": "1 week", "horizon": "30 weeks"} | settings
    return maintopt.calendar(maintopt.Plan.from_frame(frame, time_unit="days"), **settings)


@pytest.fixture(scope="module")
def two():
    return pumps(["new", MARKUP], [0, 150], crew_hours=8, blackouts=["2027-02-01..2027-02-14"])


def test_the_figures_show_the_dates_the_load_and_the_blackout(two):
    drawn = figures(two)
    marks = {
        trace.name: set(zip(trace.x, trace.y, strict=True)) for trace in drawn["timeline"].data
    }
    assert marks == {
        "Overdue": {("2027-01-04", 0)},
        "Replace": {("2027-05-24", 0), ("2027-05-24", 1)},
    }
    (shade,) = drawn["timeline"].layout.shapes
    assert (shade.x0[:10], shade.x1[:10]) == ("2027-02-01", "2027-02-15")
    work, capacity = drawn["crew"].data
    assert {week: hours for week, hours in enumerate(work.y) if hours} == {0: 3, 20: 6}
    assert list(capacity.y[:7]) == [8, 8, 8, 8, 0, 0, 8]
    assert sum(drawn["spend"].data[0].y) == pytest.approx(300)
    # Each runs for 140 days and then for 70, and expects (days / 280)² failures.
    assert sum(drawn["failures"].data[0].y) == pytest.approx(2 * (1 / 4 + 1 / 16))


def test_in_a_browser_markup_stays_text(two, page_of, tmp_path):
    assert "<img" not in two._repr_html_()
    assert "2027-05-24" in two._repr_html_()
    write_report(two, tmp_path / "work.html")
    page = page_of(tmp_path / "work.html", width=390)
    page.wait_for_selector("body[data-drawn='4']")
    lead = f'Do 3 jobs on 2 assets. Start on 2027-01-04 with "{MARKUP}".'
    assert page.inner_text(".lead") == lead
    timeline = page.locator(".plot").first
    assert timeline.locator(".scatterlayer .point").count() == 3
    assert timeline.locator(".ytick text").all_text_contents() == [MARKUP, "new"]
    assert page.locator("main img, main b").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.slow
def test_each_of_200_assets_has_its_own_legible_row(page_of, tmp_path):
    names = [f"Cooling water pump, north hall, P-{n:03}" for n in range(200)]
    write_report(pumps(names, period="5 weeks"), tmp_path / "work.html")
    page = page_of(tmp_path / "work.html")
    page.wait_for_selector("body[data-drawn]")
    rows = page.locator(".ytick text", has_text="P-").evaluate_all(
        "all => all.map(text => [text.textContent, text.getBoundingClientRect().toJSON()])"
    )
    assert sorted(text[-5:] for text, _ in rows) == [name[-5:] for name in names]
    assert all(rows[n][1]["bottom"] <= rows[n + 1][1]["top"] for n in range(199))
    assert page.locator("tbody tr").count() == 200


def test_an_infeasible_calendar_shows_its_overtime(page_of, tmp_path):
    short = maintopt.calendar(
        maintopt.read_plan(HALL),
        crew_hours=12,
        pins={"gearbox": "2027-06-28", "filler seals": "2027-06-28"},
    )
    assert "Infeasible" in short._repr_html_()
    write_report(short, tmp_path / "work.html")
    page = page_of(tmp_path / "work.html")
    page.wait_for_selector("body[data-drawn='1']")
    # The two jobs take 8 and 6 hours, and the last week has no other to run on into.
    assert "2 h of overtime, in 1 period" in page.inner_text(".lead")
    assert "gearbox" in page.inner_text(".notice.bad")
    assert page.inner_text("tbody tr").split()[1:] == ["14", "12", "2"]


def test_the_figures_show_each_trade_the_limits_and_the_cash():
    dated = maintopt.calendar(maintopt.read_plan(HALL.with_name("dairy.toml")))
    drawn = figures(dated)
    marks = {trace.name: trace for trace in drawn["timeline"].data}
    # 28 hours at 16 a week.
    assert [day[:10] for day in marks["Long job"].x[:2]] == ["2027-01-04", "2027-01-18"]
    assert list(marks["Pinned"].x) == ["2027-02-01"]
    assert [shade.name for shade in drawn["timeline"].layout.shapes] == ["Blackout", "Shutdown"]
    assert set(drawn["crew: electrician"].data[1].y) == {0, 6, 12}
    weekly, limit = drawn["reliability"].data
    assert min(weekly.y) >= limit.y[0] == 0.93
    spent, budget = drawn["cash"].data
    assert (spent.y[-1], set(budget.y)) == (dated.periods["spend"].sum(), {20_000})


def test_limits_that_cannot_be_met_are_explained_with_no_chart():
    impossible = maintopt.calendar(maintopt.read_plan(HALL, reliability=0.9999, mission_time=30))
    assert figures(impossible) == {}
    assert "limits cannot be met" in document(impossible)


def test_one_period_with_nothing_to_do():
    idle = pumps(["new"], horizon="1 week")
    assert list(figures(idle)) == ["crew", "spend", "failures"]
    assert "No preventive job is needed" in document(idle)


def test_no_spend_is_shown_without_costs():
    pump = maintopt.Asset(name="p", shape=3, scale=2000, preventive_time=2, failure_time=20)
    dated = maintopt.calendar(maintopt.Plan([pump], objective="downtime", time_unit="h"))
    assert list(figures(dated)) == ["timeline", "crew", "failures"]
    assert "Planned spend" not in document(dated)
