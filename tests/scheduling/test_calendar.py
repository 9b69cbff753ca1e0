"""Small calendars against every possible one, priced by quadrature. Times are in weeks."""

from itertools import combinations, product

import brute
import numpy as np
import pytest
from scipy import integrate, special

from maintopt import InputError, Plan, solve
from maintopt.scheduling import calendar, search

WEEKS = 6
DATES = {"start": "2027-01-04", "period": "1 week", "horizon": f"{WEEKS} weeks"}
COSTS = {"preventive_cost": 10, "failure_cost": 70, "crew_hours": 5}
SLOW = {"preventive_time": 0.02, "failure_time": 0.1, "downtime_cost": 30}
WORN = {"law": "weibull", "shape": 3, "scale": 7.0}
ASSETS = {
    "age": WORN | SLOW | {"current_age": 1.7},
    "block": {"law": "gamma", "shape": 5, "scale": 1.3, "current_age": 1.2} | SLOW,
    "minimal_repair": WORN | SLOW | {"current_age": 2.1, "count": 2, "crew_hours": 2},
    "fixed_schedule": WORN | {"current_age": 1.0, "min_interval": 2.5},
    "imperfect_repair": WORN
    | {"repair_cost": 3, "repair_age": 0.8, "repairs": 1, "current_age": 2},
}


def asset(policy, **keys):
    return {"name": policy, "policy": policy} | COSTS | ASSETS[policy] | keys


def planned(*assets, **settings):
    return Plan(assets, time_unit="weeks", **settings)


def alive(one, age):
    return np.exp(-((age / one["scale"]) ** one["shape"]))


def uptime(one, start, end):
    return integrate.fixed_quad(lambda t: alive(one, t) / alive(one, start), start, end, n=60)[0]


def failures(one, age):
    if one["policy"] == "block":
        return special.gammainc(one["shape"] * np.arange(1, 40), age / one["scale"]).sum()
    if one["policy"] == "fixed_schedule":
        return age and age * (1 - alive(one, age)) / uptime(one, 0, age)
    return (age / one["scale"]) ** one["shape"]


def expected(one, start, end, stop_cost=None):
    """Cost, downtime, failures and spend up to the next renewal, and the time that each covers."""
    tp, tf, lost = (one.get(key, 0) for key in SLOW)
    if one["policy"] == "age":
        stops, up = alive(one, end) / alive(one, start), uptime(one, start, end)
        failed, time = 1 - stops, up + tp * stops + tf * (1 - stops)
    else:
        stops, failed, up = 1, failures(one, end) - failures(one, start), end - start
        time = up + tp
    spend, down = (stop_cost or one["preventive_cost"]) * stops, tp * stops + tf * failed
    cost = spend + one["failure_cost"] * failed + lost * down
    amounts = np.array([cost, down, failed, spend + lost * tp * stops])
    return one.get("count", 1) * amounts, np.array([time, time, up, time])


def rates(one, interval, weeks):
    """The four rates with jobs in these weeks; None if that breaks the asset's bounds."""
    depth, repairs = one.get("repair_age", 0), one.get("repairs", 0)
    peak, age = interval + depth, one["current_age"]
    cycle = [expected(one, 0, peak)] + [
        expected(one, depth, peak, one.get("repair_cost"))
    ] * repairs
    rate = sum(part[0] for part in cycle) / sum(part[1] for part in cycle)
    total = rate.copy()
    for number, (since, until) in enumerate(zip([0, *weeks], [*weeks, WEEKS], strict=True)):
        end, job = age + until - since, until < WEEKS
        if end > one.get("max_interval", np.inf) or (job and end < one.get("min_interval", 1e-9)):
            return None
        moved = expected(one, age, end if job else max(end, peak))
        ideal = expected(one, age, max(age, peak))
        total += (moved[0] - ideal[0] - rate * (moved[1] - ideal[1])) / WEEKS
        age = depth if (number + 1) % (repairs + 1) else 0
    return total, [*weeks, *[WEEKS] * bool(end > peak)]


def enumerated(plan, scenarios, statistic=np.mean, crew=99, closed=(), setup=0, most=np.inf, aim=0):
    """The least statistic of two assets, with the four rates within `most` in every scenario."""
    intervals, options = solve(plan, "direct").assets["interval"], []
    weeks = [week for week in range(WEEKS) if week not in closed]
    for cases, interval in zip(zip(*scenarios, strict=True), intervals, strict=True):
        every = (jobs for size in range(4) for jobs in combinations(weeks, size))
        found = [[rates(case, interval, jobs) for case in cases] for jobs in every]
        options.append([(np.array([r for r, _ in f]), set(f[0][1])) for f in found if all(f)])
    hours, best = sum(one["crew_hours"] * one.get("count", 1) for one in scenarios[0]), np.inf
    for (first, stops), (second, others) in product(*options):
        total = first + second + np.array([1, 0, 0, 1]) * setup * len(stops | others) / WEEKS
        if (hours <= crew or not stops & others - {WEEKS}) and (total <= most).all():
            both = np.array([first, second])[..., aim]
            best = min(best, statistic(both if statistic is asset_mse else total[:, aim]))
    return best


def asset_mse(each):
    return (each**2).mean(axis=1).sum()


@pytest.mark.parametrize("policy", ASSETS)
@pytest.mark.parametrize(("crew", "setup"), [(6, 0), (12, 8)])
def test_each_policy_with_a_crew_a_blackout_and_set_ups(policy, crew, setup):
    assets = [asset(policy), asset("age", name="other", current_age=1.4, max_interval=3.6)]
    plan = planned(*assets)
    found = calendar(
        plan, **DATES, crew_hours=crew, setup_cost=setup, blackouts=["2027-01-25..2027-01-31"]
    )
    best = enumerated(plan, [assets], crew=crew, closed=[3], setup=setup)
    assert (found.status, found.objective) == ("optimal", pytest.approx(best, rel=1e-6))
    assert found.extra_cost == pytest.approx((best - solve(plan).objective) * WEEKS, abs=1e-4)


@pytest.mark.slow
def test_a_small_core_of_arcs_grows_until_the_optimum_is_proven(monkeypatch):
    monkeypatch.setattr(search, "CORE_SIZE", 4)
    monkeypatch.setattr(search, "_ROUNDS", 1)
    monkeypatch.setattr(search, "_STEPS", 3)
    assets = [asset("age"), asset("imperfect_repair")]
    found = calendar(planned(*assets), **DATES, crew_hours=6, setup_cost=3, gap=0)
    best = enumerated(planned(*assets), [assets], crew=6, setup=3)
    assert (found.objective, found.bound) == pytest.approx((best, best), rel=1e-6)


def test_the_downtime_objective():
    assets = [asset("age"), asset("minimal_repair")]
    plan = planned(*assets, objective="downtime")
    best = enumerated(plan, [assets], crew=6, aim=1)
    assert calendar(plan, **DATES, crew_hours=6).objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("limits", "most"),
    [
        ({"reliability": np.exp(-0.05), "mission_time": 1}, [np.inf, np.inf, 0.05, np.inf]),
        ({"budget": 8}, [np.inf, np.inf, np.inf, 8]),
    ],
)
def test_shared_limits_hold(limits, most):
    assets = [asset("age"), asset("minimal_repair")]
    plan = planned(*assets, limits=limits)
    best = enumerated(plan, [assets], setup=2, most=most)
    assert enumerated(plan, [assets], setup=2) < best < np.inf
    assert calendar(plan, **DATES, setup_cost=2).objective == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize(
    ("name", "design"),
    [
        *product(["mean", "max", "mse", "asset_mse", "cvar", "regret"], ["factorial"]),
        ("max", "box"),
    ],
)
def test_each_statistic_with_a_limit_in_every_scenario(name, design):
    assets = [asset("age"), asset("minimal_repair")]
    limits = {"reliability": np.exp(-0.09), "mission_time": 1}
    scenarios = [[one | {"scale": scale} for one in assets] for scale in (5.6, 7, 8.4)]
    plan = planned(
        *assets,
        limits=limits,
        noise=[{"parameter": "scale", "spread": 0.2, "shared": True}],
        robust={"statistic": name, "design": design} | ({"tail": 2 / 3} if name == "cvar" else {}),
    )
    optima = [solve(planned(*known, limits=limits), "direct").objective for known in scenarios]
    statistic = {
        "mean": np.mean,
        "max": np.max,
        "mse": lambda totals: (totals**2).mean(),
        "asset_mse": asset_mse,
        "cvar": lambda totals: np.sort(totals)[1:].mean(),
        "regret": lambda totals: (totals / optima).max() - 1,
    }[name]
    best = enumerated(plan, scenarios, statistic, crew=6, most=[np.inf, np.inf, 0.09, np.inf])
    found = calendar(plan, **DATES, crew_hours=6)
    assert found.objective == pytest.approx(best, rel=1e-5)
    if name in ("mean", "max", "cvar"):
        above = (best - solve(plan, "direct").objective) * WEEKS
        assert found.extra_cost == pytest.approx(above, abs=1e-3)


def test_assets_past_their_limits_go_first_even_where_waiting_is_cheaper():
    late = [asset("age", name=name, scale=90, max_interval=9, current_age=12) for name in "abc"]
    found = calendar(planned(*late, asset("age", current_age=6)), **DATES, crew_hours=5)
    assert list(found.jobs["period"][found.jobs["name"] != "age"]) == [1, 2, 3]
    assert list(found.assets["past_limit"]) == [True, True, True, False]
    assert found.assets["overdue"].all()


def test_a_cap_holds_on_the_dates():
    # The hazard 3t²/7³ reaches the cap at 2.5 weeks.
    capped = asset("minimal_repair", current_age=0, max_failure_rate=3 * 2.5**2 / 7**3)
    assert list(calendar(planned(capped), **DATES).jobs["age"]) == [2, 2]


def test_the_least_overtime_is_reported_by_period():
    due = [asset("age", name=name, scale=90, max_interval=20, current_age=18.5) for name in "abc"]
    found = calendar(planned(*due), **DATES, crew_hours=[7, 5, 9, 9, 9, 9])
    assert found.status == "infeasible"
    assert found.overtime[["period", "overtime"]].to_numpy().tolist() == [[1, 3]]


def test_a_blackout_stops_even_a_job_of_no_hours():
    due = asset("age", max_interval=3, current_age=2.5, crew_hours=0)
    found = calendar(planned(due), **DATES, blackouts=[("2027-01-01", "2027-01-10")])
    assert (found.status, list(found.overtime["blackout"])) == ("infeasible", [True])


def test_a_partial_blackout_moves_the_date_and_cuts_the_hours():
    late = asset("age", max_interval=3, current_age=4)
    days = ["2027-01-04..2027-01-05", "2027-01-05", "2027-01-09"]
    found = calendar(planned(late), **DATES, crew_hours=14, blackouts=days)
    assert (found.jobs["date"][0], found.jobs["age"][0]) == ("2027-01-06", pytest.approx(4 + 2 / 7))
    assert found.periods["crew_hours"][0] == pytest.approx(8)


def test_repairs_and_replacements_take_turns():
    one = asset("imperfect_repair", repairs=2)
    found = calendar(planned(one), **DATES | {"horizon": 16}, repairs_done={one["name"]: 1})
    assert list(found.jobs["action"][:5]) == ["repair", "replace", "repair", "repair", "replace"]
    assert list(found.jobs["spend"][:2]) == [3, 10]


def test_a_given_repair_interval_is_kept():
    one = asset("imperfect_repair", repair_age=None, repair_interval=2, repairs=np.inf)
    assert set(np.diff(calendar(planned(one), **DATES | {"horizon": 12}).jobs["period"])) == {2}


def test_failures_of_an_asset_that_runs_to_failure():
    # A gamma life of shape 2 is two stages; at age 3 the unit is in the second with chance 3/4.
    idle = {"name": "idle", "law": "gamma", "shape": 2, "scale": 1, "current_age": 3, "count": 4}
    found = calendar(planned(idle | {"preventive_cost": 9, "failure_cost": 10}), **DATES)
    weeks = np.arange(WEEKS + 1)
    by_week = 4 * np.diff(weeks / 2 + (3 / 4 - 1 / 2) * (1 - np.exp(-2 * weeks)) / 2)
    assert list(found.periods["expected_failures"]) == pytest.approx(by_week, rel=1e-3)
    assert (len(found.jobs), found.extra_cost) == (0, 0)


def test_a_unit_that_should_long_have_failed_is_priced_without_loss():
    old = asset("age", current_age=24)
    found = calendar(planned(old), **DATES, crew_hours=[0, 5, 5, 5, 5, 5])
    interval = found.assets["interval"][0]
    best = rates(old, interval, list(found.jobs["period"] - 1))[0][0]
    assert found.objective == pytest.approx(best, rel=1e-6)
    assert found.ideal == pytest.approx(brute.rates(old, interval)["cost_rate"], rel=1e-6)


def test_time_running_out_still_gives_a_calendar():
    found = calendar(planned(*map(asset, ASSETS)), **DATES, crew_hours=10, time_limit=1e-6)
    assert found.status == "feasible"
    assert found.gap > 0
    assert found.periods["crew_load"].max() <= 10


@pytest.mark.parametrize(
    ("keys", "settings", "words"),
    [
        ({"max_interval": 0.5}, {}, "Use a shorter period"),
        ({}, {"horizon": "90 years"}, "at most 1,000"),
        ({}, {"crew_hours": [1, 2]}, "2 numbers for 6 periods"),
        ({}, {"crew_hour": 1}, 'Did you mean "crew_hours"'),
        ({}, {"blackouts": ["2027-02-01..2027-01-01"]}, "first day"),
        ({"setup_group": "line"}, {"setup_cost": {"lien": 1}}, 'Did you mean "line"'),
    ],
)
def test_refusals(keys, settings, words):
    with pytest.raises(InputError, match=words):
        calendar(planned(asset("age", **keys)), **DATES | settings)


def test_other_units_need_the_use_in_a_period():
    plan = Plan([asset("age")], time_unit="km")
    with pytest.raises(InputError, match="use_per_period"):
        calendar(plan, **DATES)
    in_weeks = calendar(planned(asset("age")), **DATES)
    assert calendar(plan, **DATES, use_per_period=1).objective == pytest.approx(in_weeks.objective)
