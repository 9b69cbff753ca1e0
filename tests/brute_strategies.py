"""`brute.rates` for inspections, proof tests, restoration, failure modes and redundancy."""

from functools import partial

import brute
import numpy as np
from scipy import integrate, interpolate, optimize, special, stats

NAMES = ("cost_rate", "downtime", "failure_rate", "spend_rate")


def rates(asset, interval, mission=1.0):
    """An asset's further failure modes are dicts in its list `modes`.

    Its `year` and `discount_rate` are the plan's.
    """
    interval = np.asarray(interval, dtype=float)
    if "units_needed" in asset and asset["policy"] != "proof_test":
        found = _redundant(asset, interval, mission)
    else:
        found = _separate(asset, interval)
    found = {key: _use(asset) * rate for key, rate in found.items()}
    fixed = asset.get("fixed_cost", 0)
    return found | {key: found[key] + fixed for key in ("cost_rate", "spend_rate")}


def _use(asset):
    return asset["use_per_year"] / asset["year"] if "use_per_year" in asset else 1


def all_rates(assets, intervals, mission, groups=None):
    """The rates of each asset. A group is of the first two, under `age`, of which one must work."""
    each = [rates(*pair, mission) for pair in zip(assets, intervals, strict=True)]
    if not groups:
        return each
    use = _use(assets[0])
    running = [{key: rate / use for key, rate in own.items()} for own in each[:2]]
    pair = list(zip(assets[:2], running, strict=True))
    planned = [r["spend_rate"] / a["preventive_cost"] * a["preventive_time"] for a, r in pair]

    def stopped(time):
        first, second = (
            -np.expm1(np.log1p(out - own["downtime"]) - own["failure_rate"] * time)
            for own, out in zip(running, planned, strict=True)
        )
        return (1 - sum(planned)) * first * second + planned[0] * second + planned[1] * first

    down = stopped(0)
    group = {
        "cost_rate": each[0]["cost_rate"]
        + each[1]["cost_rate"]
        + groups[0]["downtime_cost"] * use * down,
        "downtime": use * down,
        "failure_rate": use * (np.log1p(-down) - np.log1p(-stopped(mission))) / mission,
        "spend_rate": each[0]["spend_rate"] + each[1]["spend_rate"],
    }
    return [group, *each[2:]]


def _separate(asset, interval):
    found = _undiscounted(asset, interval)
    return (
        found | {"cost_rate": _discounted(asset, interval)} if "discount_rate" in asset else found
    )


@np.errstate(all="ignore")
def _discounted(asset, interval):
    """The discount rate times the present value of a cycle and of all that follow it."""
    rate = np.log1p(asset["discount_rate"]) / asset.get("use_per_year", asset["year"])
    modes, lost = [asset, *asset.get("modes", [])], asset.get("downtime_cost", 0)
    steps = np.append(np.geomspace(1e-13, 1e4, 2000), np.geomspace(0.01, 12, 2000))
    steps = brute.wear_law(asset).median() * steps
    ages = [steps, asset.get("location", 0) + steps, np.geomspace(0.1, 200, 500) / rate]
    ages = np.unique(np.minimum(np.concatenate(ages), 200 / rate))
    interval = np.minimum(interval, ages[-1])

    def integral(function):
        def heights(age):
            return np.nan_to_num(function(age) * np.exp(-rate * age))

        ends, middles = heights(ages), heights((ages[1:] + ages[:-1]) / 2)
        parts = np.diff(ages) * (ends[1:] + 4 * middles + ends[:-1]) / 6
        totals = np.cumsum(np.append(ages[0] * ends[0], parts))
        return interpolate.CubicHermiteSpline(ages, totals, ends)(interval)

    def by_parts(count):
        return count(interval) * np.exp(-rate * interval) + rate * integral(count)

    def alive(age, but=None):
        return np.exp(-sum(brute.cumulative_hazard(m, age) for m in modes if m is not but))

    if asset["policy"] != "age":
        count = brute.renewals if asset["policy"] == "block" else brute.cumulative_hazard
        failures = [by_parts(partial(count, mode)) for mode in modes]
    elif len(modes) == 1:
        failures = [by_parts(lambda t: -np.expm1(-brute.cumulative_hazard(asset, t)))]
    else:
        failures = [integral(lambda t, m=m: brute.wear_law(m).pdf(t) * alive(t, m)) for m in modes]
    stop, outages = asset.get("preventive_time", 0), [m.get("failure_time", 0) for m in modes]
    jobs = np.exp(-rate * interval) * (alive(interval) if asset["policy"] == "age" else 1)
    value = (asset["preventive_cost"] + lost * stop) * jobs
    # One less the worth, at the start of a cycle, of a unit of money at its end.
    spent = -np.expm1(-rate * (interval + stop))
    if asset["policy"] == "age":
        spent = rate * integral(alive) - jobs * np.expm1(-rate * stop)
    for mode, outage, number in zip(modes, outages, failures, strict=True):
        value = value + (mode["failure_cost"] + lost * outage) * number
        spent = spent - number * np.expm1(-rate * outage) * (asset["policy"] == "age")
    return asset.get("count", 1) * rate * value / spent


def _undiscounted(asset, interval):
    own = {"inspection": _inspected, "proof_test": _tested}.get(asset["policy"])
    own = _restored if "restoration" in asset else _with_modes if "modes" in asset else own
    if own is None:
        return brute.rates(asset, interval)
    return dict(zip(NAMES, np.broadcast_arrays(*own(asset, interval)), strict=True))


def _integral(function, typical, upto):
    """From 0, by Simpson's rule in log age. Beyond its grid the function is taken as level."""
    ages = typical * np.geomspace(1e-13, 1e4, 8001)
    heights = function(ages)
    totals = integrate.cumulative_simpson(ages * heights, x=np.log(ages), initial=0)
    curve = interpolate.CubicHermiteSpline(ages, totals + ages[0] * heights[0], heights)
    inside = np.clip(upto, ages[0], ages[-1])
    return curve(inside) + (upto - inside) * np.where(upto < inside, heights[0], heights[-1])


def _inspected(asset, interval):
    def variation(shape):
        return special.gamma(1 + 2 / shape) / special.gamma(1 + 1 / shape) ** 2 - 1

    shape = optimize.brentq(lambda b: variation(b) - asset["pf_cv"] ** 2, 0.3, 200)
    delay = stats.weibull_min(shape, scale=asset["pf_interval"] / special.gamma(1 + 1 / shape))
    chance, rounds = asset["detection"], np.arange(60).reshape(-1, *[1] * interval.ndim)
    ripe = _integral(
        delay.cdf, asset["pf_interval"], np.arange(61).reshape(-1, *rounds.shape[1:]) * interval
    )
    defects = 1 / brute.uptime(asset, np.inf)
    failures = defects * (chance * (1 - chance) ** rounds * np.diff(ripe, axis=0)).sum(axis=0)
    found, look = defects * interval - failures, asset.get("inspection_time", 0)
    cycle, stop, outage = (
        interval + look,
        asset.get("preventive_time", 0),
        asset.get("failure_time", 0),
    )
    spend = (asset["inspection_cost"] + asset["preventive_cost"] * found) / cycle
    down = (look + stop * found + outage * failures) / cycle
    return spend + asset["failure_cost"] * failures / cycle, down, failures / interval, spend


def _tested(asset, interval):
    mean, units = brute.uptime(asset, np.inf), asset.get("count", 1)

    def worn(age):
        return brute.cumulative_hazard(asset, age) if asset.get("test_renews") else age / mean

    def dead(age):
        common, needed = asset.get("common_cause", 0), asset.get("units_needed", 1)
        apart = stats.binom.sf(units - needed, units, -np.expm1(-(1 - common) * worn(age)))
        together = -np.expm1(-common * np.minimum(worn(age), 1e300))
        return together + (1 - together) * apart

    stopped = asset.get("inspection_time", 0) + asset.get("failure_time", 0) * dead(interval)
    cycle = interval + stopped
    unavailable = (_integral(dead, mean, interval) + stopped) / cycle
    spend = units * asset["inspection_cost"] / cycle
    mending = -units * asset["failure_cost"] * np.expm1(-worn(interval)) / cycle
    return spend + mending + asset["downtime_cost"] * unavailable, unavailable, 0.0, spend


def _restored(asset, interval):
    age, failures, kept, jobs = 0 * interval, 0.0, 1 - asset["restoration"], asset["repairs"] + 1
    for _ in range(jobs):
        failures += brute.cumulative_hazard(asset, age + interval)
        failures -= brute.cumulative_hazard(asset, age)
        age = age + kept * interval if asset["restoration_type"] == 1 else kept * (age + interval)
    spend = (asset["preventive_cost"] + (jobs - 1) * asset["repair_cost"]) / (jobs * interval)
    rate = failures / (jobs * interval)
    return spend + asset["failure_cost"] * rate, 0.0, rate, spend


def _with_modes(asset, interval):
    """For modes with no location and no chance failures."""
    modes, stop = [asset, *asset["modes"]], asset.get("preventive_time", 0)
    typical = brute.wear_law(asset).median()

    def alive(age, but=None):
        return np.exp(-sum(brute.cumulative_hazard(m, age) for m in modes if m is not but))

    if asset["policy"] == "age":
        caused = [
            _integral(lambda t, m=m: brute.wear_law(m).pdf(t) * alive(t, m), typical, interval)
            for m in modes
        ]
        jobs, in_service = alive(interval), _integral(alive, typical, interval)
    else:
        caused, jobs, in_service = (
            [brute.cumulative_hazard(m, interval) for m in modes],
            1,
            interval,
        )
    lost = sum(mode.get("failure_time", 0) * n for mode, n in zip(modes, caused, strict=True))
    cycle = in_service + stop * jobs + lost * (asset["policy"] == "age")
    spend = asset["preventive_cost"] * jobs / cycle
    cost = sum(mode["failure_cost"] * n for mode, n in zip(modes, caused, strict=True)) / cycle
    return spend + cost, (stop * jobs + lost) / cycle, sum(caused) / in_service, spend


@np.errstate(all="ignore")
def _redundant(asset, interval, mission):
    """For the age policy. The cost is infinite where planned work takes more than all the time."""
    unit, units, needed = (
        asset | {"count": 1, "downtime_cost": 0},
        asset["count"],
        asset["units_needed"],
    )
    one, cold, common = (
        _separate(unit, interval),
        asset["standby"] == "cold",
        asset.get("common_cause", 0),
    )
    planned = one["spend_rate"] / asset["preventive_cost"] * asset["preventive_time"]
    running = needed if cold else units

    def stopped(time):
        x = one["failure_rate"] * time - np.log1p(planned - one["downtime"])

        def among(j):
            if cold:
                return stats.poisson.sf(j - needed, needed * x)
            apart = stats.binom.sf(j - needed, j, -np.expm1(-(1 - common) * x))
            return -np.expm1(-common * x) + np.exp(-common * x) * apart

        return (1 - running * planned) * among(units) + running * planned * among(units - 1)

    down = stopped(0)
    cost = running * one["cost_rate"] + asset["downtime_cost"] * down
    rate = (np.log1p(-down) - np.log1p(-stopped(mission))) / mission
    possible = running * planned <= 1 + 1e-7
    found = (cost, down, rate, running * one["spend_rate"])
    return {name: np.where(possible, one, np.inf) for name, one in zip(NAMES, found, strict=True)}
