"""Likelihood-ratio intervals: the range of a quantity over laws nearly as likely as the best."""

import math

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from maintopt.lifetime.fitting.likelihood import LEVELS, Likelihood
from maintopt.numerics import Floats, bracketed_root, ignore_float_errors

Interval = tuple[float | None, float | None]
"""None is an end on which the records set no bound."""

_ANGLES = np.linspace(0, np.pi, 41)
_BOUNDLESS = 1e3


@ignore_float_errors()
def quantities(likelihood: Likelihood, form: Floats, level: Floats) -> dict[str, Floats]:
    """The plan's keys, the mean life, and the age by which 10% have failed."""
    family, scale = likelihood.family, likelihood.scale(form, level)
    return {
        **family.parameters(form, scale),
        "mean": scale * family.standard(form).mean,
        "b10": scale * family.age_at(form, np.array(-math.log(0.9))),
    }


@ignore_float_errors()
def intervals(
    likelihood: Likelihood, form: Floats, level: Floats, forms: tuple[float, float], share: float
) -> dict[str, Interval]:
    """Intervals for all `quantities`, from one tour of the edge of the likely region."""
    floor = likelihood(form, level) - special.chdtri(1, 1 - share) / 2
    if forms[0] == forms[1]:
        edge = quantities(likelihood, np.repeat(form, 2), _sides(likelihood, form, level, floor))
        return {name: (float(ends.min()), float(ends.max())) for name, ends in edge.items()}

    def shortfall(trial: Floats) -> Floats:
        return floor - likelihood.best_level(trial, level)[1]

    ends = np.array(forms)
    closed = shortfall(ends) > 0
    if closed.any():
        ends[closed] = np.log(
            bracketed_root(
                lambda _: lambda trial: shortfall(np.log(trial)),
                np.repeat(np.exp(form), closed.sum()),
                np.exp(ends[closed]),
                1e-9,
            )
        )
    # Spaced so, the edge is a smooth curve in the angle, even where it turns back.
    across = ends.mean() - np.ptp(ends) / 2 * np.cos(_ANGLES)
    ridge = likelihood.best_level(across, level)[0]
    sides = _sides(likelihood, across, ridge, floor).reshape(2, -1)
    tips = np.array([0, -1])[closed]
    sides[:, tips] = ridge[tips]
    best = quantities(likelihood, form, level)
    edge = quantities(likelihood, np.stack([across, across]), sides)
    return {name: _range(name, values, best[name][0], closed) for name, values in edge.items()}


def _sides(likelihood: Likelihood, form: Floats, ridge: Floats, floor: Floats) -> Floats:
    """The levels below the ridge, then those above it, at which the likelihood falls to `floor`."""
    both = np.tile(form, 2)
    return np.log(
        bracketed_root(
            lambda rows: lambda worn: floor - likelihood(both[rows], np.log(worn)),
            np.exp(np.tile(ridge, 2)),
            np.exp(np.repeat(LEVELS, len(form))),
            1e-10,
        )
    )


def _range(name: str, values: Floats, best: float, closed: Floats) -> Interval:
    """The extremes of a quantity, from its values along the two sides of the region."""
    positive = name != "mu"
    heights = np.log(values) if positive else values
    ends: list[float | None] = []
    for sign in (-1, 1):
        side, node = np.unravel_index(np.argmax(sign * heights), heights.shape)
        end = sign * _top(sign * heights[side], int(node))
        end = np.exp(end) if positive else end
        at_open_end = (node == 0 and not closed[0]) or (node == len(_ANGLES) - 1 and not closed[1])
        # Lives tend to a limit at an open end, unless they are seen to run away.
        settles = name in ("scale", "mean", "b10") and 1 / _BOUNDLESS < end / best < _BOUNDLESS
        ends.append(float(end) if np.isfinite(end) and (settles or not at_open_end) else None)
    return ends[0], ends[1]


def _top(heights: Floats, node: int) -> float:
    """The greatest height, which lies within a step of the highest node."""
    near = slice(max(node - 4, 0), node + 5)
    if not np.isfinite(heights[near]).all():
        return float(heights[node])
    curve = CubicSpline(_ANGLES[near], heights[near])
    between = np.linspace(_ANGLES[max(node - 1, 0)], _ANGLES[min(node + 1, len(_ANGLES) - 1)], 801)
    return float(curve(between).max())
