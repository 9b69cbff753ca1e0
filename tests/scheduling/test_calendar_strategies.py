"""The dates of inspections, proof tests and the other strategies. Times are in weeks."""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

from maintopt import Plan, calendar, solve

CASES = Path(__file__).parents[1] / "cases" / "strategies"
DATES = {"start": "2027-01-04", "period": "1 week", "horizon": "20 weeks"}
SHUTDOWN = ["2027-01-18..2027-02-14"]
WORN = {"shape": 3, "scale": 9, "preventive_cost": 10, "failure_cost": 70}
INSPECT = {"policy": "inspection", "law": "exponential", "mean": 5, "pf_interval": 20, "pf_cv": 1}
INSPECT |= {"inspection_cost": 50, "preventive_cost": 100, "failure_cost": 1000}
TEST = {"policy": "proof_test", "law": "exponential", "mean": 60, "inspection_cost": 4}
RESTORE = {**WORN, "policy": "imperfect_repair", "restoration": 0.6, "repair_cost": 3}


def planned(*rows, **settings):
    return Plan([{"name": "a", "current_age": 0, **r} for r in rows], time_unit="weeks", **settings)


def dated(*rows, **settings):
    return calendar(planned(*rows), **DATES | {"blackouts": SHUTDOWN} | settings)


def area(curve, end, start=0.0):
    return integrate.quad(curve, start, end)[0]


def assert_priced(found, stretch):
    """Each job costs what its `stretch` does, less the long-run rate for the time it covers."""
    ideal = found.assets["interval"][0]
    cost, time = stretch(ideal)
    lengths = np.diff(found.jobs["period"] - 1.0, prepend=0)
    expected = [own - cost / time * covered for own, covered in map(stretch, lengths)]
    assert len(set(lengths)) > 1 or abs(lengths[0] - ideal) > 0.05
    assert list(found.jobs["moving_cost"]) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("detection", [1, 0.7])
def test_an_inspection_is_the_job(detection):
    def stretch(time):
        kept = math.exp(-time / 20)
        found = 4 * detection * (1 - kept) / (1 - (1 - detection) * kept)
        return 2 * (50 + 300 * 0.01 + 100 * found + 1000 * (time / 5 - found)), time + 0.01

    slow = {"inspection_time": 0.01, "downtime_cost": 300}
    found = dated({**INSPECT, **slow, "count": 2, "detection": detection})
    assert_priced(found, stretch)
    assert set(found.jobs["action"]) == {"inspect"}
    assert set(found.jobs["spend"]) == {106}


def test_the_failures_between_inspections_are_those_of_the_delay():
    found = dated(INSPECT)
    lengths = np.diff([0, *(found.jobs["period"] - 1), 20])
    failures = (lengths / 5 + 4 * np.expm1(-lengths / 20)).sum()
    assert found.periods["expected_failures"].sum() == pytest.approx(failures)


def test_a_late_proof_test_pays_for_the_time_that_the_function_may_be_dead():
    def dead(time):
        return 1 - math.exp(-0.1 * time / 60) * (1 - math.expm1(-0.9 * time / 60) ** 2)

    def stretch(time):
        stopped = 0.002 + 0.1 * dead(time)
        cost = 2 * (4 - 30 * math.expm1(-time / 60)) + 500 * (area(dead, time) + stopped)
        return cost, time + stopped

    pair = {"count": 2, "units_needed": 1, "common_cause": 0.1, "downtime_cost": 500}
    found = dated(
        {**TEST, **pair, "failure_cost": 30, "inspection_time": 0.002, "failure_time": 0.1}
    )
    assert_priced(found, stretch)
    assert set(found.jobs["action"]) == {"test"}
    assert set(found.jobs["spend"]) == {8}


def test_a_cap_on_unavailability_is_kept_between_every_two_tests():
    capped = {**TEST, "max_unavailability": 0.035}
    found = dated(capped, blackouts=["2027-02-01..2027-02-07"])
    lengths = np.diff([0, *(found.jobs["period"] - 1), 20]) / 60
    assert (1 + np.expm1(-lengths) / lengths).max() <= 0.035
    assert dated(capped).status == "infeasible"
    assert dated({**capped, "current_age": 5}, blackouts=[]).assets["past_limit"][0]


def test_hidden_failures_and_those_of_a_spare_do_not_count_against_reliability():
    plain = {"law": "exponential", "mean": 1000, "preventive_cost": 1, "failure_cost": 9}
    rows = [
        plain,
        {**TEST, "name": "valve", "downtime_cost": 50},
        {**plain, "name": "pair", "mean": 10, "count": 2, "units_needed": 1},
    ]
    plan = planned(*rows, limits={"reliability": 0.98, "mission_time": 1})
    expected = math.exp(-1 / 1000) * (1 - math.expm1(-0.1) ** 2)
    assert calendar(plan, **DATES).limits["horizon_average"][0] == pytest.approx(expected)


@pytest.mark.parametrize("policy", ["age", "minimal_repair"])
def test_each_failure_mode_is_priced_by_its_own_cost_and_duration(policy):
    def stretch(time):
        def alive(age):
            return math.exp(-((age / 9) ** 3) - age / 30) if policy == "age" else 1.0

        wear, seal = area(lambda age: age**2 / 243 * alive(age), time), area(alive, time) / 30
        down = (0.1 * wear + 2 * seal) * (policy == "age")
        return 10 * alive(time) + 70 * wear + 200 * seal, area(alive, time) + down

    seal = {"law": "exponential", "mean": 30, "failure_cost": 200, "failure_time": 2}
    found = dated(
        {**WORN, "policy": policy, "failure_mode": "wear", "failure_time": 0.1},
        {**seal, "failure_mode": "seal"},
    )
    assert_priced(found, stretch)


def test_failures_from_several_modes_are_counted_with_their_mean_cost():
    chance = {"law": "exponential", "preventive_cost": 1}
    found = dated(
        {**chance, "failure_mode": "seal", "mean": 10, "failure_cost": 30},
        {**chance, "failure_mode": "shaft", "mean": 40, "failure_cost": 80},
    )
    totals = found.periods[["expected_failures", "failure_cost"]].sum()
    assert list(totals) == pytest.approx([2.5, 2 * 30 + 0.5 * 80], rel=1e-5)


@pytest.mark.parametrize("kind", [1, 2])
def test_a_restoration_follows_the_effective_age_on_its_dates(kind):
    def restored(last, time):
        return last + 0.4 * time if kind == 1 else 0.4 * (last + time)

    def stretch(time):
        ages = np.array([0, restored(0, time), restored(restored(0, time), time)])
        return (10 + 2 * 3 + 70 * ((ages + time) ** 3 - ages**3).sum() / 9**3) / 3, time

    found = dated({**RESTORE, "repairs": 2, "restoration_type": kind})
    assert_priced(found, stretch)
    assert list(found.jobs["action"][:4]) == ["repair", "repair", "replace", "repair"]
    last, failures, reached = 0.0, 0.0, []
    for job, time in enumerate(np.diff([0, *(found.jobs["period"] - 1), 20]), 1):
        reached.append(last + time)
        failures += ((last + time) ** 3 - last**3) / 9**3
        last = restored(last, time) if job % 3 else 0.0
    assert list(found.jobs["age"]) == pytest.approx(reached[:-1])
    assert found.assets["expected_failures"][0] == pytest.approx(failures)


def test_the_age_that_a_restoration_left_does_not_make_a_unit_overdue():
    asset = {**RESTORE, "repairs": 1, "min_interval": 5, "max_interval": 5, "current_age": 4}
    found = dated(asset, blackouts=[], repairs_done={"a": 1})
    # The repair left 2 of the 5 weeks, so 2 have passed since and 3 are to go.
    assert list(found.jobs.loc[0, ["period", "action", "age"]]) == [4, "replace", pytest.approx(7)]


@pytest.mark.parametrize(("standby", "running"), [("active", 3), ("cold", 2)])
def test_only_the_units_of_a_group_that_run_need_the_job(standby, running):
    def stretch(time):
        return running * (10 + 70 * (time / 9) ** 3), time

    group = {"count": 3, "units_needed": 2, "standby": standby, "crew_hours": 5}
    found = dated({**WORN, **group, "policy": "minimal_repair"})
    assert_priced(found, stretch)
    work = found.jobs.loc[0, ["count", "crew_hours", "spend"]]
    assert list(work) == [running, 5 * running, 10 * running]


def test_a_late_job_on_a_pair_pays_for_the_chance_that_both_are_down():
    pair = {"count": 2, "units_needed": 1, "failure_time": 0.5, "downtime_cost": 40_000}
    found = dated({**WORN, **pair, "policy": "minimal_repair"})
    # The pair is down for u² of the time, so a failure of each unit adds 2·u·Tf to that.
    down = 0.5 * found.assets["interval"][0] ** 2 / 9**3
    assert_priced(found, lambda time: (20 + (140 + 40_000 * down) * (time / 9) ** 3, time))


def test_the_chosen_option_and_number_of_repairs_are_dated():
    plan = planned(
        {**WORN, "option": "replace", "preventive_cost": 100, "failure_cost": 70_000},
        {**INSPECT, "option": "monitor", "fixed_cost": 5},
        {**RESTORE, "name": "b", "repair_cost": 1},
    )
    found, chosen = calendar(plan, **DATES | {"horizon": "30 weeks"}), solve(plan)
    assert chosen.assets["option"][0] == "monitor"
    assert found.ideal == pytest.approx(chosen.assets["cost_rate"].sum())
    actions = found.jobs.groupby("name")["action"].agg(list)
    assert set(actions["a"]) == {"inspect"}
    assert actions["b"].index("replace") == chosen.assets["repairs"][1] > 0


def test_options_that_cannot_keep_a_limit_have_no_calendar():
    rows = [{**WORN, "option": name, "max_interval": 2} for name in ("this", "that")]
    found = calendar(planned(*rows, limits={"budget": 1}), **DATES)
    assert found.status == "infeasible"
    assert "budget" in found.diagnosis[0]
