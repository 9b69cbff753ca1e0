"""Forecasts against closed forms, and against a simulation that shares no code with them."""

import numpy as np
import pytest
from scipy import special, stats

import maintopt
from maintopt import InputError, Plan

COSTS = {"preventive_cost": 100, "failure_cost": 1000}


def every(interval):
    return {"min_interval": interval, "max_interval": interval}


def plan_of(asset, **settings):
    rows = asset if isinstance(asset, list) else [asset]
    assets = [{"name": "unit", **COSTS, **row} for row in rows]
    return Plan(assets, **{"time_unit": "years", **settings})


def years_of(asset, years=6, **settings):
    result = maintopt.solve(plan_of(asset, **settings), "direct")
    return maintopt.forecast(result, years=years).years


def simulated(laws, interval, age, years, *, restarts=True, runs=60_000):
    """By year: the mean failures from each Weibull law, then the jobs; and their errors."""
    random, counts = np.random.default_rng(1), np.zeros((len(laws) + 1, runs, years))
    run, clock, ages = np.arange(runs), np.zeros(runs), np.full(runs, float(age))
    due = np.full(runs, max(interval - age, 0.0))
    while len(run):
        left = [
            scale * ((ages / scale) ** shape + random.exponential(size=len(run))) ** (1 / shape)
            - ages
            for shape, scale in laws
        ]
        event = np.argmin([*left, due - clock], axis=0)
        clock = np.minimum(clock + np.min(left, axis=0), due)
        due = np.where(restarts | (event == len(laws)), clock + interval, due)
        run, clock, due, event = (x[clock < years] for x in (run, clock, due, event))
        counts[event, run, clock.astype(int)] += 1
        ages = np.zeros(len(run))
    return counts.mean(axis=1), (counts.std(axis=1) + 0.01) / runs**0.5


@pytest.mark.parametrize(
    ("policy", "shape", "scale", "interval", "age"),
    [
        ("age", 2.8, 3.0, 1.37, 0.9),
        ("age", 3.0, 0.5, 0.31, 9.0),
        ("age", 40.0, 1.3, 1.27, 0.2),
        ("age", 0.5, 1.0, 0.83, 0.1),
        ("age", 2.0, 0.4, 50.0, 0.3),
        ("age", 6.0, 1.1, 70.0, 4.0),
        ("age", 0.6, 2.0, np.inf, 2.0),
        ("block", 3.0, 1.5, 3.7, 1.2),
        ("block", 2.0, 0.6, 0.43, 0.2),
        ("fixed_schedule", 3.0, 2.0, 1.3, 5.0),
    ],
)
def test_a_unit_that_failures_renew_follows_the_simulation(policy, shape, scale, interval, age):
    bounds = every(interval) if np.isfinite(interval) else {}
    asset = {"policy": policy, "shape": shape, "scale": scale, "current_age": age, **bounds}
    found = years_of(asset)[["failures", "preventive"]].to_numpy().T
    means, errors = simulated([(shape, scale)], interval, age, 6, restarts=policy == "age")
    assert (np.abs(found - means) < 4 * errors).all()


def test_each_failure_mode_has_its_own_cost():
    common = {"current_age": 0.8, **every(1.7)}
    modes = [
        {"failure_mode": "wear", "shape": 4, "scale": 1.6, "failure_cost": 500, **common},
        {"failure_mode": "shock", "shape": 0.9, "scale": 4, "failure_cost": 9000, **common},
    ]
    means, errors = simulated([(4, 1.6), (0.9, 4)], 1.7, 0.8, 6)
    prices = np.array([500, 9000, 100])
    assert (np.abs(years_of(modes)["cost"] - prices @ means) < 4 * prices @ errors).all()


@pytest.mark.parametrize("interval", [0.003, 0.13, 0.7, 2.3])
def test_an_exponential_life_has_a_closed_form(interval):
    """A job at t needs a renewal at t - kT, and no failure since."""
    rate, wait, ends = 0.8, 0.6 * interval, np.arange(7)[:, None]
    lags = interval * np.arange(3000)
    first = (wait + lags < ends - 1e-9) * np.exp(-rate * (wait + lags))
    later = rate * np.maximum(ends - lags[1:], 0) * np.exp(-rate * lags[1:])
    found = years_of(
        {"shape": 1, "scale": 1 / rate, "current_age": 0.4 * interval, **every(interval)}
    )
    assert found["failures"].to_numpy() == pytest.approx(rate, rel=1e-3)
    jobs = np.diff(first.sum(axis=1) + later.sum(axis=1))
    assert found["preventive"].to_numpy() == pytest.approx(jobs, rel=1e-3, abs=1e-6)


def test_a_gamma_life_run_to_failure_has_a_closed_form():
    asset = {"law": "gamma", "shape": 0.4, "scale": 3.0, "count": 7}
    total = special.gammainc(0.4 * np.arange(1, 200)[:, None], np.arange(7) / 3).sum(axis=0)
    found = years_of(asset)
    assert found["failures"].to_numpy() == pytest.approx(7 * np.diff(total), rel=2e-3)
    assert not found["preventive"].any()


def test_a_very_long_life_keeps_its_few_failures():
    found = years_of({"shape": 2, "scale": 1e4, "current_age": 10})
    assert found["failures"].to_numpy() == pytest.approx(
        np.diff(np.arange(10, 17) ** 2) / 1e8, 1e-4
    )


@pytest.mark.parametrize("policy", ["age", "block", "minimal_repair"])
@pytest.mark.parametrize(
    ("interval", "age", "jobs"),
    [(2, 0, [0, 0, 1, 0]), (1, 50, [1, 1, 1, 1]), (0.1, 0, [9, 10, 10, 10]), (3, 2, [0, 1, 0, 0])],
)
def test_a_job_on_the_end_of_a_year_counts_in_the_next(policy, interval, age, jobs):
    asset = {"policy": policy, "shape": 4, "scale": 1e3, "current_age": age, **every(interval)}
    assert years_of(asset, 4)["preventive"].to_numpy() == pytest.approx(jobs, abs=1e-6)


def stepped(age, after, first, interval, repairs, years):
    """Failures and cost by year for a Weibull life of shape 2 and scale 3, job by job."""
    failures, cost, clock, due, done = np.zeros(years), np.zeros(years), 0.0, first(age), 0
    while clock < years:
        year, until = int(clock), min(due, int(clock) + 1)
        failures[year] += ((age + until - clock) ** 2 - age**2) / 9
        age, clock = age + until - clock, until
        if clock == due and clock < years:
            done = (done + 1) % (repairs + 1)
            cost[int(clock)] += 30 if done else 100
            age, due = (after(age), due + interval) if done else (0.0, due + first(0.0))
    return failures, cost + 1000 * failures


@pytest.mark.parametrize("age", [0.0, 0.3, 2.5])
@pytest.mark.parametrize(
    ("keys", "after", "start"),
    [
        ({"repair_age": 0.4, "repairs": 2}, lambda _: 0.4, 0.4),
        ({"repair_age": 0.4, "repairs": np.inf}, lambda _: 0.4, 0.4),
        ({"restoration": 0.7, "repairs": 3}, lambda age: 0.3 * age, 0.0),
    ],
)
def test_imperfect_repair_follows_the_effective_age(keys, after, start, age):
    asset = {"policy": "imperfect_repair", "shape": 2, "scale": 3, "repair_cost": 30, **keys}
    found = years_of({**asset, "current_age": age, **every(0.617)}, 8)
    expected = stepped(age, after, lambda a: max(start + 0.617 - a, 0), 0.617, keys["repairs"], 8)
    assert pytest.approx(np.array(expected), rel=1e-6) == found[["failures", "cost"]].to_numpy().T


def test_repairs_done_bring_the_replacement_nearer():
    asset = {"policy": "imperfect_repair", "shape": 2, "scale": 1e4, "repair_cost": 30}
    asset |= {"repair_age": 0.5, "repairs": 2, "current_age": 1, **every(1)}
    found = years_of(asset, 4, calendar={"repairs_done": {"unit": 2}})
    assert found["cost"].to_numpy() == pytest.approx([100, 0, 30, 30], abs=0.01)


WEARS = {"shape": 2, "scale": 0.01}
STOPS = {"failure_time": 1e-7, "preventive_time": 1e-8, "downtime_cost": 1e9}


@pytest.mark.parametrize(
    "asset",
    [
        {**WEARS, **STOPS, "count": 5, "use_per_year": 0.5},
        {**WEARS, **STOPS, "count": 3, "units_needed": 2, "standby": "cold"},
        {**WEARS, **STOPS, "count": 2, "units_needed": 2, "policy": "minimal_repair"},
        {"policy": "inspection", "mean": 3, "pf_interval": 0.2, "inspection_cost": 9, "count": 4},
        {"policy": "proof_test", "mean": 9, "inspection_cost": 5, "downtime_cost": 1e4}
        | {"preventive_cost": None, "use_per_year": 0.3},
        [
            {**WEARS, "option": "as is", "failure_cost": 1e5, "use_per_year": 0.5},
            {**WEARS, "option": "guarded", "fixed_cost": 2e4, "use_per_year": 0.5},
        ],
        [
            {**WEARS, "failure_mode": "seal", "policy": "minimal_repair"},
            {**WEARS, "failure_mode": "shaft", "policy": "minimal_repair", "failure_cost": 7e3},
        ],
    ],
)
def test_many_jobs_a_year_cost_the_long_run_rate(asset):
    result = maintopt.solve(plan_of(asset), "direct")
    assert maintopt.forecast(result, 20).years["cost"].mean() == pytest.approx(
        result.cost_rate, 1e-3
    )


def test_only_the_units_that_run_age_and_only_while_they_run():
    asset = {"policy": "minimal_repair", "shape": 2, "scale": 4000, "use_per_year": 760}
    asset |= {"count": 3, "units_needed": 2, "standby": "cold", "current_age": 100, **every(2000)}
    found = years_of(asset, 3, time_unit="h")
    worn = [860**2 - 100**2, 1620**2 - 860**2, 2000**2 - 1620**2 + 380**2]
    assert found["failures"].to_numpy() == pytest.approx(2 * np.array(worn) / 4000**2)
    assert list(found["preventive"]) == [0, 0, 2]


def test_inspections_count_as_jobs():
    asset = {"policy": "inspection", "mean": 2, "pf_interval": 0.25, "pf_cv": 1, **every(0.25)}
    found = years_of({**asset, "inspection_cost": 5}, 2)
    assert found["preventive"].to_numpy() == pytest.approx(4)
    assert found["failures"].to_numpy() == pytest.approx(0.5 / np.e)


def test_money_is_not_discounted_but_has_a_present_value():
    plan = plan_of({"shape": 1, "scale": 2}, discount_rate=0.1)
    found = maintopt.forecast(plan, years=2)
    assert found.years["cost"].to_numpy() == pytest.approx(500, rel=1e-4)
    assert found.present_value == pytest.approx(500 / 1.1**0.5 + 500 / 1.1**1.5, rel=1e-4)
    assert "no current_age for 'unit'" in found.notes[0].replace('"', "'")


@pytest.mark.parametrize("level", [0.5, 0.95, 0.999])
def test_spares_cover_a_lead_time_of_the_worst_year(level):
    asset = {"policy": "minimal_repair", "shape": 2, "scale": 2, "count": 40, **every(3)}
    found = maintopt.forecast(plan_of({**asset, "lead_time": 0.25}), 5, service_level=level)
    (spare,) = found.spares.itertuples()
    demand = 40 * (9 - 4) / 4 * 0.25
    assert (spare.worst_year, spare.demand) == (3, pytest.approx(demand))
    assert (
        stats.poisson.cdf(spare.stock - 1, demand) < level <= stats.poisson.cdf(spare.stock, demand)
    )


def test_an_asset_has_the_same_figures_in_a_fleet_as_alone():
    rows = [
        {"name": str(scale), "shape": 3, "scale": scale, "current_age": 0.3 * scale}
        for scale in (0.001, 0.4, 2.0, 9.0, 300.0)
    ]
    together = maintopt.forecast(maintopt.solve(plan_of(rows), "direct"), 6).assets
    alone = np.concatenate([years_of(row)["cost"] for row in rows])
    assert together["cost"].to_numpy() == pytest.approx(alone, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "arguments", "words"),
    [
        ({"time_unit": "km"}, {}, "time_per_year"),
        ({"time_unit": ""}, {}, "time_unit"),
        ({}, {"years": 0}, "whole number from 1 to 200"),
        ({}, {"years": 2.5}, "whole number"),
        ({}, {"service_level": 95}, "such as 0.95"),
    ],
)
def test_mistakes_come_with_a_remedy(settings, arguments, words):
    with pytest.raises(InputError, match=words):
        maintopt.forecast(plan_of(WEARS, **settings), **arguments)


def test_a_worn_out_unit_and_its_sharply_timed_successor():
    """Today's unit fails at once, so the later failures are those of a new one."""
    found = years_of({"shape": 25, "scale": 12.3, "current_age": 30, "failure_cost": 50}, 12)
    expected = np.diff(-np.exp(-((np.arange(13) / 12.3) ** 25))) + np.eye(12)[0]
    assert found["failures"].to_numpy() == pytest.approx(expected, rel=5e-3, abs=2e-5)


def test_an_unlike_group_adds_the_cost_of_its_downtime():
    rows = [{**WEARS, "name": name, "failure_time": 1e-6} for name in "ab"]
    group = {"name": "pair", "members": ["a", "b"], "units_needed": 1, "downtime_cost": 1e13}
    result = maintopt.solve(plan_of(rows, groups=[group]), "direct")
    found = maintopt.forecast(result, 10)
    assert list(found.assets["name"].unique()) == ["a", "b", "pair"]
    assert found.years["cost"].mean() == pytest.approx(result.cost_rate, rel=1e-3)
