"""Curves and rates from scipy.stats and quadrature. Only `life_of` and `keys_of` feed maintopt."""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy import interpolate, optimize, signal, stats

from maintopt.lifetime import LAWS, make_life

LIVES = {
    "weibull": {"law": "weibull", "shape": 2.5, "scale": 1.1},
    "exponential": {"law": "exponential", "rate": 1.0},
    "gamma": {"law": "gamma", "shape": 4.5, "scale": 0.22},
    "normal": {"law": "normal", "mu": 1.0, "sigma": 0.35},
    "lognormal": {"law": "lognormal", "mu": -0.05, "sigma": 0.3},
    "cosine": {"law": "cosine", "mean": 1.0},
    "gompertz": {"law": "gompertz", "shape": 0.02, "scale": 0.3},
    "loglogistic": {"law": "loglogistic", "shape": 7.0, "scale": 1.0},
    "shifted": {"law": "weibull", "shape": 3.0, "scale": 0.8, "location": 0.3},
    "competing": {"law": "weibull", "shape": 3.0, "scale": 1.2, "chance_rate": 0.1},
    "mixed": {"law": "weibull", "shape": 3, "scale": 1, "chance_rate": 0.8, "chance_share": 0.1},
}
"""Synthetic lives, each with a mean near 1."""
POLICIES = ["age", "block", "minimal_repair", "fixed_schedule", "imperfect_repair"]
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def keys_of(asset):
    numbers = {key: np.array([v], float) for key, v in asset.items() if not isinstance(v, str)}
    return defaultdict(lambda: np.array([np.nan]), numbers)


def life_of(asset):
    return make_life(LAWS[asset["law"]], keys_of(asset))


def column(ages):
    return np.array(ages, dtype=float).reshape(-1, 1)


def asset_of(policy, life):
    asset = {"name": "unit", "policy": policy, "preventive_cost": 1, "failure_cost": 12}
    if life == "loglogistic" and policy.endswith("repair"):
        asset["max_interval"] = 1.5
    if policy == "imperfect_repair":
        return asset | LIVES[life] | {"repair_cost": 0.5, "repair_age": 0.1, "repairs": 3}
    durations = {"preventive_time": 0.002, "failure_time": 0.01, "downtime_cost": 20}
    return asset | LIVES[life] | durations


def _log_wear_survival(asset, t):
    match asset["law"]:
        case "weibull":
            return -((t / asset["scale"]) ** asset["shape"])
        case "exponential":
            return -asset["rate"] * t
        case "gamma":
            k, x = asset["shape"], t / asset["scale"]
            far = stats.gamma.logpdf(x, k) + np.log1p((k - 1) / x * (1 + (k - 2) / x))
            early = np.log1p(-stats.gamma.cdf(x, k))
            return np.where(x < k, early, np.where(x < 600, stats.gamma.logsf(x, k), far))
        case "normal":
            mu, sigma = asset["mu"], asset["sigma"]
            return stats.norm.logsf(t, mu, sigma) - stats.norm.logsf(0, mu, sigma)
        case "lognormal":
            return stats.norm.logsf(np.log(t), asset["mu"], asset["sigma"])
        case "gompertz":
            return -asset["shape"] * np.expm1(t / asset["scale"])
        case "loglogistic":
            return -np.log1p((t / asset["scale"]) ** asset["shape"])
    angle = t / asset["mean"]
    return np.where(angle < np.pi / 2, np.log1p(-2 * np.sin(angle / 2) ** 2), -np.inf)


@np.errstate(all="ignore")
def cumulative_hazard(asset, age):
    wear = _log_wear_survival(asset, np.maximum(age - asset.get("location", 0.0), 0.0))
    chance, share = -asset.get("chance_rate", 0) * age, asset.get("chance_share")
    if share is None:
        return -wear - chance
    early = -np.log1p(share * np.expm1(chance) + (1 - share) * np.expm1(wear))
    late = -np.logaddexp(np.log(share) + chance, np.log(1 - share) + wear)
    return np.where(early < 1, early, late)


def failed(asset, age):
    return -np.expm1(-cumulative_hazard(asset, age))


def uptime(asset, age, power=0):
    """The integral of t**power · R(t), by Gauss's rule on many short panels."""
    kinks = [0, asset.get("location", 0), np.pi / 2]
    edges = np.unique(np.concatenate([kinks, np.geomspace(1e-3, 1e3, 200), np.ravel(age)]))
    half = np.diff(edges) / 2
    t = edges[:-1] + half * (1 + _NODES[:, None])
    parts = half * (_WEIGHTS @ (t**power * np.exp(-cumulative_hazard(asset, t))))
    return np.append(0, parts.cumsum())[np.searchsorted(edges, age)]


def _stieltjes(asset, age, steps):
    """H at each step up to `age`, by the midpoint rule on H = F + F∗dH."""
    halves = failed(asset, np.linspace(0, age, 2 * steps + 1))
    kernel = np.trim_zeros(np.diff(1 - halves[1::2], prepend=0), "b")
    return np.append(0, signal.lfilter([1], kernel, np.diff(halves[::2])).cumsum())


def _extrapolated(asset, age, steps):
    return (4 * _stieltjes(asset, age, 2 * steps)[::2] - _stieltjes(asset, age, steps)) / 3


@cache
def _late_renewals(items):
    """H beyond age 2, on steps that meet the end of the cosine law, where its density jumps."""
    end, steps = 13 * np.pi, 26 * 100
    heights = _extrapolated(dict(items), end, steps)
    return interpolate.CubicSpline(np.linspace(0, end, steps + 1), heights)


def renewals(asset, age, steps=300):
    if age > 40:
        mean = uptime(asset, 1e3)
        return age / mean + uptime(asset, 1e3, power=1) / mean**2 - 1
    if age > 2:
        return float(_late_renewals(tuple(asset.items()))(age))
    return _extrapolated(asset, age, steps)[-1]


def rates(asset, interval):
    """Cost rate, downtime and failure rate of one unit at each interval."""
    t = np.asarray(interval, dtype=float)
    tp, tf = asset.get("preventive_time", 0), asset.get("failure_time", 0)
    cp = asset["preventive_cost"] + asset.get("downtime_cost", 0) * tp
    cf = asset["failure_cost"] + asset.get("downtime_cost", 0) * tf
    match asset["policy"]:
        case "age":
            f, u = failed(asset, t), uptime(asset, t)
            down = tp * (1 - f) + tf * f
            return (cp * (1 - f) + cf * f) / (u + down), down / (u + down), f / u
        case "fixed_schedule":
            theta = failed(asset, t) / uptime(asset, t)
            return cf * theta + cp / t, tf * theta + tp / t, theta
        case "imperfect_repair":
            n, alpha = asset["repairs"], np.float64(asset["repair_age"])
            count = (n + 1) * cumulative_hazard(asset, t + alpha)
            count, cycle = count - n * cumulative_hazard(asset, alpha), alpha + (n + 1) * t
            return (cp + n * asset["repair_cost"] + cf * count) / cycle, 0 * t, count / cycle
        case "block":
            count = np.vectorize(lambda age: renewals(asset, age))(t)
        case _:
            count = cumulative_hazard(asset, t)
    return (cp + cf * count) / (t + tp), (tp + tf * count) / (t + tp), count / t


def optimum(asset, low=0.05, high=1.3):
    """The cheapest interval and its cost rate, by Brent's method inside a coarse bracket."""
    grid = np.geomspace(low, high, 9)
    best = rates(asset, grid)[0].argmin()
    assert 0 < best < len(grid) - 1
    found = optimize.minimize_scalar(
        lambda t: float(rates(asset, t)[0]), tuple(grid[best - 1 : best + 2]), tol=1e-7
    )
    return found.x, found.fun
