"""Rates by brute force, from scipy.stats and quadrature. It shares no code with maintopt."""

from pathlib import Path

import numpy as np
from scipy import stats

CASES = Path(__file__).parent / "cases"
PUBLISHED = Path(__file__).parents[1] / "instances" / "published"


def wear_law(asset):
    match asset.get("law", "weibull"):
        case "weibull":
            return stats.weibull_min(asset["shape"], scale=asset["scale"])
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
        chance, share = asset.get("chance_rate", 0) * age, asset.get("chance_share")
        if share is None:
            return wear + chance
        return -np.log1p(share * np.expm1(-chance) + (1 - share) * np.expm1(-wear))


def uptime(asset, age):
    """By Simpson's rule in log age on a fine grid that includes the ages asked for."""
    typical, location = wear_law(asset).median(), asset.get("location", 0)
    steps = np.geomspace(1e-14, 1e6, 12000) * typical
    grid = np.unique(np.concatenate([steps, location + steps, np.ravel(age)]))
    middle = np.sqrt(grid[1:] * grid[:-1])
    ends, mids = (t * np.exp(-cumulative_hazard(asset, t)) for t in (grid, middle))
    parts = np.diff(np.log(grid)) * (ends[1:] + 4 * mids + ends[:-1]) / 6
    return np.cumsum(np.append(grid[0], parts))[np.searchsorted(grid, age)]


def rates(asset, interval):
    """Cost rate, downtime, failure rate and spend rate of an age, fixed or minimal-repair asset."""
    interval = np.asarray(interval, dtype=float)
    stop, outage = asset.get("preventive_time", 0), asset.get("failure_time", 0)
    worn = cumulative_hazard(asset, interval)
    policy = asset.get("policy", "age")
    if policy == "minimal_repair":
        stops, failures, theta = 1 / (interval + stop), worn / (interval + stop), worn / interval
    else:
        failed, up = -np.expm1(-worn), uptime(asset, interval)
        theta, cycle = failed / up, up + stop * (1 - failed) + outage * failed
        by_age = (1 - failed) / cycle, failed / cycle
        stops, failures = by_age if policy == "age" else (1 / interval, theta)
    lost = asset.get("downtime_cost", 0)
    spend = (asset["preventive_cost"] + lost * stop) * stops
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
