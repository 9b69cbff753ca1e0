"""The doubt in a fit, as refits to the same records under random weights."""

import numpy as np

from maintopt.lifetime.fitting.families import LARGEST_LOG_MEDIAN
from maintopt.lifetime.fitting.fit import LawFit
from maintopt.lifetime.fitting.likelihood import Likelihood
from maintopt.lifetime.fitting.lives import Lives
from maintopt.lifetime.fitting.terms import Terms, thinned
from maintopt.numerics import Floats

_MOST_ROWS, _BATCH = 200, 250
_FURTHEST = 1e12


def refits(lives: Lives, fit: LawFit, samples: int, rng: np.random.Generator) -> dict[str, Floats]:
    """`samples` values of each parameter, all of which a plan accepts.

    Each unit gets an exponential weight of mean 1. None is dropped, so no refit lacks a failure.
    """
    peak, few = fit.peak, thinned(lives, _MOST_ROWS)
    family, unit = peak.likelihood.family, peak.likelihood.terms.unit

    def refit(weights: Floats) -> Floats:
        likelihood = Likelihood(family, Terms.of(few, weights, unit))
        form, level = (np.repeat(at, weights.shape[1]) for at in (peak.form, peak.level))
        return np.stack(likelihood.peak(form, level, peak.forms, tolerance=1e-3))

    sizes = np.diff(np.r_[0:samples:_BATCH, samples])
    found = np.hstack([refit(rng.gamma(few.count, size=(n, len(few.count))).T) for n in sizes])
    # Thinning moves the peak a little, but not the scatter about it.
    form, level = found - refit(few.count[:, None]) + np.stack([peak.form, peak.level])
    form = np.clip(form, *peak.forms)
    fitted = peak.likelihood.scale(peak.form, peak.level)
    scale = np.fmax(
        np.fmin(peak.likelihood.scale(form, level), fitted * _FURTHEST), fitted / _FURTHEST
    )
    parameters = family.parameters(form, scale)
    if fit.law == "lognormal":
        parameters["mu"] = np.clip(parameters["mu"], -LARGEST_LOG_MEDIAN, LARGEST_LOG_MEDIAN)
    if fit.fixed_shape:
        parameters["shape"] = np.full(samples, fit.parameters["shape"])
    return parameters
