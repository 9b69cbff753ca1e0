"""The uncertainty of a fit, by refitting the same records under random weights."""

import numpy as np

from maintopt.lifetime.fitting.covariates import CovariateFit
from maintopt.lifetime.fitting.families import LOGNORMAL_MU_RANGE
from maintopt.lifetime.fitting.fit import LawFit
from maintopt.lifetime.fitting.likelihood import Likelihood
from maintopt.lifetime.fitting.lives import Lives, thinned
from maintopt.lifetime.fitting.terms import Terms
from maintopt.numerics import Floats

_MAX_ROWS, _BATCH = 200, 250
_MAX_SCALE_RATIO = 1e12
_NEARLY_NORMAL = 500
"""From this many failures, refits with covariates scatter as the observed information says."""


def bootstrap_parameters(
    lives: Lives, fit: LawFit, samples: int, rng: np.random.Generator
) -> dict[str, Floats]:
    """`samples` values of each parameter, all of which a plan accepts.

    This is the fractional-random-weight bootstrap (after Rubin's Bayesian bootstrap, 1981): each
    unit gets an exponential weight of mean 1. No unit is dropped, so no refit lacks a failure.
    """
    estimate, few = fit.estimate, thinned(lives, _MAX_ROWS)
    family, unit = estimate.likelihood.family, estimate.likelihood.terms.unit
    start = np.stack([estimate.log_shape, estimate.level])
    log_shapes = estimate.log_shapes
    if family.shapes and not fit.fixed_shape:
        least, most = sorted(map(family.log_shape_of, family.shapes))
        log_shapes = least, most

    def refit(weights: Floats) -> Floats:
        likelihood = Likelihood(family, Terms.of(few, weights, unit))
        log_shape, level = np.repeat(start, weights.shape[1], axis=1)
        return np.stack(likelihood.maximise(log_shape, level, log_shapes, tolerance=1e-3))

    sizes = np.diff(np.r_[0:samples:_BATCH, samples])
    found = np.hstack([refit(rng.gamma(few.count, size=(n, len(few.count))).T) for n in sizes])
    # Thinning moves the estimate a little, but not the scatter about it.
    log_shape, level = found - refit(few.count[:, None]) + start
    log_shape = np.clip(log_shape, *log_shapes)
    fitted = estimate.likelihood.scale(estimate.log_shape, estimate.level)
    scale = estimate.likelihood.scale(log_shape, level)
    scale = np.fmax(np.fmin(scale, fitted * _MAX_SCALE_RATIO), fitted / _MAX_SCALE_RATIO)
    parameters = family.parameters(log_shape, scale)
    if fit.law == "lognormal":
        parameters["mu"] = np.clip(parameters["mu"], *LOGNORMAL_MU_RANGE)
    if family.shapes:
        parameters["shape"] = np.clip(parameters["shape"], *family.shapes)
    if fit.fixed_shape:
        parameters["shape"] = np.full(samples, fit.parameters["shape"])
    return parameters


def bootstrap_points(fit: CovariateFit, samples: int, rng: np.random.Generator) -> Floats:
    """The same for a law with covariates: a `point` for each refit."""
    regression, family = fit.regression, fit.regression.family
    if regression.lives.failures >= _NEARLY_NORMAL:
        points = rng.multivariate_normal(fit.point, fit.covariance, samples, check_valid="ignore")
    else:
        weights = (rng.gamma(regression.lives.count) for _ in range(samples))
        points = np.array([regression.maximise(fit.point, weight)[0] for weight in weights])
    least, most = regression.log_shapes
    if family.shapes:
        least = max(least, min(map(family.log_shape_of, family.shapes)))
    points[:, 0] = np.clip(points[:, 0], least, most)
    return points
