"""The three-level grid search of Taguchi's parameter design.

It is a local search, and can stall on the edge of a limit.
"""

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.problem import LIMIT_TOLERANCE, Problem

MOST_ASSETS = 10
_MOST_TOTALS = 3**MOST_ASSETS * 10
_PENALTY = 1e9
_FINEST_STEP = 1e-6
_MOST_MOVES = 100
_LEVELS = np.array([0.0, -1.0, 1.0])
"""The centre comes first, so that it wins ties."""


def grid_size(problem: Problem) -> float:
    """The number of totals that one step of the search evaluates."""
    return 3.0 ** min(problem.size, 100) * len(problem.scenarios.weight)


def fits_grid(problem: Problem) -> bool:
    return problem.size <= MOST_ASSETS and grid_size(problem) <= _MOST_TOTALS


@ignore_float_errors()
def three_level_search(problem: Problem) -> Floats:
    """Try every mix of shorter, equal and longer intervals; recentre; then halve the steps."""
    fleet = problem.cells.fleet
    mean = np.minimum.reduceat(fleet.mean_lives(), problem.first_case)
    high = np.minimum(problem.high, np.maximum(1e9 * mean, problem.low))
    centre, step = np.clip(mean / 2, problem.low, high), 0.5
    while step > _FINEST_STEP:
        for _ in range(_MOST_MOVES):
            levels = np.clip(centre * (1 + step * _LEVELS[:, None]), problem.low, high)
            choice = _best_combination(problem, levels)
            if not choice.any():
                break
            centre = levels[choice, np.arange(problem.size)]
        step /= 2
    return centre


def _best_combination(problem: Problem, levels: Floats) -> np.ndarray:
    parts = problem.values(levels)[..., problem.scenarios.cell]
    # Sums are taken of changes from the centre, so that a cheap asset is not lost in rounding.
    centre = parts[:, :1].sum(axis=-1)
    change = np.zeros_like(centre)
    for part in np.moveaxis(parts - parts[:, :1], -1, 0):
        change = (change[:, :, None] + part[:, None]).reshape(len(parts), -1, part.shape[-1])
    totals, statistic = centre + change, problem.statistic
    value = statistic.value(totals[0])
    score = statistic.value(change[0]) if statistic.linear else value - value[0]
    excess = totals[1:] / problem.ceilings[:, None, None] - 1
    # The penalty grows with the excess, which leads the search back inside the limits.
    broken = np.where(excess > LIMIT_TOLERANCE, 1 + excess, 0.0).sum(axis=(0, 2))
    best = np.argmin(score + _PENALTY * (value[0] or 1.0) * (broken - broken[0]))
    return np.array(np.unravel_index(best, (3,) * problem.size))
