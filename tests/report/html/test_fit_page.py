import html
import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import maintopt
from maintopt.lifetime.fitting import Lives, fit_law
from maintopt.report.charts.fit import probability_figure
from maintopt.report.description import describe
from maintopt.report.html import figures, write_report
from maintopt.report.html.page import render_page

RECORDS = Path(__file__).parents[2] / "cases" / "records"
MARKUP = "</script><img src=x onerror=alert(1)><b>%{x}</b>"
FANS = {"failure_code": "ZBRK", "preventive_code": "ZPLN", "ignore_code": "ZINS"}
SCIPY = {
    "weibull": lambda p: stats.weibull_min(p["shape"], scale=p["scale"]),
    "gamma": lambda p: stats.gamma(p["shape"], scale=p["scale"]),
    "lognormal": lambda p: stats.lognorm(p["sigma"], scale=np.exp(p["mu"])),
    "normal": lambda p: stats.truncnorm(-p["mu"] / p["sigma"], np.inf, p["mu"], p["sigma"]),
    "exponential": lambda p: stats.expon(scale=p["mean"]),
    "gompertz": lambda p: stats.gompertz(p["shape"], scale=p["scale"]),
    "loglogistic": lambda p: stats.fisk(p["shape"], scale=p["scale"]),
}


def document(answer):
    return render_page(describe(answer))


def words(page):
    body = re.sub(r"(?s)<(script|style)\b.*?</\1>", "", page)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())


def ages(shape, count):
    return 100 * stats.weibull_min.ppf((np.arange(count) + 0.5) / count, shape)


def exact(age, entry=0.0):
    return Lives(age, age, np.ones(len(age)), np.full(len(age), entry))


@pytest.mark.parametrize(
    ("shape", "verdict"),
    [(3, "These units wear out"), (1, "no clear sign of wear-out"), (0.5, "would do harm")],
)
def test_the_verdict_comes_before_any_figure(shape, verdict):
    text = words(document(maintopt.fit(pd.DataFrame({"hours": ages(shape, 40)}))))
    assert text.index(verdict) < text.index("Weibull shape")


@pytest.mark.parametrize("law", SCIPY)
def test_the_law_is_straight_on_its_paper_and_the_curves_are_scipys(law):
    fits = maintopt.fit(RECORDS / "bearings.csv", law=law)
    known, drawn = SCIPY[law](fits.best.parameters), figures(fits)
    points, line, lower, upper = drawn["probability"].data
    axes = drawn["probability"].layout
    along = np.log if axes.xaxis.type == "log" else np.array
    straight = np.polynomial.Polynomial.fit(along(line.x), line.y, 1)
    assert line.y == pytest.approx(straight(along(line.x)), abs=1e-6)
    assert points.y == pytest.approx(straight(along(known.ppf(points.customdata))), abs=1e-6)
    for bound, side in ((lower, -1), (upper, 1)):
        assert bound.y == pytest.approx(straight(along(known.ppf(bound.customdata))), abs=1e-5)
        assert (side * np.subtract(bound.y, line.y) > 0).all()
    labelled = [float(text.rstrip("%")) / 100 for text in axes.yaxis.ticktext]
    assert len(labelled) >= 4
    assert axes.yaxis.tickvals == pytest.approx(straight(along(known.ppf(labelled))), abs=1e-6)
    (hazard,) = drawn["hazard"].data
    assert hazard.y == pytest.approx(known.pdf(hazard.x) / known.sf(hazard.x), rel=1e-6)


def test_the_tiles_give_each_parameter_with_its_interval():
    text = words(document(maintopt.fit(RECORDS / "bearings.csv")))
    # Lawless's estimates for these bearings.
    assert re.search(r"Shape 2\.102 1\.5\d+ to 2\.7\d+, at 95% confidence Scale.*? 81\.87 ", text)


def test_best_keeps_to_five_laws_but_names_a_better_one_and_all_takes_it():
    lives = stats.gompertz.ppf(np.arange(0.5, 80) / 80, 0.004, scale=13)
    best, every = (maintopt.fit(lives, law=law) for law in ("best", "all"))
    found = best.to_dict()
    assert len(found["fits"]) == len(best.table) == 5
    assert [fit["law"] for fit in found["other_fits"]] == ["gompertz", "loglogistic"]
    assert 'To use it, give law = "gompertz", shape = 0.00' in words(document(best))
    assert (every.best.law, len(every.table)) == ("gompertz", 7)


def test_many_lives_are_thinned_to_hazens_positions_with_both_ends_kept():
    lives = exact(ages(2, 20_000))
    points = probability_figure(lives, fit_law(lives, "weibull"), "h").data[0]
    assert 100 < len(points.x) <= 400
    assert (points.x[0], points.x[-1]) == (lives.low[0], lives.low[-1])
    assert points.customdata == pytest.approx(stats.weibull_min.cdf(points.x, 2, scale=100))


def test_late_entry_does_not_bend_the_points():
    every = ages(2, 2000)
    lives = exact(every[every > 60], entry=60.0)
    points = probability_figure(lives, fit_law(lives, "weibull"), "h").data[0]
    true = stats.weibull_min.cdf(points.x, 2, scale=100)
    assert points.customdata == pytest.approx(true, abs=0.005)


@pytest.mark.parametrize(
    "name", ["inspections", "nearly-all-suspended", "only-failure-is-last", "ties"]
)
def test_thin_records_still_have_a_line(name):
    fits = maintopt.fit(RECORDS / f"{name}.csv", shape=2)
    line = figures(fits)["probability"].data[1]
    assert len(line.y) > 1
    assert np.isfinite(line.y).all()
    assert "The shape of 2 is assumed" in words(document(fits))


def test_work_orders_in_a_browser(page_of, tmp_path):
    orders = RECORDS.parents[2] / "instances/records/fan-orders.csv"
    fits = maintopt.fit(orders, law="best", as_of="2026-06-30", **FANS)
    write_report(fits, tmp_path / "fit.html")
    page = page_of(tmp_path / "fit.html", width=390)
    page.wait_for_selector("body[data-drawn='3']")
    assert page.locator(".plot").first.locator(".scatterlayer .point").count() == 22
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    pasted = tomllib.loads(page.inner_text("pre"))
    assert pasted.pop("law") == "weibull"
    assert pasted == pytest.approx(fits.best.parameters, rel=1e-5)
    # FAN-08 was last renewed on 26 May, 35 days before the end.
    assert page.inner_text("tr:has-text('FAN-08')").split() == ["FAN-08", "2026-05-26", "35"]


@pytest.mark.slow
def test_many_groups_with_markup_in_a_browser(page_of, tmp_path):
    sizes = {MARKUP: 30, "lone": 1} | {f"site {n}": 12 for n in range(60)}
    frame = pd.concat(pd.DataFrame({"hours": ages(4, n), "site": s}) for s, n in sizes.items())
    fits = maintopt.fit(frame.reset_index(drop=True), by="site")
    assert "<img" not in fits._repr_html_()
    write_report(fits, tmp_path / "fit.html")
    page = page_of(tmp_path / "fit.html")
    assert "wear-out in 61 of the 62 groups" in page.inner_text(".lead")
    assert page.inner_text("h2") == f"Group {MARKUP}"
    assert "lone: " in page.inner_text(".notice:has-text('Not fitted')")
    page.fill("input", "onerror")
    assert page.locator(".searchable td:first-child").all_inner_texts() == [MARKUP]
    assert page.locator("main img, main b").count() == 0


def test_fits_and_frontiers_in_a_notebook():
    shown = words(maintopt.fit(RECORDS / "bearings.csv")._repr_html_())
    assert "Shape 2.102" in shown  # Lawless's estimate for these bearings
    plan = maintopt.read_plan(RECORDS.parents[2] / "instances/two-units.toml")
    shown = words(maintopt.frontier(plan, [0.999999])._repr_html_())
    # The published 0.4413 an hour, by the year.
    assert re.search(r"none 0\.98\d+ 3,86[56] 0 0 117\.1 266\.9 0\.999999 infeasible", shown)
