"""Lives as the terms of a log-likelihood, and fewer terms that stand for very many."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from maintopt.lifetime.fitting.lives import Lives
from maintopt.numerics import Floats, Ints, distinct_rows, ignore_float_errors

_MOST_AGES, _AGE_BINS = 1500, 384
_MOST_SPANS, _SPAN_BINS = 4000, (32, 12)


class Ages(NamedTuple):
    age: Floats
    weight: Floats
    """One row an age, and one column for each set of weights."""


@dataclass(frozen=True)
class Terms:
    unit: float
    """The greatest age that a unit is known to have reached. Ages here are multiples of it."""
    failed: Ages
    survived: Ages
    entered: Ages
    found: Ages
    """Inspections that found a failure."""
    last_sound: Floats
    """For each of those, the age at which the unit was last known to work."""

    @classmethod
    def of(cls, lives: Lives, weights: Floats | None = None, unit: float | None = None) -> Self:
        """`weights` take the place of the counts, with a column for each resample."""
        weight = lives.count[:, None] if weights is None else weights
        unit = unit or float(lives.low[lives.count > 0].max())
        low, high = np.maximum(lives.low, lives.entry) / unit, lives.high / unit
        real, exact, running = lives.count > 0, lives.low == lives.high, np.isinf(lives.high)
        found = real & ~exact & ~running

        def pick(age: Floats, rows: Floats) -> Ages:
            return Ages(age[rows], weight[rows])

        return cls(
            unit,
            pick(low, real & exact),
            pick(low, real & running & (low > 0)),
            pick(lives.entry / unit, real & (lives.entry > 0)),
            pick(high, found),
            low[found],
        )

    def condensed(self) -> Self:
        """Ties merged, and crowds of ages replaced by a few with the same first moments."""
        first = self.last_sound == 0
        early = _condensed(Ages(self.found.age[first], self.found.weight[first]))
        low, later = _condensed_spans(
            self.last_sound[~first], Ages(self.found.age[~first], self.found.weight[~first])
        )
        return type(self)(
            self.unit,
            _condensed(self.failed),
            _condensed(self.survived),
            _condensed(self.entered),
            Ages(np.r_[early.age, later.age], np.r_[early.weight, later.weight]),
            np.r_[np.zeros_like(early.age), low],
        )


def _condensed(ages: Ages) -> Ages:
    age, place = np.unique(ages.age, return_inverse=True)
    weight = np.bincount(place, ages.weight[:, 0]).astype(float)
    if len(age) > _MOST_AGES:
        log_age = np.log(age)
        nodes, weights = _gauss_pairs(log_age, weight, _bins(log_age, _AGE_BINS))
        age, weight = np.exp(nodes).ravel(), weights.ravel()
    return Ages(age, weight[:, None])


@ignore_float_errors()
def _condensed_spans(low: Floats, found: Ages) -> tuple[Floats, Ages]:
    rows, place = distinct_rows(low, found.age)
    low, high = low[rows], found.age[rows]
    weight = np.bincount(place, found.weight[:, 0]).astype(float)
    if len(rows) <= _MOST_SPANS:
        return low, Ages(high, weight[:, None])
    # The log-likelihood of a span is smooth in these two, however short or long it is.
    end, start = np.log(high), special.logit(low / high)
    cell = _bins(end, _SPAN_BINS[0]) * 1000 + _bins(start, _SPAN_BINS[1])
    cell = np.unique(cell, return_inverse=True)[1]
    ends, weights = _gauss_pairs(end, weight, cell)
    middle_end, middle = _means(end, weight, cell), _means(start, weight, cell)
    along, across = end - middle_end[cell], start - middle[cell]
    variance = _means(along**2, weight, cell)
    slope = np.where(variance > 1e-24, _means(along * across, weight, cell) / variance, 0.0)
    aside, shares = _gauss_pairs(across - slope[cell] * along, weight, cell)
    starts = (middle + slope * (ends - middle_end))[:, None] + aside
    high = np.broadcast_to(np.exp(ends)[:, None], starts.shape).ravel()
    weight = (weights[:, None] * shares / shares.sum(axis=0)).reshape(-1, 1)
    return special.expit(starts).ravel() * high, Ages(high, weight)


def _bins(values: Floats, count: int) -> Ints:
    """Bins that are neither wide nor crowded, numbered without gaps."""
    steps = np.linspace(0, 1, count + 1)[1:-1]
    crowded = np.quantile(values[:: len(values) // 20_000 + 1], steps)
    edges = np.union1d(values.min() + np.ptp(values) * steps, crowded)
    place = np.searchsorted(edges, values)
    return (np.cumsum(np.bincount(place) > 0) - 1)[place]


def _means(values: Floats, weight: Floats, bins: Ints) -> Floats:
    return np.bincount(bins, weight * values) / np.bincount(bins, weight)


@ignore_float_errors()
def _gauss_pairs(values: Floats, weight: Floats, bins: Ints) -> tuple[Floats, Floats]:
    """Two points and weights for each bin, which sum any cubic as its values do."""
    mean = _means(values, weight, bins)
    off = values - mean[bins]
    variance, third = _means(off * off, weight, bins), _means(off * off * off, weight, bins)
    spread = variance > 1e-24
    lean = np.where(spread, third / variance / 2, 0.0)
    reach = np.sqrt(variance + lean**2)
    tilt, side = np.where(spread, lean / reach, 0.0), np.array([[-1.0], [1.0]])
    return mean + lean + side * reach, np.bincount(bins, weight) * (1 - side * tilt) / 2


def thinned(lives: Lives, most: int) -> Lives:
    """Ties merged, and at most `most` evenly spaced rows of each kind for the whole count."""
    kind = np.where(np.isinf(lives.high), 0, np.where(lives.low == lives.high, 1, 2))
    rows, place = distinct_rows(kind, lives.low, lives.high, lives.entry)
    count = np.bincount(place, lives.count).astype(float)
    for code in range(3):
        if len(alike := np.flatnonzero(kind[rows] == code)) > most:
            running = np.cumsum(count[alike])
            each = running[-1] / most
            chosen = np.searchsorted(running, (np.arange(most) + 0.5) * each)
            count[alike] = each * np.bincount(chosen, minlength=len(alike))
    rows, count = rows[count > 0], count[count > 0]
    return Lives(lives.low[rows], lives.high[rows], count, lives.entry[rows])
