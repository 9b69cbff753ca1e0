"""How often intervals hold the true shape, and how a fit's time compares with sorting the ages.

The lives are synthetic: Weibull, with shape 2.
"""

import time

import numpy as np

from maintopt.life.fitting import Lives, fit_law, refits

SHAPE, TRIALS, ROWS = 2.0, 400, 2_000_000


def coverage(failures: int, rng: np.random.Generator) -> tuple[float, float]:
    """The share of 95% intervals that hold the shape: by likelihood ratio, and by bootstrap."""
    by_ratio = by_bootstrap = 0
    for _ in range(TRIALS):
        ages = rng.weibull(SHAPE, failures)
        lives = Lives(ages, ages, np.ones(failures), np.zeros(failures))
        fit = fit_law(lives, "weibull")
        low, high = fit.confidence["shape"]
        by_ratio += (low or 0) < SHAPE < (high or np.inf)
        least, most = np.quantile(refits(lives, fit, 200, rng)["shape"], [0.025, 0.975])
        by_bootstrap += least < SHAPE < most
    return by_ratio / TRIALS, by_bootstrap / TRIALS


def sorts_per_fit(rng: np.random.Generator) -> float:
    life, stop = rng.weibull(SHAPE, ROWS), rng.uniform(0.5, 2, ROWS)
    high = np.where(life < stop, life, np.inf)
    lives = Lives(np.minimum(life, stop), high, np.ones(ROWS), np.zeros(ROWS))
    start = time.process_time()
    np.argsort(lives.low)
    middle = time.process_time()
    _ = fit_law(lives, "weibull").intervals
    return (time.process_time() - middle) / (middle - start)


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    for count in (3, 5, 10, 30):
        ratio, bootstrap = coverage(count, generator)
        print(f"{count:3} failures: likelihood ratio {ratio:.0%}, bootstrap {bootstrap:.0%}")
    print(f"A fit to {ROWS:,} rows takes as long as {sorts_per_fit(generator):.1f} sorts of them")
