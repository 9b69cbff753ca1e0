"""The unit costs 100/T + T/100 an hour, which is 2 at T = 100 and within 5% from 73 to 137.

It fails T/10⁴ times an hour, and a year has 8,760 hours.
"""

import io
import math
import re
from datetime import date

import numpy as np
import pytest

from maintopt import Plan, solve
from maintopt.report import workbook
from maintopt.report.answers.solve import describe_result
from maintopt.report.decisions import KEEP, decision_table
from maintopt.report.description import Column
from maintopt.report.html.page import render_page
from maintopt.report.terminal import render

UNIT = {"name": "a", "policy": "minimal_repair", "shape": 2, "scale": 100}
UNIT |= {"preventive_cost": 100, "failure_cost": 100}


def cost(interval):
    return 100 / interval + interval / 100


def solved(*assets, time_unit="h", **settings):
    rows = [UNIT | {"name": f"u{at}"} | keys for at, keys in enumerate(assets)]
    return solve(Plan(rows, time_unit=time_unit, as_of="2027-01-01", **settings), "direct")


def todays(*intervals, **settings):
    return solved(*({"current_interval": interval} for interval in intervals), **settings)


def text(result, stream=None):
    return " ".join(render(describe_result(result), stream or io.StringIO()).split())


def total_interval(most):
    """The limit that holds while the intervals add up to no more than this."""
    return {"reliability": math.exp(-most / 1e4), "mission_time": 1}


def test_the_largest_saving_comes_first_and_a_near_interval_is_kept():
    result = todays(120, 200, 400, currency="€")
    table = decision_table(result)
    assert list(table["name"]) == ["u2", "u1", "u0"]
    assert list(table["what_to_do"]) == ["Replace every 4.2 days"] * 2 + [KEEP]
    assert list(table["interval"]) == pytest.approx([100, 100, 120])
    assert list(table["saving"]) == pytest.approx([2.25 * 8760, 0.5 * 8760, 0])
    assert table.attrs["saving"] == pytest.approx(2.75 * 8760)
    assert result.saving_per_year == pytest.approx((2.75 + cost(120) - 2) * 8760)
    assert "keep today's for 1. Against today's intervals, this result saves €24,090" in text(
        result
    )
    assert "would save a further €292 a year" in text(result)


@pytest.mark.parametrize(
    "keys",
    [
        {"max_interval": 110},
        {"max_failure_rate": 0.022},
        {"allowed_intervals": [90, 130]},
        {"current_interval": 80, "min_interval": 90},
    ],
)
def test_an_interval_that_breaks_a_bound_is_not_kept(keys):
    assert not decision_table(solved({"current_interval": 120} | keys))["keep"].any()


@pytest.mark.parametrize(
    ("today", "most", "kept"),
    [
        ((95, 95, 95), 270, []),
        ((80, 95, 94), 270, [0, 1, 2]),
        ((85, 120, 400), 270, [0]),
        ((110, 130, 400), 315, [0]),
    ],
)
def test_all_that_is_kept_holds_the_limit_together(today, most, kept):
    result = todays(*today, limits=total_interval(most))
    table = decision_table(result).sort_index()
    assert list(np.flatnonzero(table["keep"])) == kept
    rounded = np.where(table["keep"], today, result.assets["round_interval"])
    assert max(table["interval"].sum(), rounded.sum()) <= most * (1 + 1e-8)


def test_keeping_holds_the_limit_in_the_worst_scenario():
    # At a scale of 80 the limit allows 0.64 × 150 = 96 h.
    noise = [{"parameter": "scale", "spread": 0.2}]
    settings = {"limits": total_interval(150), "noise": noise, "robust": {"statistic": "max"}}
    kept = [decision_table(todays(at, **settings))["keep"].item() for at in (90, 100)]
    assert kept == [True, False]


def test_a_test_interval_is_not_kept_in_a_lower_band_of_sil():
    # The best interval is √(2·100·10⁶/55) = 1,907 h, and SIL 3 ends at about 2,000 h.
    trip = {"name": "t", "policy": "proof_test", "mean": 1e6, "inspection_cost": 100}
    for today, kept in ((1800, True), (2200, False)):
        plan = Plan([trip | {"downtime_cost": 55, "current_interval": today}], time_unit="h")
        assert decision_table(solve(plan, "direct"))["keep"].item() == kept


@pytest.mark.parametrize("limits", [None, total_interval(1000)])
def test_no_interval_is_rounded_to_one_worse_than_todays(limits):
    # The best interval is the scale, and would be rounded to 100.
    rounded = solved({"scale": 112, "current_interval": 115}, limits=limits).assets[
        "round_interval"
    ]
    assert cost(rounded.item() / 1.12) <= cost(115 / 1.12) * (1 + 1e-12)


def test_words_never_stand_for_an_interval_that_a_bound_holds():
    assert "Replace every 47.5 h about 2 days" in text(solved({"max_interval": 47.5}))


def test_a_part_time_asset_is_dated_by_its_use():
    part_time = {"use_per_year": 73}
    result = solved(part_time | {"current_age": 59.9}, part_time | {"current_age": 119.9})
    # It ages an hour in five days.
    assert list(result.assets["due_date"]) == [date(2027, 7, 20), date(2026, 9, 23)]
    assert list(result.assets["overdue_by"]) == pytest.approx([0, 19.9])
    answer = result.to_dict()
    assert answer["cost_per_year"] == pytest.approx(2 * 2 * 73)
    assert answer["assets"][0]["cost_per_year"] == pytest.approx(2 * 73)
    assert (answer["as_of"], answer["assets"][0]["due_date"]) == ("2027-01-01", "2027-07-20")
    assert 'overdue on "u1" by 3.3 months' in text(result)
    assert "Replace every 16 months" in text(result)


def test_without_a_year_there_is_no_money_a_year():
    result = solved({"current_age": 130}, time_unit="km", currency="£")
    assert result.cost_per_year is None
    assert not {"cost_per_year", "due_date"} & set(result.assets)
    assert 'least cost is £2 per km. Work is overdue on "u0" by 30 km' in text(result)


def test_a_kept_interval_sets_the_date_and_the_difference_is_said():
    result = solved({"current_interval": 130, "current_age": 106})
    assert decision_table(result)["due_date"].item() == date(2027, 1, 2)
    assert 'but not at today\'s, work would be overdue on "u0"' in text(result)


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize("count", [40, 310])
def test_no_file_cuts_the_list_of_overdue_assets(count, monkeypatch):
    monkeypatch.setattr("maintopt.report.answers.solve.page._section", lambda *_, **__: ())
    result = solved(*({"current_age": 200 + at} for at in range(count)))
    page = render_page(describe_result(result))
    findings = workbook.sheets(describe_result(result))["findings"]["finding"]
    for said in (text(result), re.sub("<[^>]*>", " ", page), " ".join(findings)):
        assert len(set(re.findall(r'(u\d+)"? +by ', said))) == count
    assert f"first 30 of {count} assets. For" in text(result, Screen())


def test_a_discounted_cost_is_called_what_it_is():
    assert "least equivalent yearly cost at 6% is" in text(solved({}, discount_rate=0.06))


def test_a_budget_that_cannot_be_met_is_read_by_the_year():
    result = solved({"max_interval": 200}, limits={"budget_per_year": 4000}, currency="$")
    assert "of $4,000 a year cannot be met: the best attainable is $4,380 a year" in text(result)


@pytest.mark.parametrize(
    ("values", "style", "cells"),
    [
        ([4.238, 0.6, 12], {}, ["4.238", "0.600", "12.000"]),
        ([365, 90], {}, ["365", "90"]),
        ([12345.6, 0.3, -0.2], {"is_money": True}, ["12,346", "0", "0"]),
        ([2.5e-9, 0.5, math.nan], {"digits": 3}, ["2.50e-9", "5.00e-1", "-"]),
    ],
)
def test_a_column_has_one_number_format(values, style, cells):
    assert Column("", values, **style).cells() == cells
