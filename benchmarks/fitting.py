"""How often intervals hold the true shape, and how a fit's time compares with sorting the ages.

The lives are synthetic: Weibull, with shape 2.
"""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.figure import Figure, ratio
from maintopt.lifetime.fitting import Lives, bootstrap_parameters, fit_law

SHAPE = 2.0


def coverage(failures: int, trials: int, rng: np.random.Generator) -> tuple[float, float]:
    """The share of 95% intervals that hold the shape: by likelihood ratio, and by bootstrap."""
    by_ratio = by_bootstrap = 0
    for _ in range(trials):
        ages = rng.weibull(SHAPE, failures)
        lives = Lives(ages, ages, np.ones(failures), np.zeros(failures))
        fit = fit_law(lives, "weibull")
        low, high = fit.confidence["shape"]
        by_ratio += (low or 0) < SHAPE < (high or np.inf)
        shapes = bootstrap_parameters(lives, fit, 200, rng)["shape"]
        least, most = np.quantile(shapes, [0.025, 0.975])
        by_bootstrap += least < SHAPE < most
    return by_ratio / trials, by_bootstrap / trials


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
    trials, rows = (10, 100_000) if quick else (400, 2_000_000)
    rng = np.random.default_rng(1)
    for count in (3, 5, 10, 30):
        by_ratio, by_bootstrap = coverage(count, trials, rng)
        shown = f"{by_ratio:.0%} by likelihood ratio, {by_bootstrap:.0%} by bootstrap"
        yield Figure(f"95% intervals that hold the shape, {count} failures", shown, float(by_ratio))
    yield ratio(f"Time to fit {rows:,} lives relative to sorting them", sorts_per_fit(rows, rng))
