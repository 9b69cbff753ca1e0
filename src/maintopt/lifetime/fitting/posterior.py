"""The posterior of a Weibull law under the prior 1/(shape·scale), by quadrature.

Write the cumulative hazard as λ·tᵇ, and let S(b) = Σ (tᵇ − entryᵇ) over the greatest age t at which
each unit is known to have worked. With r exact failures at tᵢ, the density of ln b and ln g, where
g = λ·S(b) is the expected number of failures, is proportional to

    b^(r−1) · Π tᵢᵇ / S(b)ʳ  ×  gʳ · exp(−g) · Π (1 − exp(−g·(highᵇ − lowᵇ) / S(b)))

The last product is over failures found at inspections. Without them g is gamma, whatever b is.
For complete or failure-censored samples, central intervals have exact coverage (Lawless's
conditional method).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from maintopt.errors import InputError, option
from maintopt.lifetime.fitting.fit import LawFit, Unfittable, check_choices, fit_law
from maintopt.lifetime.fitting.likelihood import Interval
from maintopt.lifetime.fitting.lives import Lives
from maintopt.lifetime.fitting.terms import Terms
from maintopt.lifetime.weibull import Weibull
from maintopt.numerics import Floats, Ints, bracketed_root, ignore_float_errors, in_blocks

POSTERIOR_LAWS = ("weibull", "exponential")
ShapeRange = tuple[float, float]

_PLAN_SHAPES = Weibull.computable["shape"]
_ALL_SHAPES = (1e-8, 1e6)
_NEGLIGIBLE, _DIED_AWAY = 16.0, 9.0
"""How far a log-density is below its peak where it is left out, and where it may be cut off."""
_UNBOUNDED_RATIO = 1e9
"""A life this many times longer or shorter than the greatest age seen stands for no bound."""
_LEAST_DRAWN, _LONGEST_MEAN = 0.1, 1e7
"""The least shape of a draw, and its greatest mean as a multiple of a typical draw's life."""
_LogDensity = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior on a grid: a row for each shape, and along it the distribution of ln g.

    Attributes:
        unit: The greatest age that a unit is known to have reached. Ages are multiples of it.
        log_shapes: The edges of the cells of ln b. A fixed shape has one cell of no width.
        weight: The probability of each cell.
        exposure: Gives ln S(b).
        log_expected: The ends of each row's even grid of ln g. Rows that are alike are held once.
        cumulative: The distribution function of ln g on that grid.
    """

    unit: float
    log_shapes: Floats
    weight: Floats
    exposure: Callable[[Floats], Floats]
    log_expected: Floats
    cumulative: Floats

    @cached_property
    def _shapes(self) -> Floats:
        return np.exp(_middles(self.log_shapes))

    @cached_property
    def _log_exposures(self) -> Floats:
        return self.exposure(self._shapes)

    def shape_quantile(self, share: Floats) -> Floats:
        """The shapes below which these shares of the posterior lie."""
        return np.exp(np.interp(share, np.r_[0, np.cumsum(self.weight)], self.log_shapes))

    def shape_below(self, shape: float) -> float:
        """The chance that the shape is at most this."""
        return float(np.interp(math.log(shape), self.log_shapes, np.r_[0, np.cumsum(self.weight)]))

    @ignore_float_errors()
    def intervals(self, confidence: float) -> dict[str, Interval]:
        """Central intervals of the shape, the scale, the mean life and the B10 life."""
        tails, shape = _tails(confidence), self._shapes
        low, high = self.shape_quantile(tails).tolist()
        # Each is the age at which the logarithm of the cumulative hazard has this value.
        levels = {
            "scale": np.zeros_like(shape),
            "mean": shape * special.gammaln(1 + 1 / shape),
            "b10": np.full_like(shape, math.log(-math.log(0.9))),
        }
        level = np.repeat(list(levels.values()), 2, axis=0)
        ages = _quantiles(
            lambda rows, age: 1 - self._below(level[rows] - np.outer(np.log(age), shape)),
            np.tile(tails, len(levels)),
        )
        ends = [
            age * self.unit if 1 / _UNBOUNDED_RATIO < age < _UNBOUNDED_RATIO else None
            for age in ages.tolist()
        ]
        lives = dict(zip(levels, zip(ends[::2], ends[1::2], strict=True), strict=True))
        return {"shape": (low, high), **lives}

    @ignore_float_errors()
    def failed_by_bounds(self, age: Floats, confidence: float) -> tuple[Floats, Floats]:
        """The central interval of the share of units that fail by each age."""
        growth = np.outer(np.log(np.tile(np.ravel(age), 2) / self.unit), self._shapes)
        hazard = _quantiles(
            lambda rows, hazard: self._below(np.log(hazard)[:, None] - growth[rows]),
            np.repeat(_tails(confidence), np.size(age)),
        )
        low, high = -np.expm1(-hazard).reshape(2, *np.shape(age)) * (np.asarray(age) > 0)
        return low, high

    def _below(self, log_rate: Floats) -> Floats:
        """The chance that ln λ is below a curve, which the last axis gives at each shape."""
        (start, end), steps = self.log_expected.T, self.cumulative.shape[1] - 1
        place = np.clip((log_rate + self._log_exposures - start) / (end - start), 0, 1) * steps
        node, row = np.minimum(place.astype(np.intp), steps - 1), np.arange(len(start))
        before, after = self.cumulative[row, node], self.cumulative[row, node + 1]
        return (before + (place - node) * (after - before)) @ self.weight

    def draw(self, samples: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Shapes and scales that a plan accepts, from scrambled Sobol points."""
        from scipy.stats import qmc

        points = qmc.Sobol(2, rng=rng).random_base2((samples - 1).bit_length())
        # Shuffled, or the draws of different fits would keep in step.
        first, second = rng.permutation(points[:samples]).T
        shape = np.clip(self.shape_quantile(first), *_PLAN_SHAPES)
        cell = np.searchsorted(self.log_shapes[1:-1], np.log(shape))
        row = np.minimum(cell, len(self.cumulative) - 1)
        log_expected = np.empty(samples)
        for own in np.unique(row):
            grid = _grid(self.log_expected[own], self.cumulative.shape[1])
            log_expected[row == own] = np.interp(second[row == own], self.cumulative[own], grid)
        level = log_expected - self.exposure(shape)
        greatest = min(math.exp(self.log_shapes[-1]), _PLAN_SHAPES[1])
        shape = np.maximum(shape, np.minimum(_least_shapes(level, shape), greatest))
        return {"shape": shape, "scale": self.unit * np.exp(-level / shape)}


def _least_shapes(level: Floats, shape: Floats) -> Floats:
    """The least shape at which each draw, with its log cumulative hazard at age 1, is computable.

    A shape near 0 gives a mean life that dwarfs every other. Raised to this, the draw still has
    the same chance of failing by the greatest age seen, and its hazard still falls.
    """
    longest = math.log(_LONGEST_MEAN) + max(np.median(-level / shape), 0)
    trial = np.geomspace(_LEAST_DRAWN, 1, 60)
    too_long = special.gammaln(1 + 1 / trial) - level[:, None] / trial > longest
    return trial[np.minimum(too_long.sum(axis=1), len(trial) - 1)]


@dataclass(frozen=True, eq=False)
class PosteriorFit(LawFit):
    """A fit whose intervals are central intervals of the posterior.

    Attributes:
        posterior: That of the Weibull law, with the shape fixed at 1 for the exponential law.
        shape_range: The shapes to which the prior was cut, if any. The fitted shape is then the
            posterior's median, and the scale is the likeliest for that shape.
    """

    posterior: Posterior
    shape_range: ShapeRange | None

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """Central intervals for the parameters, `mean` and `b10`."""
        found = self.posterior.intervals(self.confidence_level)
        if self.fixed_shape:
            found["shape"] = (self.parameters["shape"],) * 2
        return {key: found[key] for key in (*self.parameters, "mean", "b10")}

    def failed_by_bounds(self, age: Floats) -> tuple[Floats, Floats]:
        """The central interval of `failed_by`, age by age."""
        return self.posterior.failed_by_bounds(age, self.confidence_level)


def posterior_fit(
    lives: Lives,
    law: str = "weibull",
    shape: float | None = None,
    confidence: float = 0.95,
    shape_range: ShapeRange | None = None,
) -> PosteriorFit:
    """As `fit_law`, with the posterior's intervals. Raises `Unfittable`.

    Without `shape_range` the estimate is that of maximum likelihood. With it the likelihood may
    have no maximum inside the range, so the shape is the posterior's median.
    """
    check_choices(law, shape, confidence)
    check_posterior(law, shape, shape_range)
    # This refuses, in the usual words, the records that no shape could fit.
    fit = fit_law(lives, law, (shape or 1.0) if law == "weibull" else None, confidence)
    posterior = weibull_posterior(lives, 1.0 if law == "exponential" else shape, shape_range)
    changes: dict[str, Any] = {}
    if shape_range:
        fit = fit_law(lives, law, float(posterior.shape_quantile(np.array(0.5))), confidence)
        changes = {"fixed_shape": False, "aic": fit.aic + 2}
    elif law == "weibull" and shape is None:
        fit = fit_law(lives, law, None, confidence)
    figures = {field.name: getattr(fit, field.name) for field in fields(fit)} | changes
    return PosteriorFit(**figures, posterior=posterior, shape_range=shape_range)


def posterior_parameters(
    lives: Lives, fit: LawFit, samples: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """`samples` draws of each parameter of a fit. Raises `InputError` if it has no posterior."""
    check_posterior(fit.law, None, None)
    if fit.law == "exponential":
        return {"mean": weibull_posterior(lives, 1.0).draw(samples, rng)["scale"]}
    shape = fit.parameters["shape"] if fit.fixed_shape else None
    posterior = fit.posterior if isinstance(fit, PosteriorFit) else weibull_posterior(lives, shape)
    drawn = posterior.draw(samples, rng)
    return drawn if shape is None else drawn | {"shape": np.full(samples, shape)}


def check_posterior(law: str, shape: float | None, shape_range: ShapeRange | None) -> None:
    """Refuse a request for a posterior that no records could meet."""
    if law not in POSTERIOR_LAWS:
        problem = f'the posterior is for the Weibull and exponential laws, and the law is "{law}".'
        raise InputError.at("", problem, f"Use {option('law', 'weibull')}.", "law", law)
    if shape_range is None:
        return
    (low, high), (least, most) = shape_range, _PLAN_SHAPES
    if law != "weibull":
        problem, remedy = f"the {law} law has no shape to give a range for.", "Drop the range."
    elif shape is not None:
        problem = f"{option('shape_range')} contradicts the fixed shape {shape:g}."
        remedy = "Give one of them."
    elif not least <= low < high <= most:
        problem = f"{low:g} to {high:g} is not a range of shapes."
        remedy = f"Give the lower first, and both from {least:g} to {most:g}."
    else:
        return
    raise InputError.at("", problem, remedy, "shape_range", shape_range)


@ignore_float_errors()
def weibull_posterior(
    lives: Lives, shape: float | None = None, shape_range: ShapeRange | None = None
) -> Posterior:
    """The posterior from lives with a failure. Raises `Unfittable` if it is improper."""
    density = _Density(lives)
    if shape is not None:
        edges = np.log([shape, shape])
    else:
        ends = np.log(shape_range) if shape_range else _proper_range(lives, density)
        edges = np.linspace(*_support(density.marginal, *ends), density.cells + 1)
    heights, log_expected, cumulative = density.rows(_middles(edges))
    weight = special.softmax(heights)
    return Posterior(density.unit, edges, weight, density.log_exposure, log_expected, cumulative)


class _Density:
    """The logarithm of the density at the top of this file."""

    def __init__(self, lives: Lives) -> None:
        terms = Terms.of(lives).condensed()
        self.unit, self.failures = terms.unit, lives.failures
        weight = terms.exact.weight[:, 0]
        self.exact, self.log_product = weight.sum(), weight @ np.log(terms.exact.age)
        self.found = terms.interval_ends.weight[:, 0]
        self.log_low, self.log_high = np.log([terms.interval_starts, terms.interval_ends.age])
        self.cells = 200 if len(self.found) else 1000
        self.from_new = lives.count[(lives.entry == 0) & (lives.low > 0)].sum()
        # A stretch that carries on another cancels its end, and must do so before ages are binned.
        ages, place = np.unique(
            np.r_[np.maximum(lives.low, lives.entry), lives.entry], return_inverse=True
        )
        net = np.bincount(place, np.r_[lives.count, -lives.count])
        ends, starts = (
            Terms.of(Lives(ages, ages, count * (ages > 0), 0 * ages), unit=self.unit)
            .condensed()
            .exact
            for count in (net, -net)
        )
        self.log_age = np.log(np.r_[ends.age, starts.age])
        self.net = np.r_[ends.weight[:, 0], -starts.weight[:, 0]]

    def log_exposure(self, shape: Floats) -> Floats:
        sums = in_blocks(
            lambda part: np.exp(part * self.log_age) @ self.net[:, None],
            shape[:, None],
            len(self.net),
        )
        return np.log(sums[:, 0])

    def marginal(self, log_shape: Floats) -> Floats:
        return self.rows(log_shape)[0]

    def rows(self, log_shape: Floats) -> tuple[Floats, Floats, Floats]:
        """At each shape: the marginal log-density, and the grid and distribution of ln g."""
        shape = np.exp(log_shape)
        exposure = self.log_exposure(shape)
        heights = (self.exact - 1) * log_shape + shape * self.log_product - self.exact * exposure
        if len(self.found):
            rows = [self._row(*pair) for pair in zip(shape, exposure, strict=True)]
        else:
            rows = [self._gamma_row]
        area, ends, cumulative = map(np.array, zip(*rows, strict=True))
        return np.where(np.isfinite(heights + area), heights + area, -np.inf), ends, cumulative

    @cached_property
    def _gamma_row(self) -> tuple[float, Floats, Floats]:
        ends = np.log(special.gammaincinv(self.exact, [1e-9, 1 - 1e-9]))
        return 0.0, ends, special.gammainc(self.exact, np.exp(_grid(ends, 2001)))

    def _row(self, shape: float, log_exposure: float) -> tuple[float, Floats, Floats]:
        gap = shape * self.log_high + np.log(-np.expm1(shape * (self.log_low - self.log_high)))
        gap -= log_exposure

        def log_density(log_expected: Floats) -> Floats:
            log_hazard = np.add.outer(log_expected, gap)
            chances = np.where(log_hazard < -30, log_hazard, np.log(-np.expm1(-np.exp(log_hazard))))
            return self.exact * log_expected - np.exp(log_expected) + chances @ self.found

        least = -max(gap.max(), 0) - 2 * _NEGLIGIBLE
        ends = np.array(_support(log_density, least, math.log(2 * self.failures + 50)))
        heights = log_density(_middles(_grid(ends, 201)))
        cumulative = np.r_[0, np.cumsum(special.softmax(heights))]
        return special.logsumexp(heights) + np.log(np.ptp(ends)), ends, cumulative


def _proper_range(lives: Lives, density: _Density) -> Floats:
    """The logarithms of two shapes beyond which the posterior is negligible."""
    timed = density.exact + density.found[np.isfinite(density.log_low)].sum()
    # Otherwise the density diverges at a shape of 0. Many failures can still make it die away
    # long before that, by the least shape that a plan accepts.
    proper_at_zero = timed > 1.5 and density.from_new > 0
    ends = np.log([_ALL_SHAPES[0] if proper_at_zero else _PLAN_SHAPES[0], _ALL_SHAPES[1]])
    inside = np.linspace(*_support(density.marginal, *ends), 17)
    low, high = density.marginal(ends) > density.marginal(inside).max() - _DIED_AWAY
    if lives.failures < 2:
        reason = "one failure cannot show how lives vary"
    elif high:
        reason = "the failures could all have been at one age, so nothing shows how lives vary"
    elif low and density.from_new == 0:
        reason = "no unit was observed from new, so nothing rules out a shape near 0"
    elif low:
        reason = "too few of the failures are known to have come after a given age"
    else:
        return ends
    raise Unfittable.at(
        "",
        f"the posterior needs a range for the shape: {reason}.",
        "Say what experience of similar units allows, as in "
        f"{option('shape_range', '1.5,4')}, or add more records.",
    )


def _support(log_density: _LogDensity, low: float, high: float) -> tuple[float, float]:
    """Zoom in on the part of a range in which a density is not negligible."""
    for _ in range(12):
        nodes = np.linspace(low, high, 25)
        heights = log_density(nodes)
        kept = np.flatnonzero(~(heights < heights.max() - _NEGLIGIBLE))
        low, high = nodes[max(kept[0] - 1, 0)], nodes[min(kept[-1] + 1, len(nodes) - 1)]
        if kept[-1] - kept[0] > len(nodes) / 2:
            break
    return low, high


def _quantiles(distribution: Callable[[Ints, Floats], Floats], shares: Floats) -> Floats:
    """Where each of some distribution functions of positive quantities reaches its share."""
    least, most = np.full(len(shares), 1e-100), np.full(len(shares), 1e100)
    every = np.arange(len(shares))
    found = bracketed_root(
        lambda rows: lambda at: distribution(rows, at) - shares[rows], least, most, 1e-9
    )
    below, above = distribution(every, least) > shares, distribution(every, most) < shares
    return np.where(below, 0, np.where(above, np.inf, found))


def _tails(confidence: float) -> Floats:
    return np.array([1 - confidence, 1 + confidence]) / 2


def _grid(ends: Floats, nodes: int) -> Floats:
    return np.linspace(float(ends[0]), float(ends[1]), nodes)


def _middles(edges: Floats) -> Floats:
    return (edges[1:] + edges[:-1]) / 2
