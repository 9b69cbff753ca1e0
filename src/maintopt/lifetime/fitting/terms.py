"""Sort lives into the terms of a log-likelihood, and condense very many terms into a few.

A large sample is cut into bins, and each bin is replaced by the two nodes of its Gaussian
quadrature rule, so that the work of a fit does not grow with the number of records.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from maintopt.lifetime.fitting.lives import Lives
from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors

_MAX_AGES, _AGE_BINS = 1500, 384
_MAX_INTERVALS, _INTERVAL_BINS = 4000, (32, 12)


class WeightedAges(NamedTuple):
    age: Floats
    weight: Floats
    """A row for each age, and a column for each set of weights."""


@dataclass(frozen=True)
class Terms:
    """The ages at which each kind of term of the log-likelihood is evaluated.

    Attributes:
        unit: The greatest age that a unit is known to have reached. All ages are multiples of it.
        exact: The ages of exact failures.
        right_censored: The ages of suspensions.
        truncated: The entry ages of left-truncated lives.
        interval_ends: The upper ends of interval-censored and left-censored lives.
        interval_starts: Their lower ends, which are 0 if they are left-censored.
    """

    unit: float
    exact: WeightedAges
    right_censored: WeightedAges
    truncated: WeightedAges
    interval_ends: WeightedAges
    interval_starts: Floats

    @classmethod
    def of(cls, lives: Lives, weights: Floats | None = None, unit: float | None = None) -> Self:
        """The terms of some lives. `weights` replace the counts, a column for each resample."""
        weight = lives.count[:, None] if weights is None else weights
        unit = unit or float(lives.low[lives.count > 0].max())
        low, high = np.maximum(lives.low, lives.entry) / unit, lives.high / unit
        counted = lives.count > 0
        is_exact, is_right_censored = lives.low == lives.high, np.isinf(lives.high)
        is_interval = counted & ~is_exact & ~is_right_censored

        def pick(age: Floats, rows: Floats) -> WeightedAges:
            return WeightedAges(age[rows], weight[rows])

        return cls(
            unit,
            pick(low, counted & is_exact),
            pick(low, counted & is_right_censored & (low > 0)),
            pick(lives.entry / unit, counted & (lives.entry > 0)),
            pick(high, is_interval),
            low[is_interval],
        )

    def condensed(self) -> Self:
        """The terms with ties merged, and many ages replaced by a few with the same moments."""
        starts, (ends, weight) = self.interval_starts, self.interval_ends
        is_left = starts == 0
        left = _condensed(WeightedAges(ends[is_left], weight[is_left]))
        low, interval = _condensed_intervals(starts[~is_left], ends[~is_left], weight[~is_left])
        return type(self)(
            self.unit,
            _condensed(self.exact),
            _condensed(self.right_censored),
            _condensed(self.truncated),
            WeightedAges(np.r_[left.age, interval.age], np.r_[left.weight, interval.weight]),
            np.r_[np.zeros_like(left.age), low],
        )


def _condensed(ages: WeightedAges) -> WeightedAges:
    age, place = np.unique(ages.age, return_inverse=True)
    weight = np.bincount(place, ages.weight[:, 0]).astype(float)
    if len(age) > _MAX_AGES:
        log_age = np.log(age)
        nodes, weights = _two_point_gauss(log_age, weight, _bins(log_age, _AGE_BINS))
        age, weight = np.exp(nodes).ravel(), weights.ravel()
    return WeightedAges(age, weight[:, None])


@ignore_float_errors()
def _condensed_intervals(low: Floats, high: Floats, weight: Floats) -> tuple[Floats, WeightedAges]:
    rows, place = distinct_rows(low, high)
    low, high = low[rows], high[rows]
    weight = np.bincount(place, weight[:, 0]).astype(float)
    if len(rows) <= _MAX_INTERVALS:
        return low, WeightedAges(high, weight[:, None])
    # The log-likelihood of an interval is smooth in these coordinates, whatever its length.
    end, start = np.log(high), special.logit(low / high)
    cell = _bins(end, _INTERVAL_BINS[0]) * 1000 + _bins(start, _INTERVAL_BINS[1])
    cell = np.unique(cell, return_inverse=True)[1]
    ends, weights = _two_point_gauss(end, weight, cell)
    middle_end, middle = _means(end, weight, cell), _means(start, weight, cell)
    along, across = end - middle_end[cell], start - middle[cell]
    variance = _means(along**2, weight, cell)
    slope = np.where(variance > 1e-24, _means(along * across, weight, cell) / variance, 0.0)
    residuals, shares = _two_point_gauss(across - slope[cell] * along, weight, cell)
    starts = (middle + slope * (ends - middle_end))[:, None] + residuals
    high = np.broadcast_to(np.exp(ends)[:, None], starts.shape).ravel()
    weight = (weights[:, None] * shares / shares.sum(axis=0)).reshape(-1, 1)
    return special.expit(starts).ravel() * high, WeightedAges(high, weight)


def _bins(values: Floats, count: int) -> Ints:
    """The bin of each value, numbered without gaps. No bin is wide or holds many values."""
    steps = np.linspace(0, 1, count + 1)[1:-1]
    quantiles = np.quantile(values[:: len(values) // 20_000 + 1], steps)
    edges = np.union1d(values.min() + np.ptp(values) * steps, quantiles)
    place = np.searchsorted(edges, values)
    return (np.cumsum(np.bincount(place) > 0) - 1)[place]


def _means(values: Floats, weight: Floats, bins: Ints) -> Floats:
    return np.bincount(bins, weight * values) / np.bincount(bins, weight)


@ignore_float_errors()
def _two_point_gauss(values: Floats, weight: Floats, bins: Ints) -> tuple[Floats, Floats]:
    """The two-point Gauss rule of each bin: nodes and weights that sum any cubic exactly."""
    mean = _means(values, weight, bins)
    deviation = values - mean[bins]
    variance = _means(deviation * deviation, weight, bins)
    third = _means(deviation * deviation * deviation, weight, bins)
    varies = variance > 1e-24
    skew_shift = np.where(varies, third / variance / 2, 0.0)
    half_distance = np.sqrt(variance + skew_shift**2)
    imbalance, side = np.where(varies, skew_shift / half_distance, 0.0), np.array([[-1.0], [1.0]])
    nodes = mean + skew_shift + side * half_distance
    return nodes, np.bincount(bins, weight) * (1 - side * imbalance) / 2
