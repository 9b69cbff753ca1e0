"""Rates by brute force, from scipy.stats and quadrature. It shares no code with maintopt."""

from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import interpolate, signal, stats

CASES = Path(__file__).parent / "cases"
PUBLISHED = Path(__file__).parents[1] / "instances" / "published"


LIFE_KEYS = ("law", "shape", "scale", "mu", "sigma", "rate", "location")
LIFE_KEYS += ("chance_rate", "chance_share")


def for_each_life(work):
    """Does the work once for each life, however many assets and costs share it."""
    cached = lru_cache(maxsize=256)(lambda items: work(dict(items)))
    return lambda asset: cached(tuple((key, asset[key]) for key in LIFE_KEYS if key in asset))


@for_each_life
def wear_law(asset):
    match asset.get("law", "weibull"):
        case "weibull":
            return stats.weibull_min(asset["shape"], scale=asset["scale"])
        case "exponential":
            return stats.expon(scale=1 / asset["rate"])
        case "gamma":
            return stats.gamma(asset["shape"], scale=asset["scale"])
        case "lognormal":
            return stats.lognorm(asset["sigma"], scale=np.exp(asset["mu"]))
        case "normal":
            mu, sigma = asset["mu"], asset["sigma"]
            return stats.truncnorm(-mu / sigma, np.inf, mu, sigma)
    raise ValueError(asset["law"])


def cumulative_hazard(asset, age):
    with np.errstate(all="ignore"):
        law, worn = wear_law(asset), np.maximum(age - asset.get("location", 0), 0)
        failed = law.cdf(worn)
        wear = np.where(failed < 0.5, -np.log1p(-failed), -law.logsf(worn))
        if asset.get("law") == "gamma":  # scipy's tail underflows.
            shape, x = asset["shape"], worn / asset["scale"]
            far = stats.gamma.logpdf(x, shape) + np.log1p((shape - 1) / x * (1 + (shape - 2) / x))
            wear = np.where(x < 600, wear, -far)
        chance, share = asset.get("chance_rate", 0) * age, asset.get("chance_share")
        if share is None:
            return wear + chance
        early = -np.log1p(share * np.expm1(-chance) + (1 - share) * np.expm1(-wear))
        late = -np.logaddexp(np.log(share) - chance, np.log1p(-share) - wear)
        return np.where(early < 1, early, late)


@for_each_life
def _uptime_curve(asset):
    """By Simpson's rule in log age on a fine grid, with cubics between its points."""
    typical, location = wear_law(asset).median(), asset.get("location", 0)
    steps = typical * np.append(np.geomspace(1e-14, 1e6, 2000), np.geomspace(0.01, 10, 2000))
    grid = np.unique(np.concatenate([steps, location + steps]))
    middle = np.sqrt(grid[1:] * grid[:-1])
    ends, mids = (t * np.exp(-cumulative_hazard(asset, t)) for t in (grid, middle))
    parts = np.log(grid[1:] / grid[:-1]) * (ends[1:] + 4 * mids + ends[:-1]) / 6
    return interpolate.CubicHermiteSpline(grid, np.cumsum(np.append(grid[0], parts)), ends / grid)


def uptime(asset, age):
    curve = _uptime_curve(asset)
    return np.where(age < curve.x[0], age, curve(np.clip(age, curve.x[0], curve.x[-1])))


@for_each_life
def _later_renewals(asset):
    """H − F over twelve mean lives, by the midpoint rule on H = F + F∗dH."""
    ages = np.linspace(0, 12 * uptime(asset, np.inf), 2 * 3000 + 1)
    failed = -np.expm1(-cumulative_hazard(asset, ages))
    kernel = np.trim_zeros(np.diff(1 - failed[1::2], prepend=0), "b")
    total = np.append(0, signal.lfilter([1], kernel, np.diff(failed[::2])).cumsum())
    return interpolate.PchipInterpolator(ages[::2], total - failed[::2])


def renewals(asset, age):
    later = _later_renewals(asset)
    beyond = np.maximum(age - later.x[-1], 0) / uptime(asset, np.inf)
    return -np.expm1(-cumulative_hazard(asset, age)) + later(np.minimum(age, later.x[-1])) + beyond


def rates(asset, interval):
    """The cost rate, downtime, failure rate and spend rate of an age, block or repair asset."""
    interval = np.asarray(interval, dtype=float)
    stop, outage = asset.get("preventive_time", 0), asset.get("failure_time", 0)
    worn, job = cumulative_hazard(asset, interval), asset["preventive_cost"]
    policy = asset.get("policy", "age")
    if policy in ("minimal_repair", "block"):
        count = renewals(asset, interval) if policy == "block" else worn
        stops, failures, theta = 1 / (interval + stop), count / (interval + stop), count / interval
    elif policy == "imperfect_repair":
        repairs, age = asset["repairs"], np.float64(asset["repair_age"])
        cycle, job = age + (repairs + 1) * interval, job + repairs * asset["repair_cost"]
        count = (repairs + 1) * cumulative_hazard(asset, interval + age)
        stops = 1 / cycle
        failures = theta = (count - repairs * cumulative_hazard(asset, age)) / cycle
    else:
        failed, up = -np.expm1(-worn), uptime(asset, interval)
        theta, cycle = failed / up, up + stop * (1 - failed) + outage * failed
        by_age = (1 - failed) / cycle, failed / cycle
        stops, failures = by_age if policy == "age" else (1 / interval, theta)
    lost = asset.get("downtime_cost", 0)
    spend = (job + lost * stop) * stops
    cost = spend + (asset["failure_cost"] + lost * outage) * failures
    found = (cost, stop * stops + outage * failures, theta, spend)
    names = ("cost_rate", "downtime", "failure_rate", "spend_rate")
    return {name: asset.get("count", 1) * rate for name, rate in zip(names, found, strict=True)}


def grid_for(asset, points):
    """Intervals from very short to as good as endless, most of them around the typical life."""
    typical = asset.get("location", 0) + wear_law(asset).median()
    grid = typical * np.append(np.geomspace(0.02, 6, points), np.geomspace(1e-7, 1e9, points // 4))
    return np.unique(np.clip(grid, asset.get("min_interval", 0), asset.get("max_interval", np.inf)))


def random_asset(rng, name):
    """A synthetic asset of any kind that `rates` knows."""
    scale = 10 ** rng.uniform(1, 3)
    asset = {
        "name": name,
        "policy": str(rng.choice(["age", "fixed_schedule", "minimal_repair"])),
        "law": str(rng.choice(["weibull", "weibull", "gamma", "lognormal", "normal"])),
        "preventive_cost": 10 ** rng.uniform(0, 2),
    }
    asset["failure_cost"] = asset["preventive_cost"] * 10 ** rng.uniform(0, 1.3)
    asset |= {
        "weibull": {"shape": 10 ** rng.uniform(0, 1), "scale": scale},
        "gamma": {"shape": (shape := rng.uniform(1.5, 15)), "scale": scale / shape},
        "lognormal": {"mu": np.log(scale), "sigma": rng.uniform(0.15, 0.9)},
        "normal": {"mu": scale, "sigma": scale * rng.uniform(0.1, 0.6)},
    }[asset["law"]]
    if rng.random() < 0.25:
        asset["location"] = scale * rng.uniform(0.1, 1)
    if rng.random() < 0.5:
        asset["chance_rate"] = rng.uniform(0.05, 0.5) / scale
        if rng.random() < 0.5:
            asset["chance_share"] = rng.uniform(0.05, 0.4)
    if rng.random() < 0.4:
        asset |= {
            "preventive_time": scale * 0.003,
            "failure_time": scale * rng.uniform(0.003, 0.05),
        }
    if asset["policy"] == "minimal_repair" or rng.random() < 0.2:
        asset["max_interval"] = scale * rng.uniform(0.8, 2.5)
    return asset


def best_pair(assets, ceilings, points=700):
    """The least cost of two assets over every pair of grid points that keeps the ceilings."""
    first, second = (rates(asset, grid_for(asset, points)) for asset in assets)
    total = {key: first[key][:, None] + second[key] for key in first}
    kept = np.all([total[key] <= ceiling for key, ceiling in ceilings.items()], axis=0)
    return total["cost_rate"][kept].min(initial=np.inf)


def totals(assets, intervals):
    """The sums of `rates`, where a NaN interval is run to failure."""
    each = [
        rates(asset, 1e12 * wear_law(asset).median() if np.isnan(interval) else interval)
        for asset, interval in zip(assets, intervals, strict=True)
    ]
    return {key: float(sum(one[key] for one in each)) for key in each[0]}
