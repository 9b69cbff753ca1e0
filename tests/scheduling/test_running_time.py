"""Calendars of assets that run part of the time, have dates, or are discounted."""

import numpy as np
import pytest

import maintopt
from maintopt import InputError, Plan

COSTS = {"preventive_cost": 100, "failure_cost": 900}
YEAR = {"start": "2027-01-04", "period": "1 week", "horizon": "52 weeks"}


def asset(slower=1.0, **keys):
    """The same asset, with every time so much longer."""
    times = {"scale": 400, "current_age": 90} | keys.pop("times", {})
    return {
        "name": "pump",
        "shape": 3,
        **COSTS,
        **{k: slower * v for k, v in times.items()},
        **keys,
    }


@pytest.mark.parametrize(
    "keys",
    [
        {"times": {"max_interval": 120}},
        {"policy": "block"},
        {"count": 2, "units_needed": 1},
        {"policy": "imperfect_repair", "restoration": 0.6, "repairs": 2, "repair_cost": 20},
    ],
)
def test_a_tenth_of_the_use_is_dated_like_a_life_ten_times_as_long(keys):
    settings = YEAR | {"blackouts": ["2027-01-20..2027-03-01"]}
    part, whole = (
        maintopt.calendar(Plan([row], time_unit="h"), **settings)
        for row in (asset(use_per_year=876, **keys), asset(10, **keys))
    )
    assert len(whole.jobs) > 2
    assert list(part.jobs["date"]) == list(whole.jobs["date"])
    assert list(10 * part.jobs["age"]) == pytest.approx(list(whole.jobs["age"]))
    assert (part.objective, part.moving_cost) == pytest.approx(
        (whole.objective, whole.moving_cost), rel=1e-4
    )
    for column in ("expected_failures", "failure_cost"):
        assert list(part.periods[column]) == pytest.approx(list(whole.periods[column]), rel=1e-4)


def test_kilometres_are_dated_by_the_time_per_year():
    row = asset(times={"scale": 1e6, "current_age": 300, "max_interval": 10_000})
    plan = Plan([row], time_unit="km", time_per_year=36_500)
    dated = maintopt.calendar(plan, start="2027-01-01", period="1 day", horizon=15_000)
    assert len(dated.periods) == 150
    assert list(dated.jobs["date"]) == ["2027-04-08"]  # 9,700 km at 100 km a day


def test_two_statements_of_use_must_agree():
    plan = Plan([asset(use_per_year=876)], time_unit="h")
    with pytest.raises(InputError, match="time_per_year = 2086"):
        maintopt.calendar(plan, use_per_period=40, **YEAR)


def test_last_replaced_is_counted_to_the_start():
    row = {"name": "pump", "shape": 3, "scale": 400, **COSTS, "last_replaced": "2020-01-01"}
    dated = maintopt.calendar(Plan([row], time_unit="days"), start="2020-01-31")
    assert dated.assets["current_age"][0] == pytest.approx(30)


@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_a_discounted_plan_is_dated_at_its_own_interval(policy):
    row = asset(times={"scale": 400, "current_age": 0}, policy=policy)
    plan = Plan([row], time_unit="months", discount_rate=0.15)
    result, plain = maintopt.solve(plan), maintopt.solve(plan.replace(discount_rate=None))
    interval = result.assets["interval"][0]
    assert interval > plain.assets["interval"][0] + 10
    dated = maintopt.calendar(plan, start="2027-01-01", period="1 month", horizon="25 years")
    assert np.abs(dated.jobs["age"][0] - interval) <= 1
    assert dated.ideal == pytest.approx(result.objective)
    assert dated.moving_cost >= 0
    assert any("not discounted" in sentence for sentence in dated.assumptions)
