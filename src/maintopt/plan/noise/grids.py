"""Designs whose points are levels of the factors. Each is by scenario and factor."""

import math

import numpy as np

from maintopt.numerics import Floats, Ints
from maintopt.plan.noise.factors import Factors

ARRAYS = {"L9": 2, "L27": 3, "L81": 4}
"""Each orthogonal array's number of base-3 digits."""

MOST_SCENARIOS = 200_000
MOST_CASES = 20_000_000
"""Scenarios times assets."""

_BOX_SCENARIOS, _BOX_CASES = 2187, 5_000_000
_SAMPLE_SCENARIOS, _SAMPLE_CASES = 243, 2_000_000
_SHUFFLED_SCENARIOS = (729, 243, 81, 27)


def orthogonal_array(name: str) -> Ints:
    """Taguchi's array, with levels 0 to 2.

    Rows are the points of GF(3)ⁿ. Each digit makes a column alone, and one added to every
    combination of the digits before it.

    >>> orthogonal_array("L9")[5]
    array([1, 2, 0, 1])
    """
    digits = ARRAYS[name]
    numbers = np.concatenate([3**digit + np.arange(3**digit) for digit in range(digits)])
    coefficients = numbers // 3 ** np.arange(digits)[:, None] % 3
    return factorial(np.full(digits, 3)) @ coefficients % 3


def column_count(name: str) -> int:
    return int(3 ** ARRAYS[name]) // 2


def combinations(sizes: Ints) -> float:
    """How many points a full factorial has; infinite if past counting."""
    return math.prod(sizes.tolist()) if np.log2(sizes).sum() < 60 else math.inf


def factorial(sizes: Ints) -> Ints:
    """Every combination of levels, the last factor fastest."""
    total = math.prod(sizes.tolist())
    return np.arange(total)[:, None] // (total // np.cumprod(sizes)) % sizes


def box_points(factors: Factors, seed: int) -> Floats:
    """The points over which `box` averages: the full factorial, or a balanced sample of it."""
    assets, rng = factors.factor.shape[1], np.random.default_rng(seed)
    if combinations(factors.sizes) <= min(_BOX_SCENARIOS, _BOX_CASES / assets):
        return factorial(factors.sizes).astype(float)

    own = (factors.factor >= 0) & ~factors.shared[factors.factor]
    own_sizes = np.where(own, factors.sizes[factors.factor], 1)
    counts = np.unique(np.minimum(own_sizes.prod(axis=0, dtype=float), _BOX_SCENARIOS + 1))
    runs = math.lcm(*counts.astype(int).tolist())
    fewest = combinations(factors.sizes[factors.shared]) * runs
    if fewest > min(_BOX_SCENARIOS, MOST_CASES / assets):
        return _shuffled(factors.sizes, assets, rng)
    repeats = min(round(_SAMPLE_SCENARIOS / fewest), int(_SAMPLE_CASES / (fewest * assets)))
    return _factorial_for_each_asset(factors, own_sizes, runs * max(repeats, 1), rng)


def _factorial_for_each_asset(
    factors: Factors, own_sizes: Ints, runs: int, rng: np.random.Generator
) -> Floats:
    """Under each combination of the shared factors, each asset runs through its own at random."""
    common = factorial(factors.sizes[factors.shared])
    points = np.empty((len(common), runs, len(factors)))
    points[..., factors.shared] = common[:, None]
    shape = (len(common), runs, own_sizes.shape[1])
    order = rng.permuted(np.broadcast_to(np.arange(runs)[:, None], shape), axis=1)
    for factor, sizes in zip(factors.factor, own_sizes, strict=True):
        order, digit = np.divmod(order, sizes)
        points[..., factor[sizes > 1]] = digit[..., sizes > 1]
    return points.reshape(-1, len(factors))


def _shuffled(sizes: Ints, assets: int, rng: np.random.Generator) -> Floats:
    """Each factor's levels equally often, as nearly as they divide, in an order of its own."""
    fitting = (count for count in _SHUFFLED_SCENARIOS if count * assets <= MOST_CASES)
    count = next(fitting, _SHUFFLED_SCENARIOS[-1])
    return rng.permuted(np.floor((np.arange(count)[:, None] + 0.5) / count * sizes), axis=0)
