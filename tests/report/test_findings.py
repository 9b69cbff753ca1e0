"""The unit costs Cp/T + Cf·T/scale² = 100/T + T/100 an hour: 2 at its optimum, T = 100.

A year has 8,760 hours.
"""

import io
import math
from dataclasses import replace

import pytest

from maintopt import Plan, solve
from maintopt.report import workbook
from maintopt.report.answers.solve import describe_result
from maintopt.report.answers.solve.findings import verdict
from maintopt.report.formatting import Units, number, probability
from maintopt.report.terminal import render

UNIT = {"name": "a", "policy": "minimal_repair", "shape": 2, "scale": 100}
UNIT |= {"preventive_cost": 100, "failure_cost": 100}


def solved(*assets, limits=None, **settings):
    return solve(
        Plan([UNIT | keys for keys in assets], limits, time_unit="h", **settings), "direct"
    )


def findings(result):
    _, *after_the_verdict = workbook.sheets(describe_result(result))["findings"]["finding"]
    return after_the_verdict


def said(*assets, **settings):
    return " ".join(findings(solved(*assets, **settings)))


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (117.076, "117.1"),
        (123456.7, "123,457"),
        (9.99996, "10"),
        (0.00012346, "0.0001235"),
        (-1.5e-9, "-1.5e-9"),
        (2e12, "2e12"),
        (0.0, "0"),
        (math.nan, "-"),
    ],
)
def test_number(value, text):
    assert number(value) == text


def test_a_probability_is_not_rounded_to_one():
    assert probability(0.99999877) == "0.99999877"


@pytest.mark.parametrize(
    ("keys", "sentence"),
    [
        ({}, 'Replace "a" every 100 h'),
        ({"shape": 1}, 'Run "a" to failure'),
        ({"max_interval": 50}, "raising it by 1 h would save 263 a year"),
        ({"min_interval": 200}, "lowering it by 10 h would save 657 a year"),
        ({"max_failure_rate": 0.01}, "raising it by 0.001 would save 1,314 a year"),
        ({"max_failure_rate": 0.05}, "with 0.03 an hour to spare"),
        ({"current_interval": 200}, "saves 4,380 a year, or 20%"),
        ({"current_interval": 100, "max_interval": 50}, "costs an extra 4,380 a year, or 25%"),
        ({"current_interval": 100, "max_interval": 50}, "break the max_interval limit"),
        ({"current_age": 30}, 'next due on "a" in 2.9 days'),
        ({"current_age": 130}, 'overdue on "a" by 30 hours'),
    ],
)
def test_findings_about_one_asset(keys, sentence):
    assert sentence in said(keys)


@pytest.mark.parametrize(
    ("limits", "sentence"),
    [
        # With spending b = 100/T, the cost is b + 1/b.
        ({"budget": 0.5}, "lowering it by 100 a year would cost 300 a year"),
        ({"budget": 3}, "is met at 8,760 a year, with 17,520 a year to spare"),
        # T = -1000·ln R = 51.29, and the slope is (100/T² - 0.01)·1000/R = 29.48.
        (
            {"reliability": 0.95, "mission_time": 10},
            "0.001 of reliability would cost 258 a year",
        ),
    ],
)
def test_slack_and_price_of_shared_limits(limits, sentence):
    assert sentence in said({}, limits=limits)


def test_downtime_is_a_percentage():
    # (1 + (T/100)²) / (T + 1) is least at T = √10001 - 1, where it is 2T/10⁴.
    result = solved({"preventive_time": 1, "failure_time": 1}, objective="downtime")
    assert "least downtime is 1.98% of the time" in verdict(result)


def test_repairs_that_do_not_pay_are_pointed_out():
    keys = {"policy": "imperfect_repair", "repair_age": 50, "repairs": 2}
    assert 'no repairs (repairs = 0), "a" would cost 17,520 a year' in said(
        keys | {"repair_cost": 99}
    )
    assert "no repairs" not in said(keys | {"repair_age": 1, "repair_cost": 1})


def test_a_feasible_answer_gives_its_gap():
    result = replace(solved({}), status="feasible", gap=0.012)
    assert "at most 1.2%" in findings(result)[0]
    assert "least" not in verdict(result)


def test_a_fleet_is_summarised():
    result = solved(*({"name": f"u{i}", "max_interval": 50} for i in range(40)))
    assert 'max_interval decides the interval of "u0", "u1", "u2" and 37' in findings(result)[-1]
    report = render(describe_result(result), io.StringIO())
    assert ("u29" in report, "u30" in report) == (True, False)
    assert "first 30 of 40 assets" in report


def test_one_of_a_unit_is_singular():
    weeks = Units("weeks", "cost")
    assert (weeks.time(1), weeks.time(2), weeks.per) == ("1 week", "2 weeks", "a week")
