"""Round intervals that a planner would use: 500, not 493.05."""

from collections.abc import Callable

import numpy as np

from maintopt.numerics import Floats, ignore_float_errors
from maintopt.problem.problem import Problem

_STEPS = (100, 50, 10, 5, 1, 0.1, 0.01)
"""From coarse to fine, in hundredths of the interval's leading digit."""
_MOST_TRADES = 6


@ignore_float_errors()
def round_intervals(
    problem: Problem, interval: Floats, band: Floats, also_safe: Callable[[Floats], bool]
) -> Floats:
    """The roundest intervals that together keep every limit.

    They stay within halfway to the ends of each band, which costs about a quarter of the tolerance.
    """
    room = np.sqrt(interval * np.minimum(band, 4 * interval))
    for coarsest in range(len(_STEPS) if problem.limits else 1):
        choices, rank = _neighbours(interval, room, _STEPS[coarsest:])
        nearer = np.abs(choices[1] - interval) < np.abs(choices[0] - interval)
        up = np.where(rank[0] == rank[1], nearer, rank[1] < rank[0])
        if not problem.limits:
            return np.where(up, choices[1], choices[0])
        if (rounded := _within_limits(problem, choices, up)) is not None and also_safe(rounded):
            return rounded
    return interval


def _neighbours(interval: Floats, room: Floats, steps: tuple[float, ...]) -> tuple[Floats, Floats]:
    """The roundest number in the room below and above each interval, and the rank of its step."""
    choices, rank = np.stack([interval, interval]), np.full((2, len(interval)), len(steps))
    # Dividing by a power of ten gives the float that prints as the round number; 0.1 × 3 does not.
    exponent = np.floor(np.log10(interval)) - 4
    times, over = 10 ** np.maximum(exponent, 0), 10 ** np.maximum(-exponent, 0)
    units = interval * over / times
    for side, towards in enumerate((np.floor, np.ceil)):
        todo = np.flatnonzero(np.isfinite(interval))
        for number, step in enumerate(steps):
            size = round(100 * step)
            whole = towards(units[todo] / size + (1e-9 if side == 0 else -1e-9)) * size
            value = whole * times[todo] / over[todo]
            fits = (value >= room[0][todo]) & (value <= room[1][todo])
            done = todo[fits]
            choices[side][done], rank[side][done] = value[fits], number
            todo = todo[~fits]
    return choices, rank


def _within_limits(problem: Problem, choices: Floats, up: Floats) -> Floats | None:
    """Round the other way the assets that mend a broken limit most cheaply, until all hold."""
    both, up = problem.values(choices), up.copy()
    mean = problem.cell_weights(np.ones(len(problem.scenarios.weight)))
    cost_of_up = np.bincount(problem.owner, mean * (both[0, 1] - both[0, 0]))
    for _ in range(_MOST_TRADES):
        totals = problem.totals(np.where(up[problem.owner], both[:, 1], both[:, 0]))
        if (excess := problem.excess(totals)).max() <= 0:
            return np.where(up, choices[1], choices[0])
        quantity = 1 + excess.argmax()
        cells, flip = problem.scenarios.cell[totals[quantity].argmax()], np.where(up, -1, 1)
        relief = flip * (both[quantity, 0, cells] - both[quantity, 1, cells])
        helpful = np.flatnonzero(relief > 0)
        helpful = helpful[np.argsort((flip * cost_of_up / relief)[helpful], kind="stable")]
        needed = excess.max() * problem.ceilings[quantity - 1]
        up[helpful[: np.searchsorted(relief[helpful].cumsum(), needed) + 1]] ^= True
    return None
