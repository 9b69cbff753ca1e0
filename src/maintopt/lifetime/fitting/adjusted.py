"""A regression on covariates, seen as one law among the others that are ranked."""

from dataclasses import dataclass, field, fields
from functools import cached_property

import numpy as np
from scipy import special

from maintopt.lifetime.fitting.covariates import CovariateFit, fit_covariates
from maintopt.lifetime.fitting.fit import LawFit
from maintopt.lifetime.fitting.likelihood import Interval, quantities_at_scale
from maintopt.lifetime.fitting.lives import Lives
from maintopt.numerics import ignore_float_errors

_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class AdjustedFit(LawFit):
    """A law whose `parameters` hold where every covariate is 0, or at its commonest category.

    Its curves, `mean` and `b10` are those of a typical unit, whose covariates are at their means.

    Attributes:
        regression: The coefficients, their intervals, and the law of any unit.
    """

    regression: CovariateFit = field(repr=False)

    @cached_property
    @ignore_float_errors()
    def typical_intervals(self) -> dict[str, Interval]:
        """Wald intervals for a typical unit's parameters, `mean` and `b10`."""
        point, covariance = self.regression.point[:2], self.regression.covariance[:2, :2]
        log_shape, log_scale = (point + _STEP * np.r_[np.eye(2), -np.eye(2)]).T
        family = self.estimate.likelihood.family
        z = special.ndtri((1 + self.confidence_level) / 2) * np.array([-1.0, 1.0])
        found: dict[str, Interval] = {}
        for key, values in quantities_at_scale(family, log_shape, np.exp(log_scale)).items():
            heights = values if key == "mu" else np.log(values)
            slope = (heights[:2] - heights[2:]) / (2 * _STEP)
            ends = heights.mean() + z * np.sqrt(slope @ covariance @ slope)
            low, high = ends if key == "mu" else np.exp(ends)
            found[key] = (
                float(low) if np.isfinite(low) else None,
                float(high) if np.isfinite(high) else None,
            )
        return found

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """Wald intervals for the parameters, `mean` and `b10`."""
        return self.typical_intervals | self.regression.confidence


def adjusted_fit(
    lives: Lives, law: str, shape: float | None = None, confidence: float = 0.95
) -> AdjustedFit:
    """As `fit_law`, with a scale that depends on `lives.covariates`. Raises `Unfittable`."""
    found = fit_covariates(lives, law, shape, confidence)
    figures = {one.name: getattr(found.typical, one.name) for one in fields(found.typical)}
    figures |= {key: getattr(found, key) for key in ("parameters", "log_likelihood", "aic")}
    return AdjustedFit(**figures, regression=found)
