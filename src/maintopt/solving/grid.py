"""The published three-level grid search. It is local, and can stall on a limit's edge."""

import numpy as np

from maintopt.numerics import Floats, quietly
from maintopt.plan.programme import LIMIT_TOLERANCE, Programme

MOST_ASSETS = 10
_MOST_TOTALS = 3**MOST_ASSETS * 10
_PENALTY = 1e9
_FINEST_STEP = 1e-6
_MOST_MOVES = 100
_LEVELS = np.array([0.0, -1.0, 1.0])
"""The centre comes first, so that it wins ties."""


def grid_size(programme: Programme) -> float:
    """The totals that one step of the search evaluates."""
    return 3.0 ** min(programme.size, 100) * len(programme.scenarios.weight)


def fits_grid(programme: Programme) -> bool:
    return programme.size <= MOST_ASSETS and grid_size(programme) <= _MOST_TOTALS


@quietly()
def three_level_search(programme: Programme) -> Floats:
    """Try every mix of shorter, equal and longer intervals; recentre; then halve the steps."""
    fleet = programme.cells.fleet
    mean = np.minimum.reduceat(fleet.mean_lives(), programme.first_case)
    high = np.minimum(programme.high, np.maximum(1e9 * mean, programme.low))
    centre, step = np.clip(mean / 2, programme.low, high), 0.5
    while step > _FINEST_STEP:
        for _ in range(_MOST_MOVES):
            levels = np.clip(centre * (1 + step * _LEVELS[:, None]), programme.low, high)
            choice = _best_combination(programme, levels)
            if not choice.any():
                break
            centre = levels[choice, np.arange(programme.size)]
        step /= 2
    return centre


def _best_combination(programme: Programme, levels: Floats) -> np.ndarray:
    parts = programme.values(levels)[..., programme.scenarios.cell]
    # Sums are taken of changes from the centre, so that a cheap asset is not lost in rounding.
    centre = parts[:, :1].sum(axis=-1)
    change = np.zeros_like(centre)
    for part in np.moveaxis(parts - parts[:, :1], -1, 0):
        change = (change[:, :, None] + part[:, None]).reshape(len(parts), -1, part.shape[-1])
    totals, statistic = centre + change, programme.statistic
    value = statistic.value(totals[0])
    score = statistic.value(change[0]) if statistic.linear else value - value[0]
    excess = totals[1:] / programme.ceilings[:, None, None] - 1
    # The penalty grows with the excess, which leads the search back inside the limits.
    broken = np.where(excess > LIMIT_TOLERANCE, 1 + excess, 0.0).sum(axis=(0, 2))
    best = np.argmin(score + _PENALTY * (value[0] or 1.0) * (broken - broken[0]))
    return np.array(np.unravel_index(best, (3,) * programme.size))
