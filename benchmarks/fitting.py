"""How often intervals hold the true shape, what plans from few failures cost, and a fit's time.

The lives are synthetic, and Weibull with scale 1.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product

import numpy as np
import pandas as pd
from scipy import special

import maintopt
from benchmarks.figure import Figure, ratio
from maintopt.lifetime.fitting import Lives, Unfittable, bootstrap_parameters, fit_law
from maintopt.lifetime.fitting.posterior import weibull_posterior

SHAPE, TAILS = 2.0, np.array([0.025, 0.975])
FEW, TRUE_SHAPES, COST_RATIOS = (3, 5, 10), (1.0, 1.5, 2.5, 4.0), (5, 20)
SHAPE_RANGE = (1.2, 5.0)
PLANS = {
    "point fit": ({}, {}),
    "posterior": ({}, {"design": "posterior"}),
    "posterior with a range": ({"shape_range": SHAPE_RANGE}, {"design": "posterior"}),
}


def stopped(ages: np.ndarray, end: float) -> Lives:
    high = np.where(ages <= end, ages, np.inf)
    return Lives(np.minimum(ages, end), high, np.ones(len(ages)), np.zeros(len(ages)))


def complete(failures: int, rng: np.random.Generator) -> Lives:
    return stopped(rng.weibull(SHAPE, failures), np.inf)


def time_censored(failures: int, rng: np.random.Generator) -> Lives:
    """Four units for each failure that is expected, drawn again until at least two have failed."""
    end = (-np.log(0.75)) ** (1 / SHAPE)
    while (lives := stopped(rng.weibull(SHAPE, 4 * failures), end)).failures < 2:
        pass
    return lives


def coverage(samples: list[Lives], interval: Callable[[Lives], tuple]) -> float:
    """The share of intervals that hold the shape. A sample with none counts as a miss."""
    held = 0
    for lives in samples:
        with suppress(Unfittable):
            low, high = interval(lives)
            held += (low or 0) < SHAPE < (high or np.inf)
    return float(held / len(samples))


def sorts_per_fit(rows: int, rng: np.random.Generator) -> float:
    life, stop = rng.weibull(SHAPE, rows), rng.uniform(0.5, 2, rows)
    high = np.where(life < stop, life, np.inf)
    lives = Lives(np.minimum(life, stop), high, np.ones(rows), np.zeros(rows))
    start = time.process_time()
    np.argsort(lives.low)
    middle = time.process_time()
    _ = fit_law(lives, "weibull").intervals
    return (time.process_time() - middle) / (middle - start)


def fitting(quick: bool) -> Iterator[Figure]:
    # The posterior is the quickest, and its claim needs the most samples.
    many, some, rows = (10, 4, 100_000) if quick else (2000, 300, 2_000_000)
    rng = np.random.default_rng(1)

    def refits(lives: Lives) -> tuple:
        shapes = bootstrap_parameters(lives, fit_law(lives, "weibull"), 200, rng)["shape"]
        return tuple(np.quantile(shapes, TAILS))

    for draw, count in [*product([complete], (*FEW, 30)), *product([time_censored], FEW)]:
        samples = [draw(count, rng) for _ in range(many)]
        posterior = coverage(samples, lambda x: tuple(weibull_posterior(x).shape_quantile(TAILS)))
        profile = coverage(samples[:some], lambda x: fit_law(x, "weibull").confidence["shape"])
        yield Figure(
            f"95% intervals that hold the shape, {count} failures"
            + " expected by a fixed age" * (draw is time_censored),
            f"{posterior:.1%} by posterior, {profile:.0%} by likelihood ratio, "
            f"{coverage(samples[:some], refits):.0%} by bootstrap",
            posterior,
        )
    yield ratio(f"Time to fit {rows:,} lives relative to sorting them", sorts_per_fit(rows, rng))


def true_cost(interval: np.ndarray, shape: np.ndarray, failure_cost: np.ndarray) -> np.ndarray:
    """The cost rate of age replacement, in closed form, where a preventive job costs 1."""
    worn = interval**shape
    in_service = special.gamma(1 + 1 / shape) * special.gammainc(1 / shape, worn)
    return (1 - (failure_cost - 1) * np.expm1(-worn)) / in_service


def few_failures(quick: bool) -> Iterator[Figure]:
    """Each sample is twice as many units as failures, seen until the last of those failures."""
    rng, records, assets = np.random.default_rng(1), [], []
    for group, (failures, shape, _) in enumerate(
        product(FEW, TRUE_SHAPES, range(1 if quick else 250))
    ):
        ages = np.sort(rng.weibull(shape, 2 * failures))
        end = ages[failures - 1]
        records += [(f"g{group}", min(age, end), "F" if age <= end else "S") for age in ages]
        assets += [(f"g{group}", failures, shape, cost) for cost in COST_RATIOS]
    lives = pd.DataFrame(records, columns=["sample", "time", "status"])
    truth = pd.DataFrame(assets, columns=["group", "failures", "shape", "ratio"])
    rows = [
        {"name": f"{group} at {cost}", "preventive_cost": 1, "failure_cost": cost}
        | {"records": lives, "records_group": group}
        for group, _, _, cost in assets
    ]
    given = truth["shape"].to_numpy(), truth["ratio"].to_numpy()
    least = true_cost(np.geomspace(0.01, 100, 600)[:, None], *given).min(axis=0)
    for name, (options, robust) in PLANS.items():
        plan = maintopt.Plan(rows, records={"by": "sample", **options}, robust=robust)
        chosen = maintopt.solve(plan, "direct").assets["interval"].to_numpy(float)
        truth[name] = true_cost(np.where(np.isnan(chosen), np.inf, chosen), *given) / least - 1

    cases = {f"{count} failures": part for count, part in truth.groupby("failures")}
    for (shape, cost), part in truth.groupby(["shape", "ratio"]):
        cases[f"shape {shape:g}, cost ratio {cost}"] = part
    for case, part in cases.items():
        shown = (f"{part[x].mean():.1%} ({part[x].quantile(0.95):.0%}) by {x}" for x in PLANS)
        measure = f"Mean (95th percentile) cost above the least, {case}"
        yield Figure(measure, ", ".join(shown), float(part["posterior"].mean()))
