"""Limits in every period, and cash budgets. The fleets are synthetic, and times are in weeks."""

import json
import math
from itertools import pairwise, product

import numpy as np
import pytest

from maintopt import InputError, Plan, calendar

DATES = {"start": "2027-01-04", "period": "1 week", "limits": "each_period"}
UNIT = {"policy": "minimal_repair", "shape": 3, "scale": 10, "current_age": 0, "crew_hours": 1}
UNIT |= {"preventive_cost": 10, "failure_cost": 40}


def fleet(*changes):
    return [UNIT | {"name": f"u{n}"} | own for n, own in enumerate(changes)]


def aged(*ages, **keys):
    return fleet(*({"current_age": age} | keys for age in ages))


def planned(units, rate=None, mission=1, **settings):
    """The plan that allows so many failures a week."""
    limits = settings.pop("limits", {})
    if rate:
        limits |= {"reliability": math.exp(-rate * mission), "mission_time": mission}
    return Plan(units, time_unit="weeks", limits=limits, **settings)


def dated(plan, weeks, **settings):
    return calendar(plan, **DATES | {"horizon": f"{weeks} weeks"} | settings)


def weeks_of(found, unit):
    return set(found.jobs["period"][found.jobs["name"] == unit["name"]] - 1)


def worn(unit, age, wait):
    start, end = ((t / unit["scale"]) ** unit["shape"] for t in (age, age + wait))
    return end - start


def ages(unit, jobs, weeks, share=1):
    age = unit["current_age"]
    for week in range(weeks):
        age = 0 if week in jobs else age
        yield age
        age += share


def rates(unit, jobs, weeks, mission=1):
    """The failure rate of the last mission of each week, which is the worst under wear."""
    own = [worn(unit, age + 1 - mission, mission) / mission for age in ages(unit, jobs, weeks)]
    return unit.get("count", 1) * np.array(own)


def replayed(found, units, mission=1):
    return sum(rates(unit, weeks_of(found, unit), len(found.periods), mission) for unit in units)


def moving_cost(unit, jobs, weeks, interval):
    rate = (unit["preventive_cost"] + unit["failure_cost"] * worn(unit, 0, interval)) / interval
    total, age = 0, unit["current_age"]
    for since, until in pairwise([0, *sorted(jobs), weeks]):
        ideal = max(interval - age, 0)
        length = max(until - since, ideal) if until == weeks else until - since
        total += unit["failure_cost"] * (worn(unit, age, length) - worn(unit, age, ideal))
        total, age = total - rate * (length - ideal), 0
    return total


def every_calendar(units, weeks):
    """The weeks of each unit's jobs, for a crew that does one job a week."""
    for chosen in product(range(-1, len(units)), repeat=weeks):
        yield [{week for week in range(weeks) if chosen[week] == n} for n in range(len(units))]


@pytest.mark.parametrize(
    ("today", "most", "recovers_in"),
    [((4, 3, 1), 0.13, 0), ((4, 2, 3), 0.09, 0), ((9, 8, 2), 0.12, 1), ((9, 8, 7), 0.1, 2)],
)
def test_the_calendar_is_the_best_of_all_by_recovery_then_excess_then_cost(
    today, most, recovers_in
):
    units, weeks = aged(*today), 5
    units[1] |= {"scale": 11, "failure_cost": 55}
    found = dated(planned(units, most), weeks, crew_hours=1)

    intervals = list(found.assets["interval"])

    def rank(jobs):
        over = sum(rates(*own, weeks) for own in zip(units, jobs, strict=True)) - most
        holds_from = np.flatnonzero(over > 0).max(initial=-1) + 1
        own = zip(units, jobs, intervals, strict=True)
        cost = sum(moving_cost(unit, done, weeks, interval) for unit, done, interval in own)
        return holds_from, round(over.clip(0).sum(), 9), cost

    best = min(map(rank, every_calendar(units, weeks)))
    assert best[0] == recovers_in
    assert rank([weeks_of(found, unit) for unit in units]) == pytest.approx(best, abs=1e-5)
    assert found.status == "optimal"
    assert list(found.breaches["period"]) == list(range(1, recovers_in + 1))
    assert list(found.periods["reliability"]) == pytest.approx(np.exp(-replayed(found, units)))


def test_worn_units_are_named_first_with_the_weeks_that_they_spoil():
    found = dated(planned(aged(9, 8, 7, 0), 0.2), 4, crew_hours=1)
    assert found.breaches[["limit", "start", "assets"]].to_numpy().tolist() == [
        ["reliability", "2027-01-04", ["u1", "u2"]],
        ["reliability", "2027-01-11", ["u2"]],
    ]
    assert found.warnings[0] == found.shortfalls[0]
    for words in ("periods 1 to 2", '"u1"', "in every period from 2027-01-18"):
        assert words in found.warnings[0]
    assert json.loads(found.to_json())["breaches"][0]["period"] == 1


def test_no_mission_falls_short_where_the_long_run_rule_lets_many():
    random = np.random.default_rng(3)
    units = fleet(
        *(
            {"policy": ("age", "block", "minimal_repair")[n % 3], "count": 1 + n % 2}
            | {"scale": random.uniform(12, 25), "current_age": random.uniform(0, 8)}
            for n in range(6)
        )
    )
    plan = planned(units, 0.14, mission=0.25)
    loose = dated(plan, 16, crew_hours=4, limits="long_run")
    assert (replayed(loose, units) > 0.14).sum() >= 3
    assert 'limits="each_period"' in loose.warnings[-1]
    assert loose.periods["reliability"].min() == pytest.approx(loose.limits["horizon_lowest"][0])

    found = dated(plan, 16, crew_hours=4, gap=0.05)
    assert replayed(found, units, 0.25).max() <= 0.14
    assert found.breaches.empty
    assert not found.warnings
    assert found.limits["horizon_lowest"][0] >= found.limits["value"][0] >= plan.limits.reliability


def test_downtime_counts_jobs_and_failures_but_no_job_in_a_shutdown():
    units = aged(4, 4, 4, policy="age", preventive_time=0.05, failure_time=0.1)
    plan = planned(units, limits={"downtime": 0.08})
    assert dated(plan, 8, limits="long_run").periods["downtime"].max() > 0.15
    for stopped, shutdowns in (({-1}, None), ({1}, ["2027-01-11..2027-01-17"])):
        found = dated(plan, 8, shutdowns=shutdowns)
        jobs = [sum(w in weeks_of(found, u) - stopped for u in units) for w in range(8)]
        downtime = 0.05 * np.array(jobs) + 0.1 * replayed(found, units)
        assert list(found.periods["downtime"]) == pytest.approx(downtime)
        assert downtime.max() <= 0.08
    assert found.periods["jobs"][1] > 1


def test_a_shutdown_can_keep_a_limit_that_the_long_run_cannot():
    plan = planned(aged(4, preventive_time=0.5, max_interval=6), limits={"downtime": 0.01})
    assert dated(plan, 6).status == "infeasible"
    found = dated(plan, 6, shutdowns=["2027-01-11..2027-01-17"])
    assert list(found.jobs["date"]) == ["2027-01-11"]
    assert found.plan.limits.downtime == 0.01
    assert "cannot be kept in the long run" in " ".join(found.warnings)


def test_a_job_after_a_blackout_within_its_period_renews_from_its_own_day():
    (unit,) = units = aged(6)
    found = dated(planned(units, 0.1), 3, blackouts=["2027-01-04..2027-01-05"])
    assert found.jobs["date"][0] == "2027-01-06"
    expected = worn(unit, 6, 2 / 7) + worn(unit, 0, 5 / 7)
    assert found.periods["reliability"][0] == pytest.approx(math.exp(-expected))


def test_a_part_time_asset_ages_and_fails_in_its_running_time():
    (unit,) = units = aged(3, use_per_year=365 / 14)
    found = dated(planned(units, 0.02), 10)
    own = np.array([worn(unit, age, 0.5) for age in ages(unit, weeks_of(found, unit), 10, 0.5)])
    assert list(found.periods["reliability"]) == pytest.approx(np.exp(-own))
    assert own.max() <= 0.02


def test_a_unit_with_no_jobs_ages_until_it_has_probably_been_replaced():
    (unit,) = units = aged(5, policy="age", failure_cost=5)
    found = dated(planned(units, 0.5), 40)
    own = -np.log(found.periods["reliability"])
    assert list(own[:4]) == pytest.approx([worn(unit, 5 + week, 1) for week in range(4)])
    assert own.iloc[-1] == pytest.approx(1 / (10 * math.gamma(4 / 3)), rel=0.02)


def test_a_redundant_pair_counts_the_chance_that_both_fail():
    (unit,) = units = aged(4, count=2, units_needed=1)
    found = dated(planned(units, 0.002), 10)
    one = np.array([worn(unit, age, 1) for age in ages(unit, weeks_of(found, unit), 10)])
    both = 1 - np.expm1(-one) ** 2
    assert both.min() >= math.exp(-0.002)
    assert (found.periods["reliability"] <= both + 1e-12).all()
    assert found.periods["reliability"].min() == pytest.approx(both.min())


@pytest.mark.parametrize("kind", [1, 2])
def test_a_restored_unit_has_the_age_that_its_dates_leave(kind):
    keys = {"policy": "imperfect_repair", "restoration": 0.6, "restoration_type": kind}
    (unit,) = units = aged(0, repair_cost=2, repairs=3, **keys)
    found = dated(planned(units, 0.07), 14, blackouts=["2027-01-18..2027-01-31"])
    actions = dict(zip(found.jobs["period"] - 1, found.jobs["action"], strict=True))
    age, left, own = 0, 0, []
    for week in range(14):
        if week in actions:
            kept = left + 0.4 * (age - left) if kind == 1 else 0.4 * age
            age = left = kept * (actions[week] == "repair")
        own.append(worn(unit, age, 1))
        age += 1
    assert "repair" in actions.values()
    assert list(found.periods["reliability"]) == pytest.approx(np.exp(-np.array(own)))
    assert max(own) <= 0.07


def test_inspections_and_proof_tests_count_from_the_last_one():
    common = {"law": "exponential", "current_age": 1, "inspection_time": 0.01}
    inspected = {"name": "i", "policy": "inspection", "mean": 5, "pf_interval": 20, "pf_cv": 1}
    inspected |= {"inspection_cost": 50, "preventive_cost": 100, "failure_cost": 1000}
    tested = {"name": "t", "policy": "proof_test", "mean": 60, "inspection_cost": 4}
    units = [common | inspected | {"preventive_time": 0.02}, common | tested | {"downtime_cost": 9}]
    found = dated(planned(units, 0.03, limits={"downtime": 0.08}), 10)
    looks, tests = (weeks_of(found, unit) for unit in units)
    since_look, since_test = (np.array([*ages(u, weeks_of(found, u), 10)]) for u in units)
    failures = 0.2 + 4 * (np.exp(-(since_look + 1) / 20) - np.exp(-since_look / 20))
    dead = 1 + 60 * (np.exp(-(since_test + 1) / 60) - np.exp(-since_test / 60))
    mended = -4 * np.expm1(-np.append(1, since_look[:-1] + 1) / 20)
    work = [(0.01 + 0.02 * mended[w]) * (w in looks) + 0.01 * (w in tests) for w in range(10)]
    assert list(found.periods["reliability"]) == pytest.approx(np.exp(-failures))
    assert list(found.periods["downtime"]) == pytest.approx(dead + work)
    assert failures.max() <= 0.03
    assert (dead + work).max() <= 0.08


def test_each_failure_mode_stops_the_asset_for_its_own_time():
    modes = fleet({"failure_time": 0.1}, {"shape": 2, "scale": 30, "failure_time": 0.5})
    modes = [
        mode | {"name": "a", "policy": "age", "failure_mode": str(n), "current_age": 2}
        for n, mode in enumerate(modes)
    ]
    found = dated(planned(modes, limits={"downtime": 0.008}), 8)
    downtime = sum(m["failure_time"] * rates(m, weeks_of(found, m), 8) for m in modes)
    assert list(found.periods["downtime"]) == pytest.approx(downtime)
    assert downtime.max() <= 0.008


@pytest.mark.parametrize("design", ["factorial", "box"])
def test_the_limit_holds_in_every_scenario(design):
    # The lowest shape is worst for a young unit, the highest for an old one, and between them one
    # inside the range.
    units = aged(5, 2, failure_cost=12)
    noise = [{"parameter": "shape", "levels": [1.5, 5]}]
    found = dated(planned(units, 0.25, noise=noise, robust={"design": design}), 8)
    shapes = np.linspace(1.5, 5, 200 if design == "box" else 2)
    worst = sum(
        np.max([rates(unit | {"shape": b}, weeks_of(found, unit), 8) for b in shapes], axis=0)
        for unit in units
    )
    assert worst.max() <= 0.25 * (1 + 1e-6)
    assert list(found.periods["reliability"]) == pytest.approx(np.exp(-worst), rel=1e-5)


def test_a_crew_that_can_never_keep_the_limit_is_told_the_least_overtime():
    units, weeks = aged(0, 0, 0), 4
    found = dated(planned(units, 0.012), weeks, crew_hours=1)
    every = product([{w for w in range(weeks) if n >> w & 1} for n in range(0, 16, 2)], repeat=3)
    least = min(
        sum(max(sum(week in own for own in jobs) - 1, 0) for week in range(weeks))
        for jobs in every
        if sum(rates(units[0], own, weeks) for own in jobs).max() <= 0.012
    )
    assert found.status == "infeasible"
    assert found.overtime["overtime"].sum() == least > 0
    assert "reliability within target in every period" in found.diagnosis[0]


def test_a_long_blackout_later_on_is_not_put_down_to_wear():
    found = dated(planned(aged(1), 0.03), 12, blackouts=["2027-01-25..2027-02-21"])
    assert found.status == "infeasible"
    assert found.overtime["blackout"].all()


def test_a_job_that_is_too_long_for_any_period_is_explained():
    units = aged(1, preventive_time=0.1, max_interval=6)
    found = dated(planned(units, limits={"downtime": 0.05}), 12)
    assert found.status == "infeasible"
    assert "however large the crew" in found.diagnosis[0]
    assert "whole duration" in found.diagnosis[-1]
    assert list(found.breaches["value"]) == pytest.approx([0.1] * len(found.breaches))


def test_cash_in_each_period_gives_the_cheapest_dates_that_it_pays_for():
    units = aged(4, 4.2, 3.9)
    free = dated(planned(units), 5, limits=None, setup_cost=3)
    found = dated(planned(units), 5, limits=None, setup_cost=3, cash_per_period=22)
    assert free.periods["spend"].max() == 33
    assert found.periods["spend"].max() == 13
    assert list(found.cash["spend"]) == list(found.periods["spend"])

    def cost(jobs):
        own = zip(units, jobs, strict=True)
        return sum(moving_cost(unit, done, 5, 5) + 3 * len(done) for unit, done in own)

    done = (jobs for jobs in every_calendar(units, 5) if all(jobs))
    assert found.extra_cost == pytest.approx(min(map(cost, done)), rel=1e-5)


def test_each_year_from_the_start_has_its_own_cash():
    plan = planned(aged(0, scale=60))
    settings = {"period": "1 month", "horizon": "18 months", "limits": None}
    found = dated(plan, 0, **settings, cash_per_year=[0, 25])
    assert found.jobs["date"][0] == "2028-01-04"
    assert found.cash[["start", "last_date", "budget"]].to_numpy().tolist() == [
        ["2027-01-04", "2028-01-03", 0],
        ["2028-01-04", "2028-07-03", 25],
    ]
    with pytest.raises(InputError, match="3 numbers for 2 years"):
        dated(plan, 0, **settings, cash_per_year=[1, 2, 3])


def test_too_little_cash_for_a_limit_gives_the_least_that_would_do():
    # At the age of 3 a week has 0.037 failures, so a job is needed in weeks 3 and 6.
    found = dated(planned(aged(0), 0.03), 9, cash_per_year=8)
    assert found.status == "infeasible"
    assert "The least that would do is 12 more" in found.diagnosis[0]
    assert list(found.cash["spend"]) == [20]


def test_a_group_of_unlike_assets_is_refused_by_name():
    group = {"name": "pair", "members": ["u0", "u1"], "units_needed": 1}
    with pytest.raises(InputError, match=r"each_period.*unlike assets"):
        dated(planned(aged(1, 2), 0.1, groups=[group]), 4)


def test_the_crew_is_not_blamed_for_a_recovery_that_lacks_cash():
    found = dated(planned(aged(9, 8), 0.2), 4, crew_hours=1, cash_per_year=5)
    assert found.diagnosis[0].startswith("The cash does not cover")
    assert found.overtime.empty


def test_jobs_that_a_small_crew_would_draw_out_are_given_overtime():
    # A job is needed in weeks 3 and 6, and in a quarter of an hour a week it would take four.
    found = dated(planned(aged(0), 0.03), 9, crew_hours=0.25)
    assert list(found.overtime["overtime"]) == [0.75, 0.75]
