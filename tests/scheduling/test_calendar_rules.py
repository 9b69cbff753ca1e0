"""Allowed intervals, falls in reliability and undecided searches, on cases worked by hand."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

from maintopt import Frequencies, Plan, Policy, Process, SolverError, calendar
from maintopt.policies import POLICIES
from maintopt.policies.minimal_repair import MinimalRepair

DATES = {"start": "2027-01-04", "period": "1 week", "horizon": "20 weeks"}
# The cost rate 25/T + T is least at 5 weeks, and the failures by age t are t²/100.
PUMP = {"name": "pump", "policy": "minimal_repair", "shape": 2, "scale": 10, "current_age": 0}
PUMP |= {"preventive_cost": 25, "failure_cost": 100, "crew_hours": 1}


def planned(*changes, **settings):
    return Plan([PUMP | change for change in changes], time_unit="weeks", **settings)


@pytest.mark.parametrize(
    ("keys", "blackouts", "weeks"),
    [
        ({}, None, [6, 12, 18]),
        ({"current_age": 2}, None, [4, 10, 16]),
        ({"current_age": 7}, None, [0, 6, 12, 18]),
        ({"allowed_intervals": [6.6]}, None, [7, 14]),
        ({"allowed_intervals": [6.6], "max_interval": 6.6}, None, [6, 12, 18]),
        ({"allowed_intervals": [6]}, ["2027-02-15..2027-02-28"], [5, 11, 17]),
    ],
)
def test_jobs_keep_to_allowed_intervals(keys, blackouts, weeks):
    plan = planned(keys, allowed_intervals=[2, 6, 13])
    found = calendar(plan, **DATES, blackouts=blackouts)
    assert (found.status, list(found.jobs["period"] - 1)) == ("optimal", weeks)
    assert not found.warnings


def test_a_clash_moves_one_asset_to_another_allowed_interval():
    plan = planned({}, {"name": "twin"}, allowed_intervals=[4, 6])
    found = calendar(plan, **DATES, crew_hours=1)
    assert set(found.jobs["age"]) == {4, 6}
    # With g = 25/6 + 6, one stretch of 4 weeks costs 25 + 4² − 4g more.
    assert (found.ideal, found.extra_cost) == pytest.approx((2 * 61 / 6, 1 / 3))


def test_allowed_intervals_are_named_when_the_crew_cannot_keep_them():
    found = calendar(planned({}, {"name": "twin"}, allowed_intervals=[6]), **DATES, crew_hours=1)
    assert list(found.overtime["period"] - 1) == [6, 12, 18]
    assert "allowed_intervals" in found.diagnosis[-1]


def test_allowed_intervals_between_imperfect_repairs():
    keys = {"policy": "imperfect_repair", "repair_cost": 9, "repair_age": 2, "repairs": 2}
    found = calendar(planned(keys, allowed_intervals=[3]), **DATES)
    assert list(found.jobs["period"] - 1) == [5, 8, 11, 16, 19]


def test_reliability_that_a_late_job_spoils_is_not_passed_over():
    plan = planned({"current_age": 9}, limits={"reliability": 0.9, "mission_time": 1})
    found = calendar(plan, **DATES, blackouts=["2027-01-04..2027-01-24"])
    lowest, day = re.search(
        r"falls to (\S+) for a mission from (\S+)\.", found.warnings[0]
    ).groups()
    assert (float(lowest), day) == (pytest.approx(np.exp(-(12**2 - 11**2) / 100)), "2027-01-18")
    # From age 9 to 12, and then 17 weeks of new units.
    ages = np.append(found.jobs["age"], 21 - found.jobs["period"].iloc[-1])
    failures = ((ages**2).sum() - 9**2) / 100
    assert found.limits["horizon_average"][0] == pytest.approx(np.exp(-failures / 20))


def test_reliability_that_holds_on_every_date_needs_no_warning():
    assert not calendar(
        planned({}, limits={"reliability": 0.9, "mission_time": 1}), **DATES
    ).warnings


def test_a_search_that_runs_out_of_time_does_not_claim_infeasibility():
    due = [{"name": name, "max_interval": 2} for name in "abc"]
    with pytest.raises(SolverError, match=r"nor shown to be impossible.*hours of overtime"):
        calendar(planned(*due), **DATES, crew_hours=1, time_limit=1e-9)
    assert calendar(planned(*due), **DATES, crew_hours=1).status == "infeasible"


def test_a_policy_that_the_prices_do_not_describe_is_refused(monkeypatch):
    @dataclass(frozen=True)
    class HalfTheFailures(MinimalRepair):
        unimodal = False

        def frequencies(self, curves, interval):
            usual = super().frequencies(curves, interval)
            return usual._replace(corrective=usual.corrective / 2)

    monkeypatch.setitem(POLICIES, "minimal_repair", HalfTheFailures)
    with pytest.raises(SolverError, match="do not describe the policy"):
        calendar(planned({}), **DATES)


def test_a_policy_of_ones_own_that_fits_used_spares_is_dated_and_priced(monkeypatch):
    @dataclass(frozen=True)
    class SparesAgedTwo(Policy):
        renews_at_failure, virtual_age, words = False, 2.0, MinimalRepair.words

        def frequencies(self, curves, interval):
            worn = curves.cumulative_hazard(interval + 2) - curves.cumulative_hazard(
                0 * interval + 2
            )
            return Frequencies(1 / interval, worn / interval, worn / interval)

        def process(self, interval):
            return Process(interval, repairs=np.inf, repair_age=2.0)

        def failures_by(self, life, age):
            return life.cumulative_hazard(age)

    monkeypatch.setitem(POLICIES, "minimal_repair", SparesAgedTwo)
    found = calendar(planned({"current_age": 4}), **DATES)
    # The cost rate (25 + (T + 2)² − 2²)/T is least at 5 weeks, which is at the age of 7.
    assert list(found.jobs["period"] - 1) == [3, 8, 13, 18]
    assert (set(found.jobs["action"]), set(found.jobs["spend"])) == ({"replace"}, {25})
    failures = (7**2 - 4**2 + 3 * (7**2 - 2**2) + 4**2 - 2**2) / 100
    assert found.assets["expected_failures"][0] == pytest.approx(failures)
