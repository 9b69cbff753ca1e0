"""Piecewise polynomials that stand in for curves which Pyomo cannot write.

Pyomo has no gamma function or renewal function, and cannot see inside a registered law. So the
logarithm of each curve is interpolated in the logarithm of age, and a piece is split until it
agrees with the exact curve between its nodes. A power of age comes out exactly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev, polynomial
from pyomo.core.expr import ProductExpression, SumExpression

from maintopt.errors import SolverError, option
from maintopt.model.laws import Share, unnamed
from maintopt.numerics import Family, Floats, Ints, exp, ignore_float_errors, log

DEGREE = 12
_NARROWEST = 1e-10
_MOST_PIECES = 3000
_NEGLIGIBLE = 1e-12
_FEW = 200
"""So few pieces all take the highest degree among them: a second shape would cost more."""
_FLOOR = 1e-4
"""Added before the logarithm to a curve that starts at zero."""
_CUT = 0.46
"""Off centre, because a range is often centred on the optimum, which a joint should not be at."""

_POINTS = (1 - np.cos(np.pi * np.arange(2 * DEGREE + 1) / (2 * DEGREE))) / 2
"""On [0, 1]. The even ones are interpolated and the odd ones check the result."""
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(2 * _POINTS[::2] - 1, DEGREE))
_AT_CHECKS = chebyshev.chebvander(2 * _POINTS[1::2] - 1, DEGREE)
_TO_POWERS = np.column_stack(
    [
        np.pad(Chebyshev.basis(k, [0, 1]).convert(kind=Polynomial).coef, (0, DEGREE - k))
        for k in range(DEGREE + 1)
    ]
)


@dataclass(frozen=True)
class Pieces:
    """The pieces of some curves, in order of curve and age.

    On a piece, ln(curve + floor) = Σ powers[k]·vᵏ, where v runs from 0 to 1 with ln(age).
    """

    curve: Ints
    start: Floats
    end: Floats
    powers: Floats
    """By power and piece."""
    floor: Floats
    """One entry a curve."""


@ignore_float_errors()
def fit(family: Family, edges: Floats, tolerance: float) -> Pieces:
    """Fit rising curves between their first and last `edges`, with a joint at each other edge."""
    floor = _FLOOR * (family(np.arange(edges.shape[1]))(edges[0]) < 1e-30)
    wide = edges[1:] > edges[:-1] * (1 + _NARROWEST)
    wide[0] |= ~wide.any(axis=0)
    curve, start, end = np.nonzero(wide)[1], edges[:-1][wide], edges[1:][wide]
    kept: list[tuple[Floats, ...]] = []
    while len(curve):
        width = np.log(end / start)
        ages = np.minimum(start * np.exp(_POINTS[:, None] * width), end)
        heights = np.log(family(curve)(ages) + floor[curve])
        if not np.isfinite(heights).all() or np.bincount(curve).max() > _MOST_PIECES:
            raise SolverError(
                f"A curve is too rough to write as algebra. Use {option('method', 'direct')}."
            )
        series = _TO_CHEBYSHEV @ (heights[::2] - heights[0])
        rise = heights[-1] - heights[0]
        error = np.abs(_AT_CHECKS @ series + heights[0] - heights[1::2]).max(axis=0)
        # On a steep piece, the rounding of the age itself sets the accuracy.
        good = (error <= tolerance + 1e-14 * np.abs(rise) / width) | (width <= 2 * _NARROWEST)
        # Pieces of one degree give expressions of one shape, which is differentiated only once.
        alone = np.bincount(curve)[curve[good]] == 1
        negligible = _NEGLIGIBLE * (alone & (not kept))
        powers = _powers(series[:, good], heights[0, good], rise[good], negligible)
        kept.append((curve[good], start[good], end[good], powers))
        cut = (start * np.exp(_CUT * width))[~good]
        curve = np.tile(curve[~good], 2)
        start, end = np.append(start[~good], cut), np.append(cut, end[~good])
    curve, start, end, powers = (np.concatenate(part, axis=-1) for part in zip(*kept, strict=True))
    order = np.lexsort((start, curve))
    return Pieces(curve[order], start[order], end[order], powers[:, order], floor)


def _powers(series: Floats, first: Floats, rise: Floats, negligible: Floats) -> Floats:
    """Drop the terms that do not matter, keeping both ends exact so that the pieces meet."""
    tail = np.abs(series[::-1]).cumsum(axis=0)[::-1]
    needed = tail > negligible
    if series.shape[1] <= _FEW:
        needed |= needed.any(axis=1, keepdims=True)
    powers = _TO_POWERS @ np.where(needed, series, 0.0)
    powers[0], powers[1] = first, rise - powers[2:].sum(axis=0)
    return powers


def extended(pieces: Pieces) -> Pieces:
    """With a straight piece at each end, so that beyond its range a curve goes on as a power."""
    curve, powers = pieces.curve, pieces.powers
    first = np.flatnonzero(np.diff(curve, prepend=-1))
    last = np.append(first[1:], len(curve)) - 1
    # Over the outer tenth of a piece, since the slope at its very end is mostly the fit's error.
    heights = polynomial.polyval(np.array([0, 0.1, 0.9, 1]), powers).T
    tenth = 0.1 * np.maximum(np.log(pieces.end / pieces.start), 1e-12)
    opening, closing = (heights[1::2] - heights[::2]) / tenth
    before, after = np.zeros((2, DEGREE + 1, len(first)))
    before[0], before[1] = powers[0, first] - opening[first], opening[first]
    after[1] = closing[last]
    start = np.concatenate([pieces.start[first] / np.e, pieces.start, pieces.end[last]])
    end = np.concatenate([pieces.start[first], pieces.end, pieces.end[last] * np.e])
    curve = np.concatenate([curve[first], curve, curve[last]])
    order = np.lexsort((start, curve))
    powers = np.concatenate([before, powers, after], axis=1)
    return Pieces(curve[order], start[order], end[order], powers[:, order], pieces.floor)


def as_expressions(pieces: Pieces, age: Floats, share: Share = unnamed) -> Floats:
    """Each fitted curve at its `age`: its first value, plus what each piece has risen by there."""
    curve, powers = pieces.curve, pieces.powers
    first = np.flatnonzero(np.diff(curve, prepend=-1))
    opens = np.zeros(len(curve), dtype=bool)
    opens[first] = True
    closes = np.roll(opens, -1)

    # How far ln(age) is past each piece's start. For later pieces (x + |x|)/2 holds that at zero
    # until they begin, and each piece stops rising when the next one starts to.
    past = log(age[curve] / pieces.start)
    past[~opens] = (past[~opens] + np.abs(past[~opens])) / 2
    past[~closes] = past[~closes] - past[~opens]
    along = share(past / np.maximum(np.log(pieces.end / pieces.start), 1e-12))

    logarithm = _rises(powers, along)
    if len(first) < len(curve):
        logarithm = np.add.reduceat(logarithm, first)
    value = exp(logarithm + powers[0, first])
    floored = pieces.floor > 0
    value[floored] = value[floored] - pieces.floor[floored]
    return value


def _rises(powers: Floats, along: Floats) -> Floats:
    """Σ powers[k]·alongᵏ from k = 1, by Horner's rule.

    These are most of a model's nodes, so they are made without Pyomo's slower operators.
    """
    degrees = ((powers != 0) * np.arange(DEGREE + 1)[:, None]).max(axis=0)
    rises = np.zeros(len(along), dtype=object)
    for degree in np.unique(degrees[degrees > 0]):
        pieces = np.flatnonzero(degrees == degree)
        highest, *lower = powers[degree:0:-1, pieces].tolist()
        variable = along[pieces].tolist()
        rise = map(ProductExpression, zip(highest, variable, strict=True))
        for coefficients in lower:
            inner = map(SumExpression, map(list, zip(rise, coefficients, strict=True)))
            rise = map(ProductExpression, zip(inner, variable, strict=True))
        rises[pieces] = np.fromiter(rise, dtype=object)
    return rises
